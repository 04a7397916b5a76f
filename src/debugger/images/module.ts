import { labelsOf } from "../../binary/image/labels.js";
import { cached } from "../../support/cached.js";
import { MachScopeError } from "../../support/errors.js";
import { demangledName } from "../../demangle/demangle.js";
import type { Decompiler } from "../../decompile/decompiler.js";
import { Disassembler } from "../../disasm/disassembler.js";
import type { SourcePosition } from "../../dwarf/source-lookup.js";
import { goTable } from "../../go/table.js";
import type { CodeLocation, SourceLine } from "../stop.js";
import type { Binary } from "./from-memory.js";
import { fits, type FunctionQuery, keywordOf } from "./function-names.js";
import { ModuleSource, type Site } from "./module-source.js";

interface NamedPlace {
  readonly name: string;
  readonly demangled?: string;
  readonly address: bigint;
}

/** `isEntry` is for a function's own first instruction, which may have a prologue after it. */
export type FunctionSite = Site & { readonly isEntry: boolean };

const sourceLineOf = ({ file, line }: SourcePosition): SourceLine | undefined =>
  file && line ? { file, line } : undefined;

/** One image's symbols at the addresses that they have in the process. */
export class Module {
  readonly path: string | undefined;
  readonly binary: Binary;
  readonly slide: bigint;
  readonly source: ModuleSource;
  #decompiler: Decompiler | undefined;
  #disassembler: Disassembler | undefined;
  /** A pending breakpoint asks again at each load, and a miss costs demangling every name. */
  readonly #missingFunctions = new Set<string>();
  readonly #lineAddresses = new Map<string, Site[]>();
  readonly #functionSites = new WeakMap<FunctionQuery, FunctionSite[]>();

  constructor(path: string | undefined, binary: Binary, slide: bigint, isFile: boolean) {
    this.source = new ModuleSource(binary, slide, isFile);
    this.path = path;
    this.binary = binary;
    this.slide = slide;
  }

  /** Its addresses are the file's own, without the slide. */
  async decompiler(): Promise<Decompiler> {
    const loaded = await import("../../decompile/decompiler.js");
    return (this.#decompiler ??= new loaded.Decompiler(this.binary, { debugInfo: this.source.info ?? null }));
  }

  get disassembler(): Disassembler {
    return (this.#disassembler ??= new Disassembler(this.binary, { slide: this.slide }));
  }

  /** `inside` is where to look: a return address may lie just past the function that made the call. */
  locate(address: bigint, inside: bigint = address): CodeLocation {
    const symbol = this.#goFunctionAt(inside) ?? this.#symbolAt(inside);
    if (!symbol) return { address, image: this.path, ...this.#sourceAt(inside) };
    const { name, demangled } = symbol;
    return {
      address,
      image: this.path,
      name,
      demangled,
      offset: Number(address - symbol.address),
      ...this.#sourceAt(inside),
    };
  }

  /** Where to stop for a line: once in each function or inlined copy that has it. */
  sitesOfLine({ file, line }: SourceLine): Site[] {
    const { info } = this.source;
    return cached(this.#lineAddresses, `${file}:${line}`, () =>
      (info?.addressesOfLine(file, line) ?? [])
        .filter(({ address }) => !this.isData(address + this.slide))
        .map((place) => {
          const address = this.source.afterPrologue(place.address + this.slide);
          const depth = info
            ?.framesAt(address - this.slide)
            .findIndex((frame) => frame.line === place.line && frame.file === place.file);
          return { address, hiddenCalls: Math.max(0, depth ?? 0) };
        }),
    );
  }

  /** Each function that fits, each copy that the compiler made of it, and each place where it was inlined. */
  sitesOfFunctions(query: FunctionQuery): FunctionSite[] {
    const sites = this.#functionSites.get(query) ?? this.#findFunctions(query);
    this.#functionSites.set(query, sites);
    return sites;
  }

  /** For the first instruction of a Go function, the first after its check of the stack. */
  goBodyAt(address: bigint): bigint | undefined {
    const found = this.#goFunctionAt(address);
    const table = found?.address === address ? goTable(this.binary) : undefined;
    const index =
      found &&
      table
        ?.indexesOf(found.name)
        .find((each) => this.#goFunctionAt(table.bodyAddress(each) + this.slide)?.address === address);
    return index === undefined ? undefined : table && table.bodyAddress(index) + this.slide;
  }

  /** The import that the stub at `address` leads to. */
  stubAt(address: bigint): string | undefined {
    const unslid = address - this.slide;
    return this.binary.warningLog
      .attempt(() => this.binary.stubs)
      ?.find((stub) => unslid >= stub.address && unslid - stub.address < stub.size)?.name;
  }

  /** A symbol that this image defines, with or without the underscore that Mach-O adds. */
  symbolAddress(name: string): bigint | undefined {
    const { binary } = this;
    const labelled = labelsOf(binary).offsetsByName.get(name);
    if (labelled !== undefined) return binary.baseAddress + BigInt(labelled) + this.slide;
    for (const file of this.#symbolFiles()) {
      for (const spelling of binary.format === "mach-o" ? [name, `_${name}`] : [name]) {
        const symbol = binary.warningLog.attempt(() => file.symbol(spelling));
        if (symbol?.isDefined && binary.segmentAt(symbol.address)) return symbol.address + this.slide;
      }
    }
    return undefined;
  }

  /** By any name that the disassembler takes. The stub of an import is not the function, and does not count. */
  functionAddress(name: string): bigint | undefined {
    if (this.#missingFunctions.has(name)) return undefined;
    try {
      return this.disassembler.findFunction(name).address;
    } catch (error) {
      if (!(error instanceof MachScopeError && error.code === "SYMBOL_NOT_FOUND")) throw error;
      this.#missingFunctions.add(name);
      return undefined;
    }
  }

  *symbolNames(): Generator<string> {
    yield* labelsOf(this.binary).offsetsByName.keys();
    const index = this.binary.warningLog.attempt(() => this.binary.symbolIndex);
    for (let entry = 0; index && entry < index.offsets.length; entry++) yield index.name(entry);
    const table = goTable(this.binary);
    for (let entry = 0; table && entry < table.starts.length; entry++) yield table.name(entry);
  }

  /** How many bytes of the code section that holds `address` lie from there on. 0 outside any. */
  codeAfter(address: bigint): number {
    const section = this.binary.sectionAt(address - this.slide);
    return section?.isCode && section.hasFileData ? section.size - Number(address - this.slide - section.address) : 0;
  }

  isData(address: bigint): boolean {
    const unslid = address - this.slide;
    return !(this.binary.sectionAt(unslid)?.isCode ?? this.binary.segmentAt(unslid)?.protection.endsWith("x"));
  }

  /** Whether an ELF indirect function, as glibc's strlen is, starts here. */
  isResolver(address: bigint): boolean {
    const { binary } = this;
    const symbol = binary.format === "elf" ? binary.symbolAt(address - this.slide) : undefined;
    return symbol?.type === "ifunc" && symbol.address === address - this.slide;
  }

  #findFunctions(query: FunctionQuery): FunctionSite[] {
    // Go's functions are entered again when their stack has grown, so each stop is past its check of the stack.
    const table = goTable(this.binary);
    const inGo = "name" in query ? table?.indexesOf(query.name) : undefined;
    if (table && inGo?.length)
      return inGo.map((index) => ({ address: table.bodyAddress(index) + this.slide, hiddenCalls: 0, isEntry: false }));

    const sites = new Map<bigint, FunctionSite>();
    for (const address of this.#entriesOf(query).filter((entry) => !this.isData(entry)))
      sites.set(address, {
        address,
        hiddenCalls: (this.source.scopeAt(address)?.scopes.length ?? 1) - 1,
        isEntry: true,
      });
    for (const { address, hiddenCalls, isInlined } of this.source.isUsers ? this.source.copiesOf(query) : []) {
      // A piece that was split off a function is described as all of it, and its calls have been counted already.
      const isPiece =
        /\.part\.\d/.test(this.disassembler.functionAt(address)?.name ?? "") &&
        hiddenCalls >= (this.source.scopeAt(address)?.scopes.length ?? 0) - 2;
      if (!sites.has(address) && !isPiece) sites.set(address, { address, hiddenCalls, isEntry: !isInlined });
    }
    return [...sites.values()];
  }

  /** By symbols, and by Objective-C's own tables. The symbol of exactly that name comes first. */
  #entriesOf(query: FunctionQuery): bigint[] {
    const { binary } = this;
    const isWanted = (name: string): boolean =>
      fits(query, binary.format === "mach-o" ? name.replace(/^_(?!_Z|\$|_?T)/, "") : name);
    if (!("name" in query)) {
      const functions = binary.warningLog.attempt(() => this.disassembler.listFunctions()) ?? [];
      return functions
        .filter(
          ({ name, address, hasSymbol }) =>
            (hasSymbol || name.includes("[")) && isWanted(name) && !this.stubAt(address),
        )
        .map(({ address }) => address);
    }
    const entries = [this.symbolAddress(query.name) ?? []].flat();
    const keyword = keywordOf(query);
    for (const file of this.#symbolFiles()) {
      const index = binary.warningLog.attempt(() => file.symbolIndex);
      for (let entry = 0; index && entry < index.offsets.length; entry++) {
        const name = index.name(entry);
        // A mangled name spells an operator in two letters.
        if ((keyword === "operator" || name.includes(keyword)) && isWanted(name))
          entries.push(file.baseAddress + BigInt(index.offsets[entry]) + this.slide);
      }
    }
    return entries;
  }

  #sourceAt(address: bigint): Pick<CodeLocation, "source" | "inlined"> {
    const frames = this.isData(address) ? [] : (this.source.info?.framesAt(address - this.slide) ?? []);
    if (frames.length === 0) return {};
    const inlined = frames.slice(0, -1).map(({ name }, index) => ({
      name,
      demangled: name && demangledName(name),
      source: sourceLineOf(frames[index + 1]),
    }));
    return { source: sourceLineOf(frames[0]), ...(inlined.length > 0 && { inlined }) };
  }

  /** Go's table has the name that a panic would print, where a symbol may have "_" before it and ".abi0" after. */
  #goFunctionAt(address: bigint): NamedPlace | undefined {
    const found = goTable(this.binary)?.functionAt(address - this.slide);
    return found && { name: found.name, address: found.address + this.slide };
  }

  /** The user's own debug file or dSYM has the symbols that were stripped from the image. */
  *#symbolFiles(): Generator<Binary> {
    yield this.binary;
    const apart = this.source.isUsers ? this.source.fileApart : undefined;
    if (apart) yield apart;
  }

  #symbolAt(address: bigint): NamedPlace | undefined {
    const holder = this.disassembler.functionAt(address);
    const label = holder
      ? undefined
      : labelsOf(this.binary).names.get(Number(address - this.slide - this.binary.baseAddress));
    if (label !== undefined) return { name: label, address };
    if (holder?.hasSymbol || (holder && !holder.name.startsWith("sub_"))) return holder;
    const find = (file: Binary | undefined): ReturnType<Binary["symbolAt"]> =>
      this.binary.warningLog.attempt(() => file?.symbolAt(address - this.slide));
    const symbol = (holder ? undefined : find(this.binary)) ?? find(this.source.fileApart);
    if (!symbol || (holder && symbol.address + this.slide < holder.address)) return holder;
    return { name: symbol.name, demangled: demangledName(symbol.name), address: symbol.address + this.slide };
  }
}
