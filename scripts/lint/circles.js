// Lists each group of source files that import each other in a circle, with the imports that hold the group together.
import { relative, resolve } from "node:path";
import { circlesIn, targetsOf } from "./imports.js";

const source = resolve(process.argv[2] ?? "src");
const shown = (path) => relative(source, path);
const circles = circlesIn(source);
for (const files of circles) {
  console.log(`${files.length} files:`);
  for (const path of files) {
    const within = new Set(targetsOf(path).filter((target) => files.includes(target)));
    console.log(`  ${shown(path)} -> ${[...within].map(shown).join(" ")}`);
  }
}
if (circles.length > 0) process.exitCode = 1;
else console.log("No circles.");
