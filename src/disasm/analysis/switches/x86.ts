// Reads the x86 switch that loads a 32-bit distance and adds it to a base, or that jumps through a table of pointers.
import type { Analysed } from "../../engine/analysed.js";
import { Role } from "../../engine/facts.js";
import { REGISTER_NUMBERS } from "../../x86/effects.js";
import { LOOK_BACK, type Switch } from "./table.js";

const OPERAND_SIZE_PREFIX = 0x66;
const TWO_BYTE = 0x0f;
/** Opcodes of two bytes go by 0x100 plus the second. */
const ABOVE = [0x77, 0x187];
const ABOVE_OR_EQUAL = [0x73, 0x183];
const COMPARE_ACCUMULATOR = [0x3c, 0x3d];
const ARITHMETIC_IMMEDIATE = [0x80, 0x81, 0x83];
const COMPARE = 7;
/** movzx and movsxd. */
const WIDENINGS = [0x1b6, 0x1b7, 0x63];
const NOPS = [0x90, 0x11f];

interface Parts {
  readonly opcode: number;
  /** The register that the ModRM byte's low bits name, if they name one. */
  readonly register: number | undefined;
  readonly extension: number;
  /** What follows the opcode. */
  readonly rest: Buffer;
}

function partsOf(bytes: Buffer): Parts {
  let at = 0;
  while (at < bytes.length - 1 && (bytes[at] === OPERAND_SIZE_PREFIX || bytes[at] === 0x2e)) at++;
  const rex = bytes[at] >> 4 === 4 && at < bytes.length - 1 ? bytes[at++] : 0;
  const opcode = bytes[at] === TWO_BYTE ? 0x100 + bytes[++at] : bytes[at];
  const rest = bytes.subarray(at + 1);
  // With no REX prefix, these four numbers name ah to bh in an instruction on bytes.
  const isHighByte = rex === 0 && (rest[0] & 4) !== 0 && (opcode === 0x80 || opcode === 0x1b6);
  const register = rest[0] >> 6 === 3 && !isHighByte ? REGISTER_NUMBERS[(rest[0] & 7) | ((rex & 1) << 3)] : undefined;
  return { opcode, register, extension: (rest[0] >> 3) & 7, rest };
}

export function isX86Padding(bytes: Buffer): boolean {
  return NOPS.includes(partsOf(bytes).opcode);
}

/** mov and lea. */
const keepsFlags = (opcode: number): boolean =>
  (opcode >= 0x88 && opcode <= 0x8d) || opcode >> 4 === 0xb || opcode === 0xc7 || WIDENINGS.includes(opcode);

function comparedWith({ opcode, register, extension, rest }: Parts, index: number): number | undefined {
  if (COMPARE_ACCUMULATOR.includes(opcode) && index === REGISTER_NUMBERS[0]) return rest.readUIntLE(0, rest.length);
  if (!ARITHMETIC_IMMEDIATE.includes(opcode) || extension !== COMPARE || register !== index) return undefined;
  return opcode === 0x83 && rest[1] > 0x7f ? undefined : rest.readUIntLE(1, rest.length - 1);
}

/** The number of entries, from the comparison that guards the only way to the load. */
function entryCount(code: Analysed, load: number, bytesOf: (index: number) => Buffer): number | undefined {
  let index = code.other(load);
  let extra: number | undefined;
  for (let at = load - 1; at >= Math.max(0, load - LOOK_BACK) && !code.hasLabel(at + 1); at--) {
    const parts = partsOf(bytesOf(at));
    const role = code.role(at);
    if (extra !== undefined && !keepsFlags(parts.opcode)) {
      const limit = comparedWith(parts, index);
      return limit === undefined ? undefined : limit + extra;
    }
    if (role === Role.ConditionalJump)
      extra = ABOVE.includes(parts.opcode) ? 1 : ABOVE_OR_EQUAL.includes(parts.opcode) ? 0 : undefined;
    else if (role >= Role.Stop && role <= Role.SystemCall) return undefined;
    if (!code.writes(at, index)) continue;
    if (role === Role.Copy) index = code.source(at);
    else if (WIDENINGS.includes(parts.opcode) && parts.register !== undefined) index = parts.register;
    else return undefined;
  }
  return undefined;
}

/** `add` is -1 where the entry is branched to as it is. */
export function readX86Switch(
  code: Analysed,
  load: number,
  add: number,
  bytesOf: (index: number) => Buffer,
): Switch | undefined {
  const entrySize = code.scale(load);
  const count = entryCount(code, load, bytesOf);
  if (add < 0) return { entrySize, count };
  return entrySize === 4
    ? { entrySize, count, distance: (entries, position) => entries.readInt32LE(position) }
    : undefined;
}
