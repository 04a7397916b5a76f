// Which registers some instructions may touch. A register that they leave alone needs no phi.
import type { Instruction } from "../../disasm/instruction.js";
import { type Block, dominates, type Graph } from "../ir/graph.js";
import type { Step } from "./blocks.js";
import { isPreserved, REGISTER_COUNT, REGISTERS, SWIFT_ERROR, WATCHED } from "./places.js";

/** A bit for each general register, and one for each vector register. */
export type Mask = [general: number, vector: number];

interface Footprint {
  readonly named: Mask;
  readonly written: Mask;
}

const MAX_REMEMBERED = 200_000;
const footprints = new Map<number, Footprint>();

function maskOf(places: readonly number[]): Mask {
  const mask: Mask = [0, 0];
  for (const place of places) if (place >= 0) mask[place >> 5] |= 1 << place;
  return mask;
}

export const isIn = (mask: Mask, place: number): boolean => (mask[place >> 5] & (1 << place)) !== 0;
const ALL: Mask = [-1, -1];
/** The runtime has functions that take their argument in any of x19 to x28, and DWARF needs the frame pointer. */
const ALWAYS_USED = maskOf([...WATCHED, 19, 23, 24, 25, 26, 27, 28, 29]);
const CALL = maskOf(
  Array.from({ length: REGISTER_COUNT }, (_, place) => (isPreserved(place) && place !== SWIFT_ERROR ? -1 : place)),
);

function addTo(mask: Mask, more: Mask): void {
  mask[0] |= more[0];
  mask[1] |= more[1];
}

function findFootprint({ mnemonic, operands }: Instruction): Footprint {
  if (mnemonic === "svc") return { named: ALL, written: CALL };
  const placeOf = (name = ""): number => REGISTERS.get(name.replace(/^z/, "v"))?.place ?? -1;
  const places = operands.map((operand) =>
    (operand.kind === "memory"
      ? [operand.base, operand.index]
      : operand.kind === "registerList"
        ? operand.registers
        : operand.kind === "register"
          ? [operand.name]
          : []
    ).map(placeOf),
  );
  const isWritten = (at: number): boolean => {
    const operand = operands[at];
    return operand.kind === "memory"
      ? operand.writeback !== undefined
      : at === 0 || (at === 1 && /^(ld|swp|cas)/.test(mnemonic));
  };
  return { named: maskOf(places.flat()), written: maskOf(places.filter((_, at) => isWritten(at)).flat()) };
}

function footprintOf(instruction: Instruction): Footprint {
  // The distance of a branch makes no difference.
  const key = instruction.target === undefined ? instruction.encoding | 0 : instruction.encoding & 0xff00_001f;
  let footprint = footprints.get(key);
  if (!footprint) {
    if (footprints.size > MAX_REMEMBERED) footprints.clear();
    footprints.set(key, (footprint = findFootprint(instruction)));
  }
  return footprint;
}

export class Footprints {
  /** Those that an instruction names, or that a call or a return may read. */
  readonly used: Mask = [...ALWAYS_USED];
  readonly #written: Mask[];

  constructor({ blocks }: Graph, steps: ReadonlyMap<Block, readonly Step[]>) {
    this.#written = blocks.map((block) => {
      const mask: Mask = [0, 0];
      for (const { instruction, role } of steps.get(block) ?? []) {
        const { named, written } = footprintOf(instruction);
        addTo(this.used, named);
        if (role === "plain" || role === "call") addTo(mask, role === "plain" ? written : CALL);
      }
      return mask;
    });
  }

  /** Those that may come back to a loop's header with another value. */
  changedInLoop(header: Block): Mask {
    const pending = header.predecessors.filter(({ index }) => index >= header.index);
    if (!pending.every((latch) => dominates(header, latch))) return ALL;
    const mask: Mask = [...this.#written[header.index]];
    const seen = new Set([header]);
    for (const block of pending) {
      if (seen.has(block)) continue;
      seen.add(block);
      addTo(mask, this.#written[block.index]);
      pending.push(...block.predecessors);
    }
    return mask;
  }
}
