// Divides an image's bytes among its segments, sections and tables, with no gap and no overlap.
import type { Image, ImageSection } from "../../binary/image/image.js";
import { MachOBinary } from "../../macho/binary.js";

export interface Part {
  readonly name: string;
  readonly offset: number;
  readonly size: number;
  readonly section?: ImageSection;
}

export interface Group extends Part {
  readonly parts: readonly Part[];
}

/** The parts that lie in `whole`, cut where they overlap, with a part named `rest` for each gap. */
function tiled(whole: Part, parts: readonly Part[], rest: string): Part[] {
  const tiles: Part[] = [];
  const end = whole.offset + whole.size;
  let at = whole.offset;
  for (const part of [...parts].sort((a, b) => a.offset - b.offset)) {
    const [from, to] = [Math.max(at, part.offset), Math.min(end, part.offset + part.size)];
    if (to <= from) continue;
    if (from > at) tiles.push({ name: rest, offset: at, size: from - at });
    tiles.push({ ...part, offset: from, size: to - from });
    at = to;
  }
  return at < end ? [...tiles, { name: rest, offset: at, size: end - at }] : tiles;
}

const TABLE_NAMES: Readonly<Record<string, string>> = {
  LC_CODE_SIGNATURE: "code signature",
  LC_DYLD_CHAINED_FIXUPS: "fixups",
  LC_DYLD_EXPORTS_TRIE: "exports",
};

function tablesOf(binary: MachOBinary): Part[] {
  const table = (name: string, offset: number, size: number): Part => ({ name: `(${name})`, offset, size });
  const commandsSize = binary.loadCommands.reduce((sum, { size }) => sum + size, binary.is64Bit ? 32 : 28);
  const tables = [table("header and load commands", 0, commandsSize)];
  for (const command of binary.loadCommands) {
    const name = TABLE_NAMES[command.type] ?? command.type.slice(3).toLowerCase().replaceAll("_", " ");
    if ("dataOffset" in command && "dataSize" in command)
      tables.push(table(name, command.dataOffset, command.dataSize));
  }
  for (const { symbolsOffset, symbolCount, stringsOffset, stringsSize } of binary.commands("LC_SYMTAB")) {
    tables.push(table("symbol table", symbolsOffset, symbolCount * (binary.is64Bit ? 16 : 12)));
    tables.push(table("symbol names", stringsOffset, stringsSize));
  }
  for (const { indirectSymbolsOffset, indirectSymbolCount } of binary.commands("LC_DYSYMTAB"))
    tables.push(table("indirect symbols", indirectSymbolsOffset, indirectSymbolCount * 4));
  for (const info of binary.commands("LC_DYLD_INFO", "LC_DYLD_INFO_ONLY")) {
    for (const kind of ["rebase", "bind", "weakBind", "lazyBind"] as const)
      tables.push(table("fixups", info[`${kind}Offset`], info[`${kind}Size`]));
    tables.push(table("exports", info.exportOffset, info.exportSize));
  }
  return tables;
}

export function layoutOf(image: Image, size: number): Group[] {
  const sections = image.allSections
    .filter(({ hasFileData }) => hasFileData)
    .map((section): Part => ({ name: section.name, offset: section.fileOffset, size: section.size, section }));
  const parts = [...(image instanceof MachOBinary ? tablesOf(image) : []), ...sections];
  const segments = image.segments.map(({ name, fileOffset, fileSize }): Part => {
    return { name: name || "(unnamed segment)", offset: fileOffset, size: fileSize };
  });
  return tiled({ name: "", offset: 0, size }, segments, "(in no segment)").map((segment) => {
    return { ...segment, parts: tiled(segment, parts, "(padding and other)") };
  });
}
