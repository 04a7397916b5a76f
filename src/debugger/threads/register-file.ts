import { MachScopeError } from "../../support/errors.js";
import { didYouMean } from "../../support/suggest.js";
import { hex, quote } from "../../support/text.js";
import {
  REGISTER_SETS,
  registerName,
  type RegisterSet,
  type RegisterValues,
  type VectorValues,
} from "../../process/registers.js";
import type { Target } from "../../process/target.js";

/** The general registers of a thread. `pc`, `sp` and `fp` are there on x86-64 too, beside rip, rsp and rbp. */
export interface Registers {
  [name: `x${number}` | `r${string}`]: bigint;
  pc: bigint;
  sp: bigint;
  fp: bigint;
  lr?: bigint;
  cpsr?: bigint;
  /** n, z, c and v; on x86-64 cf, pf, af, zf, sf, df and of. */
  flags: Record<string, boolean>;
}

/** Some bits of a general register: all of it, its low half, or a flag. */
interface RegisterField {
  readonly register: string;
  readonly shift: bigint;
  readonly width: number;
}

export function fieldNamed(set: RegisterSet, name: string): RegisterField | undefined {
  const whole = registerName(set, name);
  if (whole) return { register: whole, shift: 0n, width: whole === set.status ? 32 : 64 };
  if (Object.hasOwn(set.flagBits, name)) return { register: set.status, shift: BigInt(set.flagBits[name]), width: 1 };
  const wide = registerName(
    set,
    name
      .replace(/^w/, "x")
      .replace(/^e/, "r")
      .replace(/(?<=\d)d$/, ""),
  );
  return wide ? { register: wide, shift: 0n, width: 32 } : undefined;
}

/** The registers of each thread, read once for each stop. */
export class RegisterFile {
  readonly set: RegisterSet;
  readonly #target: Target;
  readonly #known = new Map<number, RegisterValues>();
  readonly #vectors = new Map<number, VectorValues>();

  constructor(target: Target) {
    this.set = REGISTER_SETS[target.cpu];
    this.#target = target;
  }

  forget(): void {
    this.#known.clear();
    this.#vectors.clear();
  }

  async values(thread: number): Promise<RegisterValues> {
    const values = this.#known.get(thread) ?? (await this.#target.readRegisters(thread));
    this.#known.set(thread, values);
    return values;
  }

  async pc(thread: number): Promise<bigint> {
    return (await this.values(thread))[this.set.pc];
  }

  async sp(thread: number): Promise<bigint> {
    return (await this.values(thread))[this.set.sp];
  }

  async vectors(thread: number): Promise<VectorValues> {
    const read = this.#vectors.get(thread) ?? (await this.#target.readVectorRegisters?.(thread)) ?? {};
    const values = Object.fromEntries(
      this.set.vectorNames.filter((name) => name in read).map((name) => [name, read[name]]),
    );
    this.#vectors.set(thread, values);
    return values;
  }

  async writeVector(thread: number, name: string, bytes: Uint8Array): Promise<void> {
    const values = await this.vectors(thread);
    const { length } = (Object.hasOwn(values, name) ? values[name] : undefined) ?? this.#unknown(name);
    if (bytes.length !== length) throw new MachScopeError("INVALID_ARGUMENT", `${name} takes ${length} bytes.`);
    this.#vectors.delete(thread);
    await this.#target.writeVectorRegister?.(thread, name, bytes);
  }

  /** A register, its low half (w0, eax, r8d) or a flag. Undefined for any other name. */
  field(values: Partial<RegisterValues>, name: string): bigint | undefined {
    const field = fieldNamed(this.set, name);
    const whole = field && values[field.register];
    return field && whole !== undefined ? BigInt.asUintN(field.width, whole >> field.shift) : undefined;
  }

  async read(thread: number): Promise<Registers> {
    const values = await this.values(thread);
    const { names, pc, sp, fp, flagBits } = this.set;
    const flags = Object.fromEntries(Object.keys(flagBits).map((name) => [name, this.field(values, name) === 1n]));
    const general = Object.fromEntries(names.map((name) => [name, values[name]]));
    return { ...general, pc: values[pc], sp: values[sp], fp: values[fp], flags };
  }

  /** Only values that differ count, so that what `read` gave can be changed under any one name and written back. */
  async write(thread: number, { flags, ...named }: Partial<Registers>): Promise<void> {
    const before = await this.values(thread);
    const changes: Record<string, bigint> = {};
    for (const [name, given] of [...Object.entries(named), ...Object.entries(flags ?? {})]) {
      if (given === undefined) continue;
      const { register, shift, width } = fieldNamed(this.set, name) ?? this.#unknown(name);
      const value = BigInt.asUintN(width, fitting(BigInt(given), width, `register ${name}`));
      if (value === this.field(before, name)) continue;
      // As in the CPU, writing a low half clears the high one.
      const kept = width === 1 ? (changes[register] ?? before[register]) & ~(1n << shift) : 0n;
      changes[register] = kept | (value << shift);
    }
    this.#known.delete(thread);
    if (Object.keys(changes).length > 0) await this.#target.writeRegisters(thread, changes);
  }

  #unknown(name: string): never {
    const hint = didYouMean(name, this.set.names) || ' "registers" lists them.';
    throw new MachScopeError("INVALID_ARGUMENT", `no register ${quote(name)}.${hint}`, { value: name });
  }
}

/** `value`, unless it needs more than `width` bits both as a signed and as an unsigned 64-bit number. */
export function fitting(value: bigint, width: number, place: string): bigint {
  const signed = value === BigInt.asUintN(64, value) ? BigInt.asIntN(64, value) : value;
  if (value === BigInt.asUintN(width, value) || signed === BigInt.asIntN(width, signed)) return value;
  throw new MachScopeError("INVALID_ARGUMENT", `${hex(value)} does not fit ${place}.`, { value });
}
