import { damaged } from "../../support/errors.js";
import type { MachOBinary } from "../binary.js";
import { sectionName, sectionReader } from "../file/section-tables.js";
import type { Section, SectionType } from "../file/segments.js";

/** A function that the loader calls. */
export interface Initializer {
  /** Whether it runs at load, at exit, or when a thread first uses the image's thread-local variables. */
  readonly kind: "initializer" | "terminator" | "threadInitializer";
  /** Undefined for a function of another image. */
  readonly address: bigint | undefined;
  readonly name: string | undefined;
  /** The section or load command that lists it. */
  readonly listedIn: string;
}

const KINDS: Partial<Record<SectionType, Initializer["kind"]>> = {
  S_MOD_INIT_FUNC_POINTERS: "initializer",
  S_INIT_FUNC_OFFSETS: "initializer",
  S_MOD_TERM_FUNC_POINTERS: "terminator",
  S_THREAD_LOCAL_INIT_FUNCTION_POINTERS: "threadInitializer",
};

function functionAt(binary: MachOBinary, stored: bigint): Pick<Initializer, "address" | "name"> {
  const address = binary.cpuFamily === "arm" ? stored & ~1n : stored; // the low bit marks Thumb code
  const offset = Number(address - binary.baseAddress);
  return { address, name: binary.warningLog.attempt(() => binary.symbolIndex)?.nameAt(offset) };
}

function addSection(binary: MachOBinary, section: Section, kind: Initializer["kind"], found: Initializer[]): void {
  const data = sectionReader(binary, section);
  if (!data) return;
  const listedIn = sectionName(section);
  if (found.length * 4 + section.size > binary.source.size) throw damaged(listedIn, "overlaps other sections.");
  const { headerAddress } = binary;
  while (data.remaining > 0) {
    if (section.type === "S_INIT_FUNC_OFFSETS") {
      found.push({ kind, ...functionAt(binary, headerAddress + BigInt(data.u32())), listedIn });
      continue;
    }
    const pointer = binary.pointerAt(section.address + BigInt(data.skip(binary.is64Bit ? 8 : 4)));
    if (!pointer) throw data.error("lies outside its segment");
    const isBind = pointer.kind === "bind";
    const target = isBind ? { address: pointer.target, name: pointer.symbol } : functionAt(binary, pointer.target);
    found.push({ kind, ...target, listedIn });
  }
}

/** In the file's order, which is the order that initializers run in. Objective-C's +load methods are not among them. */
export function readInitializers(binary: MachOBinary): Initializer[] {
  const found = binary.commands("LC_ROUTINES", "LC_ROUTINES_64").map(({ type, initAddress }): Initializer => {
    return { kind: "initializer", ...functionAt(binary, initAddress), listedIn: type };
  });
  for (const section of binary.allSections) {
    const kind = KINDS[section.type];
    if (kind) binary.warningLog.attempt(() => addSection(binary, section, kind, found));
  }
  return found;
}
