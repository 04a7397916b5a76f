import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { MachOBinary } from "../../../src/macho/binary.js";
import { findExport } from "../../../src/macho/public.js";
import { machscope, output } from "../../support/cli.js";
import { flatTrie, imageWithData, LIB_SYSTEM, program, uleb } from "../../support/builders/linked-macho.js";
import { judgeLinked, ourExports } from "../../support/judges/loader-judge.js";
import { fixture } from "../../support/paths.js";
import { scratchFile } from "../../support/scratch.js";
import { needTools } from "../../support/tools.js";

const BASE = 0x1_0000_0000n;
const build = (tables) => imageWithData(Buffer.alloc(8), { cpuSubtype: 0, tables });
const open = (exportsTrie) => MachOBinary.from(build({ exportsTrie }));

const EVERY_KIND = flatTrie({
  _regular: [0, ...uleb(0x1000)],
  _weak: [4, ...uleb(0x1004)],
  _thread: [1, ...uleb(0x4000)],
  _absolute: [2, ...uleb(0xffff_ffff_ffff_fff0n)],
  _same: [8, 1, 0],
  _alias: program(8, 1, "_original"),
  _picked: [0x10, ...uleb(0x1010), ...uleb(0x1020)],
});

/** A trie with an edge for each byte, and every child's offset in three bytes. */
function byteTrie(names) {
  const nodes = [{ edges: new Map() }];
  names.forEach((name, index) => {
    let node = nodes[0];
    for (const byte of Buffer.from(name)) {
      if (!node.edges.has(byte)) node.edges.set(byte, nodes[nodes.push({ edges: new Map() }) - 1]);
      node = node.edges.get(byte);
    }
    node.payload = [0, ...uleb(index)];
  });
  let offset = 0;
  for (const node of nodes)
    [node.offset, offset] = [offset, offset + 2 + (node.payload?.length ?? 0) + node.edges.size * 5];
  const edge = ([byte, { offset }]) => [byte, 0, (offset & 0x7f) | 0x80, ((offset >> 7) & 0x7f) | 0x80, offset >> 14];
  return Buffer.from(
    nodes.flatMap(({ payload = [], edges }) => [payload.length, ...payload, edges.size, ...[...edges].flatMap(edge)]),
  );
}

describe("the export trie", () => {
  it.each(["exportsTrie", "exports"])("gives every kind of export, from the table %s", (table) => {
    const binary = MachOBinary.from(build({ [table]: EVERY_KIND }));
    expect(binary.exports).toEqual([
      { name: "_regular", address: BASE + 0x1000n, kind: "regular", isWeak: false },
      { name: "_weak", address: BASE + 0x1004n, kind: "regular", isWeak: true },
      { name: "_thread", address: BASE + 0x4000n, kind: "threadLocal", isWeak: false },
      { name: "_absolute", address: 0xffff_ffff_ffff_fff0n, kind: "absolute", isWeak: false },
      { name: "_same", kind: "reexport", isWeak: false, library: LIB_SYSTEM, importedName: "_same" },
      { name: "_alias", kind: "reexport", isWeak: false, library: LIB_SYSTEM, importedName: "_original" },
      { name: "_picked", address: BASE + 0x1010n, kind: "resolver", isWeak: false, resolver: BASE + 0x1020n },
    ]);
    expect(binary.exports.map(({ name }) => findExport(binary, name))).toEqual(binary.exports);
    expect(["_reg", "_regulars", ""].map((name) => findExport(binary, name))).toEqual(Array(3).fill(undefined));
  });

  it("agrees with llvm-objdump", (context) => {
    needTools(context, "llvm-objdump");
    // At any other base, LLVM slides absolute symbols and forgets to slide resolvers.
    const kinds = imageWithData(Buffer.alloc(8), { cpuSubtype: 0, base: 0n, tables: { exportsTrie: EVERY_KIND } });
    for (const path of [scratchFile("kinds", kinds), fixture("libloader-chains.dylib")]) {
      expect(ourExports(MachOBinary.open(path))).toEqual(judgeLinked(path, "arm64").exports);
    }
  });

  it("reads a function with variants", () => {
    expect(open(flatTrie({ _f: [0x20, 16, 3] })).exports).toMatchObject([{ address: BASE + 16n, variantTable: 3 }]);
  });

  it("spells any set of names, those that start others included", () => {
    const name = fc.string({ unit: fc.constantFrom("a", "b", "é"), maxLength: 8 });
    const property = fc.property(fc.uniqueArray(name, { maxLength: 30 }), (names) => {
      const binary = open(byteTrie(names));
      const expected = names.map((name, index) => [name, BASE + BigInt(index)]);
      expect(binary.exports.map(({ name, address }) => [name, address]).sort()).toEqual(expected.toSorted());
      expect(names.map((name) => [name, findExport(binary, name)?.address])).toEqual(expected);
    });
    fc.assert(property, { seed: 1, numRuns: 60 });
  });

  it("goes deeper than the call stack, and finds names after it has switched to an index", () => {
    const names = [20_000, 19_000, 18_000, 17_000, 16_000, 15_000, 14_000].map((length) => "a".repeat(length));
    const binary = open(byteTrie(names));
    expect(binary.exports.map(({ name }) => name.length)).toEqual(names.map(({ length }) => length).reverse());
    expect(names.map((name) => findExport(binary, name).address - BASE)).toEqual([0n, 1n, 2n, 3n, 4n, 5n, 6n]);
    expect(findExport(binary, "b")).toBeUndefined();
  });

  it("prints the same with and without demangling, and escapes names", () => {
    const names = { _plain: [0, 1], "_\x1b[31m": [0, 2], _é: [0, 3], _far: [0, ...uleb(2 ** 33)] };
    const path = scratchFile("names", build({ exportsTrie: flatTrie(names) }));
    const text = output(["parse", path, "--exports", "--no-demangle"]);
    expect(text).toContain(
      "  0x100000001  _plain\n  0x100000002  _\\x1b[31m\n  0x100000003  _é\n  0x300000000  _far\n",
    );
    expect(output(["parse", path, "--exports"])).toBe(text);
  });

  it("falls back on the symbol table only where there is no trie", () => {
    const names = MachOBinary.open(fixture("symbols-i386.o")).exports.map(({ name }) => name);
    expect(names.sort()).toEqual(["_exported", "_replaceable", "_wide_text"]);
    const symbols = [{ name: "_hidden_from_dyld", address: BASE, section: 1 }];
    expect(
      MachOBinary.from(imageWithData(Buffer.alloc(8), { symbols, tables: { rebase: program(0) } })).exports,
    ).toEqual([]);
  });
});

describe("a damaged trie", () => {
  it.each([
    ["points back to its root", program(0, 1, "a", 0), /export trie loops: it comes to node 0x0 twice/],
    ["loops through an empty label", program(0, 1, "", 4, 0, 1, "", 4), /loops/],
    ["shares a node", program(0, 2, "a", 8, "b", 8, 2, 0, 0, 0), /loops: it comes to node 0x8 twice/],
    ["points outside itself", program(0, 1, "a", 99), /node at 0x63 that does not fit/],
    ["has a label with no end", program(0, 1, 0x61), /does not fit/],
    ["has an export of billions of bytes", program(uleb(4e9), 0), /does not fit/],
    ["has an export longer than its node", program(0, 1, "a", 5, 1, 0, 0, 0), /longer than its node/],
  ])("warns when it %s", (_, trie, message) => {
    const binary = open(trie);
    void binary.exports;
    expect(binary.warnings[0].message).toMatch(message);
    expect(() => findExport(binary, "aaaa")).not.toThrow();
  });

  it("stops a lookup that goes round", () => {
    const binary = open(program(0, 1, "", 4, 0, 1, "", 4));
    expect(findExport(binary, "_x")).toBeUndefined();
    expect(binary.warnings[0].message).toMatch(/loops/);
  });

  it("prints the exports before the loop, and exits with 4", () => {
    const path = scratchFile("loop", build({ exportsTrie: program(0, 2, "_a", 10, "_b", 0, 2, 0, 16, 0) }));
    const { status, stdout, stderr } = machscope(["parse", path, "--exports"]);
    expect([status, stdout.endsWith("Exports (1)\n  0x100000010  _a\n")]).toEqual([4, true]);
    expect(stderr).toContain("export trie loops");
  });
});
