import { noSuchChoice } from "../../support/choices.js";
import { damaged, MachScopeError, type Warning, WarningLog, withSubject } from "../../support/errors.js";
import { closingOnError } from "../../binary/image/file-image.js";
import { unsupportedFormat } from "../../binary/source/foreign-formats.js";
import { ByteSource } from "../../binary/source/source.js";
import { fixedString, struct } from "../../binary/struct.js";
import { asBuffer, hex, quote, stringEnd } from "../../support/text.js";
import { ELFBinary } from "../../elf/binary.js";
import { MachOBinary } from "../binary.js";
import { chooseSlice, readSlices } from "../file/universal.js";
import { type BitcodeTarget, isBitcode, readBitcodeTarget } from "./bitcode-target.js";
import { ARCHIVE_MAGIC, MAGIC_SIZE, objectFormatOf } from "./magic.js";
import { aboutPath } from "../../support/refusal.js";

/** All text, padded with spaces. */
const MemberHeader = struct({
  name: fixedString(16),
  modified: fixedString(12),
  uid: fixedString(6),
  gid: fixedString(6),
  mode: fixedString(8), // octal
  size: fixedString(10), // with a BSD long name, of the name and the data together
  end: fixedString(2),
});
const MEMBER_HEADER_SIZE = 60;
const MAX_NAME_LENGTH = 4096;
const GNU_NAME_TABLE = "//";
/** The linker's index of symbols, under its BSD and GNU names. */
const SYMBOL_INDEX = /^(__\.SYMDEF(_64)?( SORTED)?|\/|\/SYM64\/)$/;

export interface ArchiveMember {
  readonly name: string;
  /** What picks this member: its name, or "name#2" for the second one of that name. */
  readonly id: string;
  /** Of its data, from the start of the slice. */
  readonly offset: number;
  readonly size: number;
  /** In seconds since 1970. Reproducible builds write 0. */
  readonly modified: number;
  readonly uid: number;
  readonly gid: number;
  readonly mode: number;
}

function gnuLongName(table: Buffer, start: number): string | undefined {
  const rest = table.subarray(start, start + MAX_NAME_LENGTH);
  const end = rest.indexOf("\n");
  return end < 0 ? undefined : rest.toString("utf8", 0, end).replace(/\/$/, "");
}

function* readMembers(source: ByteSource): Generator<ArchiveMember> {
  const uses = new Map<string, number>();
  let gnuNames: Buffer = Buffer.alloc(0);
  for (let start = ARCHIVE_MAGIC.length; start < source.size;) {
    const structure = `archive member at ${hex(start)}`;
    const header = MemberHeader.read(source.bytes(start, MEMBER_HEADER_SIZE, structure));
    if (header.end !== "`\n" || !/^\d+ *$/.test(header.size)) {
      throw damaged(structure, "has no valid header; the rest are not read.", start);
    }
    const stored = source.slice(start + MEMBER_HEADER_SIZE, Number(header.size), structure);
    let name: string | undefined = header.name.trimEnd();
    const nameLength = Number(/^#1\/(\d+)$/.exec(name)?.[1] ?? 0);
    if (nameLength > 0) {
      const bytes = stored.head(nameLength);
      const fits = nameLength <= Math.min(stored.size, MAX_NAME_LENGTH);
      name = fits ? bytes.toString("utf8", 0, stringEnd(bytes, 0)) : undefined;
    } else if (/^\/\d+$/.test(name)) name = gnuLongName(gnuNames, Number(name.slice(1)));
    else if (!name.startsWith("/")) name = name.replace(/\/$/, "");
    if (name === undefined) throw damaged(structure, "has a bad long name; the rest are not read.", start);

    if (name === GNU_NAME_TABLE) gnuNames = stored.head(stored.size);
    else if (!SYMBOL_INDEX.test(name)) {
      const use = (uses.get(name) ?? 0) + 1;
      uses.set(name, use);
      yield {
        name,
        id: use === 1 ? name : `${name}#${use}`,
        offset: start + MEMBER_HEADER_SIZE + nameLength,
        size: stored.size - nameLength,
        modified: parseInt(header.modified, 10) || 0,
        uid: parseInt(header.uid, 10) || 0,
        gid: parseInt(header.gid, 10) || 0,
        mode: parseInt(header.mode, 8) || 0,
      };
    }
    start += MEMBER_HEADER_SIZE + stored.size + (stored.size % 2);
  }
}

interface LibraryOptions {
  /** lipo's name for the slice to read. By default arm64e, arm64, x86_64, i386, or else the first. */
  readonly architecture?: string;
}

/** One slice of a static library: an ar archive with BSD or GNU names, alone or in a universal file. */
export class StaticLibrary implements Disposable {
  readonly format = "archive";
  readonly path: string | undefined;
  /** Of the whole file, with all its slices. */
  readonly fileSize: number;
  /** For a library that is not universal, that of its first object. Undefined if it holds none. */
  readonly arch: string | undefined;
  readonly architectures: readonly string[];
  /** In the file's order, without the symbol index. */
  readonly members: readonly ArchiveMember[];
  readonly warningLog: WarningLog = new WarningLog();
  readonly #source: ByteSource;

  private constructor(file: ByteSource, path: string | undefined, { architecture }: LibraryOptions) {
    this.path = path;
    this.fileSize = file.size;
    const slices = objectFormatOf(file.head(MAGIC_SIZE)) === "universal" ? readSlices(file) : undefined;
    const slice = slices && chooseSlice(slices, architecture);
    this.#source = slice ? file.slice(slice.offset, slice.size, `${slice.arch} slice`) : file;
    if (objectFormatOf(this.#source.head(MAGIC_SIZE)) !== "archive") {
      throw unsupportedFormat(this.#source, "a static library");
    }
    const members: ArchiveMember[] = [];
    this.warningLog.attempt(() => {
      for (const member of readMembers(this.#source)) members.push(member);
    });
    this.members = members;
    this.arch = slice?.arch ?? this.#archOfFirstObject();
    this.architectures = slices?.map(({ arch }) => arch) ?? (this.arch === undefined ? [] : [this.arch]);
    if (this.arch !== undefined && !slices) chooseSlice([{ arch: this.arch }], architecture);
  }

  static open(path: string, options: LibraryOptions = {}): StaticLibrary {
    return aboutPath(path, () =>
      closingOnError(ByteSource.open(path), (file) => new StaticLibrary(file, path, options)),
    );
  }

  /** Reads bytes in place, without copying them. `path` is only a name for them. */
  static from(
    bytes: Uint8Array | ByteSource,
    options: LibraryOptions & { readonly path?: string } = {},
  ): StaticLibrary {
    return new StaticLibrary(bytes instanceof ByteSource ? bytes : ByteSource.from(bytes), options.path, options);
  }

  /** Members that are open stay usable. */
  close(): void {
    this.#source.close();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  get warnings(): readonly Warning[] {
    return this.warningLog.all;
  }

  /** The member with this `id`. Throws FILE_NOT_FOUND if there is none. */
  member(id: string): ArchiveMember {
    const found = this.members.find((member) => member.id === id);
    if (found) return found;
    throw noSuchChoice(
      "member",
      id,
      this.members.map((member) => member.id),
    );
  }

  readMemberData({ name, offset, size }: ArchiveMember): Uint8Array {
    return this.#source.bytes(offset, size, `member ${quote(name)}`);
  }

  /** Its file offsets count from the start of the member, and its path reads "lib.a(member.o)". */
  openMember(wanted: ArchiveMember | string): MachOBinary | ELFBinary {
    const member = typeof wanted === "string" ? this.member(wanted) : wanted;
    const source = ByteSource.from(this.readMemberData(member));
    const options = { path: `${this.path ?? ""}(${member.id})` };
    const reader = objectFormatOf(source.head(MAGIC_SIZE)) === "elf" ? ELFBinary : MachOBinary;
    return inMember(member, () => reader.from(source, options));
  }

  /** @internal What a member of LLVM bitcode was built for. Undefined for any other, and for damage, which is a warning. */
  bitcodeTarget(member: ArchiveMember): BitcodeTarget | undefined {
    const data = asBuffer(this.readMemberData(member));
    return isBitcode(data) ? this.warningLog.attempt(() => inMember(member, () => readBitcodeTarget(data))) : undefined;
  }

  #archOfFirstObject(): string | undefined {
    for (const member of this.members) {
      const format = objectFormatOf(this.#source.bytes(member.offset, Math.min(member.size, MAGIC_SIZE), "member"));
      if (format === "mach-o" || format === "elf") return this.warningLog.attempt(() => this.openMember(member).arch);
      const cpu = this.bitcodeTarget(member)?.cpu;
      if (cpu) return cpu.arch;
    }
    return undefined;
  }
}

function inMember<T>({ id }: ArchiveMember, read: () => T): T {
  try {
    return read();
  } catch (error) {
    if (error instanceof MachScopeError) error.message = withSubject(`member ${quote(id)}`, error.message);
    throw error;
  }
}
