import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { openImage, PEBinary, StringExtractor, Symbolicator } from "../../src/index.js";
import { jsonOutput, machscope, output } from "../support/cli.js";
import { judgeFrames } from "../support/judges/dwarf-judge.js";
import { judgeTables, judgeUnwound, ourTables } from "../support/judges/pe-judge.js";
import { fixture } from "../support/paths.js";
import { scratchFile } from "../support/scratch.js";
import { needTools, runTool } from "../support/tools.js";

const X64 = fixture("settings-x64.dll");
const withCode = (code) => expect.objectContaining({ code });

/** A fixture, after `change` has had its bytes and its image as it was. */
function changed(change, path = X64) {
  const bytes = readFileSync(path);
  change(bytes, PEBinary.open(path));
  return PEBinary.from(bytes);
}
const offsetOf = (image, name) => image.offsetOfRVA(image.directory(name).rva);

describe.for([
  ["x86", "i386"],
  ["x64", "x86_64"],
  ["arm64", "arm64"],
])("a DLL for %s", ([name, arch]) => {
  const path = fixture(`settings-${name}.dll`);
  const image = PEBinary.open(path);

  test("has llvm-readobj's tables", (context) => {
    needTools(context, "llvm-readobj");
    const judged = judgeTables(path);
    expect([judged.imports.length, judged.exports.length]).toEqual([4, 7]);
    expect(ourTables(image)).toEqual(judged);
    expect([...image.functionStartOffsets]).toEqual(expect.arrayContaining(judgeUnwound(path, image.baseAddress)));
    expect([image.arch, image.warnings]).toEqual([arch, []]);
  });

  test("converts among offsets, RVAs and addresses", () => {
    const offset = readFileSync(path).indexOf("updates.example.com");
    const rva = image.rvaOfOffset(offset);
    const address = image.addressOfRVA(rva);
    expect(Buffer.from(image.read(address, 7)).toString()).toBe("updates");
    expect([image.offsetOfRVA(rva), image.rvaOfAddress(address), image.addressOfOffset(offset)]).toEqual([
      offset,
      rva,
      address,
    ]);
    expect([image.rvaOfAddress(5n), image.offsetOfRVA(1 << 30), image.rvaOfOffset(1 << 30)]).toEqual([
      undefined,
      undefined,
      undefined,
    ]);
  });

  test("says what its slots, pointers and thunks lead to", () => {
    const { address } = image.imports.find(({ name }) => name === "open_link");
    expect(image.pointerAt(address)).toEqual({ kind: "bind", symbol: "open_link", library: "link.dll", addend: 0n });
    const texts = image.rebases.map((slot) => image.pointerAt(slot)).filter(({ kind }) => kind === "rebase");
    expect(texts.map(({ target }) => image.offsetOfAddress(target))).toContain(readFileSync(path).indexOf("updates."));
    expect(image.stubs.map(({ name }) => name)).toContain("write_log");
  });

  test("has strings of one and of two bytes a character", () => {
    const strings = new StringExtractor(image).extractAllStrings().map(({ value, encoding }) => `${encoding} ${value}`);
    expect(strings).toEqual(expect.arrayContaining(["utf8 hello, world", "utf16 wide text"]));
  });
});

test("MinGW's symbols and DWARF are llvm-nm's and llvm-symbolizer's", (context) => {
  needTools(context, "llvm-nm", "llvm-symbolizer");
  const path = fixture("settings-x86.dll");
  const image = PEBinary.open(path);
  const ours = image.symbols
    .filter(({ source }) => source === "coff")
    .map(({ address, name }) => `${address.toString(16)} ${name}`);
  expect(ours.sort()).toEqual(
    runTool("llvm-nm", [path])
      .match(/^\w+ [TDRd] [^.].*/gm)
      .map((row) => row.replace(/ . /, " "))
      .sort(),
  );
  const { address } = image.symbol("greet");
  const [{ line, column }] = judgeFrames(path, [address + 5n])[0];
  expect(new Symbolicator(image).symbolicate(address + 5n)).toMatchObject([{ function: "greet", line, column }]);
});

describe("what other linkers and packers write", () => {
  const names = (image) => image.imports.map(({ name }) => name);
  const NAMES = ["link.dll#7", "open_link", "write_log", "delayed"];

  test("no lookup table", () => {
    expect(names(changed((bytes, image) => bytes.writeUInt32LE(0, offsetOf(image, "import"))))).toEqual(NAMES);
  });

  test("a section whose offset is not at a sector, or that has no virtual size", () => {
    const image = changed((bytes, { header }) => {
      bytes[header.sectionTableOffset + 40 + 20] += 0x10;
      bytes.writeUInt32LE(0, header.sectionTableOffset + 40 + 8);
    });
    expect(names(image)).toEqual(NAMES);
  });

  test("delayed imports by address", () => {
    const image = changed((bytes, old) => {
      const start = offsetOf(old, "delayImport");
      const lookup = old.offsetOfRVA(bytes.readUInt32LE(start + 16));
      bytes.writeUInt32LE(0, start);
      for (const at of [start + 4, start + 12, start + 16, lookup]) {
        bytes.writeUInt32LE(bytes.readUInt32LE(at) + Number(old.baseAddress), at);
      }
    }, fixture("settings-x86.dll"));
    expect(image.imports).toEqual(PEBinary.open(fixture("settings-x86.dll")).imports);
  });

  test("data after the last section, or its padding trimmed off", () => {
    const bytes = readFileSync(X64);
    expect(PEBinary.from(Buffer.concat([bytes, Buffer.alloc(9)])).overlay).toEqual({
      fileOffset: bytes.length,
      size: 9,
    });
    expect(PEBinary.from(bytes.subarray(0, -100)).warnings).toEqual([]);
  });
});

describe("damage", () => {
  test("in the headers is an error", () => {
    const bytes = readFileSync(X64);
    for (const length of [0x50, 0x90, 0xb0, 0x190]) {
      expect(() => PEBinary.from(bytes.subarray(0, length)), String(length)).toThrow(withCode("DAMAGED_FILE"));
    }
    expect(() => changed((all) => all.write("NE", all.readUInt32LE(0x3c)))).toThrow(withCode("UNSUPPORTED_FORMAT"));
    expect(() => PEBinary.open(fixture("crasher"))).toThrow(/is a Mach-O file, not a PE file/);
  });

  test("in one table is a warning, and leaves the others", () => {
    const image = changed((bytes, old) => bytes.writeUInt32LE(0x7000_0000, offsetOf(old, "import") + 12));
    expect([image.imports.length, image.exports.length]).toEqual([1, 7]);
    expect(image.warnings).toMatchObject([{ code: "DAMAGED_FILE", message: expect.stringContaining("0x70000000") }]);
  });

  test("gives exit code 4", () => {
    const cut = scratchFile("cut.dll", readFileSync(X64).subarray(0, 0x700));
    expect(machscope(["parse", cut, "--all"])).toMatchObject({ status: 4, stdout: expect.stringContaining(".rdata") });
  });
});

test("openImage opens one only when it is allowed to, since older callers do not expect it", () => {
  expect(() => openImage(X64)).toThrow(withCode("UNSUPPORTED_FORMAT"));
  expect(openImage(X64, { allowsPE: true }).format).toBe("pe");
});

describe("the commands", () => {
  test("parse shows every part, as text and as JSON", () => {
    const text = output(["parse", X64, "--all"]);
    for (const words of [
      "PE 64-bit DLL, x86_64",
      "late.dll  (delayed)",
      "nap  (forwarded to clock.Sleep)",
      "settings.pdb",
    ]) {
      expect(text).toContain(words);
    }
    const json = jsonOutput(["parse", X64, "--all"]);
    expect([json.format, json.dylibs.length, json.imports[1].name, json.exports.length]).toEqual([
      "pe",
      2,
      "open_link",
      7,
    ]);
    expect(machscope(["parse", X64, "--objc"])).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("is a PE file"),
    });
  });

  test("lookup takes an address, an RVA or an offset", () => {
    const [first, ...others] = [["0x180001024"], ["--rva", "1024"], ["--offset", "0x424"]].map((args) =>
      output(["lookup", X64, ...args]),
    );
    expect(first).toMatch(/RVA +0x1024\n[^]*greet \+ 0x4/);
    expect(others).toEqual([first, first]);
  });
});
