// <builtin-type>
import { Char, isDigit, isLower } from "../chars.js";
import { expect, next, peek, take, takePair, takeWord } from "../input.js";
import { put, putChar, putDigits } from "../output.js";
import { fail } from "../state.js";

// prettier-ignore
const BY_LETTER: StaticArray<string> = [
  "signed char", "bool", "char", "double", "long double", "float", "__float128", "unsigned char", "int",
  "unsigned int", "", "long", "unsigned long", "__int128", "unsigned __int128", "", "", "", "short", "unsigned short",
  "", "void", "wchar_t", "long long", "unsigned long long", "...",
];

/** By the letter after a "D". */
// prettier-ignore
const EXTENDED: StaticArray<string> = [
  "auto", "", "decltype(auto)", "decimal64", "decimal128", "decimal32", "", "half", "char32_t", "", "", "", "",
  "std::nullptr_t", "", "", "", "", "char16_t", "", "char8_t", "", "", "", "", "",
];

/** The type that a letter stands for, or "". */
export function builtinOf(letter: i32): string {
  return isLower(letter) ? unchecked(BY_LETTER[letter - Char.a]) : "";
}

function readFixedPoint(isAccumulator: bool): void {
  const size = next();
  if (size == Char.t || size == Char.j || size == Char.m) put("unsigned ");
  else if (size != Char.s && size != Char.i && size != Char.l) fail();
  if (size == Char.s || size == Char.t) put("short ");
  if (size == Char.l || size == Char.m) put("long ");
  put(isAccumulator ? "_Accum" : "_Fract");
}

function readFloat(): void {
  if (takeWord("16b")) return put("std::bfloat16_t");
  if (!isDigit(peek())) fail();
  put("_Float");
  putDigits();
  if (take(Char.x)) putChar(Char.x);
  else expect(Char.Underscore);
}

/** A built-in type whose "D" has been taken. */
export function readExtendedBuiltin(): void {
  if (takePair(Char.S, Char.D)) {
    put("_Sat ");
    if (peek() != Char.A && peek() != Char.R) fail();
  }
  const letter = next();
  if (letter == Char.A || letter == Char.R) return readFixedPoint(letter == Char.A);
  if (letter == Char.F) return readFloat();
  const word = isLower(letter) ? unchecked(EXTENDED[letter - Char.a]) : "";
  if (word.length == 0) fail();
  put(word);
}
