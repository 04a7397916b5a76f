// Finds the image of each frame: among those that its process lists, or else from what the frame itself says.
import { floorIndex } from "../../../binary/image/address-index.js";
import { cached } from "../../../support/cached.js";
import { type CrashImage, fileNameOf, UNKNOWN_IMAGE } from "../report.js";

/** PAC fills the bits above the address: macOS has 47 bits of it, and other systems 39 or 36. */
const ADDRESS_WIDTHS = [47, 39, 36];
/** For an image whose size the report leaves out. */
const MAX_IMAGE_SIZE = 2 ** 32;

/** What a frame says of its image. */
export interface Clues {
  readonly address: bigint;
  readonly imageName: string;
  readonly imageIndex?: number;
  readonly loadAddress?: bigint;
  readonly uuid?: string;
}

export type Place = [imageIndex: number, imageOffset: number];

/** Images in order of address. */
interface Shelf {
  readonly indexes: readonly number[];
  readonly starts: readonly number[];
}

const lastAtOrBelow = (shelf: Shelf | undefined, address: bigint): number | undefined =>
  shelf?.indexes[floorIndex(shelf.starts, Number(address))];

export class Placer {
  readonly #images: CrashImage[];
  readonly #isIntel: boolean;
  readonly #isMac: boolean;
  /** By a process's number, and for images of unknown size also by that number and their name. */
  readonly #shelves = new Map<string, Shelf>();
  readonly #byLoadAddress = new Map<string, number>();

  /** `processes` has the process of each image. Images that are inferred are added to `images`. */
  constructor(images: CrashImage[], processes: readonly number[], fields: ReadonlyMap<string, string>) {
    this.#images = images;
    this.#isIntel = /86/.test(fields.get("Code Type") ?? "");
    this.#isMac = /mac ?os/i.test(fields.get("OS Version") ?? "");
    const groups = new Map<string, number[]>();
    images.forEach((image, index) => {
      if (image.size === 0) return;
      if (image.loadAddress !== 0n) cached(groups, `${processes[index]}`, () => []).push(index);
      for (const name of new Set([image.name, fileNameOf(image), `<${image.uuid}>`])) {
        if (image.size === undefined) cached(groups, `${processes[index]} ${name}`, () => []).push(index);
        cached(this.#byLoadAddress, `${image.loadAddress} ${name}`, () => index);
      }
    });
    for (const [key, indexes] of groups) {
      indexes.sort((a, b) => Number(images[a].loadAddress - images[b].loadAddress));
      this.#shelves.set(key, { indexes, starts: indexes.map((index) => Number(images[index].loadAddress)) });
    }
  }

  /** An address is taken as it is if an image holds it, and otherwise with ever more of its high bits cleared. */
  listed({ address, imageName, imageIndex, loadAddress }: Clues, process: number): Place | undefined {
    // On a Mac, what fits 47 bits is an address already, if only one in the heap.
    const widths = this.#isIntel || (this.#isMac && address >> 47n === 0n) ? [] : ADDRESS_WIDTHS;
    for (const width of [64, ...widths]) {
      const stripped = BigInt.asUintN(width, address);
      const below = lastAtOrBelow(this.#shelves.get(`${process}`), stripped);
      const start = this.#images[below ?? -1] as CrashImage | undefined;
      // An image with no known end would claim the frames of every unlisted image above it.
      const isBelowLikely =
        start?.size !== undefined || (loadAddress ? start?.loadAddress === loadAddress : imageName === UNKNOWN_IMAGE);
      const namesake = lastAtOrBelow(this.#shelves.get(`${process} ${imageName}`), stripped);
      for (const index of [imageIndex, isBelowLikely ? below : undefined, namesake]) {
        const place = this.#within(index, stripped);
        if (place) return place;
      }
    }
    return undefined;
  }

  /** By the load address that the frame gives. The image may be listed under another heading, or nowhere. */
  inferred({ address, imageName: name, loadAddress, uuid }: Clues): Place | undefined {
    if (loadAddress === undefined || name === UNKNOWN_IMAGE) return undefined;
    if (address < loadAddress || address - loadAddress >= MAX_IMAGE_SIZE) return undefined;
    const image = { name, uuid, arch: undefined, loadAddress, size: undefined, path: undefined, isInferred: true };
    const index = cached(this.#byLoadAddress, `${loadAddress} ${name}`, () => this.#images.push(image) - 1);
    return this.#within(index, address);
  }

  #within(index: number | undefined, address: bigint): Place | undefined {
    if (index === undefined) return undefined;
    const { loadAddress, size = MAX_IMAGE_SIZE } = this.#images[index];
    const offset = Number(address - loadAddress);
    return offset >= 0 && offset < size ? [index, offset] : undefined;
  }
}
