// Derives the decision tree from the rows: each node asks for the first bits that the rows' own decision reads.
import type { Encoding } from "../encoding.js";
import { ROOT_SHIFT } from "../../engine/layout.js";
import { NODE_CHILDREN_SHIFT } from "../../engine/records.js";
import { rowsFor } from "../rows/index.js";
import { type BitTest, type Outcome, Probe, syntaxOf } from "../syntax.js";
import type { TableWriter } from "./writer.js";

const MAX_SPLIT_BITS = 6;

/** Gives the address of the form that a row has with this syntax. */
export type FormPlacer = (row: Encoding, syntax: string) => number;

/** The slots of the tree's root. `unknown` is the form of a word that is no instruction. */
export function compileTree(writer: TableWriter, placeForm: FormPlacer, unknown: number): number[] {
  /** `word` is 0 outside the `known` bits. */
  function slotFor(candidates: readonly Encoding[], word: number, known: number, outcomes: readonly Outcome[]): number {
    const rows = candidates.filter(({ mask, value }) => ((word ^ value) & mask & known) === 0);
    const probe = new Probe(word, known, outcomes);
    for (const row of rows) {
      const syntax = probe.fits(row) && probe.needed === 0 ? syntaxOf(row, probe) : undefined;
      if (probe.needed !== 0)
        return probe.neededTest ? testNode(rows, probe, probe.neededTest) : splitNode(rows, probe);
      if (syntax !== undefined) return ~placeForm(row, syntax);
    }
    return ~unknown;
  }

  /** Splits on the highest run of the needed bits. */
  function splitNode(rows: readonly Encoding[], { word, known, outcomes, needed }: Probe): number {
    const top = 31 - Math.clz32(needed);
    const width = Math.min(MAX_SPLIT_BITS, Math.clz32(~(needed << (31 - top))));
    const shift = top - width + 1;
    const nowKnown = known | (((1 << width) - 1) << shift);
    const children: number[] = [];
    for (let value = 0; value < 1 << width; value++)
      children.push(slotFor(rows, word | (value << shift), nowKnown, outcomes));
    if (children.every((child) => child === children[0])) return children[0];
    return (writer.numbers(children) << NODE_CHILDREN_SHIFT) | (width << 5) | shift;
  }

  function testNode(rows: readonly Encoding[], { word, known, outcomes }: Probe, test: BitTest): number {
    const { mask, value, distance = 0 } = test;
    const failed = slotFor(rows, word, known, [...outcomes, [test, false]]);
    const passed =
      distance === 0
        ? slotFor(rows, word | value, known | mask, outcomes)
        : slotFor(rows, word, known, [...outcomes, [test, true]]);
    if (failed === passed) return failed;
    return ((writer.numbers([mask, value, failed, passed]) + 8) << NODE_CHILDREN_SHIFT) | distance;
  }

  return Array.from({ length: 1 << (32 - ROOT_SHIFT) }, (_, top) =>
    slotFor(rowsFor(top << ROOT_SHIFT), top << ROOT_SHIFT, -1 << ROOT_SHIFT, []),
  );
}
