import { loadKoffi } from "../../support/packages.js";

// These values are the same on Linux, macOS and the BSDs.
const PROT_READ_WRITE = 3;
const MAP_PRIVATE = 2;
const MADV_DONTNEED = 4;
const MAP_FAILED = -1;
/** Without it, macOS kills a process that reads a changed page of a signed file. */
const MAP_RESILIENT_CODESIGN = 0x2000;

interface Libc {
  readonly flags: number;
  mmap(address: 0, length: number, protection: number, flags: number, fd: number, offset: 0): number | bigint;
  munmap(address: bigint, length: number): number;
  madvise(address: bigint, length: number, advice: number): number;
}

let libc: Libc | undefined;

function loadLibc(): Libc {
  const isMac = process.platform === "darwin";
  const library = loadKoffi().load(isMac ? "/usr/lib/libSystem.B.dylib" : null);
  return {
    flags: MAP_PRIVATE | (isMac ? MAP_RESILIENT_CODESIGN : 0),
    mmap: library.func("mmap", "intptr_t", ["uintptr_t", "size_t", "int", "int", "int", "long"]),
    munmap: library.func("munmap", "int", ["uintptr_t", "size_t"]),
    madvise: library.func("madvise", "int", ["uintptr_t", "size_t", "int"]),
  };
}

// Touching a view of unmapped memory would crash, so pages are unmapped only when no view of them is left.
const mappingOfView = new WeakMap<ArrayBuffer, Mapping>();
const unmapper = new FinalizationRegistry<{ address: bigint; size: number }>(({ address, size }) => {
  libc?.munmap(address, size);
});

/** A private, copy-on-write mapping of a whole file. */
export class Mapping {
  readonly #address: bigint;
  readonly #size: number;

  private constructor(address: bigint, size: number) {
    this.#address = address;
    this.#size = size;
    unmapper.register(this, { address, size });
  }

  /** Undefined where mapping is not to be had: on Windows, without koffi's binary, or on some file systems. */
  static of(fd: number, size: number): Mapping | undefined {
    if (process.platform === "win32") return undefined;
    try {
      libc ??= loadLibc();
    } catch {
      return undefined;
    }
    const address = libc.mmap(0, size, PROT_READ_WRITE, libc.flags, fd, 0);
    return Number(address) === MAP_FAILED ? undefined : new Mapping(BigInt(address), size);
  }

  /** The caller checks the bounds, and that `length` is under 4 GiB: a longer view aborts Node 20. */
  view(offset: number, length: number): Buffer {
    if (length === 0) return Buffer.alloc(0);
    const memory = loadKoffi().view(this.#address + BigInt(offset), length);
    mappingOfView.set(memory, this);
    return Buffer.from(memory);
  }

  /**
   * Gives the resident pages back; macOS only marks them as the first to take. Views stay valid, and page the file in
   * again if they are read.
   */
  release(): void {
    libc?.madvise(this.#address, this.#size, MADV_DONTNEED);
  }
}
