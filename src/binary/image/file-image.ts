import { type Address, toAddress } from "../../support/address.js";
import { MachScopeError, type Warning, WarningLog } from "../../support/errors.js";
import type { ImageSegment } from "./image.js";
import { rangeFinder } from "../../support/range-finder.js";
import { ByteReader, type Layout } from "../reader.js";
import { type ByteSource, pastEndOfFile } from "../source/source.js";
import { hex } from "../../support/text.js";

/** What Mach-O, ELF and PE files have in common: bytes, segments that map them, and tables read at their first use. */
export abstract class FileImage<Segment extends ImageSegment> implements Layout, Disposable {
  /** The bytes of this image: in a universal file, of its slice. File offsets count from their start. */
  abstract readonly source: ByteSource;
  abstract readonly header: Layout;
  abstract readonly segments: readonly Segment[];
  abstract readonly baseAddress: bigint;
  abstract readonly functionStartOffsets: Float64Array;
  readonly warningLog: WarningLog = new WarningLog();
  readonly #tables = new Map<unknown, unknown>();
  #findSegment: ((address: bigint) => Segment | undefined) | undefined;

  /** Gives the file's memory back. Reading anything that was not read at opening then throws CLOSED. */
  close(): void {
    this.source.close();
    this.#tables.clear();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  get isMemoryMapped(): boolean {
    return this.source.isMemoryMapped;
  }
  get is64Bit(): boolean {
    return this.header.is64Bit;
  }
  get littleEndian(): boolean {
    return this.header.littleEndian;
  }
  /** The damage met so far. Reading more tables may add to it. */
  get warnings(): readonly Warning[] {
    return this.warningLog.all;
  }
  get functionStarts(): bigint[] {
    return Array.from(this.functionStartOffsets, (offset) => this.baseAddress + BigInt(offset));
  }

  segment(name: string): Segment | undefined {
    return this.segments.find((segment) => segment.name === name);
  }
  segmentAt(address: Address): Segment | undefined {
    this.#findSegment ??= rangeFinder(
      this.segments,
      ({ vmAddress }) => vmAddress,
      ({ vmSize }) => vmSize,
    );
    return this.#findSegment(toAddress(address));
  }

  /** Undefined when the address is not mapped, or is zero-filled. */
  offsetOfAddress(address: Address): number | undefined {
    address = toAddress(address);
    const segment = this.segmentAt(address);
    if (!segment || address - segment.vmAddress >= segment.fileSize) return undefined;
    return segment.fileOffset + Number(address - segment.vmAddress);
  }
  addressOfOffset(offset: number): bigint | undefined {
    const segment = this.segments.find(
      ({ fileOffset, fileSize }) => offset >= fileOffset && offset - fileOffset < fileSize,
    );
    return segment && segment.vmAddress + BigInt(offset - segment.fileOffset);
  }

  read(address: Address, length: number): Uint8Array {
    address = toAddress(address);
    const segment = this.segmentAt(address);
    const start = segment ? Number(address - segment.vmAddress) : 0;
    if (!segment || start + length > segment.fileSize) {
      const message = `has no data for the ${length} bytes at ${hex(address)}.`;
      throw new MachScopeError("ADDRESS_NOT_FOUND", message, { value: address });
    }
    return this.source.bytes(segment.fileOffset + start, length, `data in segment ${segment.name}`);
  }
  readSegmentData(segment: Segment): Uint8Array {
    return this.reader(segment.fileOffset, segment.fileSize, `segment ${segment.name}`).bytes;
  }
  /** @internal A checked reader over part of `source`. The offset of an empty part is ignored, as loaders ignore it. */
  reader(offset: number, length: number, structure: string): ByteReader {
    return new ByteReader(this.source.bytes(length === 0 ? 0 : offset, length, structure), this, structure, offset);
  }

  /** @internal Calls `read` once for this binary, and keeps its result until `close`. */
  table<T>(read: (binary: this) => T): T {
    this.source.assertOpen();
    if (!this.#tables.has(read)) this.#tables.set(read, read(this));
    return this.#tables.get(read) as T;
  }

  protected warnIfCutShort(): void {
    const { size } = this.source;
    const cut = this.segments.find(({ fileOffset, fileSize }) => fileSize > 0 && fileOffset + fileSize > size);
    if (cut) this.warningLog.add(pastEndOfFile(`segment ${cut.name}`, cut.fileOffset, cut.fileSize, size));
  }
}

export function lowestAddress(segments: readonly ImageSegment[]): bigint {
  const first = segments.at(0)?.vmAddress ?? 0n;
  return segments.reduce((lowest, { vmAddress }) => (vmAddress < lowest ? vmAddress : lowest), first);
}

/** Gives `source` to `open`, and closes it if that fails. */
export function closingOnError<T>(source: ByteSource, open: (source: ByteSource) => T): T {
  try {
    return open(source);
  } catch (error) {
    source.close();
    throw error;
  }
}
