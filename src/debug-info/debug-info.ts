import { type Address, toAddress } from "../support/address.js";
import { MachScopeError } from "../support/errors.js";
import type { Image } from "../binary/image/image.js";
import type { Dwarf } from "../dwarf/dwarf.js";
import type { DwarfFrame, LineAddress, LineRow, SourceLookup } from "../dwarf/source-lookup.js";
import { ELFBinary } from "../elf/binary.js";
import { goTable } from "../go/table.js";
import { MachOBinary } from "../macho/binary.js";
import { dwarfIn, hasDwarf } from "./containers.js";
import { DebugMap, type PlacedDwarf } from "./debug-map.js";
import { findDebugFile } from "./find-debug-file.js";
import { findDsym } from "./find-dsym.js";
import { GoLines } from "./go-lines.js";

/**
 * DWARF is in the image itself, in a dSYM near it, or in the object files that its debug map names.
 * "debugFile" is an ELF file that the image names by its build ID or in .gnu_debuglink. "go" is for a Go program that has none, but has its own table of lines.
 */
export type DebugInfoOrigin = "image" | "dsym" | "debugMap" | "debugFile" | "go";

type Lookup = Dwarf | DebugMap | GoLines;

/** One file's worth of DWARF. */
export interface DwarfFile {
  readonly path: string | undefined;
  /** Undefined for an object file of a debug map that cannot be opened. */
  readonly dwarf: Dwarf | undefined;
}

/**
 * The source lines of an image, wherever its DWARF is. Where that says nothing, a Go program's own table answers.
 * Addresses are the image's own, unslid. Damage and missing files give warnings in the image's log, and empty answers.
 */
export class DebugInfo implements SourceLookup, Disposable {
  readonly origin: DebugInfoOrigin;
  /** The dSYM in use, if the origin is one. It also has the symbols that were stripped from the image. */
  readonly dsym: MachOBinary | undefined;
  /** The same for an ELF image. */
  readonly debugFile: ELFBinary | undefined;
  readonly #image: Image;
  #lookup: Lookup | undefined;
  /** For the Go code in a program whose DWARF may cover only its C. */
  readonly #fallback: GoLines | undefined;
  #lastRow: LineRow | undefined;

  private constructor(image: Image, lookup: Lookup, dsym?: MachOBinary, debugFile?: ELFBinary) {
    const isGo = lookup instanceof GoLines;
    const apart = dsym ? "dsym" : debugFile && "debugFile";
    this.origin = isGo ? "go" : (apart ?? (lookup instanceof DebugMap ? "debugMap" : "image"));
    this.debugFile = debugFile;
    this.#fallback = isGo ? undefined : goLinesOf(image);
    this.dsym = dsym;
    this.#image = image;
    this.#lookup = lookup;
  }

  /** Undefined if there is none. A dSYM counts only if it has the image's UUID. */
  static find(image: Image): DebugInfo | undefined {
    const withDwarf = DebugInfo.findDwarf(image);
    const go = withDwarf ? undefined : goLinesOf(image);
    return go ? new DebugInfo(image, go) : withDwarf;
  }

  /** @internal As `find`, but undefined unless there is DWARF. */
  static findDwarf(image: Image, { usesDebugMap = true } = {}): DebugInfo | undefined {
    const { warningLog } = image;
    if (hasDwarf(image)) return new DebugInfo(image, dwarfIn(image, warningLog));
    const file = image instanceof ELFBinary ? findDebugFile(image) : undefined;
    if (file) return new DebugInfo(image, dwarfIn(file, warningLog, file.path), undefined, file);
    if (!(image instanceof MachOBinary) || ["MH_DSYM", "MH_OBJECT"].includes(String(image.header.fileType))) {
      return undefined;
    }
    const dsym = findDsym(image);
    if (dsym) return new DebugInfo(image, dwarfIn(dsym, warningLog, dsym.path), dsym);
    const map = usesDebugMap ? warningLog.attempt(() => DebugMap.read(image)) : undefined;
    return map && new DebugInfo(image, map);
  }

  /** Innermost first, with names as they are stored. Empty where nothing is known. */
  framesAt(address: Address): DwarfFrame[] {
    address = toAddress(address);
    const frames = this.#open.framesAt(address);
    return frames.length > 0 ? frames : (this.#fallback?.framesAt(address) ?? frames);
  }

  /** Gives the same object while the address stays in one row, so a listing can ask for every instruction. */
  lineAt(address: Address): LineRow | undefined {
    address = toAddress(address);
    const last = this.#lastRow;
    if (last && address < last.endAddress && address >= last.address) return last;
    return (this.#lastRow = this.#open.lineAt(address) ?? this.#fallback?.lineAt(address));
  }

  /**
   * Where to stop for `file:line`: one address in each function or inlined copy, past any prologue, ascending.
   * `file` is a whole path or its last components. A line with no code stands for the next that has some.
   */
  addressesOfLine(file: string, line: number): LineAddress[] {
    const places = this.#open.addressesOfLine(file, line);
    return places.length > 0 ? places : (this.#fallback?.addressesOfLine(file, line) ?? places);
  }

  /** One file of DWARF, or with a debug map each object file. The addresses in those are the objects' own. */
  *files(): Generator<DwarfFile> {
    const lookup = this.#open;
    if (lookup instanceof GoLines) return;
    if (!(lookup instanceof DebugMap)) yield { path: (this.dsym ?? this.debugFile ?? this.#image).path, dwarf: lookup };
    else for (const object of lookup.objects) yield { path: object.path, dwarf: lookup.files.load(object)?.dwarf };
  }

  /** @internal The DWARF that describes the code at `address`, or with no address all that there is. */
  placed(address?: bigint): PlacedDwarf[] {
    const lookup = this.#open;
    if (lookup instanceof DebugMap) return lookup.placed(address);
    return lookup instanceof GoLines ? [] : [{ dwarf: lookup, linked: (own) => own, shift: 0n }];
  }

  /** Closes the files that it opened. The image stays open. */
  close(): void {
    this.dsym?.close();
    this.debugFile?.close();
    if (this.#lookup instanceof DebugMap) this.#lookup.files.close();
    this.#lookup = undefined;
    this.#lastRow = undefined;
  }

  [Symbol.dispose](): void {
    this.close();
  }

  get #open(): Lookup {
    if (!this.#lookup) throw new MachScopeError("CLOSED", "the debug information was used after close().");
    return this.#lookup;
  }
}

function goLinesOf(image: Image): GoLines | undefined {
  const table = goTable(image);
  return table && new GoLines(table);
}
