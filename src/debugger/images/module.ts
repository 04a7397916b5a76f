import { cached } from "../../support/cached.js";
import { MachScopeError } from "../../support/errors.js";
import { demangledName } from "../../demangle/demangle.js";
import { Disassembler } from "../../disasm/disassembler.js";
import type { SourcePosition } from "../../dwarf/source-lookup.js";
import { goTable } from "../../go/table.js";
import { DebugInfo } from "../../debug-info/debug-info.js";
import type { CodeLocation, SourceLine } from "../stop.js";
import type { Binary } from "./from-memory.js";

interface NamedPlace {
  readonly name: string;
  readonly demangled?: string;
  readonly address: bigint;
}

const sourceLineOf = ({ file, line }: SourcePosition): SourceLine | undefined =>
  file && line ? { file, line } : undefined;

/** One image's symbols at the addresses that they have in the process. */
export class Module {
  readonly path: string | undefined;
  readonly binary: Binary;
  readonly slide: bigint;
  #disassembler: Disassembler | undefined;
  /** A pending breakpoint asks again at each load, and a miss costs demangling every name. */
  readonly #missingFunctions = new Set<string>();
  readonly #lineAddresses = new Map<string, bigint[]>();
  /** Null when there is none. DWARF is never loaded, so an image that was read from memory has none. */
  #debugInfo: DebugInfo | null | undefined;

  constructor(path: string | undefined, binary: Binary, slide: bigint, isFile: boolean) {
    this.#debugInfo = isFile ? undefined : null;
    this.path = path;
    this.binary = binary;
    this.slide = slide;
  }

  get disassembler(): Disassembler {
    return (this.#disassembler ??= new Disassembler(this.binary, { slide: this.slide }));
  }

  /** `inside` is where to look: a return address may lie just past the function that made the call. */
  locate(address: bigint, inside: bigint = address): CodeLocation {
    const symbol = this.#goFunctionAt(inside) ?? this.disassembler.functionAt(inside) ?? this.#dataAt(inside);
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
  addressesOfLine({ file, line }: SourceLine): bigint[] {
    return cached(this.#lineAddresses, `${file}:${line}`, () =>
      (this.#lines?.addressesOfLine(file, line) ?? [])
        .map(({ address }) => address + this.slide)
        .filter((address) => !this.isData(address)),
    );
  }

  /** Where to stop for a Go function: past its check of the stack, and in each instance of a generic one. */
  goFunctionStops(name: string): bigint[] {
    const table = goTable(this.binary);
    return table?.indexesOf(name).map((index) => table.bodyAddress(index) + this.slide) ?? [];
  }

  /** A symbol that this image defines, with or without the underscore that Mach-O adds. */
  symbolAddress(name: string): bigint | undefined {
    const { binary } = this;
    for (const spelling of binary.format === "mach-o" ? [name, `_${name}`] : [name]) {
      const symbol = binary.warningLog.attempt(() => binary.symbol(spelling));
      if (symbol?.isDefined && binary.segmentAt(symbol.address)) return symbol.address + this.slide;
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

  get #lines(): DebugInfo | undefined {
    if (this.#debugInfo === undefined)
      this.#debugInfo = this.binary.warningLog.attempt(() => DebugInfo.find(this.binary)) ?? null;
    return this.#debugInfo ?? undefined;
  }

  #sourceAt(address: bigint): Pick<CodeLocation, "source" | "inlined"> {
    const frames = this.isData(address) ? [] : (this.#lines?.framesAt(address - this.slide) ?? []);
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

  #dataAt(address: bigint): NamedPlace | undefined {
    const symbol = this.binary.warningLog.attempt(() => this.binary.symbolAt(address - this.slide));
    return symbol && { name: symbol.name, demangled: demangledName(symbol.name), address: symbol.address + this.slide };
  }
}
