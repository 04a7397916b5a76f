// The flags are never values. Each instruction that sets them leaves a way to work out any condition that is asked for.
import { apply, binary, compare, constant, not, resize, select } from "../ir/build.js";
import type { Helper, Node } from "../ir/node.js";

type Flag = "n" | "z" | "c" | "v";
/** The conditions that are true, as opposed to their negations. */
export type Condition = "eq" | "hs" | "mi" | "vs" | "hi" | "ge" | "gt";
export type Flags = (condition: Condition) => Node;

const NEGATIONS: Readonly<Record<string, Condition>> = {
  ne: "eq",
  lo: "hs",
  pl: "mi",
  vc: "vs",
  ls: "hi",
  lt: "ge",
  le: "gt",
};

export function holds(flags: Flags, name: string): Node {
  if (name === "al" || name === "nv") return constant(1, 1);
  return name in NEGATIONS ? not(flags(NEGATIONS[name])) : flags(name as Condition);
}

function remembering(flags: Flags): Flags {
  const known: Partial<Record<Condition, Node>> = {};
  return (condition) => (known[condition] ??= flags(condition));
}

function fromBits(flag: (name: Flag) => Node, condition: Condition): Node {
  if (condition === "hi") return binary("and", flag("c"), not(flag("z")));
  if (condition === "ge") return not(binary("xor", flag("n"), flag("v")));
  if (condition === "gt") return binary("and", fromBits(flag, "ge"), not(flag("z")));
  return flag(({ eq: "z", hs: "c", mi: "n", vs: "v" } as const)[condition]);
}

const isNegative = (a: Node): Node => compare("slt", a, constant(0, a.bits));
const isZero = (a: Node): Node => compare("eq", a, constant(0, a.bits));

const overflowHelper = (operation: string, bits: number): Helper => ({
  name: `${operation}_overflows${bits}`,
  body: `int${bits}_t r; return __builtin_${operation}_overflow((int${bits}_t)a, (int${bits}_t)b, &r);`,
});
const overflows = (operation: string, a: Node, b: Node): Node => apply(overflowHelper(operation, a.bits), 1, [a, b]);

export function afterSubtracting(a: Node, b: Node): Flags {
  return (condition) => {
    if (condition === "mi") return isNegative(binary("sub", a, b));
    if (condition === "vs") return overflows("sub", a, b);
    if (condition === "eq") return compare("eq", a, b);
    return compare(({ hs: "ule", hi: "ult", ge: "sle", gt: "slt" } as const)[condition], b, a);
  };
}

export function afterAdding(a: Node, b: Node, sum: Node): Flags {
  const isSmall = b.op === "constant" && b.value > 0n && b.value < 0x8000_0000n;
  const asSubtraction = isSmall ? afterSubtracting(a, constant(-b.value, a.bits)) : undefined;
  const flag = (name: Flag): Node => {
    if (name === "c") return compare("ult", sum, a);
    return name === "v" ? overflows("add", a, b) : name === "n" ? isNegative(sum) : isZero(sum);
  };
  return (condition) => (asSubtraction && condition !== "vs" ? asSubtraction(condition) : fromBits(flag, condition));
}

/** For a + b + carry. */
export function afterCarrying(a: Node, b: Node, carry: Node, sum: Node): Flags {
  const flag = (name: Flag): Node => {
    if (name === "c") return select(carry, compare("ule", sum, a), compare("ult", sum, a));
    if (name === "v") return isNegative(binary("and", binary("xor", a, sum), binary("xor", b, sum)));
    return name === "n" ? isNegative(sum) : isZero(sum);
  };
  return remembering((condition) => fromBits(flag, condition));
}

export function afterLogic(result: Node): Flags {
  const flag = (name: Flag): Node =>
    name === "n" ? isNegative(result) : name === "z" ? isZero(result) : constant(0, 1);
  return (condition) => fromBits(flag, condition);
}

export function afterComparingFloats(a: Node, b: Node): Flags {
  const isNaN = (value: Node): Node => not(compare("feq", value, value));
  return (condition) => {
    if (condition === "eq") return compare("feq", a, b);
    if (condition === "vs")
      return a === b || (b.op === "constant" && b.value === 0n) ? isNaN(a) : binary("or", isNaN(a), isNaN(b));
    if (condition === "ge" || condition === "gt") return compare(condition === "ge" ? "fle" : "flt", b, a);
    return condition === "mi" ? compare("flt", a, b) : not(compare(condition === "hs" ? "flt" : "fle", a, b));
  };
}

/** Flags that are the low four bits of a value, N first. */
export function fromNibble(value: Node): Flags {
  const flag = (name: Flag): Node =>
    not(isZero(binary("and", resize(value, 32), constant(8 >> "nzcv".indexOf(name), 32))));
  return (condition) => fromBits(flag, condition);
}

export function either(condition: Node, ifTrue: Flags, otherwise: Flags): Flags {
  return remembering((asked) => select(condition, ifTrue(asked), otherwise(asked)));
}
