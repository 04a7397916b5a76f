import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { parseXml } from "@rgrove/parse-xml";
import { expect, test } from "vitest";
import { measureSize, openImage } from "../../../src/index.js";
import { ownerOf } from "../../../src/inspect/size/owners.js";
import { treemapAsHtml, treemapAsSvg } from "../../../src/inspect/size/treemap.js";
import { jsonOutput, machscope, output } from "../../support/cli.js";
import { fixture, SAMPLE } from "../../support/paths.js";
import { scratchFile, scratchFolder } from "../../support/scratch.js";
import { compile, link } from "../../support/toolchain.js";
import { needTools, runTool } from "../../support/tools.js";

const leaves = (node) => (node.children.length > 0 ? node.children.flatMap(leaves) : [node]);
const total = (node) => leaves(node).reduce((sum, { size }) => sum + size, 0);
const branch = (node, ...names) =>
  names.reduce(({ children }, name) => children.find((child) => child.name === name), node);
const program = (source) => link([compile(scratchFile("main.c", source), { flags: ["-g"] })]);

test.for([
  "opener-arm64",
  "opener-x86_64-stripped",
  "libmangled.dylib",
  "swift-chains.dylib",
  "vectors.o",
  "elf-arm64",
  "crasher",
])("the leaves of %s add up to its size, however it is divided", (name) => {
  for (const by of ["segment", "section", "symbol", "module", "file"])
    expect(total(measureSize(openImage(fixture(name)), by))).toBe(statSync(fixture(name)).size);
});

test("a universal file is measured whole, with a branch for each slice", () => {
  const tree = jsonOutput(["size", SAMPLE, "--by", "symbol"]);
  expect([tree.size, total(tree)]).toEqual([statSync(SAMPLE).size, statSync(SAMPLE).size]);
  expect(tree.children.map(({ name }) => name)).toEqual(expect.arrayContaining(["arm64", "x86_64"]));
});

test("sections are as large as llvm-size says", (context) => {
  needTools(context, "llvm-size");
  const tree = measureSize(openImage(fixture("opener-arm64")));
  const ours = new Map(leaves(tree).map(({ name, size }) => [name, size]));
  const theirs = Array.from(runTool("llvm-size", ["-m", fixture("opener-arm64")]).matchAll(/Section (\w+): (\d+)/g));
  expect(theirs.length).toBeGreaterThan(10);
  expect(theirs.map(([, name]) => ours.get(name))).toEqual(theirs.map(([, , size]) => Number(size)));
});

test("growth is put down to the symbol that grew, and a budget fails the run", (context) => {
  needTools(context, "clang", "ld64.lld");
  const [old, now] = [100, 40_100].map((size) =>
    program(`char table[${size}] = {1}; int main(void) { return table[0]; }`),
  );
  const tree = jsonOutput(["size", now, "--against", old, "--by", "symbol"]);
  expect(branch(tree, "__DATA", "__data", "_table")).toMatchObject({ size: 40_100, oldSize: 100 });
  expect(output(["size", now, "--against", old, "--by", "symbol"])).toMatch(/\+39\.1 KiB +_table/);
  const statusWith = (budget) => machscope(["size", now, "--against", old, "--budget", budget]).status;
  expect(["+10KB", "+1MB", `${statSync(now).size}`, `${statSync(now).size - 1}`, "lots"].map(statusWith)).toEqual([
    8, 0, 0, 8, 64,
  ]);
  const files = measureSize(openImage(now), "file").children;
  expect(files.find(({ name }) => name.endsWith("main.c")).children).toMatchObject([{ name: "_main" }]);
});

test.for([
  ["__ZN2v88internal4Heap5SetUpEv", "v8"],
  ["__ZTVN4node11EnvironmentE", "node"],
  ["_$s5Notes5StoreC4saveyyF", "Notes"],
  ["_$sSS5NotesE4slugSSvg", "Notes"],
  ["-[View(Extras) draw]", "View"],
  ["___16-[View animate:]_block_invoke", "View"],
  ["__ZN4core3fmt5write17h0123456789abcdefE", "core"],
  ["_main", undefined],
])("%s belongs to %s", ([symbol, owner]) => {
  expect(ownerOf(symbol, false)).toBe(owner);
});

test("a Go function belongs to its package", () => {
  const names = ["net/http.(*Client).Do", "github.com/a/b.F[net/url.URL]", "main.main.func1"];
  expect(names.map((name) => ownerOf(name, true))).toEqual(["net/http", "github.com/a/b", "main"]);
});

test("a treemap keeps a name as text, and its areas follow the sizes", () => {
  const name = '</title><script>alert("&")</script>';
  const tree = { name, size: 4, children: [3, 1].map((size) => ({ name, size, children: [] })) };
  const boxes = parseXml(treemapAsSvg(tree, String)).root.children.filter((node) => node.name === "rect");
  expect(boxes.map(({ text }) => text)).toEqual([`${name}  3`, `${name}  1`]);
  const [large, small] = boxes.map(({ attributes }) => attributes.width * attributes.height);
  expect(large / small).toBeCloseTo(3, 1);
  expect(treemapAsHtml(tree, String)).not.toContain("<script");
  const page = join(scratchFolder(), "size.html");
  output(["size", SAMPLE, "-o", page]);
  expect(readFileSync(page, "utf8")).toContain("<svg");
});
