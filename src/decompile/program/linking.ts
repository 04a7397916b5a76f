// An object file's instructions do not say yet what they reach. This fills that in, as a linker would.
import { readRelocations, type Relocation } from "../../macho/dyld/relocations/table.js";
import type { MachOBinary } from "../../macho/binary.js";
import { cached } from "../../support/cached.js";
import { leaf, named } from "../ir/build.js";
import type { Node } from "../ir/node.js";

const SLOT_SIZE = 16n;
const PAGE_SIZE = 0x1000n;

function withPage(word: number, pages: number): number {
  return (word & 0x9f00_001f) | ((pages & 3) << 29) | (((pages >> 2) & 0x7_ffff) << 5);
}

/** A load or a store counts its offset in units of its size. */
function withOffsetInPage(word: number, offset: number): number {
  const isAccess = (word & 0x3b00_0000) === 0x3900_0000;
  const shift = !isAccess ? 0 : (word & 0x0480_0000) === 0x0480_0000 ? 4 : word >>> 30;
  return (word & ~(0xfff << 10)) | ((offset >> shift) << 10);
}

export class Linking {
  readonly #relocations = new Map<bigint, Relocation>();
  /** What is not in the file gets a made-up slot past its end. A slot stands for a symbol, or holds a pointer. */
  readonly #slots = new Map<string, bigint>();
  readonly #meanings = new Map<bigint, { readonly value: Node; readonly isPointer: boolean }>();
  readonly #end: bigint;

  constructor(image: MachOBinary) {
    const isObject = image.header.fileType === "MH_OBJECT";
    const ends = image.allSections.map(({ address, size }) => address + BigInt(size));
    this.#end = (ends.reduce((a, b) => (a > b ? a : b), 0n) / PAGE_SIZE + 2n) * PAGE_SIZE;
    for (const relocation of (isObject && image.warningLog.attempt(() => readRelocations(image))) || [])
      if (/BRANCH26|PAGE/.test(relocation.type)) this.#relocations.set(relocation.address, relocation);
  }

  /** Changes the words of a function in place. */
  apply(words: number[], start: bigint): void {
    for (let index = 0; index < words.length && this.#relocations.size > 0; index++) {
      const address = start + BigInt(4 * index);
      const relocation = this.#relocations.get(address);
      if (!relocation) continue;
      const [word, target] = [words[index], this.#targetOf(relocation)];
      if (relocation.type.endsWith("BRANCH26"))
        words[index] = (word & 0xfc00_0000) | (Number((target - address) / 4n) & 0x3ff_ffff);
      else if (relocation.type.endsWith("PAGE21"))
        words[index] = withPage(word, Number(target / PAGE_SIZE - address / PAGE_SIZE));
      else words[index] = withOffsetInPage(word, Number(target % PAGE_SIZE));
    }
  }

  /** The symbol that a made-up address stands for. */
  symbolAt(address: bigint): string | undefined {
    const meaning = this.#meanings.get(address);
    return meaning && !meaning.isPointer ? meaning.value.text : undefined;
  }

  /** What a load from a made-up slot gives. */
  pointerAt(address: bigint): Node | undefined {
    const { value, isPointer } = this.#meanings.get(address) ?? {};
    return value && isPointer
      ? value.text === undefined
        ? leaf("address", value.value)
        : named("symbol", value.text)
      : undefined;
  }

  #targetOf({ type, symbol = "", target }: Relocation): bigint {
    const isPointer = /GOT|TLVP/.test(type);
    if (target !== undefined && !isPointer) return target;
    return cached(this.#slots, `${isPointer} ${symbol}`, () => {
      const address = this.#end + SLOT_SIZE * BigInt(this.#slots.size);
      this.#meanings.set(address, {
        value: target === undefined ? named("symbol", symbol) : leaf("address", target),
        isPointer,
      });
      return address;
    });
  }
}
