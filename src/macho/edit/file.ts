import { basename } from "node:path";
import { MachScopeError } from "../../support/errors.js";
import { ByteSource } from "../../binary/source/source.js";
import { chooseSlice, FatHeader, isUniversal, type Slice } from "../file/universal.js";
import { about } from "../../support/refusal.js";
import { EditableSlice } from "./slice.js";
import { hasWideHeader, readDisjointSlices, refuseStrayData, writeUniversal } from "./universal-writer.js";

/** A thin or universal Mach-O file, to be changed. If nothing is, `toBytes` gives the bytes that were read. */
export class EditableMachO {
  readonly isUniversal: boolean;
  readonly slices: readonly EditableSlice[];
  readonly #source: ByteSource;
  readonly #places: readonly Slice[];

  private constructor(source: ByteSource, name: string | undefined) {
    this.#source = source;
    this.#places = readDisjointSlices(source);
    this.isUniversal = isUniversal(source.head(8));
    this.slices = this.#places.map(({ arch, offset, size }) => {
      const bytes = source.bytes(offset, size, `${arch} slice`);
      if (bytes.toString("latin1", 0, 7) === "!<arch>") {
        throw new MachScopeError("UNSUPPORTED_FORMAT", "is a static library, not a Mach-O file.");
      }
      return this.inSlice({ arch }, () => {
        if (isUniversal(bytes)) throw new MachScopeError("DAMAGED_FILE", "is itself a universal file.");
        return new EditableSlice(bytes, ({ fresh }) => (fresh ? name : (this.#oldIdentifier() ?? name)));
      });
    });
  }

  /** Never changes `bytes`, which must stay as they are. `path` gives a new signature its default identifier. */
  static from(bytes: Uint8Array, { path }: { readonly path?: string } = {}): EditableMachO {
    return new EditableMachO(ByteSource.from(bytes), path === undefined ? undefined : basename(path));
  }

  /** By default arm64e, arm64, x86_64, i386, or else the first. */
  slice(architecture?: string): EditableSlice {
    return chooseSlice(this.slices, architecture);
  }

  /** The linker signs only arm64, and the other slices should get its identifier. */
  #oldIdentifier(): string | undefined {
    return this.slices.map(({ oldSignature }) => oldSignature.best?.identifier).find(Boolean);
  }

  /** @internal */
  inSlice<T>({ arch }: { readonly arch: string }, work: () => T): T {
    return about(this.isUniversal ? `${arch} slice` : undefined, work);
  }

  /** Slices keep their order and alignment, and their offsets too unless one changes size. */
  toBytes(): Uint8Array {
    const source = this.#source;
    const parts = this.slices.map((slice, index) => {
      const { alignmentLog2 = 0, ...place } = this.#places[index];
      return { ...place, ...slice.changedCpu, alignmentLog2, bytes: this.inSlice(slice, () => slice.toBytes()) };
    });
    if (!this.isUniversal) return parts[0].bytes;
    const layout = { littleEndian: false, is64Bit: hasWideHeader(source) };
    if (parts.some(({ bytes, size }) => bytes.length !== size)) {
      refuseStrayData(source, this.#places);
      return writeUniversal(parts, layout.is64Bit);
    }
    const file = Buffer.from(source.head(source.size));
    const header = FatHeader.read(file, layout);
    parts.forEach(({ bytes, offset, cpuType, cpuSubtype }, index) => {
      file.set(bytes, offset);
      Object.assign(header.slices[index], { cpuType, cpuSubtype });
    });
    file.set(FatHeader.write(header, layout));
    return file;
  }
}
