// prettier-ignore
export const enum Char {
  Space = 0x20, Quote = 0x22, Hash = 0x23, Dollar = 0x24, Ampersand = 0x26, Apostrophe = 0x27, OpenParen = 0x28,
  CloseParen = 0x29, Star = 0x2a, Plus = 0x2b, Comma = 0x2c, Minus = 0x2d, Dot = 0x2e, Zero = 0x30, One = 0x31,
  Colon = 0x3a, Less = 0x3c, Greater = 0x3e, At = 0x40, OpenBracket = 0x5b, Backslash = 0x5c, CloseBracket = 0x5d,
  Underscore = 0x5f, OpenBrace = 0x7b, CloseBrace = 0x7d,
  A = 0x41, B, C, D, E, F, G, H, I, J, K, L, M, N, O, P, Q, R, S, T, U, V, W, X, Y, Z,
  a = 0x61, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q, r, s, t, u, v, w, x, y, z,
}

export function isDigit(char: i32): bool {
  return u32(char - Char.Zero) < 10;
}

export function isUpper(char: i32): bool {
  return u32(char - Char.A) < 26;
}

export function isLower(char: i32): bool {
  return u32(char - Char.a) < 26;
}

/** The value of a lower-case hex digit, or -1. */
export function hexValue(char: i32): i32 {
  return isDigit(char) ? char - Char.Zero : u32(char - Char.a) < 6 ? char - Char.a + 10 : -1;
}

/** A character of a literal, with no check of the index. */
export function charOf(word: string, index: i32): i32 {
  return load<u16>(changetype<i32>(word) + (index << 1));
}
