import { type Address, toAddress } from "../../support/address.js";
import { MachScopeError } from "../../support/errors.js";
import { type ChunkSink, TextBuffer } from "../../support/text-buffer.js";
import { asBuffer, hex } from "../../support/text.js";
import { floorIndex } from "../../binary/image/address-index.js";
import type { Image } from "../../binary/image/image.js";
import { demangledName } from "../../demangle/demangle.js";
import { type BasicBlock, basicBlocks } from "../../disasm/analysis/blocks.js";
import { findFunction } from "../../disasm/analysis/find-function.js";
import type { ReachVisitor } from "../../disasm/analysis/flow/flow.js";
import { Surroundings } from "../../disasm/analysis/flow/surroundings.js";
import { type FunctionInfo, FunctionMap } from "../../disasm/analysis/functions.js";
import { type AddressRange, checkNotEncrypted } from "../../disasm/analysis/ranges.js";
import { markedData } from "../../disasm/analysis/spans.js";
import { Role } from "../../disasm/engine/facts.js";
import { Reach } from "../../disasm/engine/reach.js";
import type { Instruction } from "../../disasm/instruction.js";
import { writeFormatted } from "../../disasm/listing/formatted-listing.js";
import { formatLine, type LineStyle } from "../../disasm/listing/line-format.js";
import { Annotator } from "../../disasm/notes/annotator.js";
import { calleesOf, callersIn, type CallNode, growTree, type Neighbour } from "../../disasm/references/call-tree.js";
import { CodeLinks } from "../../disasm/references/code-links.js";
import { type Reference, ReferenceFinder } from "../../disasm/references/references.js";
import { type AnyDisassembler, lineStyleOf, type ListingOptions } from "../any-disassembler.js";
import { loadDecoder, type RawDecoder } from "./capstone.js";
import type { Decoded } from "./instruction.js";
import { Modes } from "./modes.js";
import { Sweep, type Terrain } from "./sweep.js";
import { reachesOf } from "./values.js";

/** A longer function is decoded in pieces, so that memory stays flat. */
const MAX_PIECE_SIZE = 1 << 17;
/** A piece gives up its last instructions to the next, since its end may cut one. */
const PIECE_OVERLAP = 64;

/** An instruction, and the offset from the image's base address that it reaches. */
interface Line {
  readonly item: Decoded;
  readonly reach: Reach;
  readonly target: number;
}

/** Disassembles 32-bit ARM and Thumb code. */
class ARM32Disassembler implements AnyDisassembler {
  readonly #functions: FunctionMap;
  readonly #surroundings: Surroundings;
  readonly #annotator: Annotator;
  readonly #terrain: Terrain;
  readonly #options: ListingOptions;
  readonly #style: LineStyle;
  #finder: ReferenceFinder | undefined;

  constructor(image: Image, decode: RawDecoder, modes: Modes, options: ListingOptions) {
    const functions = (this.#functions = new FunctionMap(image));
    const data = markedData(functions);
    const dataStarts = Float64Array.from(data, ({ start }) => start);
    this.#surroundings = new Surroundings(functions, { slide: 0n, showsNames: true, syntax: "att" });
    this.#annotator = new Annotator(this.#surroundings, {
      demangles: options.demangleSwift ?? true,
      annotatesPAC: false,
    });
    this.#terrain = {
      base: Number(image.baseAddress),
      decode,
      modes,
      data,
      dataStarts,
      littleEndian: image.littleEndian,
    };
    this.#options = options;
    this.#style = lineStyleOf(options);
  }

  listFunctions(): FunctionInfo[] {
    return Array.from(this.#functions.starts, (_, index) => this.#shown(this.#functions.info(index)));
  }

  findFunction(name: string): FunctionInfo {
    return this.#shown(findFunction(this.#functions, name));
  }

  functionAt(address: Address): FunctionInfo | undefined {
    const index = this.#functions.indexAt(this.#functions.offsetOf(toAddress(address)));
    return index < 0 ? undefined : this.#shown(this.#functions.info(index));
  }

  *instructions(range: AddressRange): Generator<Instruction> {
    const functions = this.#functions;
    for (const line of this.#lines(range)) {
      const { instruction } = line.item;
      const offset = functions.offsetOf(instruction.address);
      const index = functions.indexAt(offset);
      const label = functions.starts[index] === offset ? functions.name(index) : undefined;
      const row = instruction.category === "data" ? undefined : this.#options.sourceLines?.lineAt(instruction.address);
      yield {
        ...instruction,
        ...(line.reach >= Reach.Address &&
          line.reach !== Reach.Relocation && { reference: functions.addressOf(line.target) }),
        ...(label !== undefined && { label, demangledLabel: this.#demangled(label) }),
        ...(row?.file && row.line && { source: { file: row.file, line: row.line } }),
        annotation: instruction.annotation ?? this.#note(line, offset, index),
      };
    }
  }

  format(instruction: Instruction): string {
    return formatLine(instruction, this.#style);
  }

  writeListing(range: AddressRange, sink: ChunkSink): void {
    writeFormatted(this.instructions(range), new TextBuffer(sink), this.#style, this.#options.showArrows ?? false);
  }

  basicBlocks(target: string | AddressRange): BasicBlock[] {
    const listing = [...this.instructions(typeof target === "string" ? this.findFunction(target) : target)];
    const plainNames: Readonly<Record<string, string | undefined>> = { "b.w": "b", trap: "udf" };
    return basicBlocks(listing.map((item) => ({ ...item, mnemonic: plainNames[item.mnemonic] ?? item.mnemonic })));
  }

  referencesTo(target: string | Address): Reference[] {
    const stubs = new Set(this.#functions.importStubs);
    const isInStub = ({ address }: Reference): boolean =>
      stubs.has(this.#functions.starts[this.#functions.indexAt(this.#functions.offsetOf(address))]);
    return this.#references
      .find(typeof target === "string" ? target : toAddress(target))
      .filter((reference) => !isInStub(reference))
      .map((reference) => ({
        ...reference,
        function: reference.kind === "pointer" ? undefined : this.functionAt(reference.address),
        ...(reference.target && { target: this.#demangled(reference.target) ?? reference.target }),
      }));
  }

  callersOf(target: string | Address, depth = 1): CallNode {
    const finder = this.#references;
    const wanted = typeof target === "string" ? target : toAddress(target);
    const callers = (references: Reference[]): Neighbour[] => callersIn(this.#functions, references);
    const root = finder.functionOf(wanted) ?? (typeof wanted === "string" ? wanted : hex(wanted));
    return growTree(
      root,
      callers(finder.find(wanted)),
      depth,
      (callee) => callers(finder.callersOf(callee)),
      this.#node,
    );
  }

  calleesOf(target: string | Address, depth = 1): CallNode {
    const root = findFunction(this.#functions, typeof target === "string" ? target : hex(toAddress(target)));
    const callees = (caller: FunctionInfo): Neighbour[] => calleesOf(this.#surroundings, this.#references.code, caller);
    return growTree(root, callees(root), depth, callees, this.#node);
  }

  /** The first use reads all the code. */
  get #references(): ReferenceFinder {
    const scan = (section: AddressRange, visit: ReachVisitor): void => {
      for (const { item, reach, target } of this.#lines(section)) {
        const from = this.#functions.offsetOf(item.instruction.address);
        const isConditional = item.condition !== "" || item.operation?.startsWith("cb");
        if (reach !== Reach.None && reach !== Reach.Relocation)
          visit(from, target, reach, 0, isConditional ? Role.ConditionalJump : Role.Other);
      }
    };
    return (this.#finder ??= new ReferenceFinder(
      this.#surroundings,
      this.#annotator.dataNames,
      new CodeLinks(this.#functions, scan),
    ));
  }

  readonly #node = ({ end, references }: Neighbour): CallNode => {
    const [name, address] = typeof end === "string" ? [end] : [end.name, end.address];
    return { name, demangled: this.#demangled(name), address, references };
  };

  #demangled(name: string): string | undefined {
    return this.#annotator.options.demangles ? demangledName(name) : undefined;
  }

  #shown({ name, ...facts }: FunctionInfo): FunctionInfo {
    return { name, demangled: this.#demangled(name), ...facts };
  }

  #note({ item, reach, target }: Line, offset: number, owner: number): string | undefined {
    if (reach === Reach.None || this.#options.resolveSymbols === false) return undefined;
    if (reach === Reach.Relocation) return this.#annotator.note(reach, offset, item.instruction.size);
    const isLocal =
      reach === Reach.Jump && this.#functions.indexAt(target) === owner && this.#functions.starts[owner] !== target;
    return isLocal ? undefined : this.#annotator.note(reach, target, 0);
  }

  /** What a register holds depends on code before the range, so decoding starts with the function where it can. */
  *#lines(range: AddressRange): Generator<Line> {
    const functions = this.#functions;
    if (range.size < 0)
      throw new MachScopeError("INVALID_ARGUMENT", `the range at ${hex(range.address)} ends before it starts.`);
    checkNotEncrypted(functions.image, range);
    const end = functions.offsetOf(range.address) + range.size;
    for (let position = end - range.size; position < end;) {
      const index = functions.indexAt(position);
      const owner = index < 0 ? position : functions.starts[index];
      const next = functions.starts[floorIndex(functions.starts, position) + 1] as number | undefined;
      const limit = index < 0 ? Math.min(end, next ?? end) : functions.end(index);
      const offsetOf = ({ item }: Line): number => functions.offsetOf(item.instruction.address);
      let lines = position - owner < MAX_PIECE_SIZE / 2 ? this.#piece(owner, limit, owner) : [];
      let first = lines.findIndex((line) => offsetOf(line) === position);
      if (first < 0) [lines, first] = [this.#piece(position, limit, owner), 0];
      for (let row = first; row < lines.length && position < end; row++) {
        yield lines[row];
        position = offsetOf(lines[row]) + lines[row].item.instruction.size;
      }
    }
  }

  #piece(start: number, limit: number, owner: number): Line[] {
    const functions = this.#functions;
    const { image, regions } = functions;
    const size = Math.min(limit - start, MAX_PIECE_SIZE);
    const window = { start, bytes: asBuffer(image.read(functions.addressOf(start), size)), isLive: false };
    const { items } = new Sweep(this.#terrain, window, owner);
    const reaches = reachesOf(items, image);
    const kept = start + size < limit && items.length > 2 * PIECE_OVERLAP ? items.slice(0, -PIECE_OVERLAP) : items;
    return kept.map((item, index) => {
      const { reach = Reach.None, address = 0 } = reaches.get(index) ?? {};
      const relocation = this.#surroundings.relocations.get(functions.offsetOf(item.instruction.address));
      // An object file's import is known only to the relocation.
      if (relocation && relocation.target === undefined && item.instruction.category !== "data")
        return { item, reach: Reach.Relocation, target: 0 };
      const target = address - this.#terrain.base;
      const hasThumbBit = reach === Reach.Address && address % 2 === 1 && regions.at(target)?.section.isCode;
      return { item, reach, target: hasThumbBit ? target - 1 : target };
    });
  }
}

export async function arm32Maker(image: Image): Promise<(options: ListingOptions) => AnyDisassembler> {
  const isMicrocontroller = /^armv[\d.]+e?m/.test(image.arch);
  const decode = await loadDecoder({ isBigEndian: !(image.littleEndianCode ?? image.littleEndian), isMicrocontroller });
  return (options) => new ARM32Disassembler(image, decode, new Modes(image, isMicrocontroller), options);
}
