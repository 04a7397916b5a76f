// Sums of numbers, registers and symbols, as in "$sp + 16" or "main+0x20".
import { MachScopeError } from "../../support/errors.js";
import { quote } from "../../support/text.js";
import type { SourceLine } from "../stop.js";

export interface SymbolReference {
  readonly name: string;
  /** From lldb's notation, libc.so.6`write: the start of the image's file name. */
  readonly image?: string;
}

/** Numbers and registers are added up at once; symbols are left, since their library may be yet to load. */
export interface Expression {
  readonly constant: bigint;
  readonly symbols: readonly (SymbolReference & { readonly sign: bigint })[];
}

/** A sign, an image, and then a name in quotes, an Objective-C method, or anything up to the next sign. */
const TERM = /\s*([-+](?!\[))?\s*(?:([a-z_[][\w.+\]-]*)`)?(?:"([^"]+)"|([-+]\[[^\]]+\]|[^\s"+-][^"+-]*))\s*/iy;

function numberIn(word: string): bigint {
  // Digits with a letter among them can only be hex, which is how other tools print addresses.
  const value = /^(\d+|0x[\da-f]+)$/i.test(word) ? BigInt(word) : /^[\da-f]+$/i.test(word) ? BigInt(`0x${word}`) : -1n;
  if (value === BigInt.asUintN(64, value)) return value;
  throw new MachScopeError("INVALID_ARGUMENT", `${quote(word)} is not a 64-bit number. Write it as 42 or 0x2a.`);
}

/** `register` gives undefined for a name that is no register: Swift's symbols start with "$" too. */
export function parseExpression(text: string, register: (name: string) => bigint | undefined): Expression {
  let constant = 0n;
  const symbols: Expression["symbols"][number][] = [];
  TERM.lastIndex = 0;
  do {
    const isFirst = TERM.lastIndex === 0;
    const [, operator, image, quoted, bare] = (TERM.exec(text) ?? []) as (string | undefined)[];
    const name = quoted ?? bare?.trimEnd();
    if (name === undefined || (!isFirst && !operator)) {
      const message = `cannot read ${quote(text)}. Join numbers, $registers and symbols with + and -.`;
      throw new MachScopeError("INVALID_ARGUMENT", message);
    }
    const sign = operator === "-" ? -1n : 1n;
    const isPlain = quoted === undefined && image === undefined;
    const value = !isPlain ? undefined : /^\d/.test(name) ? numberIn(name) : register(/^\$(.*)/.exec(name)?.[1] ?? "");
    if (value === undefined) symbols.push({ name, image, sign });
    else constant += sign * value;
  } while (TERM.lastIndex < text.length);
  return { constant, symbols };
}

/** Undefined unless `text` is as in "file.c:12". */
export function parseSourceLine(text: string): SourceLine | undefined {
  const match = /^"?([^"]*[^":])"?:(\d+)$/.exec(text.trim());
  if (!match) return undefined;
  const line = Number(match[2]);
  if (line > 0 && Number.isSafeInteger(line)) return { file: match[1], line };
  throw new MachScopeError("INVALID_ARGUMENT", `${quote(text)} names no line: they count from 1.`);
}

/** The value, or the first symbol that `lookUp` does not know. */
export async function valueOf(
  { constant, symbols }: Expression,
  lookUp: (symbol: SymbolReference) => Promise<bigint | undefined>,
): Promise<bigint | SymbolReference> {
  let sum = constant;
  for (const symbol of symbols) {
    const address = await lookUp(symbol);
    if (address === undefined) return symbol;
    sum += symbol.sign * address;
  }
  return BigInt.asUintN(64, sum);
}
