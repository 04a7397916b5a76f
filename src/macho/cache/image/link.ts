// Answers an image's questions about the rest of its cache.
import type { Pointer } from "../../../binary/image/pointer.js";
import { cached, once } from "../../../support/cached.js";
import { damaged, type Warning, type WarningLog } from "../../../support/errors.js";
import { stringEnd } from "../../../support/text.js";
import { FLAT_ORDINAL } from "../../dyld/fixups/fixup-list.js";
import type { CacheImport, CacheLink, SlidPointer } from "../../file/cache-link.js";
import type { LoadCommand } from "../../file/commands/load-commands.js";
import { libraryOfOrdinal } from "../../file/dylibs.js";
import type { CacheImage } from "../format/image-list.js";
import { type CacheMemory, isExecutable, isWritable } from "../format/memory.js";
import type { ImageDirectory } from "./directory.js";
import { pastStubs } from "./islands.js";
import type { ImageLayout } from "./layout.js";
import type { ImageOutline } from "./outline.js";

/** What an undefined symbol says. */
type Need = Pick<CacheImport, "libraryOrdinal" | "isWeakImport">;

const N_WEAK_REF = 0x40;
const INSTRUCTIONS = 0x8000_0400;
/** An object points two words into its class's table. No other import is known to have an addend. */
const VTABLE = /^__ZTV|_vtable$/;
const OBJC_LIBRARY = "/usr/lib/libobjc.A.dylib";

function readSelectorBase(directory: ImageDirectory): bigint | undefined {
  const { memory } = directory;
  const { baseAddress, main } = memory.files;
  const structure = "Objective-C header of the shared cache";
  const { offset } = main.header.objcHeader;
  if (offset !== 0) return BigInt(baseAddress) + memory.read(baseAddress + offset, 56, structure).readBigInt64LE(48);
  const library = directory.atPath(OBJC_LIBRARY);
  const sections = library ? directory.outline(library).segments.flatMap((segment) => segment.sections) : [];
  const section = sections.find(({ name }) => name === "__objc_opt_ro");
  const header = section && memory.read(Number(section.address), 48, structure);
  if (!section || !header || header.readUInt32LE(0) < 16) return undefined;
  if (header.readUInt32LE(0) > 16) throw damaged(structure, `has the unknown version ${header.readUInt32LE(0)}.`);
  const distance = header.readBigInt64LE(40);
  return distance === 0n ? undefined : section.address + distance;
}

export class ImageLink implements CacheLink {
  readonly path: string;
  readonly loadCommands: readonly LoadCommand[];
  readonly warnings: readonly Warning[];
  readonly #directory: ImageDirectory;
  readonly #memory: CacheMemory;
  readonly #outline: ImageOutline;
  readonly #layout: ImageLayout;
  readonly #symbolAt: (image: CacheImage, address: bigint) => string | undefined;
  readonly #imports = new Map<bigint, CacheImport | null>();
  #selectorBase: { readonly value: bigint | undefined } | undefined;

  constructor(
    directory: ImageDirectory,
    outline: ImageOutline,
    [layout, log]: readonly [ImageLayout, WarningLog],
    symbolAt: (image: CacheImage, address: bigint) => string | undefined,
  ) {
    this.path = outline.image.path;
    this.loadCommands = layout.loadCommands;
    this.warnings = [...outline.warningLog.all, ...log.all];
    this.#directory = directory;
    this.#memory = directory.memory;
    this.#outline = outline;
    this.#layout = layout;
    this.#symbolAt = symbolAt;
  }

  get selectorBase(): bigint | undefined {
    return (this.#selectorBase ??= { value: readSelectorBase(this.#directory) }).value;
  }

  owns(address: bigint): boolean {
    return this.#outline.owns(address);
  }

  bytesFrom(address: bigint, most: number): Buffer | undefined {
    return this.#memory.bytesFrom(Number(address), most);
  }

  isConstant(address: bigint): boolean {
    const { mapping } = this.#memory.find(Number(address)) ?? {};
    if (!mapping || isWritable(mapping)) return false;
    if (!isExecutable(mapping)) return true;
    const owner = this.#ownerOf(address);
    const sections = owner ? this.#directory.outline(owner).segments.flatMap((segment) => segment.sections) : [];
    const section = sections.find((each) => address >= each.address && address - each.address < each.size);
    return !((section?.flags ?? 0) & INSTRUCTIONS);
  }

  slotsIn(address: bigint, size: number): number[] {
    return this.#memory.slotsIn(Number(address), size);
  }

  isSharedSlot(address: bigint): boolean {
    return !!this.slidAt(address) && !this.#directory.owner(Number(address), () => this.#ordinals().keys(), false);
  }

  slidAt(address: bigint): SlidPointer | undefined {
    const word = this.#memory.wordAt(Number(address));
    return typeof word === "object" ? word : undefined;
  }

  pointerAt(address: bigint): Pointer | undefined {
    const word = this.#memory.wordAt(Number(address));
    if (typeof word !== "object") return word === undefined ? undefined : { kind: "plain", target: word };
    const imported = this.importAt(word.target);
    if (!imported) return { kind: "rebase", ...word };
    const { symbol, library, addend } = imported;
    return { kind: "bind", symbol, library, addend, ...(word.auth && { auth: word.auth }) };
  }

  importAt(target: bigint): CacheImport | undefined {
    return this.owns(target) ? undefined : (cached(this.#imports, target, () => this.#findImport(target)) ?? undefined);
  }

  pastStubs(address: bigint): bigint {
    const isExported = (at: number): boolean => this.importAt(BigInt(at)) !== undefined;
    return BigInt(pastStubs(this.#memory, Number(address), isExported));
  }

  nameAt(address: bigint): string | undefined {
    const imported = this.importAt(address);
    if (imported) return imported.addend === 0n ? imported.symbol : undefined;
    const owner = this.#ownerOf(address);
    return owner && this.#symbolAt(owner, address);
  }

  /** Each image that a library ordinal leads to, with the first such ordinal. A direct link comes before a re-export. */
  readonly #ordinals = once(() => {
    const linked = this.#outline.dylibDependencies.flatMap(({ name, ordinal }) => {
      const image = this.#directory.atPath(name);
      return image ? [[image, ordinal] as const] : [];
    });
    const ordinals = new Map(linked.toReversed());
    for (const [image, ordinal] of linked)
      for (const member of this.#directory.family(image)) if (!ordinals.has(member)) ordinals.set(member, ordinal);
    return ordinals;
  });

  readonly #needs = once(() => {
    const { entries, strings, counts } = this.#layout.symbols;
    const size = this.#memory.is64Bit ? 16 : 12;
    const needs = new Map<string, Need>();
    for (let row = (counts[0] + counts[1]) * size; row < entries.length; row += size) {
      const [start, ordinal] = [entries.readUInt32LE(row), entries[row + 7]];
      const libraryOrdinal = ordinal > 0 && ordinal <= this.#outline.dylibDependencies.length ? ordinal : FLAT_ORDINAL;
      const isWeakImport = (entries[row + 6] & N_WEAK_REF) !== 0;
      needs.set(strings.toString("utf8", start, stringEnd(strings, start)), { libraryOrdinal, isWeakImport });
    }
    return needs;
  });

  /** The imports that a re-export renames, as _memcpy becomes __platform_memmove, by where they lead. */
  readonly #renamed = once(() => {
    const names = new Map<bigint | undefined, string>();
    for (const [name, { libraryOrdinal }] of this.#needs()) {
      const library = this.#directory.atPath(this.#outline.dylibDependencies[libraryOrdinal - 1]?.name ?? "");
      const found = library && this.#outline.warningLog.attempt(() => this.#directory.resolve(library, name));
      if (found && found.name !== name && !names.has(found.address)) names.set(found.address, name);
    }
    return names;
  });

  /** Most read-only data is in pools that no image owns, so there it is not worth reading every image's header. */
  #ownerOf(address: bigint): CacheImage | undefined {
    const { mapping } = this.#memory.find(Number(address)) ?? {};
    return this.#directory.owner(Number(address), () => this.#ordinals().keys(), mapping && isWritable(mapping));
  }

  #findImport(target: bigint): CacheImport | null {
    const owner = this.#ownerOf(target);
    const exports = owner ? this.#directory.outline(owner).exportsAtOrBefore(Number(target)) : [];
    const addend = target - (exports.at(0)?.address ?? 0n);
    const tableStart = this.#memory.is64Bit ? 16n : 8n;
    const names = exports
      .map(({ name }) => name)
      .filter((name) => addend === 0n || (addend === tableStart && VTABLE.test(name)));
    if (!owner || names.length === 0) return null;
    const needs = this.#needs();
    const symbol = names.find((name) => needs.has(name)) ?? this.#renamed().get(target) ?? names[0];
    const { libraryOrdinal = this.#ordinals().get(owner) ?? FLAT_ORDINAL, isWeakImport = false } =
      needs.get(symbol) ?? {};
    const isNamed = needs.has(symbol) || libraryOrdinal > 0;
    const library = isNamed ? libraryOfOrdinal(this.#outline.dylibDependencies, libraryOrdinal) : owner.path;
    return { symbol, library, libraryOrdinal, addend, isWeakImport };
  }
}
