import { MachOBinary } from "../../../macho/binary.js";
import { readRelocations } from "../../../macho/dyld/relocations/table.js";
import type { FunctionMap } from "../functions.js";

export interface RelocatedName {
  /** The symbol, or where there is none, the section. */
  readonly name: string;
  readonly addend: bigint;
  /** The offset of what it leads to, when the file holds that. */
  readonly target: number | undefined;
  readonly isBranch: boolean;
  /** For a rip-relative operand: how many bytes the relocation's type takes to follow its field in the instruction. */
  readonly bytesAfter?: number;
}

/** What each relocation in code names, by its offset. In a linked image, such as a kext, only imports are yet to be filled in. */
export function relocatedNames(functions: FunctionMap): Map<number, RelocatedName> {
  const { image } = functions;
  const names = new Map<number, RelocatedName>();
  if (!(image instanceof MachOBinary)) return names;
  const isLinked = image.header.fileType !== "MH_OBJECT";
  if (isLinked && !image.command("LC_DYSYMTAB")?.externalRelocationCount) return names;
  for (const { address, symbol, targetSection, addend, target, type } of image.warningLog.attempt(() =>
    readRelocations(image),
  ) ?? []) {
    if (isLinked && (symbol === undefined || target !== undefined)) continue;
    const offset = functions.offsetOf(address);
    const name = symbol ?? targetSection;
    if (name === undefined || !functions.regions.at(offset)?.section.isCode) continue;
    const ripRelative = /^X86_64_RELOC_(?:SIGNED|GOT|TLV)(?:_(\d))?$/.exec(type);
    const bytesAfter = ripRelative ? Number(ripRelative[1] ?? 0) : undefined;
    names.set(offset, {
      name,
      addend,
      target: target === undefined ? undefined : functions.offsetOf(target),
      isBranch: type.includes("BRANCH"),
      bytesAfter,
    });
  }
  return names;
}
