import type { MemoryRegion } from "../../process/target.js";
import { accessFault } from "./fault.js";
import { EXECUTE, READ, WRITE } from "./layout.js";
import type { Unicorn } from "./unicorn.js";

interface Region {
  readonly start: number;
  readonly end: number;
  readonly bytes: Buffer;
  readonly protection: number;
}

const MAX_ALIASES = 128;
const HIGH = 2 ** 32;
const NOWHERE: Region = { start: 0, end: 0, bytes: Buffer.alloc(0), protection: 0 };

/** The CPU ignores the top byte of a data pointer. */
export const untagged = (pointer: bigint): number => Number(BigInt.asUintN(56, pointer));

/** The program's memory: buffers that we share with Unicorn. Every address that can be mapped fits in a number. */
export class AddressSpace {
  /** How many bytes are mapped. */
  size = 0;
  /** Counts the bytes that the C library goes through, which the instruction limit must pay for. */
  bytesTouched = 0;
  /** Told before the C library writes. */
  onWrite: ((address: number, length: number) => void) | undefined;
  readonly #engine: Unicorn;
  readonly #regions: Region[] = [];
  readonly #aliases = new Set<bigint>();
  #recent = NOWHERE;

  constructor(engine: Unicorn) {
    this.#engine = engine;
  }

  get regions(): MemoryRegion[] {
    const regions = this.#regions.map(({ start, bytes, protection }) => ({
      address: BigInt(start),
      size: bytes.length,
      protection: [..."rwx"].map((letter, bit) => (protection & (1 << bit) ? letter : "-")).join(""),
    }));
    return regions.sort((a, b) => Number(a.address - b.address));
  }

  /** Zeros, which cost nothing until they are touched. */
  map(start: bigint, size: number, protection: number): Buffer {
    const bytes = Buffer.alloc(size);
    this.#engine.map(start, bytes, protection);
    this.#regions.push({ start: Number(start), end: Number(start) + size, bytes, protection });
    this.size += size;
    return bytes;
  }

  /** Unicorn checks an address with its tag, so each tag needs a mapping of its own. False if a new one cannot help. */
  allowTag(pointer: bigint): boolean {
    const [region, tag] = [this.#regionAt(untagged(pointer)), (pointer >> 56n) << 56n];
    if (region === NOWHERE || tag === 0n || this.#aliases.size >= MAX_ALIASES) return false;
    const start = tag + BigInt(region.start);
    if (this.#aliases.has(start)) return false;
    this.#aliases.add(start);
    this.#engine.map(start, region.bytes, region.protection & ~EXECUTE);
    return true;
  }

  /** For the debugger: a copy of as many of the bytes as are mapped, whatever their protection. */
  peek(address: bigint | number, length: number): Buffer {
    return Buffer.concat(this.#pieces(Number(address), length, 0));
  }

  /** For the debugger and the loader. Writes nothing, and gives false, unless all the bytes are mapped. */
  poke(address: bigint | number, bytes: Uint8Array): boolean {
    const pieces = this.#pieces(Number(address), bytes.length, 0);
    if (lengthOf(pieces) < bytes.length) return false;
    this.#change(Number(address), pieces, (piece, done) => piece.set(bytes.subarray(done, done + piece.length)));
    return true;
  }

  /** This and the rest act as the program would, and throw a Fault. The result may be a view. */
  read(pointer: number, length: number): Buffer {
    const pieces = this.#whole(pointer, length, READ);
    return pieces.length === 1 ? pieces[0] : Buffer.concat(pieces);
  }

  /** `bytes` may be a view of the same memory. */
  write(pointer: number, bytes: Uint8Array): void {
    if (this.#isPlain(pointer, bytes.length, WRITE)) this.#recent.bytes.set(bytes, pointer - this.#recent.start);
    else this.#store(pointer, bytes.length, (piece, done) => piece.set(bytes.subarray(done, done + piece.length)));
  }

  fill(pointer: number, length: number, pattern: number | Uint8Array): void {
    this.#store(pointer, length, (piece) => piece.fill(pattern));
  }

  /** The bytes before the first `terminator`, or `limit` of them. */
  readUntil(pointer: number, terminator = 0, limit = Infinity): Buffer {
    let length = 0;
    while (length < limit) {
      const { start, end, bytes, protection } = this.#regionAt(pointer + length);
      if (!(protection & READ)) throw accessFault("read", BigInt(pointer + length));
      const piece = bytes.subarray(pointer + length - start, Math.min(end, pointer + limit) - start);
      const index = piece.indexOf(terminator);
      if (index >= 0) return this.read(pointer, length + index);
      length += piece.length;
    }
    return this.read(pointer, length);
  }

  /** A C string, one character to a byte. */
  string(pointer: number, limit?: number): string {
    return this.readUntil(pointer, 0, limit).toString("latin1");
  }

  /** With its NUL. Gives `pointer`. */
  setString(pointer: number, text: string): number {
    this.write(pointer, Buffer.from(`${text}\0`, "latin1"));
    return pointer;
  }

  u8(pointer: number): number {
    return this.#isPlain(pointer, 1, READ)
      ? this.#recent.bytes[pointer - this.#recent.start]
      : this.read(pointer, 1)[0];
  }

  i32(pointer: number): number {
    if (!this.#isPlain(pointer, 4, READ)) return this.read(pointer, 4).readInt32LE();
    return this.#recent.bytes.readInt32LE(pointer - this.#recent.start);
  }

  u32(pointer: number): number {
    return this.i32(pointer) >>> 0;
  }

  /** A signed 64-bit count, which is exact up to 2^53. */
  long(pointer: number): number {
    return this.u32(pointer) + this.i32(pointer + 4) * HIGH;
  }

  u64(pointer: number): bigint {
    return this.read(pointer, 8).readBigUInt64LE();
  }

  /** A stored pointer, without its tag or signature. */
  pointer(pointer: number): number {
    return this.u32(pointer) + (this.u32(pointer + 4) & 0x7fff) * HIGH;
  }

  set32(pointer: number, value: number): void {
    this.write(pointer, new Uint8Array(Uint32Array.of(value).buffer));
  }

  /** Stores 64-bit words, one after another. */
  set64(pointer: number, ...values: (bigint | number)[]): void {
    this.write(pointer, new Uint8Array(BigUint64Array.from(values, BigInt).buffer));
  }

  /** Whether the bytes lie in one region, now the recent one, and nobody needs to hear of the access. */
  #isPlain(pointer: number, length: number, access: number): boolean {
    const { end, protection } = this.#regionAt(pointer);
    if (pointer + length > end || !(protection & access)) return false;
    if (access === WRITE && (this.onWrite || protection & EXECUTE)) return false;
    this.bytesTouched += length;
    return true;
  }

  #store(pointer: number, length: number, change: (piece: Buffer, done: number) => void): void {
    const pieces = this.#whole(pointer, length, WRITE);
    this.onWrite?.(pointer, length);
    this.#change(pointer, pieces, change);
  }

  #change(address: number, pieces: readonly Buffer[], change: (piece: Buffer, done: number) => void): void {
    let done = 0;
    for (const piece of pieces) {
      const start = address + done;
      change(piece, done);
      if (this.#regionAt(start).protection & EXECUTE)
        this.#engine.forgetCode(BigInt(start), BigInt(start + piece.length));
      done += piece.length;
    }
  }

  #whole(pointer: number, length: number, access: number): Buffer[] {
    const pieces = this.#pieces(pointer, length, access);
    const found = lengthOf(pieces);
    if (found < length) throw accessFault(access === READ ? "read" : "write", BigInt(pointer + found));
    this.bytesTouched += length;
    return pieces;
  }

  /** Views of the bytes from `address` on, up to the first that does not allow `access`. */
  #pieces(address: number, length: number, access: number): Buffer[] {
    const pieces: Buffer[] = [];
    for (let next = address, left = length; left > 0;) {
      const region = this.#regionAt(next);
      if (region === NOWHERE || (region.protection & access) !== access) break;
      const offset = next - region.start;
      pieces.push(region.bytes.subarray(offset, offset + left));
      left -= region.bytes.length - offset;
      next = region.end;
    }
    return pieces;
  }

  #regionAt(address: number): Region {
    if (address >= this.#recent.start && address < this.#recent.end) return this.#recent;
    return (this.#recent = this.#regions.find(({ start, end }) => address >= start && address < end) ?? NOWHERE);
  }
}

const lengthOf = (pieces: readonly Buffer[]): number => pieces.reduce((sum, { length }) => sum + length, 0);
