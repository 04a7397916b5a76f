import type { WarningLog } from "../support/errors.js";
import type { Image } from "../binary/image/image.js";
import { Dwarf } from "../dwarf/dwarf.js";
import { ELFBinary } from "../elf/binary.js";
import { MachOBinary } from "../macho/binary.js";
import { PEBinary } from "../pe/binary.js";
import { findELFSection, readELFSection } from "./elf-sections.js";
import { findMachOSection, readMachOSection } from "./macho-sections.js";

/** MinGW keeps DWARF in sections of the image. */
function readPESection(image: PEBinary, name: string): Uint8Array | undefined {
  const section = image.section(`.debug_${name}`);
  return section && image.readSectionData(section);
}

export function hasDwarf(image: Image): boolean {
  if (image instanceof MachOBinary) return findMachOSection(image, "info") !== undefined;
  if (image instanceof PEBinary) return image.section(".debug_info")?.hasFileData === true;
  return image instanceof ELFBinary && findELFSection(image, "info") !== undefined;
}

/** The DWARF in the image's own sections. `name` is for messages, where the file is not the one that the user named. */
export function dwarfIn(image: Image, warningLog: WarningLog, name?: string): Dwarf {
  const starts = image.allSections.filter(({ isCode }) => isCode).map(({ address }) => address);
  const suffix = name === undefined ? "" : ` of ${name}`;
  return new Dwarf({
    littleEndian: image.littleEndian,
    codeAddress: starts.reduce((lowest, start) => (start < lowest ? start : lowest), starts[0] ?? image.baseAddress),
    name,
    warningLog,
    section: (section) => {
      if (image instanceof MachOBinary) return readMachOSection(image, section, suffix);
      if (image instanceof PEBinary) return readPESection(image, section);
      return image instanceof ELFBinary ? readELFSection(image, section) : undefined;
    },
  });
}
