// What each <placeholder> of a row's syntax prints.
import { hex } from "../../support/text.js";
import { bitsOf, signExtend } from "./bits.js";
import type { Encoding } from "./encoding.js";
import { bitmask, byteMask, floatImmediate, predicatePattern, signedHex, svePrefetch, tileList } from "./immediates.js";
import { systemRegister } from "./system-registers.js";

export interface Placeholder {
  /** Equal for two placeholders that print the same for every word. */
  readonly identity: string;
  /** The bits of the word that it reads. */
  readonly mask: number;
  text(word: number): string;
  /** Set when the text is this number in hex, and each bit adds a fixed amount to it. */
  readonly number?: (word: number) => bigint;
}

/** A sum such as "imm12*8" or "imms-immr+1", in which fields after "±" are signed. */
export interface Sum {
  readonly identity: string;
  readonly mask: number;
  value(word: number): number;
}

export function parseSum(row: Encoding, text: string): Sum {
  let constant = 0;
  const terms: { read(word: number): number; signBits: number; scale: number }[] = [];
  let mask = 0;
  for (const [, minus, signed, fields, scale = "1"] of text.matchAll(/\+?(-?)(±?)([^-+*]+)(?:\*(\d+))?/g)) {
    const factor = Number(minus + scale);
    if (/^\d/.test(fields)) {
      constant += Number(fields) * factor;
      continue;
    }
    const bits = bitsOf(row, fields);
    mask |= bits.mask;
    terms.push({ read: bits.read, signBits: signed ? bits.width : 32, scale: factor });
  }
  const value = (word: number): number => {
    let sum = constant;
    for (const term of terms) sum += signExtend(term.read(word), term.signBits) * term.scale;
    return sum;
  };
  const identity = text.replace(
    /[A-Za-z]\w*/g,
    (name) => `{${row.fields.get(name)?.shift},${row.fields.get(name)?.width}}`,
  );
  return { identity, mask, value };
}

const numbered =
  (prefix: string, count: number) =>
  (value: number): string =>
    prefix + (value % count);
const general =
  (prefix: string, last: string) =>
  (value: number): string =>
    value >= 31 ? last : prefix + value;

/** Each takes the value of the placeholder's sum, then its numeric arguments. */
const FORMATS: Readonly<Record<string, ((value: number, ...rest: number[]) => string) | undefined>> = {
  W: general("w", "wzr"),
  X: general("x", "xzr"),
  "W|SP": general("w", "wsp"),
  "X|SP": general("x", "sp"),
  B: numbered("b", 32),
  H: numbered("h", 32),
  S: numbered("s", 32),
  D: numbered("d", 32),
  Q: numbered("q", 32),
  V: numbered("v", 32),
  Z: numbered("z", 32),
  P: numbered("p", 16),
  PN: numbered("pn", 16),
  dec: String,
  /** C's "%#x", which prints zero bare. */
  chex: (value) => (value === 0 ? "0" : hex(value)),
  offset: (value) => (value === 0 ? "" : `, #${hex(value)}`),
  /** An offset in whole vectors. */
  vl: (value) => (value === 0 ? "" : `, #${hex(value)}, mul vl`),
  /** The bits of a signed value in an element of `size` bits. */
  element: (value, size) => hex(BigInt.asUintN(size, BigInt(value))),
  pattern: predicatePattern,
  prefetch: svePrefetch,
  tiles: tileList,
  float: floatImmediate,
  bytemask: byteMask,
  bitmask: (value, size) => hex(bitmask(value, size) ?? 0),
  movbitmask: (value, size) => signedHex(bitmask(value, size) ?? 0n, size),
  readreg: (value) => systemRegister(value, "read"),
  writereg: (value) => systemRegister(value, "write"),
};

/** The formats that print one signed number in hex. */
const NUMBERS: Readonly<Record<string, ((value: bigint, ...rest: number[]) => bigint) | undefined>> = {
  hex: (value) => value,
  movz: (value, size, shift) => BigInt.asIntN(size, value << BigInt(shift)),
  movn: (value, size, shift) => BigInt.asIntN(size, ~(value << BigInt(shift))),
};

/** Arm's short way to name a register: its class, then its field without the R, as in "Xn|SP" or "Vt+1". */
const REGISTER = /^(PN|[WXBHSDQVZP])([a-z]\w*)([^ |]*)(\|SP)?$/;

export function parsePlaceholder(row: Encoding, source: string): Placeholder {
  const spelledOut = source.replace(REGISTER, (_, kind: string, name: string, rest: string, sp = "") => {
    return `${kind}${sp} ${row.fields.has(kind + name) ? kind : "R"}${name}${rest}`;
  });
  const [formatName, sumText, ...rest] = spelledOut.split(" ");
  const { identity: sumIdentity, mask, value } = parseSum(row, sumText);
  const identity = `${formatName} ${sumIdentity} ${rest.join()}`;
  const numbers = rest.map(Number);
  const [format, numberFormat] = [FORMATS[formatName], NUMBERS[formatName]];
  if (format) return { identity, mask, text: (word) => format(value(word), ...numbers) };
  if (!numberFormat) throw new Error(`"${row.pattern}" has the unknown placeholder <${source}>`);
  const number = (word: number): bigint => numberFormat(BigInt(value(word)), ...numbers);
  return { identity, mask, number, text: (word) => hex(number(word)) };
}
