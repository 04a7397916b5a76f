// Builds examples/sample and test/fixtures/bin with LLVM and Apple's linker. Name recipes to build only those.
import { mkdirSync, readdirSync } from "node:fs";
import { basename } from "node:path";

const recipes = new URL("../test/fixtures/recipes/", import.meta.url);
const named = process.argv.slice(2);

mkdirSync(new URL("../test/fixtures/bin/", import.meta.url), { recursive: true });
for (const name of named.length > 0 ? named : readdirSync(recipes).map((file) => basename(file, ".js"))) {
  await (await import(new URL(`${name}.js`, recipes))).default();
  console.log(`built ${name}`);
}
