// Where functions start. The exception table lists most on x64 and ARM, but not the leaves, and x86 has no such table.
import { floorIndex } from "../binary/image/address-index.js";
import { readExports } from "./exports.js";
import { codeOf, directoryReader, type PEFile, readerAt } from "./pe-file.js";
import { readRebases } from "./pointers.js";

const UNW_FLAG_CHAININFO = 4;
const ARM_FRAGMENT = 2;
const X86_CALL = 0xe8;
const ARM64_BL = 0x25;

/** RVAs, and for x64 where each entry ends. A function's later parts have entries too, which are left out. */
export function readExceptionTable(file: PEFile): { starts: number[]; covered: (rva: number) => boolean } {
  const [starts, from, to]: number[][] = [[], [], []];
  const isX64 = file.cpuFamily === "x86_64";
  file.warningLog.attempt(() => {
    const table =
      isX64 || file.cpuFamily.startsWith("arm") ? directoryReader(file, "exception", "exception table") : undefined;
    while (table && table.remaining >= (isX64 ? 12 : 8)) {
      const [start, second] = [table.u32(), table.u32()];
      const unwind = isX64 ? table.u32() : second;
      if (start === 0) continue;
      const isPart = isX64
        ? unwind % 2 === 1 ||
          (unwind !== 0 && (readerAt(file, unwind, "unwind information").u8() >> 3) & UNW_FLAG_CHAININFO)
        : unwind % 4 === ARM_FRAGMENT;
      if (!isPart) starts.push(start - (start % 2) * Number(!isX64));
      if (isX64) [from[from.length], to[to.length]] = [start, second];
    }
  });
  return { starts, covered: (rva) => rva < to[floorIndex(from, rva)] };
}

/** Any five bytes may look like a call, so a callee counts only at a multiple of 16 after padding or a return, or at a prologue. */
function looksLikeX86Start(code: Buffer, at: number, rva: number): boolean {
  const followsEnd =
    at === 0 || [0xcc, 0x90, 0xc3].includes(code[at - 1]) || (code[at - 3] === 0xc2 && code[at - 1] === 0);
  const hasPrologue = /^(8bff)?55(8bec|89e5)/.test(code.toString("hex", at, at + 5));
  return (
    code[at] !== 0xcc && (followsEnd ? hasPrologue || (rva + at) % 16 === 0 : hasPrologue && (rva + at) % 16 === 0)
  );
}

function addCallees(file: PEFile, add: (rva: number) => void): void {
  const isX86 = file.cpuFamily === "i386" || file.cpuFamily === "x86_64";
  for (const { rva, bytes } of codeOf(file)) {
    const addIfLikely = (at: number): void => {
      if (at >= 0 && at < bytes.length && (!isX86 || looksLikeX86Start(bytes, at, rva))) add(rva + at);
    };
    for (
      let at = isX86 ? bytes.indexOf(X86_CALL) : -1;
      at >= 0 && at + 5 <= bytes.length;
      at = bytes.indexOf(X86_CALL, at + 1)
    ) {
      addIfLikely(at + 5 + bytes.readInt32LE(at + 1));
    }
    for (let at = 0; file.cpuFamily === "arm64" && at + 4 <= bytes.length; at += 4) {
      const word = bytes.readInt32LE(at);
      if (word >>> 26 === ARM64_BL) addIfLikely(at + ((word << 6) >> 6) * 4);
    }
    // With no table at all, a callback or a virtual method is known only by the pointers to it.
    for (const slot of file.cpuFamily === "i386" && file.allSections.length <= 96 ? file.table(readRebases) : []) {
      const offset = file.offsetOfAddress(file.baseAddress + BigInt(slot));
      if (offset === undefined || offset + 4 > file.source.size) continue;
      const at = file.source.bytes(offset, 4, "pointer").readUInt32LE() - Number(file.baseAddress) - rva;
      // A case of a switch is aligned at most with nops, and its table may lie anywhere.
      if (bytes[at - 1] === 0xcc) addIfLikely(at);
    }
  }
}

export function readFunctionStarts(file: PEFile): Float64Array {
  const { starts, covered } = file.table(readExceptionTable);
  const found = new Set(starts);
  const add = (rva: number): void => {
    const isCode = file.segmentAt(file.baseAddress + BigInt(rva))?.protection.includes("x");
    if (isCode) found.add(file.cpuFamily === "arm" ? rva - (rva % 2) : rva);
  };
  if (file.header.entryRVA !== 0) add(file.header.entryRVA);
  for (const { address } of file.table(readExports).exports) if (address) add(Number(address - file.baseAddress));
  addCallees(file, (rva) => void (covered(rva) || found.add(rva)));
  return Float64Array.from(found).sort();
}
