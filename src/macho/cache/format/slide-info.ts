// Which words of a mapping are pointers, and what they hold: slide info, versions 1 to 5. A page is read when asked for.
import { ByteReader, LITTLE_ENDIAN_64 } from "../../../binary/reader.js";
import type { ByteSource } from "../../../binary/source/source.js";
import { struct, u32, u64 } from "../../../binary/struct.js";
import { damaged, MachScopeError } from "../../../support/errors.js";
import { authOf } from "../../dyld/fixups/chain-formats.js";
import type { SlidPointer } from "../../file/cache-link.js";

export interface SlideInfo {
  readonly version: number;
  readonly pageSize: number;
  /** Where the slots of one page are, in any order. `page` has its bytes. */
  slots(index: number, page: Buffer): number[];
  /** A number in place of a pointer is the true value of a slot that a chain only passes through. */
  decode(page: Buffer, position: number): SlidPointer | bigint;
}

const STRUCTURE = "slide info";
const BitmapHeader = struct({ startsOffset: u32, startsCount: u32, bitmapsOffset: u32, bitmapCount: u32, size: u32 });
const DeltaHeader = struct({
  pageSize: u32,
  startsOffset: u32,
  startsCount: u32,
  extrasOffset: u32,
  extrasCount: u32,
  deltaMask: u64,
  valueAdd: u64,
});
const SignedHeader = struct({ pageSize: u32, startsCount: u32, padding: u32, valueAdd: u64 });
const SIGNED_STARTS = 24;
const HAS_EXTRAS = 0x8000;
const LAST_EXTRA = 0x8000;
const NO_POINTERS = 0xffff;

const u16At = (info: ByteSource, offset: number): number => info.bytes(offset, 2, STRUCTURE).readUInt16LE();

function checkedPageSize(size: number): number {
  if (size === 0x1000 || size === 0x4000) return size;
  throw damaged(STRUCTURE, `has pages of ${size} bytes.`, undefined, size);
}

function addChain(slots: number[], page: Buffer, position: number, size: number, next: (at: number) => number): void {
  for (let step = -1; step !== 0; position += step) {
    if (position + size > page.length) throw damaged(STRUCTURE, "has a chain that runs out of its page.");
    if (slots.push(position) > page.length / 4) throw damaged(STRUCTURE, "has chains that overlap.");
    step = next(position);
  }
}

function bitmaps(info: ByteSource, reader: ByteReader, is64Bit: boolean): SlideInfo {
  const { startsOffset, startsCount, bitmapsOffset, size } = BitmapHeader.read(reader);
  return {
    version: 1,
    pageSize: 0x1000,
    slots(index, page) {
      if (index >= startsCount) return [];
      const bits = info.bytes(bitmapsOffset + u16At(info, startsOffset + index * 2) * size, 128, STRUCTURE);
      const slots = [];
      for (let word = 0; word * 4 + (is64Bit ? 8 : 4) <= page.length; word++)
        if (bits[word >> 3] & (1 << (word & 7))) slots.push(word * 4);
      return slots;
    },
    decode: (page, at) => ({ target: is64Bit ? page.readBigUInt64LE(at) : BigInt(page.readUInt32LE(at)) }),
  };
}

/** Versions 2 and 4. Some bits of each pointer, under a mask, give the distance to the next in words of 4 bytes. */
function deltas(info: ByteSource, reader: ByteReader, version: number, is64Bit: boolean): SlideInfo {
  const { pageSize, startsOffset, startsCount, extrasOffset, extrasCount, deltaMask, valueAdd } =
    DeltaHeader.read(reader);
  const size = is64Bit ? 8 : 4;
  // The mask lies within the highest 32 bits of a pointer.
  const mask = Number(BigInt.asUintN(32, is64Bit ? deltaMask >> 32n : deltaMask));
  const shift = 31 - Math.clz32(mask & -mask);
  if (mask === 0) throw damaged(STRUCTURE, "has no bits for the distance between pointers.");
  const [none, offsetBits] = version === 2 ? [0x4000, 0x3fff] : [NO_POINTERS, 0x7fff];
  return {
    version,
    pageSize: checkedPageSize(pageSize),
    slots(index, page) {
      const slots: number[] = [];
      const start = index < startsCount ? u16At(info, startsOffset + index * 2) : none;
      const next = (at: number): number => ((page.readUInt32LE(at + size - 4) & mask) >>> shift) * 4;
      if (start === none) return slots;
      if (!(start & HAS_EXTRAS)) addChain(slots, page, (start & offsetBits) * 4, size, next);
      for (let row = start & offsetBits, isLast = !(start & HAS_EXTRAS); !isLast; row++) {
        if (row >= extrasCount) throw damaged(STRUCTURE, "has a list of chains with no end.");
        const extra = u16At(info, extrasOffset + row * 2);
        addChain(slots, page, (extra & offsetBits) * 4, size, next);
        isLast = (extra & LAST_EXTRA) !== 0;
      }
      return slots;
    },
    decode(page, at) {
      const value = (is64Bit ? page.readBigUInt64LE(at) : BigInt(page.readUInt32LE(at))) & ~deltaMask;
      if (value === 0n || (version === 4 && value < 0x8000n)) return value;
      if (version === 4 && (value & 0x3fff_8000n) === 0x3fff_8000n) return value | 0xc000_0000n;
      return { target: BigInt.asUintN(size * 8, value + valueAdd) };
    },
  };
}

const tagged = (address: bigint, tag: number): bigint => (tag === 0 ? address : address | (BigInt(tag) << 56n));

function decodeVersion3(low: number, high: number, valueAdd: bigint): SlidPointer {
  const auth = authOf(high);
  if (auth) return { target: valueAdd + BigInt(low), auth };
  return { target: tagged(BigInt((high & 0x7ff) * 2 ** 32 + low), (high >>> 11) & 0xff) };
}

function decodeVersion5(low: number, high: number, valueAdd: bigint): SlidPointer {
  const target = valueAdd + BigInt((high & 3) * 2 ** 32 + low);
  if (high >>> 31 === 0) return { target: tagged(target, (high >>> 2) & 0xff) };
  const key = high & (1 << 19) ? "DA" : "IA";
  return { target, auth: { key, diversity: (high >>> 2) & 0xffff, addressDiversity: (high & (1 << 18)) !== 0 } };
}

/** Versions 3 and 5, for arm64e. */
function signed(info: ByteSource, reader: ByteReader, version: number): SlideInfo {
  const { pageSize, startsCount, valueAdd } = SignedHeader.read(reader);
  const [shift, decode] = version === 3 ? [19, decodeVersion3] : [20, decodeVersion5];
  return {
    version,
    pageSize: checkedPageSize(pageSize),
    slots(index, page) {
      const slots: number[] = [];
      const start = index < startsCount ? u16At(info, SIGNED_STARTS + index * 2) : NO_POINTERS;
      if (start !== NO_POINTERS)
        addChain(slots, page, start, 8, (at) => ((page.readUInt32LE(at + 4) >>> shift) & 0x7ff) * 8);
      return slots;
    },
    decode: (page, at) => decode(page.readUInt32LE(at), page.readUInt32LE(at + 4), valueAdd),
  };
}

export function readSlideInfo(info: ByteSource, is64Bit: boolean): SlideInfo {
  const reader = new ByteReader(info.head(64), LITTLE_ENDIAN_64, STRUCTURE, info.fileOffset);
  const version = reader.u32();
  if (version === 1) return bitmaps(info, reader, is64Bit);
  if (version === 2 || version === 4) return deltas(info, reader, version, is64Bit);
  if (version === 3 || version === 5) return signed(info, reader, version);
  const message = `${STRUCTURE} has version ${version}, and only 1 to 5 are known, so its pointers are not read.`;
  throw new MachScopeError("LIMIT_EXCEEDED", message, { structure: STRUCTURE, value: version });
}

/** A cache that never slides, as a simulator's, lists no pointers. A word counts as one if it leads into the cache. */
export function guessedPointers(is64Bit: boolean, isInCache: (address: number) => boolean): SlideInfo {
  const size = is64Bit ? 8 : 4;
  const valueAt = (page: Buffer, at: number): number =>
    page.readUInt32LE(at) + (is64Bit ? page.readUInt32LE(at + 4) * 2 ** 32 : 0);
  return {
    version: 0,
    pageSize: 0x1000,
    slots(_, page) {
      const slots = [];
      for (let at = 0; at + size <= page.length; at += size) if (isInCache(valueAt(page, at))) slots.push(at);
      return slots;
    },
    decode: (page, at) => ({ target: BigInt(valueAt(page, at)) }),
  };
}
