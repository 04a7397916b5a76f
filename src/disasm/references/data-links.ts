// The pointers in an image's data: whole ones, and the 32-bit distances that some tables hold in their place.
import { cached } from "../../support/cached.js";
import type { FunctionMap } from "../analysis/functions.js";
import { type Region, sectionType } from "../analysis/regions.js";
import { Links } from "./links.js";

export class DataLinks {
  readonly links: Links = new Links();
  /** The places that the loader fills with each symbol's address. */
  readonly binds: Map<string, number[]> = new Map();
  readonly #functions: FunctionMap;

  /** What follows damage is left out, with a warning. */
  constructor(functions: FunctionMap) {
    this.#functions = functions;
    functions.image.warningLog.attempt(() => {
      for (const region of functions.regions.all) {
        if (this.#mayHoldPointers(region)) this.#addPointers(region);
        else this.#addDistances(region);
      }
    });
  }

  #mayHoldPointers({ section, kind }: Region): boolean {
    const segment = this.#functions.image.segments.find(
      ({ vmAddress, vmSize }) => section.address >= vmAddress && section.address - vmAddress < vmSize,
    );
    const isText = kind === "strings" || kind === "cfstrings";
    return !section.isCode && !isText && section.name !== "__objc_methlist" && !!segment?.protection.includes("w");
  }

  #addPointers(region: Region): void {
    const functions = this.#functions;
    const { image } = functions;
    const size = image.is64Bit ? 8 : 4;
    const end = region.start + functions.regions.bytesOf(region).length;
    for (let slot = region.start; slot + size <= end; slot += size) {
      const pointer = image.pointerAt(functions.addressOf(slot));
      // Mach-O images slide, so there a value with no fixup is a number.
      if (!pointer || (pointer.kind === "plain" && (image.format === "mach-o" || pointer.target === 0n))) continue;
      if (pointer.kind === "bind") cached(this.binds, pointer.symbol, () => []).push(slot);
      if (pointer.target !== undefined) this.links.add(slot, functions.offsetOf(pointer.target));
    }
  }

  #addDistances(region: Region): void {
    const targetOf = this.#distanceRule(region);
    const bytes = targetOf && this.#functions.regions.bytesOf(region);
    for (let position = 0; targetOf && bytes && position + 4 <= bytes.length; position += 4) {
      const target = targetOf(region.start + position, bytes.readInt32LE(position));
      if (target !== undefined) this.links.add(region.start + position, target);
    }
  }

  /** These tables hold counts and flags too, which lead to no section of the right kind. */
  #distanceRule(region: Region): ((place: number, distance: number) => number | undefined) | undefined {
    const { regions } = this.#functions;
    const into = (fits: (target: Region) => boolean) => (place: number, distance: number) => {
      const target = regions.at(place + distance);
      return target && fits(target) ? place + distance : undefined;
    };
    if (sectionType(region.section) === "S_INIT_FUNC_OFFSETS") return (_, distance) => distance >>> 0;
    if (region.section.name === "__swift5_fieldmd") return into(({ section }) => section.name === "__swift5_reflstr");
    if (region.section.name === "__objc_methlist") return into((target) => target !== region);
    return undefined;
  }
}
