// llvm-objdump's account of a slice's header and load commands, and ours, in one form.
import { runTool } from "../tools.js";

/** Our name for each field that LLVM prints. Where there are several, a command has one of them. */
// prettier-ignore
const FIELDS = {
  cmd: "type", cmdsize: "size", segname: "segmentName name", vmaddr: "vmAddress", vmsize: "vmSize",
  fileoff: "fileOffset", filesize: "fileSize", maxprot: "maxProtection", initprot: "initialProtection",
  nsects: "sectionCount", flags: "flags", sectname: "name", addr: "address", size: "dataSize size",
  offset: "fileOffset dataOffset hintsOffset", align: "alignmentLog2", reloff: "relocationsOffset",
  nreloc: "relocationCount", reserved1: "reserved1", reserved2: "reserved2", rebase_off: "rebaseOffset",
  rebase_size: "rebaseSize", bind_off: "bindOffset", bind_size: "bindSize", weak_bind_off: "weakBindOffset",
  weak_bind_size: "weakBindSize", lazy_bind_off: "lazyBindOffset", lazy_bind_size: "lazyBindSize",
  export_off: "exportOffset", export_size: "exportSize", symoff: "symbolsOffset", nsyms: "symbolCount",
  stroff: "stringsOffset", strsize: "stringsSize", ilocalsym: "firstLocalSymbol", nlocalsym: "localSymbolCount",
  iextdefsym: "firstExternalSymbol", nextdefsym: "externalSymbolCount", iundefsym: "firstUndefinedSymbol",
  nundefsym: "undefinedSymbolCount", tocoff: "tableOfContentsOffset", ntoc: "tableOfContentsCount",
  modtaboff: "modulesOffset", nmodtab: "moduleCount", extrefsymoff: "referencedSymbolsOffset",
  nextrefsyms: "referencedSymbolCount", indirectsymoff: "indirectSymbolsOffset", nindirectsyms: "indirectSymbolCount",
  extreloff: "externalRelocationsOffset", nextrel: "externalRelocationCount", locreloff: "localRelocationsOffset",
  nlocrel: "localRelocationCount", name: "name", uuid: "uuid", platform: "platform", sdk: "sdk", minos: "minOS",
  ntools: "toolCount", tool: "tool", version: "version minOS", entryoff: "entryOffset", stacksize: "stackSize",
  "time stamp": "timestamp", "current version": "currentVersion", "compatibility version": "compatibilityVersion",
  dataoff: "dataOffset", datasize: "dataSize", path: "path", client: "name", umbrella: "name", sub_umbrella: "name",
  sub_library: "name", cryptoff: "cryptOffset", cryptsize: "cryptSize", cryptid: "cryptID", pad: "padding",
  data_owner: "owner",
};

/** From mach-o/loader.h. LLVM prints the numbers. */
// prettier-ignore
const NAMED = {
  platform: [0, "macOS", "iOS", "tvOS", "watchOS", "bridgeOS", "macCatalyst", "iOSSimulator", "tvOSSimulator",
    "watchOSSimulator", "driverKit", "visionOS", "visionOSSimulator"],
  tool: [0, "clang", "swift", "ld", "lld"],
};

function valueOf(key, text) {
  if (key === "align") return /\^(\d+)/.exec(text)[1];
  if (key === "time stamp") return text.split(" ")[0];
  if (text === "n/a") return key.includes(" ") ? "65535.255.255" : "0.0";
  const bare = text.replace(/ \((offset|index into|size of|past end).*\)$/, "");
  return NAMED[key]?.[bare] ?? (/^0x[0-9a-f]+$/.test(bare) ? String(BigInt(bare)) : bare);
}

/** The header's numbers, and for each command its records (itself, then its sections or tools) as [key, text] lists. */
export function judgeHeaders(path, arch) {
  return parseHeaders(
    runTool("llvm-objdump", ["--macho", "--private-headers", "--non-verbose", `--arch=${arch}`, path]),
  );
}

/** Apple's otool prints the same form as llvm-objdump. */
export function parseHeaders(text) {
  const [top, ...blocks] = text.split(/^Load command \d+\n/m);
  const commands = blocks.map((block) =>
    block.split(/^(?:Section\n|(?= +tool ))/m).map((record) =>
      Array.from(record.matchAll(/^ *(time stamp|\w+ version|\S+) ?(.*)$/gm), ([, key, value]) => {
        return [key, valueOf(key, value)];
      }),
    ),
  );
  return { header: top.trim().split("\n").at(-1).trim().split(/ +/).map(Number), commands };
}

/** Our command, with the keys that the judge printed for it. */
export function inJudgesForm(command, judged) {
  return [command, ...(command.sections ?? command.tools ?? [])].map((record, index) =>
    (judged?.[index] ?? []).map(([key]) => {
      const field = FIELDS[key]?.split(" ").find((name) => name in record);
      return [key, String(record[field])];
    }),
  );
}

// prettier-ignore
const FILE_TYPES = [0, "OBJECT", "EXECUTE", "FVMLIB", "CORE", "PRELOAD", "DYLIB", "DYLINKER", "BUNDLE", "DYLIB_STUB", "DSYM"];

export function headerNumbers({ magic, cpuType, cpuSubtype, fileType, commandCount, commandsSize, flags }) {
  const type = FILE_TYPES.indexOf(fileType.slice(3));
  return [magic, cpuType, cpuSubtype & 0xffffff, cpuSubtype >>> 24, type, commandCount, commandsSize, flags];
}

/** Each row of the symbol table, in order, as "value type section description name". */
export function judgeSymbols(path, arch) {
  return parseSymbols(runTool("llvm-nm", ["-a", "-p", "-x", `--arch=${arch}`, path]));
}

export function parseSymbols(text) {
  return Array.from(text.matchAll(/^([0-9a-f]+) (.. .. ....) .{8} (.*)$/gm), ([, value, numbers, name]) => {
    return `${value.padStart(16, "0")} ${numbers} ${name}`;
  });
}

export function symbolRow({ address, nType, nSect, nDesc, name, aliasOf }) {
  const digits = (value, count) => value.toString(16).padStart(count, "0");
  const alias = aliasOf === undefined ? "" : ` (indirect for ${digits(address, 16)} ${aliasOf})`;
  return `${digits(address, 16)} ${digits(nType, 2)} ${digits(nSect, 2)} ${digits(nDesc, 4)} ${name}${alias}`;
}
