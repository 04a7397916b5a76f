// Three small real caches against values that were read from their bytes, and their extracted images against LLVM and
// Apple's otool. Then dylibs of the corpus in built caches, which must read as the dylibs do.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import {
  Disassembler,
  extractImage,
  findExport,
  MachOBinary,
  readObjCMetadata,
  SharedCache,
} from "../../dist/index.js";
import { buildCache, MODERN, writeCache } from "../../test/macho/cache/cache-builder.js";
import { factsOf } from "../../test/macho/cache/facts.js";
import { scratchFile } from "../../test/support/scratch.js";
import { runTool } from "../../test/support/tools.js";
import { machOFiles } from "../corpus.js";

const BASE = 0x180000000n;
/** Each image is its path under /usr/lib, its distance from the base, and its count of symbols. */
// prettier-ignore
const REAL = {
  "arm64-macOS": {
    uuid: "857BCE1A-017E-3464-9909-D58EE21CF8DC", mappings: 3, pointers: [0],
    images: [["liba-1.0", 0x1000, 2], ["libb-1.0", 0x5000, 1]],
    symbols: { _func_in_liba: 0x180004f60n, _what_is_cool: 0x180004f9cn, _func_in_libb: 0x180008fa0n },
  },
  "arm64-macOS-1042.1": {
    uuid: "C0A042E3-C0DB-394C-AA45-5CD7E767643F", mappings: 2, pointers: [],
    images: [["libSystem.B", 0x4000, 1], ["libhello", 0x8000, 1], ["system/libdyld", 0xc000, 2], ["system/libsystem_kernel", 0x10000, 1]],
    symbols: { _i_am_libSystem: 0x180007fb4n, _say_hello: 0x18000bfb0n, _i_am_libdyld: 0x18000ff34n, _i_am_libsystem_kernel: 0x180013fb4n },
  },
  "arm64e-macOS-objc": {
    uuid: "B3D4BD16-C88A-378C-961F-CFEFB34344B9", mappings: 4, pointers: [319, 355],
    images: [
      ["libSystem.B", 0x1000, 127], ["liba-1.0", 0x5000, 2], ["libb-1.0", 0x9000, 1], ["libc++.1", 0xd000, 1],
      ["libc++abi", 0x11000, 9], ["libhello-1.0", 0x15000, 6], ["libobjc.A", 0x19000, 361], ["system/libdyld", 0x55000, 1],
    ],
    symbols: { _hello_main: 0x180018cccn, _objc_msgSend: 0x180021100n, _objc_alloc: 0x180043c08n },
  },
};

function knownValues(cache, { uuid, mappings, pointers, images, symbols }, facts) {
  const opened = cache.images.map((image) => cache.openImage(image));
  facts.compare([cache.uuid, cache.platform, cache.mappings.length], [uuid, "macOS", mappings], uuid);
  facts.compareRows(
    opened.map((image, row) => [image.pathInCache, cache.images[row].address, image.symbols.length, image.uuid]),
    images.map(([name, at, count], row) => [
      `/usr/lib/${name}.dylib`,
      BASE + BigInt(at),
      count,
      cache.images[row].uuid,
    ]),
    uuid,
  );
  for (const [name, address] of Object.entries(symbols)) {
    const owner = opened[cache.images.indexOf(cache.imageAt(address))];
    facts.compare([owner.symbol(name).address, findExport(owner, name).address], [address, address], name);
  }
  const counts = cache.mappings
    .filter(({ slideVersion }) => slideVersion)
    .map(({ address, size }) => {
      const slots = Array.from({ length: size / 8 }, (_, index) => opened[0].pointerAt(address + BigInt(index * 8)));
      return slots.filter(({ kind }) => kind !== "plain");
    });
  facts.compare(
    counts.map(({ length }) => length),
    pointers,
    "pointers",
  );
  return counts;
}

function objcValues(cache, pointers, facts) {
  const [hello, objc] = ["libhello-1.0", "libobjc"].map((name) => cache.openImage(name));
  const methods = (list) => list.map(({ name, address }) => `${name} ${(address - BASE).toString(16)}`).join(", ");
  const [test] = readObjCMetadata(hello).classes;
  const { classes } = readObjCMetadata(objc);
  const root = classes.find(({ name }) => name === "NSObject");
  const auth = { key: "IA", diversity: 0, addressDiversity: true };
  // prettier-ignore
  for (const [what, ours, known] of [
    ["signed pointers", pointers[1].filter((pointer) => pointer.auth).length, 271],
    ["a plain pointer", hello.pointerAt(0x182068000n), { kind: "rebase", target: 0x184078028n }],
    ["a signed pointer", objc.pointerAt(0x184074000n), { kind: "rebase", target: 0x180043c5cn, auth }],
    ["a link", cache.imageAtPath("/usr/lib/liba.dylib"), cache.images[1]],
    ["Test", [test.name, test.superclass, test.address], ["Test", "NSObject", 0x184078028n]],
    ["its methods", methods([...test.instanceMethods, ...test.classMethods]),
      "init 18a14, methodWithoutArgs 18a78, methodWithOneArg: 18ad4, methodWithTwoArgs:secondArg: 18b34, " +
      "methodWithReturn 18bbc, someStaticMethod 18a38"],
    ["classes", classes.map(({ name }) => name), ["Object", "__IncompleteProtocol", "Protocol", "__NSUnrecognizedTaggedPointer", "NSObject"]],
    ["NSObject", [root.address, root.instanceMethods.length, root.classMethods.length], [0x184079188n, 35, 47]],
    ["-init", root.instanceMethods.find(({ name }) => name === "init").address, 0x18004144cn],
  ]) facts.compare(ours, known, what);
}

function judgeExtracted(image, tally) {
  const path = scratchFile("extracted", extractImage(image).bytes);
  const where = image.pathInCache;
  const symbols = image.symbols
    .filter(({ kind }) => kind === "section")
    .map(({ address, name }) => `${address.toString(16)} ${name}`);
  for (const nm of ["llvm-nm", "apple-nm"]) {
    const rows = [...runTool(nm, ["-p", path]).matchAll(/^0*([\da-f]+) [^UAI] (.*)/gm)];
    tally.compareRows(
      symbols,
      rows.map(([, address, name]) => `${address} ${name}`),
      `${where}, ${nm}`,
    );
  }
  const code = Buffer.from(image.readSectionData(image.section("__text")));
  const words = Array.from({ length: code.length >> 2 }, (_, index) =>
    code
      .readUInt32LE(index * 4)
      .toString(16)
      .padStart(8, "0"),
  );
  tally.compareRows(
    words,
    runTool("apple-otool", ["-t", path]).match(/(?<=[\t ])[\da-f]{8}(?= )/g) ?? [],
    `${where}, otool`,
  );
  const listing = runTool("llvm-objdump", ["-dz", "-j", "__text", path]);
  const listed = new Map(
    Array.from(listing.matchAll(/^ *([\da-f]+): ([\da-f]{8}) /gm), ([, at, word]) => [BigInt(`0x${at}`), word]),
  );
  for (const { address } of new Disassembler(image).listFunctions())
    if (image.sectionAt(address).name === "__text")
      tally.compare(Buffer.from(image.read(address, 4)).readUInt32LE(), parseInt(listed.get(address), 16), where);
  const binds = [
    ...runTool("llvm-objdump", ["--macho", "--bind", "--rebase", path]).matchAll(/ (0x\w+) pointer +-?\d+ \S+ +(\S+)/g),
  ];
  tally.compare(
    [...image.fixups].flatMap(({ kind, address, symbol }) => (kind === "bind" ? `${address} ${symbol}` : [])).sort(),
    binds.map(([, address, symbol]) => `${BigInt(address)} ${symbol}`).sort(),
    `${where}, binds`,
  );
  for (const part of ["objc", "exports"])
    tally.compare(factsOf(MachOBinary.open(path))[part](), factsOf(image)[part](), `${where}, ${part}`);
}

function realCaches(folder, tally) {
  const [facts, extracted] = [tally("known values of real caches"), tally("their extracted images")];
  for (const [name, known] of Object.entries(REAL)) {
    const cache = SharedCache.from(
      gunzipSync(readFileSync(join(folder, "shared-caches", `dyld_shared_cache_${name}.gz`))),
    );
    const pointers = knownValues(cache, known, facts);
    if (name.endsWith("objc")) objcValues(cache, pointers, facts);
    for (const image of cache.images) judgeExtracted(cache.openImage(image), extracted);
  }
}

/** The smallest dylibs of the corpus that have Objective-C classes, and that have Swift types. */
function corpusDylibs(count) {
  const binaries = machOFiles().flatMap((path) => {
    try {
      const binary = MachOBinary.open(path, { architecture: "arm64" });
      return binary.header.fileType === "MH_DYLIB" && binary.slice.size > 200_000 ? binary : [];
    } catch {
      return [];
    }
  });
  binaries.sort((a, b) => a.slice.size - b.slice.size);
  const having = (section) => binaries.filter((binary) => binary.section(section)).slice(0, count);
  return new Set([...having("__objc_catlist"), ...having("__swift5_types")]);
}

function builtCaches(tally) {
  const [inPlace, extracted] = [tally("corpus dylibs in a built cache"), tally("the same, extracted")];
  for (const original of corpusDylibs(process.env.FULL ? 4 : 1)) {
    const bytes = original.source.bytes(0, original.source.size, "dylib");
    const cache = SharedCache.open(writeCache(buildCache({ "/usr/lib/libtested.dylib": bytes }, MODERN)));
    const image = cache.openImage("libtested");
    const [expected, ours, ofFile] = [original, image, MachOBinary.from(extractImage(image).bytes)].map(factsOf);
    const rowsOf = (value) => (Array.isArray(value) ? value : Object.values(value).flat());
    for (const part of ["symbols", "exports", "stubs", "objc", "swift", "functions", "notes"]) {
      const rows = rowsOf(expected[part]());
      inPlace.compareRows(rowsOf(ours[part]()), rows, `${original.path}, ${part}`);
      if (part !== "notes") extracted.compareRows(rowsOf(ofFile[part]()), rows, `${original.path}, ${part}`);
    }
    inPlace.compareRows(ours.pointers(original), expected.pointers(original), `${original.path}, pointers`);
  }
}

export default function suite(tally) {
  const folder = process.env.MACHSCOPE_VECTORS;
  if (folder) realCaches(folder, tally);
  else if (process.env.CI) throw new Error("CI needs MACHSCOPE_VECTORS, the folder that holds shared-caches");
  else console.log("skipped the real caches: set MACHSCOPE_VECTORS to the folder that holds shared-caches");
  builtCaches(tally);
}
