import type { ByteReader } from "../../../binary/reader.js";
import type { MachOFile } from "../../file/macho-file.js";
import { libraryOfOrdinal } from "../../file/dylibs.js";
import type { Export, ExportKind } from "./export.js";
import { trieLoops, type TrieRows, walkTrie } from "./trie-walk.js";

const KINDS: readonly ExportKind[] = ["regular", "threadLocal", "absolute", "unknown"];
export const EXPORT_FLAGS = { kindMask: 0x3, weak: 0x4, reexport: 0x8, resolver: 0x10, functionVariant: 0x20 };

type TrieOwner = Pick<MachOFile, "headerAddress" | "dylibDependencies" | "warningLog">;

export class ExportTrie {
  readonly #binary: TrieOwner;
  readonly #data: ByteReader;
  readonly #headerAddress: bigint;
  #rows: TrieRows | undefined;
  #byName: Map<string, number> | undefined;
  /** The bytes that `find` may still go through before an index of all names is the cheaper way. */
  #searchBudget: number;

  constructor(binary: TrieOwner, data: ByteReader) {
    this.#binary = binary;
    this.#data = data;
    this.#searchBudget = 0x1_0000 + data.bytes.length * 4;
    this.#headerAddress = binary.headerAddress;
  }

  /** Damage ends them with a warning. */
  get rows(): TrieRows {
    this.#rows ??= walkTrie(this.#data);
    if (this.#rows.fault) this.#binary.warningLog.add(this.#rows.fault);
    return this.#rows;
  }

  name({ names, nameStarts }: TrieRows, index: number): string {
    return names.toString("utf8", nameStarts[index], nameStarts[index + 1] - 1);
  }

  at(rows: TrieRows, index: number): Export {
    return this.#export(this.name(rows, index), rows.nodes[index]);
  }

  /** Where each export is, from the header, with no name decoded. NaN for one that is in no segment. */
  offsets({ count, nodes }: TrieRows): Float64Array {
    const data = this.#data;
    const offsets = new Float64Array(count);
    for (let index = 0; index < count; index++) {
      data.seek(nodes[index]).uleb();
      const flags = data.uleb();
      const isPlaced = !(flags & EXPORT_FLAGS.reexport) && KINDS[flags & EXPORT_FLAGS.kindMask] !== "absolute";
      offsets[index] = isPlaced ? data.wrappingUleb() : NaN;
    }
    return offsets;
  }

  get bytes(): Buffer {
    return this.#data.bytes;
  }

  /** Goes the way dyld does: down the first edge that fits. */
  find(name: string): Export | undefined {
    const data = this.#data;
    const { bytes } = data;
    const wanted = Buffer.from(name);
    const visited = new Set<number>();
    let matched = 0;
    for (let node: number | undefined = 0; node !== undefined && bytes.length > 0;) {
      if (this.#searchBudget < 0) return this.#findIndexed(name);
      if (visited.has(node)) throw trieLoops(data, node);
      visited.add(node);
      const size = data.seek(node).uleb();
      if (size > 0 && matched === wanted.length) return this.#export(name, node);
      data.skip(size);
      node = undefined;
      for (let edgesLeft = data.u8(); edgesLeft > 0 && node === undefined; edgesLeft--) {
        const edge = data.position;
        let same = 0;
        while (bytes[edge + same] > 0 && bytes[edge + same] === wanted[matched + same]) same++;
        let end = edge + same;
        while (bytes[end] > 0) end++;
        const child = data.seek(end + 1).uleb();
        this.#searchBudget -= data.position - edge;
        if (edge + same < end) continue;
        matched += same;
        node = child;
      }
    }
    return undefined;
  }

  #findIndexed(name: string): Export | undefined {
    const { rows } = this;
    this.#byName ??= new Map(Array.from({ length: rows.count }, (_, index) => [this.name(rows, index), index]));
    const index = this.#byName.get(name);
    return index === undefined ? undefined : this.at(rows, index);
  }

  #export(name: string, node: number): Export {
    const data = this.#data.seek(node);
    const end = data.uleb() + data.position;
    const found = this.#fields(name, data);
    if (data.position > end) throw data.seek(node).error("has an export longer than its node");
    return found;
  }

  #fields(name: string, data: ByteReader): Export {
    const flags = data.uleb();
    const isWeak = (flags & EXPORT_FLAGS.weak) !== 0;
    if (flags & EXPORT_FLAGS.reexport) {
      const library = libraryOfOrdinal(this.#binary.dylibDependencies, data.uleb());
      return { name, address: undefined, kind: "reexport", isWeak, library, importedName: data.cString() || name };
    }
    const kind = KINDS[flags & EXPORT_FLAGS.kindMask];
    const address = kind === "absolute" ? data.uleb64() : this.#address(data);
    if (flags & EXPORT_FLAGS.functionVariant) return { name, address, kind, isWeak, variantTable: data.uleb() };
    if (flags & EXPORT_FLAGS.resolver)
      return { name, address, kind: "resolver", isWeak, resolver: this.#address(data) };
    return { name, address, kind, isWeak };
  }

  #address(data: ByteReader): bigint {
    return BigInt.asUintN(64, this.#headerAddress + BigInt(data.wrappingUleb()));
  }
}
