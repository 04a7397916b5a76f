// Names what an instruction reaches. Texts are not escaped, and offsets count from the image's base address.
import { floorIndex } from "../../binary/image/address-index.js";
import type { Pointer } from "../../binary/image/pointer.js";
import { demangle } from "../../demangle/demangle.js";
import { hex } from "../../support/text.js";
import type { Surroundings } from "../analysis/flow/surroundings.js";
import type { FunctionMap } from "../analysis/functions.js";
import { DataNames, ivarName } from "../analysis/names/data-names.js";
import {
  cacheAround,
  isSharedConstant,
  isSharedSelector,
  isSharedSlot,
  nameInCache,
} from "../analysis/names/in-cache.js";
import { cfStringAt, countedStringAt, cStringAt, selectorAt, stringHeaderAt } from "../analysis/names/literals.js";
import type { Region } from "../analysis/regions.js";
import { Reach } from "../engine/reach.js";
import { MAX_SYMBOL_DISTANCE } from "../engine/records.js";
import { systemCallText } from "./system-calls.js";

export interface NoteOptions {
  readonly demangles: boolean;
  readonly annotatesPAC: boolean;
}

const PLAIN_TEXT = /^[\t\n\r -~]{3,}$/;

const literal = (text: string): string => `"${text.replace(/["\\]/g, "\\$&")}"`;
const plus = (distance: number | bigint): string =>
  distance > 0 ? `+${hex(distance)}` : distance < 0 ? hex(distance) : "";

export class Annotator {
  readonly options: NoteOptions;
  readonly dataNames: DataNames;
  readonly #surroundings: Surroundings;
  readonly #functions: FunctionMap;

  constructor(surroundings: Surroundings, options: NoteOptions) {
    this.#surroundings = surroundings;
    this.#functions = surroundings.functions;
    this.options = options;
    this.dataNames = new DataNames(this.#functions);
  }

  functionName(index: number): string {
    return this.#displayName(this.#functions.name(index));
  }

  /** `length` is that of a counted string. For a relocation, it is that of the instruction. */
  note(reach: Reach, value: number, length: number): string | undefined {
    const { classes, regions } = this.#functions;
    switch (reach) {
      case Reach.SystemCall:
        return systemCallText(value);
      case Reach.JumpTable:
        return `jump table at ${this.#address(value)}`;
      case Reach.SmallString:
        return literal(this.#surroundings.smallStrings.texts[value]);
      case Reach.Relocation:
        return this.#relocationNote(value, length);
      case Reach.Field: {
        const field = classes.field(value);
        return field && `self->${field.ivar.name}${plus(field.distance)}`;
      }
      case Reach.ThroughOffset: {
        const ivar = classes.ivarWithOffsetAt(value);
        return ivar && ivarName(ivar);
      }
      case Reach.CountedString: {
        const text = countedStringAt(regions, value, length);
        return text === undefined ? this.#placeNote(Reach.Address, value) : literal(text);
      }
      case Reach.Contents: {
        const region = regions.at(value);
        if (region?.kind === "selectors") return this.#name(value, region);
        const isSlot = region?.kind === "pointers" || isSharedSlot(this.#functions.image, value);
        return isSlot ? this.#pointee(value, false) : undefined;
      }
      default:
        return this.#placeNote(reach, value);
    }
  }

  #displayName(name: string): string {
    return this.options.demangles ? demangle(name) : name;
  }

  /** A compiler's private label says nothing, so the literal behind it is shown. */
  #relocationNote(start: number, size: number): string | undefined {
    for (let offset = start; offset < start + size; offset++) {
      const found = this.#surroundings.relocations.get(offset);
      if (!found) continue;
      // On x86, the addend leaves out any immediate that the type does not account for.
      const missing = found.bytesAfter === undefined ? 0 : start + size - (offset + 4) - found.bytesAfter;
      const target = (found.target ?? NaN) + missing;
      const region = this.#functions.regions.at(target);
      const isLiteral = region && ["strings", "cfstrings", "selectors"].includes(region.kind);
      const text = isLiteral ? this.#name(target, region) : this.#functions.importAt(target, false);
      return text ?? this.#displayName(found.name) + plus(found.addend + BigInt(missing));
    }
    return undefined;
  }

  #placeNote(reach: Reach, target: number): string | undefined {
    const functions = this.#functions;
    const region = functions.regions.at(target);
    const index = functions.indexAt(target);
    if (index >= 0 && functions.starts[index] === target && reach !== Reach.ThroughPointer)
      return this.functionName(index);
    const label = reach === Reach.ThroughPointer ? undefined : functions.labels.names.get(target);
    if (label !== undefined) return label;
    if (reach <= Reach.Jump && index < 0) {
      // The stubs in i386's __jump_table are no code until the loader writes them.
      const imported = functions.importAt(target, false);
      return imported && this.#displayName(imported);
    }
    if (!region && cacheAround(functions.image, target)) return this.#cacheNote(reach, target);
    if (!region) return reach === Reach.Address ? this.#symbol(target, target) : undefined;
    if (reach === Reach.ThroughPointer)
      return region.kind === "pointers" || region.isConstant ? this.#pointee(target, true) : undefined;
    const header =
      functions.hasCountedStrings && reach !== Reach.Store
        ? stringHeaderAt(functions.image, functions.regions, target)
        : undefined;
    if (header !== undefined) return reach === Reach.Load ? literal(header) : `pointer to ${literal(header)}`;
    const isLoaded = region.kind === "pointers" && reach === Reach.Load;
    return (isLoaded ? this.#pointee(target, true) : this.#name(target, region)) ?? this.#address(target);
  }

  /** For a place elsewhere in the image's shared cache. */
  #cacheNote(reach: Reach, target: number): string | undefined {
    const { image, regions } = this.#functions;
    if (reach === Reach.ThroughPointer || isSharedSlot(image, target)) {
      const pointee = this.#pointee(target, true);
      return reach === Reach.Address ? pointee && `pointer to ${pointee}` : pointee;
    }
    const name = nameInCache(image, target);
    if (name !== undefined) return this.#displayName(name);
    const text = reach === Reach.Address && isSharedConstant(image, target) ? cStringAt(regions, target) : undefined;
    if (text && isSharedSelector(image, target)) return `@selector(${text})`;
    return text && PLAIN_TEXT.test(text) ? literal(text) : undefined;
  }

  #name(target: number, region: Region): string | undefined {
    const { image, regions, labels } = this.#functions;
    let text = labels.names.get(target);
    if (text !== undefined) return text;
    switch (region.kind) {
      case "code":
      case "stubs": {
        const index = this.#functions.indexAt(target);
        return index < 0 ? undefined : this.functionName(index) + plus(target - this.#functions.starts[index]);
      }
      case "strings":
        text = cStringAt(regions, target);
        return text === undefined ? undefined : literal(text);
      case "cfstrings":
        text =
          (target - region.start) % (image.is64Bit ? 32 : 16) === 0 ? cfStringAt(image, regions, target) : undefined;
        return text === undefined ? undefined : `@${literal(text)}`;
      case "selectors":
        text = selectorAt(image, regions, target);
        return text && `@selector(${text})`;
      case "pointers":
        text = this.#pointee(target, true);
        return text && `pointer to ${text}`;
      default:
        return (
          this.#symbol(target, target) ??
          this.dataNames.nameAt(target) ??
          this.#constantString(target, region) ??
          this.#symbol(target, Math.max(region.start, target - MAX_SYMBOL_DISTANCE))
        );
    }
  }

  /** ELF keeps C strings among its other constants. */
  #constantString(target: number, region: Region): string | undefined {
    const { regions, hasCountedStrings } = this.#functions;
    const text = region.section.name === ".rodata" && !hasCountedStrings ? cStringAt(regions, target) : undefined;
    return text && PLAIN_TEXT.test(text) ? literal(text) : undefined;
  }

  /** The nearest symbol from `lowest` up to `target`. */
  #symbol(target: number, lowest: number): string | undefined {
    const { symbols } = this.#functions;
    const index = symbols ? floorIndex(symbols.offsets, target) : -1;
    if (!symbols || index < 0 || symbols.offsets[index] < lowest) return undefined;
    return this.#displayName(symbols.name(index)) + plus(target - symbols.offsets[index]);
  }

  /** What the pointer in a GOT slot, a class reference or a constant table leads to. */
  #pointee(slot: number, showsSigning: boolean): string | undefined {
    const functions = this.#functions;
    const { image, regions } = functions;
    // Only the fixups say how a pointer is signed.
    const listed = image.arch.startsWith("arm64e") ? undefined : functions.importAt(slot, true);
    if (listed !== undefined) return this.#displayName(listed);
    const pointer = image.warningLog.attempt(() => image.pointerAt(functions.addressOf(slot)));
    const signing = pointer && showsSigning ? this.#signing(pointer) : "";
    if (pointer?.kind === "bind") return this.#displayName(pointer.symbol) + plus(pointer.addend) + signing;
    if (!pointer?.target) return undefined;
    const target = functions.offsetOf(pointer.target);
    const region = regions.at(target);
    const name = region && region.kind !== "pointers" ? this.#name(target, region) : undefined;
    const elsewhere = region ? undefined : nameInCache(image, target);
    return (name ?? (elsewhere && this.#displayName(elsewhere)) ?? this.#address(target)) + signing;
  }

  #signing(pointer: Pointer): string {
    const auth = this.options.annotatesPAC && pointer.kind !== "plain" ? pointer.auth : undefined;
    if (!auth) return "";
    const modifiers = [
      auth.addressDiversity && "its address",
      auth.diversity !== 0 && `discriminator ${hex(auth.diversity)}`,
    ];
    return ` (signed with ${[`key ${auth.key}`, ...modifiers.filter(Boolean)].join(" and ")})`;
  }

  #address(offset: number): string {
    return hex(BigInt.asUintN(64, this.#surroundings.slidBase + BigInt(offset)));
  }
}
