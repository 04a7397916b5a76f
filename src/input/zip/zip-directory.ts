// Walks a zip's directory with adm-zip's record readers. Its own walk builds some 10 KB of closures for every entry,
// and does so before the count or a size can be checked.
import type AdmZip from "adm-zip";
import { lazyPackage } from "../../support/packages.js";

interface EndRecord {
  readonly totalEntries: number;
  readonly offset: number;
  loadFromBinary(record: Buffer): void;
}

type EntryRecord = Pick<
  AdmZip.IZipEntry["header"],
  "method" | "crc" | "size" | "compressedSize" | "attr" | "flags" | "made"
> & {
  readonly timeval: number;
  offset: number;
  readonly encrypted: boolean;
  readonly fileNameLength: number;
  readonly extraLength: number;
  readonly centralHeaderSize: number;
  readonly realDataOffset: number;
  loadFromBinary(record: Buffer): void;
  loadLocalHeaderFromBinary(zip: Buffer): void;
};

const loadRecords = lazyPackage<{ MainHeader(): EndRecord; EntryHeader(): EntryRecord }>("adm-zip/headers");

const [END_SIZE, LOCATOR_SIZE, END64_SIZE, ENTRY_SIZE] = [22, 20, 56, 46];
const LONGEST_COMMENT = 0xffff;
const [END_MAGIC, LOCATOR_MAGIC] = ["PK\x05\x06", "PK\x06\x07"];
export const ZIP64_FIELD = 1;
const IN_ZIP64_FIELD = 0xffff_ffff;

export interface DirectoryRow {
  readonly name: Buffer;
  readonly method: number;
  readonly isEncrypted: boolean;
  readonly crc: number;
  readonly mode: number;
  readonly size: number;
  readonly compressedSize: number;
  /** Of the entry's local header. */
  readonly offset: number;
  /** These are only for writing the entry again. */
  readonly flags: number;
  readonly madeBy: number;
  readonly time: number;
  readonly attributes: number;
  readonly extra: Buffer;
}

function readEnd(zip: Buffer): EndRecord {
  const tail = Math.max(0, zip.length - END_SIZE - LONGEST_COMMENT);
  const found = zip.subarray(tail).lastIndexOf(END_MAGIC, -END_SIZE);
  if (found < 0) throw new Error("it has no directory at its end");
  const locator = tail + found - LOCATOR_SIZE;
  const isZip64 = locator >= 0 && zip.toString("latin1", locator, locator + 4) === LOCATOR_MAGIC;
  const start = isZip64 ? Number(zip.readBigUInt64LE(locator + 8)) : tail + found;
  const end = loadRecords().MainHeader();
  end.loadFromBinary(zip.subarray(start, start + (isZip64 ? END64_SIZE : END_SIZE)));
  return end;
}

/** Of the size, the compressed size and the offset, those that do not fit 32 bits follow each other in an extra field. */
function widened(values: number[], extra: Buffer): number[] {
  for (let at = 0; at + 4 <= extra.length; at += 4 + extra.readUInt16LE(at + 2)) {
    if (extra.readUInt16LE(at) !== ZIP64_FIELD) continue;
    let next = at - 4;
    return values.map((value) => (value === IN_ZIP64_FIELD ? Number(extra.readBigUInt64LE((next += 8))) : value));
  }
  return values;
}

/** Damage is thrown as a plain Error. */
export class ZipDirectory {
  readonly #zip: Buffer;
  readonly #end: EndRecord;
  readonly #record = loadRecords().EntryHeader();

  constructor(zip: Buffer) {
    this.#zip = zip;
    this.#end = readEnd(zip);
  }

  get count(): number {
    return this.#end.totalEntries;
  }

  *rows(): Generator<DirectoryRow> {
    const [zip, record] = [this.#zip, this.#record];
    for (let index = 0, at = this.#end.offset; index < this.count; index++) {
      record.loadFromBinary(zip.subarray(at, at + ENTRY_SIZE));
      const { method, crc, encrypted: isEncrypted, attr } = record;
      const nameEnd = at + ENTRY_SIZE + record.fileNameLength;
      const name = zip.subarray(at + ENTRY_SIZE, nameEnd);
      const extra = zip.subarray(nameEnd, nameEnd + record.extraLength);
      const [size, compressedSize, offset] = widened([record.size, record.compressedSize, record.offset], extra);
      at += record.centralHeaderSize;
      const { flags, made: madeBy, timeval: time } = record;
      // prettier-ignore
      yield { name, method, isEncrypted, crc, mode: attr >>> 16, size, compressedSize, offset, flags, madeBy, time, attributes: attr, extra };
    }
  }

  /** An entry's bytes as they are stored. */
  stored({ offset, compressedSize }: DirectoryRow): Buffer {
    const rest = this.#zip.subarray(offset);
    this.#record.offset = 0;
    this.#record.loadLocalHeaderFromBinary(rest);
    const start = this.#record.realDataOffset;
    if (start + compressedSize > rest.length) throw new Error("it passes the end of the zip");
    return rest.subarray(start, start + compressedSize);
  }
}
