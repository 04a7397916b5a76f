import type { MemoryRegion } from "../../process/target.js";
import { EXECUTE, READ, WRITE } from "./layout.js";
import type { Unicorn } from "./unicorn.js";

/** What would end a real process. The C library throws it, and it becomes a stop. */
export class Fault extends Error {
  readonly signal: string;
  readonly address: bigint | undefined;

  constructor(description: string, signal: string, address?: bigint) {
    super(description);
    this.signal = signal;
    this.address = address;
  }
}

export const accessFault = (action: string, address: bigint): Fault =>
  new Fault(`EXC_BAD_ACCESS (${action})`, "SIGSEGV", address);
export const abortFault = (cause: string): Fault => new Fault(`abort (${cause})`, "SIGABRT");

interface Region {
  readonly start: bigint;
  readonly end: bigint;
  readonly bytes: Buffer;
  readonly protection: number;
}

const MAX_ALIASES = 128;

/** The CPU ignores the top byte of a data pointer. */
const untagged = (pointer: bigint): bigint => BigInt.asUintN(56, pointer);

/** The program's memory: buffers that we share with Unicorn. */
export class AddressSpace {
  /** How many bytes are mapped. */
  size = 0;
  /** Counts the bytes that the C library goes through, which the instruction limit must pay for. */
  bytesTouched = 0;
  /** Told before the C library writes. */
  onWrite: ((address: bigint, length: number) => void) | undefined;
  readonly #engine: Unicorn;
  readonly #regions: Region[] = [];
  readonly #aliases = new Set<bigint>();

  constructor(engine: Unicorn) {
    this.#engine = engine;
  }

  get regions(): MemoryRegion[] {
    const regions = this.#regions.map(({ start, bytes, protection }) => ({
      address: start,
      size: bytes.length,
      protection: [..."rwx"].map((letter, bit) => (protection & (1 << bit) ? letter : "-")).join(""),
    }));
    return regions.sort((a, b) => Number(a.address - b.address));
  }

  /** Zeros, which cost nothing until they are touched. */
  map(start: bigint, size: number, protection: number): Buffer {
    const bytes = Buffer.alloc(size);
    this.#engine.map(start, bytes, protection);
    this.#regions.push({ start, end: start + BigInt(size), bytes, protection });
    this.size += size;
    return bytes;
  }

  /** Unicorn checks an address with its tag, so each tag needs a mapping of its own. False if a new one cannot help. */
  allowTag(pointer: bigint): boolean {
    const region = this.#regionAt(untagged(pointer));
    if (!region || pointer === untagged(pointer) || this.#aliases.size >= MAX_ALIASES) return false;
    const start = pointer - untagged(pointer) + region.start;
    if (this.#aliases.has(start)) return false;
    this.#aliases.add(start);
    this.#engine.map(start, region.bytes, region.protection & ~EXECUTE);
    return true;
  }

  /** For the debugger: a copy of as many of the bytes as are mapped, whatever their protection. */
  peek(address: bigint, length: number): Buffer {
    return Buffer.concat(this.#pieces(address, length, 0));
  }

  /** For the debugger. Writes nothing, and gives false, unless all the bytes are mapped. */
  poke(address: bigint, bytes: Uint8Array): boolean {
    const pieces = this.#pieces(address, bytes.length, 0);
    if (lengthOf(pieces) < bytes.length) return false;
    this.#change(address, pieces, (piece, done) => piece.set(bytes.subarray(done, done + piece.length)));
    return true;
  }

  /** This and the rest act as the program would, and throw a Fault. The result may be a view. */
  read(pointer: bigint, length: bigint | number): Buffer {
    const pieces = this.#whole(pointer, Number(length), READ);
    return pieces.length === 1 ? pieces[0] : Buffer.concat(pieces);
  }

  /** `bytes` may be a view of the same memory. */
  write(pointer: bigint, bytes: Uint8Array): void {
    this.#store(pointer, bytes.length, (piece, done) => piece.set(bytes.subarray(done, done + piece.length)));
  }

  fill(pointer: bigint, length: bigint | number, pattern: number | Uint8Array): void {
    this.#store(pointer, Number(length), (piece) => piece.fill(pattern));
  }

  /** The bytes before the first `terminator`, or `limit` of them. */
  readUntil(pointer: bigint, terminator = 0, limit: bigint | number = Infinity): Buffer {
    const start = untagged(pointer);
    let length = 0;
    for (const piece of this.#pieces(start, Number(limit), READ)) {
      const index = piece.indexOf(terminator);
      if (index >= 0) return this.read(start, length + index);
      length += piece.length;
    }
    return this.read(start, length < limit ? length + 1 : length);
  }

  #store(pointer: bigint, length: number, change: (piece: Buffer, done: number) => void): void {
    const pieces = this.#whole(pointer, length, WRITE);
    this.onWrite?.(untagged(pointer), length);
    this.#change(untagged(pointer), pieces, change);
  }

  #change(address: bigint, pieces: readonly Buffer[], change: (piece: Buffer, done: number) => void): void {
    let done = 0;
    for (const piece of pieces) {
      const start = address + BigInt(done);
      change(piece, done);
      if ((this.#regionAt(start)?.protection ?? 0) & EXECUTE)
        this.#engine.forgetCode(start, start + BigInt(piece.length));
      done += piece.length;
    }
  }

  #whole(pointer: bigint, length: number, access: number): Buffer[] {
    const pieces = this.#pieces(untagged(pointer), length, access);
    const found = lengthOf(pieces);
    if (found < length) throw accessFault(access === READ ? "read" : "write", untagged(pointer) + BigInt(found));
    this.bytesTouched += length;
    return pieces;
  }

  /** Views of the bytes from `address` on, up to the first that does not allow `access`. */
  #pieces(address: bigint, length: number, access: number): Buffer[] {
    const pieces: Buffer[] = [];
    for (let next = address, left = length; left > 0;) {
      const region = this.#regionAt(next);
      if (!region || (region.protection & access) !== access) break;
      const offset = Number(next - region.start);
      pieces.push(region.bytes.subarray(offset, offset + left));
      left -= region.bytes.length - offset;
      next = region.end;
    }
    return pieces;
  }

  #regionAt(address: bigint): Region | undefined {
    return this.#regions.findLast(({ start, end }) => address >= start && address < end);
  }
}

const lengthOf = (pieces: readonly Buffer[]): number => pieces.reduce((sum, { length }) => sum + length, 0);
