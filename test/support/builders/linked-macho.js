// Lays out a whole linked image byte by byte, for what lld cannot link: arm64e, rare fixups and damaged tables.
import { name16, pack, rawMachO } from "./raw-macho.js";

export const PAGE = 0x4000;
export const ARM64E = { cpuType: 0x100000c, cpuSubtype: 0x80000002 };
export const LIB_SYSTEM = "/usr/lib/libSystem.B.dylib";

const padded = (bytes, alignment) => Buffer.concat([bytes], Math.ceil(bytes.length / alignment) * alignment);

/** ULEB128. A negative number wraps round at 2^64, as ld writes it. */
export function uleb(number) {
  const bytes = [];
  let value = BigInt.asUintN(64, BigInt(number));
  for (; value >= 0x80n; value >>= 7n) bytes.push(Number(value & 0x7fn) | 0x80);
  return [...bytes, Number(value)];
}

/** Each value is a byte, a list of bytes, or a string, which gets a NUL. */
export const program = (...values) =>
  Buffer.from(values.flatMap((value) => (typeof value === "string" ? [...Buffer.from(value), 0] : value)));

/** A trie of one level. `exports` gives the bytes of each name's export; no name may start another. */
export function flatTrie(exports) {
  const names = Object.keys(exports);
  let offset = 2 + names.reduce((size, name) => size + Buffer.byteLength(name) + 3, 0);
  const nodes = names.map((name) => program(exports[name].length, [...exports[name]], 0));
  const edges = names.flatMap((name, index) => {
    const edge = [name, (offset & 0x7f) | 0x80, offset >> 7];
    offset += nodes[index].length;
    return edge;
  });
  return Buffer.concat([program(0, names.length, ...edges), ...nodes]);
}

function symbolTable(symbols, word) {
  let strings = " \0";
  const rows = symbols.map(({ name, address, section = 0, library = 0, isWeak = false, isLocal = false }) => {
    const description = section ? (isWeak ? 0x80 : 0) : (library << 8) | (isWeak ? 0x40 : 0);
    const type = (section ? 0xe : 0) | (isLocal ? 0 : 1);
    const row = pack([strings.length, (type | (section << 8) | (description << 16)) >>> 0, word(address ?? 0)]);
    strings += `${name}\0`;
    return row;
  });
  return { rows: Buffer.concat(rows), strings: Buffer.from(strings) };
}

/**
 * Segments follow each other from `base`, the first holding the header; __LINKEDIT is added last.
 * - `segments`: `{name, protection, pages, sections: [{name, at, bytes, flags, reserved1, reserved2}]}`
 * - `symbols`: local, then defined (`{name, address, section}`), then undefined (`{name, library}`)
 * - `tables`: the bytes of chainedFixups, exportsTrie, functionStarts, splitInfo, hints, rebase, bind, weakBind, lazyBind,
 *   exports, localRelocations, externalRelocations
 * - `libraries`: install names, or `{name, isWeak}`; `commands`: more, as `rawMachO` takes them
 */
export function linkedMachO(image) {
  const { segments, symbols = [], indirectSymbols = [], tables = {}, libraries = [LIB_SYSTEM], commands = [] } = image;
  const header = { ...ARM64E, fileType: 6, flags: 0x85, ...image };
  const is64Bit = (header.cpuType & 0x1000000) !== 0;
  const base = image.base ?? (is64Bit ? 0x1_0000_0000n : 0x4000n);
  const word = is64Bit ? BigInt : Number;
  const segmentCommand = (name, offset, size, fileSize, protection, sections = [], flags = 0) => [
    is64Bit ? 0x19 : 0x1,
    name16(name),
    ...[base + BigInt(offset), size, offset, fileSize].map(word),
    ...[protection, protection, sections.length, flags],
    ...sections.flatMap(({ name: sectionName, at, bytes, flags = 0, reserved1 = 0, reserved2 = 0 }) => [
      ...[name16(sectionName), name16(name), word(base + BigInt(offset + at)), word(bytes.length), offset + at],
      ...[2, 0, 0, flags, reserved1, reserved2, ...(is64Bit ? [0] : [])],
    ]),
  ];

  const list = [];
  if (header.fileType === 2)
    list.push([is64Bit ? 0x19 : 0x1, name16("__PAGEZERO"), ...[0, base, 0, 0].map(word), 0, 0, 0, 0]);
  let file = Buffer.alloc(0);
  for (const { name, protection = 3, pages = 1, sections = [], flags } of segments) {
    const contents = Buffer.alloc(pages * PAGE);
    for (const { at, bytes } of sections) contents.set(bytes, at);
    list.push(segmentCommand(name, file.length, contents.length, contents.length, protection, sections, flags));
    file = Buffer.concat([file, contents]);
  }

  const linkeditStart = file.length;
  const linkeditIndex = list.length;
  /** Appends a table, and gives its offset and its length in rows. */
  const place = (bytes, rowSize = 1) => {
    if (!bytes?.length) return [0, 0];
    const offset = file.length;
    file = Buffer.concat([file, padded(bytes, 8)]);
    return [offset, bytes.length / rowSize];
  };
  const opcodes = ["rebase", "bind", "weakBind", "lazyBind", "exports"].map((name) => tables[name]);
  if (opcodes.some(Boolean)) list.push([0x80000022, ...opcodes.flatMap((bytes) => place(bytes))]);
  const data = {
    chainedFixups: 0x80000034,
    exportsTrie: 0x80000033,
    splitInfo: 0x1e,
    functionStarts: 0x26,
    hints: 0x2e,
  };
  for (const [name, cmd] of Object.entries(data)) if (tables[name]) list.push([cmd, ...place(tables[name])]);
  const { rows, strings } = symbolTable(symbols, word);
  const relocations = [...place(tables.externalRelocations, 8), ...place(tables.localRelocations, 8)];
  const [symbolRows, indirect] = [place(rows, is64Bit ? 16 : 12), place(pack(indirectSymbols), 4)];
  const localCount = symbols.filter(({ isLocal }) => isLocal).length;
  const definedCount = symbols.filter(({ section }) => section).length;
  const ranges = [0, localCount, localCount, definedCount - localCount, definedCount, symbols.length - definedCount];
  list.push([0x2, ...symbolRows, ...place(padded(strings, 8))]);
  list.push([0xb, ...ranges, 0, 0, 0, 0, 0, 0, ...indirect, ...relocations]);
  const linkeditSize = file.length - linkeditStart;
  const linkeditPages = Math.ceil(linkeditSize / PAGE);
  list.splice(linkeditIndex, 0, segmentCommand("__LINKEDIT", linkeditStart, linkeditPages * PAGE, linkeditSize, 1));

  if (header.fileType === 6) list.push([0xd, 24, 1, 0x10000, 0x10000, "@rpath/libbuilt.dylib"]);
  for (const library of libraries) {
    list.push([library.isWeak ? 0x80000018 : 0xc, 24, 2, 0x10000, 0x10000, library.name ?? library]);
  }
  file.set(rawMachO([...list, ...commands], header));
  return file;
}

/** An image whose segment 1 is `__DATA` at `base + PAGE`, all one section that holds `data`. */
export function imageWithData(data, image = {}) {
  const pages = Math.max(1, Math.ceil(data.length / PAGE));
  const text = [{ name: "__text", at: 0x1000, bytes: Buffer.alloc(0x100), flags: 0x80000400 }, ...(image.text ?? [])];
  const segments = [
    { name: "__TEXT", protection: 5, sections: text },
    { name: "__DATA", pages, sections: [{ name: "__data", at: 0, bytes: Buffer.concat([data], pages * PAGE) }] },
  ];
  return linkedMachO({ segments, ...image });
}
