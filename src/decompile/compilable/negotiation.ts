// Finds all the functions that a program can reach, and signatures on which each agrees with its callers. A signature only
// grows, by what the function reads and what a caller uses, so the search ends.
import type { FunctionInfo } from "../../disasm/public.js";
import { cached } from "../../support/cached.js";
import { bindResults } from "../frames/calls.js";
import { bindParameters } from "../frames/interface.js";
import type { Context, OpenCall } from "../frames/routine.js";
import type { Node } from "../ir/node.js";
import { type Signature, type Slot, STACK } from "../ir/signature.js";
import { isVector, SP, V0 } from "../lift/places.js";
import { analyse, type Analysed, type Observer } from "../passes.js";
import { Program } from "../program/program.js";
import { simplify } from "../simplify/simplify.js";
import { librarySignature } from "../types/library.js";

/** A function, or all that may be called through a pointer. */
export interface Party {
  signature: Signature;
  readonly callers: Set<Member>;
}

export interface Member extends Party {
  readonly info: FunctionInfo;
  routine?: Analysed;
  failure?: Error;
}

const NOTHING: Signature = { parameters: [], results: [], isNegotiated: true };
const word = (place: number): Slot => ({ place, bits: 64, isFloat: isVector(place) });
/** An import that is not known gets every register that could hold an argument. */
const UNKNOWN: Signature = {
  parameters: [0, V0].flatMap((first) => [0, 1, 2, 3, 4, 5, 6, 7].map((at) => word(first + at))),
  results: [word(0)],
};

export const importSignature = (symbol: string): Signature => librarySignature(symbol) ?? UNKNOWN;

/** The same list, if it already has all of `more`. */
function widened(slots: readonly Slot[], more: readonly Slot[]): readonly Slot[] {
  const added = more.filter(({ place, bits }) => !slots.some((slot) => slot.place === place && slot.bits >= bits));
  if (added.length === 0) return slots;
  const byPlace = new Map([...slots, ...added.sort((a, b) => a.bits - b.bits)].map((slot) => [slot.place, slot]));
  return [...byPlace.values()]
    .map(({ place, bits, isFloat }) => ({
      place,
      bits,
      isFloat: isVector(place) ? bits < 128 : isFloat && place >= STACK,
    }))
    .sort((a, b) => a.place - b.place);
}

export class Negotiation extends Program implements Context {
  readonly isExact = true;
  readonly members = new Map<bigint, Member>();
  readonly indirect: Party = { signature: NOTHING, callers: new Set() };
  /** The functions and imports whose addresses are taken. */
  readonly pointedTo = new Set<Member | string>();
  readonly #pending = new Set<Member>();
  #current: Member | undefined;

  add(info: FunctionInfo): Member {
    return cached(this.members, info.address, () => {
      const member = { info, signature: NOTHING, callers: new Set<Member>() };
      this.#pending.add(member);
      return member;
    });
  }

  /** The symbol of the import that a value leads to. */
  importIn(node: Node): string | undefined {
    return this.functionIn(node) ? undefined : this.calleeName(node);
  }

  /** Notes that a value may be called later, if it is a function. The C library may call it too, and read x0. */
  pointTo(node: Node): void {
    const [info, symbol] = [this.functionIn(node), this.importIn(node)];
    const target = info
      ? this.add(info)
      : symbol !== undefined && (node.op === "address" || librarySignature(symbol))
        ? symbol
        : undefined;
    if (target === undefined || this.pointedTo.has(target)) return;
    this.pointedTo.add(target);
    if (typeof target !== "string") this.grow(target, [], [word(0), ...this.indirect.signature.results]);
    const { parameters, variadic } = typeof target === "string" ? importSignature(target) : target.signature;
    this.#passIndirectly(variadic ? [...parameters, word(SP)] : parameters);
  }

  signatureOf({ target }: OpenCall): Signature {
    const symbol = this.importIn(target);
    if (symbol !== undefined) return importSignature(symbol);
    const party = this.#partyOf(target);
    party.callers.add(this.#current as Member);
    return party.signature;
  }

  grow(party: Party | Member, moreParameters: readonly Slot[], moreResults: readonly Slot[]): void {
    const before = party.signature;
    const [parameters, results] = [widened(before.parameters, moreParameters), widened(before.results, moreResults)];
    if (parameters === before.parameters && results === before.results) return;
    party.signature = { ...NOTHING, parameters, results };
    for (const caller of party.callers) this.#pending.add(caller);
    if (!("info" in party)) {
      for (const target of this.pointedTo) if (typeof target !== "string") this.grow(target, [], results);
      return;
    }
    if (results !== before.results) this.#pending.add(party);
    if (this.pointedTo.has(party)) this.#passIndirectly(parameters);
  }

  settle(observer?: Observer): void {
    for (const member of this.#pending) {
      this.#pending.delete(member);
      this.#current = member;
      try {
        this.#analyse(member, observer);
      } catch (error) {
        Object.assign(member, { routine: undefined, failure: error });
      }
    }
    for (const { routine, signature } of this.members.values()) {
      if (!routine) continue;
      bindResults(routine, true);
      bindParameters(routine, (routine.signature = signature));
      simplify(routine.graph, this);
    }
  }

  #partyOf(target: Node): Party {
    const info = this.functionIn(target) ?? (target.op === "address" ? this.#entryWithin(target.value) : undefined);
    return info ? this.add(info) : this.indirect;
  }

  /** A jump into the middle of a function makes the rest of that a function too. */
  #entryWithin(address: bigint): FunctionInfo | undefined {
    const outer = this.code.disassembler.functionAt(address);
    return (
      outer && {
        name: `sub_${address.toString(16)}`,
        address,
        size: outer.size - Number(address - outer.address),
        hasSymbol: false,
      }
    );
  }

  /** Through a pointer, arguments on the stack are found by the stack pointer. */
  #passIndirectly(parameters: readonly Slot[]): void {
    this.grow(
      this.indirect,
      parameters.map((slot) => (slot.place >= STACK ? word(SP) : slot)),
      [],
    );
  }

  #analyse(member: Member, observer: Observer | undefined): void {
    const { info, signature: declared } = member;
    const routine = analyse(
      { info, instructions: this.instructionsOf(info), declared, purpose: "exact", observer },
      this,
    );
    member.routine = routine;
    this.grow(member, routine.signature.parameters, []);
    const { nodes, blocks } = routine.graph;
    for (const { op, operands, value, bits, isFloat } of nodes) {
      const call = op === "result" ? operands[0] : undefined;
      if (call?.site?.signature?.isNegotiated)
        this.grow(this.#partyOf(call.operands[0]), [], [{ place: Number(value), bits, isFloat }]);
      for (const operand of op === "call" ? operands.slice(1) : operands) this.pointTo(operand);
    }
    for (const { operands } of blocks) for (const operand of operands) this.pointTo(operand);
  }
}
