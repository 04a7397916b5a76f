import { MachScopeError } from "../../support/errors.js";
import { hex } from "../../support/text.js";
import type { Scopes } from "../frames/scopes.js";
import type { LoadedImages } from "../images/loaded-images.js";
import type { Site } from "../images/module-source.js";
import type { Module } from "../images/module.js";
import type { Listing } from "../listing.js";
import type { Target } from "../../process/target.js";
import { canGrow, checkPending, isBareAddress, type Place, sitesOf } from "./places.js";
import { isRefusal, type Traps } from "./traps.js";
import { type StopRules, Trigger } from "./trigger.js";

const MAX_SITES = 20_000;
/** A condition is checked at this many of a breakpoint's sites. */
const CHECKED_SITES = 16;

export interface Breakpoint extends StopRules {
  readonly id: number;
  /** As it was asked for. */
  readonly expression: string;
  /** Undefined while the breakpoint is pending: no loaded image has its symbol or its line. */
  readonly address: bigint | undefined;
  /** All of them, `address` first: a line or a name may have code in several places. */
  readonly addresses: readonly bigint[];
  /** Ignored hits count. Those where the condition was false do not. */
  readonly hitCount: number;
  /** Absent for one that stops at addresses. */
  readonly kind?: "log" | "systemCall";
}

export interface BreakpointOptions extends StopRules {
  /** Whether a function's name means the start of its body, and not its first instruction. Default: with a condition. */
  readonly skipsPrologue?: boolean;
}

/** A breakpoint apart from any process. */
export interface BreakpointRequest {
  readonly id: number;
  readonly expression: string;
  /** Undefined once a bare address has lost its meaning, with its library or its program. */
  place: Place | undefined;
  readonly skipsPrologue: boolean;
  readonly trigger: Trigger;
  /** Takes the place of a stop. */
  readonly onHit?: (thread: number, site: Site) => Promise<void>;
}

interface Entry extends BreakpointRequest {
  /** With the image that held each address when it was found. */
  readonly sites: Map<bigint, Site & { readonly module: Module | undefined }>;
}

export interface Hit {
  readonly breakpoint: number;
  readonly hiddenCalls: number;
  readonly commands: readonly string[];
}

const systemCallsOf = ({ place }: Entry): readonly number[] | "all" | undefined =>
  place && "systemCalls" in place ? place.systemCalls : undefined;

function publicView(entry: Entry): Breakpoint {
  const { id, expression, sites, trigger, onHit } = entry;
  const addresses = [...sites.keys()];
  const kind = onHit ? "log" : systemCallsOf(entry) && "systemCall";
  return {
    id,
    expression,
    address: addresses.at(0),
    addresses,
    hitCount: trigger.hitCount,
    ...trigger.rules,
    ...(kind && { kind }),
  };
}

/** The user's breakpoints, kept in step with the libraries as they come and go. */
export class Breakpoints {
  /** The loader's notifier, watched only while there is a breakpoint that a library could bring or take away. */
  #notifier: bigint | undefined;
  readonly #target: Target;
  readonly #traps: Traps;
  readonly #images: LoadedImages;
  readonly #listing: Listing;
  readonly #scopes: Scopes;
  readonly #warn: (message: string) => void;
  #entries: Entry[] = [];
  #nextId = 1;
  #isCatching = false;

  constructor(
    target: Target,
    traps: Traps,
    images: LoadedImages,
    listing: Listing,
    scopes: Scopes,
    warn: (message: string) => void,
  ) {
    this.#target = target;
    this.#traps = traps;
    this.#images = images;
    this.#listing = listing;
    this.#scopes = scopes;
    this.#warn = warn;
  }

  get all(): Breakpoint[] {
    return this.#entries.map(publicView);
  }

  /** Whether a change to the list of images would stop the process. */
  get followsImages(): boolean {
    return this.#notifier !== undefined;
  }

  async add(
    expression: string,
    place: Place,
    options: BreakpointOptions,
    thread: number,
    onHit?: Entry["onHit"],
  ): Promise<Breakpoint> {
    const { skipsPrologue = Boolean(options.condition), ...rules } = options;
    const entry: Entry = {
      id: this.#nextId,
      expression,
      place,
      skipsPrologue,
      trigger: new Trigger(),
      onHit,
      sites: new Map(),
    };
    try {
      await this.#resolve(entry);
      if (entry.sites.size === 0) checkPending(expression, place);
      await this.#setRules(entry, rules, thread);
      await this.#update([...this.#entries, entry]);
    } catch (error) {
      if (isRefusal(error)) await this.#traps.apply();
      throw error;
    }
    this.#nextId++;
    return publicView(entry);
  }

  async change(id: number, rules: StopRules, thread: number): Promise<Breakpoint> {
    const entry = this.#find(id);
    await this.#setRules(entry, rules, thread);
    await this.#update(this.#entries);
    return publicView(entry);
  }

  async remove(id: number): Promise<void> {
    const removed = this.#find(id);
    await this.#update(this.#entries.filter((entry) => entry !== removed));
  }

  async clear(): Promise<void> {
    await this.#update([]);
  }

  /** Takes over from an earlier run of the program. A bare address keeps its place in its image. */
  async inherit(earlier: Breakpoints): Promise<void> {
    this.#nextId = earlier.#nextId;
    const modules = await this.#images.withFiles();
    for (const entry of earlier.#entries) {
      const site = entry.place && isBareAddress(entry.place) ? [...entry.sites.values()].at(0) : undefined;
      const now = site?.module && modules.find(({ path }) => path === site.module?.path);
      const moved = site?.module &&
        now && { expression: { constant: site.address - site.module.slide + now.slide, symbols: [] } };
      entry.trigger.hitCount = 0;
      this.#entries.push({ ...entry, place: site ? moved : entry.place, sites: new Map() });
    }
    await this.#followImages();
  }

  /** A thread has reached `address`. Undefined if it may run on. */
  async noteArrival(address: bigint, thread: number): Promise<Hit | undefined> {
    if (address === this.#notifier) await this.#followImages();
    return this.#fire(
      this.#entries.filter(({ sites }) => sites.has(address)),
      thread,
      address,
    );
  }

  noteSystemCall(number: number, thread: number): Promise<Hit | undefined> {
    const catches = (calls: ReturnType<typeof systemCallsOf>): boolean =>
      calls === "all" || (calls?.includes(number) ?? false);
    return this.#fire(
      this.#entries.filter((entry) => catches(systemCallsOf(entry))),
      thread,
    );
  }

  async noteExec(): Promise<void> {
    this.#notifier = undefined;
    for (const entry of this.#entries) for (const address of entry.sites.keys()) this.#unresolve(entry, address);
    await this.#followImages();
  }

  async #fire(reached: readonly Entry[], thread: number, address = 0n): Promise<Hit | undefined> {
    let hit: Hit | undefined;
    for (const entry of reached) {
      const { id, trigger, onHit } = entry;
      const site = entry.sites.get(address) ?? { address, hiddenCalls: 0 };
      const warn = (message: string): void => this.#warn(`breakpoint ${id}: ${message}`);
      if (!(await trigger.fires(thread, () => this.#scopes.innermost(thread, site.hiddenCalls), warn))) continue;
      const { isOneShot, commands = [] } = trigger.rules;
      if (onHit) await onHit(thread, site);
      else
        hit = {
          breakpoint: id,
          hiddenCalls: site.hiddenCalls,
          ...hit,
          commands: [...(hit?.commands ?? []), ...commands],
        };
      if (isOneShot) await this.remove(id);
    }
    return hit;
  }

  #find(id: number): Entry {
    const entry = this.#entries.find((each) => each.id === id);
    if (entry) return entry;
    throw new MachScopeError("INVALID_ARGUMENT", `no breakpoint ${id}. "info breakpoints" lists them.`, { value: id });
  }

  async #setRules({ trigger, sites }: Entry, rules: StopRules, thread: number): Promise<void> {
    const places = [...sites.values()].slice(0, CHECKED_SITES).map((site) => this.#scopes.atSite(thread, site));
    await trigger.change(rules, places, this.#scopes.atSite(thread));
  }

  async #resolve(entry: Entry): Promise<void> {
    const sites = entry.place ? await sitesOf(entry.place, this.#images, entry.skipsPrologue) : [];
    if (sites.length > MAX_SITES) {
      throw new MachScopeError(
        "INVALID_ARGUMENT",
        `${entry.expression} fits ${sites.length} places, and a breakpoint may have ${MAX_SITES}.`,
      );
    }
    for (const site of sites) if (!entry.sites.has(site.address)) await this.#addSite(entry, site);
  }

  async #addSite(entry: Entry, site: Site): Promise<void> {
    const { address } = site;
    // A trap anywhere but at the start of an instruction would change what the program does.
    const module = await this.#images.moduleAt(address);
    const start = module?.isData(address) ? undefined : await this.#listing.instructionStart(address);
    if (start !== address) {
      const problem = start === undefined ? "holds data, not code." : `is inside an instruction. Try ${hex(start)}.`;
      throw new MachScopeError("INVALID_ARGUMENT", `${hex(address)} ${problem}`, { value: address });
    }
    await this.#traps.insert(address);
    entry.sites.set(address, { ...site, module });
    if (module?.isResolver(address)) {
      this.#warn(`breakpoint ${entry.id} is on an ifunc's resolver, which only chooses the code that calls will run.`);
    }
  }

  #unresolve(entry: Entry, address: bigint): void {
    entry.sites.delete(address);
    if (entry.place && isBareAddress(entry.place)) entry.place = undefined;
  }

  async #followImages(): Promise<void> {
    this.#images.noteRun(false);
    for (const entry of this.#entries) {
      for (const [address, { module }] of entry.sites) {
        if (module && module !== (await this.#images.moduleAt(address))) this.#unresolve(entry, address);
      }
    }
    await this.#applyTraps();
    for (const entry of this.#entries.filter(({ place, sites }) => place && (sites.size === 0 || canGrow(place)))) {
      await this.#resolve(entry).catch((error: unknown) => {
        if (!isRefusal(error)) throw error;
        entry.place = undefined;
        this.#warn(`breakpoint ${entry.id} cannot be set: ${error.message}`);
      });
    }
    await this.#update(this.#entries);
  }

  /** Makes `entries` the breakpoints, unless the backend cannot catch the system calls among them. */
  async #update(entries: Entry[]): Promise<void> {
    const caught = entries.flatMap<number | "all">((entry) => (entry.trigger.isEnabled && systemCallsOf(entry)) || []);
    if (caught.length > 0 || this.#isCatching) {
      const numbers = caught.filter((number) => number !== "all");
      if (!(await this.#target.catchSystemCalls?.(numbers.length < caught.length ? "all" : numbers)))
        throw new MachScopeError(
          "INVALID_ARGUMENT",
          "only ptrace and gdbserver can catch system calls. Break on the library's function instead.",
        );
      this.#isCatching = caught.length > 0;
    }
    this.#entries = entries;
    const notifier = entries.length > 0 ? await this.#images.notifier() : undefined;
    try {
      if (notifier !== undefined) await this.#traps.insert(notifier);
      this.#notifier = notifier;
    } catch (error) {
      if (!isRefusal(error)) throw error;
      this.#warn(`breakpoints will not follow libraries as they load: ${error.message}`);
    }
    await this.#applyTraps();
  }

  #applyTraps(): Promise<void> {
    const sites = this.#entries.flatMap(({ sites, trigger }) => (trigger.isEnabled ? [...sites.keys()] : []));
    this.#traps.want("breakpoints", this.#notifier === undefined ? sites : [this.#notifier, ...sites]);
    return this.#traps.apply();
  }
}
