import { readdirSync, readFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { buildMachO, EditableMachO, editMachO, MachOBinary, MachScopeError, signMachO } from "../../../src/index.js";
import { fixture, SAMPLE } from "../../support/paths.js";
import { pack, rawMachO } from "../../support/builders/raw-macho.js";
import { scratchFile } from "../../support/scratch.js";
import { needTools, runTool } from "../../support/tools.js";
import { CODE, expectValid, failsWith, program, signed } from "./support.js";

const expectRoundTrip = (bytes) => expect(Buffer.compare(EditableMachO.from(bytes).toBytes(), bytes)).toBe(0);

describe("reading and then writing", () => {
  const thin = readdirSync(fixture(""))
    .map(fixture)
    .filter((path) => /^c[ef]faedfe/.test(readFileSync(path).toString("hex", 0, 4)));
  test.for([SAMPLE, ...thin])("gives the same bytes: %s", (path) => expectRoundTrip(readFileSync(path)));

  const odd = rawMachO([
    [0x7777, 1, 2],
    [0x8000001c, 12, "/a", Buffer.from("junk after the NUL..")],
    [0x8000001c, 12, Buffer.from([0x2f, 0xe9, 0, 0])],
    [0x8000001c, 20, 0xdeadbeef, 0xfeedface, "/far"],
  ]);

  test("keeps unknown commands, padding, gaps and names that are not UTF-8, beside a change", () => {
    const bytes = Buffer.concat([odd, Buffer.alloc(64), Buffer.from("tail")]);
    expectRoundTrip(bytes);
    const file = EditableMachO.from(bytes);
    file.slice().addCommand({ type: "LC_UNKNOWN", cmd: 0x7778, data: pack([5, 6]) });
    const written = Buffer.from(file.toBytes());
    expect(written.subarray(32)).toEqual(
      Buffer.concat([odd.subarray(32), pack([0x7778, 16, 5, 6]), bytes.subarray(odd.length + 16)]),
    );
    expect(file.slice().freeSpace).toBe(48); // no section says so, but "tail" is in use
  });

  test("never changes the bytes that it was given", () => {
    const bytes = Buffer.from(odd);
    const file = EditableMachO.from(bytes);
    file.slice().commands[0].data.fill(9);
    expect(file.toBytes()[40]).toBe(9);
    expect(bytes).toEqual(odd);
  });

  test("a mutated file comes back the same, or is refused with a typed error", () => {
    const sources = [signed({ entitlements: { a: true } }), readFileSync(SAMPLE)];
    const offset = fc.oneof(fc.nat(48), fc.nat(1000), fc.integer({ min: 0x8000, max: 0x8200 }));
    const mutations = fc.array(fc.tuple(offset, fc.nat(255)), { minLength: 1, maxLength: 4 });
    const check = (source, changes) => {
      const bytes = Buffer.from(source);
      for (const [at, value] of changes) bytes[at] = value;
      try {
        expectRoundTrip(bytes);
        editMachO(bytes, [{ kind: "addRpath", path: "/x" }], { signature: "resign", path: "x" });
      } catch (error) {
        if (!(error instanceof MachScopeError)) throw error;
      }
    };
    fc.assert(fc.property(fc.constantFrom(...sources), mutations, check), {
      seed: 9,
      numRuns: 200,
    });
  });
});

test("commands are added, changed and removed, and the bytes that they leave are zeroed", () => {
  const file = EditableMachO.from(program());
  const slice = file.slice();
  const before = slice.freeSpace;
  slice.commandsOf("LC_MAIN")[0].stackSize = 0x10000n;
  slice.removeCommand(slice.commandsOf("LC_LOAD_DYLIB")[0]);
  slice.addCommand({ type: "LC_SOURCE_VERSION", version: "1.2.3" });
  slice.header.flags |= 1;
  expect(slice.freeSpace).toBe(before + 56 - 16);
  const bytes = file.toBytes();
  const binary = MachOBinary.from(bytes);
  expect(binary.command("LC_MAIN").stackSize).toBe(0x10000n);
  expect(binary.dylibDependencies).toEqual([]);
  expect(binary.loadCommands.at(-1).version).toBe("1.2.3");
  expect(binary.header.flagNames).toContain("MH_NOUNDEFS");
  expect(bytes.subarray(32 + binary.header.commandsSize, binary.section("__text").fileOffset).some(Boolean)).toBe(
    false,
  );
  expect(() => slice.addCommand({ type: "LC_RPATH" })).toThrow(failsWith("INVALID_ARGUMENT", /path: no value/));
  expect(() => slice.addCommand({ type: "LC_NO" })).toThrow(failsWith("INVALID_ARGUMENT", /not a load command/));
});

describe("building from parts", () => {
  test.for(["arm64", "arm64e", "arm64_32", "x86_64", "i386", "armv7", "ppc"])(
    "LLVM reads %s",
    (architecture, context) => {
      needTools(context, "llvm-nm", "llvm-lipo");
      const { bytes } = signMachO(program({ architecture }), { identifier: "built" });
      const path = scratchFile("built", bytes);
      expect(runTool("llvm-lipo", ["-archs", path]).trim()).toBe(architecture);
      expect(
        runTool("llvm-nm", ["-m", "-p", path])
          .replace(/^[\da-f ]+/gm, "")
          .trim()
          .split("\n"),
      ).toEqual([
        "(__DATA,__bss) non-external _count",
        "(__TEXT,__text) external _main",
        "(undefined) external _puts (from libSystem)",
      ]);
      expectValid(bytes);
    },
  );

  test("the entry point and the tables lead to their bytes", () => {
    const binary = MachOBinary.from(program({ tables: { LC_FUNCTION_STARTS: Uint8Array.of(0x80, 0x20) } }));
    expect(Buffer.from(binary.read(binary.entryPoint, 8))).toEqual(CODE);
    expect(binary.functionStarts).toEqual([0x100001000n]);
  });

  test("parts that do not fit together are named", () => {
    expect(() => program({ entryPoint: "_puts" })).toThrow(/"_puts" is not a defined symbol/);
    expect(() => program({ symbols: [{ name: "_x", section: "__NO,__no" }] })).toThrow(/in no section/);
    expect(() => program({ architecture: "z80" })).toThrow(/"z80"/);
    expect(() => buildMachO({ segments: [] })).toThrow(/needs a segment/);
  });
});
