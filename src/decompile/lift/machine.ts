// The registers and memory that an instruction is lifted against. Registers hold nodes, so the result is SSA at once.
import type { Operand } from "../../disasm/instruction.js";
import { binary, constant, leaf, reshape, resize, withNumber } from "../ir/build.js";
import type { Block } from "../ir/graph.js";
import { type Helper, Node } from "../ir/node.js";
import type { Place } from "../ir/signature.js";
import { type Flags, holds } from "./flags.js";
import { BIT_OF, PLACE_NUMBERS, type Register, REGISTERS, widthOf } from "./places.js";

export type Operands = readonly Operand[];
export type Lifter = (machine: Machine, operands: Operands) => void;

/** Thrown, before anything is written, for a form of an instruction that its lifter does not cover. */
export const UNCOVERED = new Error("the instruction is not lifted");

export interface State {
  readonly values: Node[];
  flags: Flags;
  written: number;
  unread: number;
}

export function registerNamed(name: string): Register {
  const register = REGISTERS.get(name);
  if (!register) throw UNCOVERED;
  return register;
}

export function registerOf(operand: Operand): Register {
  if (operand.kind !== "register") throw UNCOVERED;
  return registerNamed(operand.name);
}

export function numberOf(operand: Operand): bigint {
  if (operand.kind !== "immediate") throw UNCOVERED;
  return operand.value;
}

export function rotatedRight(value: Node, amount: number): Node {
  if (amount === 0) return value;
  return binary("or", withNumber("lshr", value, amount), withNumber("shl", value, value.bits - amount));
}

const SHIFTS = { lsl: "shl", lsr: "lshr", asr: "ashr" } as const;
const EXTENSIONS: Readonly<Record<string, number>> = { b: 8, h: 16, w: 32, x: 64 };

/** A register after a shift or an extension such as "lsl #3" or "sxtw #2". */
export function modified(value: Node, bits: number, name: string, amount = 0): Node {
  if (name === "ror") return rotatedRight(value, amount);
  if (name in SHIFTS) return withNumber(SHIFTS[name as keyof typeof SHIFTS], resize(value, bits), amount);
  const low = resize(value, Math.min(EXTENSIONS[name[3]], value.bits));
  return withNumber("shl", resize(low, bits, name[0] === "s"), amount);
}

export class Machine {
  block: Block;
  state: State;
  readonly #constantAt: (address: Node, bits: number) => Node | undefined;

  constructor(block: Block, state: State, constantAt: (address: Node, bits: number) => Node | undefined) {
    this.block = block;
    this.state = state;
    this.#constantAt = constantAt;
  }

  get(place: Place): Node {
    this.state.unread &= ~BIT_OF[place];
    return this.state.values[place];
  }

  /** As on the CPU, a narrow value clears the rest of the register. */
  set(place: Place, value: Node): void {
    if (place < 0) return;
    const { state } = this;
    state.values[place] = resize(value, widthOf(place));
    state.written |= BIT_OF[place];
    state.unread |= BIT_OF[place];
  }

  readRegister({ place, bits }: Register): Node {
    return place < 0 ? constant(0, bits) : resize(this.get(place), bits);
  }

  read(operand: Operand): Node {
    return this.readRegister(registerOf(operand));
  }

  readFloat(operand: Operand): Node {
    const value = this.read(operand);
    if (value.bits !== 32 && value.bits !== 64) throw UNCOVERED;
    return reshape(value, value.bits, true);
  }

  write(operand: Operand, value: Node): void {
    this.set(registerOf(operand).place, value);
  }

  /** A register or a number, with the shift or extension that may follow it. */
  readModified(operands: Operands, index: number, bits: number): Node {
    const [operand, modifier] = [operands[index], operands.at(index + 1)];
    const value = operand.kind === "immediate" ? constant(operand.value, bits) : this.read(operand);
    return modifier?.kind === "modifier" ? modified(value, bits, modifier.name, modifier.amount) : value;
  }

  condition(operand: Operand): Node {
    if (operand.kind !== "condition") throw UNCOVERED;
    return holds(this.state.flags, operand.name);
  }

  add(node: Node): Node {
    this.block.effects.push(node);
    return node;
  }

  load(address: Node, bits: number): Node {
    return this.#constantAt(address, bits) ?? this.add(new Node("load", bits, [address]));
  }

  store(address: Node, value: Node): void {
    this.add(new Node("store", 0, [address, value]));
  }

  effect(helper: Helper, bits: number, operands: Node[]): Node {
    const node = new Node("effect", bits, operands);
    node.helper = helper;
    return this.add(node);
  }

  /** What a call or an `asm` leaves in a register. It is no evidence of an argument. */
  setResult(place: Place, source: Node): void {
    this.state.values[place] = new Node("result", widthOf(place), [source], PLACE_NUMBERS[place]);
  }

  /** The address that the memory operand at `index` reaches. Its base is moved, if the operand says so. */
  address(operands: Operands, index: number): Node {
    const operand = operands[index];
    if (operand.kind === "label") return leaf("address", operand.address);
    if (operand.kind !== "memory" || !operand.base || operand.modifier?.name === "mul") throw UNCOVERED;
    const { place } = registerNamed(operand.base);
    const base = this.get(place);
    if (operand.writeback === "post") {
      this.set(place, binary("add", base, this.readModified(operands, index + 1, 64)));
      return base;
    }
    if (operand.index) {
      const value = this.readRegister(registerNamed(operand.index));
      return binary("add", base, modified(value, 64, operand.modifier?.name ?? "lsl", operand.modifier?.amount));
    }
    const address = withNumber("add", base, operand.offset ?? 0n);
    if (operand.writeback) this.set(place, address);
    return address;
  }
}
