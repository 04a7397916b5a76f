// PE has no sections of their own for import slots and strings, and its calls pass arguments in other registers.
import { type Address, toAddress } from "../support/address.js";
import { rangeFinder } from "../support/range-finder.js";
import { type ChunkSink, TextBuffer } from "../support/text-buffer.js";
import type { Image, ImageSection } from "../binary/image/image.js";
import { shareLabels } from "../binary/image/labels.js";
import { demangle } from "../demangle/demangle.js";
import { PEBinary } from "../pe/binary.js";
import { stringAt } from "../pe/contents.js";
import { codeOf } from "../pe/pe-file.js";
import type { PESection } from "../pe/sections.js";
import type { AddressRange } from "../disasm/analysis/ranges.js";
import { Disassembler } from "../disasm/disassembler.js";
import type { Instruction } from "../disasm/instruction.js";
import { writeFormatted } from "../disasm/listing/formatted-listing.js";
import type { Reference } from "../disasm/references/references.js";
import { type AnyDisassembler, lineStyleOf, type ListingOptions } from "./any-disassembler.js";

/** The import slots of each library lie together. A file that scatters them further has only so many runs named. */
const MAX_SLOT_RUNS = 1024;

/** Sections of this type hold pointers that code loads in order to reach what they point to. */
type Part = ImageSection & { readonly type?: "IMPORT_POINTERS" };

function slotRuns(image: PEBinary): { start: bigint; end: bigint }[] {
  const size = image.is64Bit ? 8n : 4n;
  const runs: { start: bigint; end: bigint }[] = [];
  for (const address of image.imports.map(({ address }) => address).sort((a, b) => Number(a - b))) {
    const last = runs.at(-1);
    // A null pointer parts one library's slots from the next.
    if (last && address <= last.end + size) last.end = address + size;
    else runs.push({ start: address, end: address + size });
  }
  return runs.slice(0, MAX_SLOT_RUNS);
}

/** A section of data, divided where its import slots start and end, and where its zero-filled part starts. */
function partsOf(section: PESection, runs: ReturnType<typeof slotRuns>): Part[] {
  if (section.isCode && section.hasFileData) return [section];
  const parts: Part[] = [];
  const [stored, end] = [section.size, section.virtualSize].map((size) => section.address + BigInt(size));
  let address = section.address;
  const add = (stop: bigint, more?: Partial<Part>): void => {
    if (stop <= address) return;
    parts.push({
      ...section,
      address,
      size: Number(stop - address),
      fileOffset: section.fileOffset + Number(address - section.address),
      ...more,
    });
    address = stop;
  };
  for (const run of runs.filter(({ start, end }) => start >= section.address && end <= stored)) {
    add(run.start);
    add(run.end, { type: "IMPORT_POINTERS" });
  }
  add(stored);
  add(end, { hasFileData: false });
  return parts;
}

/** The image, with its sections in parts. */
function divided(image: PEBinary): Image {
  const runs = image.allSections.length <= MAX_SLOT_RUNS ? slotRuns(image) : [];
  const allSections = image.allSections.flatMap((section) => partsOf(section, runs));
  const sectionAt = rangeFinder(
    allSections,
    ({ address }) => address,
    ({ size }) => size,
  );
  // Pointers are looked for where the loader may write, and Windows writes to read-only data too.
  const segments = image.segments.map((segment) =>
    segment.protection === "r--" ? { ...segment, protection: "rw-" } : segment,
  );
  const own: Partial<Image> = { allSections, sectionAt, segments };
  const parted = new Proxy(image, {
    get(_, key: keyof Image) {
      const value: unknown = own[key] ?? (image as Image)[key];
      return typeof value === "function" ? (value.bind(image) as unknown) : value;
    },
  });
  shareLabels(image, parted);
  return parted;
}

class WindowsDisassembler extends Disassembler {
  readonly #image: PEBinary;
  readonly #options: ListingOptions;

  constructor(image: PEBinary, options: ListingOptions) {
    super(divided(image), options);
    this.#image = image;
    this.#options = options;
  }

  override *instructions(range: AddressRange): Generator<Instruction> {
    for (let item of super.instructions(range)) {
      // The arguments were worked out for other systems' registers.
      if (item.call !== undefined) item = { ...item, call: undefined };
      const immediate = item.reference === undefined ? this.#addressIn(item) : undefined;
      const reference = immediate ?? item.reference;
      const isTaken =
        immediate !== undefined ||
        item.mnemonic.startsWith("lea") ||
        item.operands.every(({ kind }) => kind !== "memory");
      if (reference === undefined || !isTaken || this.#options.resolveSymbols === false) yield item;
      else yield { ...item, reference, annotation: this.#noteOn(reference) ?? item.annotation };
    }
  }

  override writeListing(range: AddressRange, sink: ChunkSink): void {
    writeFormatted(
      this.instructions(range),
      new TextBuffer(sink),
      lineStyleOf(this.#options),
      this.#options.showArrows ?? false,
    );
  }

  override referencesTo(target: string | Address): Reference[] {
    const { places, found } = this.#search(target);
    const pushed = this.#image.is64Bit ? [] : places.flatMap((place) => this.#immediatesOf(place));
    const byAddress = new Map([...pushed, ...found].map((reference) => [reference.address, reference]));
    // A thunk only passes on the calls that are listed already.
    const thunks = new Set(this.#image.stubs.map(({ address }) => address));
    return [...byAddress.values()]
      .filter((each) => !thunks.has(each.function?.address ?? -1n))
      .sort((a, b) => Number(a.address - b.address));
  }

  /** A name that nothing has may be a string. */
  #search(target: string | Address): { places: bigint[]; found: Reference[] } {
    if (typeof target !== "string") return { places: [toAddress(target)], found: super.referencesTo(target) };
    const image = this.#image;
    const symbol = image.symbol(target);
    const text = target.replace(/^L?"(.*)"$/s, "$1");
    const strings = symbol
      ? []
      : [...image.strings()].filter(({ value }) => value === text).map(({ address }) => address);
    if (strings.length > 0)
      return { places: strings, found: strings.flatMap((address) => super.referencesTo(address)) };
    const place = symbol?.isDefined
      ? symbol.address
      : /^sub_[\da-f]+$/.test(target)
        ? BigInt(`0x${target.slice(4)}`)
        : [];
    return { places: [place].flat(), found: super.referencesTo(target) };
  }

  /** The instructions that have an address as their immediate. Only the functions that hold its bytes are decoded. */
  #immediatesOf(place: bigint): Reference[] {
    const wanted = Buffer.alloc(4);
    wanted.writeUInt32LE(Number(BigInt.asUintN(32, place)));
    const found: Reference[] = [];
    for (const { rva, bytes } of codeOf(this.#image)) {
      const start = this.#image.addressOfRVA(rva);
      const section = this.#image.sectionAt(start)?.name ?? "";
      for (let at = bytes.indexOf(wanted), next; at >= 0; at = bytes.indexOf(wanted, next)) {
        const holder = this.functionAt(start + BigInt(at));
        next = Math.max(at + 1, holder ? Number(holder.address - start) + holder.size : 0);
        for (const item of holder ? super.instructions(holder) : []) {
          if (this.#addressIn(item) === place)
            found.push({ address: item.address, kind: "address", section, function: holder });
        }
      }
    }
    return found;
  }

  /** 32-bit x86 pushes and stores addresses as plain numbers. */
  #addressIn({ mnemonic, operands, category }: Instruction): bigint | undefined {
    if (this.#image.is64Bit || category === "data" || !/^(push|mov)l?$/.test(mnemonic)) return undefined;
    const immediate = operands.find(({ kind }) => kind === "immediate");
    const value = immediate?.kind === "immediate" ? BigInt.asUintN(32, immediate.value) : undefined;
    return value !== undefined && this.#image.baseAddress > 0n && this.#image.sectionAt(value) ? value : undefined;
  }

  /** The function or symbol that starts at an address, or else the text there. */
  #noteOn(address: bigint): string | undefined {
    const image = this.#image;
    const holder = this.functionAt(address);
    if (holder) return holder.address === address ? (holder.demangled ?? holder.name) : undefined;
    const name = image.symbolIndex.nameAt(Number(address - image.baseAddress));
    if (name !== undefined) return this.#options.demangleSwift === false ? name : demangle(name);
    const found = stringAt(image, address);
    return found && `${found.encoding === "utf16" ? "L" : ""}"${found.value.replace(/["\\]/g, "\\$&")}"`;
  }
}

export function windowsDisassembler(image: Image, options: ListingOptions): AnyDisassembler {
  return image instanceof PEBinary ? new WindowsDisassembler(image, options) : new Disassembler(image, options);
}
