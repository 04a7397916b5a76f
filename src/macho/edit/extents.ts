// Which bytes of a slice its load commands point to.
import type { MachOBinary } from "../binary.js";
import type { LoadCommand } from "../file/commands/load-commands.js";
import { headerSize } from "../file/header.js";

type Extent = readonly [offset: number, size: number];

function tablesOf(command: LoadCommand, is64Bit: boolean): Extent[] {
  if ("dataOffset" in command) return [[command.dataOffset, command.dataSize]];
  if ("sections" in command) return command.sections.map((each) => [each.relocationsOffset, each.relocationCount * 8]);
  if ("hintsOffset" in command) return [[command.hintsOffset, command.hintCount * 4]];
  if ("rebaseOffset" in command) {
    const kinds = ["rebase", "bind", "weakBind", "lazyBind", "export"] as const;
    return kinds.map((kind) => [command[`${kind}Offset`], command[`${kind}Size`]]);
  }
  if (command.type === "LC_SYMTAB") {
    return [
      [command.symbolsOffset, command.symbolCount * (is64Bit ? 16 : 12)],
      [command.stringsOffset, command.stringsSize],
    ];
  }
  if (command.type !== "LC_DYSYMTAB") return [];
  return [
    [command.tableOfContentsOffset, command.tableOfContentsCount * 8],
    [command.modulesOffset, command.moduleCount * (is64Bit ? 56 : 52)],
    [command.referencedSymbolsOffset, command.referencedSymbolCount * 4],
    [command.indirectSymbolsOffset, command.indirectSymbolCount * 4],
    [command.externalRelocationsOffset, command.externalRelocationCount * 8],
    [command.localRelocationsOffset, command.localRelocationCount * 8],
  ];
}

/** Everything but the signature and __LINKEDIT itself. */
function contentExtents(binary: MachOBinary): Extent[] {
  const commands = binary.loadCommands.filter(({ type }) => type !== "LC_CODE_SIGNATURE");
  const segments = binary.segments.filter(({ name }) => name !== "__LINKEDIT");
  const sections = binary.allSections.filter(({ hasFileData }) => hasFileData);
  return [
    ...commands.flatMap((command) => tablesOf(command, binary.is64Bit)),
    ...segments.map(({ fileOffset, fileSize }): Extent => [fileOffset, fileSize]),
    ...sections.map(({ fileOffset, size }): Extent => [fileOffset, size]),
  ].filter(([, size]) => size > 0);
}

export const commandsEnd = (binary: MachOBinary): number => headerSize(binary) + binary.header.commandsSize;

/** Where the last segment, section or table ends, leaving the signature out. */
export function contentEnd(binary: MachOBinary): number {
  const least = Math.max(commandsEnd(binary), binary.segment("__LINKEDIT")?.fileOffset ?? 0);
  return contentExtents(binary).reduce((end, [offset, size]) => Math.max(end, offset + size), least);
}

/** The offset that the load commands may grow up to. */
export function commandsLimit(binary: MachOBinary): number {
  const start = commandsEnd(binary);
  const offsets = [
    ...contentExtents(binary).map(([offset]) => offset),
    binary.segment("__LINKEDIT")?.fileOffset ?? 0,
    binary.command("LC_CODE_SIGNATURE")?.dataOffset ?? 0,
  ];
  const first = offsets.reduce((least, offset) => (offset > 0 ? Math.min(least, offset) : least), binary.source.size);
  const limit = Math.max(start, first);
  if (binary.allSections.some(({ hasFileData, fileOffset }) => hasFileData && fileOffset === limit)) return limit;
  // A packer's output has code right after the commands, and no section to say so.
  const used = binary.source.bytes(start, limit - start, "header padding").findIndex(Boolean);
  return used < 0 ? limit : start + used;
}
