// Reads the compiled tables: a word's form, and what that form does.
import { Operand, PAC_TRAP, PAC_TRAP_MASK, Role, Trait } from "../../facts.js";
import { ROOT_SHIFT } from "../../layout.js";
import { FormField, IN_FIELD, InstructionField, NODE_CHILDREN_SHIFT } from "../../records.js";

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

export function amountIn(form: i32, word: i32): i32 {
  const tables = load<i32>(form, FormField.Amount);
  return (
    load<i32>(tables + ((word & 255) << 2)) +
    load<i32>(tables + (((word >>> 8) & 255) << 2), 1024) +
    load<i32>(tables + (((word >>> 16) & 255) << 2), 2048) +
    load<i32>(tables + ((word >>> 24) << 2), 3072)
  );
}

/** A bit for each register that is named in one of these fields. Any other field reads as 31, which is never tracked. */
function registersIn(word: i32, fieldMask: i32): i32 {
  const fields = word | ~fieldMask;
  return (1 << fields) | (1 << (fields >>> 5)) | (1 << (fields >>> 10)) | (1 << (fields >>> 16));
}

export function writtenIn(form: i32, word: i32): i32 {
  return registersIn(word, load<i32>(form, FormField.WrittenFields)) | load<i32>(form, FormField.ImplicitWrites);
}

function registerIn(word: i32, register: i32): i32 {
  return register < IN_FIELD ? register : (word >>> (register - IN_FIELD)) & 31;
}

/** Go's compiler makes many constants so, where others would use a move. */
function isOrWithZero(word: i32): bool {
  return (word & 0x7f80_03e0) == 0x3200_03e0;
}

/** Stores the first 16 bytes of the word's record. */
export function storeEffects(at: i32, form: i32, word: i32): void {
  const source = registerIn(word, load<u8>(form, FormField.Source));
  const role: i32 = load<u8>(form, FormField.Role);
  const isConstant = (role == Role.Copy && source == Operand.Untracked) || (role == Role.Other && isOrWithZero(word));
  store<u8>(at, isConstant ? Role.MoveImmediate : role, InstructionField.Role);
  store<u8>(at, word & 31, InstructionField.Destination);
  store<u8>(at, source, InstructionField.Source);
  store<u8>(at, registerIn(word, load<u8>(form, FormField.Other)), InstructionField.Other);
  const trapTrait = (word & PAC_TRAP_MASK) == i32(PAC_TRAP) ? Trait.HasPac : 0;
  store<u8>(at, load<u8>(form, FormField.Traits) | trapTrait, InstructionField.Traits);
  store<u8>(at, registersIn(word, load<i32>(form, FormField.ReadFields)), InstructionField.ArgumentsRead);
  store<u8>(at, 4, InstructionField.Length);
  store<i32>(at, writtenIn(form, word), InstructionField.Written);
  store<i32>(at, amountIn(form, word), InstructionField.Amount);
}
