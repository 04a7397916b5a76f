// The traps that the target holds: for the user's breakpoints, for the end of a step, and for returns that we wait for.
import { MachScopeError } from "../../support/errors.js";
import { REGISTER_SETS } from "../../process/registers.js";
import type { Target } from "../../process/target.js";

type Purpose = "breakpoints" | "goal" | "returns" | "pause";

export const isRefusal = (error: unknown): error is MachScopeError =>
  error instanceof MachScopeError && error.code !== "TARGET_GONE";

export class Traps {
  readonly #target: Target;
  readonly #wanted = new Map<Purpose, ReadonlySet<bigint>>();
  readonly #inserted = new Set<bigint>();
  /** Where the target may differ from what is wanted. */
  readonly #unsettled = new Set<bigint>();

  constructor(target: Target) {
    this.#target = target;
  }

  /** Takes effect at the next `apply`. */
  want(purpose: Purpose, addresses: Iterable<bigint>): void {
    const now = new Set(addresses);
    for (const address of [...(this.#wanted.get(purpose) ?? []), ...now]) this.#unsettled.add(address);
    this.#wanted.set(purpose, now);
  }

  isAt(address: bigint): boolean {
    for (const addresses of this.#wanted.values()) if (addresses.has(address)) return true;
    return false;
  }

  /** At once, to learn whether it can be done. The next `apply` takes it out unless it is wanted by then. */
  async insert(address: bigint): Promise<void> {
    if (this.#inserted.has(address)) return;
    await this.#target.insertBreakpoint(address);
    this.#inserted.add(address);
    this.#unsettled.add(address);
  }

  /** Brings the target's traps into line, leaving out any that overlaps the `size` bytes at `lifted`. */
  async apply(lifted = 0n, size = 0): Promise<void> {
    const trapSize = REGISTER_SETS[this.#target.cpu].trap.length;
    const isLifted = (address: bigint): boolean => size > 0 && address - lifted < size && lifted - address < trapSize;
    for (const address of size === 1 ? [lifted] : size > 0 ? this.#inserted : [])
      if (isLifted(address)) this.#unsettled.add(address);
    for (const address of this.#unsettled) {
      const isWanted = this.isAt(address);
      if (isWanted && !isLifted(address)) await this.insert(address);
      else if (this.#inserted.delete(address)) {
        // A trap that went with its library is no fault, and must not keep the others in place.
        await this.#target.removeBreakpoint(address).catch((error: unknown) => {
          if (!isRefusal(error)) throw error;
        });
      }
      if (isWanted === this.#inserted.has(address)) this.#unsettled.delete(address);
    }
  }

  /** Takes every trap out of the process. */
  clear(): Promise<void> {
    for (const purpose of this.#wanted.keys()) this.want(purpose, []);
    return this.apply();
  }

  /** After an exec, they are all gone. */
  forget(): void {
    for (const each of [this.#wanted, this.#inserted, this.#unsettled]) each.clear();
  }
}
