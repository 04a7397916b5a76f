import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { Disassembler, MachOBinary, objcFunctionNames, objcHeader, readObjCMetadata } from "../../../src/index.js";
import { decodeTypes } from "../../../src/macho/objc/types.js";
import { jsonOutput, machscope, output } from "../../support/cli.js";
import { fixture } from "../../support/paths.js";

const OPCODES = fixture("libshapes-opcodes.dylib");
const STRIPPED = fixture("libshapes-stripped.dylib");
const source = (declaration) => objcHeader(declaration).map(({ text }) => text);

const OTHERS = [
  "libshapes-arm64e-chains.dylib",
  "libshapes-arm64e-threaded.dylib",
  "shapes-arm64e.o",
  "shapes-armv7k.o",
];

describe.for([OPCODES, STRIPPED, ...OTHERS.map(fixture)])("the declarations of shapes.m, file %#", (path) => {
  const binary = MachOBinary.open(path);
  const metadata = readObjCMetadata(binary);

  test("classes", () => {
    const [shape, circle] = metadata.classes;
    expect(source(shape).sort()).toEqual(
      [
        "@interface Shape : NSObject <Drawable> {",
        "    struct Point _origin;",
        "    unsigned int _filled:1;",
        "    char *_tags[2];",
        "    struct { int count; NSString *label; } _extra;",
        "    void (*_callback)();",
        "    BOOL _hidden;",
        "}",
        "@property (class, readonly) int count;",
        "@property (nonatomic, getter=isHidden) BOOL hidden;",
        "@property (nonatomic, readonly, copy) NSString *name;",
        "+ (void)load;",
        "+ (int)count;",
        "- (id)init;",
        "- (void)drawAt:(struct Point)arg1 then:(id /* block */)arg2;",
        "- (BOOL)isHidden;",
        "- (void)setHidden:(BOOL)arg1;",
        "@end",
      ].sort(),
    );
    expect(shape.ivars.slice(0, 2)).toMatchObject([{ offset: 8, size: 16 }, { offset: 24 }]);
    expect([shape, circle]).toMatchObject([
      { isNonLazy: true },
      { name: "Circle", superclass: "Shape", isNonLazy: false },
    ]);
    expect(binary.warnings).toEqual([]);
  });

  test("a category on an imported class", () => {
    expect(metadata.categories.map(source)).toEqual([["@interface NSObject (Shapes)", "- (id)asShape;", "@end"]]);
  });

  test("protocols", () => {
    expect(source(metadata.protocols.find(({ name }) => name === "Drawable"))).toEqual([
      "@protocol Drawable <Named>",
      "- (void)drawAt:(struct Point)arg1 then:(void (^)(NSString *, BOOL))arg2;",
      "@optional",
      "+ (unsigned int)layer;",
      "@end",
    ]);
  });

  test("references and constants", () => {
    const names = (list) => list.map(({ name }) => name);
    expect(names(metadata.selectorReferences)).toEqual(expect.arrayContaining(["init", "new"]));
    expect([metadata.classReferences, metadata.superReferences, metadata.protocolReferences].map(names)).toEqual([
      ["Shape"],
      ["Shape"],
      ["Named"],
    ]);
    expect(metadata.cfStrings.map(({ value }) => value)).toEqual(["circle", "円 ⚪"]);
    expect(metadata.numbers.map(({ value }) => value)).toEqual(["-5", "0.1", "0.25"]);
    expect(metadata.imageInfo.flagNames).toEqual(["hasCategoryClassProperties"]);
  });
});

test("every method symbol but the direct one is found at its address", () => {
  const binary = MachOBinary.open(OPCODES);
  const symbols = binary.symbols.filter(({ name }) => /^[-+]\[/.test(name) && name !== "-[Shape secret]");
  const sorted = (list) => list.map(({ address, name }) => `${address} ${name}`).sort();
  expect(sorted([...objcFunctionNames(binary)])).toEqual(sorted(symbols));
  expect(readObjCMetadata(binary).classes[0].superclassLibrary).toBe("/usr/lib/libobjc.A.dylib");
});

test("a stripped file's methods are functions", () => {
  const binary = MachOBinary.open(STRIPPED);
  const disassembler = new Disassembler(binary);
  expect(binary.symbol("-[Circle describe]")).toBeUndefined();
  expect(output(["disasm", STRIPPED, "-f", "-[Circle describe]"])).toMatch(/^-\[Circle describe\]:\n[^]*; @"circle"/);
  expect(disassembler.findFunction("-[NSObject asShape]").name).toBe("-[NSObject(Shapes) asShape]");
  expect(disassembler.referencesTo("circle")).toMatchObject([{ function: { name: "-[Circle describe]" } }]);
});

describe("in a changed file", () => {
  /** The opcode fixture stores its pointers as they are. */
  function changed(change) {
    const bytes = readFileSync(OPCODES);
    const binary = MachOBinary.from(bytes);
    const offset = (symbol) => binary.offsetOfAddress(binary.symbol(symbol).address);
    change(bytes, offset, binary);
    const result = MachOBinary.from(bytes);
    return { ...readObjCMetadata(result), warnings: result.warnings };
  }

  test("the low bits of the data pointer mark a Swift class", () => {
    const { classes } = changed((bytes, offset) => (bytes[offset("_OBJC_CLASS_$_Circle") + 32] |= 2));
    expect(classes).toMatchObject([{ isSwift: false }, { name: "Circle", isSwift: true }]);
  });

  test("a Swift class name is demangled", () => {
    const { classes } = changed((bytes, offset, binary) => {
      const name = bytes.indexOf("drawAt:then:");
      bytes.write("_TtC1A4Ring\0", name);
      bytes.writeBigUInt64LE(binary.addressOfOffset(name), offset("__OBJC_CLASS_RO_$_Circle") + 24);
    });
    expect(source(classes[1])[0]).toBe("@interface A.Ring : Shape");
  });

  test("a class may be its own superclass", () => {
    const { classes } = changed((bytes, offset, binary) => {
      bytes.writeBigUInt64LE(binary.symbol("_OBJC_CLASS_$_Circle").address, offset("_OBJC_CLASS_$_Circle") + 8);
    });
    expect(classes[1].superclass).toBe("Circle");
  });

  test("a damaged list is a warning, and the dump goes on", () => {
    const { classes, warnings } = changed((bytes, offset) =>
      bytes.writeUInt32LE(2 ** 31, offset("__OBJC_$_INSTANCE_METHODS_Shape") + 4),
    );
    expect(classes).toMatchObject([
      { instanceMethods: [], classMethods: { length: 2 } },
      { instanceMethods: { length: 1 } },
    ]);
    expect(warnings).toMatchObject([{ code: "DAMAGED_FILE", structure: "Objective-C method list" }]);
  });
});

// Each encoding is what clang's @encode gives for the type.
test.for([
  ["^[4i", undefined],
  ["^[4i]", "int (*x)[4]"],
  ["[2[3f]]", "float x[2][3]"],
  ["r^{Node=^{Node}i}", "const struct Node *x"],
  ["(?=iq)", "union { int field1; long long field2; } x"],
  ['@"NSArray<NSCopying><NSCoding>"', "NSArray<NSCopying, NSCoding> *x"],
  ['{?="a"@"b"@"NSString"}', "struct { id a; NSString *b; } x"],
  ["{pair<int, void (*)()>=i^?}", "struct pair<int, void (*)()> x"],
  ["^".repeat(10_000), undefined],
])("type encoding %#", ([encoding, expected]) => expect(decodeTypes(encoding)[0]?.("x")).toBe(expected));

test("a type with no encoding keeps its place among the others", () => {
  const [body] = readObjCMetadata(MachOBinary.open(fixture("vectors.o"))).classes;
  expect(source(body).map((line) => line.replaceAll("/* unknown */ void", "Vector"))).toEqual([
    "@interface Body {",
    "    Vector *_path;",
    "    struct { Vector *from; int count; } _span;",
    "}",
    "- (void)moveTo:(Vector)arg1 speed:(double)arg2 name:(const char *)arg3;",
    "- (Vector)mix:(Vector)arg1 with:(Vector)arg2 and:(Vector)arg3 by:(float)arg4;",
    "- (void)scale:(int)arg1 last:(Vector)arg2;",
    "- (void)fill:(Vector *)arg1 from:(const Vector *)arg2 count:(int)arg3;",
    "- (void)aim:(Vector)arg1 with:(struct Large)arg2 then:(short)arg3;",
    "- (void)load:(struct Large)arg1 into:(Vector)arg2 then:(short)arg3;",
    "@end",
  ]);
});

test("parse --objc prints headers, and --class narrows them", () => {
  expect(output(["parse", STRIPPED, "--objc"])).toMatch(/@interface Circle : Shape .*\n- \(id\)describe; {2}\/\/ 0x/);
  expect(jsonOutput(["parse", STRIPPED, "--class", "C*e"]).objc).toMatchObject({
    classes: [{ name: "Circle", instanceMethods: [{ name: "describe", address: expect.stringMatching(/^0x/) }] }],
    categories: [],
  });
  expect(machscope(["parse", STRIPPED, "--class", "Circel"])).toMatchObject({
    status: 5,
    stderr: expect.stringContaining('"Circle"'),
  });
});
