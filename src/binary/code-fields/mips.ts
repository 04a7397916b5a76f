// MIPS builds an address from two halves of 16 bits. Position-independent code takes the high part from the GOT.
import { MachScopeError } from "../../support/errors.js";
import type { Field } from "../struct.js";
import { storedAt } from "./addresses.js";
import { addressField, earlier, wrongInstruction } from "./code-field.js";

const [ADDI, ADDIU, ORI, LUI, DADDIU, LW, LD] = [0x08, 0x09, 0x0d, 0x0f, 0x19, 0x23, 0x37];
/** Every opcode from here on loads or stores at a register plus the immediate. */
const FIRST_MEMORY_OPCODE = 0x20;

const signedHalf = (word: number): bigint => BigInt((word << 16) >> 16);

/** The high half of an address, from a lui. */
export const mipsHigh: Field<bigint> = addressField("a lui", (reader) => {
  const word = reader.u32();
  if (word >>> 26 !== LUI) throw wrongInstruction(reader, word, "a lui");
  return BigInt(word << 16);
});

/** An addiu, ori, load or store, which completes the address in the earlier field `high`. All but ori are signed. */
export function mipsLow(high: string): Field<bigint> {
  return addressField("the low half of an address", (reader, scope) => {
    const word = reader.u32();
    const opcode = word >>> 26;
    if (opcode === ORI) return earlier(scope, high) | BigInt(word & 0xffff);
    if (opcode >= FIRST_MEMORY_OPCODE || [ADDI, ADDIU, DADDIU].includes(opcode))
      return earlier(scope, high) + signedHalf(word);
    throw wrongInstruction(reader, word, "an addiu, ori, load or store");
  });
}

/** The slot of the GOT that an lw or ld reads. `gp` names an earlier field, for a file that has several GOTs. */
export function mipsGotSlot(gp?: string): Field<bigint> {
  return addressField("a load from the GOT", (reader, scope) => {
    const word = reader.u32();
    if (word >>> 26 !== LW && word >>> 26 !== LD) throw wrongInstruction(reader, word, "an lw or ld");
    const base = gp === undefined ? reader.image.globalPointer : earlier(scope, gp);
    if (base !== undefined) return base + signedHalf(word);
    throw new MachScopeError("INVALID_ARGUMENT", "the image does not say what $gp holds. Name a field that has it.");
  });
}

/** What an lw or ld takes from the GOT: a global's address, or the page of a local's, which `mipsLow` completes. */
export const mipsGot = (gp?: string): Field<bigint> => storedAt(mipsGotSlot(gp));
