// Reads the strings that code refers to. Offsets count from the image's base address.
import type { Image } from "../../../binary/image/image.js";
import { CFSTRING_UTF16 } from "../../../macho/objc/records.js";
import type { Regions } from "../regions.js";

/** A note repeats at each use, so a longer literal is cut, and ends in "…". */
const MAX_LITERAL_BYTES = 4096;

function textOf(bytes: Buffer, start: number, end: number, encoding: "utf8" | "utf16le"): string {
  const limit = start + MAX_LITERAL_BYTES;
  return end > limit ? `${bytes.toString(encoding, start, limit)}…` : bytes.toString(encoding, start, end);
}

export function cStringAt(regions: Regions, offset: number): string | undefined {
  const region = regions.at(offset);
  if (!region) return undefined;
  const bytes = regions.bytesOf(region);
  const start = offset - region.start;
  const end = start < bytes.length ? bytes.indexOf(0, start) : -1;
  return end < 0 ? undefined : textOf(bytes, start, end, "utf8");
}

/** The offset that the pointer at `offset` leads to, when that is in this image. */
function pointerTarget(image: Image, offset: number): number | undefined {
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
