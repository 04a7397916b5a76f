import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { lookupAddress, lookupOffset } from "../../../src/inspect/lookup.js";
import { ELFBinary } from "../../../src/elf/binary.js";
import { MachOBinary } from "../../../src/macho/binary.js";
import { jsonOutput, machscope, output } from "../../support/cli.js";
import { imageWithData, program, uleb } from "../../support/builders/linked-macho.js";
import { fixture, SAMPLE } from "../../support/paths.js";
import { pack } from "../../support/builders/raw-macho.js";
import { scratchFile } from "../../support/scratch.js";

const ARM64E = fixture("arm64e-executable");
const LOADER = fixture("libloader-opcodes.dylib");

describe("parse", () => {
  it("shows how arm64e pointers are signed", () => {
    const text = output(["parse", ARM64E, "--fixups"]);
    expect(text).toContain("Fixups (8, DYLD_CHAINED_PTR_ARM64E_USERLAND24)\n  __DATA_CONST,__auth_got\n");
    expect(text).toContain("    0x100008010  rebase  0x100008000  [key DA, diversity 0x6ae1 + address]\n");
  });

  it("keeps names raw in JSON, with the demangled ones beside them", () => {
    const flags = ["--imports", "--exports", "--fixups", "--functions", "--unwind", "--initializers"];
    const json = jsonOutput(["parse", LOADER, ...flags]);
    const guarded = expect.objectContaining({ name: "__ZN6sample7guardedEi", demangled: "sample::guarded(int)" });
    for (const key of ["exports", "functions", "unwind"]) expect(json[key]).toContainEqual(guarded);
    expect(json.imports).toContainEqual(expect.objectContaining({ name: "_maybe_imported", isWeak: true }));
    expect(json.fixups[0]).toMatchObject({ kind: "bind", address: "0x4000", section: "__DATA_CONST,__got" });
    expect(output(["parse", LOADER, ...flags])).not.toContain("__ZN");
    expect(output(["parse", LOADER, ...flags, "--no-demangle"])).not.toContain("sample::");
  });

  it("gives no name in JSON to a function that has none", () => {
    const { functions } = jsonOutput(["parse", fixture("sample-stripped"), "--functions"]);
    const address = `0x${MachOBinary.open(SAMPLE).symbol("_greet").address.toString(16)}`;
    expect(functions).toContainEqual({ address, size: expect.any(Number) });
  });

  it("prints more rebases than one buffer holds, at kernel addresses and in colour, as JSON has them", () => {
    const base = 0xffff_ff80_ffff_b000n;
    const data = pack(Array.from({ length: 4096 }, (_, index) => base + BigInt(index * 0x10001)));
    const path = scratchFile(
      "many",
      imageWithData(data, { base, tables: { rebase: program(0x21, 0, 0x60, uleb(4096)) } }),
    );
    const { fixups } = jsonOutput(["parse", path, "--fixups"]);
    const lines = output(["parse", path, "--fixups", "--color", "always"]).trimEnd().split("\n").slice(4);
    expect(fixups.at(-1)).toMatchObject({ address: "0xffffff8100006ff8", target: "0xffffff810ffebfff" });
    expect(lines).toEqual(fixups.map(({ address, target }) => `    \x1b[36m${address}\x1b[39m  rebase  ${target}`));
  });

  it("says when --limit cuts a list", () => {
    const { stdout, stderr } = machscope(["parse", LOADER, "--fixups", "--exports", "--limit", "2"]);
    expect(stdout.match(/^ +0x/gm)).toHaveLength(4);
    expect(stderr).toMatch(/first 2 exports[^]*first 2 fixups/);
  });
});

describe("lookup", () => {
  const binary = MachOBinary.open(ARM64E);

  it("says what a pointer means, and where it leads", () => {
    expect(output(["lookup", ARM64E, "0x100008000", "100003f64"])).toBe(
      [
        "0x100008000",
        "  Offset     0x8000",
        "  Segment    __DATA",
        "  Section    __data",
        "  Symbol     _handlers",
        "  Pointer    rebased to 0x100003f40",
        "  Signed     key IA, diversity 0x1234 + address",
        "  Points to  _helper",
        "",
        "0x100003f64",
        "  Offset     0x3f64",
        "  Segment    __TEXT",
        "  Section    __auth_stubs",
        "  Symbol     stub for _puts + 0x4\n",
      ].join("\n"),
    );
    expect(lookupAddress(binary, 0x1_0000_8018n).pointee.string).toBe("hello from arm64e");
  });

  it("gives offsets in the slice and in the universal file, and goes back from either", () => {
    const address = MachOBinary.open(SAMPLE).symbol("_config").address;
    const [{ fileOffset, containerOffset }] = jsonOutput(["lookup", SAMPLE, address.toString(16)]).locations;
    expect(readFileSync(SAMPLE).readBigUInt64LE(containerOffset)).toBe(0x2_0000_0002n); // version and mode
    for (const flags of [
      ["--offset", fileOffset],
      ["--container-offset", containerOffset],
    ]) {
      const { locations } = jsonOutput(["lookup", SAMPLE, ...flags.map(String)]);
      expect(locations).toMatchObject([
        { address: `0x${address.toString(16)}`, symbol: { name: "_config", offset: 0 } },
      ]);
    }
  });

  it("does not name a stripped function after a symbol that lies functions back", () => {
    const greet = MachOBinary.open(SAMPLE).symbol("_greet").address;
    const { symbol } = lookupAddress(MachOBinary.open(fixture("sample-stripped")), greet + 8n);
    expect(symbol).toEqual({ name: `sub_${greet.toString(16)}`, kind: "function", address: greet, offset: 8 });
  });

  it("has no offset for memory that the file does not hold, and no address for bytes that are not loaded", () => {
    const linkedit = binary.segment("__LINKEDIT");
    expect(lookupAddress(binary, linkedit.vmAddress + 0x3000n)).toMatchObject({ fileOffset: undefined });
    const object = MachOBinary.open(fixture("symbols-i386.o"));
    expect(lookupOffset(object, 0)).toMatchObject({ address: undefined, fileOffset: 0 });
    expect(() => lookupOffset(object, object.fileSize)).toThrow(/outside/);
  });

  it("answers the rest when one address is not in the file, and exits with 6", () => {
    const { status, stdout, stderr } = machscope(["lookup", ARM64E, "3f00", "100003f00", "--json"]);
    expect(JSON.parse(stdout).locations).toMatchObject([
      { query: "3f00", error: expect.any(String) },
      { symbol: { name: "_main" } },
    ]);
    expect([status, stderr]).toEqual([6, expect.stringContaining("Is it a file offset?")]);
    expect(machscope(["lookup", ARM64E, "main"]).status).toBe(64);
  });

  it("passes over the members of a static library that do not hold the address", () => {
    const members = jsonOutput(["lookup", fixture("libuniversal.a"), "0x60"]).map(({ member }) => member);
    expect(members).toEqual(["symbols.o"]);
  });

  it("works on ELF", () => {
    const image = ELFBinary.open(fixture("elf-x86_64"));
    const { fileOffset, section, symbol } = lookupAddress(image, image.entryPoint + 1n);
    expect([section, symbol.address, symbol.offset]).toEqual([".text", image.entryPoint, 1]);
    expect(fileOffset).toBe(
      image.section(".text").fileOffset + Number(image.entryPoint + 1n - image.section(".text").address),
    );
    expect(output(["lookup", image.path, "--offset", String(fileOffset)])).toContain(`${symbol.name} + 0x1`);
    expect(output(["parse", image.path, "--functions"])).toContain(symbol.name);
  });
});
