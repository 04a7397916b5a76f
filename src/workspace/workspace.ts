// One open binary with its labels, and the questions that the page and the MCP server put to it.
import { type Label, showLabels } from "../binary/image/labels.js";
import { loadedSegmentAt } from "../binary/image/loaded.js";
import { Decompiler } from "../decompile/decompiler.js";
import { demangle } from "../demangle/demangle.js";
import { FunctionMap } from "../disasm/analysis/functions.js";
import { Disassembler } from "../disasm/disassembler.js";
import type { AnyDisassembler } from "../disassemblers/any-disassembler.js";
import { type DisassemblerMaker, disassemblerMaker } from "../disassemblers/open.js";
import { gutters } from "../disasm/listing/arrows.js";
import type { FunctionInfo, Instruction, Reference } from "../disasm/public.js";
import { type AddressLocation, lookupAddress, type LookupImage } from "../inspect/lookup.js";
import { measureSize, type SizeGrouping, type SizeNode } from "../inspect/size/measure.js";
import { MachOBinary } from "../macho/binary.js";
import { StringExtractor } from "../macho/contents/strings.js";
import { cached } from "../support/cached.js";
import { MachScopeError } from "../support/errors.js";
import { hex, quote } from "../support/text.js";
import { addressOf, checkUnused, variableIn } from "./labels/place.js";
import { LabelStore } from "./labels/store.js";
import {
  type FlowGraph,
  flowGraph,
  type ListingRow,
  type PseudocodeLine,
  pseudocodeLines,
  rowOf,
} from "./queries/code.js";
import { bounded, type Page, pageIn, pageOf, type Paging } from "./queries/page.js";
import { type Entries, type Found, NameList, search, SEARCH_KINDS, type SearchKind } from "./queries/search.js";
import { type Summary, summaryOf } from "./queries/summary.js";
import { type TypeEntry, type TypeLine, typesIn } from "./queries/types.js";

export interface NamedFunction {
  readonly name: string;
  readonly address: bigint;
  readonly size: number;
}

/** What lies at an address. */
export interface Place extends Pick<AddressLocation, "segment" | "section" | "string" | "label"> {
  readonly address: bigint;
  readonly name: string | undefined;
  readonly function?: NamedFunction;
  /** The index of its row in that function's listing. */
  readonly row?: number;
  /** The name of the class or type that is described there. */
  readonly type?: string;
  readonly pointsTo?: bigint;
}

export type Referrer = Pick<Reference, "address" | "kind" | "section" | "target" | "isPossible"> & {
  readonly function?: NamedFunction;
};

export interface LabelChange {
  readonly target: string;
  readonly variable?: string;
  readonly name?: string;
  readonly comment?: string;
}

export const MAX_BYTES_AT_ONCE = 1 << 14;
/** Only so much of a longer function is listed. */
export const MAX_LISTED_SIZE = 1 << 20;
const MOST_SIZE_CHILDREN = 150;

/** Keeps the answer to the last question, since its pages are asked for one by one. */
function lastAnswer<Value>(): (key: string, make: () => Value) => Value {
  let last: readonly [string, Value] | undefined;
  return (key, make) => (last?.[0] === key ? last : (last = [key, make()]))[1];
}

/** What depends on the labels, and is made again when they change. */
class Labelled {
  readonly labels: readonly Label[];
  readonly revision: string;
  readonly instructions = lastAnswer<{ all: Instruction[]; drawn: string[] }>();
  readonly pseudocode = lastAnswer<PseudocodeLine[]>();
  readonly references = lastAnswer<Reference[]>();
  disassembler: AnyDisassembler | undefined;
  decompiler: Decompiler | undefined;
  list: NameList | undefined;

  constructor(labels: readonly Label[], revision: string) {
    this.labels = labels;
    this.revision = revision;
  }
}

/** A target is a name that `xrefs` takes, a label, or "0xADDRESS". Labels that another process writes show at once. */
export class Workspace {
  readonly image: LookupImage;
  readonly #path: string;
  readonly #make: DisassemblerMaker;
  readonly #store: LabelStore;
  readonly #lists = new Map<SearchKind, NameList>();
  readonly #sizes = lastAnswer<SizeNode>();
  #labelled = new Labelled([], "none read");
  /** It knows no labels, so its index of references outlasts a change to them. */
  #plain: AnyDisassembler | undefined;
  #types: readonly TypeEntry[] | undefined;

  private constructor(image: LookupImage, path: string, make: DisassemblerMaker) {
    this.#make = make;
    this.image = image;
    this.#path = path;
    this.#store = new LabelStore(image);
  }

  /** `path` is what the user calls the image. */
  static async open(image: LookupImage, path: string): Promise<Workspace> {
    return new Workspace(image, path, await disassemblerMaker(image));
  }

  summary(): Summary {
    this.#current();
    return summaryOf(this.image, this.#path);
  }

  search(text: string, kind: SearchKind | undefined, paging: Paging): Page<Found> {
    const page = search(
      (kind ? [kind] : SEARCH_KINDS).map((one) => this.#listOf(one)),
      text,
      paging,
    );
    const names = new Map(
      this.#current().labels.flatMap(({ address, variable, name }) => (variable || !name ? [] : [[address, name]])),
    );
    const shown = (found: Found): Found => {
      const name = found.kind === "function" && found.address !== undefined ? names.get(found.address) : undefined;
      return name === undefined ? found : { ...found, name, detail: found.name };
    };
    return { ...page, items: page.items.map(shown) };
  }

  /** Does a little of the work that the first search would wait for. Gives false once all is done. */
  prepare(): boolean {
    return SEARCH_KINDS.some((kind) => this.#listOf(kind).readMore());
  }

  place(target: string): Place {
    const address = this.#addressOf(target);
    const { segment, section, string, label, symbol, pointee } = lookupAddress(this.image, address);
    const isCode = this.image.sectionAt(address)?.isCode && this.#canDisassemble();
    const holder = isCode ? this.#disassembler().functionAt(address) : undefined;
    const row = holder && this.#instructionsOf(holder).all.findLastIndex((item) => item.address <= address);
    const type = holder ? undefined : this.#allTypes().find((entry) => entry.address === address)?.name;
    const ownName = symbol?.offset === 0 ? bounded(demangle(symbol.name)) : undefined;
    return {
      address,
      segment,
      section,
      name: (label?.address === address ? label.name : undefined) ?? type ?? ownName,
      label: label?.address === address ? label : undefined,
      function: holder && named(holder),
      row,
      type,
      string,
      pointsTo: pointee?.address,
    };
  }

  listing(target: string, paging: Paging): Page<ListingRow> & { function: NamedFunction } {
    const holder = this.#functionOf(target);
    const { all, drawn } = this.#instructionsOf(holder);
    return { function: named(holder), ...pageOf(all.length, paging, (index) => rowOf(all[index], drawn[index])) };
  }

  pseudocode(target: string, paging: Paging): Page<PseudocodeLine> & { function: NamedFunction } {
    const holder = this.#functionOf(target);
    const labelled = this.#current();
    const lines = labelled.pseudocode(hex(holder.address), () =>
      pseudocodeLines(
        (labelled.decompiler ??= new Decompiler(this.image)).decompile(holder),
        this.#instructionsOf(holder).all,
      ),
    );
    return { function: named(holder), ...pageIn(lines, paging) };
  }

  graph(target: string): Promise<FlowGraph> {
    const { address, size } = this.#functionOf(target);
    return flowGraph(this.#disassembler().basicBlocks({ address, size: Math.min(size, MAX_LISTED_SIZE) }));
  }

  references(target: string, paging: Paging): Page<Referrer> {
    const labelled = this.#current();
    const all = labelled.references(target, () => this.#findReferences(target));
    return pageOf(all.length, paging, (index) => {
      const { address, kind, section, target: matched, isPossible } = all[index];
      const holder = kind === "pointer" ? undefined : this.#disassembler().functionAt(address);
      return {
        address,
        kind,
        section,
        target: matched && bounded(matched),
        isPossible,
        function: holder && named(holder),
      };
    });
  }

  type(target: string, paging: Paging): Page<TypeLine> {
    const entries = this.#allTypes().filter(({ name, address }) => name === target || hex(address) === target);
    if (entries.length === 0) throw new MachScopeError("SYMBOL_NOT_FOUND", `no class or type ${quote(target)}.`);
    return pageIn(
      entries.flatMap((entry) => entry.lines()),
      paging,
    );
  }

  /** Fewer where the segment's bytes in the file end. */
  bytes(target: string, length: number): { address: bigint; bytes: Uint8Array } {
    const address = this.#addressOf(target);
    const segment = loadedSegmentAt(this.image, address);
    const left = segment ? segment.fileSize - Number(address - segment.vmAddress) : 0;
    return {
      address,
      bytes: left > 0 ? this.image.read(address, Math.min(length, MAX_BYTES_AT_ONCE, left)) : new Uint8Array(0),
    };
  }

  /** The branch that `path` names, `depth` levels deep. The smallest of many children become one. */
  sizes(by: SizeGrouping, path: readonly string[], depth: number): SizeNode {
    let node: SizeNode | undefined = this.#sizes(`${by} ${this.#current().revision}`, () =>
      measureSize(this.image, by),
    );
    for (const name of path) node = node?.children.find((child) => bounded(child.name) === name);
    if (!node) throw new MachScopeError("SECTION_NOT_FOUND", `the sizes have no branch ${quote(path.join(" / "))}.`);
    return pruned(node, depth);
  }

  labels(paging: Paging): Page<Label> {
    return pageIn(this.#current().labels, paging);
  }

  /** An empty name or comment removes the one that is there. */
  label({ target, variable, name, comment }: LabelChange): Label {
    const address = this.#addressOf(target);
    const place = variable === undefined ? { address } : variableIn(this.image, address, variable, name);
    if (variable === undefined) checkUnused(this.image, address, name);
    this.#store.write([{ ...place, name, comment }]);
    return (
      this.#current().labels.find((label) => label.address === place.address && label.variable === place.variable) ??
      place
    );
  }

  close(): void {
    this.#labelled.decompiler?.close();
    this.image.close();
  }

  /** Labels that cannot be read are left out, with a warning. */
  #current(): Labelled {
    const { revision } = this.#store;
    if (revision === this.#labelled.revision) return this.#labelled;
    this.#labelled.decompiler?.close();
    let labels: readonly Label[] = [];
    try {
      labels = this.#store.read();
    } catch (error) {
      if (!(error instanceof MachScopeError)) throw error;
      this.image.warningLog.add(error);
    }
    showLabels(this.image, labels);
    return (this.#labelled = new Labelled(labels, revision));
  }

  #withoutLabels<T>(make: () => T): T {
    const { labels } = this.#current();
    showLabels(this.image, []);
    try {
      return make();
    } finally {
      showLabels(this.image, labels);
    }
  }

  #plainDisassembler(): AnyDisassembler {
    return (this.#plain ??= this.#withoutLabels(() => this.#make({})));
  }

  #disassembler(): AnyDisassembler {
    const labelled = this.#current();
    return (labelled.disassembler ??= labelled.labels.length === 0 ? this.#plainDisassembler() : this.#make({}));
  }

  #canDisassemble(): boolean {
    return this.image.cpuFamily !== "other";
  }

  #addressOf(target: string): bigint {
    this.#current();
    return addressOf(this.image, target, () => this.#disassembler());
  }

  #functionOf(target: string): FunctionInfo {
    return this.#disassembler().findFunction(target);
  }

  #instructionsOf({ address, size }: FunctionInfo): { all: Instruction[]; drawn: string[] } {
    return this.#current().instructions(hex(address), () => {
      const all = [...this.#disassembler().instructions({ address, size: Math.min(size, MAX_LISTED_SIZE) })];
      return { all, drawn: gutters(all) };
    });
  }

  /** By name, an address also finds the uses of a string's NSString, a stub's import, and a method's selector. */
  #findReferences(target: string): Reference[] {
    const plain = this.#plainDisassembler();
    const labelled = this.#current().labels.find(({ name, variable }) => name === target && !variable)?.address;
    if (labelled === undefined && !/^0x[\da-f]+$/i.test(target)) return plain.referencesTo(target);
    const address = labelled ?? this.#addressOf(target);
    const { string, symbol } = lookupAddress(this.image, address);
    const holder = plain.functionAt(address);
    const isByName = holder?.address === address && (symbol?.kind === "stub" || /^[-+]\[/.test(holder.name));
    const name = isByName ? holder.name : string ? `"${string}"` : undefined;
    let byName: Reference[] = [];
    try {
      byName = name === undefined ? [] : plain.referencesTo(name);
    } catch (error) {
      if (!(error instanceof MachScopeError)) throw error;
    }
    const all = new Map([...byName, ...plain.referencesTo(address)].map((reference) => [reference.address, reference]));
    return [...all.values()].sort((a, b) => Number(a.address - b.address));
  }

  #allTypes(): readonly TypeEntry[] {
    return (this.#types ??= typesIn(this.image));
  }

  #listOf(kind: SearchKind): NameList {
    if (kind !== "label") return cached(this.#lists, kind, () => new NameList(kind, this.#entriesOf(kind)));
    const labelled = this.#current();
    return (labelled.list ??= new NameList(
      kind,
      labelled.labels.map(({ address, name, comment }) => ({
        address,
        name: name ?? comment ?? "",
        detail: name && comment,
      })),
    ));
  }

  #entriesOf(kind: Exclude<SearchKind, "label">): Entries {
    const { image } = this;
    const attempt = <T>(read: () => readonly T[]): readonly T[] => image.warningLog.attempt(read) ?? [];
    if (kind === "type") return this.#allTypes();
    if (kind === "string") {
      const strings = attempt(() => stringsIn(image));
      const plain = this.#canDisassemble() ? this.#plainDisassembler() : undefined;
      const made = plain instanceof Disassembler ? attempt(() => plain.madeStrings()) : [];
      return [
        ...strings.map(({ value, address }) => ({ name: value, address })),
        ...made.map(({ text, address }) => ({ name: text, address, detail: "in code" })),
      ];
    }
    if (kind === "import") {
      const stubs = new Map(attempt(() => image.stubs).map(({ name, address }) => [name, address]));
      const imports =
        image instanceof MachOBinary
          ? attempt(() => image.imports)
          : [...stubs.keys()].map((name) => ({ name, library: undefined }));
      return imports.map(({ name, library }) => ({ name: demangle(name), address: stubs.get(name), detail: library }));
    }
    const functions = this.#withoutLabels(() => new FunctionMap(image));
    const stubs = new Set(functions.importStubs);
    const own = new Uint32Array(functions.starts.length)
      .map((_, index) => index)
      .filter((index) => !stubs.has(functions.starts[index]));
    return {
      length: own.length,
      at: (index) => ({
        name: demangle(functions.name(own[index])),
        address: functions.addressOf(functions.starts[own[index]]),
      }),
    };
  }
}

function stringsIn(image: LookupImage): { value: string; address: bigint }[] {
  if (image instanceof MachOBinary) return [...new StringExtractor(image)];
  return [...(image as LookupImage & { strings(): Iterable<{ value: string; address: bigint }> }).strings()];
}

const named = ({ name, demangled = name, address, size }: FunctionInfo): NamedFunction => ({
  name: bounded(demangled),
  address,
  size,
});

function pruned({ name, size, address, children }: SizeNode, depth: number): SizeNode {
  const kept = depth > 0 ? children.slice(0, MOST_SIZE_CHILDREN).map((child) => pruned(child, depth - 1)) : [];
  const rest = size - kept.reduce((sum, child) => sum + child.size, 0);
  const more =
    depth > 0 && children.length > kept.length
      ? [{ name: `(${children.length - kept.length} more)`, size: rest, children: [] }]
      : [];
  return { name: bounded(name), size, address, children: [...kept, ...more] };
}
