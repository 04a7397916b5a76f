// An image in a built cache must say what its dylib says. LLVM judges those dylibs in the tests of each table.
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { extractImage, MachOBinary, SharedCache } from "../../../dist/index.js";
import { cachePathOn } from "../../../src/macho/cache/host.js";
import { readSlideInfo } from "../../../src/macho/cache/format/slide-info.js";
import { ByteSource } from "../../../src/binary/source/source.js";
import { fixture } from "../../support/paths.js";
import { scratchFile } from "../../support/scratch.js";
import { compile, link } from "../../support/toolchain.js";
import { needTools, runTool } from "../../support/tools.js";
import { buildCache, MODERN, writeCache } from "./cache-builder.js";
import { dylibCommand, libraryExporting } from "./cache-images.js";
import { factsOf } from "./facts.js";
import { encodePointers } from "./slide-writer.js";

const PATH = "/usr/lib/libtested.dylib";
const dylib = (name) => readFileSync(fixture(`${name}.dylib`));

const CASES = [
  ["libshapes-stripped", "the newest layout", MODERN],
  ["libshapes-stripped", "shared names but its own types", { ...MODERN, sharesTypes: false, headerSize: 0x200 }],
  [
    "libshapes-opcodes",
    "numbered sub-caches and slide info 2",
    { slide: 2, headerSize: 0x1c8, imagesPerFile: 2, splitsLocals: true },
  ],
  ["libshapes-opcodes", "the header of macOS 10.15", { slide: 2, headerSize: 0x138 }],
  ["libshapes-opcodes", "no slide info", { slide: 0 }],
  ["libshapes-arm64e-chains", "the newest layout", MODERN],
  [
    "libshapes-arm64e-chains",
    "one file, its locals, and slide info 3",
    { slide: 3, headerSize: 0x140, splitsLocals: true },
  ],
  ["libloader-chains", "the newest layout", MODERN],
  ["libflow", "the newest layout", MODERN],
  ["swift-chains", "the newest layout", MODERN],
  ["swift-opcodes-32", "slide info 4", { slide: 4, imagesPerFile: 1, splitsLocals: true }],
  ["swift-opcodes-32", "slide info 1", { slide: 1 }],
];

describe.each(CASES)("%s in a cache with %s", (name, _, options) => {
  const original = MachOBinary.from(dylib(name));
  const expected = factsOf(original);
  const open = () => SharedCache.open(writeCache(buildCache({ [PATH]: dylib(name) }, options))).openImage(PATH);

  test("reads as the dylib does", () => {
    const image = open();
    const facts = factsOf(image);
    for (const part of ["symbols", "exports", "stubs", "objc", "swift", "functions", "notes"])
      expect(facts[part](), part).toEqual(expected[part]());
    expect(facts.pointers(original)).toEqual(expected.pointers(original));
    expect(image.imports.map(({ name }) => name)).toEqual(original.imports.map(({ name }) => name));
    expect(image.warnings).toEqual(original.warnings);
  });

  test("is extracted with the same code, symbols, pointers and metadata", (context) => {
    const image = open();
    const { bytes } = extractImage(image);
    const file = MachOBinary.from(bytes);
    const facts = factsOf(file);
    for (const part of ["symbols", "exports", "stubs", "objc", "swift", "functions"])
      expect(facts[part](), part).toEqual(expected[part]());
    expect(facts.pointers(original, false)).toEqual(expected.pointers(original, false));
    expect(file.readSectionData(file.section("__text"))).toEqual(image.readSectionData(image.section("__text")));
    expect(file.warnings).toEqual(original.warnings);

    needTools(context, "llvm-objdump", "llvm-nm", "apple-otool");
    const path = scratchFile("extracted", bytes);
    const binds = runTool("llvm-objdump", ["--macho", "--bind", "--rebase", "--exports-trie", "-d", path]);
    for (const { symbol } of [...image.fixups].filter(({ kind }) => kind === "bind")) expect(binds).toContain(symbol);
    const names = runTool("llvm-nm", ["-j", "--no-sort", path]).trimEnd().split("\n");
    expect(names).toEqual(image.symbols.map((symbol) => symbol.name));
    // otool takes the addresses in a relative method list for file offsets, so of those only the headers are compared.
    const shown =
      name === "libshapes-opcodes" ? /^ +entsize .*|(?<=^ +(name|types?) +0x\w+ ).*/gm : /^ +(entsize|count) .*/gm;
    const textsOf = (file) => runTool("apple-otool", ["-ov", file]).match(shown);
    expect(textsOf(path)).toEqual(textsOf(fixture(`${name}.dylib`)));
  });
});

test("a cache with no undefined symbols still names stubs and imports", () => {
  const original = MachOBinary.from(dylib("libshapes-opcodes"));
  const built = buildCache({ [PATH]: dylib("libshapes-opcodes") }, { stripsImports: true });
  const image = SharedCache.open(writeCache(built)).openImage(PATH);
  expect(original.stubs.length).toBeGreaterThan(0);
  expect(factsOf(image).stubs()).toEqual(factsOf(original).stubs());
});

test("an x86-64 stub is named by where its slot leads", (context) => {
  needTools(context, "clang", "ld64.lld");
  const source = scratchFile("a.c", "int first(), second(); int f() { return first() + second(); }");
  const object = compile(source, { target: "x86_64-apple-macos14" });
  const bytes = readFileSync(
    link([object], { arch: "x86_64", flags: ["-dylib", "-fixup_chains", "-undefined", "dynamic_lookup"] }),
  );
  const image = SharedCache.open(
    writeCache(buildCache({ [PATH]: bytes }, { slide: 2, stripsImports: true })),
  ).openImage(PATH);
  expect(image.stubs).toHaveLength(2);
  expect(factsOf(image).stubs()).toEqual(factsOf(MachOBinary.from(bytes)).stubs());
});

test("the selector base of macOS 12 is found in libobjc", () => {
  const objc = "/usr/lib/libobjc.A.dylib";
  const sections = [{ name: "__objc_opt_ro", contents: Buffer.alloc(48), alignmentLog2: 3 }];
  const runtime = libraryExporting(objc, ["_OBJC_CLASS_$_NSObject", "_OBJC_METACLASS_$_NSObject"], "arm64", {
    sections,
  });
  const options = { slide: 2, headerSize: 0x1c8, sharesSelectors: true };
  const built = buildCache({ [PATH]: dylib("libshapes-stripped"), [objc]: runtime }, options);
  const image = SharedCache.open(writeCache(built)).openImage(PATH);
  expect(factsOf(image).objc()).toEqual(factsOf(MachOBinary.from(dylib("libshapes-stripped"))).objc());
});

test("an import keeps its own name and library when a re-export renames it", () => {
  const original = MachOBinary.from(dylib("libshapes-opcodes"));
  const [objc, inner] = ["/usr/lib/libobjc.A.dylib", "/usr/lib/libinner.dylib"];
  const dylibs = {
    [PATH]: dylib("libshapes-opcodes"),
    [objc]: libraryExporting(objc, [], "arm64", {
      commands: [dylibCommand("LC_REEXPORT_DYLIB", inner)],
      renamed: { _OBJC_CLASS_$_NSObject: "_renamed" },
    }),
    [inner]: libraryExporting(inner, ["_renamed", "_OBJC_METACLASS_$_NSObject"], "arm64"),
  };
  const cache = SharedCache.open(writeCache(buildCache(dylibs)));
  expect(factsOf(cache.openImage(PATH)).objc()).toEqual(factsOf(original).objc());
  const found = cache.resolveImport(cache.imageNamed("libobjc"), "_OBJC_CLASS_$_NSObject");
  expect([found.name, found.image.path]).toEqual(["_renamed", inner]);
});

describe("slide info", () => {
  const decode = (info, hex, is64Bit = true) =>
    readSlideInfo(ByteSource.from(info), is64Bit).decode(Buffer.from(hex, "hex").reverse(), 0);
  const infoOf = (version, is64Bit = true) =>
    encodePointers(version, Buffer.alloc(16), [], { base: is64Bit ? 0x180000000n : 0x1a000000n, is64Bit });

  test("version 3 decodes two words of a real cache", () => {
    expect(decode(infoOf(3), "0018000184078028")).toEqual({ target: 0x184078028n });
    const auth = { key: "IA", diversity: 0, addressDiversity: true };
    expect(decode(infoOf(3), "8009000000043c5c")).toEqual({ target: 0x180043c5cn, auth });
  });

  test("version 5 reaches past 4 GiB, and keeps a tag", () => {
    expect(decode(infoOf(5), "0010020300000010")).toEqual({ target: 0x80000004_80000010n });
    const auth = { key: "DA", diversity: 0x6ae1, addressDiversity: true };
    expect(decode(infoOf(5), "800dab8500000010")).toEqual({ target: 0x280000010n, auth });
  });

  test("version 4 tells small numbers from pointers", () => {
    const values = ["40000005", "7ffffffe", "80010000"].map((word) => decode(infoOf(4, false), word, false));
    expect(values).toEqual([5n, 0xfffffffen, { target: 0x1a010000n }]);
  });
});

test("the host's cache is looked for only on macOS, newest place first", () => {
  const [cryptex, old] = ["/System/Volumes/Preboot/Cryptexes/OS/System/Library/dyld", "/System/Library/dyld"];
  const mac = (arch, ...paths) => ({ platform: "darwin", arch, exists: (path) => paths.includes(path) });
  const [arm, intel] = [`${cryptex}/dyld_shared_cache_arm64e`, `${cryptex}/dyld_shared_cache_x86_64`];
  expect(cachePathOn(mac("arm64", arm, intel, `${old}/dyld_shared_cache_arm64e`))).toBe(arm);
  expect(cachePathOn(mac("arm64", arm, intel), "x86_64")).toBe(intel);
  expect(cachePathOn(mac("x64", `${old}/dyld_shared_cache_x86_64h`))).toBe(`${old}/dyld_shared_cache_x86_64h`);
  expect(cachePathOn({ ...mac("arm64", arm), platform: "linux" })).toBeUndefined();
});
