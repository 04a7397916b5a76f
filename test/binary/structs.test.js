import { execFileSync } from "node:child_process";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { MachOBinary } from "../../src/macho/binary.js";
import { fields, struct } from "../../src/binary/public.js";
import { chain, chainedFixups } from "../support/builders/fixup-chains.js";
import { imageWithData, PAGE } from "../support/builders/linked-macho.js";
import { fixture, ROOT, SAMPLE } from "../support/paths.js";

const { aligned, array, cString, enumeration, f32, f64, fixedString, i16, optional, pointer, pointerTo } = fields;
const { u8, u16, u32, u64, word } = fields;

const Point = struct({ x: i16, y: i16 });
const Shape = struct({
  kind: enumeration(u8, { line: 1, polygon: 2 }),
  count: u8,
  points: array(Point, "count"),
  area: optional(f32, ({ kind }) => kind === "polygon"),
  label: cString,
  id: aligned(4, word),
});

describe("a struct", () => {
  const shape = { kind: "polygon", count: 1, points: [{ x: 1, y: -2 }], area: 1.5, label: "é", id: 7n };

  it.each([
    [undefined, "0201 0100feff 0000c03f c3a900 000000 0700000000000000"],
    [{ littleEndian: false, is64Bit: false }, "0201 0001fffe 3fc00000 c3a900 000000 00000007"],
  ])("reads and writes the same bytes, in layout %j", (layout, digits) => {
    const bytes = Buffer.from(digits.replaceAll(" ", ""), "hex");
    expect(Shape.read(bytes, layout)).toEqual(shape);
    expect(Shape.write(shape, layout)).toEqual(bytes);
  });

  it("reads back whatever it writes", () => {
    const Record = struct({ size: u8, items: array(u64, "size"), name: fixedString(8), ratio: f64 });
    const items = fc.array(fc.bigInt(0n, 2n ** 64n - 1n));
    const property = fc.property(items, fc.string({ maxLength: 8 }), fc.double(), (items, name, ratio) => {
      const value = { size: items.length, items, name, ratio };
      expect(Record.read(Record.write(value))).toEqual(value);
    });
    fc.assert(property, { seed: 1 });
  });

  it.each([
    [{ points: [{ x: 40000, y: 0 }] }, "points: x: 40000 does not fit a 16-bit field."],
    [{ count: 2 }, "points: a field has length 1, but its struct declares 2."],
    [{ kind: "circle" }, 'kind: "circle" is not one of line, polygon.'],
    [{ label: undefined }, "label: no value is given."],
  ])("names the field that cannot be written: %j", (change, message) => {
    expect(() => Shape.write({ ...shape, ...change })).toThrow(
      expect.objectContaining({ code: "INVALID_ARGUMENT", message }),
    );
  });

  it("refuses a count that the bytes cannot hold", () => {
    const List = struct({ count: u32, items: array(u16, "count") });
    expect(() => List.read(Buffer.from("ffffffff", "hex"))).toThrow(expect.objectContaining({ code: "DAMAGED_FILE" }));
  });
});

describe("pointer fields", () => {
  it("follow signed pointers, and name an import that they cannot follow", () => {
    const binary = MachOBinary.open(fixture("arm64e-executable"));
    const Handlers = struct({
      first: pointer,
      main: pointerTo(u32),
      self: word,
      text: pointerTo(cString),
      last: pointerTo(u8),
    });
    const { first, main, text, last } = Handlers.readAt(binary, binary.symbol("_handlers").address);
    expect(first.auth).toEqual({ key: "IA", diversity: 0x1234, addressDiversity: true });
    expect([main.address, main.value, text.value]).toEqual([binary.entryPoint, 0xd503237f, "hello from arm64e"]);
    expect([last.address, last.symbol]).toEqual([undefined, "_strlen"]);
    expect(() => last.value).toThrow(/"_strlen", which is in another image/);
  });

  it("walk a ring, past a tag, with a length that comes after the pointer", () => {
    const data = chain(4, [
      [0, "64_rebase", { target: PAGE + 32, high8: 0x80 }],
      [8, "64_rebase", { target: PAGE + 16 }],
      [32, "64_rebase", { target: PAGE }],
    ]);
    data.set([2, 9], 16);
    const tables = { chainedFixups: chainedFixups({ format: 6, segments: [null, { offset: PAGE, starts: [0] }] }) };
    const binary = MachOBinary.from(imageWithData(data, { tables }));
    const Node = struct({ next: pointerTo(() => Node), items: pointerTo(array(u8, "count")), count: u8 });
    const first = Node.readAt(binary, 0x1_0000_4000n);
    expect(first.next.value.items).toBeNull();
    expect(first.next.value.next.value.items.value).toEqual([2, 9]);
    expect(() => Node.readAt(binary, 8n)).toThrow(expect.objectContaining({ code: "ADDRESS_NOT_FOUND" }));
  });

  it("are written as addresses, and cannot be followed without an image", () => {
    const Pair = struct({ some: pointerTo(u8), none: pointerTo(u8) });
    const pair = Pair.read(Pair.write({ some: { address: 0x1000n }, none: null }));
    expect([pair.some.address, pair.none]).toEqual([0x1000n, null]);
    expect(() => pair.some.value).toThrow(/Use readAt/);
  });
});

it.each([[[]], [[SAMPLE, "x86_64"]]])("the example pulls the configuration out of the sample (%#)", (args) => {
  const env = { ...process.env, FORCE_COLOR: "0" };
  const text = execFileSync(process.execPath, [join(ROOT, "examples", "read-config.js"), ...args], {
    encoding: "utf8",
    env,
  });
  expect(text.replace(/\s+/g, " ")).toBe(
    "{ version: 2, mode: 'verbose', name: 'machscope', ports: [ 80, 443, 8080 ] } ",
  );
});
