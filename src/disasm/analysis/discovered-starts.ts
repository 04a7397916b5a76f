// Where functions start in a linked Mach-O image that does not say: at what is called, and at what has unwind rules.
import type { Image } from "../../binary/image/image.js";
import { MachOBinary } from "../../macho/binary.js";
import { readUnwindEntries } from "../../macho/unwind/entries.js";
import { canRunWasm } from "../../support/wasm.js";
import { loadIced } from "../x86/iced.js";
import type { Regions } from "./regions.js";

const BL = 0x25;

/** Each of these gives positions in `code`. */
function arm64Callees(code: Buffer): number[] {
  const callees: number[] = [];
  for (let position = 0; position + 4 <= code.length; position += 4) {
    const word = code.readInt32LE(position);
    const distance = ((word << 6) >> 6) * 4;
    if (word >>> 26 === BL && distance !== 0 && distance !== 4) callees.push(position + distance);
  }
  return callees.filter((callee) => callee >= 0 && callee < code.length);
}

/** Data among the code can read as a call, so a callee counts only where the code before it does not run into it. */
function x86Callees(code: Buffer, bits: number): number[] {
  const { Decoder, DecoderOptions, FlowControl, Instruction, Mnemonic } = loadIced();
  const decoder = new Decoder(bits, code, DecoderOptions.None);
  const decoded = new Instruction();
  const mayStart = new Uint8Array(code.length + 1);
  const callees: number[] = [];
  while (decoder.canDecode) {
    const start = decoder.position;
    decoder.decodeOut(decoded);
    const { flowControl, mnemonic } = decoded;
    const end = decoder.position;
    const runsOn = flowControl === FlowControl.Next || flowControl === FlowControl.ConditionalBranch;
    if (!runsOn || mnemonic === Mnemonic.Nop || mnemonic === Mnemonic.Hlt) mayStart[end] = 1;
    // Zeros pad too, and an odd one takes the next function's first bytes with it.
    if (code[start] === 0) mayStart[start + 1] = mayStart[end] = 1;
    const callee = decoded.isCallNear ? Number(decoded.nearBranchTarget) : end;
    // A call to the next instruction only finds its address.
    if (callee !== end) callees.push(callee);
  }
  decoder.free();
  decoded.free();
  return callees.filter((callee) => callee === 0 || (callee < code.length && mayStart[callee]));
}

/** Offsets from the base address, in any order. */
export function discoverStarts(image: Image, regions: Regions): number[] {
  if (!(image instanceof MachOBinary) || image.header.fileType === "MH_OBJECT") return [];
  const isX86 = (image.cpuFamily === "x86_64" || image.cpuFamily === "i386") && canRunWasm();
  const called = regions.all.flatMap((region) => {
    if (region.kind !== "code" || region.section.name === "__stub_helper") return [];
    const code = regions.bytesOf(region);
    const callees = isX86
      ? x86Callees(code, image.is64Bit ? 64 : 32)
      : image.cpuFamily === "arm64"
        ? arm64Callees(code)
        : [];
    return callees.map((callee) => region.start + callee);
  });
  const unwound = (image.warningLog.attempt(() => readUnwindEntries(image)) ?? [])
    .filter(({ encoding, isFunctionStart }) => isFunctionStart && encoding !== 0)
    .map(({ address }) => Number(address - image.baseAddress));
  return [...called, ...unwound];
}
