// One row for each parser. `run` reads a mutant through the library, `commands` are command lines that take it as FILE,
// `lines` may replace the end of a line of text, and `share` is the row's part of the cases: cheap ones get more.
import { product, step } from "./product.js";
import { cacheSeeds, kernelSeeds, readCache, readKernel } from "./caches.js";
import { ODD_ANSWERS, remoteSeeds, remoteSession } from "./remote.js";
import { EXPRESSIONS, evaluateAll, readVariables } from "./variables.js";
import { fixture } from "../test/support/paths.js";
import { scratchFolder } from "../test/support/scratch.js";
import * as seeds from "./seeds.js";

const { ELFBinary, MachOBinary, StaticLibrary } = product;

const open = (bytes) => (({ 0x7f: ELFBinary, 0x4d: product.PEBinary })[bytes[0]] ?? MachOBinary).from(bytes);
const hex = (address) => `0x${address.toString(16)}`;

/** Calls `visit` on the first few of what `list` gives. */
function some(list, visit, count = 6) {
  for (const item of step(list) ?? []) {
    if (count-- === 0) return;
    step(() => visit(item));
  }
}

/** Reads each property, and to the end if it is a list. */
function readAll(object, names) {
  for (const name of names.split(" ")) step(() => exhaust(object[name]));
}

function exhaust(value) {
  if (typeof value === "object" && value?.[Symbol.iterator]) for (const item of value) void item;
}

function readImage(image) {
  readAll(image, "symbols imports exports stubs functionStarts dataInCode entryPoint rpaths");
  step(() => new product.StringExtractor(image).extractAllStrings());
  some(
    () => image.allSections,
    (section) => [product.lookupAddress(image, section.address), image.readSectionData(section)],
  );
  some(
    () => image.symbols,
    ({ name, address }) => [image.symbol(name), image.symbolAt(address), image.pointerAt(address)],
  );
  step(() => product.lookupOffset(image, 0x400));
}

const TABLE_READERS = ["Relocations", "UnwindEntries", "Initializers", "SplitSegmentInfo", "OptimizationHints"]
  .concat("LinkerOptions", "EmbeddedBitcode", "Core", "InfoPlist")
  .map((name) => product[`read${name}`]);

function readMachO(binary) {
  readImage(binary);
  readAll(binary, "indirectSymbols fixups lazyDylibs encryptedRanges buildVersions");
  for (const read of TABLE_READERS) step(() => exhaust(read(binary)));
  some(
    () => binary.fixups,
    ({ address }) => binary.pointerAt(address),
  );
  some(
    () => binary.exports,
    ({ name }) => product.findExport(binary, name),
  );
}

/** A fault of ours comes back as a function's `failure`, where it would go unseen. */
function decompile(image) {
  const decompiler = new product.Decompiler(image);
  const one = (info) => {
    const { failure } = decompiler.decompile(info);
    if (failure?.startsWith("internal error")) throw new Error(failure);
  };
  some(() => decompiler.functions(), one);
}

let home;
const labelsHome = () => (home ??= scratchFolder());

function disassemble(image, disassembler = new product.Disassembler(image)) {
  some(
    () => image.allSections.filter(({ isCode }) => isCode),
    ({ address, size }) => disassembler.writeListing({ address, size }, () => {}),
  );
  const graph = ({ address, size, name }) => {
    const blocks = disassembler.basicBlocks({ address, size });
    product.graphAsDot(String(name), blocks, (instruction) => disassembler.format(instruction));
  };
  some(() => disassembler.listFunctions(), graph, 3);
  some(
    () => disassembler.listFunctions(),
    ({ address }) => disassembler.referencesTo(address),
    1,
  );
}

function readDwarf(image) {
  const symbolicator = new product.Symbolicator(image);
  const info = symbolicator.debugInfo;
  if (!info) return;
  some(
    () => image.symbols,
    ({ address }) => [info.framesAt(address + 8n), info.lineAt(address)],
  );
  step(() => info.addressesOfLine("crasher.h", 3));
  for (const { dwarf } of info.files())
    for (const { offset } of dwarf.units()) step(() => exhaust(dwarf.subtree(offset)));
}

function readGo(image) {
  product.readGoBuildInfo(image);
  const table = product.goTable(image);
  const readFunction = (index) => {
    const { name, address, size } = table.function(index);
    for (let offset = 0; offset < Math.min(size, 128); offset += 4) {
      const inside = address + BigInt(offset);
      for (const ask of ["framesAt", "lineAt", "stackFrameAt"]) table[ask](inside);
    }
    for (const found of table.indexesOf(name)) table.bodyAddress(found);
  };
  some(() => table?.starts.keys(), readFunction, 16);
  table?.lineStops(() => true, 3);
}

/** Whatever the editor writes must be readable, and hold the change. */
function checkEdit(bytes) {
  const edited = product.editMachO(bytes, [{ kind: "addRpath", path: "/added" }], { signature: "remove" }).bytes;
  if (!step(() => MachOBinary.from(edited).rpaths.includes("/added"))) throw new Error("an edit was lost");
}

function checkSigning(bytes) {
  const signed = product.signMachO(bytes, { identifier: "a" }).bytes;
  const problem = step(() => product.verifyCodeSignature(signed))?.problems.find(({ code }) => /Hash$/.test(code));
  if (problem) throw new Error(`a new signature is wrong: ${problem.code}\n${problem.message}`);
}

/** The address of the first code in an unchanged seed. */
const codeIn = (bytes) => hex(open(bytes).allSections.find(({ isCode }) => isCode)?.address ?? 0n);

function readPackage(bytes) {
  step(() => product.verifyCodeSignature(bytes));
  if (!bytes.subarray(0, 4).equals(Buffer.from("xar!"))) return;
  const reader = new product.PackageReader();
  try {
    for (const entry of reader.read(product.ByteSource.from(bytes))) step(() => [entry.head(), entry.data()]);
  } finally {
    reader.close();
  }
}

export const TARGETS = {
  container: {
    share: 150,
    seeds: () => ({ ...seeds.machOFiles(), universal: seeds.signedFiles().universal }),
    run: (bytes) => readAll(MachOBinary.from(bytes), "buildVersions entryPoint encryptedRanges filesetEntries"),
  },
  macho: {
    share: 50,
    seeds: seeds.machOFiles,
    run(bytes) {
      const binary = MachOBinary.from(bytes);
      readMachO(binary);
      for (const { name } of binary.filesetEntries) readMachO(MachOBinary.from(bytes, { entry: name }));
    },
    commands: (bytes) => [
      "parse FILE --all",
      "parse FILE --all --section __text",
      `lookup FILE ${codeIn(bytes)}`,
      "audit FILE --tree --for app-store --sizes 3 --uses *",
      "diff FIXTURES/libflow.dylib FILE",
    ],
  },
  disasm: {
    share: 8,
    seeds: () =>
      seeds.fixtures(
        /^(arm64e-|libflow|libloader-chains|relocations-(arm64|x86)|elf-(arm64|x86_64)$|libshapes-stripped|swift-chains|opener-.*-stripped)/,
      ),
    run: (bytes) => disassemble(open(bytes)),
    commands: (bytes) => [
      "disasm FILE",
      "disasm FILE --arrows",
      "disasm FILE --list-functions",
      `xrefs FILE ${codeIn(bytes)}`,
      "size FILE --by module",
      "xrefs FILE *e* --callers 3",
      `xrefs FILE ${codeIn(bytes)} --callees 3`,
    ],
  },
  arm32: {
    share: 4,
    seeds: () => seeds.fixtures(/armv7|^settings-arm\.so$/),
    async run(bytes) {
      const image = open(bytes);
      disassemble(image, await product.openDisassembler(image));
    },
    commands: (bytes) => ["disasm FILE --arrows", `xrefs FILE ${codeIn(bytes)}`],
  },
  decompile: {
    share: 4,
    seeds: () => seeds.fixtures(/^(arm64e-|libflow|relocations-arm64|libshapes-stripped|swift-chains|vectors)/),
    run: (bytes) => decompile(open(bytes)),
    commands: () => ["decompile FILE --all", "decompile FILE --all --compilable"],
  },
  signature: {
    share: 8,
    seeds: seeds.signedFiles,
    run: (bytes) => [step(() => product.verifyCodeSignature(bytes)), MachOBinary.from(bytes).parseCodeSignature()],
    commands: () => ["parse FILE --signatures --entitlements", "verify FILE"],
  },
  edit: {
    share: 15,
    seeds: () => ({ ...seeds.fixtures(/^(libloader|libsymbols|symbols-i386|arm64e-)/), ...seeds.signedFiles() }),
    run(bytes) {
      if (!bytes.equals(product.EditableMachO.from(bytes).toBytes())) throw new Error("an untouched file changed");
      step(() => checkEdit(bytes));
      step(() => checkSigning(bytes));
    },
    commands: () => [
      "edit FILE --add-rpath /a -o FILE.new",
      "sign FILE -o FILE.new",
      "lipo --info FILE",
      "lipo --create FILE -o FILE.new",
    ],
  },
  requirement: {
    share: 80,
    seeds: seeds.requirements,
    run: (bytes) => product.formatRequirement(product.parseRequirement(bytes.toString())),
  },
  der: {
    share: 60,
    seeds: () => ({ der: seeds.derPlist() }),
    run: (bytes) => product.parseDerDictionary(bytes, "DER"),
  },
  labels: {
    share: 150,
    seeds: seeds.labelFiles,
    run: (bytes) =>
      new product.LabelStore(MachOBinary.open(fixture("opener-arm64-stripped")), { home: labelsHome() }).import(
        bytes,
        "labels",
      ),
  },
  plist: { share: 150, seeds: seeds.plists, run: (bytes) => product.parsePlist(bytes) },
  objc: {
    share: 10,
    seeds: () => seeds.fixtures(/^((lib)?shapes-|vectors)/),
    run(bytes) {
      const binary = MachOBinary.from(bytes);
      const { classes, categories, protocols } = product.readObjCMetadata(binary);
      for (const declaration of [...classes, ...categories, ...protocols]) product.objcHeader(declaration);
      exhaust(product.objcFunctionNames(binary));
    },
    commands: () => ["parse FILE --objc"],
  },
  swift: {
    share: 10,
    seeds: () => seeds.fixtures(/^swift-/),
    run(bytes) {
      const binary = MachOBinary.from(bytes);
      product.readSwiftMetadata(binary);
      exhaust(product.swiftFunctionNames(binary));
    },
    commands: () => ["parse FILE --swift"],
  },
  demangle: {
    share: 400,
    seeds: () => seeds.mangledNames("swift"),
    run(bytes) {
      const name = bytes.toString();
      const text = product.demangle(name, { simplified: bytes.length % 2 === 0 });
      if (/undefined|NaN|\[object/.test(text)) throw new Error(`shows a missing part\n${text}`);
    },
  },
  "native-names": {
    share: 400,
    seeds: () => seeds.mangledNames("native"),
    run(bytes) {
      product.demangle(bytes.toString());
      // The reader keeps its memory from name to name.
      if (product.demangle("_Z1fI1AEvT_S0_") !== "f<A>(A, A)") throw new Error("a name harmed the next");
    },
  },
  "long-lists": {
    share: 5,
    seeds: seeds.longLists,
    run: (bytes) => readAll(MachOBinary.from(bytes), "symbols fixups"),
    commands: () => ["parse FILE --symbols --fixups --exports"],
  },
  dwarf: {
    share: 20,
    seeds: () => seeds.fixtures(/^(crasher\.(dwarf|o)|elf-(arm64\.o|x86_64))$/),
    run: (bytes) => readDwarf(open(bytes)),
    commands: (bytes) => ["parse FILE --dwarf", "parse FILE --die 0xc", `symbolicate --image FILE ${codeIn(bytes)}`],
  },
  variables: {
    share: 10,
    seeds: () => seeds.fixtures(/^(crasher\.dwarf|elf-x86_64|variables\.dwarf)$/),
    run: (bytes) => readVariables(open(bytes)),
  },
  expressions: { share: 5, seeds: () => ({ expressions: EXPRESSIONS }), run: evaluateAll },
  go: {
    share: 15,
    seeds: seeds.goPrograms,
    run: (bytes) => readGo(open(bytes)),
    commands: (bytes) => ["parse FILE --go --functions", "disasm FILE --source", `lookup FILE ${codeIn(bytes)}`],
  },
  elf: {
    share: 30,
    seeds: () => seeds.fixtures(/^elf-|\.so$/),
    run(bytes) {
      const binary = ELFBinary.from(bytes);
      readImage(binary);
      readAll(binary, "buildID interpreter globalPointer");
    },
    commands: (bytes) => ["parse FILE --all", `lookup FILE ${codeIn(bytes)}`],
  },
  pe: {
    share: 30,
    seeds: () => seeds.fixtures(/\.dll$/),
    run(bytes) {
      const binary = product.PEBinary.from(bytes);
      readImage(binary);
      readAll(binary, "pdb overlay exportName libraries rebases");
    },
    commands: (bytes) => ["parse FILE --all", `lookup FILE ${codeIn(bytes)}`, "disasm FILE", "xrefs FILE open_link"],
  },
  "code-fields": {
    share: 20,
    seeds: () => seeds.fixtures(/^settings[-.]/),
    run(bytes) {
      const { fields, bytePattern } = product;
      const image = open(bytes);
      const addresses = [
        fields.rva,
        fields.relative(1),
        fields.arm64Page,
        fields.armLiteral(),
        fields.armLiteral("thumb"),
        fields.mipsGot(),
      ];
      for (const address of addresses) {
        const pattern = bytePattern("(?<to> (?<name> ?f))", {
          to: fields.pointerTo(fields.cString, address),
          name: fields.importName(address),
        });
        some(
          () => [...pattern.matches(image)],
          ({ value }) => value.to?.value,
        );
      }
    },
  },
  archive: {
    share: 20,
    seeds: () => seeds.fixtures(/\.a$/),
    run(bytes) {
      const library = StaticLibrary.from(bytes);
      for (const member of library.members) step(() => library.openMember(member).symbols);
    },
    commands: () => ["parse FILE --arch all", "parse FILE --symbols"],
  },
  bitcode: {
    share: 40,
    seeds: () => seeds.fixtures(/^bitcode-/),
    run: (bytes) => product.lipoInfo(bytes),
    commands: () => ["lipo --info FILE"],
  },
  zip: {
    share: 15,
    seeds: seeds.zips,
    run(bytes) {
      for (const entry of product.readZip(product.ByteSource.from(bytes))) step(() => [entry.head(), entry.data()]);
    },
    commands: () => ["parse FILE", "verify FILE"],
  },
  "shared-cache": {
    share: 8,
    seeds: cacheSeeds,
    run: (bytes) => readCache(bytes, (image) => [readMachO(image), disassemble(image)]),
    commands: () => [
      "parse FILE",
      "parse FILE --library seed --all",
      "lookup FILE --symbol _a",
      "xrefs FILE _a",
      "extract FILE --library seed -o FILE.new",
    ],
  },
  "kernel-cache": { share: 15, seeds: kernelSeeds, run: readKernel, commands: () => ["parse FILE"] },
  package: { share: 10, seeds: seeds.packages, run: readPackage, commands: () => ["parse FILE", "verify FILE"] },
  xar: {
    share: 10,
    seeds: () => ({ contents: seeds.signedPackage().contents }),
    run: (xml) => readPackage(seeds.signedPackage().withContents(Buffer.from(xml))),
  },
  identity: { share: 10, seeds: seeds.identities, run: (bytes) => step(() => product.readSigningIdentity(bytes)) },
  crash: {
    share: 60,
    seeds: seeds.crashReports,
    run: (bytes) => product.symbolicateCrashReport(product.parseCrashReport(bytes)),
    commands: () => ["--search", "--image"].map((flag) => `symbolicate FILE ${flag} FIXTURES/crasher.dwarf`),
  },
  remote: { share: 5, seeds: remoteSeeds, lines: ODD_ANSWERS, run: remoteSession },
};
