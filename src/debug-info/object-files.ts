import { statSync } from "node:fs";
import { basename, dirname, isAbsolute, join } from "node:path";
import { type ErrorCode, MachScopeError, withSubject } from "../support/errors.js";
import { ByteSource } from "../binary/source/source.js";
import type { Dwarf } from "../dwarf/dwarf.js";
import { MachOBinary } from "../macho/binary.js";
import { isFile } from "../macho/bundle.js";
import { isUniversal } from "../macho/file/universal.js";
import { MAGIC_SIZE } from "../macho/archive/magic.js";
import {} from "../input/sniff.js";
import { type ArchiveMember, StaticLibrary } from "../macho/archive/static-library.js";
import { dwarfIn } from "./containers.js";
import { ifReadable } from "./files.js";

/** A binary from another machine misses all its objects, and may have thousands. */
const MAX_WARNINGS = 3;
const MAX_PATH_LENGTH = 4096;
const SYMBOLS_COMPARED = 8;

/** What an N_OSO stab says. */
export interface ObjectReference {
  /** A file, or "library.a(member.o)". */
  readonly path: string;
  /** Seconds since 1970, or 0 in a reproducible build. */
  readonly modified: number;
  /** The rows of the linked binary's symbol table that name its functions. */
  readonly symbols: number[];
  readonly variables: number[];
}

export interface LoadedObject {
  readonly dwarf: Dwarf;
  /** Of each symbol that it defines. */
  readonly addresses: ReadonlyMap<string, bigint>;
}

/** Opens the object files of a debug map, each once. One that cannot be used gives a warning. */
export class ObjectFiles {
  readonly #binary: MachOBinary;
  readonly #loaded = new Map<ObjectReference, LoadedObject | undefined>();
  readonly #sources = new Map<string, ByteSource>();
  readonly #libraries = new Map<string, StaticLibrary>();
  #warningCount = 0;

  constructor(binary: MachOBinary) {
    this.#binary = binary;
  }

  load(reference: ObjectReference): LoadedObject | undefined {
    if (this.#loaded.has(reference)) return this.#loaded.get(reference);
    let loaded: LoadedObject | undefined;
    try {
      loaded = this.#open(reference);
    } catch (error) {
      if (!(error instanceof MachScopeError) || error.code === "CLOSED") throw error;
      this.#warn(error.code, withSubject(`the debug map's ${reference.path}`, error.message));
    }
    this.#loaded.set(reference, loaded);
    return loaded;
  }

  close(): void {
    for (const source of this.#sources.values()) source.close();
  }

  #warn(code: ErrorCode, message: string): void {
    const isListed = this.#warningCount++ < MAX_WARNINGS;
    this.#binary.warningLog.add(
      isListed ? { code, message } : { code: "FILE_NOT_FOUND", message: "more object files are missing or stale." },
    );
  }

  /** Where the linker saw it; or, for a build that was moved, from the binary's folder. */
  #locate(recorded: string): string {
    const folder = this.#binary.path === undefined ? undefined : dirname(this.#binary.path);
    const moved = folder === undefined ? [] : [join(folder, recorded), join(folder, basename(recorded))];
    const paths = isAbsolute(recorded) ? [recorded, ...moved] : moved.toSpliced(1, 0, recorded);
    // The name comes from the file: it must not make us wait on a pipe, or call on a Windows share.
    const path = paths.find((path) => !/^[/\\]{2}/.test(path) && ifReadable(() => isFile(path)));
    if (path !== undefined) return path;
    throw new MachScopeError("FILE_NOT_FOUND", "no such file. Its functions have no lines without it, or a dSYM.");
  }

  #open(reference: ObjectReference): LoadedObject {
    // Either name may hold brackets of its own.
    const path = reference.path.slice(0, MAX_PATH_LENGTH);
    const [, libraryPath, member] = /^(.+\.a)\(([^/]+)\)$/.exec(path) ?? /^(.+)\(([^/]+)\)$/.exec(path) ?? [];
    const [object, modified] = member
      ? this.#openMember(libraryPath, member, reference)
      : this.#openFile(reference.path);
    if (reference.modified !== 0 && reference.modified !== modified) {
      this.#warn("FILE_NOT_FOUND", `${reference.path} has changed since the link, so its lines may be wrong.`);
    }
    const addresses = new Map<string, bigint>();
    for (const { kind, name, address } of object.symbolTable) if (kind === "section") addresses.set(name, address);
    return { dwarf: dwarfIn(object, this.#binary.warningLog, reference.path), addresses };
  }

  #source(path: string): ByteSource {
    const source = this.#sources.get(path) ?? ByteSource.open(path);
    this.#sources.set(path, source);
    return source;
  }

  #openFile(recorded: string): [MachOBinary, modified: number] {
    const path = this.#locate(recorded);
    const source = this.#source(path);
    const object = MachOBinary.from(source, { architecture: this.#sliceOf(source), path });
    return [object, Math.floor(statSync(path).mtimeMs / 1000)];
  }

  /** Members can share a name. Then the time tells them apart or, in a reproducible build, what they define. */
  #openMember(recorded: string, name: string, reference: ObjectReference): [MachOBinary, modified: number] {
    const path = this.#locate(recorded);
    const source = this.#source(path);
    const library = this.#libraries.get(path) ?? StaticLibrary.from(source, { architecture: this.#sliceOf(source) });
    this.#libraries.set(path, library);
    const named = library.members.filter((member) => member.name === name);
    const timely = named.filter(({ modified }) => modified === reference.modified);
    const members = timely.length > 0 ? timely : named;
    const open = (member: ArchiveMember): MachOBinary => MachOBinary.from(library.readMemberData(member));
    const symbols = reference.symbols.slice(0, SYMBOLS_COMPARED).map((row) => this.#binary.symbolTable.name(row));
    const definesAll = (object: MachOBinary): boolean => symbols.every((symbol) => object.symbol(symbol)?.isDefined);
    const member = members.length === 1 ? members[0] : members.find((candidate) => definesAll(open(candidate)));
    if (!member) throw new MachScopeError("FILE_NOT_FOUND", "the library has no such member now.");
    return [open(member), member.modified];
  }

  /** A thin file is taken as it is: the linker accepts other subtypes of its CPU. */
  #sliceOf(source: ByteSource): string | undefined {
    return isUniversal(source.head(MAGIC_SIZE)) ? this.#binary.arch : undefined;
  }
}
