// The C library functions that the emulator serves. None of them reaches the host: output goes to the debugger.
import { abortFault, type AddressSpace } from "../cpu/address-space.js";
import type { Heap } from "./heap.js";
import { PAGE_SIZE, READ, RUNTIME_START, WRITE } from "../cpu/layout.js";
import { formatted } from "./printf.js";

export type Stream = "stdout" | "stderr";

export interface Libc {
  readonly memory: AddressSpace;
  readonly heap: Heap;
  readonly threadLocals: bigint;
  /** Where the variadic arguments are: Darwin puts them all on the stack. */
  sp(): bigint;
  print(stream: Stream, bytes: Uint8Array): void;
  exit(status: bigint): bigint;
}

/** Gets as many argument registers as it declares. Gives x0, or undefined to stop as for an unknown import. */
export type LibcFunction = (libc: Libc, ...args: bigint[]) => bigint | number | undefined;

/** A longer write is cut short, as `write` and `fwrite` may be. */
const MAX_WRITE = 16 << 20;
const [ENOMEM, EINVAL] = [12, 22];

/** One page holds the thread's own data, and then the library's variables. */
const THREAD_DATA = RUNTIME_START + 0x1000_0000n;
const variable = (index: number): bigint => THREAD_DATA + 0x800n + BigInt(8 * index);
const [ERRNO, GUARD, STDOUT, STDERR] = [0, 1, 2, 3].map(variable);
export const VARIABLES: ReadonlyMap<string, bigint> = new Map([
  ["___stack_chk_guard", GUARD],
  ["___stdoutp", STDOUT],
  ["___stderrp", STDERR],
]);

const pointerBytes = (value: bigint): Uint8Array => new Uint8Array(BigUint64Array.of(value).buffer);

/** Gives the thread pointer. Each FILE pointer is the address of its own variable. */
export function mapVariables(memory: AddressSpace): bigint {
  memory.map(THREAD_DATA, PAGE_SIZE, READ | WRITE);
  memory.write(GUARD, pointerBytes(0x5eed_c0de_57ac_0000n));
  for (const file of [STDOUT, STDERR]) memory.write(file, pointerBytes(file));
  return THREAD_DATA;
}

const NUL = Buffer.of(0);
const byteOf = (value: bigint): number => Number(value & 0xffn);
const found = (start: bigint, index: number): bigint => (index < 0 ? 0n : start + BigInt(index));

function store({ memory }: Libc, to: bigint, bytes: Uint8Array, isString = false): bigint {
  memory.write(to, bytes);
  if (isString) memory.write(to + BigInt(bytes.length), NUL);
  return to;
}

function fill({ memory }: Libc, to: bigint, length: bigint | number, pattern: number | Uint8Array): bigint {
  memory.fill(to, length, pattern);
  return to;
}

/** The difference of the first bytes that differ, as Darwin gives it. */
function compare(left: Buffer, right: Buffer): number {
  let index = 0;
  while (index < left.length && left[index] === right[index]) index++;
  return (left.at(index) ?? 0) - (right.at(index) ?? 0);
}

const lowerCase = (text: Buffer): Buffer =>
  Buffer.from(text.map((byte) => (byte >= 65 && byte <= 90 ? byte + 32 : byte)));
const text = ({ memory }: Libc, pointer: bigint, limit?: bigint): Buffer => memory.readUntil(pointer, 0, limit);
const endOf = (c: Libc, pointer: bigint): bigint => pointer + BigInt(text(c, pointer).length);

function copyBounded(c: Libc, to: bigint, source: Buffer, size: bigint): number {
  if (size > 0n) store(c, to, source.subarray(0, Number(size) - 1), true);
  return source.length;
}

const copy: LibcFunction = (c, to, from, size) => store(c, to, c.memory.read(from, size));
const compareMemory: LibcFunction = ({ memory }, a, b, size) => compare(memory.read(a, size), memory.read(b, size));

/** The _chk form of a function, which has the size of the destination last. */
function checked(plain: LibcFunction): LibcFunction {
  return (c, to, value, size, room) => {
    if (size > room) throw abortFault("a buffer would overflow");
    return plain(c, to, value, size);
  };
}

const set: LibcFunction = (c, to, value, size) => fill(c, to, size, byteOf(value));
const zero: LibcFunction = (c, to, size) => fill(c, to, size, 0);

const STRINGS: Record<string, LibcFunction> = {
  memcpy: copy,
  memmove: copy,
  memset: set,
  __memcpy_chk: checked(copy),
  __memmove_chk: checked(copy),
  __memset_chk: checked(set),
  memset_pattern16: (c, to, pattern, size) => fill(c, to, size, Buffer.from(c.memory.read(pattern, 16))),
  bzero: zero,
  __bzero: zero,
  memcmp: compareMemory,
  bcmp: compareMemory,
  memchr(c, start, value, size) {
    const { length } = c.memory.readUntil(start, byteOf(value), size);
    return found(start, length < size ? length : -1);
  },
  strlen: (c, string) => text(c, string).length,
  strnlen: (c, string, limit) => text(c, string, limit).length,
  strcmp: (c, a, b) => compare(text(c, a), text(c, b)),
  strncmp: (c, a, b, limit) => compare(text(c, a, limit), text(c, b, limit)),
  strcasecmp: (c, a, b) => compare(lowerCase(text(c, a)), lowerCase(text(c, b))),
  strchr: (c, string, value) =>
    byteOf(value) ? found(string, text(c, string).indexOf(byteOf(value))) : endOf(c, string),
  strrchr: (c, string, value) =>
    byteOf(value) ? found(string, text(c, string).lastIndexOf(byteOf(value))) : endOf(c, string),
  strstr: (c, string, part) => found(string, text(c, string).indexOf(text(c, part))),
  strcpy: (c, to, from) => store(c, to, text(c, from), true),
  stpcpy: (c, to, from) => endOf(c, store(c, to, text(c, from), true)),
  strncpy(c, to, from, size) {
    const source = text(c, from, size);
    fill(c, to + BigInt(source.length), size - BigInt(source.length), 0);
    return store(c, to, source);
  },
  strlcpy: (c, to, from, size) => copyBounded(c, to, text(c, from), size),
  strcat: (c, to, from) => (store(c, endOf(c, to), text(c, from), true), to),
  strncat: (c, to, from, limit) => (store(c, endOf(c, to), text(c, from, limit), true), to),
};

function allocate(c: Libc, size: bigint | number, alignment?: number): bigint {
  const block = c.heap.allocate(size, alignment);
  if (block === 0n) c.memory.write(ERRNO, Uint8Array.of(ENOMEM, 0, 0, 0));
  return block;
}

function duplicate(c: Libc, source: Buffer): bigint {
  const block = allocate(c, source.length + 1);
  return block && store(c, block, source, true);
}

const isAlignment = (value: bigint): boolean => value >= 8n && (value & (value - 1n)) === 0n;
const malloc: LibcFunction = (c, size) => allocate(c, size);
const free: LibcFunction = ({ heap }, block) => (heap.free(block), 0);
const operatorNew: LibcFunction = (c, size) => allocate(c, size) || abort("operator new is out of memory");

function abort(cause: string): never {
  throw abortFault(cause);
}

const HEAP: Record<string, LibcFunction> = {
  malloc,
  free,
  calloc(c, count, size) {
    const block = allocate(c, count * size);
    return block && fill(c, block, count * size, 0);
  },
  realloc(c, old, size) {
    const oldSize = c.heap.sizeOf(old);
    if (oldSize > 0 && size <= oldSize) return old;
    const block = allocate(c, size);
    if (block === 0n) return 0n;
    c.heap.free(old);
    return store(c, block, c.memory.read(old, oldSize));
  },
  aligned_alloc: (c, alignment, size) => (isAlignment(alignment) ? allocate(c, size, Number(alignment)) : 0n),
  posix_memalign(c, result, alignment, size) {
    if (!isAlignment(alignment)) return EINVAL;
    const block = c.heap.allocate(size, Number(alignment));
    return block === 0n ? ENOMEM : (store(c, result, pointerBytes(block)), 0);
  },
  malloc_size: ({ heap }, block) => heap.sizeOf(block),
  strdup: (c, string) => duplicate(c, text(c, string)),
  strndup: (c, string, limit) => duplicate(c, text(c, string, limit)),
  _Znwm: operatorNew,
  _Znam: operatorNew,
  _ZdlPv: free,
  _ZdaPv: free,
  _ZdlPvm: free,
};

/** How many bytes it took. Undefined for any file but the two, and for a format that we do not know. */
function print(c: Libc, file: bigint, bytes: Uint8Array | undefined): number | undefined {
  if (!bytes || (file !== STDOUT && file !== STDERR)) return undefined;
  c.print(file === STDOUT ? "stdout" : "stderr", Buffer.from(bytes.subarray(0, MAX_WRITE)));
  return Math.min(bytes.length, MAX_WRITE);
}

const putCharacter: LibcFunction = (c, value, file) => print(c, file, Buffer.of(byteOf(value))) && byteOf(value);

const printInto: LibcFunction = (c, to, size, format, list) => {
  const result = formatted(c.memory, format, list);
  return result && copyBounded(c, to, result, size);
};

const OUTPUT: Record<string, LibcFunction> = {
  write: (c, fd, bytes, size) =>
    print(c, [0n, STDOUT, STDERR][Number(BigInt.asUintN(32, fd))], c.memory.read(bytes, size)),
  puts: (c, string) => (print(c, STDOUT, text(c, string)), putCharacter(c, 10n, STDOUT)),
  putchar: (c, value) => putCharacter(c, value, STDOUT),
  fputc: putCharacter,
  fputs: (c, string, file) => print(c, file, text(c, string)),
  fwrite(c, bytes, size, count, file) {
    const written = print(c, file, c.memory.read(bytes, size * count));
    return written && BigInt(written) / size;
  },
  fflush: () => 0,
  printf: (c, format) => print(c, STDOUT, formatted(c.memory, format, c.sp())),
  vprintf: (c, format, list) => print(c, STDOUT, formatted(c.memory, format, list)),
  fprintf: (c, file, format) => print(c, file, formatted(c.memory, format, c.sp())),
  vfprintf: (c, file, format, list) => print(c, file, formatted(c.memory, format, list)),
  sprintf: (c, to, format) => printInto(c, to, 1n << 32n, format, c.sp()),
  snprintf: (c, to, size, format) => printInto(c, to, size, format, c.sp()),
  vsnprintf: printInto,
  __snprintf_chk: (c, to, size, _flags, room, format) =>
    size > room ? abort("a buffer would overflow") : printInto(c, to, size, format, c.sp()),
};

const exit: LibcFunction = (c, status) => c.exit(status);

const PROCESS: Record<string, LibcFunction> = {
  exit,
  _exit: exit,
  abort: () => abort("the program called it"),
  __stack_chk_fail: () => abort("the stack was overwritten"),
  __chkstk_darwin: (_, kept) => kept,
  __error: () => ERRNO,
  // A thread-local variable's descriptor has its offset in the third word.
  _tlv_bootstrap: (c, descriptor) => c.threadLocals + c.memory.read(descriptor + 16n, 8).readBigUInt64LE(),
};

/** By symbol. */
export const LIBC: ReadonlyMap<string, LibcFunction> = new Map(
  Object.entries({ ...STRINGS, ...HEAP, ...OUTPUT, ...PROCESS }).map(([name, serve]) => [`_${name}`, serve]),
);

/** How many arguments come before the variadic ones. */
export const FIXED_ARGUMENTS: ReadonlyMap<string | undefined, number> = new Map(
  Object.entries({ _printf: 1, _fprintf: 2, _sprintf: 2, _snprintf: 3, ___snprintf_chk: 5 }),
);
