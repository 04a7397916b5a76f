import type { ImageSection, ImageSegment } from "../../binary/image/image.js";
import { overlapCounter, overlapError } from "../../binary/overlap.js";
import type { ValueOf } from "../../binary/struct.js";
import { flagNames, hex } from "../../support/text.js";
import type { ByteSource } from "../../binary/source/source.js";
import type { WarningLog } from "../../support/errors.js";
import type { LoadCommandOf } from "./commands/load-commands.js";
import type { SectionHeader } from "./commands/structs.js";
import type { MachHeader } from "./header.js";

// prettier-ignore
const SECTION_TYPES = [
  "S_REGULAR", "S_ZEROFILL", "S_CSTRING_LITERALS", "S_4BYTE_LITERALS", "S_8BYTE_LITERALS", "S_LITERAL_POINTERS",
  "S_NON_LAZY_SYMBOL_POINTERS", "S_LAZY_SYMBOL_POINTERS", "S_SYMBOL_STUBS", "S_MOD_INIT_FUNC_POINTERS",
  "S_MOD_TERM_FUNC_POINTERS", "S_COALESCED", "S_GB_ZEROFILL", "S_INTERPOSING", "S_16BYTE_LITERALS", "S_DTRACE_DOF",
  "S_LAZY_DYLIB_SYMBOL_POINTERS", "S_THREAD_LOCAL_REGULAR", "S_THREAD_LOCAL_ZEROFILL", "S_THREAD_LOCAL_VARIABLES",
  "S_THREAD_LOCAL_VARIABLE_POINTERS", "S_THREAD_LOCAL_INIT_FUNCTION_POINTERS", "S_INIT_FUNC_OFFSETS",
] as const;

// prettier-ignore
const SECTION_ATTRIBUTES = {
  S_ATTR_PURE_INSTRUCTIONS: 0x8000_0000, S_ATTR_NO_TOC: 0x4000_0000, S_ATTR_STRIP_STATIC_SYMS: 0x2000_0000,
  S_ATTR_NO_DEAD_STRIP: 0x1000_0000, S_ATTR_LIVE_SUPPORT: 0x800_0000, S_ATTR_SELF_MODIFYING_CODE: 0x400_0000,
  S_ATTR_DEBUG: 0x200_0000, S_ATTR_SOME_INSTRUCTIONS: 0x400, S_ATTR_EXT_RELOC: 0x200, S_ATTR_LOC_RELOC: 0x100,
};

const SEGMENT_FLAGS = { SG_HIGHVM: 1, SG_FVMLIB: 2, SG_NORELOC: 4, SG_PROTECTED_VERSION_1: 8, SG_READ_ONLY: 0x10 };

/** A type that we do not know is shown as its number, in hex. */
export type SectionType = (typeof SECTION_TYPES)[number] | `0x${string}`;

export interface Section extends ImageSection, Readonly<ValueOf<typeof SectionHeader>> {
  readonly type: SectionType;
  readonly attributes: readonly string[];
}

export interface Segment extends ImageSegment {
  /** As in "rwx". */
  readonly maxProtection: string;
  readonly flags: number;
  readonly flagNames: readonly string[];
  readonly sections: readonly Section[];
}

/** The segment in which `extract` puts the strings that a shared cache had taken from an image. */
export const COPIED_STRINGS = "__CACHE_STRINGS";

type SegmentCommand = LoadCommandOf<"LC_SEGMENT" | "LC_SEGMENT_64">;

export function protectionText(bits: number): string {
  return (bits & 1 ? "r" : "-") + (bits & 2 ? "w" : "-") + (bits & 4 ? "x" : "-");
}

export function segmentsOf(
  commands: readonly SegmentCommand[],
  { header, source, warningLog }: { header: MachHeader; source: ByteSource; warningLog: WarningLog },
): Segment[] {
  const fits = overlapCounter(source.size);
  const checked = (section: Section): Section => {
    if (!section.hasFileData || fits(section.fileOffset, section.size)) return section;
    warningLog.add(overlapError("sections", "the rest are not read"));
    return { ...section, hasFileData: false };
  };
  return commands.map((command) =>
    segmentOf(
      command,
      command.sections.map((section) => checked(sectionOf(section, command, header))),
    ),
  );
}

function segmentOf(command: SegmentCommand, sections: Section[]): Segment {
  const { name, vmAddress, vmSize, fileOffset, fileSize, flags } = command;
  return {
    name,
    vmAddress,
    vmSize,
    fileOffset,
    fileSize,
    protection: protectionText(command.initialProtection),
    maxProtection: protectionText(command.maxProtection),
    flags,
    flagNames: flagNames(flags, SEGMENT_FLAGS),
    sections,
  };
}

/** Loaders map whole segments and never read a section's own offset, so tools that cut up a cache leave it stale or 0. */
function mappedOffset({ address, size, fileOffset }: ValueOf<typeof SectionHeader>, segment: SegmentCommand): number {
  const start = Number(address - segment.vmAddress);
  const isMapped = size > 0 && start >= 0 && start + size <= Math.min(segment.fileSize, segment.vmSize);
  return isMapped ? segment.fileOffset + start : fileOffset;
}

function sectionOf(section: ValueOf<typeof SectionHeader>, segment: SegmentCommand, header: MachHeader): Section {
  const typeNumber = section.flags & 0xff;
  const type = SECTION_TYPES.at(typeNumber) ?? (hex(typeNumber) as SectionType);
  // A dSYM or a stub library keeps the headers of sections whose contents it drops.
  const isHollow = header.fileType === "MH_DSYM" || header.fileType === "MH_DYLIB_STUB";
  const isDropped = isHollow && (section.fileOffset === 0 || segment.fileSize === 0);
  const hasFileData = !type.endsWith("ZEROFILL") && !isDropped;
  const isLoaded = hasFileData && !isHollow && header.fileType !== "MH_OBJECT";
  const instructions = SECTION_ATTRIBUTES.S_ATTR_PURE_INSTRUCTIONS | SECTION_ATTRIBUTES.S_ATTR_SOME_INSTRUCTIONS;
  return {
    ...section,
    fileOffset: isLoaded ? mappedOffset(section, segment) : section.fileOffset,
    type,
    attributes: flagNames(section.flags & ~0xff, SECTION_ATTRIBUTES),
    hasFileData,
    isCode: (section.flags & instructions) !== 0 || section.name === "__text",
  };
}

/** Whether a segment only reserves addresses, as __PAGEZERO does. */
export function isGuardSegment(segment: ImageSegment): boolean {
  return segment.fileSize === 0 && segment.protection === "---";
}
