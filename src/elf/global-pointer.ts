import { readDynamicSection } from "./dynamic.js";
import type { ELFFile } from "./elf-file.js";
import { EM_MIPS } from "./header.js";

/** $gp points this far into the GOT, so that a signed 16-bit offset reaches as much of it as it can. */
const GP_BIAS = 0x7ff0n;
/** In 32-bit files, the last word of this segment is the value. */
const PT_MIPS_REGINFO = 0x70000000;
const REGINFO_SIZE = 24;

/** What $gp holds in a MIPS program. A stripped one still has its GOT, or its register information. */
export function readGlobalPointer(binary: ELFFile): bigint | undefined {
  if (binary.header.machine !== EM_MIPS) return undefined;
  const info = binary.programHeaders.find(
    ({ type, fileSize }) => type === PT_MIPS_REGINFO && fileSize === REGINFO_SIZE,
  );
  const stated =
    info &&
    binary.warningLog.attempt(() => binary.reader(info.fileOffset + REGINFO_SIZE - 4, 4, "register information").u32());
  if (stated) return BigInt(stated);
  const got = binary.table(readDynamicSection).value("PLTGOT") ?? binary.section(".got")?.address;
  return got === undefined ? undefined : got + GP_BIAS;
}
