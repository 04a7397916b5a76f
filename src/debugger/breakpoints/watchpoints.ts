// The user's watchpoints. However the backend notices an access, a stop comes just after the instruction that made it.
import { MachScopeError } from "../../support/errors.js";
import { asBuffer } from "../../support/text.js";
import { integerIn } from "../../dwarf/program/operands.js";
import type { WatchKind, Watchpoint } from "../../process/emulation.js";
import { readExactly } from "../../process/memory.js";
import type { Target, WatchedRange } from "../../process/target.js";
import { checkCount, checkRange } from "../errors.js";
import type { Scopes } from "../frames/scopes.js";
import type { Position } from "../stepping/position.js";
import type { StopCause } from "../stop.js";
import { partOf, type Value } from "../values/value.js";
import type { AwaitedReturn, Returns } from "./returns.js";
import { type StopRules, Trigger } from "./trigger.js";

const MAX_WATCHPOINTS = 64;
const MAX_WATCHED_BYTES = 4096;
/** arm64 may report any address that the instruction touches. */
const WIDEST_ACCESS = 64n;

/** Each falls back on the next. */
export type WatchMethod = "hardware" | "pageProtection" | "stepping";

export interface WatchOptions extends StopRules {
  /** "read" and "access" need hardware or page protection. Default: "write". */
  readonly kind?: WatchKind;
}

export interface Watched {
  readonly address: bigint;
  readonly size: number;
  /** For a variable or a field. */
  readonly variable?: { readonly expression: string; readonly value: Value };
  /** For a local: where its function returns to. */
  readonly until?: Position;
}

interface Entry extends Watched {
  readonly id: number;
  readonly kind: WatchKind;
  readonly trigger: Trigger;
  bytes: Uint8Array;
  /** Its id in the emulator, while it is set there. */
  emulated?: number;
  scope?: AwaitedReturn;
}

const heldIn = (bytes: Uint8Array, { type, bitField }: Value): Value =>
  partOf({ type, bits: integerIn(bytes) }, type, bitField?.offset ?? 0, bitField?.size);

function hasChanged({ bytes, variable }: Entry, now: Uint8Array): boolean {
  if (now.length < bytes.length || asBuffer(now).equals(bytes)) return false;
  return !variable?.value.bitField || heldIn(now, variable.value).bits !== heldIn(bytes, variable.value).bits;
}

export class Watchpoints {
  readonly #target: Target;
  readonly #returns: Returns;
  readonly #scopes: Scopes;
  readonly #warn: (message: string) => void;
  #entries: Entry[] = [];
  #enabled: Entry[] = [];
  #method: NonNullable<Watchpoint["method"]> = "stepping";
  #best: WatchMethod = "hardware";
  #nextId = 1;

  constructor(target: Target, returns: Returns, scopes: Scopes, warn: (message: string) => void) {
    this.#target = target;
    this.#returns = returns;
    this.#scopes = scopes;
    this.#warn = warn;
  }

  get all(): Watchpoint[] {
    return this.#entries.map((entry) => this.#publicView(entry));
  }

  get isWatching(): boolean {
    return this.#enabled.length > 0;
  }

  get needsStepping(): boolean {
    return this.isWatching && this.#method === "stepping";
  }

  async add(
    watched: Watched,
    { kind = "write", ...rules }: WatchOptions,
    thread: number,
    id = this.#nextId,
  ): Promise<Watchpoint> {
    const { address, size, until } = watched;
    checkRange(address, size, MAX_WATCHED_BYTES, "bytes");
    if (size === 0) throw new MachScopeError("INVALID_ARGUMENT", "cannot watch 0 bytes.");
    checkCount(this.#entries.length + 1, MAX_WATCHPOINTS, "watchpoints");
    const bytes = await (this.#target.emulation
      ? this.#target.readMemory(address, size)
      : readExactly(this.#target, address, size));
    const entry: Entry = { ...watched, id, kind, trigger: new Trigger(), bytes };
    await this.#setRules(entry, rules, thread);
    await this.#update([...this.#entries, entry]);
    this.#nextId = Math.max(this.#nextId, id + 1);
    const onReturn = async (returned: number): Promise<StopCause | undefined> => {
      await this.remove(id);
      return entry.trigger.isEnabled ? { reason: "watchpointEnd", thread: returned, watchpoint: id } : undefined;
    };
    if (until) this.#returns.add((entry.scope = { position: until, onReturn }));
    return this.#publicView(entry);
  }

  async change(id: number, rules: StopRules, thread: number): Promise<Watchpoint> {
    const entry = this.#find(id);
    const { isEnabled } = entry.trigger;
    await this.#setRules(entry, rules, thread);
    await this.#update(this.#entries).catch(async (error: unknown) => {
      await this.#setRules(entry, { isEnabled }, thread);
      throw error;
    });
    return this.#publicView(entry);
  }

  async remove(id: number): Promise<void> {
    const removed = this.#find(id);
    await this.#update(this.#entries.filter((entry) => entry !== removed));
  }

  async allow(best: WatchMethod): Promise<void> {
    if (!["hardware", "pageProtection", "stepping"].includes(best))
      throw new MachScopeError("INVALID_ARGUMENT", "watch by hardware, pageProtection or stepping.");
    const before = this.#best;
    this.#best = best;
    await this.#update(this.#entries).catch(async (error: unknown) => {
      this.#best = before;
      await this.#update(this.#entries);
      throw error;
    });
  }

  async clear(): Promise<void> {
    if (this.#entries.length > 0) await this.#update([]);
  }

  /** Takes over from an earlier run. `find` gives what an expression stands for now, if that lasts from run to run. */
  async inherit(
    earlier: Watchpoints,
    thread: number,
    find: (expression: string) => Promise<Watched | undefined>,
  ): Promise<void> {
    this.#nextId = earlier.#nextId;
    this.#best = earlier.#best;
    for (const { id, kind, trigger, variable, until } of earlier.#entries) {
      const watched = variable && !until ? await find(variable.expression) : undefined;
      if (watched) await this.add(watched, { kind, ...trigger.rules }, thread, id);
      else this.#warn(`watchpoint ${id} is deleted: what it watched went with the process.`);
    }
  }

  /** What the user has written is no change. */
  async refresh(): Promise<void> {
    if (this.#method === "pageProtection") await this.#arm(this.#enabled);
    for (const entry of this.#enabled) entry.bytes = await this.#target.readMemory(entry.address, entry.size);
  }

  /** For an access that was reported before it was made. */
  async whileLifted<T extends { readonly reason: string }>(step: () => Promise<T>): Promise<T> {
    await this.#target.setWatches?.([]);
    const event = await step();
    if (event.reason !== "exit" && event.reason !== "exec") await this.#arm(this.#enabled);
    return event;
  }

  /** `accessed` is an address that the backend reported, and `written` the emulator's id for what it saw written. */
  async check(thread: number, accessed?: bigint, written?: number): Promise<StopCause | undefined> {
    let stop: StopCause | undefined;
    const touched = accessed === undefined ? [] : this.#touchedAt(accessed);
    for (const entry of this.#enabled) {
      const { id, address, size, kind, trigger, variable, bytes: before } = entry;
      const after = await this.#target.readMemory(address, size);
      const isChanged = hasChanged(entry, after);
      const isWritten = isChanged || (!variable && written !== undefined && written === entry.emulated);
      entry.bytes = after;
      const isHit =
        kind === "write"
          ? isWritten
          : kind === "read"
            ? touched.includes(entry) && !isChanged
            : touched.includes(entry) || isChanged;
      const scope = (): ReturnType<Scopes["innermost"]> => this.#scopes.innermost(thread);
      if (
        !isHit ||
        !(await trigger.fires(
          thread,
          entry.until ? () => this.#scopes.owning(thread, entry.until?.sp) : scope,
          (message) => this.#warn(`watchpoint ${id}: ${message}`),
        ))
      )
        continue;
      const { isOneShot, commands } = trigger.rules;
      const shown = async (bytes: Uint8Array): Promise<StopCause["newValue"]> =>
        variable && (await scope()).describe(variable.expression, heldIn(bytes, variable.value));
      stop ??= {
        reason: "watchpoint",
        thread,
        watchpoint: id,
        address,
        before,
        after,
        ...(variable && { oldValue: await shown(before), newValue: await shown(after) }),
        ...(commands && { commands }),
      };
      if (isOneShot) await this.remove(id);
    }
    return stop;
  }

  #touchedAt(accessed: bigint): Entry[] {
    const within = (slack: bigint): Entry[] =>
      this.#enabled.filter(({ address, size }) => accessed >= address - slack && accessed < address + BigInt(size));
    const exact = within(0n);
    return exact.length > 0 || this.#method !== "hardware" ? exact : within(WIDEST_ACCESS);
  }

  #publicView({ id, address, size, kind, trigger, variable }: Entry): Watchpoint {
    const named = variable && { expression: variable.expression };
    return { id, address, size, hitCount: trigger.hitCount, ...named, kind, method: this.#method, ...trigger.rules };
  }

  #find(id: number): Entry {
    const entry = this.#entries.find((each) => each.id === id);
    if (entry) return entry;
    throw new MachScopeError("INVALID_ARGUMENT", `no watchpoint ${id}. "info watchpoints" lists them.`, { value: id });
  }

  async #setRules({ trigger, until }: Entry, rules: StopRules, thread: number): Promise<void> {
    const scope = await this.#scopes.owning(thread, until?.sp);
    await trigger.change(rules, [scope], scope);
  }

  /** Makes `entries` the watchpoints, unless the backend cannot see the reads among them. */
  async #update(entries: Entry[]): Promise<void> {
    const enabled = entries.filter(({ trigger }) => trigger.isEnabled);
    const seesReads = !this.#target.emulation && (await this.#arm(enabled));
    if (!seesReads && enabled.some(({ kind }) => kind !== "write")) {
      if (!this.#target.emulation) await this.#arm(this.#enabled);
      throw new MachScopeError(
        "INVALID_ARGUMENT",
        "reads can be watched only with hardware or page protection, and neither is to be had for this.",
      );
    }
    const { emulation } = this.#target;
    for (const entry of emulation ? new Set([...this.#entries, ...entries]) : []) {
      if (enabled.includes(entry)) entry.emulated ??= (await emulation?.setWatchpoint(entry.address, entry.size))?.id;
      else if (entry.emulated !== undefined)
        entry.emulated = (await emulation?.removeWatchpoint(entry.emulated)) ?? undefined;
      this.#method = "emulator";
    }
    const ended = this.#entries.filter((entry) => !entries.includes(entry));
    this.#returns.remove((awaited) => ended.some(({ scope }) => scope === awaited));
    this.#entries = entries;
    this.#enabled = enabled;
  }

  /** False when it comes to stepping. */
  async #arm(entries: readonly Entry[]): Promise<boolean> {
    const ranges: WatchedRange[] = entries.map(({ address, size, kind }) => ({
      address,
      size,
      includesReads: kind !== "write",
    }));
    const isSet =
      (this.#best !== "stepping" && (await this.#target.setWatches?.(ranges, this.#best !== "hardware"))) ?? false;
    if (!isSet) await this.#target.setWatches?.([]);
    this.#method = isSet ? (this.#target.watchMethod ?? "hardware") : "stepping";
    return isSet;
  }
}
