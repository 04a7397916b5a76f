// The images of a 64-bit Darwin process, from dyld's dyld_all_image_infos (see <mach-o/dyld_images.h>).
import { asBuffer } from "../../../support/text.js";
import { readCString, readPointer } from "../../../process/memory.js";
import type { ImageDescription, ImageList, TargetMemory } from "../../../process/target.js";

/** Offsets in dyld_all_image_infos. */
const INFOS = { count: 4, array: 8, notification: 16, dyldAddress: 32, dyldPath: 192 };
const IMAGE_INFO_SIZE = 24;
const MH_MAGIC_64 = 0xfeed_facf;
const MH_EXECUTE = 2;
const MH_DYLINKER = 7;
const DYLD_PATH = "/usr/lib/dyld";
const USUAL_ADDRESS_BITS = 47;
const MAX_IMAGES = 8192;
const MAX_REGIONS = 4096;

export interface DarwinProcess extends TargetMemory {
  readonly addressBits?: number;
  /** Asked anew each time: it changes when dyld hands over to its copy in the shared cache. */
  infosAddress(): Promise<bigint | undefined>;
  /** Where each executable region starts, ascending. */
  codeRegions(): AsyncIterable<bigint> | Iterable<bigint>;
  programPath(): string | undefined;
  /** dyld's list, where there is a quicker way to it than reading memory. */
  listImages?(): Promise<LoadedImage[] | undefined>;
}

export interface LoadedImage extends ImageDescription {
  readonly loadAddress: bigint;
}

async function fileTypeAt(memory: TargetMemory, address: bigint): Promise<number | undefined> {
  const header = asBuffer(await memory.readMemory(address, 16));
  return header.length === 16 && header.readUInt32LE(0) === MH_MAGIC_64 ? header.readUInt32LE(12) : undefined;
}

/** Undefined for a pointer that leads nowhere, as dyld's own do until it has rebased itself. */
async function livePointer(process: DarwinProcess, address: bigint): Promise<bigint | undefined> {
  const pointer = BigInt.asUintN(
    process.addressBits ?? USUAL_ADDRESS_BITS,
    (await readPointer(process, address)) ?? 0n,
  );
  return pointer !== 0n && (await process.readMemory(pointer, 1)).length > 0 ? pointer : undefined;
}

export class DyldImages {
  readonly #process: DarwinProcess;
  /** A process has hundreds of images, and is asked again at each load. By header and path address. */
  #paths = new Map<string, string>();
  #listed: LoadedImage[] = [];

  constructor(process: DarwinProcess) {
    this.#process = process;
  }

  async read(): Promise<ImageList> {
    const process = this.#process;
    const infos = await process.infosAddress();
    const listed = (await process.listImages?.()) ?? (infos ? await this.#readList(infos) : []);
    // dyld withdraws its list while it changes it.
    if (listed.length > 0) this.#listed = listed;
    const field = async (offset: number): Promise<bigint | undefined> =>
      infos ? livePointer(process, infos + BigInt(offset)) : undefined;

    const images = [...this.#listed];
    const main = await this.#programAmong(images);
    let dyld = await field(INFOS.dyldAddress);
    if (!main) {
      const mapped = await this.#mappedByKernel();
      const program = mapped.get(MH_EXECUTE);
      if (program) images.unshift({ path: process.programPath(), loadAddress: program });
      dyld ??= mapped.get(MH_DYLINKER);
    }
    const first = main ?? images[0];
    if (dyld && !images.some(({ loadAddress }) => loadAddress === dyld)) {
      const path = await field(INFOS.dyldPath);
      images.push({ path: path ? await readCString(process, path) : DYLD_PATH, loadAddress: dyld });
    }
    return {
      images: images.map((image) => (image === first ? { ...image, isMain: true } : image)),
      notifier: await field(INFOS.notification),
    };
  }

  /** Call after an exec. */
  forget(): void {
    this.#paths.clear();
    this.#listed = [];
  }

  async #readList(infos: bigint): Promise<LoadedImage[]> {
    const process = this.#process;
    const head = asBuffer(await process.readMemory(infos, INFOS.notification));
    const array = head.length === INFOS.notification ? head.readBigUInt64LE(INFOS.array) : 0n;
    if (array === 0n) return [];
    const count = Math.min(head.readUInt32LE(INFOS.count), MAX_IMAGES);
    const entries = asBuffer(await process.readMemory(array, count * IMAGE_INFO_SIZE));
    const paths = new Map<string, string>();
    const images: LoadedImage[] = [];
    for (let offset = 0; offset + IMAGE_INFO_SIZE <= entries.length; offset += IMAGE_INFO_SIZE) {
      const key = entries.toString("hex", offset, offset + 16);
      const path = this.#paths.get(key) ?? (await readCString(process, entries.readBigUInt64LE(offset + 8)));
      paths.set(key, path);
      images.push({ path, loadAddress: entries.readBigUInt64LE(offset) });
    }
    this.#paths = paths;
    return images;
  }

  async #programAmong(images: readonly LoadedImage[]): Promise<LoadedImage | undefined> {
    for (const image of images) if ((await fileTypeAt(this.#process, image.loadAddress)) === MH_EXECUTE) return image;
    return undefined;
  }

  /** Until dyld has run, only their headers show where the program and dyld are. By file type. */
  async #mappedByKernel(): Promise<Map<number | undefined, bigint>> {
    const headers = new Map<number | undefined, bigint>();
    let count = 0;
    for await (const address of this.#process.codeRegions()) {
      const type = await fileTypeAt(this.#process, address);
      if (!headers.has(type)) headers.set(type, address);
      if (++count === MAX_REGIONS || (headers.has(MH_EXECUTE) && headers.has(MH_DYLINKER))) break;
    }
    return headers;
  }
}
