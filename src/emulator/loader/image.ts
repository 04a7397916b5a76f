// One Mach-O file in the process: its place in memory, and the names that it gives to others.
import type { MachOBinary } from "../../macho/binary.js";
import type { Export } from "../../macho/dyld/exports/export.js";
import { isGuardSegment, type Segment } from "../../macho/file/segments.js";
import { damaged, MachScopeError } from "../../support/errors.js";
import { hex, quote } from "../../support/text.js";
import type { AddressSpace } from "../cpu/address-space.js";
import { EXECUTE, IMAGE_END, PAGE_SIZE, READ, roundUp, WRITE } from "../cpu/layout.js";

const MAX_SEGMENTS = 128;
const FILE_TYPES: readonly unknown[] = ["MH_EXECUTE", "MH_DYLIB", "MH_BUNDLE"];

export interface Span {
  readonly start: number;
  readonly size: number;
}

/** What a load command has come to. The runtime stands in for the system's libraries. */
export type Dependency = LoadedImage | "system" | "missing";

export class LoadedImage {
  readonly binary: MachOBinary;
  /** Its real path. */
  readonly path: string;
  readonly slide: bigint;
  /** What first asked for it. Its rpaths are searched after the image's own. */
  readonly parent: LoadedImage | undefined;
  /** In the order of their ordinals. */
  readonly dependencies: Dependency[] = [];
  readonly segments: readonly Segment[];
  /** Where its header is, and where its last segment ends. */
  readonly start: number;
  readonly end: number;
  #exports: Map<string, Export> | undefined;

  constructor(binary: MachOBinary, path: string, slide: bigint, parent: LoadedImage | undefined) {
    checkImage(binary, slide);
    this.binary = binary;
    this.path = path;
    this.slide = slide;
    this.parent = parent;
    this.segments = binary.segments
      .filter((segment) => !isGuardSegment(segment) && segment.vmSize > 0)
      .sort((a, b) => Number(a.vmAddress - b.vmAddress));
    if (this.segments.length > MAX_SEGMENTS) {
      const message = `has ${this.segments.length} segments; at most ${MAX_SEGMENTS} can be emulated.`;
      throw new MachScopeError("LIMIT_EXCEEDED", message);
    }
    this.start = this.slid(binary.headerAddress);
    this.end = Math.max(this.start, ...this.segments.map(({ vmAddress, vmSize }) => this.slid(vmAddress) + vmSize));
  }

  get rpaths(): string[] {
    return this.binary.rpaths;
  }

  get entryPoint(): number | undefined {
    const { entryPoint } = this.binary;
    return entryPoint === undefined ? undefined : this.slid(entryPoint);
  }

  get exports(): ReadonlyMap<string, Export> {
    return (this.#exports ??= new Map(
      (this.binary.warningLog.attempt(() => this.binary.exports) ?? []).map((row) => [row.name, row]),
    ));
  }

  /** The first values of its thread-local variables. */
  get threadLocals(): Span {
    const sections = this.binary.allSections.filter(({ type }) => /^S_THREAD_LOCAL_(REGULAR|ZEROFILL)$/.test(type));
    const [first, last] = [sections.at(0), sections.at(-1)];
    if (!first || !last) return { start: 0, size: 0 };
    return { start: this.slid(first.address), size: Math.max(0, Number(last.address - first.address) + last.size) };
  }

  slid(address: bigint): number {
    return Number(BigInt.asUintN(64, address + this.slide));
  }

  /** The address of each 8-byte word of a section. */
  *wordsOf(name: string): Generator<number> {
    for (const { address, size } of this.binary.allSections.filter((section) => section.name === name)) {
      for (let offset = 0; offset + 8 <= size; offset += 8) yield this.slid(address) + offset;
    }
  }

  mapInto(memory: AddressSpace): void {
    let end = 0n;
    for (const segment of this.segments) {
      const { name, vmAddress, vmSize, protection, flagNames } = segment;
      const start = BigInt.asUintN(64, vmAddress + this.slide);
      // A library cut from the shared cache has segments that start inside a page.
      const lead = Number(start % BigInt(PAGE_SIZE));
      const [page, size] = [start - BigInt(lead), roundUp(lead + vmSize, PAGE_SIZE)];
      if (page + BigInt(size) > IMAGE_END) {
        const message = `segment ${quote(name)} would lie at ${hex(start)}. Choose a --slide that ends it below ${hex(IMAGE_END)}.`;
        throw new MachScopeError("INVALID_ARGUMENT", message, { value: start });
      }
      if (page < end) throw damaged(`segment ${quote(name)}`, "shares a page with another, so it cannot be mapped.");
      const isWritable = protection[1] === "w" && !flagNames.includes("SG_READ_ONLY");
      const access =
        (protection[0] === "r" ? READ : 0) | (isWritable ? WRITE : 0) | (protection[2] === "x" ? EXECUTE : 0);
      memory.map(page, size, access).set(this.binary.readSegmentData(segment).subarray(0, vmSize), lead);
      end = page + BigInt(size);
    }
  }
}

function checkImage(binary: MachOBinary, slide: bigint): void {
  const { arch, cpuFamily, is64Bit, littleEndian, header } = binary;
  if (cpuFamily !== "arm64" || !is64Bit || !littleEndian) {
    throw new MachScopeError("UNSUPPORTED_ARCHITECTURE", `is ${arch}, and only arm64 and arm64e can be emulated.`);
  }
  if (!FILE_TYPES.includes(header.fileType)) {
    const message = `is of type ${header.fileType}, and only an executable, dylib or bundle can be emulated.`;
    throw new MachScopeError("UNSUPPORTED_FORMAT", message);
  }
  if (slide % BigInt(PAGE_SIZE) !== 0n) {
    throw new MachScopeError("INVALID_ARGUMENT", `the slide must be a multiple of ${hex(PAGE_SIZE)}.`, {
      value: slide,
    });
  }
}
