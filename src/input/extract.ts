// Writes the images of a shared cache or a kernel collection to files.
import { lstatSync, mkdirSync, statSync } from "node:fs";
import { join } from "node:path";
import type { MachOBinary } from "../macho/binary.js";
import { extractImage } from "../macho/cache/extract/extract.js";
import { writeError, writeFileSafely } from "../macho/edit/safe-write.js";
import { isDamage, MachScopeError, type Warning } from "../support/errors.js";
import { quote } from "../support/text.js";

export interface ExtractedFile {
  /** Its path in the cache, or its entry's name. */
  readonly name: string;
  readonly output: string;
  readonly size: number;
  readonly outsidePointers: number;
  readonly warnings: readonly Warning[];
}

// eslint-disable-next-line no-control-regex
const UNSAFE_PART = /^\.{1,2}$|[\\:\0-\x1f]/;
const MODE = 0o755;

const refusal = (name: string, reason: string): MachScopeError =>
  new MachScopeError("WRITE_FAILED", `${quote(name)} is not written: ${reason}.`, { value: name });

/** Makes the folders on the way to an image's file. The name is the input's, so it may follow no link and no "..". */
export function placeIn(folder: string, name: string): string {
  const parts = name.split("/").filter(Boolean);
  if (parts.length === 0 || parts.some((part) => UNSAFE_PART.test(part)))
    throw refusal(name, "its path could lead out of the output folder");
  let path = folder;
  try {
    for (const part of parts) {
      mkdirSync(path, { recursive: true });
      path = join(path, part);
      if (lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink())
        throw refusal(name, `${path} is a symbolic link`);
    }
  } catch (error) {
    throw writeError(path, error);
  }
  return path;
}

export const isFolderName = (path: string): boolean =>
  /[\\/]$/.test(path) || statSync(path, { throwIfNoEntry: false })?.isDirectory() === true;

/** `place` is asked for the file's path once the bytes are made. An image that was only partly read is not written. */
export function extractTo(binary: MachOBinary, name: string, place: () => string): ExtractedFile {
  const { bytes, outsidePointers } = extractImage(binary);
  const { warnings } = binary;
  const lost = warnings.find(({ structure }) => structure === "sub-cache");
  if (lost) throw new MachScopeError(lost.code, lost.message, lost);
  const { output, size } = writeFileSafely(place(), bytes, MODE);
  return { name, output, size, outsidePointers, warnings };
}

/** Whether one image's failure leaves the others worth trying. */
export const isOfOneImage = (error: unknown): error is MachScopeError =>
  isDamage(error) ||
  (error instanceof MachScopeError &&
    (error.code === "EDIT_REFUSED" || (error.code === "WRITE_FAILED" && typeof error.value === "string")));
