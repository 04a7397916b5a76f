import { asBuffer } from "../../../support/text.js";
import { badAccess, readExactly } from "../../../process/memory.js";
import { REGISTER_SETS, type TargetCpu } from "../../../process/registers.js";
import type { WatchedRange } from "../../../process/target.js";
import { watchSlots } from "../debug-registers.js";
import { SoftwareTraps } from "../software-traps.js";
import { errorText, isHexBytes } from "./protocol/packets.js";
import type { Stub } from "./protocol/stub.js";

const SMALLEST_PAGE = 4096n;
const ADDRESS_LIMIT = 1n << 64n;

/** Memory and breakpoints. The stub keeps the breakpoints if it can: it then takes them out should we vanish. */
export class RemoteMemory {
  /** The breakpoints that we wrote ourselves, for a stub that has no "Z0". */
  readonly traps: SoftwareTraps;
  /** Those that the stub keeps. */
  readonly breakpoints: Set<bigint> = new Set();
  readonly #stub: Stub;
  readonly #trapSize: number;
  readonly #cpu: TargetCpu;
  /** The packet that set each watchpoint, after its "Z". */
  readonly #watches = new Set<string>();

  constructor(stub: Stub, cpu: TargetCpu) {
    this.#stub = stub;
    this.#cpu = cpu;
    this.#trapSize = REGISTER_SETS[cpu].trap.length;
    this.traps = new SoftwareTraps(cpu, this);
  }

  async readMemory(address: bigint, length: number): Promise<Uint8Array> {
    const end = address + BigInt(length) < ADDRESS_LIMIT ? address + BigInt(length) : ADDRESS_LIMIT;
    const parts: Buffer[] = [];
    for (let next = address; next >= 0n && next < end;) {
      const size = Math.min(Number(end - next), this.#stub.transferSize);
      const restOfPage = Number(SMALLEST_PAGE - (next % SMALLEST_PAGE));
      // Most stubs fail a whole read when its end is not mapped.
      const part =
        (await this.#read(next, size)) ?? (restOfPage < size ? await this.#read(next, restOfPage) : undefined);
      if (!part) break;
      parts.push(part);
      next += BigInt(part.length);
    }
    return Buffer.concat(parts);
  }

  async #read(address: bigint, size: number): Promise<Buffer | undefined> {
    const payload = `m${address.toString(16)},${size.toString(16)}`;
    const reply = await this.#stub.ask(payload);
    if (reply === undefined) return undefined;
    if (!isHexBytes(reply) || reply.length > size * 2) throw this.#stub.badReply(payload, reply);
    return Buffer.from(reply, "hex");
  }

  async writeMemory(address: bigint, bytes: Uint8Array): Promise<void> {
    const { transferSize } = this.#stub;
    for (let offset = 0; offset < bytes.length; offset += transferSize) {
      const part = asBuffer(bytes).subarray(offset, offset + transferSize);
      const start = address + BigInt(offset);
      const payload = `M${start.toString(16)},${part.length.toString(16)}:${part.toString("hex")}`;
      this.#check(payload, await this.#stub.request(payload), start);
    }
  }

  async insertBreakpoint(address: bigint): Promise<void> {
    // qemu takes any address.
    if (this.#stub.dialect === "gdb") await readExactly(this, address, this.#trapSize);
    const payload = this.#breakpointPacket("Z0", address);
    const reply = await this.#stub.request(payload);
    if (reply === "") return this.traps.insert(address);
    this.#check(payload, reply, address);
    this.breakpoints.add(address);
  }

  async removeBreakpoint(address: bigint): Promise<void> {
    if (!this.breakpoints.delete(address)) return this.traps.remove(address);
    const payload = this.#breakpointPacket("z0", address);
    this.#check(payload, await this.#stub.request(payload), address);
  }

  /** Stubs differ in which ranges they take, so each is sent one debug register at a time. */
  async setWatches(ranges: readonly WatchedRange[]): Promise<boolean> {
    const before = [...this.#watches];
    const slots = watchSlots(ranges, this.#cpu);
    const wanted = slots.map(
      ({ address, size, includesReads }) => `${includesReads ? 4 : 2},${address.toString(16)},${size}`,
    );
    if (await this.#changeWatches(wanted)) return true;
    await this.#changeWatches(before);
    return false;
  }

  readonly isWatched = (address: bigint): boolean =>
    [...this.#watches].some((watch) => watch.includes(`,${address.toString(16)},`));

  async forgetWatches(): Promise<void> {
    await this.#changeWatches([]);
  }

  async #changeWatches(wanted: readonly string[]): Promise<boolean> {
    for (const watch of this.#watches) {
      if (wanted.includes(watch)) continue;
      await this.#stub.request(`z${watch}`);
      this.#watches.delete(watch);
    }
    for (const watch of wanted) {
      if (!this.#watches.has(watch) && (await this.#stub.request(`Z${watch}`)) !== "OK") return false;
      this.#watches.add(watch);
    }
    return true;
  }

  /** Inserts or removes every breakpoint in the selected process, and goes on remembering them. */
  async applyToAll(action: "Z0" | "z0"): Promise<void> {
    for (const address of this.breakpoints) await this.#stub.request(this.#breakpointPacket(action, address));
  }

  /** Call after an exec. debugserver counts the uses of an address even across one, so it is told too. */
  async forgetBreakpoints(): Promise<void> {
    if (this.#stub.dialect === "debugserver") await this.applyToAll("z0");
    this.breakpoints.clear();
    this.traps.originals.clear();
  }

  #breakpointPacket(action: "Z0" | "z0", address: bigint): string {
    return `${action},${address.toString(16)},${this.#trapSize}`;
  }

  #check(payload: string, reply: string, address: bigint): void {
    if (reply === "OK") return;
    throw errorText(reply) === undefined ? this.#stub.badReply(payload, reply) : badAccess("write", address);
  }
}
