import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { buildUpTo, BUNDLES, levelNeededBy, LOADED, NOTHING } from "../support/build.js";
import { folderOf } from "../macho/codesign/folders.js";

test("what a test needs follows from the files that it reaches", () => {
  const folder = folderOf("project", {
    "plain.js": 'import { a } from "./pure.js";',
    "pure.ts": 'import type { Engine } from "./engine.js";\nexport function builtFile(name) {}',
    "lazy.js": 'await import("./engine.js");',
    "engine.ts": 'import "./lazy.js";\nbuiltFile("a.wasm");',
    "command.js": 'import {\n  run,\n} from "./helper.js";',
    "helper.js": 'import { fixture, LAUNCHER } from "../support/paths.js";',
  });
  const level = (...names) => levelNeededBy(names.map((name) => join(folder, name)));
  expect(level("plain.js")).toBe(NOTHING);
  expect(level("lazy.js")).toBe(LOADED);
  expect(level("command.js")).toBe(BUNDLES);
  expect(level("lazy.js", "plain.js")).toBe(LOADED);
});

test("a build is skipped until more is needed, a source changes or an output is lost", () => {
  const root = folderOf("project", {
    "src/a.ts": "1",
    "dist/flags": "",
    "scripts/build.js": 'require("fs").writeFileSync("dist/flags", process.argv.slice(2).join(" "));',
  });
  const flags = join(root, "dist", "flags");
  const build = (level) => (buildUpTo(level, root) ? readFileSync(flags, "utf8") : "skipped");
  expect([NOTHING, LOADED, LOADED, BUNDLES, BUNDLES, LOADED].map(build)).toEqual([
    ...["skipped", "--no-types --no-bundles", "skipped"],
    ...["--no-types", "skipped", "skipped"],
  ]);
  writeFileSync(join(root, "src", "a.ts"), "22");
  expect([LOADED, BUNDLES].map(build)).toEqual(["--no-types --no-bundles", "--no-types"]);
  rmSync(flags);
  expect(build(BUNDLES)).toBe("--no-types");
});
