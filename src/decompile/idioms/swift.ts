// Swift as it is written: strings, types as values, and errors.
import { isUtf8 } from "node:buffer";
import { demangle } from "../../demangle/demangle.js";
import { returnsOf } from "../frames/interface.js";
import type { Routine } from "../frames/routine.js";
import { named } from "../ir/build.js";
import { arrange, type Block, jumpTo } from "../ir/graph.js";
import { type CallSite, current, isConstant, isSame, type Node, setOrigin } from "../ir/node.js";
import type { Slot } from "../ir/signature.js";
import type { SourceType } from "../ir/type.js";
import { SWIFT_ERROR } from "../lift/places.js";
import { shownName, stringLiteral } from "../print/text.js";
import type { Data } from "../program/data.js";
import type { Knowledge } from "../readable/knowledge.js";
import { rewrite } from "../simplify/simplify.js";
import { METATYPE } from "../types/c-types.js";
import { STRING, withoutModules } from "../types/swift.js";
import { replaceCalls, replaceResults, shown } from "./effects.js";

const IMMORTAL = 1n << 63n;
/** A literal's pointer is this far before its text, as if it had a header. */
const BIAS = 32n;
const MAX_DOMINATORS = 16;

/** Up to 15 bytes are held in the two words themselves, with their count in the last byte. */
function smallString(value: bigint): Buffer | undefined {
  const bytes = Buffer.from(value.toString(16).padStart(32, "0"), "hex").reverse();
  const text = bytes.subarray(0, bytes[15] & 15);
  const isPadded = bytes.subarray(text.length, 15).every((byte) => byte === 0);
  return (bytes[15] & 0xb0) === 0xa0 && isPadded && isUtf8(text) && !text.includes(0) ? text : undefined;
}

function textAddressIn({ op, operands, value }: Node): bigint | undefined {
  if (op === "address") return value >= IMMORTAL ? value - IMMORTAL + BIAS : undefined;
  return op === "or" && operands[0].op === "address" && isConstant(operands[1], IMMORTAL)
    ? operands[0].value + BIAS
    : undefined;
}

function stringIn(data: Data, first: Node, second: Node | undefined): Node | undefined {
  if (first.op !== "constant" || first.isFloat || second?.bits !== 64) return undefined;
  const address = textAddressIn(second);
  const small = second.op === "constant" ? smallString((second.value << 64n) | first.value) : undefined;
  const bytes = address === undefined ? small : data.countedStringAt(address, Number(BigInt.asUintN(48, first.value)));
  return bytes && literal(bytes);
}

const literal = (bytes: Buffer): Node =>
  Object.assign(named("literal", stringLiteral(bytes), 0n, 128), { type: STRING });
const half = ({ text }: Node, member: string): Node => named("literal", `${text}.${member}`);
const baseAndOffset = (address: Node): [Node | undefined, bigint] =>
  address.op === "add" && address.operands[1].op === "constant"
    ? [address.operands[0], address.operands[1].value]
    : address.op === "frame" || address.op === "address"
      ? [undefined, address.value]
      : [address, 0n];

function foldStoredStrings(data: Data, block: Block): void {
  block.effects = block.effects.filter((effect, at, effects) => {
    const [address, value] = effect.operands;
    if (effect.op !== "store") return true;
    const whole = value.op === "constant" && value.bits === 128 ? smallString(value.value) : undefined;
    if (whole) effect.operands[1] = literal(whole);
    const before = effects[at - 1];
    const string =
      before?.op === "store" && before.operands[1].bits === 64 ? stringIn(data, before.operands[1], value) : undefined;
    if (!string) return true;
    const [[base, offset], [otherBase, otherOffset]] = [baseAndOffset(before.operands[0]), baseAndOffset(address)];
    if (base !== otherBase || BigInt.asIntN(64, otherOffset - offset) !== 8n) return true;
    before.operands[1] = string;
    return false;
  });
}

function foldPassedStrings(data: Data, { operands, site }: Node): void {
  const signature = (site as CallSite).signature;
  const parameters = signature?.parameters.slice() as Slot[];
  for (let at = 1; at < operands.length; at++) {
    const string = stringIn(data, operands[at], operands.at(at + 1));
    if (!string || parameters[at - 1].continues) continue;
    operands.splice(at, 2, string);
    parameters.splice(at - 1, 2, { ...parameters[at - 1], whole: undefined, type: STRING });
  }
  (site as CallSite).signature = signature && { ...signature, parameters };
}

/** Where the two words go their own ways, each is shown as a member of the literal. */
function foldPairs(data: Data, firsts: Node[], seconds: Node[], shift = 0): void {
  firsts.forEach((first, at) => {
    const string = stringIn(data, first, seconds.at(at + shift));
    if (string) [firsts[at], seconds[at + shift]] = [half(string, "bits"), half(string, "object")];
  });
}

export function foldStrings({ graph, context: { data, hasSwift } }: Routine): boolean {
  if (!hasSwift) return false;
  for (const block of graph.blocks) {
    foldStoredStrings(data, block);
    for (const effect of block.effects) if (effect.op === "call") foldPassedStrings(data, effect);
    if (block.exit === "return") foldPairs(data, block.operands, block.operands, 1);
    const words = block.phis.filter(
      ({ bits, operands }) => bits === 64 && operands.some(({ op }) => op === "constant"),
    );
    for (const second of words.length <= 8 ? block.phis : []) {
      const fits = ({ operands }: Node): boolean =>
        operands.every((first, way) => first.op !== "constant" || stringIn(data, first, second.operands[way]));
      const [first, another] = words.filter((word) => word !== second && fits(word));
      if (first && !another) foldPairs(data, first.operands, second.operands);
    }
  }
  rewrite(graph, (node) => {
    const address = textAddressIn(node);
    const bytes = address === undefined ? undefined : data.stringAt(address);
    return bytes && half(literal(bytes), "object");
  });
  return true;
}

/** A type's metadata comes from its accessor, or from its mangled name. */
export function foldTypes({ graph }: Routine, knowledge: Knowledge): boolean {
  const values = new Map<Node, Node | undefined>();
  const textOf = (node: Node): string =>
    node.op === "address" ? demangle(knowledge.dataName(node.value)?.[0] ?? "") : "";
  const hasChanged = replaceCalls(graph, (call, callee) => {
    if (callee === "_swift_willThrow") {
      values.set(call, undefined);
      return [];
    }
    const rest = call.operands.slice(1).map(current);
    const accessed = rest.length <= 1 ? /^type metadata accessor for (.*)/s.exec(demangle(callee)) : null;
    const isHelper = rest.length <= 2 && /^(sub_|___swift_instantiateConcreteTypeFromMangledName)/.test(callee);
    const [, name] =
      accessed ??
      (isHelper ? rest : [])
        .map((each) => /^(?:demangling cache variable for type metadata for|mangled name of) (.*)/s.exec(textOf(each)))
        .find(Boolean) ??
      [];
    if (name === undefined) return undefined;
    const target: SourceType | undefined = knowledge.swift.isClass(name) ? knowledge.objc.instanceOf(name) : undefined;
    const type: SourceType = { ...METATYPE, instance: target };
    values.set(call, Object.assign(named("literal", `${shownName(withoutModules(name))}.self`), { type }));
    return [];
  });
  replaceResults(graph, values);
  return hasChanged;
}

/** Strings are compared word for word first, which says nothing that the call after it does not. */
export function foldStringComparisons({ graph }: Routine): boolean {
  let hasChanged = false;
  for (const block of graph.blocks) {
    const [call, ...others] = block.effects;
    if (
      others.length > 0 ||
      !call?.site?.callee?.includes("_stringCompareWithSmolCheck") ||
      !isConstant(call.operands.at(-1) as Node, 0n)
    )
      continue;
    const isOnWords = (test: Node): boolean =>
      test.op === "and" || test.op === "or"
        ? test.bits === 1 && test.operands.every(isOnWords)
        : (test.op === "eq" || test.op === "ne") &&
          test.operands.every((word) => call.operands.some((operand) => isSame(operand, word)));
    const isShortcut = (from: Block): boolean => from.exit === "branch" && isOnWords(from.operands[0]);
    if (block.phis.length > 0 || !block.predecessors.every(isShortcut)) continue;
    for (const from of block.predecessors.slice()) jumpTo(from, block);
    hasChanged = true;
  }
  if (hasChanged) arrange(graph);
  return hasChanged;
}

/** What the branches on the way to a block have found out about a value. */
function isKnownZero(value: Node, block: Block): boolean | undefined {
  for (let count = 0, from = block; from.dominator && count < MAX_DOMINATORS; count++, from = from.dominator) {
    const [guard] = from.predecessors;
    const test = from.predecessors.length === 1 && guard.exit === "branch" ? guard.operands[0] : undefined;
    if ((test?.op === "eq" || test?.op === "ne") && isSame(test.operands[0], value) && isConstant(test.operands[1], 0n))
      return (test.op === "eq") === (guard.successors[0] === from);
  }
  return undefined;
}

/** Each return has the error register as its last operand. One that leaves an error there is a `throw`. */
export function foldThrows(routine: Routine): boolean {
  if (!routine.context.hasSwift) return false;
  for (const block of returnsOf(routine)) {
    const error = block.operands.pop() as Node;
    const isUntouched = (value: Node): boolean =>
      value.op === "entry" || value.op === "undefined" || isConstant(value, 0n);
    // A slot that could not be made a value hides that the register was only saved and restored.
    const isRestored = error.op === "load" && error.operands[0].op === "frame";
    const isZero =
      isUntouched(error) ||
      isRestored ||
      (error.op === "phi" && error.operands.every(isUntouched)) ||
      isKnownZero(error, block);
    const isPassedOn = error.op === "result" && error.value === BigInt(SWIFT_ERROR);
    if (isZero === true) continue;
    routine.signature = { ...routine.signature, canThrow: true };
    if (isZero === undefined && isPassedOn) continue;
    setOrigin(block.exitOrigin);
    const isCertain = isZero === false || (error.op !== "phi" && error.op !== "select");
    block.effects.push(shown("effect", isCertain ? ["throw ", ""] : ["throw_if(", ")"], 0, [error]));
    if (isCertain) Object.assign(block, { exit: "stop", operands: [] });
  }
  return true;
}

/** To test for an error only to throw it on is what `try` means. */
export function foldRethrows({ graph }: Routine): boolean {
  let hasChanged = false;
  for (const block of graph.blocks) {
    const [error, zero] = block.exit === "branch" ? block.operands[0].operands : [];
    if (error?.op !== "result" || error.value !== BigInt(SWIFT_ERROR) || !zero || !isConstant(zero, 0n)) continue;
    const side = Number(block.operands[0].op === "eq");
    const [only, ...others] = block.successors[side].effects;
    if (others.length > 0 || only?.helper?.name !== "throw " || only.operands[0] !== error) continue;
    jumpTo(block, block.successors[1 - side]);
    hasChanged = true;
  }
  if (hasChanged) arrange(graph);
  return hasChanged;
}
