// Spreads types through a graph: forwards from what makes a value, then backwards from what uses it.
import type { Routine } from "../frames/routine.js";
import { accessedBits } from "../frames/slots.js";
import { signed } from "../ir/build.js";
import { isConstant, isFixed, IVAR, type Node } from "../ir/node.js";
import type { Field, SourceType } from "../ir/type.js";
import { SWIFT_ERROR } from "../lift/places.js";
import { BOOL, ID, isPointer, METATYPE, plainType, pointerTo, typeNamed, VOID_POINTER } from "./c-types.js";

/** What only the image can say. */
export interface TypeSources {
  /** Of an address or a symbol as a value. */
  typeOfPlace(node: Node): SourceType | undefined;
  /** What lies in the frame at an offset. */
  typeInFrame(offset: number, bits: number): SourceType | undefined;
  readonly selfType: SourceType | undefined;
}

const ERROR: SourceType = { name: "Error", kind: "object", bits: 64 };

/** A class's factory is named after it, as "fileURLWithPath:" is after NSURL. */
function makesInstance(selector: string, className: string): boolean {
  const product = /^[a-z]*?([A-Z]+|[A-Z]?[a-z]+)(With|Named|For|$)/.exec(selector)?.[1].toLowerCase();
  return (
    /^(alloc|new|(shared|default|standard|current|main)[A-Z]\w*)$/.test(selector) ||
    (product !== undefined && className.toLowerCase().includes(product))
  );
}

export function fieldIn(type: SourceType | undefined, offset: number, bits: number): Field | undefined {
  return type?.kind === "object" ? type.fieldAt?.(offset, bits) : type?.target?.fieldAt?.(offset, bits);
}

export const isIvar = ({ op, value }: Node): boolean => op === "literal" && value === IVAR;
const fits = (type: SourceType | undefined, { bits, isFloat }: Node): type is SourceType =>
  type !== undefined &&
  (type.kind === "float") === isFloat &&
  (type.bits === bits || (bits === 32 && type.bits > 0 && type.bits < 32));

function pointeeOf(address: Node, bits: number, sources: TypeSources): SourceType | undefined {
  if (address.op === "frame") return sources.typeInFrame(Number(address.value), bits);
  const [base, offset] = address.op === "add" ? address.operands : [address];
  if (offset && isIvar(offset)) return offset.type;
  const field =
    !offset || offset.op === "constant" ? fieldIn(base.type, offset ? Number(signed(offset)) : 0, bits) : undefined;
  return field ? field.type : base.type?.target?.kind === "record" ? undefined : base.type?.target;
}

function resultOf({ value, type, operands: [call] }: Node, sources: TypeSources): SourceType | undefined {
  if (value === BigInt(SWIFT_ERROR)) return ERROR;
  const { selector = "", callee } = call.site ?? {};
  const receiver = call.operands.at(1);
  if (value !== 0n || (type && type !== ID && type !== VOID_POINTER)) return type;
  if (/^(init([A-Z]|$)|(copy|self)$)/.test(selector))
    return receiver?.text === "super" ? sources.selfType : receiver?.type?.kind === "object" ? receiver.type : ID;
  const instance = receiver?.type?.instance;
  return instance && (callee === "_swift_allocObject" || makesInstance(selector, instance.name)) ? instance : type;
}

function madeType(node: Node, sources: TypeSources): SourceType | undefined {
  const { op, operands, bits } = node;
  switch (op) {
    case "address":
    case "symbol":
      return sources.typeOfPlace(node);
    case "load":
      return pointeeOf(operands[0], bits, sources);
    case "result":
      return resultOf(node, sources);
    case "phi":
    case "select": {
      const types = operands
        .slice(Number(op === "select"))
        .flatMap((operand) => (operand.type && !isIvar(operand) ? [operand.type] : []));
      const isMixed = types.some((type) => type.kind === "object" && type !== types[0]);
      const isWide = operands.some(
        (operand) => !operand.type && !(operand.op === "constant" && operand.value <= 1n) && operand.bits > 1,
      );
      return types.length > 0 && types[0].bits < bits && isWide ? undefined : isMixed ? ID : types[0];
    }
    case "add": {
      const { type } = operands[0];
      if (type?.kind === "pointer" && type.target?.kind !== "record" && type.target !== undefined) return type;
      return type?.kind === "integer" && type.bits === bits ? type : undefined;
    }
    case "zext":
      return operands[0].bits === 1 && bits === 32
        ? BOOL
        : operands[0].type?.kind === "bool"
          ? operands[0].type
          : undefined;
    default:
      return undefined;
  }
}

/** How a value is used as an address: the one size of all that is read or written through it, if there is one. */
function findPointers(nodes: readonly Node[]): void {
  const targets = new Map<Node, SourceType>();
  const note = (node: Node, type: SourceType): void =>
    void targets.set(node, (targets.get(node) ?? type) === type ? type : VOID_POINTER);
  for (const access of nodes) {
    if (access.op !== "load" && access.op !== "store") continue;
    const [address] = access.operands;
    const { bits, isFloat } = access.op === "load" ? access : access.operands[1];
    const element = pointerTo(plainType(accessedBits(access), isFloat));
    const [base, offset] = address.op === "add" ? address.operands : [address];
    const isElement =
      !offset ||
      (offset.op !== "constant" && bits === 8) ||
      (offset.op === "shl" && isConstant(offset.operands[1], BigInt(Math.log2(bits / 8))));
    if (base.op !== "shl" && base.op !== "mul" && base.op !== "zext" && base.op !== "sext")
      note(base, isElement ? element : VOID_POINTER);
  }
  // One load at the start of a record says nothing of the rest, but a pointer that steps along is to an array.
  for (const [node, type] of targets)
    if (!isFixed(node) && node.type?.kind !== "object")
      node.type = !node.type || (node.type === VOID_POINTER && node.op === "phi") ? type : node.type;
}

function inferFromUses({ graph, signature }: Routine, sources: TypeSources): void {
  const offer = (node: Node, type: SourceType | undefined): void => {
    const value = node.op === "zext" && type && type.bits <= 32 ? node.operands[0] : node;
    const isBetter = !value.type || (value.type === ID && type?.kind === "object" && type.name !== "Class");
    if (
      node.op === "add" &&
      type?.kind === "pointer" &&
      !isFixed(node.operands[0]) &&
      node.operands[1].op === "constant"
    )
      node.operands[0].type ??= VOID_POINTER;
    if (isBetter && !isFixed(value) && fits(type, value) && type.bits === value.bits) value.type = type;
  };
  for (const { exit, operands } of graph.blocks)
    if (exit === "return") signature.results.forEach(({ type }, at) => offer(operands[at], type));
  for (const node of graph.nodes.toReversed()) {
    const { op, operands, site } = node;
    if (op === "call") site?.signature?.parameters.forEach(({ type }, at) => offer(operands[at + 1], type));
    else if (op === "store") offer(operands[1], (node.type = pointeeOf(operands[0], operands[1].bits, sources)));
    else if (op === "phi" || op === "select") for (const operand of operands) offer(operand, node.type);
  }
}

/** A value that is only compared, divided and shifted as unsigned is declared so. */
function findUnsigned(nodes: readonly Node[]): void {
  const votes = new Int32Array(nodes.length);
  for (const { op, operands, index } of nodes) {
    const vote = /^(ul[te]|udiv|urem|lshr|zext|fromUnsigned)$/.test(op)
      ? 1
      : /^(sl[te]|sdiv|srem|ashr|sext|fromSigned)$/.test(op)
        ? -2
        : 0;
    if (vote === 0) continue;
    votes[index] += op === "zext" ? 0 : vote;
    for (const operand of op.endsWith("shr") ? operands.slice(0, 1) : operands) votes[operand.index] += vote;
  }
  for (const node of nodes) {
    if (node.type || node.isFloat || node.bits <= 1 || isFixed(node) || votes[node.index] === 0) continue;
    const isSigned = votes[node.index] < 0;
    if (isSigned !== plainType(node.bits, false).isSigned) node.type = plainType(node.bits, false, isSigned);
  }
}

/** What a call or a size is fetched from, through the word before it, is a Swift type's metadata. */
function findMetatypes(nodes: readonly Node[]): void {
  const baseOf = (load: Node): Node =>
    load.operands[0].op === "add" ? load.operands[0].operands[0] : load.operands[0];
  for (const node of nodes) {
    const load = node.op === "call" ? node.operands[0] : node;
    if (load.op !== "load" || (load === node && load.operands[0].operands.at(1)?.value !== 64n)) continue;
    const table = baseOf(load);
    if (
      table.op === "load" &&
      table.operands[0].op === "add" &&
      signed(table.operands[0].operands[1]) === -8n &&
      !isFixed(baseOf(table))
    )
      baseOf(table).type = METATYPE;
  }
}

export function inferTypes(routine: Routine, sources: TypeSources): void {
  const { nodes } = routine.graph;
  if (routine.context.hasSwift) findMetatypes(nodes);
  const forwards = (): void => {
    for (const node of nodes) {
      if (node.type && node.type !== ID && node.op !== "result") continue;
      const type = madeType(node, sources);
      if (fits(type, node)) node.type = type;
    }
  };
  // A phi comes before its operands, so what it learns in the first round reaches its users in the second.
  forwards();
  if (nodes.some(({ op }) => op === "phi")) forwards();
  inferFromUses(routine, sources);
  findPointers(nodes);
  for (const node of nodes) {
    if (node.op === "add" && !node.type && isPointer(node.operands[0].type))
      node.type = madeType(node, sources) ?? VOID_POINTER;
    // Only the lowest bit of a BOOL is tested.
    const [tested, mask] = node.operands;
    if (
      node.op === "and" &&
      isConstant(mask, 1n) &&
      tested.op === "result" &&
      tested.bits === 32 &&
      tested.operands[0].site?.selector
    )
      tested.type ??= typeNamed("BOOL");
  }
  findUnsigned(nodes);
}
