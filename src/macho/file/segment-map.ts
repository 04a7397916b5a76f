import { floorIndex } from "../../binary/image/address-index.js";
import { viewOf } from "../../support/text.js";
import type { MachOFile } from "./macho-file.js";

/** The part of a segment that the file holds. */
export class SegmentBytes {
  readonly name: string;
  /** From the image's base address. */
  readonly start: number;
  readonly fileOffset: number;
  /** Less than the segment claims, when the file is cut short or the next segment overlaps it. */
  size: number;
  readonly #binary: MachOFile;
  #view: DataView | undefined;

  constructor(binary: MachOFile, index: number) {
    const { name, vmAddress, vmSize, fileOffset, fileSize } = binary.segments[index];
    this.name = name;
    this.start = Number(vmAddress - binary.baseAddress);
    this.fileOffset = fileOffset;
    const size = Math.max(0, Math.min(fileSize, vmSize, binary.source.size - fileOffset));
    this.size = this.start >= 0 && Number.isSafeInteger(this.start + size) ? size : 0;
    this.#binary = binary;
  }

  get view(): DataView {
    return (this.#view ??= viewOf(this.#binary.reader(this.fileOffset, this.size, `segment ${this.name}`).bytes));
  }

  holds(position: number, length: number): boolean {
    return position >= 0 && position + length <= this.size;
  }

  /** The unsigned number of 4 or 8 bytes at `position`. */
  word(position: number, size: number): bigint {
    const { littleEndian } = this.#binary;
    if (size === 8) return this.view.getBigUint64(position, littleEndian);
    return BigInt(this.view.getUint32(position, littleEndian));
  }
}

/** Finds the file's bytes for an offset from the image's base address, with no bigint and no copy. */
export class SegmentMap {
  /** In the order of the load commands, which is how fixups number them. */
  readonly byIndex: readonly SegmentBytes[];
  readonly #sorted: readonly SegmentBytes[];
  readonly #starts: Float64Array;

  constructor(binary: MachOFile) {
    this.byIndex = binary.segments.map((_, index) => new SegmentBytes(binary, index));
    this.#sorted = this.byIndex.filter(({ size }) => size > 0).sort((a, b) => a.start - b.start);
    this.#starts = Float64Array.from(this.#sorted, ({ start }) => start);
    // Each offset must have one meaning, or a slot could be checked in one segment and read in another.
    this.#sorted.forEach((segment, index) => {
      segment.size = Math.min(segment.size, (this.#starts.at(index + 1) ?? Infinity) - segment.start);
    });
  }

  /** The segment that has all `length` bytes at `offset`. */
  holding(offset: number, length: number): SegmentBytes | undefined {
    const index = floorIndex(this.#starts, offset);
    const segment = index < 0 ? undefined : this.#sorted[index];
    return segment?.holds(offset - segment.start, length) ? segment : undefined;
  }
}

export const mapSegments = (binary: MachOFile): SegmentMap => new SegmentMap(binary);
