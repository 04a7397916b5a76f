import type { EmulationStop } from "../../process/emulation.js";
import type { AddressSpace } from "./address-space.js";
import type { Unicorn } from "./unicorn.js";

/** Unicorn matches a store by its first byte, and none is longer than this. */
const LONGEST_STORE = 16n;

interface Watch {
  readonly id: number;
  readonly address: bigint;
  readonly size: number;
  readonly unhook: () => void;
}

/** Notices writes to watched bytes. Only a store near them leaves Unicorn's own code. */
export class Watches {
  readonly #engine: Unicorn;
  readonly #memory: AddressSpace;
  readonly #onStore: (address: bigint, size: number) => void;
  #watches: Watch[] = [];
  #hit: { readonly watch: Watch; readonly before: Uint8Array } | undefined;

  /** `onStore` is told before an instruction writes to watched bytes. */
  constructor(engine: Unicorn, memory: AddressSpace, onStore: (address: bigint, size: number) => void) {
    this.#engine = engine;
    this.#memory = memory;
    this.#onStore = onStore;
  }

  get isHit(): boolean {
    return this.#hit !== undefined;
  }

  add(id: number, address: bigint, size: number): void {
    const unhook = this.#engine.hook(
      "write",
      (_, start, length) => {
        if (this.#note(BigInt(start), length)) this.#onStore(BigInt(start), length);
      },
      address < LONGEST_STORE ? 0n : address - LONGEST_STORE,
      address + BigInt(size - 1),
    );
    this.#memory.onWrite = (start, length) => void this.#note(BigInt(start), length);
    this.#watches.push({ id, address, size, unhook });
  }

  remove(id: number): void {
    this.#watches.find((watch) => watch.id === id)?.unhook();
    this.#watches = this.#watches.filter((watch) => watch.id !== id);
  }

  /** The first write since the last call, once it has been made. */
  take(): EmulationStop | undefined {
    if (!this.#hit) return undefined;
    const { watch, before } = this.#hit;
    this.#hit = undefined;
    const after = this.#memory.peek(watch.address, watch.size);
    return { reason: "watchpoint", watchpoint: watch.id, address: watch.address, before, after };
  }

  #note(start: bigint, length: number): boolean {
    const watch = this.#watches.find(({ address, size }) => address - start < length && start - address < size);
    if (!watch || length === 0) return false;
    this.#hit ??= { watch, before: this.#memory.peek(watch.address, watch.size) };
    return true;
  }
}
