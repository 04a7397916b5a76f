import { struct, u16, u32 } from "../../binary/struct.js";
import type { MachOFile } from "./macho-file.js";

/** A library that dyld loads when one of its symbols is first used. It has no ordinal. */
export interface LazyDylib {
  readonly name: string;
  readonly isWeak: boolean;
}

/** The start of what LC_LAZY_LOAD_DYLIB_INFO points to, as dyld's LazyLoadDylib has it. */
const LazyLoadInfo = struct({ nameOffset: u32, loadedFlagOffset: u32, flags: u16 });
const MAY_BE_MISSING = 1;
const MAX_PATH_LENGTH = 1024;

export function readLazyDylibs(binary: MachOFile): LazyDylib[] {
  return binary.commands("LC_LAZY_LOAD_DYLIB_INFO").flatMap(({ dataOffset, dataSize }) => {
    const dylib = binary.warningLog.attempt(() => {
      const info = binary.reader(dataOffset, dataSize, "lazy library info");
      const { nameOffset, flags } = LazyLoadInfo.read(info);
      const name = info.seek(nameOffset).subReader(Math.min(info.remaining, MAX_PATH_LENGTH)).cString();
      return { name, isWeak: (flags & MAY_BE_MISSING) !== 0 };
    });
    return dylib ?? [];
  });
}
