// ctype.h and wctype.h. Programs read the table of ASCII characters themselves, so it has the layout of runetype.h.
import { functions, type FunctionTable, type VariableTable } from "../../abi/signature.js";
import type { Process } from "../../kernel/process.js";
import { Locales } from "./locale.js";

const CLASSES: Readonly<Record<string, readonly [mask: number, members: RegExp]>> = {
  alpha: [0x100, /\p{L}/u],
  cntrl: [0x200, /\p{Cc}/u],
  digit: [0x400, /\d/],
  graph: [0x800, /[^\p{C}\p{Z}]/u],
  lower: [0x1000, /\p{Ll}/u],
  punct: [0x2000, /[\p{P}\p{S}]/u],
  space: [0x4000, /\p{White_Space}/u],
  upper: [0x8000, /\p{Lu}/u],
  xdigit: [0x1_0000, /[\da-fA-F]/],
  blank: [0x2_0000, /[\t\p{Zs}]/u],
  print: [0x4_0000, /[^\p{C}\p{Zl}\p{Zp}]/u],
  alnum: [0x500, /[^\s\S]/],
};
const RUNE_LOCALE = { size: 3208, types: 60, lower: 1084, upper: 2108 };
const WIDE =
  /[\u1100-\u115f\u2e80-\u303e\u3041-\ua4cf\uac00-\ud7a3\uf900-\ufaff\ufe30-\ufe6f\uff00-\uff60\uffe0-\uffe6\u{20000}-\u{3fffd}\p{Emoji_Presentation}]/u;

const isKnown = (c: Process, code: number): boolean =>
  code >= 0 && (code < 128 || (code <= 0x10_ffff && c.part(Locales).isUtf8()));

function typeOf(c: Process, code: number): number {
  if (!isKnown(c, code)) return 0;
  const character = String.fromCodePoint(code);
  // The low byte is the value of a digit.
  return Object.values(CLASSES).reduce(
    (type, [mask, members]) => (members.test(character) ? type | mask : type),
    parseInt(character, 16) || 0,
  );
}

const caseMapper =
  (method: "toLowerCase" | "toUpperCase") =>
  (c: Process, code: number): number => {
    const mapped = isKnown(c, code) ? [...String.fromCodePoint(code)[method]()] : [];
    return mapped.length === 1 ? (mapped[0].codePointAt(0) ?? code) : code;
  };
const [toLower, toUpper] = [caseMapper("toLowerCase"), caseMapper("toUpperCase")];

export function widthOf(c: Process, code: number): number {
  const character = isKnown(c, code) ? String.fromCodePoint(code) : "\n";
  if (code === 0 || /[\p{Mn}\p{Me}\p{Cf}]/u.test(character)) return 0;
  return CLASSES.print[1].test(character) ? (WIDE.test(character) ? 2 : 1) : -1;
}

export const CTYPE: FunctionTable = {
  ...Object.fromEntries(
    Object.entries(CLASSES).map(([name, [mask]]) => [
      `int is${name}|isw${name}|is${name}_l|isw${name}_l(int)`,
      (c: Process, code: number) => (typeOf(c, code) & mask) !== 0,
    ]),
  ),
  ...functions({
    "int __maskrune|__maskrune_l(int, unsigned)": (c, code, mask) => typeOf(c, code) & mask,
    "int iswctype(int, unsigned)": (c, code, mask) => (typeOf(c, code) & mask) !== 0,
    "unsigned wctype(const char*)": (_, name) => (Object.hasOwn(CLASSES, name) ? CLASSES[name][0] : 0),
    "int tolower|__tolower|___tolower|___tolower_l|towlower(int)": toLower,
    "int toupper|__toupper|___toupper|___toupper_l|towupper(int)": toUpper,
    "int isascii(unsigned)": (_, code) => code < 128,
    "int wcwidth(wchar_t)": widthOf,
  }),
};

export const CTYPE_VARIABLES: VariableTable = {
  _DefaultRuneLocale(c) {
    const table = c.reserve(RUNE_LOCALE.size);
    c.memory.setString(table, "RuneMagANONE");
    const store = (offset: number, valueOf: (code: number) => number): void =>
      c.memory.write(
        table + offset,
        new Uint8Array(Uint32Array.from({ length: 256 }, (_, code) => valueOf(code)).buffer),
      );
    store(RUNE_LOCALE.types, (code) => (code < 128 ? typeOf(c, code) : 0));
    store(RUNE_LOCALE.lower, (code) => (code < 128 ? toLower(c, code) : code));
    store(RUNE_LOCALE.upper, (code) => (code < 128 ? toUpper(c, code) : code));
    return table;
  },
  _CurrentRuneLocale: (c) => c.reserveWords(c.variable("_DefaultRuneLocale")),
};
