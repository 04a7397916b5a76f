// The expected values are those in the fixture's source.
import { describe, expect, test } from "vitest";
import { smallString } from "../../../src/disasm/analysis/flow/small-strings.js";
import { Disassembler, MachOBinary } from "../../../src/index.js";
import { machscope, output } from "../../support/cli.js";
import { FORMATTED, listingOf } from "../../support/listing.js";
import { OPENER_ARCHES, strippedOpener } from "../../support/opener.js";
import { scratchFile } from "../../support/scratch.js";
import { compile, link } from "../../support/toolchain.js";
import { needTools } from "../../support/tools.js";

describe.for(OPENER_ARCHES)("in a stripped %s program", (arch) => {
  const { path, addressOf, code, notes, disassembler } = strippedOpener(arch);
  const first = arch === "arm64" ? "x0" : "rdi";

  test("a message shows its receiver and its arguments", () => {
    expect(notes("_set_image").filter((note) => note.includes("["))).toEqual([
      "_objc_msgSend [NSWorkspace sharedWorkspace]",
      `_objc_msgSend [${first} setImage:@"icon" forPath:@"/tmp"]`,
    ]);
  });

  test("a call to the C library shows its arguments, and its annotation is the callee alone", () => {
    const call = code("_read_hosts").find(({ category }) => category === "call");
    expect(call).toMatchObject({ annotation: "_open", call: '_open("/etc/hosts", 0, …)' });
  });

  test("small strings are read", () => {
    expect(notes("_small_strings")).toEqual(
      ["fileName", "héllo wörld"].flatMap((text) => [`"${text}"`, `_take_string (${first}="${text}")`]),
    );
  });

  test("a string with no NUL ends at its length", () => {
    expect(notes("_counted_strings").filter((note) => note[0] === '"')).toEqual([
      '"first of two"',
      '"second of the two"',
    ]);
  });

  test("a reference to a mangled name gives the type", () => {
    expect(notes("_swift_type")[0]).toBe("demangling cache variable for type metadata for [Swift.String]");
  });

  test("an ivar goes by its name", () => {
    expect(notes("-[Opener countBy:]")).toEqual(["self->_count", "self->_count"]);
    expect(notes("-[Opener lastImage]")).toEqual(["self->_lastImage"]);
  });

  test("each case of a switch leads to its own code", () => {
    const instructions = code("_choose");
    const textAfter = (start) =>
      instructions.find(({ address, annotation }) => address >= start && annotation).annotation;
    const { cases } = instructions.find((instruction) => instruction.cases);
    expect(cases.map(textAfter).join("")).toBe('"zero""one""two""three""four""five""six""seven""eight""nine"');
  });

  test("--function takes any address in the function", () => {
    const start = addressOf("_read_hosts");
    const inside = `0x${(start + 8n).toString(16)}`;
    expect(output(["disasm", path, "-f", inside])).toBe(output(["disasm", path, "-f", `sub_${start.toString(16)}`]));
    expect(machscope(["disasm", path, "-f", "0x10"])).toMatchObject({
      stderr: expect.stringContaining("no function holds"),
    });
  });

  test("an address may be a number, and includes the slide", () => {
    const slid = strippedOpener(arch, { slide: 0x4000n }).disassembler;
    const start = addressOf("_prepare");
    expect(disassembler.functionAt(Number(start) + 4).address).toBe(start);
    expect(slid.findFunction(`0x${(start + 0x4004n).toString(16)}`).address).toBe(start + 0x4000n);
    expect(() => disassembler.functionAt(2 ** 60)).toThrow("too large");
  });

  test.for([{}, { syntax: "intel", showBytes: true }])(
    "the engine lists it as format does, with options %#",
    (options) => {
      const text = MachOBinary.open(path).section("__text");
      const listed = (more) => listingOf(strippedOpener(arch, { ...options, ...more }).disassembler, text);
      expect(listed()).toBe(listed(FORMATTED));
    },
  );
});

test.for([
  ["a length that the text does not have", 0x6261n, 0xe3n << 56n],
  ["bytes after its end", 0x636261n, 0xe2n << 56n],
  ["the ASCII tag on other text", 0xa9c3n, 0xe2n << 56n],
  ["bytes that are no UTF-8", 0xffffn, 0xa2n << 56n],
])("two constants with %s are no small string", ([, low, high]) => {
  expect(smallString(low, high)).toBeUndefined();
});

test("a constant that another is made from is not taken for half of a string", (context) => {
  needTools(context, "clang", "ld64.lld");
  // "key" plus 0x8f6 is "any". The second sum is not followed.
  const body = (sum) => `mov w8, #0x656b\nmovk w8, #0x79, lsl #16\n${sum}\nmov x1, #0xe300000000000000\nret\n`;
  const text = `_main:\n${body("add x0, x8, #0x8f6")}_other:\n${body("eor x0, x8, #0x2")}`;
  const source = scratchFile("sum.s", `.globl _main\n${text}.section __TEXT,__swift5_typeref\n.byte 0`);
  const instructions = new Disassembler(MachOBinary.open(link([compile(source)]))).disassembleSection();
  expect(instructions.flatMap(({ annotation }) => annotation ?? [])).toEqual(['"any"']);
});

test.for([
  ["made by orr", "orr x1, xzr, #0x6\nret"],
  ["stored with the word after it", "str x0, [x9]\nmov x3, #6\nstp x3, xzr, [x9, #8]\nret"],
])("as in Go, a string's length may be %s", ([, uses], context) => {
  needTools(context, "clang", "ld64.lld");
  const code = `_main: adrp x0, _texts@PAGE\nadd x0, x0, _texts@PAGEOFF\n${uses}`;
  const source = scratchFile("length.s", `.globl _main\n${code}\n.const\n_texts: .ascii "lengthy/rustc/"`);
  const disassembler = new Disassembler(MachOBinary.open(link([compile(source)])));
  expect(disassembler.disassembleSection().flatMap(({ annotation }) => annotation ?? [])).toEqual(['"length"']);
});
