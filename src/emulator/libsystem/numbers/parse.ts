// The functions of stdlib.h and inttypes.h that read numbers.
import { functions } from "../../abi/signature.js";
import type { Process } from "../../kernel/process.js";

/** No number is read past this many bytes, so that reading many from one long string takes linear time. */
const MAX_NUMBER_LENGTH = 4096;
const FLOAT =
  /^[ \t-\r]*([-+]?)(?:0x(?=\.?[\da-f])([\da-f]*)\.?([\da-f]*)(?:p([-+]?\d+))?|((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)|(inf(?:inity)?)|nan(?:\(\w*\))?)/i;
const [LEAST, GREATEST] = [-(1n << 63n), (1n << 63n) - 1n];

/** `length` is 0 if `text` does not start with a number. */
export function integerIn(text: string, givenBase: number): { value: bigint; length: number } {
  const [lead, sign] = /^[ \t-\r]*([-+]?)/.exec(text) ?? ["", ""];
  const isHex = (givenBase === 0 || givenBase === 16) && /^0x[\da-f]/i.test(text.slice(lead.length));
  const base = isHex ? 16 : givenBase || (text[lead.length] === "0" ? 8 : 10);
  const start = lead.length + (isHex ? 2 : 0);
  let [value, end] = [0n, start];
  for (; parseInt(text.charAt(end), 36) < base; end++) value = value * BigInt(base) + BigInt(parseInt(text[end], 36));
  return { value: sign === "-" ? -value : value, length: end > start ? end : 0 };
}

/** In steps, since 2^exponent itself may be out of range. */
export function scaledByTwo(value: number, exponent: number): number {
  const bounded = Math.max(-3000, Math.min(3000, exponent));
  const third = Math.trunc(bounded / 3);
  return value * 2 ** third * 2 ** third * 2 ** (bounded - 2 * third);
}

export function floatIn(text: string): { value: number; length: number } {
  const match = FLOAT.exec(text);
  if (!match) return { value: 0, length: 0 };
  const [whole, sign, high, low, power, decimal, infinity] = match as (string | undefined)[];
  const binary =
    low === undefined ? NaN : scaledByTwo(Number(BigInt(`0x0${high}${low}`)), Number(power ?? 0) - 4 * low.length);
  const size = infinity ? Infinity : decimal ? Number(decimal) : binary;
  return { value: sign === "-" ? -size : size, length: whole?.length ?? 0 };
}

function toInteger(c: Process, string: number, end: number, base: number, isSigned = true): bigint {
  const isBase = base === 0 || (base >= 2 && base <= 36);
  const { value, length } = integerIn(isBase ? c.memory.string(string, MAX_NUMBER_LENGTH) : "", base);
  if (end !== 0) c.memory.set64(end, string + length);
  if (length === 0) return c.failWith("EINVAL", 0n);
  if (!isSigned) return (value < 0n ? -value : value) >> 64n ? c.failWith("ERANGE", -1n) : value;
  return value < LEAST ? c.failWith("ERANGE", LEAST) : value > GREATEST ? c.failWith("ERANGE", GREATEST) : value;
}

function toFloat(c: Process, string: number, end = 0, round = Number as (value: number) => number): number {
  const text = c.memory.string(string, MAX_NUMBER_LENGTH);
  const { value, length } = floatIn(text);
  if (end !== 0) c.memory.set64(end, string + length);
  const [result, read] = [round(value), text.slice(0, length)];
  const isLost = result === 0 ? /^[^ep]*[1-9]/i.test(read) : Math.abs(result) === Infinity && !/inf/i.test(read);
  return isLost ? c.failWith("ERANGE", result) : result;
}

export const PARSE = functions({
  "long strtol|strtoll|strtoq|strtoimax|strtol_l|strtoll_l(char*, char**, int)": toInteger,
  "uint64_t strtoul|strtoull|strtouq|strtoumax|strtoul_l|strtoull_l(char*, char**, int)": (c, string, end, base) =>
    toInteger(c, string, end, base, false),
  "long atoi|atol|atoll(char*)": (c, string) => integerIn(c.memory.string(string, MAX_NUMBER_LENGTH), 10).value,
  "double strtod|strtold|strtod_l|strtold_l(char*, char**)": toFloat,
  "float strtof|strtof_l(char*, char**)": (c, string, end) => toFloat(c, string, end, Math.fround),
  "double atof(char*)": toFloat,
});
