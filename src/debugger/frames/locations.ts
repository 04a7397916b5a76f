// From a variable's entry, or from the calling convention, to its value in a frame.
import { isDamage, MachScopeError } from "../../support/errors.js";
import { hex } from "../../support/text.js";
import { AT } from "../../dwarf/constants.js";
import { arrayOf, type DataType, type RunTimeCount, UNKNOWN } from "../../dwarf/program/data-type.js";
import { blockOf, constantOf, holderOf } from "../../dwarf/program/entries.js";
import { compute, locate, type Piece } from "../../dwarf/program/evaluate.js";
import { expressionAt } from "../../dwarf/program/location-lists.js";
import { integerIn, Unavailable } from "../../dwarf/program/operands.js";
import type { Entry } from "../../dwarf/units/unit.js";
import { dwarfRegisterName } from "../../process/registers.js";
import { argumentPassings, type Passing, resultPassing } from "../values/calling-convention.js";
import { bitsOf, mask, partOf, unavailable, type Value } from "../values/value.js";
import { FrameMachine, lost } from "./frame-machine.js";

const MAX_PIECED_BITS = 1 << 20;
const MAX_VALUE_NESTING = 8;
const FIRST_BASE_REGISTER = 0x70;
const FRAME_BASE_RELATIVE = 0x91;
const CALL_FRAME_ADDRESS = 0x9c;
/** C, C++ and Objective-C, in each edition. Other languages have conventions of their own. */
const C_FAMILY = [0x01, 0x02, 0x04, 0x0c, 0x10, 0x11, 0x19, 0x1a, 0x1d, 0x21, 0x2a, 0x2b, 0x2c];
const IN_PROLOGUE = "not set up until after the prologue";

/** What cannot be found gives a value that says why. */
async function orUnavailable(type: DataType, find: () => Promise<Value>): Promise<Value> {
  try {
    return await find();
  } catch (error) {
    if (error instanceof MachScopeError && error.code === "BAD_ACCESS")
      return unavailable(type, `cannot read ${hex(BigInt(error.value ?? 0))}`);
    if (error instanceof Unavailable || isDamage(error)) return unavailable(type, (error as Error).message);
    throw error;
  }
}

export function valueOfVariable(entry: Entry, machine: FrameMachine, nesting = 0): Promise<Value> {
  const { program } = machine.loaded ?? lost();
  const declared = program.types.of(entry);
  return orUnavailable(declared, async () => {
    if (nesting > MAX_VALUE_NESTING) lost();
    const holder =
      entry.value(AT.location) === undefined ? holderOf(program.parts.units, entry, AT.const_value) : undefined;
    if (holder) return { type: declared, bits: constantBits(holder) };
    // Of a function that was copied, the statics are described only in the original.
    const located = holderOf(program.parts.units, entry, AT.location) ?? lost();
    const code = expressionAt(located, AT.location, machine.place) ?? lost();
    const isInSlot =
      blockOf(located, AT.location) &&
      (code[0] === FRAME_BASE_RELATIVE || (code[0] >= FIRST_BASE_REGISTER && code[0] < FIRST_BASE_REGISTER + 32));
    const early = isInSlot ? await valueInPrologue(entry, code, machine) : undefined;
    return (
      early ??
      fromPieces(await sized(declared, machine, nesting), await locate(code, machine, located.unit), machine, nesting)
    );
  });
}

function constantBits(entry: Entry): bigint {
  const bytes = blockOf(entry, AT.const_value);
  return constantOf(entry, AT.const_value) ?? integerIn(bytes ?? Buffer.from(entry.string(AT.const_value) ?? lost()));
}

/** An array of variable length gets the length that it has now. */
async function sized(type: DataType, machine: FrameMachine, nesting: number): Promise<DataType> {
  if (type.kind !== "array" || type.size > 0 || type.count === undefined) return type;
  const count = typeof type.count === "number" ? type.count : await countOf(type.count, machine, nesting);
  return arrayOf(await sized(type.element, machine, nesting), count);
}

async function countOf(
  { entry, attribute, addend }: RunTimeCount,
  machine: FrameMachine,
  nesting: number,
): Promise<number> {
  const variable =
    entry.reference(attribute) === undefined ? undefined : machine.loaded?.program.parts.units.follow(entry, attribute);
  const bound = variable
    ? await bitsOf(await valueOfVariable(variable, machine, nesting + 1), machine.process.target)
    : await compute(expressionAt(entry, attribute, machine.place) ?? lost(), machine, entry.unit);
  return Math.max(0, Number(BigInt.asIntN(64, bound)) + addend);
}

async function fromPieces(
  type: DataType,
  pieces: readonly Piece[],
  machine: FrameMachine,
  nesting: number,
): Promise<Value> {
  const [first] = pieces;
  if (first.kind === "memory" && first.bitSize === undefined) return { type, address: first.address };
  const whole = type.size * 8;
  const targets = new Map<number, () => Promise<Value>>();
  let [bits, known, position] = [0n, 0n, 0];
  for (const piece of pieces) {
    const size = piece.bitSize ?? whole;
    const skipped = piece.bitOffset ?? 0;
    if (position + skipped + size > MAX_PIECED_BITS) break;
    if (piece.kind === "pointer") targets.set(position, () => pointee(piece, machine, nesting));
    const stored = await storedIn(piece, skipped + size, machine).catch((error: unknown) => {
      if (error instanceof Unavailable) return undefined;
      throw error;
    });
    if (stored !== undefined) {
      bits |= BigInt.asUintN(size, stored >> BigInt(skipped)) << BigInt(position);
      known |= mask(size) << BigInt(position);
    }
    position += size;
  }
  const name =
    pieces.length === 1 && first.kind === "register" && machine.frame.isTop
      ? dwarfRegisterName(machine.process.registers.set, first.register)
      : undefined;
  return {
    type,
    bits,
    lost: ~known,
    targets,
    reason: known === 0n ? "optimized out" : undefined,
    register: name ? { name, bitOffset: 0 } : undefined,
  };
}

async function storedIn(piece: Piece, bitCount: number, machine: FrameMachine): Promise<bigint> {
  if (piece.kind === "register") return machine.register(piece.register);
  if (piece.kind === "memory") return integerIn(await machine.read(piece.address, (bitCount + 7) >> 3));
  return piece.kind === "bytes" ? integerIn(piece.bytes) : lost();
}

/** The variable that a vanished pointer led to is this function's, or that of one it was inlined into. */
async function pointee(
  { entry: offset, offset: within }: Piece & { kind: "pointer" },
  machine: FrameMachine,
  nesting: number,
): Promise<Value> {
  const variables = machine.code?.scopes.flatMap((scope) => scope.variables.map(({ entry }) => entry)) ?? [];
  const unit = machine.code?.body.entry.unit;
  const entry =
    variables.find((each) => each.offset === offset || each.reference(AT.abstract_origin) === offset) ??
    (unit && offset > unit.offset && offset < unit.end ? unit.entryAt(offset) : lost());
  return partOf(await valueOfVariable(entry, machine, nesting + 1), UNKNOWN, Number(within) * 8);
}

/** Whether the function takes and returns values as the platform's C does. */
function isConventional({ code, frame }: FrameMachine): boolean {
  if (!code) return false;
  const { entry } = code.body;
  const convention =
    holderOf(code.program.parts.units, entry, AT.calling_convention)?.number(AT.calling_convention) ?? 1;
  const isRewritten = /\.(isra|part)\./.test(frame.module?.disassembler.functionAt(frame.inside)?.name ?? "");
  return convention === 1 && !isRewritten && C_FAMILY.includes(entry.unit.root.number(AT.language) ?? 0);
}

/** DWARF gives the slot that the prologue will fill. Undefined once that has run. */
async function valueInPrologue(entry: Entry, location: Uint8Array, machine: FrameMachine): Promise<Value | undefined> {
  const { frame, code, process } = machine;
  const prologue = frame.wasInterrupted ? frame.module?.source.prologueAround(frame.pc) : undefined;
  if (!prologue || !code) return undefined;
  const { types } = code.program;
  const parameters = code.scopes[code.scopes.length - 1].variables.filter(({ isParameter }) => isParameter);
  const position = parameters.findIndex((parameter) => parameter.entry.offset === entry.offset);
  if (position < 0)
    return location[0] === FRAME_BASE_RELATIVE && blockOf(code.body.entry, AT.frame_base)?.[0] === CALL_FRAME_ADDRESS
      ? undefined
      : lost(IN_PROLOGUE);
  if (frame.pc !== prologue.start || !isConventional(machine)) lost(IN_PROLOGUE);
  // A parameter with no name takes its place too.
  const declared = code.body.parameters;
  const passings = argumentPassings(
    declared.map((parameter) => types.of(parameter)),
    types.of(code.body.entry),
    process.target.cpu,
    frame.module?.binary.format === "mach-o",
  );
  return passed(
    types.of(entry),
    passings[declared.findIndex(({ offset }) => offset === entry.offset)] ?? lost(IN_PROLOGUE),
    machine,
  );
}

async function passed(type: DataType, passing: Passing, machine: FrameMachine): Promise<Value> {
  if ("addressIn" in passing) return { type, address: await machine.registerNamed(passing.addressIn) };
  if ("stackOffset" in passing) {
    const address = (await machine.callFrameAddress()) + BigInt(passing.stackOffset);
    return { type, address: passing.isAddress ? integerIn(await machine.read(address, 8)) : address };
  }
  let bits = 0n;
  for (const [name, size] of passing.registers.toReversed())
    bits = (bits << BigInt(size * 8)) | BigInt.asUintN(size * 8, await machine.registerNamed(name));
  return {
    type,
    bits,
    register: passing.registers.length === 1 ? { name: passing.registers[0][0], bitOffset: 0 } : undefined,
  };
}

/** What the function of this frame returns. Undefined if DWARF does not say, or if it returns nothing. */
export function resultTypeOf(machine: FrameMachine): DataType | undefined {
  const type = isConventional(machine) ? machine.code?.program.types.of(machine.code.body.entry) : undefined;
  return type?.kind === "void" ? undefined : type;
}

/** In the caller's frame, just after the return. */
export function returnedValue(type: DataType, caller: FrameMachine): Promise<Value> {
  return orUnavailable(type, () =>
    passed(
      type,
      resultPassing(type, caller.process.target.cpu) ?? lost("returned in memory, at an address that is not kept"),
      caller,
    ),
  );
}
