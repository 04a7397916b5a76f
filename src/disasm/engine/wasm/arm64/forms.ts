// Reads the compiled tables: a word's form, and what that form does.
import { FormField, FormFlag, MODIFIER_IN_FIELD, NODE_CHILDREN_SHIFT, ROOT_SHIFT } from "../../layout.js";

export function formOf(word: i32): i32 {
  let slot = load<i32>((word >>> ROOT_SHIFT) << 2);
  while (slot > 0) {
    const children = slot >>> NODE_CHILDREN_SHIFT;
    const shifted = word >>> slot;
    const width = (slot >>> 5) & 7;
    let child = shifted & ((1 << width) - 1);
    if (width == 0) {
      const compared = select(word ^ shifted, word, slot & 31);
      child = i32((compared & load<i32>(children - 8)) == load<i32>(children - 4));
    }
    slot = load<i32>(children + (child << 2));
  }
  return ~slot;
}

export function roleOf(form: i32): i32 {
  return load<u8>(form, FormField.Role);
}

export function hasFlag(form: i32, flag: FormFlag): bool {
  return (load<u8>(form, FormField.Flags) & flag) != 0;
}

export function amountIn(form: i32, word: i32): i32 {
  const tables = load<i32>(form, FormField.Amount);
  return (
    load<i32>(tables + ((word & 255) << 2)) +
    load<i32>(tables + (((word >>> 8) & 255) << 2), 1024) +
    load<i32>(tables + (((word >>> 16) & 255) << 2), 2048) +
    load<i32>(tables + ((word >>> 24) << 2), 3072)
  );
}

/** A bit for each register that `word` may write. Calls are not followed. */
export function writtenBy(form: i32, word: i32): i32 {
  // A field that is not written reads as 31, which is never tracked.
  const fields = word | ~load<i32>(form, FormField.WrittenFields);
  const named = (1 << fields) | (1 << (fields >>> 5)) | (1 << (fields >>> 10)) | (1 << (fields >>> 16));
  return named | load<i32>(form, FormField.ImplicitWrites);
}

/** The register that holds a PAC instruction's modifier, or 31 when none does. */
export function modifierIn(form: i32, word: i32): i32 {
  const modifier: i32 = load<u8>(form, FormField.Modifier);
  return modifier < MODIFIER_IN_FIELD ? modifier : (word >>> (modifier - MODIFIER_IN_FIELD)) & 31;
}
