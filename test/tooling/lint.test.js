import { join, relative } from "node:path";
import { Linter } from "eslint";
import tseslint from "typescript-eslint";
import { expect, test } from "vitest";
import { circlesIn } from "../../scripts/lint/imports.js";
import structure from "../../scripts/lint/structure.js";
import { folderOf } from "../macho/codesign/folders.js";

/** What one rule says about a project of these files, each as "FILE:LINE: MESSAGE". */
function lint(rule, options, files) {
  const root = folderOf("project", files);
  const config = {
    files: ["**/*.ts"],
    languageOptions: { parser: tseslint.parser },
    plugins: { structure },
    settings: { root },
    rules: { [`structure/${rule}`]: ["error", options] },
  };
  const linter = new Linter({ cwd: root });
  return Object.entries(files).flatMap(([name, text]) =>
    linter.verify(text, config, join(root, name)).map(({ line, message }) => `${name}:${line}: ${message}`),
  );
}

const KINDS_OF_IMPORT = [
  'import { a } from "PATH";',
  'import "PATH";',
  'import type { A } from "PATH";',
  'export * from "PATH";',
  'export type { A } from "PATH";',
  'const load = () => import("PATH");',
  'type A = import("PATH").A;',
];

test.each(KINDS_OF_IMPORT)("a circle that is closed by %s is refused", (line) => {
  const files = {
    "a.ts": 'import "./leaf.js";\nimport "./in/b.js";',
    "in/b.ts": line.replace("PATH", "../a.js"),
    "leaf.ts": '// import "./a.js";',
    "user.ts": 'import "./a.js"; import "./leaf.js";',
  };
  expect(lint("no-circles", {}, files)).toEqual([
    "a.ts:2: Imports go in a circle: a.ts -> in/b.ts -> a.ts.",
    "in/b.ts:1: Imports go in a circle: in/b.ts -> a.ts -> in/b.ts.",
  ]);
});

test("circles are listed as strongly connected components", () => {
  const graph = { a: "bd", b: "c", c: "a", d: "ef", e: "d", f: "", g: "ga", h: "af" };
  const fileOf = ([name, targets]) => [`${name}.ts`, [...targets].map((to) => `import "./${to}.js";`).join("")];
  const root = folderOf("src", Object.fromEntries(Object.entries(graph).map(fileOf)));
  const names = circlesIn(root).map((files) => files.map((path) => relative(root, path)[0]).join(""));
  expect(names).toEqual(["abc", "de", "g"]);
});

const LAYERS = {
  layers: {
    src: ["disasm", "macho"],
    "src/disasm": ["listing", "notes", ["arm64", "x86"], "."],
    "src/macho": ["edit", "*", "file"],
  },
  unknownTo: { "src/disasm/arm64": ["src/macho"] },
};

test.each(KINDS_OF_IMPORT)("%s may not point up the layers", (line) => {
  expect(lint("layers", LAYERS, { "src/macho/a.ts": line.replace("PATH", "../disasm/b.js") })).toEqual([
    "src/macho/a.ts:1: Imports point down the layers, so src/macho may not import src/disasm.",
  ]);
});

test.each([
  ["disasm/listing/a", "../notes/b", undefined],
  ["disasm/listing/a", "../../macho/edit/b", undefined],
  ["disasm/notes/deep/a", "../b", undefined],
  ["disasm/x86/a", "../b", undefined],
  ["macho/objc/a", "../swift/b", undefined],
  ["macho/a", "./file/b", undefined],
  ["disasm/notes/deep/a", "../../listing/b", "src/disasm/notes may not import src/disasm/listing"],
  ["disasm/notes/a", "./../../disasm/listing/b", "src/disasm/notes may not import src/disasm/listing"],
  ["disasm/x86/a", "../arm64/b", "src/disasm/x86 may not import src/disasm/arm64"],
  ["disasm/a", "./x86/b", "the loose files of src/disasm may not import src/disasm/x86"],
  ["macho/file/a", "../objc/b", "src/macho/file may not import src/macho/objc"],
  ["disasm/arm64/a", "../../macho/file/b", "src/disasm/arm64 may not import src/macho"],
  ["disasm/new/a", "../x86/b", "Give src/disasm/new a place"],
])("nested layers: %s imports %s", (from, to, problem) => {
  const messages = lint("layers", LAYERS, { [`src/${from}.ts`]: `import "${to}.js";` });
  expect(messages).toEqual(problem ? [expect.stringContaining(problem)] : []);
});

test("a crowded folder is named once, and neither tables nor folders count", () => {
  const names = [
    "full/a",
    "full/b",
    "full/c",
    "fine/a",
    "fine/b",
    "fine/table",
    "fine/in/a",
    "rows/a",
    "rows/b",
    "rows/c",
  ];
  const files = Object.fromEntries(names.map((name) => [`${name}.ts`, ""]));
  expect(lint("folder-size", { most: 2, tables: ["rows", "fine/table.ts"] }, files)).toEqual([
    "full/a.ts:1: full has 3 loose files, and may have 2. Group some in a folder.",
  ]);
});
