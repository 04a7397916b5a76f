// sys/mman.h. A mapping is a block of the heap, so it counts against the same limit, and can always be read and written.
import { fail } from "../../abi/errno.js";
import { functions } from "../../abi/signature.js";
import { notServed } from "../../abi/tasks.js";
import { DARWIN_PAGE_SIZE, EXECUTE, roundUp, WRITE } from "../../cpu/layout.js";
import { OPEN, type OpenFile } from "../../kernel/open-files.js";
import type { Process } from "../../kernel/process.js";

const [SHARED, FIXED, ANONYMOUS] = [1, 0x10, 0x1000];
const CHUNK = 1 << 20;

interface Mapping {
  readonly start: number;
  readonly size: number;
  /** The pages that munmap has taken. The block is freed when it has taken all. */
  readonly unmapped: Set<number>;
  /** For a shared mapping that can be written: where its changes go, and the file's bytes as it last had them. */
  readonly backing?: { readonly file: OpenFile; readonly offset: number; readonly known: Buffer };
}

export class Mappings {
  readonly #c: Process;
  readonly #mappings = new Set<Mapping>();

  constructor(c: Process) {
    this.#c = c;
  }

  map(address: number, length: number, protection: number, flags: number, fd: number, offset: number): number {
    const { files, memory } = this.#c;
    if (protection & EXECUTE || (flags & FIXED && !this.holding(address, length))) notServed();
    if (length === 0 || offset < 0 || offset % DARWIN_PAGE_SIZE !== 0) fail("EINVAL");
    const file = flags & ANONYMOUS ? undefined : files.at(fd);
    const writesBack = file && flags & SHARED && protection & WRITE;
    if (file && file.position === undefined) fail("ENODEV");
    if (file && ((file.flags & OPEN.access) === OPEN.write || (writesBack && !(file.flags & OPEN.access))))
      fail("EACCES");
    if (writesBack && flags & FIXED) notServed();
    const size = roundUp(length, DARWIN_PAGE_SIZE);
    const start =
      flags & FIXED ? (memory.fill(address, size, 0), address) : this.#c.allocateZeros(size, DARWIN_PAGE_SIZE);
    for (let done = 0, count = CHUNK; file && count > 0 && done < size; done += count) {
      const room = Buffer.allocUnsafe(Math.min(CHUNK, size - done));
      count = file.read(room, offset + done);
      memory.write(start + done, room.subarray(0, count));
    }
    const backing = writesBack ? { file: files.hold(file), offset, known: memory.peek(start, size) } : undefined;
    if (!(flags & FIXED)) this.#mappings.add({ start, size, unmapped: new Set(), backing });
    return start;
  }

  unmap(address: number, length: number): void {
    if (address % DARWIN_PAGE_SIZE !== 0 || length === 0) fail("EINVAL");
    for (const mapping of this.#mappings) {
      const { start, size, unmapped, backing } = mapping;
      if (address >= start + size || address + length <= start) continue;
      this.#writeBack(mapping);
      for (
        let page = Math.max(address, start);
        page < Math.min(address + length, start + size);
        page += DARWIN_PAGE_SIZE
      )
        unmapped.add(page);
      if (unmapped.size * DARWIN_PAGE_SIZE < size) continue;
      this.#mappings.delete(mapping);
      this.#c.heap.free(start);
      if (backing) this.#c.files.release(backing.file);
    }
  }

  holding(address: number, length: number): Mapping | undefined {
    return [...this.#mappings].find(({ start, size }) => address >= start && address + length <= start + size);
  }

  syncAll(): void {
    for (const mapping of this.#mappings) this.#writeBack(mapping);
  }

  /** Only the pages that have changed, so as not to undo a `write` elsewhere in the file. */
  #writeBack({ start, size, backing }: Mapping): void {
    if (!backing) return;
    const { file, offset, known } = backing;
    const end = Math.min(size, Number(file.status().size ?? 0) - offset);
    for (let at = 0; at < end; at += DARWIN_PAGE_SIZE) {
      const page = this.#c.memory.peek(start + at, Math.min(DARWIN_PAGE_SIZE, end - at));
      if (page.equals(known.subarray(at, at + page.length))) continue;
      file.write(page, offset + at);
      known.set(page, at);
    }
  }
}

export const MMAN = functions({
  // It is declared as a number, since it fails with -1.
  "intptr_t mmap(void*, size_t, int, int, int, off_t)": (c, ...args) => c.part(Mappings).map(...args),
  "int munmap(void*, size_t)": (c, address, length) => c.part(Mappings).unmap(address, length),
  "int msync()": (c) => c.part(Mappings).syncAll(),
  "int mprotect(void*, size_t, int)": (c, address, length, protection) =>
    protection & EXECUTE || !c.part(Mappings).holding(address, length) ? notServed() : 0,
  // These are advice, and nothing is ever paged out.
  "int madvise|posix_madvise|mlock|munlock()": () => 0,
});
