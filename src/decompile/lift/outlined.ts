// The compiler moves runs of instructions that repeat into pieces of their own, which follow no calling convention.
// They are put back where they are called.
import type { Instruction, Operand } from "../../disasm/instruction.js";
import { ARGUMENT_COUNT, INDIRECT_RESULT, LINK, REGISTERS, V0 } from "./places.js";

export const MAX_PIECE_SIZE = 64 * 4;
const MAX_THUNK_LENGTH = 6;

const isControl = ({ category }: Instruction): boolean => category === "branch" || category === "return";

/** Whether the instructions run straight through, to a return or a jump at the end. */
function isStraight(instructions: readonly Instruction[]): boolean {
  const last = instructions.at(-1);
  if (!last || instructions.findIndex(isControl) !== instructions.length - 1) return false;
  return (
    /^(b|br|ret)$/.test(last.mnemonic) &&
    !last.cases &&
    !instructions.some(({ mnemonic }) => /^(brk|\.)/.test(mnemonic))
  );
}

function placesIn(operand: Operand): number[] {
  const names =
    operand.kind === "memory" ? [operand.base, operand.index] : operand.kind === "register" ? [operand.name] : [];
  return names.map((name) => REGISTERS.get(name ?? "")?.place ?? -1).filter((place) => place >= 0);
}

/** Whether the code reads a register that no caller would have set, or leaves one that no caller could use. */
function breaksConvention(instructions: readonly Instruction[]): boolean {
  const isArgument = (place: number): boolean =>
    place <= INDIRECT_RESULT || (place >= V0 && place < V0 + ARGUMENT_COUNT);
  const written = new Set<number>();
  const unread = new Set<number>();
  for (const [index, { mnemonic, operands, category }] of instructions.entries()) {
    const places = operands.map(placesIn);
    if (category === "call" || places.flat().includes(LINK)) return true;
    const count = /^(st|cm[pn]|tst|f?ccm|fcmp|br)/.test(mnemonic) ? 0 : mnemonic === "ldp" ? 2 : 1;
    for (const place of places.slice(count).flat()) {
      if (!written.has(place) && !isArgument(place) && place !== 20) return true;
      unread.delete(place);
    }
    for (const place of places.slice(0, count).flat()) {
      written.add(place);
      unread.add(place);
    }
    if (/^(cm[pn]|tst|fcmp)$/.test(mnemonic) && index === instructions.length - 2) return true;
  }
  const returns = instructions[instructions.length - 1].mnemonic === "ret";
  return [...unread].some((place) => !isArgument(place) || (returns && place > 3 && place < V0));
}

/** A function makes its frame first. A piece that calls saves only the link register. */
const makesFrame = ({ mnemonic, operands }: Instruction): boolean =>
  /^(sub|stp)$/.test(mnemonic) && (operands[0].text === "sp" || operands[2].text.endsWith("!"));

/** Putting code back is always right. With no name to go by, that is done for what is unconventional or very short. */
export function isPiece(instructions: readonly Instruction[], isNamedSo: boolean): boolean {
  if (!isStraight(instructions)) return false;
  if (isNamedSo) return true;
  return (
    !instructions.slice(0, 2).some(makesFrame) &&
    (instructions.length <= MAX_THUNK_LENGTH || breaksConvention(instructions))
  );
}
