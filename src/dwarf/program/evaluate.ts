// Runs a DWARF expression, for a variable's location or a call frame's rule. See DWARF 5 sections 2.5 and 2.6.
import { ByteReader, LITTLE_ENDIAN_64 } from "../../binary/reader.js";
import { AT } from "../constants.js";
import { readOffset } from "../forms.js";
import type { Unit } from "../units/unit.js";
import {
  binary,
  bytesOfInteger,
  converted,
  GENERIC,
  integerIn,
  isBinary,
  type Operand,
  operand,
  type OperandType,
  OPTIMIZED_OUT,
  unary,
  Unavailable,
} from "./operands.js";

/** An expression can branch backwards. */
const MAX_OPERATIONS = 10_000;
const LARGEST_OPERAND = 16;

export type Place =
  | { readonly kind: "memory"; readonly address: bigint }
  | { readonly kind: "register"; readonly register: number }
  | { readonly kind: "bytes"; readonly bytes: Uint8Array }
  /** A pointer that was optimised away, to `offset` bytes into the variable whose entry is at `entry`. */
  | { readonly kind: "pointer"; readonly entry: number; readonly offset: bigint }
  | { readonly kind: "missing" };

/** Part of a value. One with no size is all of it. */
export type Piece = Place & { readonly bitSize?: number; readonly bitOffset?: number };

/** What a parameter is known by at a call: the register that passed it, or its own entry. */
export type ParameterKey = { readonly register: number } | { readonly entry: number };

/** The state of the program. Each member throws `Unavailable` for what it does not know. */
export interface Machine {
  register(number: number): bigint | Promise<bigint>;
  read(address: bigint, size: number): Promise<Uint8Array>;
  /** From an address in the file to one in the process. */
  relocate?(address: bigint): bigint;
  frameBase?(): Promise<bigint>;
  /** From an offset in the image's thread-local block to an address. Undefined when the block cannot be found. */
  threadLocal?(offset: bigint): Promise<bigint | undefined>;
  callFrameAddress?(): Promise<bigint>;
  valueAtEntry?(key: ParameterKey): Promise<bigint>;
}

function lost(reason = OPTIMIZED_OUT): never {
  throw new Unavailable(reason);
}

function baseTypeAt(unit: Unit | undefined, offset: number): OperandType {
  if (offset === 0) return GENERIC;
  const entry = unit?.entryAt(unit.offset + offset) ?? lost();
  const encoding = entry.number(AT.encoding);
  const size = entry.number(AT.byte_size) ?? 0;
  if (size < 1 || size > LARGEST_OPERAND) lost();
  return { kind: encoding === 4 ? "float" : encoding === 5 || encoding === 6 ? "signed" : "unsigned", size };
}

/** The register that an expression of one operation names. */
export function soleRegister(code: Uint8Array): number | undefined {
  if (code.length === 1 && code[0] >= 0x50 && code[0] < 0x70) return code[0] - 0x50;
  return code.length === 2 && code[0] === 0x90 ? code[1] : undefined;
}

class Evaluation {
  readonly #code: ByteReader;
  readonly #machine: Machine;
  readonly #unit: Unit | undefined;
  #stack: Operand[];
  /** Set by an operation that says where the value is. Without one, the top of the stack is its address. */
  #place: Place | undefined;
  readonly #pieces: Piece[] = [];

  constructor(code: Uint8Array, machine: Machine, unit: Unit | undefined, stack: readonly bigint[]) {
    this.#code = new ByteReader(code, LITTLE_ENDIAN_64, "a DWARF expression");
    this.#machine = machine;
    this.#unit = unit;
    this.#stack = stack.map((value) => operand(value));
  }

  async run(): Promise<Piece[]> {
    let loss: Unavailable | undefined;
    for (let count = 0; this.#code.remaining > 0; count++) {
      if (count >= MAX_OPERATIONS) throw this.#code.error(`runs for more than ${MAX_OPERATIONS} operations`);
      const opcode = this.#code.u8();
      if (opcode === 0x93 || opcode === 0x9d) {
        const bitSize = this.#code.uleb() * (opcode === 0x93 ? 8 : 1);
        const place = loss ? ({ kind: "missing" } as const) : this.#result();
        this.#pieces.push({ ...place, bitSize, bitOffset: opcode === 0x9d ? this.#code.uleb() : 0 });
        [this.#stack, this.#place, loss] = [[], undefined, undefined];
        continue;
      }
      // Every operation reads its operands before it can fail, so the later pieces are still found.
      try {
        const result = await this.#perform(opcode);
        if (result !== undefined) this.#stack.push(typeof result === "bigint" ? operand(result) : result);
      } catch (error) {
        if (!(error instanceof Unavailable)) throw error;
        loss ??= error;
      }
    }
    if (this.#pieces.length > 0) return this.#pieces;
    if (loss) throw loss;
    return [this.#result()];
  }

  #result(): Place {
    const top = this.#stack.at(-1);
    return this.#place ?? (top ? { kind: "memory", address: top.bits } : { kind: "missing" });
  }

  #pop(): Operand {
    return this.#stack.pop() ?? lost();
  }

  async #offsetFrom(register: number, offset: bigint): Promise<bigint> {
    return (await this.#machine.register(register)) + offset;
  }

  async #load(size: number, type: OperandType): Promise<Operand> {
    return operand(integerIn(await this.#machine.read(this.#pop().bits, size)), type);
  }

  async #valueAtEntry(code: Uint8Array): Promise<Operand> {
    const inner = new ByteReader(code, LITTLE_ENDIAN_64, "a DWARF expression");
    const isTyped = [0xa5, 0xf5].includes(inner.u8());
    const register = isTyped ? inner.uleb() : (soleRegister(code) ?? lost());
    const type = isTyped ? baseTypeAt(this.#unit, inner.uleb()) : GENERIC;
    return operand((await this.#machine.valueAtEntry?.({ register })) ?? lost(), type);
  }

  /** Gives what to push. */
  // prettier-ignore
  async #perform(opcode: number): Promise<Operand | bigint | void> {
    const [code, machine, unit, stack] = [this.#code, this.#machine, this.#unit, this.#stack];
    const at = (place: Place): void => void (this.#place = place);
    const type = (): OperandType => baseTypeAt(unit, code.uleb());
    const relocated = (address: bigint | undefined): bigint => machine.relocate?.(address ?? lost()) ?? lost();
    if (opcode >= 0x30 && opcode < 0x50) return BigInt(opcode - 0x30);
    if (opcode >= 0x50 && opcode < 0x70) return at({ kind: "register", register: opcode - 0x50 });
    if (opcode >= 0x70 && opcode < 0x90) return this.#offsetFrom(opcode - 0x70, code.sleb64());
    if (isBinary(opcode)) { const right = this.#pop(); return binary(opcode, this.#pop(), right); }
    switch (opcode) {
      case 0x03: return relocated(code.u64());
      case 0xa1: case 0xfb: return relocated(unit?.indexedAddress(code.uleb()));
      case 0xa2: case 0xfc: return unit?.indexedAddress(code.uleb()) ?? lost();
      case 0x06: return this.#load(8, GENERIC);
      case 0x94: return this.#load(code.u8(), GENERIC);
      case 0xa6: case 0xf6: return this.#load(code.u8(), type());
      case 0x08: return BigInt(code.u8());
      case 0x09: return BigInt(code.i8());
      case 0x0a: return BigInt(code.u16());
      case 0x0b: return BigInt(code.i16());
      case 0x0c: return BigInt(code.u32());
      case 0x0d: return BigInt(code.i32());
      case 0x0e: case 0x0f: return code.u64();
      case 0x10: return code.uleb64();
      case 0x11: return code.sleb64();
      case 0xa4: case 0xf4: { const given = type(); return operand(integerIn(code.take(code.u8())), given); }
      case 0x12: return stack.at(-1) ?? lost(); // dup
      case 0x13: return void this.#pop(); // drop
      case 0x14: return stack.at(-2) ?? lost(); // over
      case 0x15: return stack.at(-1 - code.u8()) ?? lost(); // pick
      case 0x16: return void stack.push(this.#pop(), this.#pop()); // swap
      case 0x17: { const top = this.#pop(); return void stack.splice(-2, 0, top); } // rot
      case 0x23: { const addend = code.uleb64(); const top = this.#pop(); return operand(top.bits + addend, top.type); }
      case 0x28: { const by = code.i16(); return void (this.#pop().bits !== 0n && code.seek(code.position + by)); }
      case 0x2f: { const by = code.i16(); return void code.seek(code.position + by); }
      case 0x90: return at({ kind: "register", register: code.uleb() });
      case 0x91: { const offset = code.sleb64(); return ((await machine.frameBase?.()) ?? lost()) + offset; }
      case 0x92: return this.#offsetFrom(code.uleb(), code.sleb64());
      case 0xa5: case 0xf5: { const [number, given] = [code.uleb(), type()]; return operand(await machine.register(number), given); }
      case 0x96: return; // nop
      case 0xf0: return lost("not set yet"); // GNU_uninit
      case 0x9b: case 0xe0: return (await machine.threadLocal?.(this.#pop().bits)) ?? lost("thread-local");
      case 0x9c: return (await machine.callFrameAddress?.()) ?? lost();
      case 0x9e: return at({ kind: "bytes", bytes: code.take(code.uleb()) });
      case 0x9f: { const top = this.#pop(); return at({ kind: "bytes", bytes: bytesOfInteger(top.bits, top.type.size) }); }
      case 0xa0: case 0xf2: return at({ kind: "pointer", entry: readOffset(code, unit?.offsetSize ?? 4), offset: code.sleb64() });
      case 0xa3: case 0xf3: return this.#valueAtEntry(code.take(code.uleb()));
      case 0xfa: { const entry = code.u32() + (unit?.offset ?? 0); return (await machine.valueAtEntry?.({ entry })) ?? lost(); }
      case 0xa8: case 0xf7: { const given = type(); return converted(this.#pop(), given); }
      case 0xa9: case 0xf9: { const given = type(); return operand(this.#pop().bits, given); } // reinterpret
    }
    const result = unary(opcode, () => this.#pop());
    if (result) return result;
    // The length of an operation that we do not know is not known either.
    code.seek(code.bytes.length);
    return lost("described in a way that machscope does not read");
  }
}

/** Where the value is. Throws `Unavailable`, or an error for damage. */
export function locate(
  code: Uint8Array,
  machine: Machine,
  unit?: Unit,
  stack: readonly bigint[] = [],
): Promise<Piece[]> {
  return new Evaluation(code, machine, unit, stack).run();
}

/** For an expression whose result is a number and no place. */
export async function compute(
  code: Uint8Array,
  machine: Machine,
  unit?: Unit,
  stack?: readonly bigint[],
): Promise<bigint> {
  const [result] = await locate(code, machine, unit, stack);
  if (result.kind === "register") return machine.register(result.register);
  return result.kind === "memory" ? result.address : result.kind === "bytes" ? integerIn(result.bytes) : lost();
}
