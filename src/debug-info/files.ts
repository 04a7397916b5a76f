// Looks at files that the user did not name, where one that cannot be read is only one that was not found.
import { readdirSync } from "node:fs";
import { MachScopeError } from "../support/errors.js";
import type { ByteSource } from "../binary/source/source.js";
import { MachOBinary } from "../macho/binary.js";
import { readSlices } from "../macho/file/universal.js";

/** Undefined if `read` fails for a reason that lies with the file or the file system. */
export function ifReadable<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof MachScopeError || (error instanceof Error && "code" in error)) return undefined;
    throw error;
  }
}

export function namesIn(folder: string): string[] {
  return ifReadable(() => readdirSync(folder).sort()) ?? [];
}

/** Every slice of a Mach-O file that can be read. They share `file`: closing one closes all. */
export function readableSlices(file: ByteSource, path: string): MachOBinary[] {
  const slices = ifReadable(() => readSlices(file)) ?? [];
  return slices.flatMap(({ arch }) => ifReadable(() => MachOBinary.from(file, { architecture: arch, path })) ?? []);
}
