// C's printf formats. Text is held as Latin-1, so that widths count bytes.
import { nextInt, nextPointer, type Rest } from "../../abi/arguments.js";
import { notServed } from "../../abi/tasks.js";
import type { Process } from "../../kernel/process.js";
import { encoded, wideAt } from "../text/wchar.js";

const MAX_RESULT = 1 << 20;
const MAX_FLOAT_PRECISION = 1100;
const CONVERSION = /%(?:(\d{1,3})\$)?([-+ #0']{0,16})(\*|\d{0,10})(?:\.(\*|\d{0,10}))?(hh|h|ll|[lqjztL])?(.?)/gs;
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

function hexadecimal(bits: bigint, flags: string, precision: number | undefined): Converted {
  const stored = Number((bits >> 52n) & 0x7ffn);
  if (stored === 0x7ff) return floating(bits, "f", flags);
  let whole = BigInt.asUintN(52, bits) | (stored ? 1n << 52n : 0n);
  let exponent = whole === 0n ? 0 : Math.max(stored, 1) - 1023;
  for (; whole !== 0n && whole < 1n << 52n; exponent--) whole <<= 1n;
  const dropped = BigInt(4 * Math.max(0, 13 - (precision ?? 13)));
  if (dropped > 0n) whole = ((whole + (1n << (dropped - 1n)) - 1n + ((whole >> dropped) & 1n)) >> dropped) << dropped;
  const digits = whole.toString(16).padStart(14, "0");
  const fraction =
    precision === undefined
      ? digits.slice(1).replace(/0+$/, "")
      : digits.slice(1, 1 + precision).padEnd(precision, "0");
  const point = fraction || flags.includes("#") ? "." : "";
  return [
    `${signOf(bits >> 63n === 1n, flags)}0x`,
    `${digits[0]}${point}${fraction}p${exponent < 0 ? "" : "+"}${exponent}`,
    true,
  ];
}

/** Not served: %n, which Darwin forbids too, and a result that is too long. `describe` gives the text for "%@". */
export function formatted(c: Process, template: string, list: Rest, describe?: (object: number) => string): string {
  const values: bigint[] = [];
  let position = 0;
  const rest: Rest = {
    next() {
      while (values.length <= position) values.push(list.next());
      return values[position++];
    },
  };
  const amount = (given: string): number => (given === "*" ? nextInt(rest) : Number(given));

  function convert(letter: string, size: string, flags: string, precision: number | undefined): Converted {
    if (letter === "%") return ["", "%", true];
    if (letter in RADIXES)
      return integer(rest.next(), letter, letter === "p" ? 64 : (WIDTHS[size] ?? 64), flags, precision);
    if (/[aefg]/i.test(letter) && (precision ?? 0) <= MAX_FLOAT_PRECISION) {
      return /a/i.test(letter)
        ? hexadecimal(rest.next(), flags, precision)
        : floating(rest.next(), letter.toLowerCase(), flags, precision);
    }
    if (letter === "@" && describe) return ["", describe(nextPointer(rest)), false];
    if (!/[cs]/i.test(letter)) notServed();
    const isWide = size === "l" || /[CS]/.test(letter);
    const bytesOf = (code: number): string =>
      isWide ? encoded(c, code).toString("latin1") : String.fromCharCode(code & 0xff);
    if (/c/i.test(letter)) return ["", bytesOf(nextInt(rest)), true];
    const [string, limit] = [nextPointer(rest), precision ?? MAX_RESULT + 1];
    const text =
      string === 0
        ? "(null)"
        : isWide
          ? wideAt(c, string, limit).map(bytesOf).join("")
          : c.memory.string(string, limit);
    return ["", text.slice(0, precision), true];
  }

  let result = "";
  let end = 0;
  for (const match of template.matchAll(CONVERSION)) {
    const [whole, number, flags, widthText, , , letter] = match;
    if (number) position = Math.max(0, Number(number) - 1);
    const width = amount(widthText);
    const precision = amount(match.at(4) ?? "-1");
    if (result.length + Math.max(Math.abs(width), /s/i.test(letter) ? 0 : precision) > MAX_RESULT) notServed();
    const [prefix, body, padsWithZeros] = convert(
      letter,
      match.at(5) ?? "",
      flags,
      precision < 0 ? undefined : precision,
    );
    const isLeft = width < 0 || flags.includes("-");
    const filled =
      prefix + body.padStart(!isLeft && padsWithZeros && flags.includes("0") ? width - prefix.length : 0, "0");
    const padded = isLeft ? filled.padEnd(Math.abs(width)) : filled.padStart(width);
    result += template.slice(end, match.index) + (/[XAEFG]/.test(letter) ? padded.toUpperCase() : padded);
    end = match.index + whole.length;
  }
  result += template.slice(end);
  c.memory.bytesTouched += result.length;
  return result.length > MAX_RESULT ? notServed() : result;
}
