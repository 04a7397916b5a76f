// Makes a file of its own from an image in a shared cache or a kernel collection. Every address stays as it is.
import { joinParts } from "../../../binary/source/windows.js";
import { alignUp } from "../../../binary/writer.js";
import { damaged } from "../../../support/errors.js";
import { invalid, refused } from "../../../support/refusal.js";
import type { MachOBinary } from "../../binary.js";
import type { BindFixup } from "../../dyld/fixups/fixups.js";
import { encodeCommand } from "../../edit/commands.js";
import { LOAD_COMMANDS, type LoadCommand } from "../../file/commands/load-commands.js";
import { HEADER_FLAGS, headerSize, MachHeaderStruct } from "../../file/header.js";
import { COPIED_STRINGS, type Segment } from "../../file/segments.js";
import {
  isSegment,
  layOut,
  LINKEDIT,
  MAX_IMAGE_SIZE,
  PAGE_SIZE,
  type ScatteredImage,
  type SegmentCommand,
} from "../image/layout.js";
import { bindOpcodes, rebaseOpcodes, type Slot } from "./opcodes.js";
import { type Copies, Repairs } from "./repairs.js";

export interface ExtractedImage {
  readonly bytes: Uint8Array;
  /** How many pointers still lead elsewhere in the cache or collection, with no symbol to name them. */
  readonly outsidePointers: number;
}

/** An opcode has four bits for its segment. */
const MAX_SEGMENTS = 16;
const STRINGS_ROOM = 1 << 24;
const S_CSTRING_LITERALS = 2;
const READ_WRITE = 3;

/** A copy of each segment but __LINKEDIT, which is changed before it is written. */
class Draft {
  readonly contents: Map<bigint, Buffer> = new Map();
  readonly #binary: MachOBinary;
  /** Those that have sections. */
  readonly #numbered: readonly Segment[];

  constructor(binary: MachOBinary) {
    this.#binary = binary;
    this.#numbered = binary.segments.filter(({ sections }) => sections.length > 0);
    for (const segment of binary.segments)
      if (segment.name !== LINKEDIT && segment.fileSize > 0)
        this.contents.set(segment.vmAddress, Buffer.from(binary.readSegmentData(segment)));
  }

  /** Undefined where the image holds no such bytes. */
  store(address: bigint, value: bigint, size: number = this.#binary.is64Bit ? 8 : 4): Slot | undefined {
    const segment = this.#binary.segmentAt(address);
    const bytes = segment && this.contents.get(segment.vmAddress);
    const offset = Number(address - (segment?.vmAddress ?? 0n));
    if (!segment || !bytes || offset + size > bytes.length) return undefined;
    if (size === 8) bytes.writeBigUInt64LE(BigInt.asUintN(64, value), offset);
    else bytes.writeUInt32LE(Number(BigInt.asUintN(32, value)), offset);
    return { segment: this.#numbered.indexOf(segment), offset };
  }
}

function storePointers(
  binary: MachOBinary,
  draft: Draft,
  repairs: Repairs | undefined,
): { rebases: Slot[]; bind: Buffer; outsidePointers: number } {
  const { inCache } = binary;
  // This also clears the links of a chain from the numbers that it passes through.
  for (const [address, { length }] of draft.contents) {
    for (const slot of inCache?.slotsIn(address, length).map(BigInt) ?? [])
      draft.store(slot, inCache?.slidAt(slot)?.target ?? binary.pointerAt(slot)?.target ?? 0n);
  }
  const [rebases, binds]: [Slot[], [Slot, BindFixup][]] = [[], []];
  let outsidePointers = 0;
  for (const fixup of binary.fixups) {
    const { address } = fixup;
    const stored = fixup.kind === "rebase" ? fixup.target : (inCache?.slidAt(address)?.target ?? 0n);
    const target = fixup.kind === "rebase" ? (repairs?.targetOf(address, stored) ?? stored) : stored;
    const slot = fixup.type === "pointer" ? draft.store(address, target) : undefined;
    // LLVM refuses a fixup that is in no section.
    if (!slot || slot.segment < 0 || slot.segment >= MAX_SEGMENTS || !binary.sectionAt(address)) continue;
    if (fixup.kind === "bind") binds.push([slot, fixup]);
    else if (target !== 0n) rebases.push(slot);
    const isInside = binary.segmentAt(target) ?? binary.segmentAt(BigInt.asUintN(56, target));
    if (fixup.kind === "rebase" && target === stored && !isInside) outsidePointers++;
  }
  return { rebases, bind: bindOpcodes(binds), outsidePointers };
}

const hasSections = (command: LoadCommand): boolean => isSegment(command) && command.sections.length > 0;

/**
 * The segments, then one LC_DYLD_INFO_ONLY for the exports and the fixups, then the rest. LLVM numbers only the segments
 * that have sections, so those come first.
 */
function withDyldInfo(binary: MachOBinary): LoadCommand[] {
  const [trie, old] = [binary.command("LC_DYLD_EXPORTS_TRIE"), binary.command("LC_DYLD_INFO", "LC_DYLD_INFO_ONLY")];
  const exports = {
    exportOffset: trie?.dataOffset ?? old?.exportOffset,
    exportSize: trie?.dataSize ?? old?.exportSize,
  };
  const { exportOffset = 0, exportSize = 0 } = exports;
  const [cmd, body] = LOAD_COMMANDS.LC_DYLD_INFO_ONLY;
  const blank = { type: "LC_DYLD_INFO_ONLY", cmd, offset: 0, size: 0, ...body.read(Buffer.alloc(40)) } as const;
  const info = { ...blank, exportOffset, exportSize };
  const segments = binary.loadCommands.filter(isSegment).sort((a, b) => +hasSections(b) - +hasSections(a));
  return [
    ...segments,
    info,
    ...binary.loadCommands.filter((each) => !isSegment(each) && each !== trie && each !== old),
  ];
}

/** As a rule __TEXT. What followed it in the cache was another image, so the addresses are free for the copied strings. */
function segmentBeforeGap(binary: MachOBinary): SegmentCommand {
  const segments = binary.loadCommands.filter(isSegment).filter(({ name }) => name !== LINKEDIT);
  segments.sort((a, b) => Number(a.vmAddress - b.vmAddress));
  const gapAfter = ({ vmAddress, vmSize }: SegmentCommand, index: number): number =>
    Number(segments[index + 1].vmAddress - vmAddress) - vmSize;
  return (
    segments.slice(0, -1).find((segment, index) => gapAfter(segment, index) > STRINGS_ROOM + 16) ??
    segments[segments.length - 1]
  );
}

function stringSegment(text: SegmentCommand, address: bigint, { bytes, stringsSize }: Copies): SegmentCommand {
  // prettier-ignore
  const section = (name: string, start: number, end: number, flags: number): SegmentCommand["sections"][number] => ({
    name, segmentName: COPIED_STRINGS, address: address + BigInt(start), size: end - start, flags, alignmentLog2: 2,
    fileOffset: 1, relocationsOffset: 0, relocationCount: 0, reserved1: 0, reserved2: 0, reserved3: 0,
  });
  const sections = [
    section("__strings", 0, stringsSize, S_CSTRING_LITERALS),
    section("__selectors", stringsSize, bytes.length, 0),
  ];
  return {
    ...text,
    ...{ name: COPIED_STRINGS, vmAddress: address, vmSize: bytes.length, fileSize: bytes.length, flags: 0 },
    ...{ maxProtection: READ_WRITE, initialProtection: READ_WRITE, sections: sections.filter(({ size }) => size > 0) },
  };
}

/** Other tools look for a string only in a section, so one that the cache left empty is given the copies. */
function grown(segment: SegmentCommand, start: number, { bytes, stringsSize }: Copies): SegmentCommand {
  const emptied = segment.sections.find(({ size, flags }) => size === 0 && flags === S_CSTRING_LITERALS);
  const place = { address: segment.vmAddress + BigInt(start), size: stringsSize, fileOffset: 1 };
  const sections = segment.sections.map((section) => (section === emptied ? { ...section, ...place } : section));
  return { ...segment, vmSize: start + bytes.length, fileSize: start + bytes.length, sections };
}

const encode = (commands: readonly LoadCommand[], binary: MachOBinary): Buffer =>
  Buffer.concat(commands.map((command) => encodeCommand(command, binary)));

/** The bytes that the load commands can take before they meet the first section. */
function roomForCommands(binary: MachOBinary, text: SegmentCommand): number {
  const starts = text.sections.filter(({ size }) => size > 0).map(({ address }) => Number(address - text.vmAddress));
  return starts.reduce((least, start) => Math.min(least, start), text.fileSize) - headerSize(binary);
}

/**
 * A stand-alone Mach-O file of an image that was opened in a shared cache, or of an entry of a kernel collection. Damage
 * that is met on the way is added to the image's warnings.
 */
export function extractImage(binary: MachOBinary): ExtractedImage {
  const { inCache, header, headerAddress } = binary;
  if (!inCache && !binary.fileset)
    throw invalid("only an image in a shared cache or a kernel collection is extracted.");
  const text = binary.loadCommands
    .filter(isSegment)
    .find(({ name, vmAddress, fileSize }) => vmAddress === headerAddress && fileSize > 0 && name !== LINKEDIT);
  if (!text || !binary.littleEndian) throw damaged("the image", "has no segment that starts with its header.");
  if (
    binary.segments.some(({ name, vmSize }) => name !== LINKEDIT && vmSize > MAX_IMAGE_SIZE) ||
    text.vmSize < text.fileSize
  )
    throw damaged("the image", "has a segment of an impossible size.");
  const draft = new Draft(binary);
  const host = segmentBeforeGap(binary);
  const stringsStart = alignUp(host.vmSize, 16);
  const stringsAddress = host.vmAddress + BigInt(stringsStart);
  const repairs = inCache && new Repairs(binary, inCache, stringsAddress);
  const { rebases, bind, outsidePointers } = storePointers(binary, draft, repairs);
  const copies = repairs?.finish();
  for (const [address, value] of copies?.fields ?? []) draft.store(address, BigInt(value), 4);

  let commands = withDyldInfo(binary);
  let flags = (header.flags & ~HEADER_FLAGS.MH_DYLIB_IN_CACHE) >>> 0;
  const room = roomForCommands(binary, text);
  const hasMetadata = binary.allSections.some(({ name }) => /^__(objc|swift5)_/.test(name));
  if (copies && (copies.bytes.length > 0 || hasMetadata)) {
    const strings = copies.bytes;
    if (strings.length > STRINGS_ROOM) throw refused("has more than 16 MiB of strings in the pools of the cache.");
    const segment = Math.max(1, commands.filter(hasSections).length);
    const longer = commands.toSpliced(segment, 0, stringSegment(text, stringsAddress, copies));
    if (encode(longer, binary).length <= room) {
      commands = longer;
      if (segment < MAX_SEGMENTS) for (const offset of copies.references) rebases.push({ segment, offset });
      draft.contents.set(stringsAddress, strings);
    } else {
      // With no room for one more segment, the one before them takes the strings, and the flag stays to say where the file is from.
      const own = Buffer.concat([draft.contents.get(host.vmAddress) ?? Buffer.alloc(0)], stringsStart);
      commands = commands.map((command) => (command === host ? grown(host, stringsStart, copies) : command));
      draft.contents.set(host.vmAddress, Buffer.concat([own, strings]));
      flags = header.flags;
    }
  }

  const ends = commands
    .filter(isSegment)
    .map(({ name, vmAddress, vmSize }) => vmAddress + BigInt(name === LINKEDIT ? 0 : vmSize));
  const highest = ends.reduce((a, b) => (a > b ? a : b));
  const vmAddress = BigInt.asUintN(binary.is64Bit ? 64 : 32, (highest + BigInt(PAGE_SIZE - 1)) & -BigInt(PAGE_SIZE));
  const image: ScatteredImage = {
    header,
    headerAddress,
    loadCommands: commands.map((command) =>
      isSegment(command) && command.name === LINKEDIT ? { ...command, vmAddress } : command,
    ),
    readSegment: ({ vmAddress }, start, length) =>
      (draft.contents.get(vmAddress) as Buffer).subarray(start, start + length),
    readTable: (offset, length, structure) => binary.reader(offset, length, structure).bytes,
  };
  const opcodes = { rebase: rebaseOpcodes(rebases, binary.is64Bit ? 8 : 4), bind };
  const { loadCommands, parts } = layOut(image, binary.warningLog, { opcodes });
  const list = encode(loadCommands, binary);
  if (list.length > room) throw refused("has no room after its load commands for the one that lists its pointers.");
  const joined = joinParts(parts);
  const bytes = joined.bytes(0, joined.size, "extracted image");
  bytes.fill(0, 0, headerSize(binary) + Math.min(room, header.commandsSize));
  const fields = { ...header, flags, commandCount: loadCommands.length, commandsSize: list.length };
  bytes.set(Buffer.concat([MachHeaderStruct.write(fields, binary), list]));
  return { bytes, outsidePointers };
}
