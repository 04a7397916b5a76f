// An image's functions, and their instructions.
import type { Disassembler, FunctionInfo, Instruction } from "../../disasm/public.js";
import { decodeARM64 } from "../../disasm/arm64/decode.js";
import type { MachOBinary } from "../../macho/binary.js";
import { cached } from "../../support/cached.js";
import { viewOf } from "../../support/text.js";
import type { Surroundings } from "../lift/blocks.js";
import { Linking } from "./linking.js";
import { isPiece, MAX_PIECE_SIZE } from "../lift/outlined.js";
import { neverReturns } from "../types/library.js";

const MAX_REMEMBERED_WORDS = 200_000;

const isIndirectJump = (word: number): boolean => (word & 0xfeff_f000) >>> 0 === 0xd61f_0000;
/** "adr", which gives the base of a jump table, or "adrp". */
const isAddressOfLabel = (word: number): boolean => (word & 0x1f00_0000) === 0x1000_0000;
const isReturn = (word: number): boolean => (word & 0xffff_f000) >>> 0 === 0xd65f_0000;

/** How many words a jump goes, or 0 for any other instruction. */
function jumpDistance(word: number): number {
  if (word >>> 26 === 0b000101) return (word << 6) >> 6;
  if (word >>> 24 === 0x54 || (word & 0x7e00_0000) === 0x3400_0000) return (word << 8) >> 13;
  return (word & 0x7e00_0000) === 0x3600_0000 ? (word << 13) >> 18 : 0;
}

export class Code implements Surroundings {
  readonly disassembler: Disassembler;
  readonly linking: Linking;
  readonly #image: MachOBinary;
  readonly #starts = new Map<bigint, FunctionInfo | null>();
  readonly #pieces = new Map<bigint, readonly Instruction[] | null>();
  readonly #neverReturning = new Map<bigint, boolean>();
  /** Most words occur many times, and decoding one costs more than lifting it. */
  readonly #decoded = new Map<number, Instruction>();

  constructor(image: MachOBinary, disassembler: Disassembler) {
    this.#image = image;
    this.linking = new Linking(image);
    this.disassembler = disassembler;
  }

  functionStartingAt(address: bigint): FunctionInfo | undefined {
    const find = (): FunctionInfo | null => {
      const found = this.disassembler.functionAt(address);
      return found?.address === address ? found : null;
    };
    return cached(this.#starts, address, find) ?? undefined;
  }

  /** Whether the code there only leads to an import, or sends a message. */
  isStub(address: bigint): boolean {
    return /stub/.test(this.#image.sectionAt(address)?.name ?? "");
  }

  /** One for each word. */
  instructionsOf(range: FunctionInfo): Instruction[] {
    const words = this.#wordsOf(range);
    if (this.#decoded.size > MAX_REMEMBERED_WORDS) this.#decoded.clear();
    let address = range.address - 4n;
    const instructions = words.map((word) => this.#decode(word, (address += 4n)));
    // The disassembler's own analysis finds where a jump table leads, and which words are data.
    if (words.some(isIndirectJump) && words.some(isAddressOfLabel)) {
      for (const item of this.disassembler.instructions(range)) {
        const index = Number(item.address - range.address) / 4;
        if ((item.cases || item.category === "data") && index in instructions) instructions[index] = item;
      }
    }
    return instructions;
  }

  pieceAt(address: bigint): readonly Instruction[] | undefined {
    const find = (): readonly Instruction[] | null => {
      const callee = this.functionStartingAt(address);
      if (!callee || callee.size > MAX_PIECE_SIZE || this.isStub(address)) return null;
      const isNamedSo = callee.name.includes("OUTLINED_FUNCTION_");
      if (callee.hasSymbol && !isNamedSo) return null;
      const instructions = this.instructionsOf(callee);
      return isPiece(instructions, isNamedSo) ? instructions : null;
    };
    return cached(this.#pieces, address, find) ?? undefined;
  }

  neverReturns(address: bigint): boolean {
    return cached(this.#neverReturning, address, () => {
      const callee = this.functionStartingAt(address);
      if (!callee || this.isStub(address)) return neverReturns(callee?.name ?? this.linking.symbolAt(address) ?? "");
      const words = this.#wordsOf(callee);
      const leaves = (word: number, index: number): boolean =>
        isReturn(word) || isIndirectJump(word) || (index + jumpDistance(word)) >>> 0 >= words.length;
      // Code that ends with none of a call, a jump and a trap runs on into the next function.
      const last = words.findLast((word) => word !== 0 && word !== (0xd503_201f | 0)) ?? 0;
      return ((last >>> 26) & 31) === 0b00101 || [0xd4, 0xd6].includes(last >>> 24) ? !words.some(leaves) : false;
    });
  }

  /** The address of an instruction that has no target is never looked at, so one object serves for all its copies. */
  #decode(word: number, address: bigint): Instruction {
    const known = this.#decoded.get(word);
    if (known) return known;
    const instruction = decodeARM64(word, address);
    if (instruction.target === undefined) this.#decoded.set(word, instruction);
    return instruction;
  }

  #wordsOf({ address, size }: FunctionInfo): number[] {
    const view = viewOf(this.#image.read(address, size));
    const words: number[] = [];
    for (let at = 0; at + 4 <= view.byteLength; at += 4) words.push(view.getInt32(at, true));
    this.linking.apply(words, address);
    return words;
  }
}
