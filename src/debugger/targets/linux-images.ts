// The images of a 64-bit Linux process, from its auxiliary vector and the loader's link map (see <link.h>).
import { asBuffer } from "../../support/text.js";
import { readCString, readPointer } from "../../process/memory.js";
import type { ImageDescription, ImageList, MemoryRegion, TargetMemory } from "../../process/target.js";

const AT = { PHDR: 3n, PHNUM: 5n, BASE: 7n, EXECFN: 31n, SYSINFO_EHDR: 33n };
const PT = { LOAD: 1, DYNAMIC: 2, INTERP: 3, PHDR: 6 };
const DT_DEBUG = 21n;
const PROGRAM_HEADER_SIZE = 56;
const PAGE_MASK = 0xfffn;
const MAX_PROGRAM_HEADERS = 256;
const MAX_DYNAMIC_SIZE = 1 << 16;
const MAX_LIBRARIES = 8192;

interface ProgramHeader {
  readonly type: number;
  readonly address: bigint;
  readonly size: number;
}

/** The auxiliary vector and the dynamic section are both lists of a tag and a value, ended by tag 0. */
function taggedValues(bytes: Uint8Array): Map<bigint, bigint> {
  const buffer = asBuffer(bytes);
  const values = new Map<bigint, bigint>();
  for (let offset = 0; offset + 16 <= buffer.length && buffer.readBigUInt64LE(offset) !== 0n; offset += 16) {
    values.set(buffer.readBigUInt64LE(offset), buffer.readBigUInt64LE(offset + 8));
  }
  return values;
}

async function programHeaders(memory: TargetMemory, address: bigint, count: number): Promise<ProgramHeader[]> {
  const bytes = asBuffer(await memory.readMemory(address, Math.min(count, MAX_PROGRAM_HEADERS) * PROGRAM_HEADER_SIZE));
  return Array.from({ length: Math.floor(bytes.length / PROGRAM_HEADER_SIZE) }, (_, index) => {
    const header = bytes.subarray(index * PROGRAM_HEADER_SIZE);
    const size = Number(header.readBigUInt64LE(40));
    return { type: header.readUInt32LE(0), address: header.readBigUInt64LE(16), size };
  });
}

/** The slide and name of each entry, the program's own first. */
async function linkMap(memory: TargetMemory, first: bigint | undefined): Promise<ImageDescription[]> {
  const entries = new Map<bigint, ImageDescription>();
  for (let entry = first; entry && !entries.has(entry) && entries.size < MAX_LIBRARIES;) {
    const fields = asBuffer(await memory.readMemory(entry, 32));
    if (fields.length < 32) break;
    entries.set(entry, {
      slide: fields.readBigUInt64LE(0),
      path: await readCString(memory, fields.readBigUInt64LE(8)),
    });
    entry = fields.readBigUInt64LE(24);
  }
  return [...entries.values()];
}

/** Works from the first instruction on, and for static programs. Without `programPath`, the process is asked. */
export async function linuxImages(memory: TargetMemory, auxv: Uint8Array, programPath?: string): Promise<ImageList> {
  const vector = taggedValues(auxv);
  const [headersAddress, loaderBase, vdso, name] = [AT.PHDR, AT.BASE, AT.SYSINFO_EHDR, AT.EXECFN].map((tag) =>
    vector.get(tag),
  );
  if (!headersAddress) return { images: [] };
  const headers = await programHeaders(memory, headersAddress, Number(vector.get(AT.PHNUM) ?? 0));
  const [self, load, interpreter, dynamic] = [PT.PHDR, PT.LOAD, PT.INTERP, PT.DYNAMIC].map((wanted) =>
    headers.find(({ type }) => type === wanted),
  );
  const firstPage = (load?.address ?? 0n) & ~PAGE_MASK;
  const slide = self ? headersAddress - self.address : (headersAddress & ~PAGE_MASK) - firstPage;
  const path = programPath ?? (name ? await readCString(memory, name) : undefined);
  const images: ImageDescription[] = [{ path, loadAddress: firstPage + slide, slide, isMain: true }];

  const tags = dynamic && (await memory.readMemory(dynamic.address + slide, Math.min(dynamic.size, MAX_DYNAMIC_SIZE)));
  const rendezvous = tags && taggedValues(tags).get(DT_DEBUG);
  const libraries = rendezvous ? (await linkMap(memory, await readPointer(memory, rendezvous + 8n))).slice(1) : [];
  images.push(...libraries.filter((library) => library.slide !== loaderBase && library.slide !== vdso));
  if (loaderBase) {
    images.push({ path: interpreter && (await readCString(memory, interpreter.address + slide)), slide: loaderBase });
  }
  if (vdso) images.push({ path: "[vdso]", loadAddress: vdso });
  return { images, notifier: (rendezvous && (await readPointer(memory, rendezvous + 16n))) || undefined };
}

/** The text of /proc/PID/maps. */
export function parseMaps(text: string): MemoryRegion[] {
  return [...text.matchAll(/^([\da-f]+)-([\da-f]+) (\S{3})\S \S+ \S+ \d+ *(.*)$/gm)].map(
    ([, start, end, protection, name]) => {
      const address = BigInt(`0x${start}`);
      return { address, size: Number(BigInt(`0x${end}`) - address), protection, name: name || undefined };
    },
  );
}
