// Lists what an installer package holds, under the names that "pkgutil --expand-full" gives: NAME.pkg/Payload/....
import { closeSync, openSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ByteSource } from "../../binary/source/source.js";
import { child, filesIn, numberIn, readXar, type XarElement } from "../../macho/archive/xar.js";
import { damaged, MachScopeError } from "../../support/errors.js";
import { cannotUnpack, TemporaryFolder } from "../../support/files/temporary.js";
import { inflateInPieces, type PieceSink } from "../../support/formats/inflate.js";
import { quote } from "../../support/text.js";
import { MAX_ENTRIES, MAX_UNPACKED_SIZE, pathOf, type ZipEntry } from "../zip/zip.js";
import { readCpio } from "./cpio.js";
import { unpackPbzx } from "./pbzx.js";

const STRUCTURE = "the package";
/** These are archives themselves. The rest describes them, and holds no code but a plug-in for the installer. */
const ARCHIVES = ["Payload", "LargeSegmentedPayload", "Scripts", "PlugIns"];
const KINDS: Readonly<Record<number, ZipEntry["kind"] | undefined>> = { 0o04: "folder", 0o10: "file", 0o12: "link" };
const HEAD_SIZE = 64;
const PIECE_SIZE = 1 << 20;

function tooLarge(problem: string): MachScopeError {
  const message = `${STRUCTURE} ${problem}. If you trust it, unpack it yourself and name what it holds.`;
  return new MachScopeError("LIMIT_EXCEEDED", message, { structure: STRUCTURE });
}

function checkedPath(name: string): string[] {
  const path = pathOf(Buffer.from(name));
  if (/\0/.test(name) || path.some((part) => part === ".." || /^[a-z]:$/i.test(part))) {
    throw damaged(STRUCTURE, `names a place outside itself, ${quote(name)}, so nothing was unpacked.`);
  }
  return path;
}

function entryOf(
  path: string[],
  kind: ZipEntry["kind"],
  mode: number,
  contents: ByteSource,
  passed: (count: number) => void,
): ZipEntry {
  const { size } = contents;
  const eachPiece = (sink: PieceSink): void => {
    for (let at = 0; at < size; at += PIECE_SIZE) {
      const piece = contents.bytes(at, Math.min(PIECE_SIZE, size - at), STRUCTURE);
      sink(piece);
      passed(piece.length);
    }
  };
  return {
    path,
    kind,
    size,
    mode: mode & 0o777,
    head: () => contents.head(HEAD_SIZE),
    data: () => Buffer.from(contents.head(size)),
    eachPiece,
  };
}

/** Its entries can be read until `close`. */
export class PackageReader {
  readonly #unpacked: ByteSource[] = [];
  #temporary: TemporaryFolder | undefined;
  #size = 0;

  read(source: ByteSource): ZipEntry[] {
    const entries: ZipEntry[] = [];
    const { root, heapOffset } = readXar(source, STRUCTURE);
    for (const [names, file] of filesIn(child(root, "toc"), STRUCTURE)) {
      const data = child(file, "data");
      if (!data || !ARCHIVES.includes(names.at(-1)!)) continue;
      const name = names.join("/");
      const structure = `${quote(name)} in ${STRUCTURE}`;
      const [offset, length] = ["offset", "length"].map((field) => numberIn(data, field, STRUCTURE));
      const archive = this.#opened(
        this.#decoded(source.slice(heapOffset + offset, length, structure), data, structure),
        structure,
      );
      const passed = archive.passCounter();
      for (const entry of readCpio(archive, structure)) {
        passed(entry.contents.size);
        const kind = KINDS[entry.mode >> 12];
        if (kind)
          entries.push(
            entryOf(checkedPath(`${name}/${entry.name.toString()}`), kind, entry.mode, entry.contents, passed),
          );
        if (entries.length > MAX_ENTRIES) throw tooLarge(`holds more than ${MAX_ENTRIES} files and folders`);
      }
    }
    return entries;
  }

  close(): void {
    for (const source of this.#unpacked) source.close();
    this.#temporary?.remove();
  }

  /** Undoes the xar's own packing, whose "gzip" is zlib. */
  #decoded(stored: ByteSource, data: XarElement, structure: string): ByteSource {
    const style = child(data, "encoding")?.attributes.style ?? "application/octet-stream";
    if (style === "application/octet-stream") return stored;
    if (style === "application/x-gzip") return this.#inflated(stored, structure);
    const message = `${structure} is packed as ${quote(style)}. Unpack the package as "pkgutil --expand-full" does.`;
    throw new MachScopeError("UNSUPPORTED_FORMAT", message, { structure });
  }

  #opened(archive: ByteSource, structure: string): ByteSource {
    const magic = archive.head(4).toString("latin1");
    if (magic === "pbzx") return this.#spilled(archive, structure, (sink) => unpackPbzx(archive, structure, sink));
    if (magic.startsWith("\x1f\x8b")) return this.#inflated(archive, structure);
    this.#count(archive.size);
    return archive;
  }

  #inflated(packed: ByteSource, structure: string): ByteSource {
    return this.#spilled(packed, structure, (sink) => inflateInPieces("Unzip", packed.head(packed.size), sink));
  }

  #count(size: number): void {
    if ((this.#size += size) > MAX_UNPACKED_SIZE)
      throw tooLarge(`unpacks to more than ${MAX_UNPACKED_SIZE / 2 ** 30} GiB`);
  }

  /** An archive has no directory, so it is unpacked to a file, where its entries can be found and read in any order. */
  #spilled(packed: ByteSource, structure: string, unpack: (sink: PieceSink) => void): ByteSource {
    const passed = packed.passCounter();
    try {
      const path = join((this.#temporary ??= new TemporaryFolder()).path, String(this.#unpacked.length));
      const fd = openSync(path, "wx");
      try {
        unpack((piece) => {
          this.#count(piece.length);
          writeFileSync(fd, piece);
          passed(piece.length);
        });
      } finally {
        closeSync(fd);
      }
      return this.#unpacked[this.#unpacked.push(ByteSource.open(path)) - 1];
    } catch (error) {
      if (error instanceof MachScopeError || !(error instanceof Error)) throw error;
      if ("syscall" in error) throw cannotUnpack(structure, error as Error);
      throw damaged(structure, `cannot be unpacked (${error.message}). Is the download complete?`);
    }
  }
}
