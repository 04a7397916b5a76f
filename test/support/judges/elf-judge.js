// LLVM's account of an ELF file, and ours, in one form. Each comparison is a title, our rows and the judge's.
import { runTool } from "../tools.js";

const FILE_TYPES = ["ET_NONE", "ET_REL", "ET_EXEC", "ET_DYN", "ET_CORE"];
// prettier-ignore
const SYMBOL_WORDS = { None: "none", Object: "object", Function: "function", Section: "section", File: "file",
  Common: "common", TLS: "tls", GNU_IFunc: "ifunc", Local: "local", Global: "global", Weak: "weak", Unique: "unique" };
const VISIBILITIES = ["default", "internal", "hidden", "protected"];

/** A type that depends on the CPU or on a vendor is compared by number. */
const typeLike = (ours, { Name, Value }) => (typeof ours === "number" ? Value : Name);

function symbolRows(binary, table, judged) {
  const ours = binary.symbols
    .filter((symbol) => symbol.table === table)
    .map(({ name, version, isDefaultVersion, value, size, type, binding, visibility, sectionIndex }) => {
      const suffix = version === undefined ? "" : (isDefaultVersion ? "@@" : "@") + version;
      return [name + suffix, Number(value), size, type, binding, visibility, sectionIndex].join(" ");
    });
  const theirs = judged.slice(1).map(({ Symbol: { Name, Value, Size, Type, Binding, Other, Section } }) => {
    const words = [SYMBOL_WORDS[Type.Name], SYMBOL_WORDS[Binding.Name], VISIBILITIES[Other.Value & 3]];
    return [Name.Name, Value, Size, ...words, Section.Value].join(" ");
  });
  return [ours, theirs];
}

/** Every relocation that fills a pointer, as "address symbol-or-target". */
function pointerRows(binary) {
  const text = runTool("llvm-readobj", ["--relocations", binary.path]);
  const pattern =
    /^ +(0x\w+) R_\w+?_(RELATIVE|GLOB_DAT|JU?MP_SLOT|ABS64|ABS32|ADDR32|ADDR64|64|32) ([^@\s]+)\S*(?: (0x\w+))?$/gm;
  const rows = [...text.matchAll(pattern)].filter(() => binary.header.fileType !== "ET_REL");
  const theirs = rows.map(([, address, type, symbol, addend]) => {
    return [BigInt(address), type === "RELATIVE" ? "rebase" : symbol, addend && BigInt(addend)].join(" ");
  });
  const ours = rows.map(([, address, , , addend]) => {
    const pointer = binary.pointerAt(BigInt(address));
    // Where the addend is in the slot, LLVM does not print it.
    return [BigInt(address), pointer?.symbol ?? pointer?.kind, addend && (pointer?.addend ?? pointer?.target)].join(
      " ",
    );
  });
  return [ours, theirs];
}

function stubRows(binary, objdump) {
  const sections = [".plt", ".plt.sec", ".plt.got"].filter((name) => binary.section(name)?.hasFileData);
  if (sections.length === 0 || !["x86_64", "i386", "arm64"].includes(binary.cpuFamily)) return [[], []];
  const text = runTool(objdump, ["-d", ...sections.map((name) => `--section=${name}`), binary.path]);
  const named = [...text.matchAll(/^(\w+) <([^*].*)@plt>:$/gm)];
  const theirs = named.map(([, address, name]) => `${BigInt(`0x${address}`)} ${name}`);
  // Neither objdump gives a name to a stub that calls an ifunc of the same file.
  const isIfunc = ({ name }) => binary.symbol(name).type === "ifunc" && !named.some((match) => match[2] === name);
  return [binary.stubs.filter((stub) => !isIfunc(stub)).map(({ address, name }) => `${address} ${name}`), theirs];
}

/** Function symbols and the entry point come from our reading, which the other rows check; the FDEs, from LLVM. */
function functionRows(binary) {
  if (binary.header.fileType === "ET_REL") return [[], []];
  const frames = runTool("llvm-dwarfdump", ["--eh-frame", binary.path]).matchAll(/ FDE cie=\w+ pc=(\w+)\.\.\.(\w+)/g);
  const starts = [
    ...[...frames].filter(([, start, end]) => start !== end).map(([, start]) => BigInt(`0x${start}`)),
    ...binary.symbols.filter(({ type, kind }) => kind === "section" && /func/.test(type)).map(({ address }) => address),
    ...(binary.entryPoint ? [binary.cpuFamily === "arm" ? binary.entryPoint & ~1n : binary.entryPoint] : []),
  ];
  return [binary.functionStarts, [...new Set(starts)].sort((a, b) => Number(a - b))];
}

export function compareWithLLVM(binary, objdump = "llvm-objdump") {
  const flags = ["-h", "-l", "-S", "-s", "--dyn-syms", "--needed-libs", "--elf-output-style=JSON"];
  const [judged] = JSON.parse(runTool("llvm-readelf", [...flags, binary.path]));
  const { header, programHeaders, allSections } = binary;
  const { Ident, Type, Machine, Entry, Flags } = judged.ElfHeader;
  const text = runTool("llvm-readelf", ["-n", "-l", "-d", binary.path]);
  const stated = [/Build ID: (\w+)/, /interpreter: (.*)\]/, /soname: \[(.*)\]/, /r(?:un)?path: \[(.*)\]/];
  return {
    header: [
      [[header.is64Bit, header.littleEndian, header.fileType, header.machine, Number(header.entry), header.flags]],
      [
        [
          Ident.Class.Value === 2,
          Ident.DataEncoding.Value === 1,
          FILE_TYPES[/0x(\d)/.exec(Type)[1]],
          Machine.Value,
          Entry,
          Flags.Value,
        ],
      ],
    ],
    "build ID, interpreter, soname and run paths": [
      [binary.buildID, binary.interpreter, binary.soname, binary.rpaths.join(":") || undefined],
      stated.map((pattern) => pattern.exec(text)?.[1]),
    ],
    "needed libraries": [binary.neededLibraries.toSorted(), judged.NeededLibraries.toSorted()],
    "program headers": [
      programHeaders.map((row) => [
        row.type,
        row.fileOffset,
        Number(row.vmAddress),
        row.fileSize,
        row.vmSize,
        row.flags,
        row.alignment,
      ]),
      judged.ProgramHeaders.map(({ ProgramHeader: row }, index) => {
        const type = typeLike(programHeaders[index]?.type, row.Type);
        return [type, row.Offset, row.VirtualAddress, row.FileSize, row.MemSize, row.Flags.Value, row.Alignment];
      }),
    ],
    sections: [
      allSections.map((row) => [
        row.name,
        row.type,
        row.flags,
        Number(row.storedAddress),
        row.fileOffset,
        row.size,
        row.link,
        row.info,
      ]),
      judged.Sections.slice(1).map(({ Section: row }, index) => {
        const type = typeLike(allSections[index]?.type, row.Type);
        return [row.Name.Name, type, row.Flags.Value, row.Address, row.Offset, row.Size, row.Link, row.Info];
      }),
    ],
    "symbols of .symtab": symbolRows(binary, ".symtab", judged.Symbols),
    "symbols of .dynsym, with versions": symbolRows(binary, ".dynsym", judged.DynamicSymbols),
    "relocated pointers": pointerRows(binary),
    "PLT stubs": stubRows(binary, objdump),
    "function starts": functionRows(binary),
  };
}
