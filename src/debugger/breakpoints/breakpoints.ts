import { MachScopeError } from "../../support/errors.js";
import { hex } from "../../support/text.js";
import { type Expression, valueOf } from "../expressions/expression.js";
import type { LoadedImages } from "../images/loaded-images.js";
import type { Module } from "../images/module.js";
import type { Listing } from "../listing.js";
import type { SourceLine } from "../stop.js";
import type { Target } from "../../process/target.js";

export interface Breakpoint {
  readonly id: number;
  /** As it was asked for. */
  readonly expression: string;
  /** Undefined while the breakpoint is pending: no loaded image has its symbol or its line. */
  readonly address: bigint | undefined;
  /** All of them, `address` first: a line may have code in several places. */
  readonly addresses: readonly bigint[];
  readonly hitCount: number;
}

interface Entry {
  readonly id: number;
  readonly expression: string;
  /** Undefined once a bare address has lost its meaning, with its library or its program. */
  place: Expression | SourceLine | undefined;
  /** The image that held each address when it was found. */
  readonly sites: Map<bigint, Module | undefined>;
  hitCount: number;
}

const publicView = ({ id, expression, sites, hitCount }: Entry): Breakpoint => {
  const addresses = [...sites.keys()];
  return { id, expression, address: addresses.at(0), addresses, hitCount };
};

const isLine = (place: Entry["place"]): place is SourceLine => place !== undefined && "line" in place;

const isRefusal = (error: unknown): error is MachScopeError =>
  error instanceof MachScopeError && error.code !== "TARGET_GONE";

/** The user's breakpoints and our own two, and the traps that the target holds for them. */
export class Breakpoints {
  /** Where `next` or `finish` is bound for. */
  goal: bigint | undefined;
  /** The loader's notifier, watched only while there is a breakpoint that a library could bring or take away. */
  #notifier: bigint | undefined;
  readonly #target: Target;
  readonly #images: LoadedImages;
  readonly #listing: Listing;
  readonly #warn: (message: string) => void;
  readonly #inserted = new Set<bigint>();
  #entries: Entry[] = [];
  #nextId = 1;

  constructor(target: Target, images: LoadedImages, listing: Listing, warn: (message: string) => void) {
    this.#target = target;
    this.#images = images;
    this.#listing = listing;
    this.#warn = warn;
  }

  get all(): Breakpoint[] {
    return this.#entries.map(publicView);
  }

  async add(expression: string, place: Expression | SourceLine): Promise<Breakpoint> {
    const entry: Entry = { id: this.#nextId, expression, place, sites: new Map(), hitCount: 0 };
    await this.#resolve(entry);
    this.#nextId++;
    this.#entries.push(entry);
    await this.#watchLoader();
    return publicView(entry);
  }

  async remove(id: number): Promise<void> {
    if (!this.#entries.some((entry) => entry.id === id)) {
      throw new MachScopeError("INVALID_ARGUMENT", `no breakpoint ${id}. "info breakpoints" lists them.`, {
        value: id,
      });
    }
    this.#entries = this.#entries.filter((entry) => entry.id !== id);
    await this.#watchLoader();
  }

  /** Takes every trap out of the process. */
  async clear(): Promise<void> {
    this.#entries = [];
    this.goal = this.#notifier = undefined;
    await this.apply();
  }

  isAt(address: bigint): boolean {
    return this.#wanted().includes(address);
  }

  /** A thread has reached `address`. Returns the id of the user's breakpoint there, if there is one. */
  async noteArrival(address: bigint): Promise<number | undefined> {
    if (address === this.#notifier) await this.#followImages();
    const reached = this.#entries.filter(({ sites }) => sites.has(address));
    for (const entry of reached) entry.hitCount++;
    return reached.at(0)?.id;
  }

  async noteExec(): Promise<void> {
    this.#inserted.clear();
    this.goal = this.#notifier = undefined;
    for (const entry of this.#entries) for (const address of entry.sites.keys()) this.#unresolve(entry, address);
    await this.#followImages();
  }

  /** Brings the target's traps into line, leaving out any that overlaps the `size` bytes at `lifted`. */
  async apply(lifted = 0n, size = 0): Promise<void> {
    const trapSize = this.#target.cpu === "arm64" ? 4 : 1;
    const wanted = this.#wanted().filter(
      (address) => !size || address - lifted >= size || lifted - address >= trapSize,
    );
    for (const address of this.#inserted) {
      if (wanted.includes(address)) continue;
      this.#inserted.delete(address);
      // A trap that went with its library is no fault, and must not keep the others in place.
      await this.#target.removeBreakpoint(address).catch((error: unknown) => {
        if (!isRefusal(error)) throw error;
      });
    }
    for (const address of wanted) await this.#insert(address);
  }

  #wanted(): bigint[] {
    const addresses = [this.goal, this.#notifier, ...this.#entries.flatMap(({ sites }) => [...sites.keys()])];
    return addresses.filter((address) => address !== undefined);
  }

  async #insert(address: bigint): Promise<void> {
    if (this.#inserted.has(address)) return;
    await this.#target.insertBreakpoint(address);
    this.#inserted.add(address);
  }

  async #resolve(entry: Entry): Promise<void> {
    const { place } = entry;
    if (isLine(place)) {
      for (const address of await this.#images.addressesOfLine(place))
        if (!entry.sites.has(address)) await this.#addSite(entry, address);
      return;
    }
    const isName = place?.constant === 0n && place.symbols.length === 1 && place.symbols[0].sign > 0n;
    const inGo = isName ? await this.#images.goFunctionStops(place.symbols[0]) : [];
    for (const address of inGo) await this.#addSite(entry, address);
    if (inGo.length > 0) return;
    const value = place && (await valueOf(place, (symbol) => this.#images.lookUp(symbol)));
    if (typeof value === "bigint") await this.#addSite(entry, this.#images.stripPAC(value));
  }

  async #addSite(entry: Entry, address: bigint): Promise<void> {
    // A trap anywhere but at the start of an instruction would change what the program does.
    const module = await this.#images.moduleAt(address);
    const start = module?.isData(address) ? undefined : await this.#listing.instructionStart(address);
    if (start !== address) {
      const problem = start === undefined ? "holds data, not code." : `is inside an instruction. Try ${hex(start)}.`;
      throw new MachScopeError("INVALID_ARGUMENT", `${hex(address)} ${problem}`, { value: address });
    }
    await this.#insert(address);
    entry.sites.set(address, module);
    if (module?.isResolver(address)) {
      this.#warn(`breakpoint ${entry.id} is on an ifunc's resolver, which only chooses the code that calls will run.`);
    }
  }

  #unresolve(entry: Entry, address: bigint): void {
    entry.sites.delete(address);
    if (!isLine(entry.place) && entry.place?.symbols.length === 0) entry.place = undefined;
  }

  async #followImages(): Promise<void> {
    this.#images.noteRun(false);
    for (const entry of this.#entries) {
      for (const [address, module] of entry.sites) {
        if (module && module !== (await this.#images.moduleAt(address))) this.#unresolve(entry, address);
      }
    }
    await this.apply();
    for (const entry of this.#entries.filter(({ place, sites }) => sites.size === 0 || isLine(place))) {
      await this.#resolve(entry).catch((error: unknown) => {
        if (!isRefusal(error)) throw error;
        entry.place = undefined;
        this.#warn(`breakpoint ${entry.id} cannot be set: ${error.message}`);
      });
    }
    await this.#watchLoader();
  }

  async #watchLoader(): Promise<void> {
    const notifier = this.#entries.length > 0 ? await this.#images.notifier() : undefined;
    try {
      if (notifier !== undefined) await this.#insert(notifier);
      this.#notifier = notifier;
    } catch (error) {
      if (!isRefusal(error)) throw error;
      this.#warn(`breakpoints will not follow libraries as they load: ${error.message}`);
    }
    await this.apply();
  }
}
