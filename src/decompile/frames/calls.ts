// Gives each call its arguments: those that are declared, those that a format asks for, and those that the code sets up.
import { leaf, reshape, withNumber } from "../ir/build.js";
import type { Block, Graph } from "../ir/graph.js";
import { type CallSite, current, Node, setOrigin, uncast } from "../ir/node.js";
import { type Signature, type Slot, STACK } from "../ir/signature.js";
import {
  ARGUMENT_COUNT,
  BIT_OF,
  INDIRECT_RESULT,
  isVector,
  SP,
  SWIFT_ERROR,
  SWIFT_SELF,
  V0,
  WATCHED,
} from "../lift/places.js";
import { Reshaper } from "../simplify/narrow.js";
import { formatArguments } from "../types/formats.js";
import type { OpenCall, Routine } from "./routine.js";

const POSITIONS = new Map(WATCHED.map((place, index) => [place, index + 1]));

/** What the function does with the slots of its frame, before any is known to be a variable. */
class SlotUses {
  readonly loaded = new Set<bigint>();
  readonly #onlyValues = new Map<bigint, Node | undefined>();

  constructor({ blocks }: Graph) {
    for (const { effects } of blocks) {
      for (const { op, operands } of effects) {
        if (operands[0]?.op !== "frame") continue;
        const offset = operands[0].value;
        if (op === "load") this.loaded.add(offset);
        else if (op === "store") this.#onlyValues.set(offset, this.#onlyValues.has(offset) ? undefined : operands[1]);
      }
    }
  }

  /** Unoptimised code keeps even a selector or a format in a slot. A pointer may have changed it, so this is a guess. */
  peek(node: Node): Node {
    const stored =
      node.op === "load" && node.operands[0].op === "frame" ? this.#onlyValues.get(node.operands[0].value) : undefined;
    return (stored?.op === "address" || stored?.op === "symbol") && node.bits === 64 ? stored : node;
  }
}

/** A value in a register, in the shape that it had before it was put there. */
function slotFor(place: number, value: Node): Slot {
  const source = value.op === "zext" ? value.operands[0] : value;
  if (!isVector(place)) return { place, bits: place >= STACK ? value.bits : 64, isFloat: false };
  const isSingle = source.bits <= 32 || (source.op === "constant" && source.value > 0n && source.value >> 32n === 0n);
  const isWhole = source.bits === 128 && (source.op === "apply" || source.op === "load");
  return { place, bits: isWhole ? 128 : isSingle ? 32 : 64, isFloat: !isWhole };
}

/** What the call that left this value says of it: that it is one, that it is none, or nothing. */
export function isGiven(value: Node): boolean | undefined {
  const signature = value.op === "result" ? value.operands[0].site?.signature : undefined;
  if (!signature) return value.op === "undefined" ? false : undefined;
  if (signature.results.some(({ place }) => place === Number(value.value))) return true;
  return signature.resultType ? false : undefined;
}

/** Whether the value was left in its register by a call that gives one, and so may be meant for this call. */
function isHandedOn(value: Node, { isTail }: CallSite): boolean {
  if (value.op === "phi") return !value.operands.some(({ op }) => op === "undefined");
  if (value.op !== "result") return value.op === "entry" && (isTail || value.value === 0n);
  const signature = value.operands[0].site?.signature;
  return signature !== undefined && (signature.resultType?.kind !== "void" || signature.results.length > 0);
}

function guessedRegisters({ context }: Routine, call: OpenCall, known: Signature | undefined): Slot[] {
  const { site, valueIn } = call;
  const taken = new Set(known?.parameters.map(({ place }) => place));
  const isUnknown = !known || known.isPartial === true;
  const has = (mask: number, place: number): boolean => (mask & BIT_OF[place]) !== 0;
  const slots: Slot[] = [];
  const add = (place: number): void => {
    if (!taken.has(place) && isGiven(valueIn(place)) !== false) slots.push(slotFor(place, valueIn(place)));
  };
  if (has(site.unread, INDIRECT_RESULT) && isUnknown && valueIn(INDIRECT_RESULT).op !== "constant")
    add(INDIRECT_RESULT);
  for (const first of [0, V0]) {
    // The compiler takes its scratch registers from x8 up, but from v0 up.
    const evidence = isUnknown && first === 0 ? site.written : site.unread;
    let count = ARGUMENT_COUNT;
    while (count > 0 && !(has(evidence, first + count - 1) && valueIn(first + count - 1) !== call.target)) count--;
    if (count === 0 && first === 0 && !known && isHandedOn(valueIn(0), site)) count = 1;
    for (let place = first; place < first + count; place++) add(place);
  }
  const mayBeSwift = context.hasSwift && !known && /^(_\$s|$)/.test(site.callee ?? "");
  const self = valueIn(SWIFT_SELF);
  if (mayBeSwift && has(site.unread, SWIFT_SELF) && !slots.some(({ place }) => valueIn(place) === self))
    add(SWIFT_SELF);
  return slots;
}

/** The run of slots from the stack pointer up that were just stored, and that the function never reads. */
function guessedStack(call: OpenCall, before: readonly Node[], uses: SlotUses, slots: readonly Slot[]): Slot[] {
  const pointer = call.valueIn(SP);
  if (pointer.op !== "frame") return [];
  const stored = new Map<bigint, Node>();
  for (let at = before.length - 1; at >= 0 && !isCall(before[at]); at--) {
    const [address, value] = before[at].operands;
    const isSaved = value && uncast(value).op === "entry" && uncast(value).value >= 19n;
    if (
      before[at].op === "store" &&
      address.op === "frame" &&
      !isSaved &&
      !uses.loaded.has(address.value) &&
      !stored.has(address.value)
    )
      stored.set(address.value, value);
  }
  const passed = slots.flatMap(({ place }) =>
    place < STACK && call.valueIn(place).op === "frame" ? [call.valueIn(place).value] : [],
  );
  const found: Slot[] = [];
  for (let offset = stackEnd(slots); !passed.includes(pointer.value + BigInt(offset));) {
    const value = stored.get(pointer.value + BigInt(offset));
    if (!value && offset % 8 === 0) break;
    if (value) found.push(slotFor(STACK + offset, value));
    offset += value ? value.bits / 8 : 1;
  }
  return found;
}

const isCall = ({ op }: Node): boolean => op === "call";

const stackEnd = (slots: readonly Slot[]): number =>
  8 *
  Math.ceil(slots.reduce((end, { place, bits }) => Math.max(end, place < STACK ? 0 : place - STACK + bits / 8), 0) / 8);

/** Apple passes each variadic argument in eight bytes of the stack. */
function formatted({ context }: Routine, call: OpenCall, { parameters, variadic }: Signature): Slot[] | undefined {
  const last = parameters.at(-1);
  if (!last || last.place >= STACK || variadic === undefined || variadic === "other") return undefined;
  const format = context.data.textOf(call.valueIn(last.place));
  const first = STACK + stackEnd(parameters);
  const types = format === undefined ? undefined : formatArguments(format, variadic);
  return types?.map((type, index) => ({
    place: first + 8 * index,
    bits: type.bits,
    isFloat: type.kind === "float",
    type,
  }));
}

function resolve(routine: Routine, node: Node, effects: Node[], uses: SlotUses): void {
  const { context } = routine;
  const site = node.site as CallSite;
  const registers = node.operands;
  const valueIn = (place: number): Node => current(registers[POSITIONS.get(place) as number]);
  const peek = (value: Node): Node => (context.isExact ? value : uses.peek(value));
  const call: OpenCall = { target: peek(current(registers[0])), site, valueIn: (place) => peek(valueIn(place)) };
  site.callee = context.calleeName(call.target);
  const known = context.signatureOf(call);
  const slots = known?.parameters.filter(({ place }) => place >= STACK || POSITIONS.has(place)) ?? [];
  const described = known && formatted(routine, call, known);
  if (known?.variadic) site.fixedCount = slots.length;
  if (described) slots.push(...described);
  const declared = new Set(slots);
  if (context.isExact) {
    if (known?.variadic && !described) slots.push({ place: SP, bits: 64, isFloat: false });
  } else if (!described) {
    const isOpen = !known || known.isPartial || known.isInferred;
    if (isOpen) slots.push(...guessedRegisters(routine, call, known));
    if (isOpen && !site.selector && (!known || known.isInferred)) slots.sort((a, b) => rankOf(a) - rankOf(b));
    if (!known || known.variadic || known.isPartial) slots.push(...guessedStack(call, effects, uses, slots));
  }
  setOrigin(node.origin);
  node.operands = [call.target];
  for (const slot of slots) {
    const { place, bits, isFloat } = slot;
    const value =
      place < STACK ? valueIn(place) : new Node("load", bits, [withNumber("add", valueIn(SP), place - STACK)]);
    if (place >= STACK) effects.push(value);
    if (place >= STACK && declared.has(slot)) routine.argumentLoads.add(value);
    node.operands.push(reshape(value, bits, isFloat));
  }
  site.signature = { results: [], ...known, parameters: slots };
}

/** The order in which parameters are shown when no declaration gives one. */
export const rankOf = ({ place }: Slot): number => (place === INDIRECT_RESULT ? -2 : place === SWIFT_SELF ? -1 : place);

/** Gives the results of calls the shapes and types that their callees give them. */
export function bindResults({ graph }: Routine, isFinal: boolean): void {
  const reshaper = new Reshaper();
  for (const node of graph.nodes) {
    const signature = node.op === "result" ? node.operands[0].site?.signature : undefined;
    // In the compilable printing, a function gives whatever its callers turn out to use.
    if (!signature || (signature.isNegotiated && !isFinal)) continue;
    const slot = signature.results.find(({ place }) => place === Number(node.value));
    if (!slot && (isFinal || (signature.resultType && node.value !== 0n && node.value !== BigInt(SWIFT_ERROR))))
      node.replacement = leaf("undefined", 0n, node.bits, node.isFloat);
    if (!slot) continue;
    const isShaped = node.bits === slot.bits && node.isFloat === slot.isFloat;
    (isShaped ? node : reshaper.change(node, slot.bits, slot.isFloat)).type = slot.type;
  }
}

export function resolveCalls(routine: Routine): void {
  const uses = new SlotUses(routine.graph);
  const resolveAll = (block: Block): Node[] => {
    const effects: Node[] = [];
    for (const effect of block.effects) {
      if (effect.op === "call") resolve(routine, effect, effects, uses);
      effects.push(effect);
    }
    return effects;
  };
  for (const block of routine.graph.blocks) if (block.effects.some(isCall)) block.effects = resolveAll(block);
}
