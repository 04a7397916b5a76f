// LC_SEGMENT_SPLIT_INFO: every reference that must change when the shared cache's builder moves the segments apart.
import type { ByteReader } from "../../binary/reader.js";
import type { MachOBinary } from "../binary.js";
import { sectionName } from "../file/section-tables.js";

export interface SplitReference {
  /** The DYLD_CACHE_ADJ_ name without its prefix, as in "ARM64_ADRP". One that we do not know is its number. */
  readonly kind: string | number;
  readonly address: bigint;
  /** The rest is in version 2 only. A section is undefined for a place in the Mach-O header. */
  readonly section?: string;
  readonly target?: bigint;
  readonly targetSection?: string;
}

export interface SplitSegmentInfo {
  /** Undefined when the command is empty, which says only that the library is kept out of the cache. */
  readonly version: 1 | 2 | undefined;
  readonly references: readonly SplitReference[];
}

const VERSION_2_MARKER = 0x7f;
/** Both are numbered from 1. */
const KINDS_1 = ["POINTER_32", "POINTER_64", "ADRP"];
// prettier-ignore
const KINDS_2 = [
  "POINTER_32", "POINTER_64", "DELTA_32", "DELTA_64", "ARM64_ADRP", "ARM64_OFF12", "ARM64_BR26", "ARM_MOVW_MOVT",
  "ARM_BR24", "THUMB_MOVW_MOVT", "THUMB_BR22", "IMAGE_OFF_32", "THREADED_POINTER_64",
];

/** Runs of a kind and the distances between its places; a zero ends each run, and the list. */
function readVersion1(binary: MachOBinary, data: ByteReader, found: SplitReference[]): void {
  const { headerAddress } = binary;
  for (let number; data.remaining > 0 && (number = data.u8()) !== 0;) {
    // The low half of a movt's kind is data for the cache builder.
    const kind = KINDS_1[number - 1] ?? [undefined, "ARM_THUMB_MOVT", "ARM_MOVT"][number >> 4] ?? number;
    let address = headerAddress;
    for (let distance; (distance = data.uleb64()) !== 0n;) found.push({ kind, address: (address += distance) });
  }
}

/** Counted lists four deep: pairs of sections, then targets, then kinds, then places. Offsets are distances. */
function readVersion2(binary: MachOBinary, data: ByteReader, found: SplitReference[]): void {
  const { headerAddress } = binary;
  const count = (): number => data.checkCount(data.uleb(), 1);
  const place = (): { start: bigint; name: string | undefined } => {
    const number = data.uleb();
    if (number > binary.allSections.length) throw data.error(`names section ${number}, which does not exist`, number);
    const section = number === 0 ? undefined : binary.allSections[number - 1];
    return { start: section?.address ?? headerAddress, name: section && sectionName(section) };
  };
  for (let pairs = count(); pairs > 0; pairs--) {
    const [from, to] = [place(), place()];
    let target = to.start;
    for (let targets = count(); targets > 0; targets--) {
      target = BigInt.asUintN(64, target + data.uleb64());
      for (let kinds = count(); kinds > 0; kinds--) {
        const number = data.uleb();
        let address = from.start;
        for (let places = count(); places > 0; places--) {
          address = BigInt.asUintN(64, address + data.uleb64());
          found.push({
            kind: KINDS_2[number - 1] ?? number,
            address,
            section: from.name,
            target,
            targetSection: to.name,
          });
        }
      }
    }
  }
}

/** Undefined for a file without the command. Damage ends the list with a warning. */
export function readSplitSegmentInfo(binary: MachOBinary): SplitSegmentInfo | undefined {
  const data = binary.warningLog.attempt(() => binary.linkeditData("LC_SEGMENT_SPLIT_INFO", "split-segment info"));
  const references: SplitReference[] = [];
  if (!data?.remaining) return data && { version: undefined, references };
  const version = data.bytes[0] === VERSION_2_MARKER ? 2 : 1;
  binary.warningLog.attempt(() =>
    version === 2 ? readVersion2(binary, data.seek(1), references) : readVersion1(binary, data, references),
  );
  return { version, references };
}
