// What dyld refuses in a header before it maps a file, by mach_o/UnsafeHeader.cpp, Policy.cpp and Universal.cpp in
// dyld-1378. Most checks apply from some SDK on, so that older files go on loading.
import { floorIndex } from "../../../binary/image/address-index.js";
import type { MachOBinary } from "../../../macho/binary.js";
import type { LoadCommand } from "../../../macho/file/commands/load-commands.js";
import { HEADER_FLAGS, headerSize } from "../../../macho/file/header.js";
import type { Segment } from "../../../macho/file/segments.js";
import { hex } from "../../../support/text.js";
import type { AuditRuleName } from "../rules.js";
import { isMac, sdkYear, SPRING_2025 } from "./platforms.js";

export type Refusal = readonly [rule: AuditRuleName, message: string];

const LC_REQ_DYLD = 0x8000_0000;
const ALL_PROTECTIONS = 7;
/** dyld takes a file for arm64 that names no platform to be from macOS 11. */
const FIRST_ARM64_YEAR = 2020;

// prettier-ignore
const COMMAND_SIZES: Partial<Record<LoadCommand["type"], number>> = {
  LC_SYMTAB: 24, LC_DYSYMTAB: 80, LC_UUID: 24, LC_MAIN: 24, LC_DYLD_INFO: 48, LC_DYLD_INFO_ONLY: 48,
  LC_ENCRYPTION_INFO: 20, LC_ENCRYPTION_INFO_64: 24,
};

function properSize(command: LoadCommand): number | undefined {
  if ("sections" in command) {
    return command.type === "LC_SEGMENT" ? 56 + 68 * command.sections.length : 72 + 80 * command.sections.length;
  }
  if (command.type === "LC_BUILD_VERSION") return 24 + 8 * command.tools.length;
  const isPairOfWords = "minOS" in command || ("dataOffset" in command && command.type !== "LC_NOTE");
  return isPairOfWords ? 16 : COMMAND_SIZES[command.type];
}

function* commandFaults(binary: MachOBinary, year: number): Generator<string> {
  for (const command of binary.loadCommands) {
    const { type, cmd, size } = command;
    if (size % 4 !== 0 || size !== (properSize(command) ?? size))
      yield `its ${type} has the wrong size, ${size} bytes.`;
    if (type === "LC_UNKNOWN" && cmd >= LC_REQ_DYLD) yield `its load command ${hex(cmd)} is unknown, yet required.`;
  }
  const platforms = [...new Set(binary.buildVersions.map(({ platform }) => platform))];
  for (const unknown of platforms.filter((one) => typeof one === "number"))
    yield `its platform, ${unknown}, is unknown.`;
  if (platforms.length > 1 && !platforms.every(isMac)) yield `it is built for both ${platforms.join(" and ")}.`;
  for (const type of ["LC_UUID", "LC_ID_DYLIB"] as const) {
    if (binary.commands(type).length > 1) yield `it has more than one ${type}.`;
  }
  const { fileType, flags } = binary.header;
  if ((fileType === "MH_DYLIB") !== (binary.installName !== undefined)) {
    yield fileType === "MH_DYLIB"
      ? "it is a library with no LC_ID_DYLIB."
      : "it has an LC_ID_DYLIB, but is no library.";
  }
  if (fileType !== "MH_EXECUTE") return;
  const [entries, wanted] = [
    binary.commands("LC_MAIN", "LC_UNIXTHREAD").length,
    platforms.includes("driverKit") ? 0 : 1,
  ];
  if (entries !== wanted) yield `it has ${entries} of LC_MAIN and LC_UNIXTHREAD, and must have ${wanted}.`;
  if (year >= 2021 && flags & HEADER_FLAGS.MH_DYLIB_IN_CACHE) yield "it is a program, but has MH_DYLIB_IN_CACHE.";
}

const vmEnd = ({ vmAddress, vmSize }: Segment): bigint => vmAddress + BigInt(vmSize);
const isUnmapped = ({ vmSize, protection }: Segment): boolean => vmSize === 0 && protection === "---";

/** Each pair of neighbours that overlap, once the segments that take any room are sorted. */
function overlapping(
  segments: readonly Segment[],
  start: (one: Segment) => bigint,
  end: (one: Segment) => bigint,
): string[] {
  const sorted = segments.filter((one) => end(one) > start(one)).sort((a, b) => Number(start(a) - start(b)));
  return sorted.flatMap((one, index) =>
    index > 0 && start(one) < end(sorted[index - 1]) ? `${sorted[index - 1].name} and ${one.name}` : [],
  );
}

function* orderFaults({ segments, header, cpuFamily }: MachOBinary): Generator<string> {
  const isFixedIntel =
    cpuFamily === "x86_64" && header.fileType === "MH_EXECUTE" && !(header.flags & HEADER_FLAGS.MH_PIE);
  // dyld does not look at the last one.
  for (let index = 1; index < segments.length - 1; index++) {
    const [before, { name, fileOffset, fileSize, vmAddress }] = [segments[index - 1], segments[index]];
    if (fileSize > 0 && fileOffset < before.fileOffset) yield `${name} comes before ${before.name} in the file.`;
    if (vmAddress < before.vmAddress && !isFixedIntel) yield `${name} comes before ${before.name} in memory.`;
  }
}

function* layoutFaults(binary: MachOBinary, year: number, lateYear: number): Generator<string> {
  const { segments, isFromSharedCache } = binary;
  const text = binary.segment("__TEXT");
  if (!text) yield "it has no __TEXT segment.";
  else if (text.fileOffset !== 0 && !isFromSharedCache) yield "__TEXT does not start the file.";
  else if (Math.min(text.fileSize, text.vmSize) < headerSize(binary) + binary.header.commandsSize) {
    yield "the load commands do not fit in __TEXT.";
  }
  for (const segment of segments.filter((one) => !isUnmapped(one))) {
    const { name, vmAddress, vmSize, fileSize, sections } = segment;
    if (fileSize > vmSize) yield `${name} is larger in the file than in memory.`;
    if (vmEnd(segment) >= (binary.is64Bit ? 2n ** 64n : 2n ** 32n)) yield `the addresses of ${name} wrap round.`;
    for (const { name: section, address, size } of sections) {
      if (address < vmAddress) yield `the section ${section} starts before ${name}.`;
      else if (year >= 2020 && address + BigInt(size) > vmEnd(segment))
        yield `the section ${section} ends after ${name}.`;
    }
  }
  for (const pair of overlapping(segments, (one) => one.vmAddress, vmEnd)) yield `${pair} overlap in memory.`;
  if (year >= 2025 && new Set(segments.map(({ name }) => name)).size < segments.length)
    yield "two segments have one name.";
  if (isFromSharedCache) return;
  const [start, end] = [
    (one: Segment) => BigInt(one.fileOffset),
    (one: Segment) => BigInt(one.fileOffset + one.fileSize),
  ];
  for (const pair of overlapping(segments, start, end)) yield `${pair} overlap in the file.`;
  if (lateYear >= 2019) yield* orderFaults(binary);
}

function* protectionFaults(binary: MachOBinary, year: number, lateYear: number): Generator<string> {
  for (const { name, initialProtection } of binary.commands("LC_SEGMENT", "LC_SEGMENT_64")) {
    if (initialProtection > ALL_PROTECTIONS) yield `${name} has the unknown protection ${hex(initialProtection)}.`;
  }
  const required = new Map([
    ["__TEXT", year >= 2019 && "r-x"],
    ["__LINKEDIT", lateYear >= 2015 && "r--"],
    ["__DATA", year >= 2025 && "rw-"],
    ["__DATA_CONST", year >= 2025 && "rw-"],
  ]);
  const isForCache =
    binary.isFromSharedCache ||
    (binary.header.fileType === "MH_DYLIB" && Boolean(binary.command("LC_SEGMENT_SPLIT_INFO")?.dataSize));
  for (const { name, protection, flagNames } of binary.segments) {
    const wanted = required.get(name);
    if (wanted && protection !== wanted) yield `${name} starts as ${protection}, and must start as ${wanted}.`;
    if (name === "__DATA_CONST" && year >= SPRING_2025 && !isForCache && !flagNames.includes("SG_READ_ONLY")) {
      yield "__DATA_CONST lacks the flag SG_READ_ONLY.";
    }
  }
}

function* fixupFaults(binary: MachOBinary): Generator<string> {
  const offsets = binary.warningLog.attempt(() => binary.fixups.offsets) ?? new Float64Array();
  for (const { name, vmAddress, vmSize } of binary.segments.filter(({ protection }) => !protection.includes("w"))) {
    const start = Number(vmAddress - binary.baseAddress);
    const first = offsets.at(floorIndex(offsets, start - 1) + 1);
    if (first === undefined || first >= start + vmSize) continue;
    yield `the pointer at ${hex(binary.baseAddress + BigInt(first))} needs a fixup, but ${name} is not writable.`;
  }
}

function* universalFaults({ slice, slices, arch, cpuFamily }: MachOBinary): Generator<string> {
  if (slice.alignmentLog2 === undefined) return;
  const pageSize = cpuFamily === "arm64" || arch === "armv7k" ? 0x4000 : 0x1000;
  if (slice.offset % pageSize !== 0) yield `the slice starts at ${hex(slice.offset)}, which is not on a page.`;
  if (slice.arch !== arch) yield `the universal header says ${slice.arch}, but the slice is ${arch}.`;
  for (const other of slices.filter((one) => one !== slice)) {
    if (other.arch === slice.arch) yield `it has two ${arch} slices.`;
    else if (other.offset < slice.offset + slice.size && slice.offset < other.offset + other.size) {
      yield `the slice overlaps the ${other.arch} one.`;
    }
  }
}

/** A static program and a kernel extension are not dyld's to load. */
const isLoadedByDyld = ({ header: { fileType, flags } }: MachOBinary): boolean =>
  fileType === "MH_EXECUTE" ? (flags & HEADER_FLAGS.MH_DYLDLINK) !== 0 : fileType !== "MH_KEXT_BUNDLE";

export function refusalsOf(binary: MachOBinary): Refusal[] {
  if (!isLoadedByDyld(binary)) return [];
  const { buildVersion, header, installName = "" } = binary;
  const year = !buildVersion && binary.cpuFamily === "arm64" ? FIRST_ARM64_YEAR : sdkYear(buildVersion);
  // Some of the older checks reached programs only in 2025.
  const lateYear = header.fileType === "MH_EXECUTE" && year < 2025 ? 0 : year;
  const linksNothing = binary.dylibDependencies.length === 0 && !installName.includes("/usr/lib/system/");
  const faults: Partial<Record<AuditRuleName, Iterable<string>>> = {
    "bad-load-command": commandFaults(binary, year),
    "bad-segment": layoutFaults(binary, year, lateYear),
    "segment-protection": protectionFaults(binary, year, lateYear),
    // For i386, dyld makes __TEXT writable while it applies fixups.
    "read-only-fixup": year >= 2019 && !binary.isFromSharedCache && binary.arch !== "i386" ? fixupFaults(binary) : [],
    "bad-universal": universalFaults(binary),
    "no-libraries": year >= SPRING_2025 && linksNothing ? ["it links no library."] : [],
  };
  return Object.entries(faults).flatMap(([rule, messages]) =>
    Array.from(messages, (message): Refusal => [rule as AuditRuleName, message]),
  );
}
