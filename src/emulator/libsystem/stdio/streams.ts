// FILE. Its buffers are ours. The struct holds only what the macros of stdio.h read: empty counts, flags and the fd.
import { errnoIn, fail } from "../../abi/errno.js";
import { abort } from "../../cpu/fault.js";
import { OPEN } from "../../kernel/open-files.js";
import type { Process } from "../../kernel/process.js";

const FILE = { size: 152, counts: 8, flags: 16 };
const [AT_END, HAS_FAILED] = [0x20, 0x40];
const BUFFER_SIZE = 1 << 16;
const NEWLINE = 10;
const NOTHING = Buffer.alloc(0);

export type Buffering = "full" | "line" | "none";

export class Stream {
  readonly address: number;
  buffering: Buffering;
  #fd: number;
  #flags = 0;
  #unread: Buffer = NOTHING;
  #unwritten: Buffer[] = [];
  #unwrittenSize = 0;
  readonly #c: Process;

  constructor(c: Process, address: number, fd: number) {
    this.#c = c;
    this.address = address;
    this.#fd = fd;
    this.buffering = fd === 2 || c.files.find(fd)?.isWatched ? "none" : "full";
    this.clearFlags();
  }

  get fd(): number {
    return this.#fd;
  }
  set fd(fd: number) {
    this.#fd = fd;
    this.#unread = NOTHING;
    this.clearFlags();
  }
  get isAtEnd(): boolean {
    return (this.#flags & AT_END) !== 0;
  }
  get hasFailed(): boolean {
    return (this.#flags & HAS_FAILED) !== 0;
  }

  clearFlags(): void {
    this.#setFlags(0);
  }

  /** getc_unlocked and putc_unlocked count down in the struct before they call us. */
  resetCounts(): void {
    this.#c.memory.set64(this.address + FILE.counts, 0);
  }

  /** Up to `size` bytes, and no further than `delimiter`. Fewer at the end of the file, or on an error. */
  read(size: number, delimiter?: number): Buffer {
    const pieces: Buffer[] = [];
    for (let left = size; left > 0 && this.#fill();) {
      const available = this.#unread.subarray(0, left);
      const index = delimiter === undefined ? -1 : available.indexOf(delimiter);
      const piece = index < 0 ? available : available.subarray(0, index + 1);
      pieces.push(piece);
      this.#unread = this.#unread.subarray(piece.length);
      left = index < 0 ? left - piece.length : 0;
    }
    return pieces.length === 1 ? pieces[0] : Buffer.concat(pieces);
  }

  /** -1 at the end. */
  peek(): number {
    return this.#fill() ? this.#unread[0] : -1;
  }

  unread(bytes: Uint8Array): void {
    const { buffer, byteOffset, length } = this.#unread;
    const before =
      byteOffset >= bytes.length ? Buffer.from(buffer, byteOffset - bytes.length, bytes.length + length) : undefined;
    this.#unread = before?.subarray(0, bytes.length).equals(bytes) ? before : Buffer.concat([bytes, this.#unread]);
    if (this.isAtEnd) this.#setFlags(this.#flags & ~AT_END);
  }

  /** False on an error. */
  write(bytes: Uint8Array): boolean {
    if (!this.#attempt(() => (this.#c.files.at(this.#fd).flags & OPEN.access) !== 0 || fail("EBADF"))) return false;
    if (this.#unread.length > 0) this.flush();
    this.#unwritten.push(Buffer.from(bytes));
    this.#unwrittenSize += bytes.length;
    const isDue = this.buffering === "none" || (this.buffering === "line" && bytes.includes(NEWLINE));
    return isDue || this.#unwrittenSize >= BUFFER_SIZE ? this.flush() : true;
  }

  /** Brings the descriptor to where the program thinks that it is. */
  flush(): boolean {
    const { files } = this.#c;
    const bytes = Buffer.concat(this.#unwritten.splice(0));
    this.#unwrittenSize = 0;
    return this.#attempt(() => {
      for (let done = 0; done < bytes.length;) done += files.write(this.#fd, bytes.subarray(done));
      const file = files.find(this.#fd);
      if (file?.position === undefined) return;
      file.position = Math.max(0, file.position - this.#unread.length);
      this.#unread = NOTHING;
    });
  }

  tell(): number {
    if (this.#unwrittenSize > 0) this.flush();
    return this.#c.files.seek(this.#fd, 0, 1) - this.#unread.length;
  }

  seek(offset: number, whence: number): void {
    this.flush();
    this.#c.files.seek(this.#fd, offset, whence);
    this.#setFlags(this.#flags & ~AT_END);
  }

  #fill(): boolean {
    if (this.#unread.length > 0) return true;
    if (this.isAtEnd || (this.#unwrittenSize > 0 && !this.flush())) return false;
    // Whoever feeds the input may be waiting for what has been printed.
    if (this.#fd === 0) this.#c.part(Streams).standard[1].flush();
    return (
      this.#attempt(() => {
        const room = Buffer.allocUnsafeSlow(this.buffering === "none" ? 1 : BUFFER_SIZE).fill(0);
        this.#unread = room.subarray(0, this.#c.files.read(this.#fd, room));
        if (this.#unread.length === 0) this.#setFlags(this.#flags | AT_END);
      }) && !this.isAtEnd
    );
  }

  #attempt(work: () => unknown): boolean {
    try {
      work();
      return true;
    } catch (error) {
      this.#c.errno = errnoIn(error);
      this.#setFlags(this.#flags | HAS_FAILED);
      return false;
    }
  }

  #setFlags(flags: number): void {
    this.#flags = flags;
    this.#c.memory.set32(this.address + FILE.flags, flags | (this.#fd << 16));
  }
}

export class Streams {
  readonly standard: readonly Stream[];
  readonly #c: Process;
  readonly #open = new Map<number, Stream>();

  constructor(c: Process) {
    this.#c = c;
    this.standard = [0, 1, 2].map((fd) => this.add(fd, c.reserve(FILE.size)));
  }

  add(fd: number, address = this.#c.allocateZeros(FILE.size)): Stream {
    const stream = new Stream(this.#c, address, fd);
    this.#open.set(address, stream);
    return stream;
  }

  at(file: number): Stream {
    return this.#open.get(file) ?? (this.#c.memory.u8(file), abort("a FILE is used that is not open"));
  }

  close(stream: Stream): boolean {
    const [isFlushed, { fd }] = [stream.flush(), stream];
    stream.fd = -1;
    if (!this.standard.includes(stream)) {
      this.#open.delete(stream.address);
      this.#c.heap.free(stream.address);
    }
    this.#c.files.close(fd);
    return isFlushed;
  }

  flushAll(): boolean {
    return [...this.#open.values()].filter((stream) => !stream.flush()).length === 0;
  }
}

export const streamAt = (c: Process, file: number): Stream => c.part(Streams).at(file);

/** stdin, stdout or stderr, which the program may have set to another FILE. */
export const standardStream = (c: Process, fd: 0 | 1 | 2): Stream =>
  streamAt(c, c.memory.pointer(c.variable(["__stdinp", "__stdoutp", "__stderrp"][fd])));

/** The count of bytes, or -1. */
export const print = (stream: Stream, text: string): number =>
  stream.write(Buffer.from(text, "latin1")) ? text.length : -1;
