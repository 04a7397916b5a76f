// The `fields` of the public library. Their names are short and common, so they stay under one.
export { here, importName, relative, rva, storedAt } from "./code-fields/addresses.js";
export { armHigh, armLiteral, armLow, armPlusPC } from "./code-fields/arm.js";
export { arm64Offset, arm64Page } from "./code-fields/arm64.js";
export { mipsGot, mipsGotSlot, mipsHigh, mipsLow } from "./code-fields/mips.js";
export { pointer, pointerTo } from "./pointer-fields.js";
// prettier-ignore
export {
  aligned, array, asNumber, at, bytes, cString, derived, enumeration, f32, f64, fixedString, i16, i32, i64, i8, mapped,
  optional, remainingBytes, u16, u32, u64, u8, word,
} from "./struct.js";
