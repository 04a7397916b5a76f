// References in a shared cache, where code reaches another image directly, through an island or through a shared GOT.
import { Disassembler, type DisassemblerOptions } from "../../disasm/disassembler.js";
import type { Reference } from "../../disasm/references/references.js";
import type { MachOBinary } from "../../macho/binary.js";
import { adrpPage } from "../../macho/cache/image/islands.js";
import type { SharedCache } from "../../macho/cache/shared-cache.js";
import type { CacheLink } from "../../macho/file/cache-link.js";
import { MachScopeError } from "../../support/errors.js";
import { namePattern } from "../../support/name-pattern.js";
import { asBuffer, quote } from "../../support/text.js";
import { spellingsOf } from "../../disasm/analysis/find-function.js";

export interface CacheReference extends Reference {
  /** The path of the image that holds it. */
  readonly image: string;
}

const PAGE = 4096;
const NOT_FOUND = ["SYMBOL_NOT_FOUND", "ADDRESS_NOT_FOUND"];

/** Where the image's instructions may lead outside it. Data among them can add a place, which no search then reaches. */
function placesOutside(binary: MachOBinary, cache: CacheLink): { branches: Set<number>; pages: Set<number> } {
  const [branches, pages] = [new Set<number>(), new Set<number>()];
  for (const section of binary.allSections.filter(({ isCode }) => isCode)) {
    const code = asBuffer(binary.readSectionData(section));
    const start = Number(section.address);
    const isFar = (target: number): boolean => target < start || target >= start + code.length;
    for (let at = 0; at + 4 <= code.length && binary.cpuFamily === "arm64"; at += 4) {
      const word = code.readInt32LE(at);
      const target = (word & 0x7c00_0000) === 0x1400_0000 ? start + at + ((word << 6) >> 4) : undefined;
      if (target !== undefined && isFar(target)) branches.add(target);
      const page = adrpPage(word, start + at);
      if (page !== undefined) pages.add(page);
    }
    // On x86, a distance from the next instruction follows a call, a jump, or a ModRM byte that names rip.
    for (let at = 1; at + 4 <= code.length && binary.cpuFamily === "x86_64"; at++) {
      const [before, target] = [code[at - 1], start + at + 4 + code.readInt32LE(at)];
      if ((before & 0xfe) === 0xe8 && isFar(target)) branches.add(target);
      if ((before & 0xc7) === 5) pages.add(target - (target % PAGE));
    }
  }
  for (const branch of branches) if (cache.owns(BigInt(branch))) branches.delete(branch);
  return { branches, pages };
}

/** The places outside the image through which its code may reach what is wanted, and the way that each is. */
function* waysTo(
  binary: MachOBinary,
  cache: CacheLink,
  wanted: string | bigint,
): Generator<readonly [bigint, Partial<Reference>]> {
  const isPattern = typeof wanted === "string" && wanted.includes("*");
  const spellings = typeof wanted === "string" ? [...spellingsOf(wanted), `_OBJC_CLASS_$_${wanted}`] : [];
  const fits = isPattern ? namePattern(wanted) : (name: string) => spellings.includes(name);
  const matchOf = (target: bigint): Partial<Reference> | undefined => {
    if (typeof wanted === "bigint") return target === wanted ? {} : undefined;
    const name = cache.importAt(target)?.symbol;
    return name === undefined || !fits(name) ? undefined : isPattern ? { target: name } : {};
  };
  const { branches, pages } = placesOutside(binary, cache);
  for (const branch of Array.from(branches, BigInt)) {
    const target = cache.pastStubs(branch);
    const match = matchOf(target);
    if (match) yield [branch, target === branch ? match : { ...match, through: branch }];
  }
  for (const page of pages) {
    if (cache.owns(BigInt(page)) && cache.owns(BigInt(page + PAGE - 1))) continue;
    for (const slot of cache.slotsIn(BigInt(page), PAGE).map(BigInt)) {
      const pointer = cache.owns(slot) ? undefined : cache.slidAt(slot);
      const match = pointer && matchOf(pointer.target);
      if (match) yield [slot, match];
    }
    // An old cache's code takes a selector's address in place of loading it.
    const text = typeof wanted === "string" && /^@selector\((.*)\)$|(.*)/s.exec(wanted)?.slice(1).join("");
    const bytes = text ? cache.bytesFrom(BigInt(page - 1), PAGE + text.length + 2) : undefined;
    const at = bytes?.indexOf(`\0${text}\0`) ?? -1;
    if (at >= 0 && !cache.owns(BigInt(page + at))) yield [BigInt(page + at), {}];
  }
}

/** As `disassembler.referencesTo`, and in an image of a shared cache, with those that leave the image on their way. */
export function referencesAcrossCache(
  binary: MachOBinary,
  disassembler: Pick<Disassembler, "referencesTo">,
  wanted: string | bigint,
): Reference[] {
  const { inCache, warningLog } = binary;
  if (!inCache) return disassembler.referencesTo(wanted);
  const found = new Map<bigint, Reference>();
  const add = (target: string | bigint, way?: Partial<Reference>): void => {
    for (const reference of disassembler.referencesTo(target)) found.set(reference.address, { ...reference, ...way });
  };
  warningLog.attempt(() => {
    for (const [place, way] of waysTo(binary, inCache, wanted)) add(place, way);
  });
  // A pointer to another image's export is known by its name.
  const imported = typeof wanted === "bigint" ? warningLog.attempt(() => inCache.importAt(wanted)) : undefined;
  for (const target of imported?.addend === 0n ? [wanted, imported.symbol] : [wanted]) {
    try {
      add(target);
    } catch (error) {
      const isAbsent = error instanceof MachScopeError && NOT_FOUND.includes(error.code);
      if (!isAbsent || (found.size === 0 && target === wanted)) throw error;
    }
  }
  return [...found.values()].sort((a, b) => Number(a.address - b.address));
}

/** An image that kept its undefined symbols has one for every export that it reaches. */
const mayReach = (binary: MachOBinary, exported: string): boolean =>
  !binary.command("LC_DYSYMTAB")?.undefinedSymbolCount || binary.symbol(exported) !== undefined;

/**
 * What refers to a symbol, address, string or selector, in all the images of a cache. For an exported symbol, only the
 * code of those that define or import it is read. An image that cannot be read gives a warning.
 */
export function* referencesInCache(
  cache: SharedCache,
  wanted: string | bigint,
  options?: DisassemblerOptions,
): Generator<CacheReference> {
  const exported = typeof wanted === "string" && cache.findExports(wanted).length > 0 ? wanted : undefined;
  let isKnown = typeof wanted === "bigint" || exported !== undefined;
  for (const image of cache.images) {
    const search = (): Reference[] => {
      const binary = cache.openImage(image);
      try {
        if (exported !== undefined && !mayReach(binary, exported)) return [];
        const found = referencesAcrossCache(binary, new Disassembler(binary, options), wanted);
        isKnown = true;
        return found;
      } catch (error) {
        if (error instanceof MachScopeError && NOT_FOUND.includes(error.code)) return [];
        throw error;
      } finally {
        for (const warning of binary.warnings) cache.warningLog.add(warning);
        cache.trim();
      }
    };
    for (const reference of cache.warningLog.attempt(search) ?? []) yield { image: image.path, ...reference };
  }
  if (isKnown) return;
  const message = `no image has a symbol, string or selector ${quote(String(wanted))}.`;
  throw new MachScopeError("SYMBOL_NOT_FOUND", message, { value: wanted });
}
