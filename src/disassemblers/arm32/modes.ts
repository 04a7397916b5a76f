// Which code is Thumb, and which ARM. Offsets count from the image's base address.
import { floorIndex } from "../../binary/image/address-index.js";
import type { Image } from "../../binary/image/image.js";
import { ELFBinary } from "../../elf/binary.js";
import { MachOBinary } from "../../macho/binary.js";
import { readStoredFunctionStarts } from "../../macho/file/code-tables.js";

const N_ARM_THUMB_DEF = 8;
const MAPPING_SYMBOL = /^\$[at](\.|$)/;
/** A guess looks at so many words. */
const SAMPLE_WORDS = 16;

type Mark = (address: bigint, isThumb: boolean) => void;

/** A later mark at the same address wins. Each of these says whether the file marks every change of mode. */
function markMachO(image: MachOBinary, mark: Mark): boolean {
  const entry = image.storedEntryPoint ?? 0n;
  if (entry % 2n === 1n) mark(entry - 1n, true);
  const starts = readStoredFunctionStarts(image);
  // Old linkers left the Thumb bit out of the function starts, so those count only if one has it.
  const hasThumbBits = starts.some((start) => start % 2 === 1);
  for (const offset of hasThumbBits ? starts : []) {
    mark(image.baseAddress + BigInt(offset - (offset % 2)), offset % 2 === 1);
  }
  const symbols = image.symbols.filter(({ isDefined, address }) => isDefined && image.sectionAt(address)?.isCode);
  for (const isThumb of [false, true]) {
    for (const { address, nDesc } of symbols) {
      if (((nDesc & N_ARM_THUMB_DEF) !== 0) === isThumb) mark(address, isThumb);
    }
  }
  return hasThumbBits;
}

function markELF(image: ELFBinary, mark: Mark): boolean {
  const { entry } = image.header;
  if (entry !== 0n) mark(entry & ~1n, (entry & 1n) === 1n);
  for (const { name, address, value, type, isDefined } of image.symbols) {
    if (isDefined && type === "function") mark(address, (value & 1n) === 1n);
    if (MAPPING_SYMBOL.test(name)) mark(address, name[1] === "t");
  }
  return image.symbols.some(({ name }) => MAPPING_SYMBOL.test(name));
}

/** By its first instruction, if that saves lr. */
export function modeOfPrologue(code: Buffer, isAligned: boolean): boolean | undefined {
  if (code.length < 4) return undefined;
  // Thumb's "bx lr" and the "push.w" of the next function would pass for one.
  if (isAligned && code.readUInt16LE() !== 0x4770 && (code.readUInt32LE() & 0xffffc000) >>> 0 === 0xe92d4000)
    return false;
  return code[1] === 0xb5 || (code.readUInt32LE() & 0xc000ffff) === 0x4000e92d ? true : undefined;
}

/** Most ARM instructions have the condition "always", and so start with the digit e. */
export function guessThumb(code: Buffer, isAligned: boolean): boolean {
  const words = Math.min(SAMPLE_WORDS, code.length >> 2);
  if (!isAligned || words === 0) return true;
  const always = Array.from({ length: words }, (_, index) => code[index * 4 + 3] >> 4).filter((digit) => digit === 0xe);
  return modeOfPrologue(code, true) ?? (code[3] >> 4 !== 0xe || always.length * 2 < words);
}

/** What the file says of its modes. */
export class Modes {
  /** Whether every change of mode is marked. A stripped file marks only its exports. */
  readonly isComplete: boolean;
  /** Windows and the M profile have no ARM mode. */
  readonly #isAllThumb: boolean;
  readonly #offsets: Float64Array;
  readonly #isThumb = new Map<number, boolean>();

  constructor(image: Image, isMicrocontroller: boolean) {
    const mark: Mark = (address, isThumb) =>
      this.#isThumb.set(Number(address - image.baseAddress), isThumb || address % 4n !== 0n);
    this.#isAllThumb = isMicrocontroller || (image.format === "pe" && image.arch === "armv7");
    const read = (): boolean =>
      image instanceof MachOBinary ? markMachO(image, mark) : image instanceof ELFBinary && markELF(image, mark);
    this.isComplete = image.warningLog.attempt(read) ?? false;
    this.#offsets = Float64Array.from(this.#isThumb.keys()).sort();
  }

  /** Whether the code at `offset` is Thumb, by the last mark from `lowest` on. Undefined if there is none. */
  at(offset: number, lowest: number = offset): boolean | undefined {
    const marked = lowest === offset ? offset : this.#offsets[floorIndex(this.#offsets, offset)];
    return this.#isAllThumb || (marked >= lowest ? this.#isThumb.get(marked) : undefined);
  }
}
