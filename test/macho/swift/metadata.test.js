// The fixtures are built from test/fixtures/src/swift-metadata.S, whose labels give the expected addresses.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { MachOBinary } from "../../../src/macho/binary.js";
import { swiftFunctionNames } from "../../../src/macho/swift/function-names.js";
import { readSwiftMetadata } from "../../../src/macho/swift/metadata.js";
import { jsonOutput, machscope, output } from "../../support/cli.js";
import { fixture, SAMPLE } from "../../support/paths.js";
import { scratchFile, scratchFolder } from "../../support/scratch.js";
import { compile, link } from "../../support/toolchain.js";
import { needTools, runTool } from "../../support/tools.js";

const DYLIB = fixture("swift-chains.dylib");
const typeNamed = ({ types }, name) => types.find((type) => type.name === name);

describe.each(["swift-chains.dylib", "swift-opcodes-32.dylib", "swift-metadata.o"])("%s", (file) => {
  const binary = MachOBinary.open(fixture(file));
  const metadata = readSwiftMetadata(binary);
  const at = (label) => binary.symbol(label).address;
  const type = (name) => typeNamed(metadata, name);

  test("types, with their kinds and nesting", () => {
    expect(metadata.types.map(({ kind, name, address, parent }) => [kind, name, address, parent])).toEqual([
      ["struct", "App.Item", at("item"), undefined],
      ["enum", "App.Tree", at("tree"), undefined],
      ["struct", "App.Tree.Inner", at("inner"), at("tree")],
      ["struct", "App.Secret", at("secret"), undefined],
      ["enum", "Foundation.Date.Style", at("style"), undefined],
      ["class", "App.Base", at("base"), undefined],
      ["class", "App.Sub", at("sub"), undefined],
      ["actor", "App.Worker", at("worker"), undefined],
      ["struct", "App.Handle", at("handle"), undefined],
      ["enum", "__C.UIState", at("state"), undefined],
    ]);
    expect(type("Foundation.Date.Style")).toMatchObject({ module: "App", shortName: "Style" });
    expect(binary.warnings).toEqual([]);
  });

  test("symbolic references: direct, through a bind or a rebase, and with NULs in their offsets", () => {
    if (!file.endsWith(".o")) expect([...binary.read(at("dates") + 6n, 4)]).toContain(0);
    expect(
      type("App.Item")
        .fields.slice(0, 5)
        .map(({ name, type, isMutable }) => [name, type, isMutable]),
    ).toEqual([
      ["count", "Swift.Int", true],
      ["dates", "[Swift.String : Foundation.Date]?", false],
      ["state", "__C.UIState", false],
      ["shape", "any App.Shape<Self.Unit == Swift.Int>", false],
      ["action", `<computed by 0x${at("_build_type").toString(16)}>`, false],
    ]);
    expect(type("App.Base").fields).toEqual([{ name: "owner", type: "App.Item?", isMutable: true, ownership: "weak" }]);
    expect(type("App.Tree").cases).toEqual([
      { name: "leaf", type: "A", hasPayload: true, isIndirect: false },
      { name: "node", type: "(left: App.Tree<A>, right: App.Tree<A>)", hasPayload: true, isIndirect: true },
      { name: "empty", type: undefined, hasPayload: false, isIndirect: false },
    ]);
  });

  test("generics, with Swift 6's packs, values, same-shape and inverted requirements", () => {
    const generics = (name) => [type(name).genericParameters, type(name).requirements];
    expect(generics("App.Tree")).toEqual([["A"], ["A: Swift.Hashable"]]);
    expect(generics("App.Tree.Inner")).toEqual([["A1"], ["A1 == A.Element"]]);
    expect(generics("App.Secret")).toEqual([["A"], ["A: AnyObject", "A: __C.NSCopying"]]);
    expect(generics("App.Sub")).toEqual([
      ["each A", "each B", "C", "let D"],
      ["A.shape == B.shape", "C: ~Swift.Copyable", "C: ~Swift.Escapable"],
    ]);
  });

  test("superclasses, vtables and overrides", () => {
    expect(type("App.Base")).toMatchObject({
      superclass: "__C.NSObject",
      methods: [
        { kind: "init", address: at("_base_init"), isStatic: false },
        { kind: "method", address: at("_base_run"), isAsync: false },
        { kind: "method", address: at("_base_load"), isAsync: true },
        { kind: "getter", address: undefined, isDynamic: true },
      ],
    });
    expect(type("App.Sub")).toMatchObject({
      superclass: "App.Base",
      overrides: [{ address: at("_sub_run") }, { method: "App.Base.method#2", address: undefined }],
    });
  });

  test("protocols and conformances", () => {
    expect(metadata.protocols).toMatchObject([
      {
        name: "App.Shape",
        isClassBound: true,
        requirements: ["Self: Swift.Equatable"],
        associatedTypes: ["Unit"],
        methods: [
          { kind: "getter", index: 1 },
          { kind: "method", isStatic: true, address: at("_shape_default") },
        ],
      },
    ]);
    expect(metadata.conformances).toMatchObject([
      {
        type: "App.Item",
        protocol: "App.Shape",
        witnesses: [{ address: at("_item_area") }, { address: at("_item_draw") }],
      },
      {
        type: "App.Tree",
        protocol: "Swift.Equatable",
        requirements: ["A: Swift.Equatable"],
        globalActor: "Swift.MainActor",
        witnesses: [
          { requirement: "static Swift.Equatable.== infix(A, A) -> Swift.Bool", address: at("_item_equals") },
        ],
      },
      { type: "__C.NSObject", protocol: "Swift.Hashable", isRetroactive: true },
    ]);
  });

  test("the other sections", () => {
    expect(metadata).toMatchObject({
      associatedTypes: [
        { type: "App.Item", protocol: "App.Shape", aliases: [{ name: "Unit", type: "[Swift.String]" }] },
      ],
      builtins: [
        { type: "__C.UIState", size: 4, alignment: 4, stride: 8, extraInhabitants: 254, isBitwiseTakable: true },
      ],
      captures: [{ types: ["Swift.Int", "[A]"], metadataSources: [{ type: "A", source: "B0" }], bindingCount: 1 }],
      dynamicReplacements: [
        { kind: "function", original: "Kit.start() -> ()", address: at("_new_run") },
        { kind: "opaqueType", address: at("hidden") },
      ],
      accessibleFunctions: [{ type: "() async throws -> ()", address: at("_greet"), isDistributed: true }],
      entryPoint: at("_main"),
    });
  });
});

const intact = MachOBinary.open(DYLIB);
const offsetOf = (label) => intact.offsetOfAddress(intact.symbol(label).address);

test("an exported getter gives the type of a field that has only code", () => {
  expect(typeNamed(readSwiftMetadata(intact), "App.Item").fields[5].type).toBe("@Sendable () -> ()");
});

test("functions get names", () => {
  const names = [...swiftFunctionNames(intact)].map(({ address, name }) => [intact.symbolAt(address).name, name]);
  expect(Object.fromEntries(names)).toEqual({
    _item_accessor: "type metadata accessor for App.Item",
    _base_accessor: "type metadata accessor for App.Base",
    _base_init: "App.Base.init#0",
    _base_run: "App.Base.run(times: Swift.Int) -> ()",
    _base_load: "App.Base.method#2",
    _sub_instantiate: "type metadata instantiation function for App.Sub",
    _sub_complete: "type metadata completion function for App.Sub",
    _sub_run: "override of App.Base.run(times: Swift.Int) -> () in App.Sub",
    _shape_default: "default implementation of static App.Shape.method#2",
    _item_area: "protocol witness for App.Shape.getter#1 in conformance App.Item : App.Shape",
    _item_draw: "protocol witness for static App.Shape.method#2 in conformance App.Item : App.Shape",
    _item_equals:
      "protocol witness for static Swift.Equatable.== infix(A, A) -> Swift.Bool in conformance App.Tree : Swift.Equatable",
    _item_instantiate: "instantiation function for generic protocol witness table for App.Tree : Swift.Equatable",
    _greet: "accessor for distributed thunk App.Worker.greet() async throws -> ()",
    _new_run: "dynamic replacement for Kit.start() -> ()",
  });
  expect([...swiftFunctionNames(MachOBinary.open(SAMPLE))]).toEqual([]);
});

test("stripping changes nothing", (context) => {
  needTools(context, "llvm-strip");
  const path = join(scratchFolder(), "stripped");
  runTool("llvm-strip", [DYLIB, "-o", path]);
  const stripped = MachOBinary.open(path);
  expect(stripped.symbol("item")).toBeUndefined();
  expect(readSwiftMetadata(stripped)).toEqual(readSwiftMetadata(intact));
});

/** The fixture with a word changed at each label and offset. A string is the label that the word is to lead to. */
function patched(...changes) {
  const bytes = readFileSync(DYLIB);
  for (const [label, distance, value] of changes) {
    const offset = offsetOf(label) + distance;
    bytes.writeInt32LE(typeof value === "string" ? offsetOf(value) - offset : value, offset);
  }
  return bytes;
}

describe("damage stays local", () => {
  function read(...changes) {
    const binary = MachOBinary.from(patched(...changes));
    const metadata = readSwiftMetadata(binary);
    return { ...metadata, warnings: binary.warnings.map(({ message }) => message) };
  }

  test.for([
    ["a list entry that leaves the file", ["type_list2", 0, 1 << 30], /descriptor at 0x\w+ is outside the file/, 9],
    ["a descriptor of an unknown kind", ["handle", 0, 0x5b], /has kind 27/, 9],
    ["a requirement of an unknown kind", ["tree_requirement", 0, 9], /unknown kind 9/, 10],
    ["a count of fields", ["item_field_count", 0, 1 << 30], /field descriptor claims 1073741824 entries/, 10],
    ["a count of methods", ["base_method_count", 0, -1], /claims 4294967295 entries/, 10],
    ["a count of captures", ["captures", 0, 99], /section __swift5_capture claims 99 entries/, 10],
    ["a conformance's protocol", ["item_shape", 0, "item"], /is not a protocol's/, 10],
    ["a type that is its own parent", ["handle", 4, "handle"], /is its own parent/, 10],
    ["two types that are each other's parents", ["tree", 4, "inner"], /is its own parent/, 10],
    ["an opaque type that hides itself", ["hidden", 20, "some_shape"], /refers to itself/, 10],
  ])("%s", ([, change, warning, typeCount]) => {
    const { types, conformances, warnings } = read(change);
    expect(warnings).toEqual([expect.stringMatching(warning)]);
    expect(types).toHaveLength(typeCount);
    expect(conformances.at(-1).protocol).toBe("Swift.Hashable");
  });

  test("one field's type cannot be read", () => {
    const metadata = read(["count_record", 4, "app_name"]);
    expect(metadata.warnings).toEqual([expect.stringMatching(/cannot be read: "App"/)]);
    expect(metadata.types[0].fields.slice(0, 3).map(({ type }) => type)).toEqual([
      undefined,
      "[Swift.String : Foundation.Date]?",
      "__C.UIState",
    ]);
  });

  test("a class that is its own superclass", () => {
    expect(typeNamed(read(["base_superclass", 0, "base_type"]), "App.Base").superclass).toBe("App.Base");
  });

  /** The warnings for a list of 20,000 structs, given the parent of each and the field descriptor that all share. */
  function warningsOfMany(parent, fieldCount) {
    const source = `
      .section __TEXT,__const
      name: .asciz "Si"
      .p2align 2
      fields: .long 0, 0, 12 << 16, ${fieldCount}
      .rept ${fieldCount}
        .long 0, name - ., 0
      .endr
      module: .long 0, 0, name - ., 0, 0, 0, 0
      .rept 20000
        .long 0x51 %% .long ${parent} %% .long name - . %% .long 0 %% .long fields - . %% .long 0, 0
      .endr
      .section __TEXT,__swift5_types
      .p2align 2
      list: .set index, 0
      .rept 20000
        .set index, index + 1
        .long module - . + 28 * index
      .endr`;
    const binary = MachOBinary.open(link([compile(scratchFile("many.s", source))], { flags: ["-dylib"] }));
    expect(readSwiftMetadata(binary).types.length).toBeGreaterThan(0);
    return binary.warnings.map(({ message }) => message).join("\n");
  }

  test("nesting, and the work of shared lists, are bounded", (context) => {
    needTools(context, "clang", "ld64.lld");
    expect(warningsOfMany("-32", 0)).toMatch(/nested more than 64 deep/);
    expect(warningsOfMany("module - .", 5000)).toMatch(/far more than a file of this size can hold/);
  });
});

describe("parse --swift", () => {
  test("prints declarations", () => {
    const text = output(["parse", DYLIB, "--swift"]).replace(/ {2}\/\/ 0x\w+/g, "");
    expect(text).toContain(`
  enum App.Tree<A> where A: Swift.Hashable {
    case leaf(A)
    indirect case node(left: App.Tree<A>, right: App.Tree<A>)
    case empty
    struct Inner<A1> where A1 == A.Element
  }
`);
    expect(text).toContain(`
  class App.Base: __C.NSObject {
    weak var owner: App.Item?
    init#0
    func run(times: Swift.Int) -> ()
    method#2 async
    dynamic getter#3
  }
`);
    expect(text).toContain("\n  protocol App.Shape: AnyObject, Swift.Equatable {\n    associatedtype Unit\n");
    expect(text).toContain("\n  extension __C.NSObject: @retroactive Swift.Hashable\n");
    expect(text.match(/^Swift [a-z ]*[a-z]/gm)).toHaveLength(9);
  });

  test("gives JSON, as far as --limit", () => {
    const { swift } = jsonOutput(["parse", DYLIB, "--swift", "--limit", "1"]);
    const address = `0x${intact.symbol("item").address.toString(16)}`;
    expect(swift.types).toMatchObject([{ name: "App.Item", kind: "struct", address }]);
    expect(Object.keys(swift)).toEqual(Object.keys(readSwiftMetadata(intact)));
  });

  test("escapes names, and goes on after damage", () => {
    const path = scratchFile("damaged", patched(["item_name", 0, 0x4a325b1b], ["tree", 4, "inner"]));
    const { stdout, stderr, status } = machscope(["parse", path, "--swift"]);
    expect(stdout).toContain("struct App.\\x1b[2J {");
    expect(stdout).toContain("struct <unknown>.Inner");
    expect([status, stderr]).toEqual([4, expect.stringContaining("is its own parent")]);
  });
});
