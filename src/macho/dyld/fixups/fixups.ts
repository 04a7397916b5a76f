import { type Address, toAddress } from "../../../support/address.js";
import { floorIndex } from "../../../binary/image/address-index.js";
import type { Pointer, PointerAuth } from "../../../binary/image/pointer.js";
import type { MachOFile } from "../../file/macho-file.js";
import type { FileWithSymbols } from "../../file/symbols/file-with-symbols.js";
import { libraryOfOrdinal } from "../../file/dylibs.js";
import { decodeLink, type RebaseLink } from "./chain-formats.js";
import { addCacheFixups } from "./in-cache.js";
import { addChainedFixups, addFirmwareChains } from "./chains.js";
import { addRelocationFixups, addSymbolPointerFixups } from "./classic.js";
import { findExport } from "../exports/exports.js";
import {
  type BindMode,
  type BindRule,
  FixupList,
  type FixupType,
  MAIN_EXECUTABLE_ORDINAL,
  type Rule,
} from "./fixup-list.js";
import { noteSharedCache } from "../limits.js";
import { addOpcodeFixups } from "./opcodes.js";
import type { SegmentBytes } from "../../file/segment-map.js";

/** A slot that gets the slide added. */
export interface RebaseFixup {
  readonly kind: "rebase";
  readonly address: bigint;
  readonly type: FixupType;
  /** Unslid, with any tag in its top byte. */
  readonly target: bigint;
  readonly auth?: PointerAuth;
  /** In a kernel collection: the collection that the target is in. 0 is the boot collection. */
  readonly cacheLevel?: number;
}

/** A slot that gets the address of a symbol. */
export interface BindFixup {
  readonly kind: "bind";
  readonly address: bigint;
  readonly type: FixupType;
  readonly mode: BindMode;
  readonly symbol: string;
  /** An install name, or "self", "main-executable", "flat-namespace" or "weak-lookup". */
  readonly library: string;
  readonly libraryOrdinal: number;
  readonly addend: bigint;
  /** The slot is left null if the symbol is missing. */
  readonly isWeakImport: boolean;
  /** Where the symbol is, plus the addend, when this image defines it. */
  readonly target?: bigint;
  readonly auth?: PointerAuth;
}

export type Fixup = RebaseFixup | BindFixup;

/**
 * Every rebase and bind in order of address, whatever its encoding. A row becomes an object only when it is asked for.
 * A slot may have several: a lazy pointer is rebased, then bound.
 */
export class FixupTable implements Iterable<Fixup> {
  readonly length: number;
  /** How the file stores them: "opcodes", "threaded binds", a DYLD_CHAINED_PTR_ name, "relocations", "symbol pointers", "slide info". */
  readonly encodings: readonly string[];
  /** Symbols that this image defines strongly, in place of weak definitions in others. */
  readonly weakOverrides: readonly string[];
  /** @internal Each slot, from the image's base address. */
  readonly offsets: Float64Array;
  /** @internal */
  readonly ruleIndexes: Uint32Array;
  readonly #list: FixupList;
  readonly #binary: FileWithSymbols;
  /** The image whose addresses the chains count from. */
  readonly #origin: MachOFile;
  readonly #headerAddress: bigint;
  readonly #definitions = new Map<string, bigint | undefined>();

  /** @internal */
  constructor(list: FixupList) {
    ({ offsets: this.offsets, ruleIndexes: this.ruleIndexes } = list.sorted());
    this.length = this.offsets.length;
    this.encodings = [...list.encodings];
    this.weakOverrides = list.weakOverrides;
    this.#list = list;
    this.#binary = list.binary;
    this.#origin = chainedFileset(list.binary) ?? list.binary;
    this.#headerAddress = this.#origin.headerAddress;
  }

  at(index: number): Fixup | undefined {
    return Number.isInteger(index) && index >= 0 && index < this.length ? this.#row(index) : undefined;
  }

  *[Symbol.iterator](): Iterator<Fixup> {
    for (let index = 0; index < this.length; index++) yield this.#row(index);
  }

  /** The fixup of the slot at this address. Of several, the bind that names a library. */
  find(address: Address): Fixup | undefined {
    address = toAddress(address);
    const offset = Number(address - this.#binary.baseAddress);
    const index = floorIndex(this.offsets, offset);
    return index >= 0 && this.offsets[index] === offset ? this.#row(index, address) : undefined;
  }

  /** @internal */
  get rules(): readonly Rule[] {
    return this.#list.rules;
  }

  /** @internal Every symbol that the tables name, whether or not a slot uses it. */
  get bindRules(): BindRule[] {
    return this.#list.rules.filter((rule) => rule.kind === "bind");
  }

  /** @internal */
  rule(index: number): Rule {
    return this.#list.rules[this.ruleIndexes[index]];
  }

  /** @internal The number at an offset, when a 32-bit chain passes through it. */
  nonPointerAt(offset: number): Pointer | undefined {
    const value = this.#list.nonPointers.get(offset);
    return value === undefined ? undefined : { kind: "plain", target: BigInt(value) };
  }

  #row(index: number, address?: bigint): Fixup {
    const fixup = this.stored(index, address);
    if (fixup.kind === "rebase") return fixup;
    const definition = this.ownDefinition(fixup.symbol, fixup.libraryOrdinal);
    return definition === undefined ? fixup : { ...fixup, target: BigInt.asUintN(64, definition + fixup.addend) };
  }

  /** @internal A row as its table gives it: a bind's symbol is not looked for among the image's own. */
  stored(index: number, address = this.#binary.baseAddress + BigInt(this.offsets[index])): Fixup {
    const rule = this.rule(index);
    const slid = this.#binary.inCache?.slidAt(address);
    if (rule.kind === "bind") {
      const bind = this.#bind(address, rule, rule.addend);
      return slid?.auth ? { ...bind, auth: slid.auth } : bind;
    }
    if (slid) return { kind: "rebase", address, type: "pointer", ...slid };
    const size = rule.kind === "chain" ? rule.format.size : rule.type === "pointer" ? this.#list.pointerSize : 4;
    const segment = this.#list.segments.holding(this.offsets[index], size) as SegmentBytes;
    const position = this.offsets[index] - segment.start;
    if (rule.kind === "rebase")
      return { kind: "rebase", address, type: rule.type, target: segment.word(position, size) };
    const link = decodeLink(rule.format, segment.view, position);
    const fixup: Fixup =
      "ordinal" in link
        ? this.#bind(address, rule.imports[link.ordinal], rule.imports[link.ordinal].addend + BigInt(link.addend))
        : { kind: "rebase", address, type: "pointer", target: this.#targetOf(link) };
    if (link.auth) Object.assign(fixup, { auth: link.auth });
    return "cacheLevel" in link ? Object.assign(fixup, { cacheLevel: link.cacheLevel }) : fixup;
  }

  #targetOf({ origin, target, high8 }: RebaseLink): bigint {
    let address = BigInt(target);
    if (origin === "header") address += this.#headerAddress;
    else if (origin === "base") address += this.#origin.baseAddress;
    else if (origin !== "zero") address += this.#origin.segments[origin].vmAddress;
    return BigInt.asUintN(64, high8 === 0 ? address : address | (BigInt(high8) << 56n));
  }

  #bind(address: bigint, { type, mode, symbol, libraryOrdinal, isWeakImport }: BindRule, addend: bigint): BindFixup {
    const library = libraryOfOrdinal(this.#binary.dylibDependencies, libraryOrdinal);
    return { kind: "bind", address, type, mode, symbol, library, libraryOrdinal, addend, isWeakImport };
  }

  /** @internal Where this image defines a symbol, if a lookup by this ordinal can come to it. */
  ownDefinition(symbol: string, libraryOrdinal: number): bigint | undefined {
    const binary = this.#binary;
    if (libraryOrdinal > 0) return undefined;
    if (libraryOrdinal === MAIN_EXECUTABLE_ORDINAL && binary.header.fileType !== "MH_EXECUTE") return undefined;
    if (!this.#definitions.has(symbol)) this.#definitions.set(symbol, findExport(binary, symbol)?.address);
    return this.#definitions.get(symbol);
  }
}

/** What the readers that build on the fixups need. */
export interface FileWithFixups extends FileWithSymbols {
  readonly fixups: FixupTable;
  readonly fileset: FileWithFixups | undefined;
}

/** A kernel collection holds the chains of all its entries. */
function chainedFileset<File extends MachOFile>({ fileset }: { fileset: File | undefined }): File | undefined {
  return fileset?.command("LC_DYLD_CHAINED_FIXUPS") ? fileset : undefined;
}

function addFilesetShare(list: FixupList, fileset: FileWithFixups): void {
  const all = fileset.fixups;
  const shift = Number(fileset.baseAddress - list.binary.baseAddress);
  const ruleIndexes = new Map<Rule, number>();
  for (const warning of fileset.warnings) list.binary.warningLog.add(warning);
  for (let index = 0; index < all.length; index++) {
    const rule = all.rule(index);
    if (rule.kind !== "chain" || !list.segments.holding(all.offsets[index] + shift, rule.format.size)) continue;
    if (!ruleIndexes.has(rule)) ruleIndexes.set(rule, list.define(rule));
    list.add(all.offsets[index] + shift, ruleIndexes.get(rule) as number);
    list.encodings.add(rule.format.name);
  }
}

/** Damage ends the table that it is in with a warning, and keeps the fixups before it. */
export function readFixups(binary: FileWithFixups): FixupTable {
  const list = new FixupList(binary);
  const attempt = (read: () => void): void => binary.warningLog.attempt(read);
  const info = binary.command("LC_DYLD_INFO", "LC_DYLD_INFO_ONLY");
  const chains = binary.command("LC_DYLD_CHAINED_FIXUPS");
  const firmwareStarts = binary.section("__TEXT", "__chain_starts");
  const { fileType } = binary.header;
  const isFromCache = noteSharedCache(binary);
  const fileset = chainedFileset(binary);
  if (binary.inCache) {
    addCacheFixups(list, binary.inCache);
  } else if (fileset) {
    attempt(() => addFilesetShare(list, fileset));
  } else if (chains && chains.dataSize > 0) {
    attempt(() => addChainedFixups(list, binary.reader(chains.dataOffset, chains.dataSize, "chained fixups table")));
  } else if (info) {
    addOpcodeFixups(list, info);
  } else if (firmwareStarts?.hasFileData) {
    attempt(() => addFirmwareChains(list, firmwareStarts));
  } else if (fileType !== "MH_OBJECT" && fileType !== "MH_DSYM" && fileType !== "MH_DYLIB_STUB" && !isFromCache) {
    attempt(() => addRelocationFixups(list));
    attempt(() => addSymbolPointerFixups(list, true));
  }
  // The cache drops a library's fixups, but its indirect symbols still say what each pointer to an import is.
  if (isFromCache && list.isEmpty) attempt(() => addSymbolPointerFixups(list, false));
  return new FixupTable(list);
}
