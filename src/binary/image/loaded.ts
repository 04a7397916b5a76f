// Which addresses an image loads.
import type { Image, ImageSegment } from "./image.js";

/** The top byte of a pointer may hold a tag. */
const UNTAGGED = (1n << 56n) - 1n;

/** The segment that loads an address. One that only reserves addresses, as __PAGEZERO does, loads none. */
export function loadedSegmentAt(image: Image, address: bigint): ImageSegment | undefined {
  return image.segments.find(
    ({ vmAddress, vmSize, fileSize, protection }) =>
      address >= vmAddress && address - vmAddress < vmSize && (fileSize > 0 || protection !== "---"),
  );
}

/** The address in the image that a pointer's value stands for, if there is one. */
export function loadedAddress(image: Image, target: bigint): bigint | undefined {
  return [target, target & UNTAGGED].find((address) => loadedSegmentAt(image, address));
}
