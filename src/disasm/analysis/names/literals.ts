// Reads the strings that code refers to. Offsets count from the image's base address.
import { isUtf8 } from "node:buffer";
import type { Image } from "../../../binary/image/image.js";
import { CFSTRING_UTF16 } from "../../../macho/objc/records.js";
import { MAX_COUNTED_LENGTH } from "../../engine/facts.js";
import type { Regions } from "../regions.js";

/** A note repeats at each use, so a longer literal is cut, and ends in "…". */
const MAX_LITERAL_BYTES = 4096;

function textOf(bytes: Buffer, start: number, end: number, encoding: "utf8" | "utf16le"): string {
  const limit = start + MAX_LITERAL_BYTES;
  return end > limit ? `${bytes.toString(encoding, start, limit)}…` : bytes.toString(encoding, start, end);
}

export function cStringAt(regions: Regions, offset: number): string | undefined {
  const bytes = regions.dataFrom(offset);
  const end = bytes.indexOf(0);
  return end < 0 ? undefined : textOf(bytes, 0, end, "utf8");
}

/** The offset that the pointer at `offset` leads to, when that is in this image. */
export function pointerTarget(image: Image, offset: number): number | undefined {
  const target = image.warningLog.attempt(() => image.pointerAt(image.baseAddress + BigInt(offset)))?.target;
  return target ? Number(target - image.baseAddress) : undefined;
}

export function selectorAt(image: Image, regions: Regions, reference: number): string | undefined {
  const name = pointerTarget(image, reference);
  return name === undefined ? undefined : cStringAt(regions, name);
}

/** A constant CFString is four words: its class, flags, characters and their count. */
export function cfStringAt(image: Image, regions: Regions, offset: number): string | undefined {
  const wordSize = image.is64Bit ? 8 : 4;
  const record = regions.read(offset, 4 * wordSize);
  const characters = pointerTarget(image, offset + 2 * wordSize);
  if (!record || characters === undefined) return undefined;
  const isWide = record.readUInt32LE(wordSize) === CFSTRING_UTF16;
  const length = record.readUInt32LE(3 * wordSize) * (isWide ? 2 : 1);
  const bytes = regions.read(characters, length);
  return bytes && textOf(bytes, 0, length, isWide ? "utf16le" : "utf8");
}

/** Rust's standard library names the compiler's source folder, or its own, in the places where it panics. */
const RUST_MARKS = ["/rustc/", "library/core/src/"];
/** A mark that comes later than this into a section is not waited for. */
const MOST_SEARCHED = 4 << 20;

/** Whether the image holds code from Go or Rust, whose strings are a pointer and a length, with no NUL. */
export function hasCountedStrings(regions: Regions): boolean {
  const texts = regions.all.filter(({ section }) => /^(__const|__cstring|\.rodata)$/.test(section.name));
  return (
    regions.has(/gopclntab$/) ||
    texts.some((region) => {
      const bytes = regions.bytesOf(region).subarray(0, MOST_SEARCHED);
      return RUST_MARKS.some((mark) => bytes.includes(mark));
    })
  );
}

/** The string of `length` bytes at `offset`. Undefined unless those are constant, and text. */
export function countedStringAt(regions: Regions, offset: number, length: number): string | undefined {
  const region = regions.at(offset);
  const bytes = region?.isConstant && !region.section.isCode ? regions.bytesFrom(offset) : undefined;
  if (!bytes || length < 1 || length > Math.min(bytes.length, MAX_COUNTED_LENGTH)) return undefined;
  // A small number that is followed by its high bytes, such as the size that starts one of Go's types.
  if (length < 4 && bytes[length] === 0 && bytes[3] === 0 && bytes[4] === 0) return undefined;
  const text = bytes.subarray(0, length);
  const isControl = (byte: number): boolean => byte < 0x20 && (byte < 9 || byte > 13) && byte !== 0x1b;
  return isUtf8(text) && !text.some(isControl) ? textOf(bytes, 0, length, "utf8") : undefined;
}

/** The string whose pointer and length lie at `offset`, in constant data of a 64-bit image. */
export function stringHeaderAt(image: Image, regions: Regions, offset: number): string | undefined {
  const header = regions.at(offset)?.isConstant && offset % 8 === 0 ? regions.read(offset, 16) : undefined;
  const length = header ? Number(header.readBigUInt64LE(8)) : 0;
  const characters = length > 0 && length <= MAX_COUNTED_LENGTH ? pointerTarget(image, offset) : undefined;
  if (characters === undefined) return undefined;
  // Rust keeps the names of source files with a NUL after them, so the linker counts them as C strings.
  if (regions.at(characters)?.kind !== "strings") return countedStringAt(regions, characters, length);
  return regions.bytesFrom(characters).indexOf(0) === length ? cStringAt(regions, characters) : undefined;
}
