// Rebuilds enough of a file from a process's memory for the file readers to find its symbols.
import { MachScopeError } from "../../support/errors.js";
import { LITTLE_ENDIAN_64 } from "../../binary/reader.js";
import { asBuffer, stringEnd } from "../../support/text.js";
import { ByteWriter } from "../../binary/writer.js";
import { ELFBinary } from "../../elf/binary.js";
import { MachOBinary } from "../../macho/binary.js";
import { headerSize, MachHeaderStruct, MH_MAGIC_64 } from "../../macho/file/header.js";
import { readExactly } from "../../process/memory.js";
import type { TargetMemory } from "../../process/target.js";
import { codeSections, overriding, sectionsOf } from "./views.js";

export type Binary = MachOBinary | ELFBinary;

const FIRST_PAGE = 4096;
const MAX_LOAD_COMMANDS_SIZE = 1 << 20;
/** For each table of a Mach-O image, and for all of an ELF image. */
const MAX_COPY = 64 << 20;
const NLIST_SIZE = 16;
/** How far past the start of a name its end is looked for. */
const MAX_NAME = 4096;
/** The shared cache's name for every local symbol. */
const REDACTED = "<redacted>";
/** PLTGOT, HASH, STRTAB, SYMTAB, RELA, JMPREL, RELR, GNU_HASH and VERSYM: glibc adds the slide to these in place. */
const RELOCATED_TAGS = [3n, 4n, 5n, 6n, 7n, 23n, 36n, 0x6ffffef5n, 0x6ffffff0n];

function checkedSize(size: number, limit: number, what: string): number {
  if (size <= limit) return size;
  const message = `${what} in memory would take ${size} bytes, past the limit of ${limit}. Give its file with --image.`;
  throw new MachScopeError("LIMIT_EXCEEDED", message, { value: size });
}

/** Section headers are not loaded, so the copy must not point to any. */
function withoutSections(elf: Buffer): ELFBinary {
  return ELFBinary.from(elf.fill(0, 40, 48).fill(0, 60, 64));
}

/** The image whose header is at `address`, with its segments and none of its tables. */
export async function readHeaders(memory: TargetMemory, address: bigint): Promise<Binary | undefined> {
  const page = asBuffer(await memory.readMemory(address, FIRST_PAGE));
  if (page.length < 64) return undefined;
  if (page.toString("latin1", 0, 4) === "\x7fELF") return withoutSections(page);
  if (page.readUInt32LE(0) !== MH_MAGIC_64) return undefined;
  const commandsSize = checkedSize(MachHeaderStruct.read(page).commandsSize, MAX_LOAD_COMMANDS_SIZE, "its header");
  const size = headerSize(LITTLE_ENDIAN_64) + commandsSize;
  return MachOBinary.from(size <= page.length ? page.subarray(0, size) : await readExactly(memory, address, size));
}

/** The same image with its symbols, function starts and stubs. */
export function readTables(memory: TargetMemory, headers: Binary, slide: bigint): Promise<Binary> {
  return headers.format === "elf" ? copyELF(memory, headers, slide) : copyMachO(memory, headers, slide);
}

async function copyELF(memory: TargetMemory, headers: ELFBinary, slide: bigint): Promise<ELFBinary> {
  const { segments, programHeaders } = headers;
  const size = Math.max(FIRST_PAGE, ...segments.map(({ fileOffset, fileSize }) => fileOffset + fileSize));
  checkedSize(size + segments.reduce((sum, { fileSize }) => sum + fileSize, 0), 2 * MAX_COPY, "it");
  const file = Buffer.alloc(size);
  for (const { vmAddress, fileOffset, fileSize } of segments) {
    file.set(await memory.readMemory(vmAddress + slide, fileSize), fileOffset);
  }
  const { fileOffset = 0, fileSize = 0 } = programHeaders.find(({ type }) => type === "PT_DYNAMIC") ?? {};
  for (let entry = fileOffset; entry + 16 <= Math.min(size, fileOffset + fileSize); entry += 16) {
    const unslid = file.readBigUInt64LE(entry + 8) - slide;
    const isRelocated = RELOCATED_TAGS.includes(file.readBigUInt64LE(entry)) && headers.segmentAt(unslid);
    if (isRelocated) file.writeBigUInt64LE(unslid, entry + 8);
  }
  const code = segments.filter(({ protection }) => protection.endsWith("x"));
  const sections = codeSections(code.map(({ vmAddress, fileSize }) => ({ address: vmAddress, size: fileSize })));
  return overriding(withoutSections(file), sections);
}

type LinkeditReader = (offset: number, size: number) => Promise<Buffer>;

/** The header, and after it the tables, with the load commands changed to point to them. */
async function copyMachO(memory: TargetMemory, headers: MachOBinary, slide: bigint): Promise<MachOBinary> {
  const { vmAddress = 0n, fileOffset = 0 } = headers.segment("__LINKEDIT") ?? {};
  const read: LinkeditReader = async (offset, size) => {
    const address = BigInt.asUintN(64, vmAddress + slide + BigInt(offset - fileOffset));
    return asBuffer(await memory.readMemory(address, checkedSize(size, MAX_COPY, "one of its tables")));
  };
  const head = Buffer.from(headers.source.head(headers.source.size));
  const parts: Buffer[] = [head];
  /** Every table has a 32-bit offset in its command, at `field`, and after that a count. */
  const append = (field: number, table: Buffer, entrySize = 1): void => {
    const end = parts.reduce((sum, part) => sum + part.length, 0);
    head.writeUInt32LE(end, field);
    head.writeUInt32LE(Math.floor(table.length / entrySize), field + 4);
    parts.push(table);
  };
  const symtab = headers.command("LC_SYMTAB");
  if (symtab) {
    const symbols = await read(symtab.symbolsOffset, symtab.symbolCount * NLIST_SIZE);
    const strings = await copyNames(symbols, symtab.stringsSize, (at, size) => read(symtab.stringsOffset + at, size));
    append(symtab.offset + 8, symbols, NLIST_SIZE);
    append(symtab.offset + 16, strings);
  }
  const dysymtab = headers.command("LC_DYSYMTAB");
  if (dysymtab) {
    append(dysymtab.offset + 56, await read(dysymtab.indirectSymbolsOffset, dysymtab.indirectSymbolCount * 4), 4);
  }
  for (const command of [headers.command("LC_FUNCTION_STARTS"), headers.command("LC_DATA_IN_CODE")]) {
    if (command) append(command.offset + 8, await read(command.dataOffset, command.dataSize));
  }
  // Only the tables were copied. Listings bring their own code, and data is not to be had.
  const allSections = headers.allSections.map((section) => ({ ...section, hasFileData: section.isCode }));
  return overriding(MachOBinary.from(Buffer.concat(parts)), {
    ...sectionsOf(allSections),
    read: (_, length) => Buffer.alloc(checkedSize(length, MAX_COPY, "one of its functions")),
    pointerAt: () => undefined,
  });
}

/**
 * A string table of only the names that `symbols` use, which are changed to point into it.
 * The images of the shared cache have one pool between them, far too large to read whole.
 */
async function copyNames(symbols: Buffer, poolSize: number, read: LinkeditReader): Promise<Buffer> {
  const rows = Array.from({ length: Math.floor(symbols.length / NLIST_SIZE) }, (_, row) => row * NLIST_SIZE);
  const starts = [...new Set(rows.map((row) => symbols.readUInt32LE(row)))]
    .filter((start) => start > 0 && start < poolSize)
    .sort((a, b) => a - b);
  const names = new ByteWriter(LITTLE_ENDIAN_64).zeros(1);
  const moved = new Map<number, number>();
  for (let first = 0, last = 0; first < starts.length; first = ++last) {
    while (starts[last + 1] - starts[last] < MAX_NAME) last++;
    const run = await read(starts[first], Math.min(starts[last] + MAX_NAME, poolSize) - starts[first]);
    for (const start of starts.slice(first, last + 1)) {
      const rest = run.subarray(start - starts[first]);
      if (rest.toString("latin1", 0, Math.min(stringEnd(rest, 0), REDACTED.length + 1)) === REDACTED) continue;
      if (rest.length > 0) moved.set(start, names.length + start - starts[first]);
    }
    checkedSize(names.bytes(run).zeros(1).length, MAX_COPY, "its names");
  }
  for (const row of rows) symbols.writeUInt32LE(moved.get(symbols.readUInt32LE(row)) ?? 0, row);
  return names.toBytes();
}
