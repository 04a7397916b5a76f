import { cached } from "../../support/cached.js";
import type { Encoding } from "./encoding.js";
import { parsePlaceholder, parseSum, type Placeholder, type Sum } from "./placeholders.js";
import { rowsFor } from "./rows/index.js";
import { Probe, syntaxOf } from "./syntax.js";

/** A pc-relative operand. It is always the last one. */
export interface Label {
  /** True for adrp, whose distance counts from the instruction's 4 KiB page. */
  readonly isPage: boolean;
  readonly distance: Sum;
}

/** A row with its alias and selectors settled: fixed text between placeholders. */
export interface Form {
  readonly row: Encoding;
  /** As in "add <Xd>, <Xn>, <Xm>". */
  readonly syntax: string;
  readonly mnemonic: string;
  /** The operand text before, between and after the placeholders, up to the label. */
  readonly literals: readonly string[];
  readonly placeholders: readonly Placeholder[];
  readonly label: Label | undefined;
}

const placeholdersOfRow = new Map<Encoding, Map<string, Placeholder>>();

/** A row's forms share most of their placeholders. */
function placeholderOf(row: Encoding, source: string): Placeholder {
  const ofRow = cached(placeholdersOfRow, row, () => new Map<string, Placeholder>());
  return cached(ofRow, source, () => parsePlaceholder(row, source));
}

export function makeForm(row: Encoding, syntax: string): Form {
  const [mnemonic] = syntax.split(" ", 1);
  const [operands, labelKind, labelSum] = syntax.slice(mnemonic.length + 1).split(/<(label|page) (.*)>$/);
  const pieces = operands.split(/[<>]/);
  return {
    row,
    syntax,
    mnemonic,
    literals: pieces.filter((_, index) => index % 2 === 0),
    placeholders: pieces.filter((_, index) => index % 2 === 1).map((source) => placeholderOf(row, source)),
    label: labelKind ? { isPage: labelKind === "page", distance: parseSum(row, labelSum) } : undefined,
  };
}

/** Asks the rows themselves, which is slow. Undefined for a word that is no instruction. */
export function deriveForm(word: number): Form | undefined {
  const probe = new Probe(word);
  for (const row of rowsFor(word)) {
    const syntax = probe.fits(row) ? syntaxOf(row, probe) : undefined;
    if (syntax !== undefined) return makeForm(row, syntax);
  }
  return undefined;
}

export function labelTarget(label: Label, word: number, address: bigint): bigint {
  return BigInt.asUintN(64, (label.isPage ? address & ~0xfffn : address) + BigInt(label.distance.value(word)));
}

/** All the operands of `word`, but for the address that a label ends them with. */
export function operandText({ literals, placeholders }: Form, word: number): string {
  return placeholders.reduce(
    (text, placeholder, index) => text + placeholder.text(word) + literals[index + 1],
    literals[0],
  );
}

const MNEMONIC_COLUMN = 7;

/** The mnemonic and the gap that lines up what follows it. */
export function padMnemonic(mnemonic: string, hasOperands: boolean): string {
  return hasOperands ? `${mnemonic.padEnd(MNEMONIC_COLUMN)} ` : mnemonic;
}
