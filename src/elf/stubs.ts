// ELF does not list its PLT entries. Each one jumps through a GOT slot, and that slot's relocation names it.
import type { Stub } from "../binary/image/image.js";
import { adrpTarget } from "../binary/code-fields/arm64.js";
import { asBuffer } from "../support/text.js";
import type { FileWithSymbols } from "./symbols.js";
import { readDynamicSection } from "./dynamic.js";
import type { ELFSection } from "./layout.js";
import { pointerAt } from "./pointers.js";

const PLT_SECTIONS = [".plt", ".plt.sec", ".plt.got", ".iplt"];

interface Jump {
  /** From the start of the section. */
  readonly offset: number;
  readonly size: number;
  readonly slot: bigint;
}

/** In hex: an optional endbr, mold's mov to r11d or ecx, and bnd; then jmp through an address or through ebx. */
const X86_JUMP = /^(?:f30f1ef[ab])?(?:(?:41bb|b9).{8})?(?:f2)?ff(25|a3).{8}/;

function* x86Jumps(binary: FileWithSymbols, section: ELFSection, code: Buffer): Generator<Jump> {
  const got = binary.table(readDynamicSection).value("PLTGOT") ?? 0n;
  // An entry that needs no lazy binding is a jump and a two-byte nop.
  const size = code.toString("hex", 6, 8) === "6690" && code[0] === 0xff ? 8 : 16;
  for (let offset = 0; offset + size <= code.length; offset += size) {
    const match = X86_JUMP.exec(code.toString("hex", offset, offset + size));
    if (!match) continue;
    const end = offset + match[0].length / 2;
    const operand = BigInt(code.readInt32LE(end - 4));
    if (binary.cpuFamily === "x86_64") yield { offset, size, slot: section.address + BigInt(end) + operand };
    else yield { offset, size, slot: BigInt.asUintN(32, match[1] === "a3" ? got + operand : operand) };
  }
}

const BTI_C = 0xd503245f;
const BR_X17 = 0xd61f0220;
const NOP = 0xd503201f;
const MOST_ARM64_STUB_BYTES = 24;

/** An optional bti, adrp x16, ldr x17 from x16, and so on to br x17 and any padding. */
function* arm64Jumps(section: ELFSection, code: Buffer): Generator<Jump> {
  const wordAt = (offset: number): number => (offset >= 0 && offset + 4 <= code.length ? code.readUInt32LE(offset) : 0);
  for (let position = 0; position < code.length; position += 4) {
    const [adrp, ldr] = [wordAt(position), wordAt(position + 4)];
    if ((adrp & 0x9f00001f) >>> 0 !== 0x90000010 || (ldr & 0xffc003ff) >>> 0 !== 0xf9400211) continue;
    const page = adrpTarget(adrp, section.address + BigInt(position));
    const offset = wordAt(position - 4) === BTI_C ? position - 4 : position;
    let end = position + 8;
    const isInStub = (): boolean => end - offset < MOST_ARM64_STUB_BYTES && end < code.length;
    while (isInStub() && (wordAt(end - 4) !== BR_X17 || wordAt(end) === NOP)) end += 4;
    yield { offset, size: end - offset, slot: page + BigInt(((ldr >>> 10) & 0xfff) * 8) };
  }
}

/** add ip, pc; add ip, ip; ldr pc through ip. A long entry has a second add between them. */
function* armJumps(section: ELFSection, code: Buffer, littleEndian: boolean): Generator<Jump> {
  const wordAt = (offset: number): number =>
    offset + 4 > code.length ? 0 : code[littleEndian ? "readUInt32LE" : "readUInt32BE"](offset);
  const rotated = (word: number): number =>
    ((word & 0xff) >>> (((word >> 8) & 15) * 2)) | ((word & 0xff) << (32 - ((word >> 8) & 15) * 2));
  for (let offset = 0; offset < code.length; offset += 4) {
    if (wordAt(offset) >>> 12 !== 0xe28fc) continue;
    let [end, distance] = [offset + 4, 8 + rotated(wordAt(offset))];
    for (; wordAt(end) >>> 12 === 0xe28cc && end < offset + 12; end += 4) distance += rotated(wordAt(end));
    if (wordAt(end) >>> 12 !== 0xe5bcf) continue;
    const slot = BigInt.asUintN(32, section.address + BigInt(offset + distance + (wordAt(end) & 0xfff)));
    yield { offset, size: end + 4 - offset, slot };
  }
}

export function readStubs(binary: FileWithSymbols): Stub[] {
  const { cpuFamily } = binary;
  if (cpuFamily === "other") return [];
  const stubs: Stub[] = [];
  for (const section of PLT_SECTIONS.flatMap((name) => binary.section(name) ?? [])) {
    binary.warningLog.attempt(() => {
      const code = asBuffer(binary.readSectionData(section));
      const jumps =
        cpuFamily === "arm64"
          ? arm64Jumps(section, code)
          : cpuFamily === "arm"
            ? armJumps(section, code, binary.littleEndianCode)
            : x86Jumps(binary, section, code);
      for (const { offset, size, slot } of jumps) {
        const pointer = pointerAt(binary, slot);
        if (pointer?.kind === "bind")
          stubs.push({ name: pointer.symbol, address: section.address + BigInt(offset), size });
      }
    });
  }
  return stubs.sort((a, b) => Number(a.address - b.address));
}
