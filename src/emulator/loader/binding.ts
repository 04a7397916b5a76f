// Finds what each import means, and writes an image's fixups.
import {
  FLAT_ORDINAL,
  MAIN_EXECUTABLE_ORDINAL,
  SELF_ORDINAL,
  WEAK_ORDINAL,
} from "../../macho/dyld/fixups/fixup-list.js";
import type { BindFixup } from "../../macho/dyld/fixups/fixups.js";
import { cached } from "../../support/cached.js";
import type { AddressSpace } from "../cpu/address-space.js";
import type { Cpu } from "../cpu/cpu.js";
import type { Dependency, LoadedImage } from "./image.js";
import type { Runtime } from "./runtime.js";

/** The parts of the process that the loader works on. */
export interface Host {
  readonly cpu: Cpu;
  readonly memory: AddressSpace;
  readonly runtime: Runtime;
  /** Throws unless this many more bytes fit in the memory limit. */
  claim(size: number): void;
  /** The address of a variable that the runtime serves. */
  variable(symbol: string): number | undefined;
}

/** An address; or the name under which the system may have it; or nothing. */
export type Definition = number | string | undefined;

/** In a library, or in those that it re-exports. */
export function lookUp(library: Dependency | undefined, symbol: string, seen = new Set<string>()): Definition {
  if (typeof library !== "object") return library === "system" ? symbol : undefined;
  if (seen.size === seen.add(`${library.start} ${symbol}`).size) return undefined;
  const { dependencies, binary } = library;
  const found = library.exports.get(symbol);
  if (found?.address !== undefined)
    return found.kind === "absolute" ? Number(found.address) : library.slid(found.address);
  if (found) {
    const index = binary.dylibDependencies.findIndex(({ name }) => name === found.library);
    return lookUp(dependencies[index], found.importedName || symbol, seen);
  }
  const inner = dependencies.filter((_, index) => binary.dylibDependencies[index].isReexported);
  return firstIn(inner, symbol, seen);
}

/** An image's definition comes before the system's, of which we do not know what it has. */
export function firstIn(libraries: readonly Dependency[], symbol: string, seen = new Set<string>()): Definition {
  let fallback: Definition;
  for (const library of libraries) {
    const definition = lookUp(library, symbol, seen);
    if (typeof definition === "number") return definition;
    fallback ??= definition;
  }
  return fallback;
}

/** The first strong definition, or else the first weak one. */
function coalesced(images: readonly LoadedImage[], symbol: string): Definition {
  const defining = images.filter((image) => image.exports.has(symbol));
  const strong = defining.find(
    ({ binary, exports }) => binary.header.flagNames.includes("MH_WEAK_DEFINES") && !exports.get(symbol)?.isWeak,
  );
  return lookUp(strong ?? defining.at(0), symbol);
}

function definitionOf(fixup: BindFixup, image: LoadedImage, images: readonly LoadedImage[]): Definition {
  const { symbol, libraryOrdinal, target, addend, mode } = fixup;
  const own = target === undefined ? undefined : image.slid(target - addend);
  if (own !== undefined && (images.length === 1 || libraryOrdinal === SELF_ORDINAL) && mode !== "weak") return own;
  if (mode === "weak") return images.length === 1 ? own : (coalesced(images, symbol) ?? own);
  if (libraryOrdinal === WEAK_ORDINAL) return coalesced(images, symbol) ?? own ?? firstIn(images, symbol) ?? symbol;
  if (libraryOrdinal === FLAT_ORDINAL) return firstIn(images, symbol) ?? own ?? symbol;
  if (libraryOrdinal === MAIN_EXECUTABLE_ORDINAL) return lookUp(images[0], symbol) ?? symbol;
  return lookUp(image.dependencies[libraryOrdinal - 1], symbol) ?? own;
}

/** Lazy binds are made at once. An import that nothing defines gets a slot of the runtime, so that a call to it stops. */
export function applyFixups(host: Host, image: LoadedImage, images: readonly LoadedImage[]): void {
  const { cpu, memory, runtime } = host;
  const word = new BigUint64Array(1);
  const bytes = new Uint8Array(word.buffer);
  const definitions = new Map<string, { readonly value: Definition }>();
  for (const fixup of image.binary.fixups) {
    if (fixup.type !== "pointer") continue;
    const slot = BigInt.asUintN(64, fixup.address + image.slide);
    if (fixup.kind === "rebase") word[0] = fixup.target + image.slide;
    else {
      const key = `${fixup.mode} ${fixup.libraryOrdinal} ${fixup.symbol}`;
      const { value } = cached(definitions, key, () => ({ value: definitionOf(fixup, image, images) }));
      // A weak bind only improves on what an earlier fixup has written.
      if (fixup.mode === "weak" && typeof value !== "number") continue;
      const name = typeof value === "string" ? value : fixup.symbol;
      if (value === undefined && fixup.isWeakImport) word[0] = 0n;
      else
        word[0] =
          BigInt(typeof value === "number" ? value : (host.variable(name) ?? runtime.slot(name))) + fixup.addend;
    }
    if (fixup.auth && word[0] !== 0n) word[0] = cpu.sign(word[0], slot, fixup.auth);
    memory.poke(slot, bytes);
  }
}
