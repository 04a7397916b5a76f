// Where functions start, by their symbols and by .eh_frame, which stripping leaves in place.
import { floorIndex } from "../binary/image/address-index.js";
import type { ByteReader } from "../binary/reader.js";
import type { FileWithSymbols } from "./symbols.js";
import { restOfSegment } from "./dynamic.js";
import { readCommonEntry, readEncoded } from "./frame-records.js";

const DW_EH_PE_PCREL = 0x10;
const WIDE_LENGTH = 0xffff_ffff;

/** `bias` turns the reader's file offsets into addresses. */
function readAddress(reader: ByteReader, encoding: number, bias: bigint): bigint {
  const origin = (encoding & 0x70) === DW_EH_PE_PCREL ? bias + BigInt(reader.fileOffset + reader.position) : 0n;
  return BigInt.asUintN(reader.is64Bit ? 64 : 32, origin + readEncoded(reader, encoding));
}

function biasOf(binary: FileWithSymbols, { fileOffset }: ByteReader): bigint {
  return (binary.addressOfOffset(fileOffset) ?? 0n) - BigInt(fileOffset);
}

function frameTable(binary: FileWithSymbols): ByteReader | undefined {
  const structure = ".eh_frame";
  const section = binary.section(structure);
  if (section) return binary.reader(section.fileOffset, section.hasFileData ? section.size : 0, structure);
  const segment = binary.programHeaders.find(({ type }) => type === "PT_GNU_EH_FRAME");
  if (!segment?.fileSize) return undefined;
  const header = binary.reader(segment.fileOffset, segment.fileSize, ".eh_frame_hdr");
  const encoding = header.seek(1).u8();
  const address = readAddress(header.seek(4), encoding, biasOf(binary, header));
  const { fileOffset, size } = restOfSegment(binary, address, header.structure);
  return binary.reader(fileOffset, size, structure);
}

function addFrameStarts(binary: FileWithSymbols, add: (address: bigint) => void): void {
  const table = frameTable(binary);
  if (!table) return;
  const bias = biasOf(binary, table);
  const encodings = new Map<number, number>();
  while (table.remaining >= 4) {
    const start = table.position;
    const length = table.u32();
    if (length === 0) return;
    const record = table.subReader(length === WIDE_LENGTH ? table.toNumber(table.u64()) : length);
    const distanceToCIE = record.u32();
    if (distanceToCIE === 0) {
      encodings.set(start, readCommonEntry(record).addressEncoding);
      continue;
    }
    const encoding = encodings.get(record.fileOffset - table.fileOffset - distanceToCIE);
    if (encoding === undefined) throw record.error("has an FDE whose CIE is missing");
    const address = readAddress(record, encoding, bias);
    if (readEncoded(record, encoding) > 0n) add(address);
  }
}

export function readFunctionStarts(binary: FileWithSymbols): Float64Array {
  const offsetOf = (address: bigint): number => Number(address - binary.baseAddress);
  const code = binary.segments.filter(({ protection, vmSize }) => protection.endsWith("x") && vmSize > 0);
  const codeStarts = code.sort((a, b) => Number(a.vmAddress - b.vmAddress)).map(({ vmAddress }) => offsetOf(vmAddress));
  const offsets = new Set<number>();
  const add = (address: bigint): void => {
    const offset = offsetOf(address);
    const index = floorIndex(codeStarts, offset);
    if (index >= 0 && offset - codeStarts[index] < code[index].vmSize) offsets.add(offset);
  };
  for (const { kind, type, address } of binary.symbols) {
    if (kind === "section" && (type === "function" || type === "ifunc")) add(address);
  }
  if (binary.entryPoint !== undefined) add(binary.cpuFamily === "arm" ? binary.entryPoint & ~1n : binary.entryPoint);
  // In an object file, the addresses in .eh_frame are yet to be filled in.
  if (binary.header.fileType !== "ET_REL") binary.warningLog.attempt(() => addFrameStarts(binary, add));
  return Float64Array.from(offsets).sort();
}
