// llvm-readobj's account of a PE file, and ours in the same shape.
import { runTool } from "../tools.js";

const FLAGS = ["file-headers", "sections", "coff-imports", "coff-exports", "coff-basereloc", "coff-debug-directory"];
/** llvm-readobj's name for each number in the headers. */
const HEADER_FIELDS = {
  SectionCount: "sectionCount",
  PointerToSymbolTable: "symbolTableOffset",
  SymbolCount: "symbolCount",
  Magic: "magic",
  SizeOfCode: "codeSize",
  AddressOfEntryPoint: "entryRVA",
  BaseOfCode: "codeRVA",
  ImageBase: "imageBase",
  SectionAlignment: "sectionAlignment",
  FileAlignment: "fileAlignment",
  MajorSubsystemVersion: "majorSubsystemVersion",
  SizeOfImage: "imageSize",
  SizeOfHeaders: "headersSize",
  CheckSum: "checksum",
  SizeOfStackReserve: "stackReserveSize",
  SizeOfHeapCommit: "heapCommitSize",
};

const fieldIn = (text, name) => new RegExp(`^ *${name}: (.*)$`, "m").exec(text)?.[1];
const numberIn = (text, name) => Number(fieldIn(text, name));
const blocksOf = (text, name) => text.match(new RegExp(`^( *)${name} \\{$[^]*?^\\1\\}$`, "gm")) ?? [];
const ascending = (numbers) => [...numbers].sort((a, b) => a - b);

function importsIn(text, slotSize) {
  const descriptors = text.match(/^(Delay)?Import \{$[^]*?^\}$/gm) ?? [];
  return descriptors.flatMap((block) => {
    const slots = numberIn(block, "ImportAddressTable(?:RVA)?");
    return [...block.matchAll(/^ *Symbol: (.*) \((\d+)\)$/gm)].map(([, name, number], index) => {
      return [fieldIn(block, "Name"), name, Number(number), slots + index * slotSize, block.startsWith("Delay")];
    });
  });
}

/** The RVA of each function in the exception table that is not a later part of another. */
export function judgeUnwound(path, base) {
  const entries = runTool("llvm-readobj", ["--unwind", path])
    .split(/^ {2}RuntimeFunction \{$/m)
    .slice(1);
  const whole = entries.filter((entry) => !/ChainInfo|Fragment: Yes/.test(entry));
  return whole.map((entry) => Number(/(?:StartAddress|Function): (?:.*\()?(0x\w+)/.exec(entry)[1]) - Number(base));
}

export function judgeTables(path) {
  const text = runTool("llvm-readobj", [...FLAGS.map((flag) => `--${flag}`), path]);
  const [directories] = blocksOf(text, "DataDirectory");
  return {
    header: Object.keys(HEADER_FIELDS).map((name) => [name, numberIn(text, name)]),
    flags: ["FILE", "DLL_CHARACTERISTICS"].map((kind) =>
      (text.match(new RegExp(`(?<= {4}IMAGE_${kind}_)\\w+`, "g")) ?? []).sort(),
    ),
    directories: [...directories.matchAll(/RVA: (\w+)\n.*Size: (\w+)/g)]
      .map((row) => row.slice(1).map(Number))
      .filter(([rva]) => rva),
    sections: blocksOf(text, "Section").map((block) => [
      fieldIn(block, "Name").replace(/ \(.*/, ""),
      ...["VirtualSize", "VirtualAddress", "RawDataSize", "PointerToRawData"].map((name) => numberIn(block, name)),
      Number(/Characteristics \[ \((\w+)\)/.exec(block)[1]),
    ]),
    imports: importsIn(text, text.includes("AddressSize: 64bit") ? 8 : 4),
    exports: blocksOf(text, "Export")
      .map((block) => [
        numberIn(block, "Ordinal"),
        fieldIn(block, "Name") ?? "",
        fieldIn(block, "ForwardedTo") ?? numberIn(block, "RVA"),
      ])
      .filter(([, , rva]) => rva !== 0),
    rebases: ascending([...text.matchAll(/Type: (?:DIR64|HIGHLOW)\n *Address: (\w+)/g)].map(([, rva]) => Number(rva))),
    pdb: blocksOf(text, "PDBInfo")
      .filter((block) => block.includes("PDBGUID"))
      .map((block) => ["PDBGUID", "PDBAge", "PDBFileName"].map((name) => fieldIn(block, name) ?? "")),
  };
}

export function ourTables(image) {
  const { header, pdb } = image;
  const rvaOf = (address) => image.rvaOfAddress(address);
  return {
    header: Object.entries(HEADER_FIELDS).map(([name, key]) => [name, Number(header[key])]),
    flags: [header.flagNames, header.dllFlagNames].map((names) => names.toSorted()),
    directories: header.directories.map(({ rva, size }) => [rva, size]),
    sections: image.allSections.map((it) => [
      it.name,
      it.virtualSize,
      it.rva,
      it.rawSize,
      it.fileOffset,
      it.characteristics,
    ]),
    imports: image.imports.map(({ library, name, ordinal, hint, address, isDelayed }) => {
      return [library, ordinal === undefined ? name : "", ordinal ?? hint, rvaOf(address), isDelayed];
    }),
    exports: image.exports.map(({ ordinal, name = "", address, forwardedTo }) => [
      ordinal,
      name,
      forwardedTo ?? rvaOf(address),
    ]),
    rebases: image.rebases.map(rvaOf),
    pdb: pdb ? [[`{${pdb.guid}}`, String(pdb.age), pdb.path]] : [],
  };
}
