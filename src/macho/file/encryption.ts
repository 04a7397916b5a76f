import type { EncryptedRange, Image, ImageSection } from "../../binary/image/image.js";
import type { MachOFile } from "./macho-file.js";

type MaybeEncrypted = Pick<Image, "encryptedRanges" | "warningLog">;

/** The kernel leaves this much at the start of a slice in the clear: APPLE_UNPROTECTED_HEADER_SIZE in xnu. */
const UNPROTECTED_HEADER_SIZE = 3 * 4096;

export function readEncryptedRanges(binary: MachOFile): EncryptedRange[] {
  const ranges: EncryptedRange[] = [];
  const commands = binary.commands("LC_ENCRYPTION_INFO", "LC_ENCRYPTION_INFO_64");
  const encrypted = commands.find(({ cryptID, cryptSize }) => cryptID !== 0 && cryptSize > 0);
  for (const { vmAddress, fileOffset, fileSize, flagNames } of binary.segments) {
    const addOverlap = (from: number, to: number, reason: string): void => {
      const start = Math.max(from, fileOffset);
      const size = Math.min(to, fileOffset + fileSize) - start;
      if (size > 0) ranges.push({ address: vmAddress + BigInt(start - fileOffset), size, reason });
    };
    if (flagNames.includes("SG_PROTECTED_VERSION_1")) {
      addOverlap(UNPROTECTED_HEADER_SIZE, Infinity, "protected segment, SG_PROTECTED_VERSION_1");
    } else if (encrypted) {
      const { cryptOffset, cryptSize, cryptID } = encrypted;
      addOverlap(cryptOffset, cryptOffset + cryptSize, `FairPlay, cryptid ${cryptID}`);
    }
  }
  return ranges.sort((a, b) => Number(a.address - b.address));
}

/** The first encrypted range that covers any part of `section`. */
export function encryptedRangeIn(image: MaybeEncrypted, section: ImageSection): EncryptedRange | undefined {
  const end = section.address + BigInt(section.size);
  return image.encryptedRanges.find(({ address, size }) => address < end && section.address - address < size);
}

/** Every reader that meets an encrypted range gives this one warning. */
export function noteEncryption({ warningLog, encryptedRanges }: MaybeEncrypted): void {
  const message = `is encrypted (${encryptedRanges[0].reason}), so the names, strings and tables in that range are left out. Use a decrypted copy.`;
  warningLog.add({ code: "UNSUPPORTED_FORMAT", message });
}

/** Whether any of a section is encrypted, so that it must be left out. If so, this warns. */
export function skipsEncrypted(image: MaybeEncrypted, section: ImageSection): boolean {
  const isEncrypted = encryptedRangeIn(image, section) !== undefined;
  if (isEncrypted) noteEncryption(image);
  return isEncrypted;
}
