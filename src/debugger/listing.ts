import { MachScopeError } from "../support/errors.js";
import { asBuffer } from "../support/text.js";
import { Disassembler } from "../disasm/disassembler.js";
import type { Instruction } from "../disasm/instruction.js";
import type { LoadedImages } from "./images/loaded-images.js";
import type { Module } from "./images/module.js";
import { looseCode } from "./images/views.js";
import { badAccess } from "../process/memory.js";
import type { Target } from "../process/target.js";

const LONGEST_INSTRUCTION = { arm64: 4, x86_64: 15 };
const CALL_SIZES = { arm64: [4], x86_64: [2, 3, 4, 5, 6, 7] };
/** How far back a function's start may be, for its code to be read from there. */
const MAX_LOOK_BACK = 1 << 16;
const LOOSE_COUNT = 16;
const MAX_KEPT_FUNCTIONS = 32;

/** Instructions as they are in the process now, with the names and notes of their image. */
export class Listing {
  readonly #target: Target;
  readonly #images: LoadedImages;
  readonly #functions = new Map<bigint, { module: Module; bytes: Buffer; instructions: Instruction[] }>();

  constructor(target: Target, images: LoadedImages) {
    this.#target = target;
    this.#images = images;
  }

  /** Fewer than `count` where the code or the memory ends. */
  async from(address: bigint, count: number): Promise<Instruction[]> {
    const instructions = await this.#range(address, count * LONGEST_INSTRUCTION[this.#target.cpu], count);
    if (instructions.length === 0 && count > 0) throw badAccess("read", address);
    return instructions;
  }

  between(start: bigint, end: bigint): Promise<Instruction[]> {
    return this.#range(start, Math.min(Number(end - start), MAX_LOOK_BACK));
  }

  /** Outside any function, a few instructions. */
  async toFunctionEnd(address: bigint, limit: number): Promise<Instruction[]> {
    const holder = (await this.#images.moduleAt(address))?.disassembler.functionAt(address);
    if (!holder) return this.from(address, LOOSE_COUNT);
    return this.#range(address, holder.size - Number(address - holder.address), limit);
  }

  async #range(address: bigint, size: number, limit = Infinity): Promise<Instruction[]> {
    const module = await this.#images.moduleAt(address);
    const end = address + BigInt(Math.min(size, module?.codeAfter(address) || size));
    const whole = module && this.#target.cpu === "x86_64" ? await this.#wholeFunction(module, address) : [];
    const instructions: Instruction[] = [];
    let next = address;
    for (
      let index = whole.findIndex((known) => known.address === address);
      index >= 0 && index < whole.length;
      index++
    ) {
      const after = next + BigInt(whole[index].size);

      if (after > end || instructions.length >= limit) return instructions;
      instructions.push(whole[index]);
      next = after;
    }
    if (next >= end || instructions.length >= limit) return instructions;
    const rest = await this.#target.readMemory(next, Number(end - next));
    return instructions.concat(this.#decode(module, next, rest, limit - instructions.length));
  }

  /** x86 code is read from its function's start at every stop, so it is decoded again only when its bytes change. */
  async #wholeFunction(module: Module, inside: bigint): Promise<readonly Instruction[]> {
    const holder = module.disassembler.functionAt(inside);
    if (!holder || holder.size > MAX_LOOK_BACK) return [];
    const bytes = asBuffer(await this.#target.readMemory(holder.address, holder.size));
    const known = this.#functions.get(holder.address);
    if (known?.module === module && known.bytes.equals(bytes)) return known.instructions;
    if (this.#functions.size >= MAX_KEPT_FUNCTIONS) this.#functions.clear();
    const instructions = this.#decode(module, holder.address, bytes, Infinity);
    this.#functions.set(holder.address, { module, bytes, instructions });
    return instructions;
  }

  #decode(module: Module | undefined, address: bigint, bytes: Uint8Array, limit: number): Instruction[] {
    if (bytes.length === 0) return [];
    const decode = (disassembler: Disassembler): Instruction[] => {
      const instructions: Instruction[] = [];
      for (const instruction of disassembler.instructions({ address, size: bytes.length }, bytes)) {
        if (instructions.push(instruction) >= limit) break;
      }
      return instructions;
    };
    try {
      if (module?.codeAfter(address)) return decode(module.disassembler);
    } catch (error) {
      // A damaged image costs the notes, and not the code.
      if (!(error instanceof MachScopeError)) throw error;
    }
    return decode(new Disassembler(looseCode(this.#target.cpu, address, bytes)));
  }

  /** What lies between the start of the function that holds `inside`, and `address`. Undefined outside any. */
  async fromFunctionStart(address: bigint, inside: bigint = address): Promise<Instruction[] | undefined> {
    const start = await this.#functionStart(inside);
    return start === undefined ? undefined : this.#range(start, Number(address - start));
  }

  /** Up to `count` instructions that end at `address`, within its function. */
  async before(address: bigint, count: number): Promise<Instruction[]> {
    const start = await this.#functionStart(address);
    if (start === undefined || count === 0) return [];
    // x86 code can be read only forwards, from a known start.
    const size = Math.min(Number(address - start), this.#target.cpu === "arm64" ? count * 4 : Infinity);
    return (await this.#range(address - BigInt(size), size)).slice(-count);
  }

  /** Where the instruction that holds `address` starts, as far as can be told. Undefined for data among code. */
  async instructionStart(address: bigint): Promise<bigint | undefined> {
    const { cpu } = this.#target;
    const start = cpu === "arm64" ? address & ~3n : ((await this.#functionStart(address)) ?? address);
    const instructions = await this.#range(start, Number(address - start) + LONGEST_INSTRUCTION[cpu]);
    const holder = instructions.findLast((instruction) => instruction.address <= address);
    if (!holder) throw badAccess("read", address);
    return holder.category === "data" ? undefined : holder.address;
  }

  async followsCall(address: bigint): Promise<boolean> {
    for (const size of CALL_SIZES[this.#target.cpu]) {
      const last = (await this.#range(address - BigInt(size), size, 1)).at(0);
      if (last?.category === "call" && last.size === size) return true;
    }
    return false;
  }

  async #functionStart(address: bigint): Promise<bigint | undefined> {
    const start = (await this.#images.moduleAt(address))?.disassembler.functionAt(address)?.address;
    return start !== undefined && address - start <= MAX_LOOK_BACK ? start : undefined;
  }
}
