import { deflateSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import { MachOBinary } from "../../../src/macho/binary.js";
import { readEmbeddedBitcode, readOptimizationHints, readSplitSegmentInfo } from "../../../src/macho/public.js";
import { jsonOutput, output } from "../../support/cli.js";
import { imageWithData, linkedMachO, program, uleb } from "../../support/builders/linked-macho.js";
import { judgeObjectTables, ourHints } from "../../support/judges/loader-judge.js";
import { fixtureSource } from "../../support/paths.js";
import { pack } from "../../support/builders/raw-macho.js";
import { scratchFile } from "../../support/scratch.js";
import { compile } from "../../support/toolchain.js";
import { needTools } from "../../support/tools.js";

const BASE = 0x1_0000_0000n;
const withTables = (tables) => MachOBinary.from(imageWithData(Buffer.alloc(8), { tables }));
const SPLIT_INFO = program(
  0x7f,
  2,
  ...[1, 2, 2, 8, 2, 5, 2, 4, 12, 6, 1, 8, 16, 1, 99, 1, 0],
  ...[2, 0, 1, 0, 1, 2, 1, 24],
);

describe("split-segment info", () => {
  it("adds up the distances of version 2", () => {
    const { version, references } = readSplitSegmentInfo(withTables({ splitInfo: SPLIT_INFO }));
    const code = { section: "__TEXT,__text", targetSection: "__DATA,__data" };
    expect(version).toBe(2);
    expect(references).toEqual([
      { kind: "ARM64_ADRP", address: BASE + 0x1004n, target: BASE + 0x4008n, ...code },
      { kind: "ARM64_ADRP", address: BASE + 0x1010n, target: BASE + 0x4008n, ...code },
      { kind: "ARM64_OFF12", address: BASE + 0x1008n, target: BASE + 0x4008n, ...code },
      { kind: 99, address: BASE + 0x1000n, target: BASE + 0x4018n, ...code },
      { kind: "POINTER_64", address: BASE + 0x4018n, section: "__DATA,__data", target: BASE },
    ]);
  });

  it("reads version 1", () => {
    expect(readSplitSegmentInfo(withTables({ splitInfo: program(2, 16, 8, 0, 0x13, 4, 0, 0) })).references).toEqual([
      { kind: "POINTER_64", address: BASE + 16n },
      { kind: "POINTER_64", address: BASE + 24n },
      { kind: "ARM_THUMB_MOVT", address: BASE + 4n },
    ]);
  });

  it.each([
    [program(0x7f, uleb(4e9)), /claims 4000000000 entries/],
    [program(0x7f, 1, 9, 1, 0), /names section 9/],
  ])("warns of damage %#", (splitInfo, message) => {
    const binary = withTables({ splitInfo });
    expect(readSplitSegmentInfo(binary).references).toEqual([]);
    expect(binary.warnings[0].message).toMatch(message);
  });
});

describe("an object from clang", () => {
  it("has the hints that llvm-objdump lists, and its bitcode", (context) => {
    needTools(context, "clang", "llvm-objdump");
    const path = compile(fixtureSource("symbols.c"), { flags: ["-O2", "-fembed-bitcode"] });
    const binary = MachOBinary.open(path);
    const { hints } = judgeObjectTables(path, "arm64")[0];
    expect(hints.length).toBeGreaterThan(0);
    expect(ourHints(readOptimizationHints(binary))).toEqual(hints);
    expect(readEmbeddedBitcode(binary)).toMatchObject({
      kind: "module",
      compilerArguments: expect.arrayContaining(["-O2"]),
    });
  });
});

const CONTENTS = `<?xml version="1.0" encoding="UTF-8"?>
<xar>
 <subdoc subdoc_name="Ld">
  <version>1.0</version><architecture>arm64</architecture><platform>iOS</platform><sdkversion>15.2</sdkversion>
  <dylibs><lib>{SDKPATH}/usr/lib/libSystem.B.dylib</lib><weak>@rpath/A&amp;B.dylib</weak></dylibs>
  <link-options><option>-dylib</option><option>-dead_strip</option></link-options>
 </subdoc>
 <toc>
  <file id="1">
   <name>1</name><data><size>90</size><offset>20</offset><length>8</length></data>
   <file-type>Bitcode</file-type><swift><cmd>-emit-object</cmd><cmd>-O</cmd></swift>
  </file>
  <file id="2"><name>2</name><data><size>4</size><offset>28</offset><length>4</length></data><file-type>Object</file-type></file>
 </toc>
</xar>`;

function xar(contents, size = Buffer.byteLength(contents)) {
  const stored = deflateSync(contents);
  const header = [Buffer.from("xar!"), 0x001c_0001, BigInt(stored.length), BigInt(size), 1];
  return pack([...header, stored, Buffer.alloc(20), Buffer.from("bitcode!code")], false);
}

function withBundle(bytes, image) {
  const segments = [
    { name: "__TEXT", protection: 5 },
    { name: "__LLVM", sections: [{ name: "__bundle", at: 0, bytes }] },
  ];
  return linkedMachO({ segments, ...image });
}

describe("a bitcode bundle", () => {
  it("is listed, with where each file lies", () => {
    const bytes = withBundle(xar(CONTENTS));
    const { bundle } = readEmbeddedBitcode(MachOBinary.from(bytes));
    expect(bundle).toMatchObject({
      architecture: "arm64",
      platform: "iOS",
      sdkVersion: "15.2",
      libraries: ["{SDKPATH}/usr/lib/libSystem.B.dylib", "@rpath/A&B.dylib"],
      linkOptions: ["-dylib", "-dead_strip"],
      files: [
        { name: "1", type: "Bitcode", size: 90, compiler: "swift", compilerArguments: ["-emit-object", "-O"] },
        { name: "2", type: "Object", compiler: undefined },
      ],
    });
    const stored = bundle.files.map(({ fileOffset, storedSize }) =>
      bytes.toString("latin1", fileOffset, fileOffset + storedSize),
    );
    expect(stored).toEqual(["bitcode!", "code"]);
  });

  it("is told from a marker", () => {
    expect(readEmbeddedBitcode(MachOBinary.from(withBundle(Buffer.alloc(1))))).toMatchObject({ kind: "marker" });
  });

  it.each([
    ["is no archive", Buffer.alloc(64), /not a xar archive/],
    ["claims a huge table", xar(CONTENTS, 2 ** 40), /more than 32 MiB/],
    ["unpacks to more than it claims", xar(" ".repeat(1e6), 100), /cannot be read/],
    ["is nested without end", xar("<a>".repeat(1e5)), /cannot be read/],
    ["has a file outside itself", xar(CONTENTS.replace("<offset>28", "<offset>280")), /outside its/],
  ])("gives a warning when it %s", (_, bytes, message) => {
    const binary = MachOBinary.from(withBundle(bytes));
    expect(readEmbeddedBitcode(binary)).toMatchObject({ kind: "bundle", bundle: undefined });
    expect(binary.warnings[0].message).toMatch(message);
  });
});

it("shows all four under --linker-info", () => {
  const tables = { hints: program(7, 2, 4, 8, 0, 0, 0, 0), splitInfo: program(0x7f, 1, 1, 0, 1, 0, 1, 2, 1, 8) };
  const commands = [[0x2d, 2, program("-framework", "Foundation")]];
  const path = scratchFile("linker", withBundle(xar(CONTENTS), { tables, commands }));
  const text = output(["parse", path, "--linker-info"]);
  for (const line of [
    "-framework Foundation",
    "AdrpAdd        0x4 0x8",
    "__LLVM,__bundle to header",
    "swift -emit-object -O",
  ]) {
    expect(text).toContain(`  ${line}\n`);
  }
  expect(jsonOutput(["parse", path, "--linker-info"])).toMatchObject({
    linkerOptions: [["-framework", "Foundation"]],
    optimizationHints: [{ kind: "AdrpAdd", addresses: ["0x4", "0x8"] }],
    splitSegmentInfo: {
      version: 2,
      references: [{ kind: "POINTER_64", address: "0x100004008", target: "0x100000000" }],
    },
    bitcode: { kind: "bundle", bundle: { files: [{ name: "1" }, { name: "2" }] } },
  });
});
