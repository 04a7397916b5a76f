import { MachScopeError } from "../../support/errors.js";
import type { Image, ImageSection } from "../../binary/image/image.js";
import { didYouMean } from "../../support/suggest.js";
import { hex, quote } from "../../support/text.js";

/** A stretch of an image. `size` is in bytes. */
export interface AddressRange {
  readonly address: bigint;
  readonly size: number;
}

/** The section "NAME" or "SEGMENT,NAME", which must have bytes in the file. With no name, the main code section. */
export function sectionWithData(
  image: Image,
  name: string = image.format === "elf" ? ".text" : "__text",
): ImageSection {
  const section = image.section(name);
  if (!section) {
    const hint = didYouMean(
      name,
      image.allSections.map((candidate) => candidate.name),
    );
    const message = `no section ${quote(name)}.${hint || ' "parse --segments" lists them.'}`;
    throw new MachScopeError("SECTION_NOT_FOUND", message, { value: name });
  }
  if (!section.hasFileData) {
    const message = `section ${quote(name)} has no bytes in this file: it is zero-filled, or this is a dSYM.`;
    throw new MachScopeError("SECTION_NOT_FOUND", message, { value: name });
  }
  return section;
}

/** From `address` to the end of its section or, where there is none, of its segment's data. */
export function rangeFrom(image: Image, address: bigint): AddressRange {
  const section = image.sectionAt(address);
  const segment = image.segments.find(
    ({ vmAddress, fileSize }) => address >= vmAddress && address - vmAddress < fileSize,
  );
  const end = section
    ? section.address + BigInt(section.size)
    : segment && segment.vmAddress + BigInt(segment.fileSize);
  if (end !== undefined && section?.hasFileData !== false) return { address, size: Number(end - address) };
  const code = image.allSections.find(({ isCode, hasFileData }) => isCode && hasFileData);
  const hint = code ? ` Its code is at ${hex(code.address)}-${hex(code.address + BigInt(code.size))}.` : "";
  throw new MachScopeError("ADDRESS_NOT_FOUND", `has no bytes at ${hex(address)}.${hint}`, { value: address });
}

/** Whether one segment's data holds all of the range. */
export function isInSegment(image: Image, { address, size }: AddressRange): boolean {
  return image.segments.some(
    ({ vmAddress, fileSize }) => address >= vmAddress && Number(address - vmAddress) + size <= fileSize,
  );
}

/** Code is read by its address, and only damage puts a section where no segment has data. */
export function checkInSegment(image: Image, { address, size }: AddressRange): void {
  if (size === 0 || isInSegment(image, { address, size })) return;
  const message = `no segment holds the ${size} bytes of code at ${hex(address)}. "parse --segments" shows the damage.`;
  throw new MachScopeError("DAMAGED_FILE", message, { value: address });
}

/** Throws when all of the range is encrypted, and leaves a warning when a part is. */
export function checkNotEncrypted(image: Image, { address, size }: AddressRange): void {
  const end = address + BigInt(size);
  for (const range of image.encryptedRanges) {
    const rangeEnd = range.address + BigInt(range.size);
    if (range.address >= end || address >= rangeEnd) continue;
    const message = `${hex(range.address)}-${hex(rangeEnd)} is encrypted, and is not disassembled. Use a decrypted copy.`;
    const error = new MachScopeError("UNSUPPORTED_FORMAT", message, { value: range.address });
    if (range.address <= address && end <= rangeEnd) throw error;
    image.warningLog.add(error);
  }
}
