// An ARM64 CPU in user mode, with pointer authentication on, as Darwin sets one up.
import type { PointerAuth } from "../../binary/image/pointer.js";
import { REGISTER_SETS, type RegisterValues, vectorSize, type VectorValues } from "../../process/registers.js";
import { ADDRESS_BITS, ARGUMENT_REGISTERS, EXECUTE, PAGE_SIZE, SERVICE_PAGE } from "./layout.js";
import { REGISTER, type SystemRegister, Unicorn } from "./unicorn.js";

const bits = (...positions: number[]): bigint =>
  positions.reduce((sum, position) => sum | (1n << BigInt(position)), 0n);
const SIZE_OFFSET = BigInt(64 - ADDRESS_BITS);

const SETUP: readonly (readonly [SystemRegister, bigint])[] = [
  [[3, 6, 1, 1, 0], bits(0, 10, 16, 17)], // SCR_EL3: NS, RW, APK, API
  [[3, 4, 1, 1, 0], bits(31, 40, 41)], // HCR_EL2: RW, APK, API
  [[3, 0, 1, 0, 0], bits(13, 15, 18, 26, 27, 30, 31)], // SCTLR_EL1: EnDB, UCT, nTWE, UCI, EnDA, EnIB, EnIA
  [[3, 0, 1, 0, 2], bits(20, 21)], // CPACR_EL1: FPEN
  [[3, 0, 2, 0, 2], SIZE_OFFSET | (SIZE_OFFSET << 16n) | bits(37, 51)], // TCR_EL1: T0SZ, T1SZ, TBI0, TBID0
  // The low halves of the keys IA, IB, DA and DB. They are fixed, so that a run repeats.
  [[3, 0, 2, 1, 0], 0x1an],
  [[3, 0, 2, 1, 2], 0x1bn],
  [[3, 0, 2, 2, 0], 0xdan],
  [[3, 0, 2, 2, 2], 0xdbn],
  [[3, 0, 4, 0, 0], 0n], // SPSR_EL1: EL0
  [[3, 0, 4, 0, 1], SERVICE_PAGE + 0x100n], // ELR_EL1: zeros, which end the first run
];
const TPIDRRO_EL0: SystemRegister = [3, 3, 13, 0, 3];

/** eret, and then pacia, pacib, pacda and pacdb x0, x1. */
const SERVICE_CODE = [0xd69f03e0, 0xdac10020, 0xdac10420, 0xdac10820, 0xdac10c20];
const KEYS = ["IA", "IB", "DA", "DB"];

const NAMED: Readonly<Record<string, number>> = { ...REGISTER, cpsr: REGISTER.nzcv };
const numberOf = (name: string): number =>
  NAMED[name] ?? (name[0] === "v" ? REGISTER.q0 : REGISTER.x0) + Number(name.slice(1));

const FLOAT_ARRAYS = { double: Float64Array, float: Float32Array };
export type FloatKind = keyof typeof FLOAT_ARRAYS;

/** x86 makes NaNs with the sign bit set, and Arm does not. */
export const floatBytes = (kind: FloatKind, value: number): Uint8Array =>
  new Uint8Array(FLOAT_ARRAYS[kind].of(Number.isNaN(value) ? NaN : value).buffer);

export class Cpu extends Unicorn {
  constructor() {
    super();
    const page = new Uint32Array(PAGE_SIZE / 4);
    page.set(SERVICE_CODE);
    this.map(SERVICE_PAGE, new Uint8Array(page.buffer), EXECUTE);
    for (const [register, value] of SETUP) this.writeSystem(register, value);
    // Unicorn starts in kernel mode, where a program could turn on the MMU or halt the CPU.
    this.pc = SERVICE_PAGE;
    this.run(0);
  }

  get pc(): bigint {
    return this.read(REGISTER.pc);
  }
  set pc(address: bigint) {
    this.write(REGISTER.pc, address);
  }

  x(index: number): bigint {
    return this.read(REGISTER.x0 + index);
  }

  setX(index: number, value: bigint | number): void {
    this.write(REGISTER.x0 + index, BigInt(value));
  }

  get sp(): number {
    return Number(this.read(REGISTER.sp));
  }
  set sp(address: number) {
    this.write(REGISTER.sp, BigInt(address));
  }

  /** The register dN or sN. */
  float(index: number, kind: FloatKind): number {
    const { buffer } = this.readBytes(REGISTER.q0 + index, 8);
    return new FLOAT_ARRAYS[kind](buffer as ArrayBuffer)[0];
  }

  setFloat(index: number, kind: FloatKind, value: number): void {
    this.writeBytes(REGISTER.q0 + index, floatBytes(kind, value));
  }

  argumentRegisters(): bigint[] {
    return Array.from({ length: ARGUMENT_REGISTERS }, (_, index) => this.x(index));
  }

  registers(): RegisterValues {
    return Object.fromEntries(REGISTER_SETS.arm64.names.map((name) => [name, this.read(numberOf(name))]));
  }

  setRegisters(values: RegisterValues): void {
    for (const [name, value] of Object.entries(values)) this.write(numberOf(name), value);
  }

  vectors(): VectorValues {
    return Object.fromEntries(
      REGISTER_SETS.arm64.vectorNames.map((name) => [name, this.readBytes(numberOf(name), vectorSize(name))]),
    );
  }

  setVector(name: string, bytes: Uint8Array): void {
    this.writeBytes(numberOf(name), bytes);
  }

  setThreadPointer(address: bigint): void {
    this.writeSystem(TPIDRRO_EL0, address);
  }

  /** As dyld signs the pointer at `slot`. It uses x0, x1 and pc, and cannot be called from a hook. */
  sign(pointer: bigint, slot: bigint, { key, diversity, addressDiversity }: PointerAuth): bigint {
    const blended = BigInt.asUintN(48, slot) | (BigInt(diversity) << 48n);
    const pc = SERVICE_PAGE + BigInt(4 + 4 * KEYS.indexOf(key));
    this.setRegisters({ x0: pointer, x1: addressDiversity ? blended : BigInt(diversity), pc });
    this.run(1);
    return this.x(0);
  }
}
