// Follows the addresses that code builds in its registers, from one label to the next.
import type { Image } from "../../binary/image/image.js";
import { ELFBinary } from "../../elf/binary.js";
import { MachOBinary } from "../../macho/binary.js";
import { Reach } from "../../disasm/engine/reach.js";
import type { Operand } from "../../disasm/instruction.js";
import { alignedPCOf, type Decoded, pcOf } from "./instruction.js";

const MH_PIE = 0x20_0000;
const CALL_CLOBBERS = ["r0", "r1", "r2", "r3", "r9", "r12", "lr"];
/** These have a register first, and do not write it. */
const ONLY_READS = /^(cm[pn]|tst|teq|cbn?z|bx|str(?!ex)|vstr|msr|vmsr|pl[di])/;
/** These write their second register too. */
const WRITES_TWO = /^(ldr(ex)?d|[su]m(ull|lal|aal|lsld)|vmov|mrr?c)/;

/** How an instruction bears on an address. */
export interface Reached {
  readonly reach: Reach;
  readonly address: number;
}

interface Value {
  readonly number: number;
  /** It holds only for instructions that have this condition. */
  readonly condition: string;
  readonly isAddress?: boolean;
  /** The instruction that loaded it, while it may still turn out to be a distance from pc. */
  readonly loader?: number;
}

const registerIn = (operand: Operand | undefined): string | undefined =>
  operand?.kind === "register" ? operand.name : undefined;

class Registers {
  readonly reached = new Map<number, Reached>();
  readonly #image: Image;
  readonly #values = new Map<string, Value>();

  constructor(image: Image) {
    this.#image = image;
  }

  forget(): void {
    this.#values.clear();
  }

  step(item: Decoded, index: number): void {
    const { mnemonic, operands, category, target } = item.instruction;
    if (target !== undefined)
      this.reached.set(index, { reach: category === "call" ? Reach.Call : Reach.Jump, address: Number(target) });
    const memory = operands.find(({ kind }) => kind === "memory");
    const result = memory ? this.#access(item, memory, index) : this.#compute(item, index);
    const written = operands.flatMap((operand, position) => {
      if (operand.kind === "memory") return operand.writeback ? (operand.base ?? []) : [];
      if (operand.kind === "registerList") return /^(pop|ldm)/.test(mnemonic) ? operand.registers : [];
      const isWritten =
        position === 0
          ? !ONLY_READS.test(mnemonic)
          : position <= 3 && WRITES_TWO.test(mnemonic) && (position === 1 || mnemonic[0] === "m");
      return isWritten ? (registerIn(operand) ?? []) : [];
    });
    for (const name of category === "call" || mnemonic.startsWith("svc") ? CALL_CLOBBERS : written)
      this.#values.delete(name);
    if (result) this.#values.set(written[0], { ...result, number: result.number >>> 0, condition: item.condition });
  }

  #valueOf(name: string | undefined, item: Decoded): Value | undefined {
    if (name === "pc") return { number: pcOf(item), condition: "" };
    const value = name === undefined ? undefined : this.#values.get(name);
    return value?.condition === "" || value?.condition === item.condition ? value : undefined;
  }

  /** The sum of two registers, one of which is pc. The other was a distance, then, and no address. */
  #fromPC(names: readonly (string | undefined)[], item: Decoded): number | undefined {
    const distance = names.includes("pc")
      ? this.#valueOf(
          names.find((name) => name !== "pc"),
          item,
        )
      : undefined;
    if (distance?.loader !== undefined) this.reached.delete(distance.loader);
    return distance && (pcOf(item) + distance.number) >>> 0;
  }

  /** A number that the code has loaded is an address only if it is fixed up, or the image never moves. */
  #constant(number: number, index: number, isFixedUp = false): Omit<Value, "condition"> {
    const isAddress = isFixedUp || (isFixed(this.#image) && this.#image.sectionAt(BigInt(number >>> 0)) !== undefined);
    if (isAddress) this.reached.set(index, { reach: Reach.Address, address: number >>> 0 });
    return { number, loader: index, isAddress };
  }

  #compute(item: Decoded, index: number): Omit<Value, "condition"> | undefined {
    const { operation, instruction } = item;
    const { operands } = instruction;
    const last = operands.at(-1);
    const immediate =
      last?.kind === "immediate" && operands.at(-2)?.kind === "register" ? Number(last.value) : undefined;
    const source = registerIn(operands.at(-2));
    if (operation === "movw" || operation === "mov") {
      if (operands.length !== 2 || last?.text === "pc") return undefined;
      return immediate === undefined ? this.#valueOf(registerIn(last), item) : { number: immediate };
    }
    if (operation === "movt") {
      const low = this.#valueOf(source, item);
      return low && immediate !== undefined
        ? this.#constant((immediate << 16) | (low.number & 0xffff), index)
        : undefined;
    }
    if (!/^(add|sub|adr)/.test(operation ?? "") || operands.length > 3) return undefined;
    let address: number | undefined;
    if (immediate === undefined)
      address = operation === "add" ? this.#fromPC([source, registerIn(last)], item) : undefined;
    else {
      const isAtPC = operation === "adr" || source === "pc";
      const start = isAtPC ? alignedPCOf(item) : this.#addressIn(source, item);
      address =
        start === undefined ? undefined : (start + (operation?.startsWith("sub") ? -immediate : immediate)) >>> 0;
    }
    if (address === undefined) return undefined;
    this.reached.set(index, { reach: Reach.Address, address });
    return { number: address, isAddress: true };
  }

  /** A small number in a register is no address, even in an image that starts at 0. */
  #addressIn(name: string | undefined, item: Decoded): number | undefined {
    const value = this.#valueOf(name, item);
    return value?.isAddress ? value.number : undefined;
  }

  #access(item: Decoded, memory: Operand, index: number): Omit<Value, "condition"> | undefined {
    const { operation, instruction } = item;
    if (memory.kind !== "memory" || memory.modifier || /^(tb|pl)/.test(instruction.mnemonic)) return undefined;
    const offset = Number(memory.offset ?? 0n);
    const isLiteral = memory.base === "pc" && memory.index === undefined;
    const start = isLiteral
      ? alignedPCOf(item)
      : memory.index
        ? this.#fromPC([memory.base, memory.index], item)
        : this.#addressIn(memory.base, item);
    if (start === undefined) return undefined;
    const address = (start + offset) >>> 0;
    const isJump = instruction.operands[0].text === "pc";
    if (!isLiteral) {
      const reach = isJump ? Reach.ThroughPointer : /^v?st/.test(instruction.mnemonic) ? Reach.Store : Reach.Load;
      this.reached.set(index, { reach, address });
      return undefined;
    }
    const literal =
      operation === "ldr" ? this.#image.warningLog.attempt(() => this.#image.pointerAt(BigInt(address))) : undefined;
    return literal?.target === undefined
      ? undefined
      : this.#constant(Number(literal.target), index, literal.kind !== "plain");
  }
}

/** Whether the image is always loaded where it was linked, so that its code may hold bare addresses. */
function isFixed(image: Image): boolean {
  if (image instanceof MachOBinary)
    return /^MH_(EXECUTE|PRELOAD)$/.test(String(image.header.fileType)) && !(image.header.flags & MH_PIE);
  return image.format === "pe" || (image instanceof ELFBinary && image.header.fileType === "ET_EXEC");
}

/** What each instruction reaches, by its index. */
export function reachesOf(items: readonly Decoded[], image: Image): ReadonlyMap<number, Reached> {
  const labels = new Set(
    items.flatMap(({ instruction: { category, target, cases } }) =>
      category === "branch" ? (cases ?? target ?? []) : [],
    ),
  );
  const registers = new Registers(image);
  items.forEach((item, index) => {
    const { address, category } = item.instruction;
    if (labels.has(address) || category === "data" || category === "unknown") registers.forget();
    if (category !== "data" && category !== "unknown") registers.step(item, index);
    if (category === "return" || (category === "branch" && item.condition === "" && !item.operation?.startsWith("cb")))
      registers.forget();
  });
  return registers.reached;
}
