// Writes chained fixups from the field widths in dyld's mach-o/fixup-chains.h, with none of the reader's code.
import { deflateSync } from "node:zlib";
import { PAGE } from "./linked-macho.js";
import { pack } from "./raw-macho.js";

/** Each dyld_chained_ptr_ and dyld_chained_import struct: its bit-fields, lowest first, and those that are fixed. */
// prettier-ignore
const LAYOUTS = {
  arm64e_rebase: "target:43 high8:8 next:11 bind:1 auth:1",
  arm64e_bind: "ordinal:16 zero:16 addend:19 next:11 bind:1=1 auth:1",
  arm64e_auth_rebase: "target:32 diversity:16 addrDiv:1 key:2 next:11 bind:1 auth:1=1",
  arm64e_auth_bind: "ordinal:16 zero:16 diversity:16 addrDiv:1 key:2 next:11 bind:1=1 auth:1=1",
  arm64e_bind24: "ordinal:24 zero:8 addend:19 next:11 bind:1=1 auth:1",
  arm64e_auth_bind24: "ordinal:24 zero:8 diversity:16 addrDiv:1 key:2 next:11 bind:1=1 auth:1=1",
  arm64e_segmented_rebase: "target:28 segment:4 padding:19 next:12 auth:1",
  arm64e_auth_segmented_rebase: "target:28 segment:4 diversity:16 addrDiv:1 key:2 next:12 auth:1=1",
  arm64e_shared_cache_rebase: "target:34 high8:8 unused:10 next:11 auth:1",
  arm64e_shared_cache_auth_rebase: "target:34 diversity:16 addrDiv:1 keyIsData:1 next:11 auth:1=1",
  "64_rebase": "target:36 high8:8 reserved:7 next:12 bind:1",
  "64_bind": "ordinal:24 addend:8 reserved:19 next:12 bind:1=1",
  "64_kernel_cache_rebase": "target:30 cacheLevel:2 diversity:16 addrDiv:1 key:2 next:12 isAuth:1",
  "32_rebase": "target:26 next:5 bind:1",
  "32_bind": "ordinal:20 addend:6 next:5 bind:1=1",
  "32_cache_rebase": "target:30 next:2",
  "32_firmware_rebase": "target:26 next:6",
  import: "library:8 isWeak:1 nameOffset:23",
  import64: "library:16 isWeak:1 reserved:15 nameOffset:32",
};

/** The bytes of one struct. A field that is not given is zero. */
export function bitFields(layout, values) {
  let packed = 0n;
  let shift = 0n;
  const unused = new Set(Object.keys(values));
  for (const [name, width, fixed] of LAYOUTS[layout].split(" ").map((field) => field.split(/[:=]/))) {
    packed |= BigInt.asUintN(Number(width), BigInt(fixed ?? values[name] ?? 0)) << shift;
    shift += BigInt(width);
    unused.delete(name);
  }
  if (unused.size > 0) throw new Error(`${layout} has no ${[...unused]}`);
  return pack([shift === 64n ? packed : Number(packed)]);
}

/** The bytes of one chain. Each link is its position, its layout and its fields but `next`. */
export function chain(stride, links) {
  const bytes = Buffer.alloc(links.at(-1)[0] + 8);
  links.forEach(([position, layout, values], index) => {
    const next = index + 1 < links.length ? (links[index + 1][0] - position) / stride : 0;
    bytes.set(bitFields(layout, { next, ...values }), position);
  });
  return bytes;
}

const halfWords = (values) => Buffer.from(Uint16Array.from(values).buffer);

/**
 * The data of LC_DYLD_CHAINED_FIXUPS. `segments` has an item for each segment: null, or its `offset` in memory, the
 * `starts` of its pages, and `moreStarts` for pages that have several. An import is `{name, library, isWeak, addend}`.
 */
export function chainedFixups({ format, segments, imports = [], importsFormat = 1, isCompressed, ...more }) {
  const { maxValidPointer = 0, pageSize = PAGE } = more;
  const aligned = (bytes) => Buffer.concat([bytes], (bytes.length + 7) & ~7);
  const infos = segments.map((segment) => {
    if (!segment) return Buffer.alloc(0);
    const { offset, starts, moreStarts = [] } = segment;
    const list = halfWords([starts.length, ...starts, ...moreStarts]);
    const info = pack([20 + list.length, halfWords([pageSize, format]), BigInt(offset), maxValidPointer, list]);
    return aligned(info);
  });
  let end = (4 + segments.length * 4 + 7) & ~7;
  const offsets = infos.map(({ length }) => (length === 0 ? 0 : (end += length) - length));
  const starts = Buffer.concat([aligned(pack([segments.length, ...offsets])), ...infos]);

  let names = "\0";
  const rowOf = ({ name, library = 1, isWeak = false, addend = 0n }) => {
    const fields = { library, isWeak, nameOffset: Buffer.byteLength(names) };
    names += `${name}\0`;
    if (importsFormat === 3) return pack([bitFields("import64", fields), BigInt.asUintN(64, addend)]);
    return pack([bitFields("import", fields), ...(importsFormat === 2 ? [Number(BigInt.asUintN(32, addend))] : [])]);
  };
  const distinct = new Map(Array.from(new Set(imports), (item) => [item, rowOf(item)]));
  const rows = imports.map((item) => distinct.get(item));
  const table = Buffer.concat(rows);
  const importsOffset = 32 + starts.length;
  const header = [0, 32, importsOffset, importsOffset + table.length, rows.length, importsFormat, isCompressed ? 1 : 0];
  return aligned(pack([...header, 0, starts, table, isCompressed ? deflateSync(names) : Buffer.from(names)]));
}
