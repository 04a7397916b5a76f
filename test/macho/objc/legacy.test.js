import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { MachOBinary, objcFunctionNames, objcHeader, readObjCMetadata } from "../../../src/index.js";
import { name16, pack, rawMachO } from "../../support/builders/raw-macho.js";
import { judgeLegacy, ourLegacy } from "../../support/judges/legacy-objc-judge.js";
import { fixture } from "../../support/paths.js";
import { scratchFile } from "../../support/scratch.js";
import { needTools } from "../../support/tools.js";

const LIBRARY = fixture("libshapes-i386.dylib");
const source = (declaration) => objcHeader(declaration).map(({ text }) => text);

/** No compiler here targets PowerPC, so this is the i386 library with each word of its metadata swapped. */
function powerPC() {
  const binary = MachOBinary.open(LIBRARY);
  const bytes = readFileSync(LIBRARY);
  const segments = binary.segments.filter(({ name }) => name !== "__LINKEDIT");
  for (const { name, fileOffset, fileSize } of segments)
    if (name !== "__TEXT") bytes.subarray(fileOffset, fileOffset + fileSize).swap32();
  // A module's counts of classes and of categories have 16 bits each.
  const counts = binary.section("__symbols").fileOffset + 8;
  bytes.set([0, 2, 0, 1], counts);
  const commands = segments.map(({ name, vmAddress, vmSize, fileOffset, fileSize }) => {
    const sections = binary.allSections.filter(({ segmentName }) => segmentName === name);
    const headers = sections.flatMap((it) => [
      name16(it.name),
      name16(name),
      Number(it.address),
      it.size,
      it.fileOffset,
      0,
      0,
      0,
      it.isCode ? 0x80000400 : 0,
      0,
      0,
    ]);
    return [
      1,
      name16(name),
      Number(vmAddress),
      vmSize,
      fileOffset,
      fileSize,
      7,
      7,
      sections.length,
      0,
      pack(headers, false),
    ];
  });
  bytes.set(rawMachO(commands, { cpuType: 18, fileType: 8, littleEndian: false }));
  return scratchFile("shapes-ppc", bytes);
}

const FILES = [
  ["an i386 library", "i386", () => LIBRARY],
  ["an i386 object", "i386", () => fixture("shapes-i386.o")],
  ["a PowerPC bundle", "ppc", powerPC],
];

test.for(FILES)("%s has otool's classes, categories, ivars and methods", ([, arch, path], context) => {
  needTools(context, "apple-otool");
  const binary = MachOBinary.open(path());
  const judged = judgeLegacy(binary.path, arch);
  expect(judged).toContain("Circle : Shape 44");
  expect([ourLegacy(readObjCMetadata(binary)), binary.warnings]).toEqual([judged, []]);
});

// otool does not show these, so they are as shapes.m declares them.
test.for(FILES)("%s has the source's properties, optional methods and references", ([, , path]) => {
  const { classes, protocols, selectorReferences, classReferences, cfStrings } = readObjCMetadata(
    MachOBinary.open(path()),
  );
  expect(source(classes[0]).filter((line) => line.startsWith("@property"))).toEqual([
    "@property (class, readonly) int count;",
    "@property (nonatomic, getter=isHidden) BOOL hidden;",
    "@property (nonatomic, readonly, copy) NSString *name;",
  ]);
  expect(source(protocols.find(({ name }) => name === "Drawable"))).toEqual([
    "@protocol Drawable <Named>",
    "- (void)drawAt:(struct Point)arg1 then:(void (^)(NSString *, BOOL))arg2;",
    "@optional",
    "+ (unsigned int)layer;",
    "@end",
  ]);
  expect(classes[0].ivars.map(({ size }) => size)).toEqual([16, 4, 8, 8, 4]);
  expect([...selectorReferences, ...classReferences].map(({ name }) => name)).toEqual(["init", "new", "Shape"]);
  expect(cfStrings[0].value).toBe("circle");
});

test("its methods name functions, as their symbols do", () => {
  const binary = MachOBinary.open(LIBRARY);
  const rows = (list) => Array.from(list, ({ name, address }) => `${name} ${address}`).sort();
  expect(rows(objcFunctionNames(binary))).toEqual(rows(binary.symbols.filter(({ name }) => /^[-+]\[/.test(name))));
});

function changed(section, offset, value) {
  const bytes = readFileSync(LIBRARY);
  bytes.writeUInt32LE(value, MachOBinary.from(bytes).section(section).fileOffset + offset);
  const binary = MachOBinary.from(bytes);
  return { ...readObjCMetadata(binary), warnings: binary.warnings };
}

test("the records of an older module end sooner", () => {
  const { classes, warnings } = changed("__module_info", 0, 5);
  expect([classes[0].protocols, classes[0].properties, warnings]).toEqual([["Drawable"], [], []]);
});

test("a damaged list is a warning, and the rest is read", () => {
  const { classes, warnings } = changed("__inst_meth", 4, 2 ** 30);
  expect(classes.map(({ instanceMethods }) => instanceMethods.length)).toEqual([0, 1]);
  expect(warnings).toMatchObject([{ code: "DAMAGED_FILE", structure: "Objective-C method list" }]);
});
