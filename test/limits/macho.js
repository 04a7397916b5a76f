// Mach-O files that pass a limit, or that make a few bytes stand for a great many.
import { deflateSync } from "node:zlib";
import { product } from "../../fuzz/product.js";
import { flatTrie, imageWithData, PAGE, program, uleb } from "../support/builders/linked-macho.js";
import { name16, pack, rawMachO } from "../support/builders/raw-macho.js";
import { segment, withData, withSection } from "../support/builders/unusual-macho.js";
import { command, probe } from "./probe.js";
import { MiB, repeated, times } from "./sizes.js";

const { MachOBinary } = product;
const CODE = 0x80000400;
const [NOP, RET] = [pack([0xd503201f]), pack([0xd65f03c0])];

/** `count` symbols at their own addresses, all with one name of `length` bytes. */
function sharedName(count, length) {
  const [rows, strings] = [0x1000 + count * 4, 0x1000 + count * 20];
  const text = segment("__TEXT", 0n, 0, rows, [{ name: "__text", at: 0x1000, size: count * 4, flags: CODE }]);
  return withData(rawMachO([text, [0x2, rows, count, strings, length + 2]]), {
    0x1000: repeated(count, RET),
    [rows]: Buffer.concat(times(count, (index) => pack([1, 0x010f, BigInt(0x1000 + index * 4)]))),
    [strings]: `\0${"a".repeat(length)}\0`,
  });
}

/** `count` sections over the same bytes. */
function sameSection(count, section, contents) {
  const at = 0x100 + count * 80;
  const sections = Array(count).fill({ at, size: contents.length, ...section });
  return withData(rawMachO([segment("__TEXT", 0n, 0, at + contents.length, sections)]), { [at]: contents });
}

function sameSlice(count, slice) {
  const at = 8 + count * 32;
  const rows = times(count, (index) => pack([0x100000c, 100 + index, BigInt(at), BigInt(slice.length), 0, 0], false));
  return pack([0xcafebabf, count, ...rows, slice], false);
}

function bitcode(contents, size = contents.length) {
  const packed = deflateSync(contents, { level: 1 });
  const xar = pack([0x78617221, 0x1c0001, BigInt(packed.length), BigInt(size), 0, packed], false);
  const sections = [{ name: "__bundle", at: 0x100, size: xar.length }];
  return withData(rawMachO([segment("__LLVM", 0n, 0, 0x100 + xar.length, sections)]), { 0x100: xar });
}

function withNote(owner, contents) {
  return withData(rawMachO([[0x31, name16(owner), 0x100n, BigInt(contents.length)]], { fileType: 4 }), {
    0x100: contents,
  });
}

const withCode = (code) => sameSection(1, { name: "__text", flags: CODE }, code);

export const MACH_O = {
  slices: probe(/claims 1025 slices/, () => MachOBinary.from(sameSlice(1025, rawMachO([])))),
  "slices that overlap": probe(/^4 .*overlap/, () =>
    command("parse FILE --arch all --strings", sameSlice(1000, withSection("__cstring", "abc\0".repeat(50_000)))),
  ),
  "load commands": probe(/^0 /, () =>
    command("parse FILE --all", rawMachO(times(20_000, (index) => [0xc, 24, 0, 0, 0, `l${index}`]))),
  ),
  segments: probe(/^0 /, () => {
    const section = [{ name: "__text", at: 0, size: 4, flags: CODE }];
    const file = rawMachO(times(10_000, (index) => segment("__TEXT", BigInt(index * 16), 0, 16, section)));
    return command("parse FILE --all", file);
  }),
  warnings: probe(/^1000$/, () => MachOBinary.from(rawMachO(Array(5000).fill([0xc]))).warnings.length),
  "symbols to sort": probe(/^4 .*more than 33554432 symbols[^]*ret/, () => {
    const count = 2 ** 25 + 1;
    const text = segment("__TEXT", 0n, 0, 0x1000, [{ name: "__text", at: 0x800, size: 4, flags: CODE }]);
    const file = withData(rawMachO([text, [0x2, 0x1000, count, 0, 0]]), { 0x800: RET });
    return command("disasm FILE", file, 0x1000 + count * 16);
  }),
  "symbols that share a name": probe(/LIMIT_EXCEEDED/, () => MachOBinary.from(sharedName(20_000, MiB)).symbols.length),
  ...Object.fromEntries(
    ["parse FILE --symbols", "parse FILE --functions", "disasm FILE --list-functions", "disasm FILE -f b"].map(
      (line) => [
        `${line}, where symbols share a name`,
        probe(/^4 .*spells more than/, () => command(line, sharedName(20_000, 50_000))),
      ],
    ),
  ),
  "strings that sections share": probe(/overlap/, () =>
    command("parse FILE --strings", sameSection(5000, { name: "__cstring" }, repeated(20_000, Buffer.from("abc\0")))),
  ),
  "code that sections share": probe(/^4 .*overlap/, () =>
    command("parse FILE --all", sameSection(5000, { name: "__text", flags: CODE }, repeated(50_000, RET))),
  ),
  "initializers that sections share": probe(/overlap/, () =>
    command(
      "parse FILE --initializers",
      sameSection(5000, { name: "__init_offsets", flags: 0x16 }, repeated(50_000, pack([8]))),
    ),
  ),
  "unwind entries that sections share": probe(/^[04] /, () =>
    command("parse FILE --unwind", sameSection(5000, { name: "__compact_unwind" }, Buffer.alloc(320_000))),
  ),
  "classes that sections share": probe(/^4 /, () =>
    command("parse FILE --objc", sameSection(5000, { name: "__objc_classlist" }, repeated(20_000, pack([8n])))),
  ),
  "types that sections share": probe(/^4 /, () =>
    command("parse FILE --swift", sameSection(5000, { name: "__swift5_types" }, repeated(20_000, pack([4])))),
  ),
  fixups: probe(/more than \d+ fixups/, () => {
    const rebase = repeated(10_000, Buffer.from(program(0x11, 0x21, 0, 0x60, uleb(2000))));
    return command("parse FILE --fixups --limit 1", imageWithData(Buffer.alloc(PAGE), { tables: { rebase } }));
  }),
  "names in an export trie": probe(/spells more than/, () => {
    // Each node is an export, and has one child, whose name is 200 bytes longer.
    const far = (offset) => [0x80 | (offset & 127), 0x80 | ((offset >> 7) & 127), offset >> 14];
    const nodes = times(3000, (index) => Buffer.of(2, 0, 0, 1, ...Buffer.alloc(200, 97), 0, ...far((index + 1) * 208)));
    const binary = MachOBinary.from(
      imageWithData(Buffer.alloc(8), { tables: { exportsTrie: Buffer.concat([...nodes, flatTrie([])]) } }),
    );
    return [binary.exports.length, binary.warnings[0]?.message];
  }),
  "bitcode contents": probe(/more than 32 MiB/, () => command("parse FILE --linker-info", bitcode("<a/>", 33 * MiB))),
  "elements in bitcode contents": probe(/^4 .*1000000 tags/, () =>
    command("parse FILE --linker-info", bitcode(`<xar>${"<a/>".repeat(8e6)}</xar>`)),
  ),
  "text in a core note": probe(/^1048576$/, () => {
    const { notes } = product.readCore(MachOBinary.from(withNote("kern ver str", Buffer.alloc(2 * MiB, 97))));
    return notes[0].fields.text.length;
  }),
  "path in a core note": probe(/no end/, () =>
    command("parse FILE --threads", withNote("load binary", Buffer.alloc(2000, 97))),
  ),
  "string in a lookup": probe(/^4097$/, async () => {
    const output = await command(
      "lookup FILE 0x1100",
      withSection("__cstring", `${"a".repeat(MiB)}\0`).fill(2, 168, 169),
    );
    return /a+…/.exec(output)?.[0].length ?? output;
  }),
  "section as JSON": probe(/^4 .*128 MiB/, () => {
    const header = rawMachO([segment("__TEXT", 0n, 0, 130 * MiB, [{ name: "__a", at: 0x100, size: 129 * MiB }])]);
    return command("parse FILE --section __a --json", header, 130 * MiB);
  }),
  "depth of an Objective-C type": probe(/"text":" {4}a;"/, () => {
    const ivars = [{ name: "a", type: `${"^".repeat(16_000)}i`, offset: 0, size: 8 }];
    const empty = { protocols: [], properties: [], classProperties: [], instanceMethods: [], classMethods: [] };
    return JSON.stringify(product.objcHeader({ kind: "class", name: "A", address: 0n, ivars, ...empty }));
  }),
  "offsets in a method's encoding": probe(/\)arg1 :/, () => {
    const instanceMethods = [{ name: ":".repeat(9000), types: `v${"9".repeat(9)}@${"1".repeat(8000)}` }];
    const empty = { protocols: [], properties: [], classProperties: [], classMethods: [], ivars: [] };
    return product.objcHeader({ name: "A", address: 0n, instanceMethods, ...empty })[1].text;
  }),
  "bytes of a function": probe(/^0 [^]*ret\n$/, () =>
    command("disasm FILE", withCode(Buffer.concat([repeated(300_000, NOP), RET]))),
  ),
  "blocks in an SVG": probe(/at most 3000/, () => {
    const binary = MachOBinary.from(withCode(repeated(3001, pack([0x54000020]))));
    return product.graphAsSvg("", new product.Disassembler(binary).basicBlocks(binary.allSections[0]), String);
  }),
};
