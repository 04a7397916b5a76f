// "npm install --global ." builds the package without installing what the build needs, and would end in a stack trace.
import { createRequire } from "node:module";

try {
  createRequire(import.meta.url).resolve("esbuild");
} catch {
  console.error('The build tools are not installed. Run "npm ci" in the checkout, and then try again.');
  process.exit(1);
}
