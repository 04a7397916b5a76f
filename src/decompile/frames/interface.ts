// Works out what a function itself takes and gives.
import { leaf, reshape, usedBits } from "../ir/build.js";
import type { Block } from "../ir/graph.js";
import { current, type Node, setOrigin, uncast } from "../ir/node.js";
import { type Signature, type Slot, STACK } from "../ir/signature.js";
import { BIT_OF, isVector, RESULTS, SP, SWIFT_ERROR, V0, WATCHED, widthOf } from "../lift/places.js";
import { Reshaper } from "../simplify/narrow.js";
import { isGiven, rankOf } from "./calls.js";
import type { Routine } from "./routine.js";
import { findEscapes, isFrameAccess } from "./slots.js";

export const returnsOf = ({ graph }: Routine): Block[] => graph.blocks.filter(({ exit }) => exit === "return");
const valueIn = (block: Block, place: number): Node => current(block.operands[RESULTS.indexOf(place)]);

/** The values that flow into one through phis. */
function sourcesOf(values: readonly Node[]): Node[] {
  const seen = new Set(values);
  for (const { op, operands } of seen) if (op === "phi") for (const operand of operands) seen.add(current(operand));
  return [...seen].filter(({ op }) => op !== "phi");
}

function isResult(routine: Routine, returns: readonly Block[], place: number): boolean {
  const sources = sourcesOf(returns.map((block) => valueIn(block, place)));
  if (sources.some((source) => isGiven(source) === false)) return false;
  const isSet = ({ evidence }: Block): boolean =>
    (((place === 0 ? evidence?.written : evidence?.unread) ?? 0) & BIT_OF[place]) !== 0;
  if (returns.some(isSet)) return true;
  // A value that a call leaves is returned as far as anyone can tell, but most callers of printf or close ignore it.
  const isMeant = ({ operands: [{ site }] }: Node): boolean =>
    site?.isTail === true ||
    (site?.signature?.isInferred ? !routine.context.hasSwift : site?.signature?.results[0].type?.kind !== "integer");
  return sources.every((source) => source.op !== "entry" && isGiven(source) && isMeant(source));
}

function guessedResults(routine: Routine, returns: readonly Block[]): Slot[] {
  const runFrom = (first: number, most: number): number[] => {
    let count = most;
    while (count > 0 && !isResult(routine, returns, first + count - 1)) count--;
    const places = RESULTS.filter((place) => place >= first && place < first + count);
    return places.some((place) => returns.some((block) => valueIn(block, place).op === "undefined")) ? [] : places;
  };
  const integers = returns.length === 0 ? [] : runFrom(0, routine.context.hasSwift ? 4 : 2);
  const floats = returns.length === 0 ? [] : runFrom(V0, 4);
  const isSet = returns.some(({ evidence }) => ((evidence?.unread ?? 0) & BIT_OF[0]) !== 0);
  const places = floats.length > 0 && !isSet ? floats : integers;
  return places.map((place) => ({ place, bits: widthOf(place), isFloat: false }));
}

/** Leaves each return with its results, and after them in Swift the error register. */
export function chooseResults(routine: Routine): void {
  const { declared, context } = routine;
  const returns = returnsOf(routine);
  const isKnown = declared?.resultType !== undefined || declared?.isNegotiated === true;
  const results = isKnown ? declared.results : guessedResults(routine, returns);
  routine.signature = { ...declared, parameters: declared?.parameters ?? [], results, isInferred: !declared };
  for (const block of returns) {
    setOrigin(block.exitOrigin);
    const error = context.hasSwift && !context.isExact ? [valueIn(block, SWIFT_ERROR)] : [];
    block.operands = [
      ...results.map(({ place, bits, isFloat }) => reshape(valueIn(block, place), bits, isFloat)),
      ...error,
    ];
  }
}

/** A result that was guessed is as wide as its register, until the values show what they need. */
export function narrowResults(routine: Routine): boolean {
  const { signature } = routine;
  if (signature.resultType || signature.isNegotiated || signature.results.length === 0) return false;
  const returns = returnsOf(routine);
  const results = signature.results.map(({ place }, index): Slot => {
    const values = returns.map(({ operands }) => current(operands[index]));
    const used = values.reduce((most, value) => Math.max(most, usedBits(value)), 0);
    const isPassedOn = values.every((value) => ["entry", "result", "phi"].includes(value.op));
    const bits = isVector(place) && (used === 0 || isPassedOn) ? 64 : used <= 32 ? 32 : used <= 64 ? 64 : 128;
    const isFloat = isVector(place) && bits < 128;
    returns.forEach((block, at) => (block.operands[index] = reshape(values[at], bits, isFloat)));
    const type = values.map((value) => uncast(value).type).find((each) => each && Math.max(32, each.bits) === bits);
    return { place, bits, isFloat, type };
  });
  routine.signature = { ...signature, results };
  return true;
}

/** Gives the declared parameters their shapes and types. */
export function bindParameters({ graph }: Routine, declared: Signature | undefined): boolean {
  if (!declared) return false;
  const reshaper = new Reshaper();
  for (const node of graph.nodes) {
    const slot =
      node.op === "entry" ? declared.parameters.find(({ place }) => place === Number(node.value)) : undefined;
    if (!slot || (slot.place >= STACK && slot.bits < node.bits) || (declared.isPartial && !slot.type?.bits)) continue;
    const isShaped = node.bits === slot.bits && node.isFloat === slot.isFloat;
    (isShaped ? node : reshaper.change(node, slot.bits, slot.isFloat)).type = slot.type;
  }
  return true;
}

const canBeArgument = (place: number): boolean => place >= STACK || (WATCHED.includes(place) && place !== SWIFT_ERROR);

/** In the compilable printing, a register that no caller sets has no value. */
export function forgetOtherRegisters({ graph }: Routine): void {
  for (const node of graph.nodes)
    if (node.op === "entry" && !canBeArgument(Number(node.value)))
      node.replacement = leaf("undefined", 0n, node.bits, node.isFloat);
}

/** Adds the places that the function reads before it writes them. */
export function findParameters(routine: Routine): void {
  const { graph, signature, context } = routine;
  routine.escapes = findEscapes(graph);
  const slots = new Map((signature.isNegotiated ? [] : signature.parameters).map((slot) => [slot.place, slot]));
  const declaredCount = slots.size;
  for (const { op, value, bits, isFloat, type } of graph.nodes) {
    const place = Number(value);
    if (op === "entry" && canBeArgument(place) && !slots.has(place))
      slots.set(place, { place, bits, isFloat: isFloat || (isVector(place) && bits < 128), type });
  }
  const readsCallersFrame =
    routine.escapes.some((offset) => offset >= 0) ||
    graph.nodes.some((node) => isFrameAccess(node) && node.operands[0].value >= 0n);
  if (context.isExact && readsCallersFrame) slots.set(SP, { place: SP, bits: 64, isFloat: false });
  // One that is not used still takes its register.
  for (const { place } of context.isExact ? [] : [...slots.values()].slice(declaredCount)) {
    const first = place < 8 ? 0 : isVector(place) ? V0 : place;
    for (let before = first; before < place; before++)
      if (!slots.has(before)) slots.set(before, { place: before, bits: 64, isFloat: isVector(before) });
  }
  const all = [...slots.values()];
  const parameters = [
    ...all.slice(0, declaredCount),
    ...all.slice(declaredCount).sort((a, b) => rankOf(a) - rankOf(b)),
  ];
  const variadic =
    signature.variadic ?? (readsCallersFrame && !context.isExact && signature.isInferred ? "other" : undefined);
  routine.signature = { ...signature, parameters, variadic };
}
