// Finds who reaches a target: directly, or through a GOT slot, a stub, a selector reference or a branch island.
import { floorIndex } from "../../binary/image/address-index.js";
import { MachOBinary } from "../../macho/binary.js";
import { cached } from "../../support/cached.js";
import { quote } from "../../support/text.js";
import type { Surroundings } from "../analysis/flow/surroundings.js";
import type { FunctionInfo, FunctionMap } from "../analysis/functions.js";
import type { DataNames } from "../analysis/names/data-names.js";
import { countedStringAt, cStringAt, stringHeaderAt } from "../analysis/names/literals.js";
import { type Region, sectionType } from "../analysis/regions.js";
import { Reach } from "../engine/reach.js";
import { MAX_SYMBOL_DISTANCE } from "../engine/records.js";
import type { CodeLinks } from "./code-links.js";
import { DataLinks } from "./data-links.js";
import { accepted, isEmpty, placeTarget, selectorOf, type Target, Targets } from "./targets.js";

export interface Reference {
  /** Of the instruction, or of the pointer in data. */
  readonly address: bigint;
  /** "address" puts the target's address in a register; "pointer" is one stored in data; "relocation" is in an object. */
  readonly kind: "call" | "jump" | "address" | "load" | "store" | "pointer" | "relocation";
  /** As in "__TEXT,__text". */
  readonly section: string;
  /** The function that holds the instruction. */
  readonly function?: FunctionInfo;
  /** The name that matched a pattern, or the string in quotes. It is also set with `offset`. */
  readonly target?: string;
  /** How far into the data of `target` it leads, if not to the start. */
  readonly offset?: number;
  /** The branch island that it goes through. */
  readonly through?: bigint;
  /** Set when it only sends a method's selector, which may reach the method of another class. */
  readonly isPossible?: true;
}

/** How the search came to a place. */
type Way = Pick<Reference, "target" | "offset" | "through" | "isPossible">;

const KINDS: Readonly<Partial<Record<Reach, Reference["kind"]>>> = {
  [Reach.Call]: "call",
  [Reach.ThroughPointer]: "call",
  [Reach.Jump]: "jump",
  [Reach.Load]: "load",
  [Reach.Store]: "store",
};
const LISTS_OF_FUNCTIONS = /^S_(MOD_(INIT|TERM)_FUNC|THREAD_LOCAL_INIT_FUNCTION)_POINTERS$/;

/** Code loads such a pointer to reach what it points to. Any other is a reference itself. */
const isSlot = (region: Region): boolean =>
  (region.kind === "pointers" || region.kind === "selectors") && !LISTS_OF_FUNCTIONS.test(sectionType(region.section));

export class ReferenceFinder {
  readonly functions: FunctionMap;
  readonly code: CodeLinks;
  readonly #surroundings: Surroundings;
  readonly #dataNames: DataNames;
  readonly #data: DataLinks;
  readonly #targets: Targets;
  /** By the address of the instruction or pointer, for the search at hand. */
  #found = new Map<number, Reference>();
  #visited = new Set<number>();
  #linksByText: Map<string, number[]> | undefined;
  #linksByName: Map<string, number[]> | undefined;

  constructor(surroundings: Surroundings, dataNames: DataNames, code: CodeLinks) {
    this.functions = surroundings.functions;
    this.code = code;
    this.#surroundings = surroundings;
    this.#dataNames = dataNames;
    this.#data = new DataLinks(this.functions);
    this.#targets = new Targets(this.functions, dataNames, this.#data);
  }

  /** In order of address. A name with "*" that nothing has is a pattern. */
  find(wanted: string | bigint): Reference[] {
    if (typeof wanted === "bigint") return this.#search(placeTarget(this.functions.offsetOf(wanted)));
    const target = this.#targets.named(wanted);
    const selector = selectorOf(wanted);
    const sends = selector === undefined ? undefined : this.#targets.selector(selector);
    const found = this.#search(target, sends);
    if (found.length > 0 || !isEmpty(target) || (sends && !isEmpty(sends))) return found;
    const data = this.#targets.demangled(wanted);
    if (!isEmpty(data)) return this.#search(data);
    const pattern = wanted.includes("*") ? this.#targets.matching(wanted) : undefined;
    const matched = pattern ? this.#search(pattern, undefined, true) : [];
    if (matched.length > 0 || (pattern && !isEmpty(pattern))) return matched;
    throw this.#targets.notFound(wanted);
  }

  /** The Go, Rust and small Swift strings, each with the first instruction that makes it. */
  *madeStrings(): Generator<readonly [text: string, from: number]> {
    const { links } = this.code;
    for (const [text, [first]] of (this.#linksByText ??= this.#linksBy((link) => this.#textOf(link))))
      if (this.functions.regions.at(links.to(first))?.kind !== "strings") yield [text, links.from(first)];
  }

  /** The one function that this names, if it does. */
  functionOf(wanted: string | bigint): FunctionInfo | undefined {
    const { functions } = this;
    const places =
      typeof wanted === "bigint" ? [functions.offsetOf(wanted)] : [...this.#targets.named(wanted).places.keys()];
    const index = places.length === 1 ? functions.indexAt(places[0]) : -1;
    return index >= 0 && functions.starts[index] === places[0] ? functions.info(index) : undefined;
  }

  /** Those to a function, with the sends of its selector if it is a method. */
  callersOf({ address, name }: FunctionInfo): Reference[] {
    const selector = selectorOf(name);
    const target = placeTarget(this.functions.offsetOf(address));
    target.imports.set(name, name);
    return this.#search(target, selector === undefined ? undefined : this.#targets.selector(selector));
  }

  #search(target: Target, sends?: Target, namesTargets = false): Reference[] {
    [this.#found, this.#visited] = [new Map<number, Reference>(), new Set<number>()];
    const wayTo = (name: string): Way => (namesTargets ? { target: name } : {});
    for (const [offset, name] of target.places) this.#visit(offset, wayTo(name));
    for (const [offset, name] of target.places) this.#visitInterior(offset, name);
    this.#visitImports(target, wayTo);
    this.#visitMade(target, wayTo);
    for (const offset of sends?.places.keys() ?? []) this.#visit(offset, { isPossible: true });
    return [...this.#found].sort(([a], [b]) => a - b).map(([, reference]) => reference);
  }

  /** A note names a place within data after the symbol before it, as in "vtable for Shape+0x10". */
  #visitInterior(start: number, name: string): void {
    const { image, symbols, regions } = this.functions;
    // In a stripped file, what follows a symbol is as likely another variable. strip leaves one local symbol of its own.
    if (!(image instanceof MachOBinary) || (image.command("LC_DYSYMTAB")?.localSymbolCount ?? 0) <= 1) return;
    const region = regions.at(start);
    const index = symbols ? floorIndex(symbols.offsets, start) : -1;
    if (region?.kind !== "data" || symbols?.offsets[index] !== start || symbols.name(index) !== name) return;
    const end = Math.min(symbols.offsets[index + 1] ?? Infinity, region.end, start + MAX_SYMBOL_DISTANCE + 1);
    for (let offset = start + 1; offset < end; offset++)
      for (const link of this.code.links.endingAt(offset))
        this.#visitInstruction(link, { target: name, offset: offset - start });
  }

  #visitImports({ places, imports }: Target, wayTo: (name: string) => Way): void {
    const { functions } = this;
    for (const [symbol, name] of imports)
      for (const slot of this.#data.binds.get(symbol) ?? []) this.#visitPointer(slot, wayTo(name));
    for (const stub of imports.size > 0
      ? (functions.image.warningLog.attempt(() => functions.image.stubs) ?? [])
      : []) {
      const name = imports.get(stub.name);
      if (name !== undefined) this.#visit(functions.offsetOf(stub.address), wayTo(name));
    }
    for (const [offset, relocation] of this.#surroundings.relocations) {
      const name = imports.get(relocation.name) ?? places.get(relocation.target ?? NaN);
      if (name !== undefined) this.#add(offset, "relocation", wayTo(name));
    }
  }

  /** The strings and types that no table lists. */
  #visitMade({ acceptsText, acceptsName }: Target, wayTo: (name: string) => Way): void {
    if (!acceptsText) return;
    this.#linksByText ??= this.#linksBy((link) => this.#textOf(link));
    for (const [text, links] of accepted(this.#linksByText, acceptsText))
      for (const link of links) this.#visitInstruction(link, wayTo(quote(text)));
    if (!acceptsName || !this.functions.regions.has(/^__swift5_/)) return;
    this.#linksByName ??= this.#linksBy((link) => this.#nameOf(link));
    for (const [name, links] of accepted(this.#linksByName, acceptsName))
      for (const link of links) this.#visitInstruction(link, wayTo(name));
  }

  #linksBy(describe: (link: number) => string | undefined): Map<string, number[]> {
    const groups = new Map<string, number[]>();
    for (let link = 0; link < this.code.links.count; link++) {
      const key = this.code.links.reach(link) > Reach.Jump ? describe(link) : undefined;
      if (key !== undefined) cached(groups, key, () => []).push(link);
    }
    return groups;
  }

  #textOf(link: number): string | undefined {
    const { image, regions, hasCountedStrings } = this.functions;
    const { links } = this.code;
    const [reach, target] = [links.reach(link), links.to(link)];
    if (reach === Reach.SmallString) return this.#surroundings.smallStrings.texts[links.length(link)];
    const counted = reach === Reach.CountedString ? countedStringAt(regions, target, links.length(link)) : undefined;
    if (counted !== undefined) return counted;
    if (regions.at(target)?.kind === "strings") return cStringAt(regions, target);
    return hasCountedStrings && reach !== Reach.Store ? stringHeaderAt(image, regions, target) : undefined;
  }

  #nameOf(link: number): string | undefined {
    const target = this.code.links.to(link);
    return this.functions.regions.at(target)?.kind === "data" ? this.#dataNames.nameAt(target) : undefined;
  }

  #visit(offset: number, way: Way): void {
    if (this.#visited.has(offset)) return;
    this.#visited.add(offset);
    for (const link of this.code.links.endingAt(offset)) this.#visitInstruction(link, way);
    for (const link of way.through === undefined ? this.#data.links.endingAt(offset) : [])
      this.#visitPointer(this.#data.links.from(link), way);
  }

  #visitPointer(slot: number, way: Way): void {
    const region = this.functions.regions.at(slot) as Region;
    if (isSlot(region)) return this.#visit(slot, way);
    if (!way.isPossible) this.#add(slot, "pointer", way);
    for (const link of region.isConstant ? this.code.links.endingAt(slot) : [])
      if (this.code.links.reach(link) === Reach.ThroughPointer) this.#visitInstruction(link, way);
  }

  #visitInstruction(link: number, way: Way): void {
    const { functions } = this;
    const { links } = this.code;
    const from = links.from(link);
    if (functions.regions.at(from)?.kind === "stubs") {
      const stub = functions.indexAt(from);
      if (stub >= 0) this.#visit(functions.starts[stub], way);
      return;
    }
    this.#add(from, KINDS[links.reach(link)] ?? "address", way);
    const island = this.code.islandEndingIn(link);
    if (island !== undefined) this.#visit(island, { ...way, through: functions.addressOf(island) });
  }

  #add(offset: number, kind: Reference["kind"], way: Way): void {
    if (this.#found.has(offset)) return;
    const { segmentName, name } = (this.functions.regions.at(offset) as Region).section;
    const section = segmentName ? `${segmentName},${name}` : name;
    this.#found.set(offset, { address: this.functions.addressOf(offset), kind, section, ...way });
  }
}
