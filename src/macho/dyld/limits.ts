import type { MachOFile } from "../file/macho-file.js";

/** Ten times what the largest browsers have. A small file is also held to one fixup for every two of its bytes. */
export const MAX_FIXUPS = 2 ** 24;

/** Whether the image was cut from dyld's shared cache. If it was, this warns of what is missing. */
export function noteSharedCache(binary: MachOFile): boolean {
  if (!binary.isFromSharedCache || binary.inCache) return false;
  // Only a file whose fixups were written anew has these: the cache keeps none.
  if (binary.command("LC_DYLD_INFO_ONLY")?.rebaseSize) return false;
  const message =
    "was cut from the dyld shared cache, which keeps its fixups: pointers are shown as stored, and may leave the file.";
  binary.warningLog.add({ code: "UNSUPPORTED_FORMAT", message });
  return true;
}
