import { floorIndex } from "../binary/image/address-index.js";
import { type Address, toAddress } from "../support/address.js";
import { oneOf } from "../support/choices.js";
import { MachScopeError } from "../support/errors.js";
import type { CpuFamily, Image, ImageSection } from "../binary/image/image.js";
import { type ChunkSink, TextBuffer } from "../support/text-buffer.js";
import { asBuffer, hex } from "../support/text.js";
import { demangledName } from "../demangle/demangle.js";
import { MachOBinary } from "../macho/binary.js";
import { CodeReader } from "./notes/code-reader.js";
import { sharedEngine } from "./engine/engine.js";
import { Surroundings } from "./analysis/flow/surroundings.js";
import { bracketsOf, FastListing } from "./listing/fast-listing.js";
import { type BasicBlock, basicBlocks } from "./analysis/blocks.js";
import { writeFormatted } from "./listing/formatted-listing.js";
import { dataItems } from "./listing/data-items.js";
import { findFunction } from "./analysis/find-function.js";
import { type FunctionInfo, FunctionMap } from "./analysis/functions.js";
import type { Instruction } from "./instruction.js";
import { formatLine, type LineStyle, type ListingColors, NO_COLORS } from "./listing/line-format.js";
import { Annotator } from "./notes/annotator.js";
import { type AddressRange, checkNotEncrypted, sectionWithData } from "./analysis/ranges.js";
import { calleesOf, callersIn, type CallNode, growTree, type Neighbour } from "./references/call-tree.js";
import { CodeLinks } from "./references/code-links.js";
import { type Reference, ReferenceFinder } from "./references/references.js";
import { type CodeWindow, type Shortcut, type Span, spansOf } from "./analysis/spans.js";
import type { X86Syntax } from "./x86/iced.js";

export interface DisassemblerOptions {
  /** Name what instructions reach. Default: true. */
  readonly resolveSymbols?: boolean;
  /** Demangle names: those of Swift, and of C++ and Rust too. Default: true. */
  readonly demangleSwift?: boolean;
  /** Default: true. */
  readonly annotatePAC?: boolean;
  /** Default: false. */
  readonly showBytes?: boolean;
  /** Draw each branch within a function as an arrow, in `writeListing`. Default: false. */
  readonly showArrows?: boolean;
  /** Default: true. */
  readonly showAddresses?: boolean;
  /** Where the image is loaded, less where it was linked. Every address that goes in or comes out includes it. */
  readonly slide?: bigint;
  /** For x86. Default: "att", as otool and llvm-objdump print. */
  readonly syntax?: X86Syntax;
  /** Usually a `DebugInfo`. Gives instructions their `source`, and puts each new line above them in a listing. */
  readonly sourceLines?: { lineAt(address: bigint): Partial<Instruction["source"]> };
  readonly colors?: ListingColors;
}

const FAMILIES: readonly CpuFamily[] = ["arm64", "x86_64", "i386"];

function unsupported(image: Image): MachScopeError {
  const slices = image instanceof MachOBinary ? image.architectures : [];
  const readable = slices.filter((arch) => arch !== image.arch && /^(arm64|x86_64|i\d86)/.test(arch));
  const advice = readable.length > 0 ? `Choose ${oneOf(readable)} with --arch.` : "ARM and x86 code can.";
  if (image.cpuFamily === "arm")
    return new MachScopeError(
      "UNSUPPORTED_ARCHITECTURE",
      `${image.arch} code cannot be disassembled by this class. Use openDisassembler.`,
      { value: image.arch },
    );
  return new MachScopeError("UNSUPPORTED_ARCHITECTURE", `${image.arch} code cannot be disassembled. ${advice}`, {
    value: image.arch,
  });
}

/** By offset, what labels add to a line. A function's name is shown above it instead. */
function remarksIn(functions: FunctionMap): Map<number, string> {
  const { names, comments } = functions.labels;
  const remarks = new Map(comments);
  for (const [offset, name] of names)
    if (functions.starts[functions.indexAt(offset)] !== offset)
      remarks.set(offset, `${name}: ${comments.get(offset) ?? ""}`.trim());
  return remarks;
}

/** Disassembles ARM64, x86-64 and i386 code, from a Mach-O or an ELF file. */
export class Disassembler {
  readonly #annotator: Annotator;
  readonly #style: LineStyle;
  /** The image's base address, slid. */
  readonly #base: bigint;
  readonly #functions: FunctionMap;
  readonly #reader: CodeReader;
  readonly #slide: bigint;
  readonly #showsArrows: boolean;
  readonly #sourceLines: DisassemblerOptions["sourceLines"];
  readonly #remarks: ReadonlyMap<number, string>;
  #links: CodeLinks | undefined;
  #references: ReferenceFinder | undefined;

  constructor(image: Image, options: DisassemblerOptions = {}) {
    if (!FAMILIES.includes(image.cpuFamily)) throw unsupported(image);
    const { resolveSymbols = true, demangleSwift = true, annotatePAC = true, slide = 0n } = options;
    const { showBytes = false, showAddresses = true, colors = NO_COLORS, syntax = "att" } = options;
    // A large allocation sets off a garbage collection. Next to the file's mapping, the engine's costs no second one.
    sharedEngine();
    const surroundings = new Surroundings(new FunctionMap(image), { slide, showsNames: resolveSymbols, syntax });
    this.#annotator = new Annotator(surroundings, { demangles: demangleSwift, annotatesPAC: annotatePAC });
    this.#style = { showBytes, showAddresses, colors };
    this.#base = surroundings.slidBase;
    this.#functions = surroundings.functions;
    this.#reader = new CodeReader(surroundings, this.#annotator);
    this.#slide = slide;
    this.#remarks = remarksIn(this.#functions);
    this.#showsArrows = options.showArrows ?? false;
    this.#sourceLines = options.sourceLines;
  }

  /** In order of address, import stubs included. */
  listFunctions(): FunctionInfo[] {
    const indexes = Array.from(this.#functions.starts, (_, index) => index).filter(
      (index) => !this.#reader.isTable(index),
    );
    return indexes.map((index) => this.#shown(this.#functions.info(index)));
  }

  /**
   * By symbol, with or without its underscore; by demangled name, whole or without its parameters; as "-[Class method:]";
   * as "sub_ADDR"; or as "0xADDRESS", anywhere within it. Throws SYMBOL_NOT_FOUND with near names, or AMBIGUOUS_SYMBOL with the candidates.
   */
  findFunction(name: string): FunctionInfo {
    return this.#shown(this.#find(name));
  }

  functionAt(address: Address): FunctionInfo | undefined {
    const index = this.#functions.indexAt(Number(toAddress(address) - this.#base));
    return index < 0 ? undefined : this.#shown(this.#functions.info(index));
  }

  disassembleFunction(name: string): Instruction[] {
    return [...this.instructions(this.findFunction(name))];
  }

  /** From `start` up to, and not including, `end`. */
  disassembleRange(start: Address, end: Address): Instruction[] {
    const address = toAddress(start);
    return [...this.instructions({ address, size: Number(toAddress(end) - address) })];
  }

  /** By default __text. For a large section, `instructions(section)` holds only one at a time. */
  disassembleSection(section?: string | ImageSection): Instruction[] {
    const { address, size } = typeof section === "object" ? section : sectionWithData(this.#functions.image, section);
    return [...this.instructions({ address: address + this.#slide, size })];
  }

  /** Decodes a range as it is iterated. `bytes`, such as a process's memory, stand in for the file's. */
  *instructions(range: AddressRange, bytes?: Uint8Array): Generator<Instruction> {
    yield* this.#labelled(this.#window(range, bytes), range);
  }

  *#labelled(window: CodeWindow, range: AddressRange): Generator<Instruction> {
    for (const span of this.#spans(window, range)) {
      let label = span.startsFunction ? this.#functions.name(span.functionIndex) : undefined;
      for (const item of this.#items(window, span)) {
        yield label === undefined ? item : { ...item, label, demangledLabel: this.#demangled(label) };
        label = undefined;
      }
    }
  }

  /** One line of the listing, without its label or newline. */
  format(instruction: Instruction): string {
    return formatLine(instruction, this.#style);
  }

  /** Writes the listing of a range, labels included. It is many times faster than `format` on each instruction. */
  writeListing(range: AddressRange, sink: ChunkSink): void {
    const window = this.#window(range);
    const brackets = this.#sourceLines || this.#showsArrows ? undefined : bracketsOf(this.#style.colors);
    if (!brackets)
      return writeFormatted(this.#labelled(window, range), new TextBuffer(sink), this.#style, this.#showsArrows);
    const fast = new FastListing(this.#reader, this.#style, brackets, sink);
    fast.prepare(window.start, window.start + window.bytes.length);
    let isFirstLine = true;
    // The engine knows no comments, so it stops before the function that has the next.
    const { starts } = this.#functions;
    const remarked = [...this.#remarks.keys(), Infinity].sort((a, b) => a - b);
    const nextRemark = (offset: number): number => remarked[floorIndex(remarked, offset - 1) + 1];
    const shortcut: Shortcut = (first, limit) =>
      fast.writeFunctions(window, first, Math.min(limit, nextRemark(starts[first])));
    for (const span of this.#spans(window, range, shortcut)) {
      if (span.startsFunction) fast.writeLabel(span.functionIndex, isFirstLine);
      if (span.dataKind === undefined && nextRemark(span.start) >= span.end) fast.writeCode(window, span);
      else for (const item of this.#items(window, span)) fast.out.write(`${this.format(item)}\n`);
      isFirstLine = false;
    }
    fast.out.flush();
  }

  /** The control-flow graph of a function. The first block is its entry. */
  basicBlocks(target: string | AddressRange): BasicBlock[] {
    return basicBlocks([...this.instructions(typeof target === "string" ? this.findFunction(target) : target)]);
  }

  /**
   * What calls or refers to an address, or by name to a symbol, import, function, class, ivar, string or selector. A name
   * may be a pattern with "*". For "-[Class method:]", the sends of its selector are among them. In order of address.
   */
  referencesTo(target: string | Address): Reference[] {
    return this.#finder.find(this.#unslid(target)).map((reference) => {
      const { address, kind, section, ...way } = this.#slid(reference);
      const holder = kind === "pointer" ? undefined : this.functionAt(address);
      return {
        address,
        kind,
        section,
        function: holder,
        ...way,
        ...(way.target && { target: this.#demangled(way.target) ?? way.target }),
      };
    });
  }

  /** The functions that refer to what `referencesTo` takes, those that refer to them, and so on for `depth` levels. */
  callersOf(target: string | Address, depth = 1): CallNode {
    const finder = this.#finder;
    const wanted = this.#unslid(target);
    const found = finder.find(wanted);
    const root = finder.functionOf(wanted);
    const name = typeof target === "string" ? target : hex(toAddress(target));
    const callers = (callee: FunctionInfo): Neighbour[] => callersIn(this.#functions, finder.callersOf(callee), callee);
    return growTree(root ?? name, callersIn(this.#functions, found, root), depth, callers, this.#node);
  }

  /** What a function calls, what those call, and so on for `depth` levels. It takes what `findFunction` does. */
  calleesOf(target: string | Address, depth = 1): CallNode {
    const root = this.#find(typeof target === "string" ? target : hex(toAddress(target)));
    const callees = (caller: FunctionInfo): Neighbour[] =>
      calleesOf(this.#reader.surroundings, this.#codeLinks, caller);
    return growTree(root, callees(root), depth, callees, this.#node);
  }

  /** @internal The strings that no section lists, each with the address of an instruction that makes it. */
  madeStrings(): { text: string; address: bigint }[] {
    if (!this.#functions.hasCountedStrings && !this.#functions.regions.has(/swift5_/)) return [];
    return Array.from(this.#finder.madeStrings(), ([text, from]) => ({ text, address: this.#base + BigInt(from) }));
  }

  /** The first use reads all the code. */
  get #codeLinks(): CodeLinks {
    return (this.#links ??= new CodeLinks(this.#functions, (section, visit) => {
      const range = { address: section.address + this.#slide, size: section.size };
      const window = this.#window(range);
      for (const span of this.#spans(window, range))
        if (span.dataKind === undefined) this.#reader.visitReaches(window, span, visit);
    }));
  }

  get #finder(): ReferenceFinder {
    return (this.#references ??= new ReferenceFinder(
      this.#reader.surroundings,
      this.#annotator.dataNames,
      this.#codeLinks,
    ));
  }

  readonly #node = ({ end, references }: Neighbour): CallNode => {
    const name = typeof end === "string" ? end : end.name;
    const address = typeof end === "string" ? undefined : end.address + this.#slide;
    return { name, demangled: this.#demangled(name), address, references: references.map((one) => this.#slid(one)) };
  };

  #slid<T extends Pick<Reference, "address" | "through">>(reference: T): T {
    const { address, through } = reference;
    return {
      ...reference,
      address: address + this.#slide,
      ...(through !== undefined && { through: through + this.#slide }),
    };
  }

  #unslid(target: string | Address): string | bigint {
    return typeof target === "string" ? target : toAddress(target) - this.#slide;
  }

  #find(name: string): FunctionInfo {
    return findFunction(
      this.#functions,
      /^0x[0-9a-f]+$/i.test(name) ? hex(BigInt.asUintN(64, BigInt(name) - this.#slide)) : name,
    );
  }

  #demangled(name: string): string | undefined {
    return this.#annotator.options.demangles ? demangledName(name) : undefined;
  }

  #shown({ name, address, size, hasSymbol }: FunctionInfo): FunctionInfo {
    return { name, demangled: this.#demangled(name), address: address + this.#slide, size, hasSymbol };
  }

  /** What a register holds depends on code outside the range, so the window takes in whole functions. */
  #window({ address, size }: AddressRange, replacement?: Uint8Array): CodeWindow {
    if (size < 0) throw new MachScopeError("INVALID_ARGUMENT", `the range at ${hex(address)} ends before it starts.`);
    const functions = this.#functions;
    const from = Number(address - this.#base);
    const [first, last] = [functions.indexAt(from), functions.indexAt(from + size - 1)];
    const start = first < 0 ? from : functions.starts[first];
    const end = Math.max(from + size, last < 0 ? 0 : functions.end(last));
    let bytes: Buffer =
      size === 0 ? Buffer.alloc(0) : asBuffer(functions.image.read(functions.addressOf(start), end - start));
    if (!replacement) checkNotEncrypted(functions.image, { address: address - this.#slide, size });
    else if (size > 0) (bytes = Buffer.from(bytes)).set(replacement.subarray(0, size), from - start);
    return { start, bytes, isLive: replacement !== undefined };
  }

  *#spans(window: CodeWindow, { address, size }: AddressRange, shortcut?: Shortcut): Generator<Span> {
    const start = Number(address - this.#base);
    // A process's memory is already decrypted.
    const data = window.isLive
      ? this.#reader.markedData.filter(({ kind }) => kind !== "encrypted")
      : this.#reader.markedData;
    for (const span of spansOf(this.#functions, data, start, start + size, shortcut)) {
      const parts = span.dataKind === undefined ? this.#reader.divide(window, span) : [span];
      for (let index = 0; index < parts.length; index++) yield parts[index];
    }
  }

  #items(window: CodeWindow, span: Span): Iterable<Instruction> {
    const isCode = span.dataKind === undefined;
    const plain = isCode ? this.#reader.instructions(window, span) : dataItems(window, span, this.#base);
    const items = this.#remarks.size > 0 ? this.#withRemarks(plain) : plain;
    return isCode && this.#sourceLines ? this.#withSource(items) : items;
  }

  *#withRemarks(items: Iterable<Instruction>): Generator<Instruction> {
    for (const item of items) {
      const comment = this.#remarks.get(Number(item.address - this.#base));
      yield comment === undefined ? item : { ...item, comment };
    }
  }

  *#withSource(items: Iterable<Instruction>): Generator<Instruction> {
    for (const item of items) {
      const row = this.#sourceLines?.lineAt(item.address - this.#slide);
      // Line 0 is code that the compiler made up.
      yield row?.file && row.line ? { ...item, source: { file: row.file, line: row.line } } : item;
    }
  }
}

/** A Disassembler that takes only ARM64 code. */
export class ARM64Disassembler extends Disassembler {
  constructor(image: Image, options: DisassemblerOptions = {}) {
    if (image.cpuFamily !== "arm64" && FAMILIES.includes(image.cpuFamily)) {
      throw new MachScopeError("UNSUPPORTED_ARCHITECTURE", `${image.arch} code is not ARM64. Use Disassembler.`, {
        value: image.arch,
      });
    }
    super(image, options);
  }
}
