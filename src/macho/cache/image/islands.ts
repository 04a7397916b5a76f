// Follows a stub, whether it is an image's own or lies on an island between images.
import type { CacheMemory } from "../format/memory.js";

/** An island may lead to a stub, and that through a pointer. */
const MAX_HOPS = 4;
const STUB_SIZE = 16;
const [X16, X17] = [16, 17];
const BR_X16 = 0xd61f_0200;
const BRAA_X16_X17 = 0xd71f_0a11;
const BRAAZ_X16 = 0xd61f_0a1f;
const JMP_THROUGH_RIP = 0x25ff;
const JMP = 0xe9;

/** The address of the page that an adrp gives, if the word is one. */
export function adrpPage(word: number, address: number): number | undefined {
  if ((word & 0x9f00_0000) >>> 0 !== 0x9000_0000) return undefined;
  return address - (address % 4096) + ((((word << 8) >> 13) << 2) | ((word >>> 29) & 3)) * 4096;
}

function pointerAt(memory: CacheMemory, slot: number): number | undefined {
  const word = memory.wordAt(slot);
  return typeof word === "object" ? Number(word.target) : undefined;
}

/** adrp, then an add, a load or both, then a branch to x16. */
function arm64Hop(memory: CacheMemory, address: number, code: Buffer): number | undefined {
  let value = code.length < 12 ? undefined : adrpPage(code.readUInt32LE(0), address);
  let register = code[0] & 31;
  if (register !== X16 && register !== X17) return undefined;
  for (let at = 4; at + 4 <= code.length && value !== undefined; at += 4) {
    const word = code.readUInt32LE(at);
    if (word === BR_X16 || word === BRAA_X16_X17 || word === BRAAZ_X16) return register === X16 ? value : undefined;
    if (((word >>> 5) & 31) !== register) return undefined;
    const [opcode, immediate] = [word >>> 22, (word >>> 10) & 0xfff];
    if (opcode === 0x244) value += immediate;
    else if (opcode === 0x3e5 || opcode === 0x2e5)
      value = pointerAt(memory, value + immediate * (opcode & 0x100 ? 8 : 4));
    else return undefined;
    register = word & 31;
  }
  return undefined;
}

function x86Hop(memory: CacheMemory, address: number, code: Buffer): number | undefined {
  if (code.length < 6) return undefined;
  if (code.readUInt16LE(0) === JMP_THROUGH_RIP) return pointerAt(memory, address + 6 + code.readInt32LE(2));
  return code[0] === JMP && code[5] === 0x90 ? address + 5 + code.readInt32LE(1) : undefined;
}

/** Where a call to `address` ends up. `isFunction` ends the walk at a function that is itself only a jump. */
export function pastStubs(memory: CacheMemory, address: number, isFunction: (address: number) => boolean): number {
  const { arch } = memory.files.main.header;
  const hop = arch.startsWith("arm64") ? arm64Hop : arch.startsWith("x86_64") ? x86Hop : undefined;
  for (let hops = 0; hop && hops < MAX_HOPS; hops++) {
    const code = memory.bytesFrom(address, STUB_SIZE);
    const next = code && hop(memory, address, code);
    if (next === undefined || isFunction(address)) break;
    address = next;
  }
  return address;
}
