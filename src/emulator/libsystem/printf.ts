// C's printf formats. Text is held as Latin-1, so that widths count bytes.
import type { AddressSpace } from "../cpu/address-space.js";

const MAX_RESULT = 1 << 20;
const MAX_FLOAT_PRECISION = 1100;
const CONVERSION = /%([-+ #0']{0,16})(\*|\d{0,10})(?:\.(\*|\d{0,10}))?(hh|h|ll|[lqjztL])?(.?)/gs;
const WIDTHS: Readonly<Record<string, number>> = { hh: 8, h: 16, "": 32 };
const RADIXES: Readonly<Record<string, number>> = { d: 10, i: 10, u: 10, o: 8, x: 16, X: 16, p: 16 };

/** What goes before any zeros that pad it, and the rest. */
type Converted = readonly [prefix: string, body: string, padsWithZeros: boolean];

const signOf = (isNegative: boolean, flags: string): string =>
  isNegative ? "-" : flags.includes("+") ? "+" : flags.includes(" ") ? " " : "";

function integer(raw: bigint, letter: string, bits: number, flags: string, precision: number | undefined): Converted {
  const isSigned = letter === "d" || letter === "i";
  const value = isSigned ? BigInt.asIntN(bits, raw) : BigInt.asUintN(bits, raw);
  let digits = (value === 0n ? "" : (value < 0n ? -value : value).toString(RADIXES[letter])).padStart(
    precision ?? 1,
    "0",
  );
  if (letter === "o" && flags.includes("#") && !digits.startsWith("0")) digits = `0${digits}`;
  const hasBase = letter === "p" || (RADIXES[letter] === 16 && flags.includes("#") && value !== 0n);
  return [isSigned ? signOf(value < 0n, flags) : hasBase ? "0x" : "", digits, precision === undefined];
}

/** A finite double's magnitude times 10^places, rounded exactly and to even, as toFixed does not. */
function scaled(bits: bigint, places: number): string {
  const stored = Number((bits >> 52n) & 0x7ffn);
  const exponent = Math.max(stored, 1) - 1075;
  const factor = (twos: number, tens: number): bigint =>
    (10n ** BigInt(Math.max(tens, 0))) << BigInt(Math.max(twos, 0));
  const top = (BigInt.asUintN(52, bits) | (stored ? 1n << 52n : 0n)) * factor(exponent, places);
  const bottom = factor(-exponent, -places);
  const [whole, twiceRest] = [top / bottom, 2n * (top % bottom)];
  return String(twiceRest > bottom || (twiceRest === bottom && whole & 1n) ? whole + 1n : whole);
}

function floating(bits: bigint, letter: string, flags: string, precision = 6): Converted {
  const value = Math.abs(new Float64Array(BigUint64Array.of(bits).buffer)[0]);
  const sign = signOf(bits >> 63n === 1n, flags);
  if (!Number.isFinite(value)) return Number.isNaN(value) ? ["", "nan", false] : [sign, "inf", false];
  const keepsPoint = flags.includes("#");
  const withPoint = (digits: string, places: number): string => {
    const all = digits.padStart(places + 1, "0");
    const shown = `${all.slice(0, all.length - places)}.${all.slice(all.length - places)}`;
    return keepsPoint ? shown : shown.replace(letter === "g" ? /\.?0*$/ : /\.$/, "");
  };
  if (letter === "f") return [sign, withPoint(scaled(bits, precision), precision), true];
  const places = letter === "g" ? Math.max(precision - 1, 0) : precision;
  let exponent = Number(value.toExponential(100).split("e")[1]);
  if (scaled(bits, places - exponent).length > places + 1) exponent++;
  const digits = scaled(bits, places - exponent);
  if (letter === "g" && exponent >= -4 && exponent <= places) return [sign, withPoint(digits, places - exponent), true];
  const power = `e${exponent < 0 ? "-" : "+"}${String(Math.abs(exponent)).padStart(2, "0")}`;
  return [sign, withPoint(digits, places) + power, true];
}

/** `list` is a Darwin va_list: 8 bytes for each argument. Undefined for %n, %a, wide or numbered arguments, or too much. */
export function formatted(memory: AddressSpace, format: bigint, list: bigint): Buffer | undefined {
  let nextArgument = list;
  const next = (): bigint => memory.read((nextArgument += 8n) - 8n, 8).readBigUInt64LE();
  const amount = (given: string): number => Number(given === "*" ? BigInt.asIntN(32, next()) : given);

  function convert(letter: string, size: string, flags: string, precision: number | undefined): Converted | undefined {
    if (letter === "%") return ["", "%", true];
    if (letter in RADIXES) return integer(next(), letter, letter === "p" ? 64 : (WIDTHS[size] ?? 64), flags, precision);
    if (/[efg]/i.test(letter) && (precision ?? 0) <= MAX_FLOAT_PRECISION) {
      return floating(next(), letter.toLowerCase(), flags, precision);
    }
    if (size !== "" || !/[cs]/.test(letter)) return undefined;
    const value = next();
    if (letter === "c") return ["", String.fromCharCode(Number(value & 0xffn)), true];
    const string = value === 0n ? Buffer.from("(null)") : memory.readUntil(value, 0, precision ?? MAX_RESULT + 1);
    return ["", string.toString("latin1", 0, precision), true];
  }

  const template = memory.readUntil(format, 0, MAX_RESULT + 1).toString("latin1");
  let result = "";
  let end = 0;
  for (const match of template.matchAll(CONVERSION)) {
    const [whole, flags, widthText, , , letter] = match;
    const width = amount(widthText);
    const precision = amount(match.at(3) ?? "-1");
    if (result.length + Math.max(Math.abs(width), precision) > MAX_RESULT) return undefined;
    const converted = convert(letter, match.at(4) ?? "", flags, precision < 0 ? undefined : precision);
    if (!converted) return undefined;
    const [prefix, body, padsWithZeros] = converted;
    const isLeft = width < 0 || flags.includes("-");
    const filled =
      prefix + body.padStart(!isLeft && padsWithZeros && flags.includes("0") ? width - prefix.length : 0, "0");
    const padded = isLeft ? filled.padEnd(Math.abs(width)) : filled.padStart(width);
    result += template.slice(end, match.index) + (/[XEFG]/.test(letter) ? padded.toUpperCase() : padded);
    end = match.index + whole.length;
  }
  result += template.slice(end);
  memory.bytesTouched += result.length;
  return Math.max(result.length, template.length) > MAX_RESULT ? undefined : Buffer.from(result, "latin1");
}
