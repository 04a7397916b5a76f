// What the analysis of one function needs to know of the rest of the image. Offsets count from its base address.
import { floorIndex } from "../../../binary/image/address-index.js";
import { ImageTrait } from "../../engine/facts.js";
import type { X86Syntax } from "../../x86/iced.js";
import type { X86Mode } from "../../x86/shapes.js";
import type { FunctionMap } from "../functions.js";
import { pointerTarget } from "../names/literals.js";
import { type RelocatedName, relocatedNames } from "../names/relocated-names.js";
import type { JumpTable, Switch } from "../switches/table.js";
import { CallEffects } from "./call-effects.js";
import { SmallStrings } from "./small-strings.js";

/** A comparison with more than this bounds no table. */
const MAX_ENTRIES = 1 << 16;

export interface Presentation {
  readonly slide: bigint;
  readonly showsNames: boolean;
  readonly syntax: X86Syntax;
}

export class Surroundings {
  readonly functions: FunctionMap;
  readonly slidBase: bigint;
  readonly traits: number;
  /** How far above the base an absolute address is taken to be the image's own. */
  readonly absoluteSpan: number;
  readonly x86: X86Mode | undefined;
  readonly calls: CallEffects;
  readonly smallStrings: SmallStrings = new SmallStrings();
  readonly relocations: ReadonlyMap<number, RelocatedName>;
  /** Ascending. */
  readonly relocatedOffsets: Float64Array;

  constructor(functions: FunctionMap, { slide, showsNames, syntax }: Presentation) {
    const { image, regions, go } = functions;
    const isX86 = image.cpuFamily !== "arm64";
    this.functions = functions;
    this.slidBase = image.baseAddress + slide;
    this.x86 = isX86 ? { bits: image.is64Bit ? 64 : 32, syntax } : undefined;
    this.calls = new CallEffects(functions);
    this.relocations = relocatedNames(functions);
    this.relocatedOffsets = Float64Array.from(this.relocations.keys()).sort();
    // In an image that is linked at 0, a small number would look like an address.
    this.absoluteSpan = image.baseAddress === 0n ? 0 : (regions.all.at(-1)?.end ?? 0);
    const traits: readonly (readonly [ImageTrait, boolean])[] = [
      [ImageTrait.IsX86, isX86],
      [ImageTrait.Is32Bit, !image.is64Bit],
      [ImageTrait.HasRelocations, this.relocations.size > 0],
      [ImageTrait.HasCountedStrings, functions.hasCountedStrings],
      [ImageTrait.HasSwift, regions.has(/swift5_/)],
      [ImageTrait.HasClasses, regions.has(/^__objc_(classlist|catlist|selrefs|classrefs)$/)],
      // On x86, Go has an order of its own.
      [ImageTrait.PassesInRegisters, showsNames && (!isX86 || (image.is64Bit && !go))],
      [ImageTrait.IsGo, go !== undefined],
      [ImageTrait.ShowsNames, showsNames],
      [ImageTrait.UsesIntelSyntax, syntax === "intel"],
    ];
    this.traits = traits.reduce((all, [trait, holds]) => (holds ? all | trait : all), 0);
  }

  /** Undefined for a table of pointers that the program may change. */
  jumpTable({ entrySize, count, distance }: Switch, start: number, base: number): JumpTable | undefined {
    const { image, regions, starts } = this.functions;
    const region = regions.at(start);
    if (!distance && (!region?.isConstant || entrySize !== (image.is64Bit ? 8 : 4))) return undefined;
    const nextFunction = region?.section.isCode && !count ? starts[floorIndex(starts, start) + 1] : undefined;
    const entries = regions.bytesFrom(start).subarray(0, nextFunction && nextFunction - start);
    const targetAt = (index: number): number => {
      const position = index * entrySize;
      if (position + entrySize > entries.length) return NaN;
      return distance ? base + distance(entries, position) : (pointerTarget(image, start + position) ?? NaN);
    };
    const targets =
      count && count <= MAX_ENTRIES ? Array.from({ length: count }, (_, index) => targetAt(index)) : undefined;
    return { start, entrySize, targets, targetAt };
  }
}
