import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { Disassembler, graphAsSvg, MachOBinary } from "../../../src/index.js";
import { jsonOutput, machscope, output } from "../../support/cli.js";
import { fixture, SAMPLE } from "../../support/paths.js";
import { scratchFolder } from "../../support/scratch.js";

const LIBRARY = fixture("libflow.dylib");
const disassembler = new Disassembler(MachOBinary.open(LIBRARY));

describe("a demangled name", () => {
  test.for(["shape::volume()", "shape::volume", "volume"])("%s finds its function", (name) => {
    expect(disassembler.findFunction(name)).toMatchObject({
      name: "__ZN5shape6volumeEv",
      demangled: "shape::volume()",
    });
  });

  test("that is ambiguous lists the candidates", () => {
    const { status, stderr } = machscope(["disasm", LIBRARY, "-f", "shape::area"]);
    expect(status).toBe(5);
    expect(stderr).toMatch(/shape::area\(int\).*shape::area\(double\)/);
  });

  test("is shown unless --no-demangle", () => {
    expect(output(["disasm", LIBRARY, "-f", "volume"])).toMatch(/^shape::volume\(\):\n.*; shape::area\(int\)\n/);
    expect(output(["disasm", LIBRARY, "-f", "volume", "--no-demangle"])).toMatch(/; __ZN5shape4areaEi\n/);
  });
});

describe("references", () => {
  const to = (target, from = disassembler) =>
    from.referencesTo(target).map(({ kind, function: holder, section }) => `${kind} in ${holder?.name ?? section}`);

  test.for([
    ["_imported", ["load in _pair", "call in _pair", "call in _across_call"]],
    ["outlined", ["call in _across_call", "pointer in __DATA,__data"]],
    ["shape::area(int)", ["jump in __ZN5shape4areaEd", "call in __ZN5shape6volumeEv"]],
    ['one "line"\n', ["address in _pair"]],
    ['@"two"', ["address in _pair"]],
    ["世界", ["address in _pair"]],
    ["count", ["load in _pair"]],
    ["setValue:forKey:", ["jump in _pair"]],
    ["NSArray", ["load in _pair"]],
  ])("to %j", ([target, expected]) => expect(to(target)).toEqual(expected));

  test("tell loads from stores", () => expect(to("_counter").slice(0, 2)).toEqual(["load in _pair", "store in _pair"]));

  test("work on x86-64, and in an object file", () => {
    const intel = new Disassembler(MachOBinary.open(SAMPLE, { architecture: "x86_64" }));
    expect(to("printf", intel)).toEqual(["call in _greet", "call in _main"]);
    expect(to("Goodbye.", intel)).toEqual(["address in _main"]);
    expect(to("_imported", new Disassembler(MachOBinary.open(fixture("symbols-arm64e.o"))))).toContain(
      "relocation in _exported",
    );
  });

  test("are printed by function, and a wrong name gets a suggestion", () => {
    const { address } = MachOBinary.open(SAMPLE).symbol("_shout");
    expect(output(["xrefs", SAMPLE, `0x${address.toString(16)}`])).toMatch(
      /^1 reference to .*\n\n_greet\n +0x\w+ {2}call/,
    );
    expect(jsonOutput(["xrefs", SAMPLE, "puts"]).references).toMatchObject([
      { kind: "call", function: { name: "_main" } },
    ]);
    expect(machscope(["xrefs", SAMPLE, "Goodby"])).toMatchObject({
      status: 5,
      stderr: expect.stringContaining('"Goodbye."'),
    });
  });
});

describe("the control-flow graph", () => {
  const shape = (name) => {
    const blocks = disassembler.basicBlocks(name);
    const number = (address) => blocks.findIndex((block) => block.address === address);
    return blocks.map(({ successors }) =>
      successors.map(({ kind, address }) => `${kind} ${number(address)}`).join(", "),
    );
  };

  test("follows branches, loops and jump tables", () => {
    expect(shape("_paths")).toEqual(["taken 2, notTaken 1", "next 2", ""]);
    expect(shape("_loop")).toEqual(["next 1", "taken 1, notTaken 2", ""]);
    expect(shape("_switch")).toEqual([
      "taken 5, notTaken 1",
      "case 2, case 3, case 4",
      "next 3",
      "next 4",
      "next 5",
      "",
    ]);
  });

  test.for([
    ["dot", /^digraph/],
    ["svg", /<svg [^]*cbz/],
  ])("is written as .%s", ([extension, pattern]) => {
    const path = join(scratchFolder(), `graph.${extension}`);
    expect(output(["disasm", LIBRARY, "-f", "_paths", "--cfg", path])).toContain("3 blocks");
    expect(readFileSync(path, "utf8")).toMatch(pattern);
  });

  test("keeps a file's text inert", async () => {
    const hostile = '"]; x [URL="javascript:1"] <script>&lt;\\N\x1b\uffff';
    const svg = await graphAsSvg(hostile, disassembler.basicBlocks("_outlined"), () => hostile);
    expect(svg).not.toMatch(/<script|<a |\uffff/);
    expect(svg).toContain("&lt;script&gt;&amp;lt;\\N\\x1b");
  });
});

test("a misspelt C++ name gets a suggestion in the form that was typed", () => {
  const crasher = new Disassembler(MachOBinary.open(fixture("crasher")));
  expect(() => crasher.findFunction("Square::aera")).toThrow('Did you mean "Square::area"?');
});
