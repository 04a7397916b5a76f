import { MachScopeError } from "../../../support/errors.js";
import { type RegisterValues, vectorSize, type VectorValues } from "../../../process/registers.js";
import { isHexBytes } from "./protocol/packets.js";
import type { RegisterLayout, RemoteRegister } from "./register-layout.js";
import { describedFaultAddress, type StopReply } from "./protocol/stop-reply.js";
import type { Stub } from "./protocol/stub.js";

/** Undefined unless `digits` are the register's bytes. "xx" is a byte that the stub could not read. */
function decode(digits: string | undefined, size: number): bigint | undefined {
  const known = digits?.replaceAll("x", "0");
  if (known?.length !== size * 2 || !isHexBytes(known)) return undefined;
  return Buffer.from(known.padEnd(16, "0"), "hex").readBigUInt64LE();
}

function encode(value: bigint, { size }: RemoteRegister): string {
  const bytes = Buffer.alloc(8);
  bytes.writeBigUInt64LE(BigInt.asUintN(64, value));
  return bytes.toString("hex", 0, size);
}

function sentWith({ fields }: StopReply, number: number, size: number): bigint | undefined {
  return decode(fields.get(number.toString(16).padStart(2, "0")), size);
}

/** The general registers of each thread, read at most once for each stop. */
export class RemoteRegisters {
  readonly #stub: Stub;
  readonly #layout: RegisterLayout["registers"];
  readonly #vectors: RegisterLayout["vectors"];
  readonly #faultRegister: number | undefined;
  readonly #threadPointer: RemoteRegister | undefined;
  readonly #known = new Map<number, Record<string, bigint>>();

  constructor(stub: Stub, layout: RegisterLayout) {
    this.#stub = stub;
    this.#layout = layout.registers;
    this.#vectors = layout.vectors;
    this.#faultRegister = layout.faultRegister;
    this.#threadPointer = layout.threadPointer;
  }

  /** Forgets all values, and takes those that came with the stop. LLVM's stubs send every one. */
  noteStop(thread: number, stop: StopReply): void {
    const values: Record<string, bigint> = {};
    for (const [name, register] of this.#layout) {
      const value = sentWith(stop, register.number, register.size);
      if (value !== undefined) values[name] = value;
    }
    this.#known.clear();
    this.#known.set(thread, values);
  }

  /** For a stop by SIGSEGV or SIGBUS. Each dialect keeps it somewhere else. */
  async faultAddress(stop: StopReply, thread: number): Promise<bigint | undefined> {
    const number = this.#faultRegister;
    // Older builds of debugserver send it with the stop only on arm64.
    if (number !== undefined)
      return sentWith(stop, number, 8) ?? decode(await this.#stub.requestOn(thread, `p${number.toString(16)}`), 8);
    if (this.#stub.dialect !== "gdb") return describedFaultAddress(stop);
    // Linux's siginfo_t has si_code at 8, which is positive for a real fault, and si_addr at 16.
    const info = await this.#stub.readObject("siginfo");
    return info && info.length >= 24 && info.readInt32LE(8) > 0 ? info.readBigUInt64LE(16) : undefined;
  }

  async read(thread: number): Promise<RegisterValues> {
    const stub = this.#stub;
    stub.connection.assertOpen();
    const known = this.#known.get(thread);
    const values: Record<string, bigint> = {};
    let all: string | undefined;
    for (const [name, register] of this.#layout) {
      let value = known?.[name];
      if (value === undefined) {
        // gdbserver has only "g", and debugserver only "p".
        const payload = stub.dialect === "gdb" ? "g" : `p${register.number.toString(16)}`;
        const reply =
          payload === "g" ? (all ??= await stub.requestOn(thread, "g")) : await stub.requestOn(thread, payload);
        const start = register.offset * 2;
        value = decode(payload === "g" ? reply.slice(start, start + register.size * 2) : reply, register.size);
        if (value === undefined) throw stub.badReply(payload, reply);
      }
      values[name] = value;
    }
    this.#known.set(thread, values);
    return values;
  }

  async write(thread: number, values: RegisterValues): Promise<void> {
    // The CPU may not keep every bit that we give it.
    this.#known.delete(thread);
    for (const [name, value] of Object.entries(values)) {
      const register = this.#layout.get(name) ?? noRegister(name);
      await this.#store(thread, register, encode(value, register));
    }
  }

  async threadPointer(thread: number): Promise<bigint | undefined> {
    const all = this.#stub.dialect === "gdb" ? await this.#stub.requestOn(thread, "g") : "";
    return this.#threadPointer && (await this.#bytesOf(thread, this.#threadPointer, all))?.readBigUInt64LE();
  }

  async readVectors(thread: number): Promise<VectorValues> {
    const all = this.#stub.dialect === "gdb" ? await this.#stub.requestOn(thread, "g") : "";
    const values: Record<string, Uint8Array | undefined> = {};
    for (const [name, register] of this.#vectors)
      values[name] = (await this.#bytesOf(thread, register, all))?.subarray(0, vectorSize(name));
    return values;
  }

  async writeVector(thread: number, name: string, bytes: Uint8Array): Promise<void> {
    const register = this.#vectors.get(name) ?? noRegister(name);
    const all = this.#stub.dialect === "gdb" ? await this.#stub.requestOn(thread, "g") : "";
    const whole = (await this.#bytesOf(thread, register, all)) ?? noRegister(name);
    whole.set(bytes);
    await this.#store(thread, register, whole.toString("hex"));
  }

  /** `all` is the reply to "g", which in qemu ends with the general registers. */
  async #bytesOf(thread: number, { number, size, offset }: RemoteRegister, all: string): Promise<Buffer | undefined> {
    const digits =
      all.slice(offset * 2, (offset + size) * 2) || (await this.#stub.requestOn(thread, `p${number.toString(16)}`));
    return digits.length === size * 2 && isHexBytes(digits) ? Buffer.from(digits, "hex") : undefined;
  }

  async #store(thread: number, { number, offset }: RemoteRegister, digits: string): Promise<void> {
    const stub = this.#stub;
    let payload = `P${number.toString(16)}=${digits}`;
    let reply = await stub.requestOn(thread, payload);
    if (reply === "") {
      const all = (await stub.requestOn(thread, "g")).replaceAll("x", "0");
      const start = offset * 2;
      if (!isHexBytes(all) || all.length < start + digits.length) throw stub.badReply("g", all);
      payload = `G${all.slice(0, start)}${digits}${all.slice(start + digits.length)}`;
      reply = await stub.requestOn(thread, payload);
    }
    if (reply !== "OK") throw stub.badReply(payload, reply);
  }
}

function noRegister(name: string): never {
  throw new MachScopeError("INVALID_ARGUMENT", `there is no register "${name}".`);
}
