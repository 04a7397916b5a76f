// 32-bit ARM loads an address from a literal near the code, or builds it from two halves, and may then add pc to it.
import type { ImageReader } from "../image/image-reader.js";
import type { Field } from "../struct.js";
import { targetAt } from "./addresses.js";
import { addressField, earlier, wrongInstruction } from "./code-field.js";

export type ArmMode = "arm" | "thumb";

/** The instruction, with the first half of a wide Thumb one on top, and what it reads from pc. */
function next(reader: ImageReader, mode: ArmMode): { word: number; pc: bigint } {
  const { address } = reader;
  // From ARMv6 on, a big-endian program has little-endian instructions.
  const isLittle = reader.image.littleEndianCode ?? reader.littleEndian;
  const take = (size: number): number => reader.take(size)[isLittle ? "readUIntLE" : "readUIntBE"](0, size);
  if (mode === "arm") return { word: take(4), pc: address + 8n };
  const first = take(2);
  return { word: first < 0xe800 ? first : first * 0x10000 + take(2), pc: address + 4n };
}

/** The word that an `ldr` relative to pc loads, fixups applied. */
export function armLiteral(mode: ArmMode = "arm"): Field<bigint> {
  return addressField("an ldr literal", (reader) => {
    const { word, pc } = next(reader, mode);
    const isNarrow = mode === "thumb" && word >>> 11 === 0b01001;
    const isWide = mode === "arm" ? (word & 0x0f7f0000) === 0x051f0000 : ((word >>> 16) | 0x80) === 0xf8df;
    if (!isNarrow && !isWide) throw wrongInstruction(reader, word, "an ldr relative to pc");
    const distance = isNarrow ? (word & 0xff) * 4 : (word & 0xfff) * (word & (1 << 23) ? 1 : -1);
    return targetAt(reader.image, (pc & ~3n) + BigInt(distance));
  });
}

function half(reader: ImageReader, mode: ArmMode, mnemonic: "movw" | "movt"): bigint {
  const { word } = next(reader, mode);
  const opcode = mode === "arm" ? word & 0x0ff00000 : (word & 0xfbf08000) >>> 0;
  const wanted = { arm: { movw: 0x03000000, movt: 0x03400000 }, thumb: { movw: 0xf2400000, movt: 0xf2c00000 } };
  if (opcode !== wanted[mode][mnemonic]) throw wrongInstruction(reader, word, `a ${mnemonic}`);
  const low = mode === "arm" ? word & 0xfff : ((word >>> 15) & 0x800) | ((word >>> 4) & 0x700) | (word & 0xff);
  return BigInt(((word >>> 4) & 0xf000) | low);
}

/** The low half of an address, from a movw. */
export const armLow = (mode: ArmMode = "arm"): Field<bigint> =>
  addressField("a movw", (reader) => half(reader, mode, "movw"));

/** A movt, which completes the address in the earlier field `low`. */
export function armHigh(low: string, mode: ArmMode = "arm"): Field<bigint> {
  return addressField("a movt", (reader, scope) => (half(reader, mode, "movt") << 16n) | earlier(scope, low));
}

/** The add or load that joins pc to the earlier field `distance`, as position-independent code does. */
export function armPlusPC(distance: string, mode: ArmMode = "arm"): Field<bigint> {
  return addressField("an addition of pc", (reader, scope) => {
    const { word, pc } = next(reader, mode);
    const isAdd = (word & 0x0fe00ff0) === 0x00800000 && ((word & 0xf) === 15 || ((word >>> 16) & 0xf) === 15);
    const isRight = mode === "arm" ? isAdd || (word & 0x0faf0ff0) === 0x078f0000 : (word | 0x87) === 0x44ff;
    if (!isRight) throw wrongInstruction(reader, word, "an addition of pc");
    return earlier(scope, distance) + pc;
  });
}
