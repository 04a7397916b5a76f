// What is read of an image that is only passed through: its load commands and its exports.
import { floorIndex, sortedOrder } from "../../../binary/image/address-index.js";
import { ByteReader } from "../../../binary/reader.js";
import { joinParts } from "../../../binary/source/windows.js";
import { damaged, WarningLog } from "../../../support/errors.js";
import { hex } from "../../../support/text.js";
import type { Export } from "../../dyld/exports/export.js";
import { ExportTrie } from "../../dyld/exports/export-trie.js";
import { type LoadCommand, readLoadCommands } from "../../file/commands/load-commands.js";
import { type DylibDependency, dylibDependencies } from "../../file/dylibs.js";
import { type MachHeader, machOLayout, readHeader } from "../../file/header.js";
import type { CacheImage } from "../format/image-list.js";
import type { CacheMemory } from "../format/memory.js";
import { isSegment, LINKEDIT, type ScatteredImage, type SegmentCommand } from "./layout.js";

const MAX_COMMANDS_SIZE = 1 << 20;

export class ImageOutline implements ScatteredImage {
  readonly image: CacheImage;
  readonly headerAddress: bigint;
  readonly header: MachHeader;
  readonly loadCommands: readonly LoadCommand[];
  /** All but __LINKEDIT, which it shares. */
  readonly segments: readonly SegmentCommand[];
  readonly dylibDependencies: readonly DylibDependency[];
  readonly warningLog: WarningLog = new WarningLog();
  readonly #memory: CacheMemory;
  #trie: ExportTrie | undefined;
  #byAddress: { readonly addresses: Float64Array; readonly rows: Uint32Array } | undefined;

  constructor(memory: CacheMemory, image: CacheImage) {
    const start = Number(image.address);
    const structure = `header of ${image.path}`;
    const read = (offset: number, length: number): Buffer => memory.read(start + offset, length, structure);
    const source = joinParts([{ offset: 0, size: MAX_COMMANDS_SIZE, read }]);
    const layout = machOLayout(read(0, 4));
    if (!layout?.littleEndian || layout.is64Bit !== memory.is64Bit)
      throw damaged(structure, `at ${hex(start)} is no Mach-O header for this cache.`);
    this.#memory = memory;
    this.image = image;
    this.headerAddress = image.address;
    this.header = readHeader(source, 0, layout);
    this.loadCommands = readLoadCommands(source, 0, this.header, this.warningLog);
    this.segments = this.loadCommands.filter(isSegment).filter(({ name }) => name !== LINKEDIT);
    this.dylibDependencies = dylibDependencies(this.loadCommands);
    if (this.segments.at(0)?.vmAddress !== image.address) throw damaged(structure, "is not in its first segment.");
  }

  owns(address: bigint): boolean {
    return this.segments.some(({ vmAddress, vmSize }) => address >= vmAddress && address - vmAddress < vmSize);
  }

  readSegment({ name, vmAddress }: SegmentCommand, start: number, length: number): Buffer {
    return this.#memory.read(Number(vmAddress) + start, length, `segment ${name}`);
  }

  /** An offset counts from the start of whichever file holds __LINKEDIT. */
  readTable(offset: number, length: number, structure: string): Buffer {
    const linkedit = this.loadCommands.filter(isSegment).find(({ name }) => name === LINKEDIT);
    if (!linkedit && length > 0) throw damaged(structure, "has no __LINKEDIT segment to be in.");
    return this.#memory.read(Number(linkedit?.vmAddress) + offset - (linkedit?.fileOffset ?? 0), length, structure);
  }

  get trie(): ExportTrie {
    if (this.#trie) return this.#trie;
    const modern = this.loadCommands.find((command) => command.type === "LC_DYLD_EXPORTS_TRIE");
    const old = this.loadCommands.find((command) => "exportOffset" in command);
    const [offset, size] = modern ? [modern.dataOffset, modern.dataSize] : [old?.exportOffset, old?.exportSize];
    const structure = `export trie of ${this.image.path}`;
    const data = new ByteReader(this.readTable(offset ?? 0, size ?? 0, structure), this.header, structure);
    return (this.#trie = new ExportTrie(this, data));
  }

  /** Those at the highest address that is not above this one. */
  exportsAtOrBefore(address: number): Export[] {
    const { trie } = this;
    const all = trie.rows;
    if (!this.#byAddress) {
      const keys = trie.offsets(all).map((offset) => Math.max(0, offset + Number(this.headerAddress) || 0));
      const rows = sortedOrder(keys);
      this.#byAddress = { rows, addresses: Float64Array.from(rows, (row) => keys[row]) };
    }
    const { addresses, rows } = this.#byAddress;
    const last = floorIndex(addresses, address);
    if (last < 0 || addresses[last] === 0) return [];
    const first = floorIndex(addresses, addresses[last] - 1) + 1;
    return Array.from(rows.subarray(first, last + 1), (row) => trie.at(all, row));
  }
}
