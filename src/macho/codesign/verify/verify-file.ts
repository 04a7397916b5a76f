// Verifies a Mach-O file: each slice's signature, and that no byte of the file lies outside them.
import { damaged, WarningLog } from "../../../support/errors.js";
import type { ByteSource } from "../../../binary/source/source.js";
import { asBuffer, hex } from "../../../support/text.js";
import { MachOBinary } from "../../binary.js";
import { headerSize, machOLayout, readHeader } from "../../file/header.js";
import { chooseSlice, FAT_MAGIC_64, isUniversal, readSlices, type Slice } from "../../file/universal.js";
import { type EmbeddedSignature, readEmbeddedSignature, slotName } from "../read/blobs.js";
import type { CodeFile } from "./code-file.js";
import type { Findings } from "./verification.js";
import { type CheckedSlice, checkSignature, type Surroundings, withoutSignature } from "./verify-signature.js";

const MAX_SECTIONS_NAMED = 8;
const SCAN_SIZE = 1 << 20;
const NEVER_LOADED: readonly unknown[] = ["MH_OBJECT", "MH_CORE", "MH_DSYM"];

interface Extent {
  readonly name: string;
  readonly offset: number;
  readonly size: number;
}

function firstNonZero(source: ByteSource, start: number, end: number): number | undefined {
  for (let offset = start; offset < end; offset += SCAN_SIZE) {
    const index = source.bytes(offset, Math.min(SCAN_SIZE, end - offset), "padding").findIndex(Boolean);
    if (index >= 0) return offset + index;
  }
  return undefined;
}

/** The extents must not overlap, and only zeros may lie between them. Gives where the last one ends. */
function checkTiling(source: ByteSource, extents: readonly Extent[], findings: Findings): number {
  const [first, ...rest] = extents.toSorted((a, b) => a.offset - b.offset);
  let previous = first;
  for (const next of rest) {
    const end = previous.offset + previous.size;
    const offset = firstNonZero(source, end, Math.min(next.offset, source.size));
    const pair = `the ${previous.name} and the ${next.name}`;
    if (next.offset < end) findings.problem("malformed", `${pair} overlap.`, { offset: next.offset });
    if (offset !== undefined)
      findings.problem("unsignedData", `there is data at ${hex(offset)}, between ${pair}.`, { offset });
    previous = next;
  }
  return previous.offset + previous.size;
}

function checkEnd(source: ByteSource, offset: number, what: string, findings: Findings): void {
  const extra = source.size - offset;
  const amount = extra === 1 ? "1 byte was" : `${extra} bytes were`;
  if (extra > 0)
    findings.problem("unsignedData", `${amount} appended after the ${what}, at ${hex(offset)}.`, { offset });
}

/** No signature covers the universal header or the gaps that it leaves. */
function checkUniversalLayout(file: ByteSource, slices: readonly Slice[], findings: Findings): void {
  const entrySize = file.head(4).readUInt32BE(0) === FAT_MAGIC_64 ? 32 : 20;
  const header = { name: "universal header", offset: 0, size: 8 + slices.length * entrySize };
  const extents = slices.map(({ arch, offset, size }) => ({ name: `${arch} slice`, offset, size }));
  checkEnd(file, checkTiling(file, [header, ...extents], findings), "last slice", findings);
  for (const { arch, offset, alignmentLog2 = 0 } of slices) {
    const report = (message: string): void => findings.inSlice(arch).problem("malformed", message);
    if (offset % 2 ** alignmentLog2 !== 0) report("the slice is not aligned as the universal header says.");
    const ends = slices.map((other) => other.offset + other.size).filter((end) => end <= offset);
    if (ends.length > 0 && offset - Math.max(...ends) >= 2 ** alignmentLog2) {
      report("the gap before the slice is larger than its alignment needs.");
    }
    if (slices.filter((other) => other.arch === arch).length > 1)
      report("the universal header lists it more than once.");
  }
}

export function checkBlobLayout(source: ByteSource, signature: EmbeddedSignature, findings: Findings): void {
  const { offset, area, length, indexLength, blobs } = signature;
  const extents = [
    { name: "signature's index", offset, size: indexLength },
    ...blobs.map((blob) => ({ name: slotName(blob.slot), offset: blob.offset, size: blob.bytes.length })),
    { name: "end of the signature", offset: offset + length, size: 0 },
  ];
  checkTiling(source, extents, findings);
  // Signing again leaves the tail of the old signature there, in Apple's own files too.
  if (area.subarray(length).some(Boolean))
    findings.note("the padding after the signature, which nothing signs, is not all zeros.");
}

function checkSignatureLayout(binary: MachOBinary, signature: EmbeddedSignature, findings: Findings): void {
  const { offset, area } = signature;
  checkBlobLayout(binary.source, signature, findings);
  checkEnd(binary.source, offset + area.length, "signature", findings);
  const linkedit = binary.segment("__LINKEDIT");
  const linkeditEnd = linkedit && linkedit.fileOffset + linkedit.fileSize;
  if (linkeditEnd !== binary.source.size && linkeditEnd !== offset + area.length) {
    findings.problem("malformed", "__LINKEDIT does not end where the signature does.", { offset: linkeditEnd });
  }
  if (binary.commands("LC_CODE_SIGNATURE").length > 1)
    findings.problem("malformed", "it has more than one LC_CODE_SIGNATURE.");
  if (offset < headerSize(binary) + binary.header.commandsSize) {
    findings.problem("malformed", "the signature lies within the load commands.", { offset });
  }
}

function sectionsIn(binary: MachOBinary, start: number, end: number): string[] {
  const overlaps = (offset: number, size: number): boolean => size > 0 && offset < end && offset + size > start;
  const names = binary.allSections
    .filter(({ hasFileData, fileOffset, size }) => hasFileData && overlaps(fileOffset, size))
    .map(({ segmentName, name }) => `${segmentName},${name}`);
  if (overlaps(0, headerSize(binary) + binary.header.commandsSize)) names.unshift("the header and load commands");
  const segments = binary.segments.filter(({ fileOffset, fileSize }) => overlaps(fileOffset, fileSize));
  const all = names.length > 0 ? names : segments.map(({ name }) => name);
  return all.length > MAX_SECTIONS_NAMED ? [...all.slice(0, MAX_SECTIONS_NAMED), "others"] : all;
}

function checkSlice(file: CodeFile, slice: Slice, around: Surroundings, findings: Findings): CheckedSlice {
  const source = file.source.slice(slice.offset, slice.size, "the slice");
  if (!machOLayout(source.head(4))) throw damaged("the slice", "does not start with a Mach-O header.", 0);
  const binary = MachOBinary.from(source);
  if (binary.arch !== slice.arch)
    findings.problem("malformed", `the universal header mislabels a slice of ${binary.arch} code.`);
  const damage = new WarningLog();
  const signature = readEmbeddedSignature(binary, damage);
  // Damaged load commands may be why no signature was found.
  for (const { message, offset } of signature ? damage.all : binary.warnings)
    findings.problem("malformed", message, { offset });
  if (!signature) {
    findings.problem("unsigned", "it is not signed.");
    return withoutSignature(slice.arch, "unsigned");
  }
  checkSignatureLayout(binary, signature, findings);
  const section = binary.section("__TEXT", "__info_plist");
  const embeddedInfoPlist = section && findings.attempt(() => asBuffer(binary.readSectionData(section)));
  const code = { file, offset: slice.offset, size: signature.offset, blobs: signature.blobs, embeddedInfoPlist };
  return checkSignature({ ...code, sectionsIn: (start, end) => sectionsIn(binary, start, end) }, around, findings);
}

/** Apple asks only that the slices agree on the team. */
function checkOneTeam(slices: readonly CheckedSlice[], findings: Findings): void {
  const signerOf = ({ subject, summary }: CheckedSlice): string | undefined =>
    summary.isAppleAnchored ? subject?.signer.info.certificates[0].subject : subject?.signer.chain.at(0)?.info.sha256;
  const [first, ...rest] = slices;
  for (const other of rest) {
    const { arch, kind, teamID, identifier } = other.summary;
    const here = findings.inSlice(arch);
    const differs = `differs from that of the ${first.summary.arch} slice.`;
    if (teamID !== first.summary.teamID) here.problem("mixedSigners", `its team ${differs}`);
    else if (signerOf(other) !== signerOf(first)) here.note(`its signer ${differs}`);
    // The linker takes an ad hoc identifier from the name of each slice's own file.
    else if (kind === "certificate" && identifier !== first.summary.identifier) here.note(`its identifier ${differs}`);
  }
}

export function checkMachO(
  file: CodeFile,
  around: Surroundings,
  architecture: string | undefined,
  findings: Findings,
): CheckedSlice[] {
  const { source } = file;
  const slices = readSlices(source);
  const chosen = architecture === undefined ? slices : [chooseSlice(slices, architecture)];
  const failures = findings.log.failures;
  if (isUniversal(source.head(8))) checkUniversalLayout(source, slices, findings);
  const checked = chosen.map((slice) => {
    const here = findings.inSlice(slice.arch);
    return here.attempt(() => checkSlice(file, slice, around, here)) ?? withoutSignature(slice.arch, "unknown");
  });
  if (findings.log.failures === failures) checkOneTeam(checked, findings);
  return checked;
}

/** "image" is what a system loads, and so what carries its own signature. Damage counts as that, to be reported. */
export function kindOfFile({ source: file }: CodeFile): "image" | "otherMachO" | "other" {
  if (!machOLayout(file.head(4)) && !isUniversal(file.head(8))) return "other";
  const kinds = new WarningLog().attempt(() =>
    readSlices(file).map(({ offset, size }) => {
      const slice = file.slice(offset, size, "slice");
      const layout = machOLayout(slice.head(4));
      if (!layout) return slice.head(7).toString() === "!<arch>" ? "other" : "image";
      return NEVER_LOADED.includes(readHeader(slice, 0, layout).fileType) ? "otherMachO" : "image";
    }),
  );
  return !kinds || kinds.includes("image") ? "image" : kinds[0];
}

export function hasSignature({ source: file }: CodeFile): boolean {
  return readSlices(file).some(({ arch }) => MachOBinary.from(file, { architecture: arch }).isSigned);
}
