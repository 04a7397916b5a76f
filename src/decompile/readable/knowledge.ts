// All that is known or can be guessed of an image's functions and data, for the readable printing.
import { labelsOf } from "../../binary/image/labels.js";
import { floorIndex } from "../../binary/image/address-index.js";
import { DebugInfo } from "../../debug-info/debug-info.js";
import { demangledName } from "../../demangle/demangle.js";
import { FunctionMap } from "../../disasm/analysis/functions.js";
import { DataNames } from "../../disasm/analysis/names/data-names.js";
import type { Disassembler, FunctionInfo } from "../../disasm/public.js";
import type { MachOBinary } from "../../macho/binary.js";
import { cached } from "../../support/cached.js";
import type { Context, OpenCall } from "../frames/routine.js";
import { named } from "../ir/build.js";
import { IVAR, type Node } from "../ir/node.js";
import type { Signature, Slot } from "../ir/signature.js";
import { ARGUMENT_COUNT, INDIRECT_RESULT } from "../lift/places.js";
import { MAX_CALLEE_INSTRUCTIONS } from "../limits.js";
import { analyse } from "../passes.js";
import { Program } from "../program/program.js";
import { layOut } from "../types/abi.js";
import { METATYPE, typeNamed } from "../types/c-types.js";
import { cppSignature, parseCppName } from "../types/cpp.js";
import { DebugFunction } from "../types/dwarf.js";
import { librarySignature, mainSignature } from "../types/library.js";
import { guessedMessage } from "../types/messages.js";
import { ObjCFacts } from "../types/objc.js";
import { SwiftFacts } from "../types/swift.js";

/** How many calls deep a function is followed to learn what it passes on, and how long it may be past the first. */
const MAX_DEPTH = 3;
const MAX_WRAPPER_INSTRUCTIONS = 48;
const MAX_SYMBOL_DISTANCE = 0x10000;

/** The runtime has a copy of these for each register. */
export const plainCallee = (symbol: string): string => symbol.replace(/^(_objc_re(?:tain|lease))_x\d+$/, "$1");

/** A declaration may leave out what the code shows: a hidden parameter, or the result. */
function completed(declared: Signature, seen: Signature | undefined): Signature {
  if (!seen) return declared;
  const isMissing = ({ place }: { place: number }): boolean =>
    (declared.isPartial === true || place === INDIRECT_RESULT) &&
    !declared.parameters.some((slot) => slot.place === place);
  const parameters = [...declared.parameters, ...seen.parameters.filter(isMissing)];
  return {
    ...declared,
    parameters,
    results: declared.resultType ? declared.results : seen.results,
    isPartial: false,
    isInferred: declared.isPartial,
  };
}

export class Knowledge extends Program implements Context {
  readonly isExact = false;
  #objc: ObjCFacts | undefined;
  #swift: SwiftFacts | undefined;
  #dataNames: DataNames | undefined;
  #debugInfo: DebugInfo | null | undefined;
  /** By how deep the question was asked, so that an answer does not depend on the order of the questions. */
  readonly #outlines = Array.from({ length: MAX_DEPTH + 1 }, () => new Map<bigint, Signature | null>());
  readonly #declarations = new Map<bigint, Signature | null>();
  readonly #imports = new Map<string, Signature | null>();
  readonly #ownsDebugInfo: boolean;
  #depth = 0;

  constructor(image: MachOBinary, disassembler: Disassembler, debugInfo: DebugInfo | null | undefined) {
    super(image, disassembler);
    this.#debugInfo = debugInfo;
    this.#ownsDebugInfo = debugInfo === undefined;
  }

  get objc(): ObjCFacts {
    return (this.#objc ??= new ObjCFacts(this.image, (owner, name) => this.swift.fieldType(owner, name)));
  }

  get swift(): SwiftFacts {
    return (this.#swift ??= new SwiftFacts(this.image, this.hasSwift, (name) => this.objc.instanceOf(name)));
  }

  get debugInfo(): DebugInfo | undefined {
    // A debug map takes long to read, and in a file that was shipped it names objects that nobody has.
    if (this.#debugInfo === undefined)
      this.#debugInfo = DebugInfo.findDwarf(this.image, { usesDebugMap: false }) ?? null;
    return this.#debugInfo ?? undefined;
  }

  close(): void {
    if (this.#ownsDebugInfo) this.#debugInfo?.close();
  }

  /** A function's symbol, from the dSYM if it was stripped. */
  symbolOf({ name, address, hasSymbol }: FunctionInfo): string {
    return hasSymbol ? name : (this.#symbolAt(address, 0)?.[0] ?? name);
  }

  override calleeName(target: Node): string | undefined {
    const info = target.op === "address" ? this.code.functionStartingAt(target.value) : undefined;
    return info ? this.symbolOf(info) : super.calleeName(target);
  }

  /** The symbol or the metadata's name for the data that an address lies in, and how far into that it is. */
  dataName(address: bigint): readonly [name: string, distance: number] | undefined {
    const exact = this.#symbolAt(address, 0);
    if (exact || !(this.hasSwift || this.image.section("__objc_classlist"))) {
      // Most constants have no symbol, so the one before says nothing of them.
      return (
        exact ??
        (this.data.sectionAt(address)?.segmentName === "__TEXT"
          ? undefined
          : this.#symbolAt(address, MAX_SYMBOL_DISTANCE))
      );
    }
    const name = (this.#dataNames ??= new DataNames(new FunctionMap(this.image))).nameAt(
      Number(address - this.image.baseAddress),
    );
    return name === undefined ? undefined : [name, 0];
  }

  override constantAt(address: Node, bits: number): Node | undefined {
    const section = address.op === "address" ? this.data.sectionAt(address.value)?.name : undefined;
    // Swift keeps the offsets of its fields among its other data.
    const ivar = section === "__objc_ivar" || (section && this.hasSwift) ? this.objc.ivarAt(address.value) : undefined;
    if (!ivar) return super.constantAt(address, bits);
    return Object.assign(named("literal", ivar.path, IVAR, bits), { type: ivar.type });
  }

  signatureOf(call: OpenCall): Signature | undefined {
    const { target, site } = call;
    const symbol = plainCallee(site.callee ?? "");
    if (symbol.startsWith("_objc_msgSend")) return this.#messageSignature(symbol, call);
    const info = this.functionIn(target);
    // A type's accessor takes a request, and then any generic arguments.
    if (/^(_\$s.*Ma$|type metadata accessor for )/.test(symbol))
      return { ...layOut([{ type: typeNamed("long") }], METATYPE), isInferred: true };
    if (!info && symbol.startsWith("_$s")) return this.swift.signatureOf(symbol, call);
    if (!info)
      return (
        cached(this.#imports, symbol, () => librarySignature(symbol) ?? this.#fromName(symbol, undefined) ?? null) ??
        undefined
      );
    const isWorthALook =
      this.#depth === 0 || site.isTail || call.valueIn(0).op === "entry" || info.size <= 4 * MAX_WRAPPER_INSTRUCTIONS;
    const declared = this.#declared(info);
    if (declared?.resultType && !declared.isPartial) return declared;
    const seen = isWorthALook ? this.#outline(info, this.#depth + 1) : undefined;
    const known = declared ?? this.#fromName(symbol, seen);
    return known ? completed(known, seen) : seen;
  }

  /** What is declared of the function that is being decompiled. */
  declarationOf(info: FunctionInfo): Signature | undefined {
    const symbol = this.symbolOf(info);
    return (
      this.#declared(info) ?? (symbol.startsWith("__Z") ? this.#fromName(symbol, this.#outline(info, 1)) : undefined)
    );
  }

  resultsOf(info: FunctionInfo): readonly Slot[] {
    const declared = this.#declared(info);
    return (
      (declared?.resultType ? declared : this.#outline(info, 1))?.results ?? [{ place: 0, bits: 64, isFloat: false }]
    );
  }

  /** The names that the class of a method goes by. */
  ownersOf(info: FunctionInfo): string[] {
    const symbol = this.symbolOf(info);
    const text = demangledName(symbol) ?? symbol;
    const inName = symbol.startsWith("__Z")
      ? /^(.*)::/s.exec(parseCppName(text)?.name ?? "")
      : /^(?:_*\d*[-+]\[([\w.]+)|[^.]*?([\w.]+?)\.[\w#]+(?:[(<]|\.\w+ :|$))/.exec(text);
    if (/^(outlined |\w+ value witness for )/.test(text)) return [];
    const owner = this.objc.methodAt(info.address)?.className ?? inName?.[1] ?? inName?.[2];
    return owner === undefined ? [] : [owner, owner.replace(/.*(\.|::)/s, "")];
  }

  #declared(info: FunctionInfo): Signature | undefined {
    const find = (): Signature | undefined => {
      const symbol = this.symbolOf(info);
      const method = this.objc.methodAt(info.address);
      const own = DebugFunction.at(this.debugInfo, info.address)?.signature();
      if (method) {
        const signature = this.objc.declarationOf(method);
        // DWARF has the names and the classes of the parameters, but the metadata has those of the instance variables.
        return own && own.parameters.length === signature.parameters.length
          ? {
              ...own,
              parameters: own.parameters.map((slot) =>
                slot.name === "self" ? (signature.parameters.find(({ name }) => name === "self") ?? slot) : slot,
              ),
            }
          : signature;
      }
      if (info.address === this.image.entryPoint && !own) return mainSignature();
      const self = this.swift.selfOf(info.address);
      const isSwift = this.hasSwift && /^_\$[sS]/.test(symbol);
      return (
        own ??
        (isSwift ? this.swift.signatureOf(symbol) : librarySignature(symbol)) ??
        (self && { parameters: [self], results: [], isPartial: true })
      );
    };
    return cached(this.#declarations, info.address, () => find() ?? null) ?? undefined;
  }

  #fromName(symbol: string, seen: Signature | undefined): Signature | undefined {
    if (/^_\$[sS]/.test(symbol)) return this.swift.signatureOf(symbol);
    const name = symbol.startsWith("__Z") ? parseCppName(demangledName(symbol) ?? "") : undefined;
    return name && cppSignature(name, seen?.parameters.filter(({ place }) => place < ARGUMENT_COUNT).length);
  }

  #outline(info: FunctionInfo, depth: number): Signature | undefined {
    if (depth > MAX_DEPTH || info.size > 4 * (depth === 1 ? MAX_CALLEE_INSTRUCTIONS : MAX_WRAPPER_INSTRUCTIONS))
      return undefined;
    const find = (): Signature | null => {
      const outer = this.#depth;
      this.#depth = depth;
      try {
        return analyse({ info, instructions: this.instructionsOf(info), declared: undefined, purpose: "outline" }, this)
          .signature;
      } catch {
        // The cause is reported when that function is decompiled itself.
        return null;
      } finally {
        this.#depth = outer;
      }
    };
    return cached(this.#outlines[depth], info.address, find) ?? undefined;
  }

  #messageSignature(symbol: string, call: OpenCall): Signature | undefined {
    const [, stubbed] = symbol.split("$");
    const selector = stubbed ? symbol.slice(symbol.indexOf("$") + 1) : this.data.textOf(call.valueIn(1));
    if (!selector) return undefined;
    call.site.selector = selector;
    const signature =
      this.objc.signatureOf(selector) ?? guessedMessage(selector, call, (name) => this.objc.instanceOf(name));
    return { ...signature, parameters: signature.parameters.filter(({ place }) => place !== 1) };
  }

  #symbolAt(address: bigint, farthest: number): readonly [string, number] | undefined {
    const offset = Number(address - this.image.baseAddress);
    const section = this.data.sectionAt(address);
    const label = labelsOf(this.image).names.get(offset);
    if (label !== undefined) return [label, 0];
    for (const image of [this.debugInfo?.dsym, this.image]) {
      const symbols = image?.warningLog.attempt(() => image.symbolIndex);
      const index = symbols ? floorIndex(symbols.offsets, offset) : -1;
      const distance = symbols && index >= 0 ? offset - symbols.offsets[index] : Infinity;
      if (symbols && distance <= Math.min(farthest, section ? Number(address - section.address) : 0))
        return [symbols.name(index), distance];
    }
    return undefined;
  }
}
