// The intermediate form is a graph of values, each computed once (SSA). It has fixed widths and knows no CPU.
import type { Signature } from "./signature.js";
import type { SourceType } from "./type.js";

// prettier-ignore
export type Op =
  /** Leaves. "page" and "address" are places in the image, and "frame" is an offset from the stack pointer at entry. */
  | "constant" | "undefined" | "page" | "address" | "frame" | "symbol" | "entry"
  /** Text that stands for a value in the readable printing only, such as a selector or a Swift string. */
  | "literal"
  | "phi" | "select"
  | "add" | "sub" | "mul" | "udiv" | "sdiv" | "urem" | "srem" | "and" | "or" | "xor" | "shl" | "lshr" | "ashr"
  | "not" | "neg" | "zext" | "sext" | "trunc" | "bitcast"
  | "eq" | "ne" | "ult" | "ule" | "slt" | "sle"
  /** Each comparison of floats is false for a NaN. */
  | "fadd" | "fsub" | "fmul" | "fdiv" | "fneg" | "feq" | "flt" | "fle"
  /** A conversion to an integer rounds towards zero, and saturates. */
  | "fconvert" | "fromSigned" | "fromUnsigned" | "toSigned" | "toUnsigned"
  /** A pure function of its operands, which a `Helper` defines. */
  | "apply"
  /** One of the values that a call or an `asm` leaves behind. */
  | "result"
  /** These have a place in a block's order of effects. An "effect" is a `Helper` that is not pure. */
  | "load" | "store" | "call" | "effect" | "asm";

/** The value of a literal that is the offset of an instance variable, whose name is its text. */
export const IVAR = 1n;

/** An operation that C has no operator for. */
export interface Helper {
  /** One name has one list of parameter types. */
  readonly name: string;
  /** C statements that compute it. The parameters are called a, b, c and so on. */
  readonly body: string;
  /** For the readable printing, where it is not written as a call: the text round its operands. */
  readonly pieces?: readonly string[];
}

/** Which argument registers the code has set since the last call. Bit N is for the Nth of `WATCHED` in lift/places. */
export interface Evidence {
  readonly written: number;
  /** Those that no instruction has read since, so that they were set for something that comes later. */
  readonly unread: number;
}

export interface CallSite extends Evidence {
  readonly isTail: boolean;
  /** The symbol of what is called, where that is known. */
  callee?: string;
  /** Its parameters are this call's arguments, one for each operand after the target. */
  signature?: Signature;
  /** How many of the arguments are declared, when more follow. */
  fixedCount?: number;
  /** For an Objective-C message, whose first argument is its receiver. */
  selector?: string;
  /** For a call in Swift that can throw. */
  canThrow?: boolean;
}

export interface Variable {
  name: string;
  readonly bits: number;
  readonly isFloat: boolean;
  type?: SourceType;
  /** For one that holds a parameter: where that is passed. */
  place?: bigint;
  /** Whether it is assigned in more than one place. */
  isReassigned?: boolean;
}

let origin = 0;

/** Nodes that are made from now on stand for the instruction at this offset in the function. */
export function setOrigin(offset: number): void {
  origin = offset;
}

export class Node {
  op: Op;
  /** 1 for a condition, and 0 when there is no value. */
  bits: number;
  isFloat: boolean;
  operands: Node[];
  /** A constant's bits, an address, an offset, a symbol's addend, or the place of an entry or a result. */
  readonly value: bigint;
  /** The name of a symbol, or the text of a literal or an `asm`. */
  text: string | undefined = undefined;
  helper: Helper | undefined = undefined;
  /** A call's first operand is its target. */
  site: CallSite | undefined = undefined;
  readonly origin = origin;

  /** Set by a pass that has found a better node. Users move to it at the next walk. */
  replacement: Node | undefined = undefined;
  /** The last walk that reached it, and its place in that walk's order. */
  walk = 0;
  index = 0;

  /** Set when the graph becomes statements. Without one, the node is printed where it is used. */
  variable: Variable | undefined = undefined;
  type: SourceType | undefined = undefined;
  /** The name of the source's variable that holds it. Such a value is never written where it is used. */
  label: string | undefined = undefined;

  constructor(op: Op, bits: number, operands: Node[], value = 0n, isFloat = false) {
    this.op = op;
    this.bits = bits;
    this.isFloat = isFloat;
    this.operands = operands;
    this.value = value;
  }
}

export function current(node: Node): Node {
  let last = node;
  while (last.replacement) last = last.replacement;
  if (last !== node) node.replacement = last;
  return last;
}

export const isEffect = ({ op }: Node): boolean =>
  op === "load" || op === "store" || op === "call" || op === "effect" || op === "asm";

/** Whether its value is the same wherever and whenever it is asked for. */
export const isFixed = ({ op }: Node): boolean =>
  op === "constant" ||
  op === "address" ||
  op === "frame" ||
  op === "page" ||
  op === "symbol" ||
  op === "undefined" ||
  op === "literal";

export function isSame(a: Node, b: Node): boolean {
  if (a === b) return true;
  if (a.op !== b.op || a.bits !== b.bits || a.isFloat !== b.isFloat) return false;
  if (isFixed(a)) return a.value === b.value && a.text === b.text;
  return isCast(a) && isSame(current(a.operands[0]), current(b.operands[0]));
}

export const isCast = ({ op }: Node): boolean => op === "zext" || op === "sext" || op === "trunc" || op === "bitcast";

/** What a chain of casts starts from. */
export function uncast(node: Node): Node {
  while (isCast(node)) node = current(node.operands[0]);
  return node;
}

export const isConstant = (node: Node, value: bigint): boolean => node.op === "constant" && node.value === value;
