// LZVN: each opcode gives some literal bytes (L), which follow it, and then a copy of M bytes from D back.
import type { Output } from "./output.js";

const END = 0x06;
const NO_OPERATIONS = [0x0e, 0x16];

export function decodeLzvn(packed: Buffer, output: Output): void {
  let distance = 0;
  for (let at = 0; packed[at] !== END;) {
    // The end marker takes 8 bytes, so every opcode has two bytes after it.
    if (at + 3 > packed.length) throw output.fault("ends early");
    const opcode = packed[at++];
    let literals = opcode >> 6;
    let count = ((opcode >> 3) & 7) + 3;
    if (opcode >= 0xe0) {
      // 1110LLLL or 1111MMMM, where 0 says that the next byte has the length
      const length = opcode & 15 || packed[at++] + 16;
      literals = opcode < 0xf0 ? length : 0;
      count = length - literals;
    } else if (opcode >> 5 === 5) {
      // 101LLMMM DDDDDDMM DDDDDDDD
      literals = (opcode >> 3) & 3;
      count = (((opcode & 7) << 2) | (packed[at] & 3)) + 3;
      distance = packed.readUInt16LE(at) >> 2;
      at += 2;
    } else if (opcode >> 4 === 7 || opcode >> 4 === 13 || (opcode < 0x40 && (opcode & 7) === 6)) {
      if (!NO_OPERATIONS.includes(opcode)) throw output.fault(`has the undefined opcode ${opcode}`);
      continue;
    } else if ((opcode & 7) === 7) {
      // LLMMM111 and 16 bits of D
      distance = packed.readUInt16LE(at);
      at += 2;
    } else if ((opcode & 7) !== 6) {
      // LLMMMDDD DDDDDDDD; LLMMM110 keeps the last distance
      distance = ((opcode & 7) << 8) | packed[at++];
    }
    output.append(packed, at, literals);
    output.repeat(distance, count);
    at += literals;
  }
}
