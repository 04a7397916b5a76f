// Loads, stores and atomic operations on single registers and pairs.
import { binary, resize, withNumber } from "../ir/build.js";
import type { Helper, Node } from "../ir/node.js";
import { type Lifter, type Machine, type Operands, registerOf, UNCOVERED } from "./machine.js";

const SIZES: Readonly<Record<string, number>> = { b: 8, h: 16, w: 32 };

function load(count: number, size: string, isSigned: boolean): Lifter {
  return (machine, operands) => {
    const { bits } = registerOf(operands[0]);
    const stored = SIZES[size] ?? bits;
    const address = machine.address(operands, count);
    for (let index = 0; index < count; index++) {
      const value = machine.load(index ? withNumber("add", address, stored / 8) : address, stored);
      machine.write(operands[index], resize(value, bits, isSigned));
    }
  };
}

function store(count: number, size: string): Lifter {
  return (machine, operands) => {
    const stored = SIZES[size] ?? registerOf(operands[0]).bits;
    const values = operands.slice(0, count).map((operand) => resize(machine.read(operand), stored));
    const address = machine.address(operands, count);
    values.forEach((value, index) => machine.store(index ? withNumber("add", address, stored / 8) : address, value));
  };
}

/** In `body`, P is the first operand as a pointer, and O the ordering. The strongest ordering serves for every form. */
const atomic = (name: string, bits: number, body: string): Helper => ({
  name: `${name}${bits}`,
  body: body.replace(/\bP\b/g, `(uint${bits}_t *)a`).replace(/\bO\b/g, "__ATOMIC_SEQ_CST"),
});

function orderedLoad(name: string, size: string, isSigned: boolean): Lifter {
  return (machine, operands) => {
    const { bits } = registerOf(operands[0]);
    const stored = SIZES[size] ?? bits;
    if (stored > 64) throw UNCOVERED;
    const helper = atomic(name, stored, "return __atomic_load_n(P, O);");
    machine.write(operands[0], resize(machine.effect(helper, stored, [machine.address(operands, 1)]), bits, isSigned));
  };
}

function orderedStore(size: string, isExclusive: boolean): Lifter {
  return (machine, operands) => {
    const first = Number(isExclusive);
    const bits = SIZES[size] ?? registerOf(operands[first]).bits;
    if (bits > 64) throw UNCOVERED;
    const value = resize(machine.read(operands[first]), bits);
    const helper = isExclusive
      ? atomic("store_exclusive", bits, "__atomic_store_n(P, b, O); return 0;")
      : atomic("atomic_store", bits, "__atomic_store_n(P, b, O);");
    const status = machine.effect(helper, isExclusive ? 32 : 0, [machine.address(operands, first + 1), value]);
    if (isExclusive) machine.write(operands[0], status);
  };
}

const extreme = (name: string, sign: string): [string, string] => [
  `atomic_${sign === "" ? "signed_" : ""}${name}`,
  `return __atomic_fetch_${name}((${sign}intN_t *)a, b, O);`,
];

const UPDATES: Readonly<Record<string, [name: string, body: string]>> = {
  add: ["atomic_add", "return __atomic_fetch_add(P, b, O);"],
  clr: ["atomic_clear", "return __atomic_fetch_and(P, ~b, O);"],
  eor: ["atomic_xor", "return __atomic_fetch_xor(P, b, O);"],
  set: ["atomic_or", "return __atomic_fetch_or(P, b, O);"],
  smax: extreme("max", ""),
  smin: extreme("min", ""),
  umax: extreme("max", "u"),
  umin: extreme("min", "u"),
  swp: ["atomic_exchange", "return __atomic_exchange_n(P, b, O);"],
  cas: ["compare_and_swap", "__atomic_compare_exchange_n(P, &b, c, 0, O, O); return b;"],
};

function update(kind: string, size: string): Lifter {
  const [name, body] = UPDATES[kind];
  return (machine, operands) => {
    const bits = SIZES[size] ?? registerOf(operands[0]).bits;
    const values = operands.slice(0, kind === "cas" ? 2 : 1).map((operand) => resize(machine.read(operand), bits));
    const helper = atomic(name, bits, body.replace("intN", `int${bits}`));
    const old = machine.effect(helper, bits, [machine.address(operands, operands.length - 1), ...values]);
    if (operands.length === 3) machine.write(operands[kind === "cas" ? 0 : 1], old);
  };
}

function readPair(machine: Machine, operands: Operands, first: number): Node {
  const [low, high] = [machine.read(operands[first]), machine.read(operands[first + 1])];
  return binary("or", resize(low, 2 * low.bits), withNumber("shl", resize(high, 2 * low.bits), low.bits));
}

/** Few hosts have atomic operations on 128 bits without a library, so the C for a pair of registers is plain. */
function onPair(name: string, body: string, inputs: readonly number[], givesPair: boolean): Lifter {
  return (machine, operands) => {
    const { bits } = registerOf(operands[1]);
    const helper = { name: `${name}_pair${bits}`, body: body.replaceAll("PAIR", `u${2 * bits}`) };
    const values = inputs.map((first) => readPair(machine, operands, first));
    const result = machine.effect(helper, givesPair ? 2 * bits : 32, [
      machine.address(operands, operands.length - 1),
      ...values,
    ]);
    machine.write(operands[0], givesPair ? resize(result, bits) : result);
    if (givesPair) machine.write(operands[1], resize(withNumber("lshr", result, bits), bits));
  };
}

const FAMILIES: readonly (readonly [RegExp, (...parts: string[]) => Lifter])[] = [
  [/^ld(?:u?r|tr|ra[ab])(s?)([bhw]?)$/, (sign, size) => load(1, size, sign !== "")],
  [/^ldn?p(s?)(w?)$/, (sign, size) => load(2, size, sign !== "")],
  [/^st[ut]?r([bh]?)$/, (size) => store(1, size)],
  [/^stn?p$/, () => store(2, "")],
  [/^ld(?:l?a|apu?)r(s?)([bhw]?)$/, (sign, size) => orderedLoad("atomic_load", size, sign !== "")],
  [/^lda?xr([bh]?)$/, (size) => orderedLoad("load_exclusive", size, false)],
  [/^stl[lu]?r([bh]?)$/, (size) => orderedStore(size, false)],
  [/^stl?xr([bh]?)$/, (size) => orderedStore(size, true)],
  [/^(?:ld|st)(add|clr|eor|set|[su]max|[su]min)a?l?([bh]?)$/, update],
  [/^(swp|cas)a?l?([bh]?)$/, update],
  [
    /^caspa?l?$/,
    () => onPair("compare_and_swap", "PAIR old = *(PAIR *)a; if (old == b) *(PAIR *)a = c; return old;", [0, 2], true),
  ],
  [/^lda?xp$/, () => onPair("load_exclusive", "return *(PAIR *)a;", [], true)],
  [/^stl?xp$/, () => onPair("store_exclusive", "*(PAIR *)a = b; return 0;", [1], false)],
];

export function memoryLifter(mnemonic: string): Lifter | undefined {
  for (const [pattern, lifter] of FAMILIES) {
    const match = pattern.exec(mnemonic);
    if (match) return lifter(...match.slice(1));
  }
  return undefined;
}
