// Vector instructions. Each becomes a call of a helper that is named after it, and whose C is made here from its lanes.
import type { Operand } from "../../disasm/instruction.js";
import { apply, binary, constant, maskOf, not, resize, withNumber } from "../ir/build.js";
import type { Node, Op } from "../ir/node.js";
import { floatConstant } from "./float.js";
import { LANE_RULES, type LaneKind, type LaneRule } from "./lanes.js";
import { type Lifter, type Machine, numberOf, type Operands, registerNamed, registerOf, UNCOVERED } from "./machine.js";
import { isVector } from "./places.js";

const LANE_BITS: Readonly<Record<string, number>> = { b: 8, h: 16, s: 32, d: 64 };

interface Arrangement {
  /** As in "4s". */
  readonly name: string;
  readonly count: number;
  readonly lane: number;
  readonly bits: number;
}

function arrangementOf(name: string): Arrangement {
  const [count, lane] = [Number(name.slice(0, -1) || 1), LANE_BITS[name.slice(-1)]];
  if (!lane) throw UNCOVERED;
  return { name, count, lane, bits: count * lane };
}

const laneOf = (operand: Operand): number | undefined => ("lane" in operand ? operand.lane : undefined);
/** Each parameter of a helper is unpacked into a union of the same name in capitals, and the result is built in R. */
const unpacking = (count: number): string =>
  `lanes ${[..."abcdef".slice(0, count)].map((name) => `${name.toUpperCase()} = {${name}}, `).join("")}R = {0};`;

function lanewise(name: string, bits: number, operands: Node[], count: number, statement: string): Node {
  const body = `${unpacking(operands.length)} for (int i = 0; i < ${count}; i++) { ${statement} } return R.all;`;
  return apply({ name, body }, bits, operands);
}

export function getLane(vector: Node, lane: number, index: number): Node {
  if (index === 0) return resize(vector, lane);
  if (vector.op === "constant") return constant(vector.value >> BigInt(lane * index), lane);
  const helper = { name: `lane${lane}`, body: `return a >> ${lane} * b;` };
  return apply(helper, lane, [resize(vector, 128), constant(index, 32)]);
}

function setLane(vector: Node, index: number, value: Node): Node {
  const { bits } = value;
  const helper = { name: `with_lane${bits}`, body: `lanes A = {a}; A.u${bits}[b] = c; return A.all;` };
  return apply(helper, 128, [vector, constant(index, 32), value]);
}

function repeated(value: Node, { name, count, lane, bits }: Arrangement): Node {
  if (count === 1) return value;
  if (value.op === "constant") return constant((value.value * maskOf(bits)) / maskOf(lane), bits);
  return lanewise(`dup_${name}`, bits, [value], count, `R.u${lane}[i] = a;`);
}

const whole = (machine: Machine, operand: Operand, bits: number): Node => resize(machine.read(operand), bits);

/** A general register, a scalar, or one lane of a vector. */
function element(machine: Machine, operand: Operand, lane: number): Node {
  return getLane(machine.read(operand), lane, laneOf(operand) ?? 0);
}

function immediate(operands: Operands, arrangement: Arrangement): Node {
  const [, value, modifier] = operands;
  if (value.kind === "float")
    return repeated(resize(floatConstant(value.value, arrangement.lane), arrangement.lane), arrangement);
  const amount = modifier?.kind === "modifier" ? (modifier.amount ?? 0) : 0;
  const fill = modifier?.kind === "modifier" && modifier.name === "msl" ? maskOf(amount) : 0n;
  return repeated(constant((numberOf(value) << BigInt(amount)) | fill, arrangement.lane), arrangement);
}

type VectorLifter = (machine: Machine, operands: Operands, arrangement: Arrangement) => void;

const move: VectorLifter = (machine, [to, from], { lane, count, bits }) => {
  const value = count > 1 ? whole(machine, from, bits) : element(machine, from, lane);
  const index = laneOf(to);
  machine.write(to, index === undefined ? value : setLane(machine.read(to), index, value));
};

const bitwise =
  (op: Op, isInverted = false): VectorLifter =>
  (machine, operands, arrangement) => {
    const hasImmediate = operands[1].kind === "immediate";
    const a = whole(machine, operands[hasImmediate ? 0 : 1], arrangement.bits);
    const b = hasImmediate ? immediate(operands, arrangement) : whole(machine, operands[2], arrangement.bits);
    machine.write(operands[0], binary(op, a, isInverted ? not(b) : b));
  };

/** `source` is C for the lane that lane i comes from, counting on from the first source into the second. N is the count. */
const permutation =
  (stem: string, source: string): VectorLifter =>
  (machine, [to, ...from], { name, count, lane, bits }) => {
    const operands = from.map((operand) =>
      operand.kind === "immediate" ? constant(operand.value, 32) : whole(machine, operand, bits),
    );
    const index = source.replaceAll("N", String(count)).replaceAll("W", String(lane));
    const picked = from.length > 1 ? `k < ${count} ? A.u${lane}[k] : B.u${lane}[k - ${count}]` : `A.u${lane}[k]`;
    machine.write(
      to,
      lanewise(`${stem}_${name}`, bits, operands, count, `int k = ${index}; R.u${lane}[i] = ${picked};`),
    );
  };

function listOf(operand: Operand): number[] {
  if (operand.kind !== "registerList") throw UNCOVERED;
  return operand.registers.map((name) => registerNamed(name).place);
}

const lookUp =
  (stem: string): VectorLifter =>
  (machine, [to, list, indexes], { name, count, bits }) => {
    const tables = listOf(list).map((place) => machine.get(place));
    const old = stem === "tbx" ? [whole(machine, to, bits)] : [];
    const operands = [...tables, whole(machine, indexes, bits), ...old];
    const [index, fallback] = ["ABCDEF"[tables.length], "ABCDEF"[tables.length + 1]];
    const statement =
      `lanes T[] = {${[..."ABCD".slice(0, tables.length)].join(", ")}}; int k = ${index}.u8[i]; ` +
      `R.u8[i] = k < ${16 * tables.length} ? T[k / 16].u8[k % 16] : ${old.length > 0 ? `${fallback}.u8[i]` : 0};`;
    machine.write(to, lanewise(`${stem}${tables.length}_${name}`, bits, operands, count, statement));
  };

const dotProduct =
  (sign: string, otherSign = sign): VectorLifter =>
  (machine, [to, a, b], arrangement) => {
    const { name, count, bits } = arrangement;
    const second = laneOf(b) === undefined ? whole(machine, b, bits) : repeated(element(machine, b, 32), arrangement);
    const statement = `R.u32[i] = C.u32[i]; for (int k = 4 * i; k < 4 * i + 4; k++) R.u32[i] += A.${sign}8[k] * B.${otherSign}8[k];`;
    const operands = [whole(machine, a, bits), second, whole(machine, to, bits)];
    machine.write(
      to,
      lanewise(`${sign}${otherSign === sign ? "" : otherSign}dot_${name}`, bits, operands, count, statement),
    );
  };

/** `ways` is the number of registers whose lanes take turns in memory, as the 3 of ld3. */
function transfer(isLoad: boolean, ways: number, isRepeated: boolean): VectorLifter {
  return (machine, operands, arrangement) => {
    const places = listOf(operands[0]);
    const index = laneOf(operands[0]);
    const { name, count, lane, bits } = arrangement;
    const size = isRepeated ? lane : bits;
    const start = machine.address(operands, 1);
    const addresses = places.map((_, at) => withNumber("add", start, (at * size) / 8));
    const sources = isLoad
      ? addresses.map((address) => machine.load(address, size))
      : places.map((place) => getLane(machine.get(place), size, index ?? 0));
    const all = `lanes T[] = {${[..."ABCD".slice(0, ways)].join(", ")}}; `;
    const part = "abcde"[ways];
    const shuffle = isLoad
      ? `${all}int k = i * ${ways} + ${part}; R.u${lane}[i] = T[k / ${count}].u${lane}[k % ${count}];`
      : `${all}int k = ${part} * ${count} + i; R.u${lane}[i] = T[k % ${ways}].u${lane}[k / ${ways}];`;
    const stem = `${isLoad ? "deinterleave" : "interleave"}${ways}_${name}`;
    places.forEach((place, at) => {
      const isShuffled = ways > 1 && !isRepeated && index === undefined;
      const value = isShuffled ? lanewise(stem, bits, [...sources, constant(at, 32)], count, shuffle) : sources[at];
      if (!isLoad) machine.store(addresses[at], value);
      else if (index !== undefined) machine.set(place, setLane(machine.get(place), index, value));
      else machine.set(place, isRepeated ? repeated(value, arrangement) : value);
    });
  };
}

const SPECIAL: Readonly<Record<string, VectorLifter>> = {
  mov: move,
  umov: move,
  smov: (machine, [to, from], { lane }) =>
    machine.write(to, resize(element(machine, from, lane), registerOf(to).bits, true)),
  fmov: (machine, operands, arrangement) =>
    operands[1].kind === "float"
      ? machine.write(operands[0], immediate(operands, arrangement))
      : move(machine, operands, arrangement),
  movi: (machine, operands, arrangement) => machine.write(operands[0], immediate(operands, arrangement)),
  mvni: (machine, operands, arrangement) => machine.write(operands[0], not(immediate(operands, arrangement))),
  dup: (machine, [to, from], arrangement) =>
    machine.write(to, repeated(element(machine, from, arrangement.lane), arrangement)),
  mvn: (machine, [to, from], { bits }) => machine.write(to, not(whole(machine, from, bits))),
  and: bitwise("and"),
  bic: bitwise("and", true),
  orr: bitwise("or"),
  orn: bitwise("or", true),
  eor: bitwise("xor"),
  ext: permutation("ext", "i + c"),
  zip1: permutation("zip1", "i / 2 + i % 2 * N"),
  zip2: permutation("zip2", "N / 2 + i / 2 + i % 2 * N"),
  uzp1: permutation("uzp1", "2 * i"),
  uzp2: permutation("uzp2", "2 * i + 1"),
  trn1: permutation("trn1", "(i & ~1) + i % 2 * N"),
  trn2: permutation("trn2", "(i | 1) + i % 2 * N"),
  rev16: permutation("rev16", "i ^ 16 / W - 1"),
  rev32: permutation("rev32", "i ^ 32 / W - 1"),
  rev64: permutation("rev64", "i ^ 64 / W - 1"),
  tbl: lookUp("tbl"),
  tbx: lookUp("tbx"),
  udot: dotProduct("u"),
  sdot: dotProduct("s"),
  usdot: dotProduct("u", "s"),
  sudot: dotProduct("s", "u"),
};

function laneType(kind: LaneKind, bits: number): string {
  if (kind !== "f") return "wide";
  if (bits < 32) throw UNCOVERED;
  return bits === 32 ? "float" : "double";
}

/** `isUpper` is for the forms that end in 2, which read or write the upper half of a vector. */
function byRule(stem: string, { shape, from, to, formula }: LaneRule, isUpper: boolean): VectorLifter {
  const mentions = (name: string): boolean => new RegExp(`\\b${name}\\b`).test(formula);
  return (machine, [destination, ...sources], given) => {
    const isReduction = shape.startsWith("across") || (shape === "pair" && sources.length === 1);
    const count = shape === "narrow" && isUpper ? given.count / 2 : given.count;
    const outLane = shape === "acrossLong" ? given.lane * 2 : given.lane;
    const inLane = given.lane * (shape === "long" || shape === "pairLong" ? 0.5 : shape === "narrow" ? 2 : 1);
    const lanes = sources.map((_, at) => (shape === "wide" && at === 1 ? inLane / 2 : inLane));
    const values = sources.map((operand, at) => {
      if (operand.kind === "immediate" || operand.kind === "float") return constant(operand.value, 32);
      const bits = lanes[at] * count * (shape === "pairLong" ? 2 : 1);
      if (laneOf(operand) !== undefined) {
        const name = `${count}${"bh?s???d"[lanes[at] / 8 - 1]}`;
        return repeated(element(machine, operand, lanes[at]), arrangementOf(name));
      }
      return getLane(machine.read(operand), bits, isUpper && lanes[at] < outLane ? 1 : 0);
    });
    const hasNumber = sources.some(({ kind }) => kind !== "register");
    const unpacked = (at: number, index = "i"): string =>
      sources[at]?.kind === "register" ? `${"ABC"[at]}.${from}${lanes[at]}[${index}]` : sources[at] ? `B.u32[0]` : "0";
    const joined = (index: string): string =>
      sources.length > 1
        ? `${index} < ${count} ? ${unpacked(0, index)} : ${unpacked(1, `${index} - ${count}`)}`
        : unpacked(0, index);
    const type = laneType(from, inLane);
    laneType(to, outLane);
    const [least, most] =
      to === "s"
        ? [`-((wide)1 << ${outLane - 1})`, `((wide)1 << ${outLane - 1}) - 1`]
        : ["0", `((wide)1 << ${outLane}) - 1`];
    const computed = formula
      .replace(/\bW\b/g, String(inLane))
      .replaceAll("SATURATE(", `clamp(${least}, ${most}, `)
      .replace(/LIBM\((\w+)\)/g, `__builtin_$1${inLane === 32 ? "f" : ""}`);
    const result = `R.${to}${outLane}`;
    const read = isReduction
      ? `a = i ? ${result}[0] : ${unpacked(0)}, b = ${unpacked(0)}`
      : shape.startsWith("pair")
        ? `a = ${joined("2 * i")}, b = ${joined("2 * i + 1")}`
        : [..."abc"].flatMap((name, at) => (mentions(name) ? [`${name} = ${unpacked(at)}`] : [])).join(", ");
    const old = mentions("d") ? `, d = ${"ABC"[values.length]}.${to}${outLane}[i]` : "";
    const bits = isReduction ? outLane : outLane * count;
    if (old) values.push(whole(machine, destination, bits));
    const statement = `${type} ${read}${old}; ${isReduction ? `${result}[0] = i ? ${computed} : a` : `${result}[i] = ${computed}`};`;
    const name = `${stem}${hasNumber ? "_n" : ""}${isReduction && shape === "pair" ? "v" : ""}_${count}${given.name.slice(-1)}`;
    const value = lanewise(name, bits, values, count, statement);
    machine.write(destination, shape === "narrow" && isUpper ? setLane(machine.read(destination), 1, value) : value);
  };
}

function lifterOf(stem: string): VectorLifter | undefined {
  if (Object.hasOwn(SPECIAL, stem)) return SPECIAL[stem];
  const [, direction, ways, repeats] = /^(ld|st)([1-4])(r?)$/.exec(stem) ?? [];
  if (direction) return transfer(direction === "ld", Number(ways), repeats !== "");
  const lower = stem.replace(/2$/, "");
  const rule = LANE_RULES.get(lower);
  return rule && byRule(lower, rule, lower !== stem);
}

/** Apple's syntax has the arrangement on the mnemonic, as in "add.4s". Without one, the destination gives it. */
export function vectorLifter(mnemonic: string): Lifter | undefined {
  const [stem, suffix] = mnemonic.split(".");
  const lifter = lifterOf(stem);
  if (!lifter) return undefined;
  return (machine, operands) => {
    const [first] = operands;
    if (!suffix && (first.kind !== "register" || !isVector(registerOf(first).place))) throw UNCOVERED;
    const name = suffix ?? (first.kind === "register" && (first.arrangement ?? first.name[0]));
    lifter(machine, operands, arrangementOf(name));
  };
}
