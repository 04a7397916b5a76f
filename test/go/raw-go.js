// Lays out a small Go program's tables by hand, as the runtime's pcHeader, _func and moduledata declare them.
import { linkedMachO, PAGE, program, uleb } from "../support/builders/linked-macho.js";
import { pack } from "../support/builders/raw-macho.js";

export const BASE = 0x1_0000_0000n;
/** Go's code starts some way into __text, as it does after the C code of a program that uses cgo. */
export const TEXT = BASE + 0x1040n;
export const TABLE_AT = PAGE;
const TABLE = BASE + BigInt(TABLE_AT);
const TABLE_PAGES = 6;
const DATA = TABLE + BigInt(TABLE_PAGES * PAGE);
const [MODULE_AT, LIST_AT, CALLS_AT, INFO_AT, STRINGS_AT] = [0x40, 0x300, 0x400, 0x800, 0xc00];
const MAGIC = { 1.16: 0xfffffffa, 1.18: 0xfffffff0, "1.20": 0xfffffff1 };
const FILES = ["app/main.go", "lib/add.go"];

/** `lines`, `files`, `frames` and `calls` are lists of a value and the number of instructions that have it. */
// prettier-ignore
export const FUNCTIONS = [
  { name: "main.main", size: 48, files: [[0, 6], [1, 2], [0, 3]], lines: [[10, 4], [11, 2], [3, 2], [14, 3]],
    frames: [[0, 4], [32, 6], [0, 1]], calls: [[-1, 6], [0, 2], [-1, 3]] },
  { name: "lib.Add", size: 16, files: [[1, 4]], lines: [[2, 1], [3, 3]], frames: [[0, 4]] },
];

export const MODULES = ["path\tapp/cmd", "mod\tapp\t(devel)\t", "dep\tlib\tv1.0.0", "=>\tfork/lib\tv1.0.1\th1:AA=", ""]
  .concat("dep\tother\tv2.0.0\th1:BB=", 'build\t-ldflags="-s -X \\"a=\\u00e9\\""', "build\tGOOS=darwin", "")
  .join("\n");

function runs(list) {
  const changes = list.flatMap(([value, count], index) => {
    const change = value - (list[index - 1]?.[0] ?? -1);
    return [...uleb(change < 0 ? -2 * change - 1 : 2 * change), ...uleb(count)];
  });
  return Buffer.from([...changes, 0]);
}

/** A part of the table, and a function that adds to it and gives the offset. */
function pool(...parts) {
  return [parts, (bytes) => Buffer.concat(parts.slice(0, parts.push(bytes) - 1)).length];
}

function pclntab({ layout, functions, textStart }) {
  const isOld = layout === "1.16";
  const [[names, addName], [files, addFile], [values, addValues]] = [pool(), pool(), pool(Buffer.of(0))];
  const inlinedName = addName(program("lib.Add"));
  const units = pack(FILES.map((file) => addFile(program(file))));
  const [records, addRecord] = pool(Buffer.alloc((functions.length + 1) * (isOld ? 16 : 8)));
  const entry = (offset) => (isOld ? TEXT + BigInt(offset) : offset);
  let end = 0;
  const pairs = functions.flatMap(({ name, size, calls, ...tables }) => {
    const start = entry((end += size) - size);
    const head = [
      addName(program(name)),
      0,
      0,
      ...[tables.frames, tables.files, tables.lines].map(runs).map(addValues),
    ];
    const data = isOld ? [0n, 0n, 0n, DATA + BigInt(CALLS_AT)] : [...Array(3).fill(0xffffffff), 0x10];
    const more = calls ? [4 << 24, 0, 0, addValues(runs(calls)), ...data] : [0, ...(isOld ? [0] : [])];
    const position = addRecord(pack([start, ...head, calls ? 3 : 0, 0, ...(layout === "1.20" ? [1] : []), ...more]));
    return [start, isOld ? BigInt(position) : position];
  });
  records[0].set(pack([...pairs, entry(end)]));
  const [parts, addPart] = pool(Buffer.alloc(72));
  const padded = (bytes) => Buffer.concat(bytes, Math.ceil(Buffer.concat(bytes).length / 8) * 8);
  const offsets = [names, [units], files, values, records].map((part) => BigInt(addPart(padded(part))));
  const counts = [functions.length, FILES.length].map(BigInt);
  parts[0].set(pack([MAGIC[layout], Buffer.of(0, 0, 4, 8), ...counts, ...(isOld ? [] : [textStart]), ...offsets]));
  return { table: Buffer.concat(parts), inlinedName };
}

function moduleData({ layout, functions, textSections }) {
  const words = Array(60).fill(0n);
  const list = layout === "1.20" ? 41 : 39;
  const [count, sections] = [BigInt(functions.length + 1), BigInt(textSections.length)];
  Object.assign(words, { 0: TABLE, 17: count, 18: count, 22: TEXT });
  words.splice(list - 1, 4, DATA + BigInt(CALLS_AT - 0x10), DATA + BigInt(LIST_AT), sections, sections);
  return pack(words);
}

function buildInfo(data, { layout, modules }) {
  const strings = [`go${layout}`, `${"[".repeat(16)}${modules}${"]".repeat(16)}`].map((text) => Buffer.from(text));
  const head = Buffer.from(`\xff Go buildinf:\x08${layout === "1.16" ? "\0" : "\x02"}`, "latin1");
  const at = (offset) => DATA + BigInt(STRINGS_AT + offset);
  data.set(pack([at(32), BigInt(strings[0].length), at(64), BigInt(strings[1].length)]), STRINGS_AT);
  strings.forEach((text, index) => data.set(text, STRINGS_AT + 32 + index * 32));
  if (layout === "1.16") return pack([head, at(0), at(16)]);
  return pack([head, 0n, 0n, ...strings.flatMap((text) => [Buffer.from(uleb(text.length)), text])]);
}

/**
 * A stripped arm64 executable. `callOffset` is of the instruction in the first function that has the line of its
 * inlined call, and each of `textSections` is the offset at which one starts and its address.
 */
export function goProgram(options = {}) {
  const defaults = {
    layout: "1.20",
    functions: FUNCTIONS,
    modules: MODULES,
    textStart: 0n,
    textSections: [[0n, TEXT]],
  };
  const all = { ...defaults, callOffset: 20, ...options };
  const { table, inlinedName } = pclntab(all);
  const data = Buffer.alloc(0x1000);
  data.set(moduleData(all), MODULE_AT);
  data.set(pack(all.textSections.flatMap(([start, address]) => [start, 0n, address])), LIST_AT);
  const call = [inlinedName, all.callOffset];
  data.set(pack(all.layout === "1.20" ? [0, ...call, 0] : [0xffff, 0, 11, ...call]), CALLS_AT);
  const info = buildInfo(data, all);
  const code = { name: "__text", at: 0x1000, bytes: pack(Array(64).fill(0xd503201f)), flags: 0x80000400 };
  const sections = [
    { name: all.moduleSection ?? "__noptrdata", at: 0, bytes: data.subarray(0, INFO_AT) },
    { name: "__go_buildinfo", at: INFO_AT, bytes: info },
    { name: "__rodata", at: STRINGS_AT, bytes: data.subarray(STRINGS_AT) },
  ];
  const segments = [
    { name: "__TEXT", protection: 5, sections: [code] },
    { name: "__DATA_CONST", pages: TABLE_PAGES, sections: [{ name: "__gopclntab", at: 0, bytes: table }] },
    { name: "__DATA", sections },
  ];
  return linkedMachO({ cpuSubtype: 0, fileType: 2, segments });
}
