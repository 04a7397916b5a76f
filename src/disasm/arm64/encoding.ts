// The row format of the instruction tables. docs/internals/encodings.md describes it.

/** A test that bit patterns cannot express: the fields that it reads, and a function of their values. */
export type Predicate = readonly [fields: string, test: (...values: number[]) => boolean];

/** Syntax that replaces a row's own when its conditions hold. */
export interface Alias {
  readonly when: string;
  readonly syntax: string;
  readonly predicate: Predicate | undefined;
}

export interface BitRange {
  readonly shift: number;
  readonly width: number;
}

export interface Encoding {
  readonly pattern: string;
  readonly syntax: string;
  readonly aliases: readonly Alias[];
  /** The fixed bits and their values, as signed 32-bit numbers. */
  readonly mask: number;
  readonly value: number;
  readonly fields: ReadonlyMap<string, BitRange>;
}

/** Syntax that stands for "this is no instruction". */
export const RESERVED = "-";

// prettier-ignore
const FIELD_WIDTHS: Readonly<Record<string, number | undefined>> = {
  size: 2, opc: 2, ftype: 2, hw: 2, shift: 2, option: 3, op1: 3, op2: 3, cond: 4, nzcv: 4, CRn: 4, CRm: 4, immr: 6,
  imms: 6,
};

function defaultWidth(name: string): number {
  if (/^[RZ][a-z]/.test(name)) return 5;
  return /^imm\d/.test(name) ? parseInt(name.slice(3), 10) : (FIELD_WIDTHS[name] ?? 1);
}

interface Pattern {
  mask: number;
  value: number;
  fields: Map<string, BitRange>;
}

function parsePattern(pattern: string): Pattern {
  const parsed: Pattern = { mask: 0, value: 0, fields: new Map() };
  let shift = 32;
  for (const token of pattern.split(" ")) {
    if (token[0] === "0" || token[0] === "1" || token[0] === "x") {
      for (let index = 0; index < token.length; index++) {
        shift--;
        if (token[index] !== "x") parsed.mask |= 1 << shift;
        if (token[index] === "1") parsed.value |= 1 << shift;
      }
    } else {
      const colon = token.indexOf(":");
      const width = colon < 0 ? defaultWidth(token) : Number(token.slice(colon + 1));
      parsed.fields.set(colon < 0 ? token : token.slice(0, colon), { shift: (shift -= width), width });
    }
  }
  if (shift !== 0) throw new Error(`"${pattern}" has ${32 - shift} bits`);
  return parsed;
}

/** One row: 32 bits, highest first, and the text for them. The first alias that applies wins. */
export function encoding(pattern: string, syntax: string, ...aliases: Alias[]): Encoding {
  const { mask, value, fields } = parsePattern(pattern);
  return { pattern, syntax, aliases, mask, value, fields };
}

export function alias(when: string, syntax: string, predicate?: Predicate): Alias {
  return { when, syntax, predicate };
}

export function reserved(when: string, predicate?: Predicate): Alias {
  return alias(when, RESERVED, predicate);
}
