// Verifies a disk image. Its signature lies between the image and the trailer, and covers both.
import { DISK_IMAGE_TRAILER } from "../../../binary/source/foreign-formats.js";
import { damaged, WarningLog } from "../../../support/errors.js";
import { readSuperBlob } from "../read/blobs.js";
import type { CodeFile } from "./code-file.js";
import type { Findings } from "./verification.js";
import { checkBlobLayout } from "./verify-file.js";
import { type CheckedSlice, checkSignature, withoutSignature } from "./verify-signature.js";

/** Where the trailer has the signature's offset and its size, each of 8 bytes. */
const [OFFSET_FIELD, SIZE_FIELD] = [296, 304];

export function checkDiskImage(file: CodeFile, findings: Findings): CheckedSlice {
  const { source } = file;
  const end = source.size - DISK_IMAGE_TRAILER.size;
  const trailer = Buffer.from(source.bytes(end, DISK_IMAGE_TRAILER.size, "trailer"));
  const [offset, size] = [OFFSET_FIELD, SIZE_FIELD].map((field) => Number(trailer.readBigUInt64BE(field)));
  if (offset === 0) {
    findings.problem("unsigned", "it is not signed.");
    return withoutSignature(undefined, "unsigned");
  }
  if (offset + size !== end)
    throw damaged("the signature", "does not fill the room before the image's trailer.", end + OFFSET_FIELD);
  const damage = new WarningLog();
  const signature = readSuperBlob(source.bytes(offset, size, "code signature"), offset, damage);
  for (const { message, offset } of damage.all) findings.problem("malformed", message, { offset });
  checkBlobLayout(source, signature, findings);
  // The size was not known when the trailer was hashed.
  const formatSpecific = trailer.fill(0, SIZE_FIELD, SIZE_FIELD + 8);
  return checkSignature(
    { file, offset: 0, size: offset, blobs: signature.blobs, formatSpecific, sectionsIn: () => [] },
    "none",
    findings,
  );
}
