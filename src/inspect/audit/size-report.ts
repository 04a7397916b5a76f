// Why a binary is as big as it is. Mach-O gives a symbol no size, so each is taken to reach to the next.
import { demangledName } from "../../demangle/demangle.js";
import { DebugInfo } from "../../debug-info/debug-info.js";
import type { MachOBinary } from "../../macho/binary.js";
import { sectionName } from "../../macho/file/section-tables.js";
import { sizedFunctions } from "../sized-functions.js";
import type { NamedSize, SizeReport } from "./model.js";

function largest(sizes: NamedSize[], count = Infinity): NamedSize[] {
  return sizes.sort((a, b) => b.size - a.size).slice(0, count);
}

function* dataSymbols(binary: MachOBinary, symbols: MachOBinary): Generator<NamedSize> {
  const index = symbols.warningLog.attempt(() => symbols.symbolIndex);
  for (const [row, offset] of index?.offsets.entries() ?? []) {
    const section = binary.sectionAt(binary.baseAddress + BigInt(offset));
    if (!index || !section?.hasFileData || section.isCode) continue;
    const end = Number(section.address - binary.baseAddress) + section.size;
    yield { name: index.name(row), size: Math.min(end, index.offsets[row + 1] ?? end) - offset };
  }
}

/** `count` is how many symbols and source files to name. */
export function sizeReportOf(binary: MachOBinary, count: number): Omit<SizeReport, "path"> {
  const debugInfo = DebugInfo.find(binary);
  try {
    const dsymNames = binary.warningLog.attempt(() => debugInfo?.dsym?.symbolIndex);
    const symbols = [...dataSymbols(binary, debugInfo?.dsym ?? binary)];
    const bySource = new Map<string, number>();
    for (const { name, address, size } of sizedFunctions(binary)) {
      symbols.push({ name: dsymNames?.nameAt(Number(address - binary.baseAddress)) ?? name, size });
      const file = debugInfo?.framesAt(address).at(-1)?.file;
      if (file !== undefined) bySource.set(file, size + (bySource.get(file) ?? 0));
    }
    const stored = binary.allSections.filter(({ hasFileData }) => hasFileData);
    const sections = stored.map((section) => ({ name: sectionName(section), size: section.size }));
    const linkedit = binary.segment("__LINKEDIT");
    if (linkedit) sections.push({ name: linkedit.name, size: linkedit.fileSize });
    const sourceFiles = Array.from(bySource, ([name, size]) => ({ name, size }));
    return {
      arch: binary.arch,
      size: binary.slice.size,
      sections: largest(sections),
      symbols: largest(symbols, count).map(({ name, size }) => ({ name, demangled: demangledName(name), size })),
      sourceFiles: largest(sourceFiles, count),
      warnings: binary.warnings,
    };
  } finally {
    debugInfo?.close();
  }
}
