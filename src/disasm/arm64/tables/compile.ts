// The build runs this, and saves the result beside the engine.
import { cached } from "../../../support/cached.js";
import type { Encoding } from "../encoding.js";
import { Role } from "../../engine/facts.js";
import { makeForm, padMnemonic } from "../form.js";
import type { Sum } from "../placeholders.js";
import { type Effects, effectsOf, UNKNOWN_EFFECTS } from "./effects.js";
import { StepWriter } from "./texts.js";
import { compileTree } from "./tree.js";
import { TableWriter } from "./writer.js";

/** Each bit adds a fixed amount to a sum, so a table for each byte of the word gives the total. */
function amountTables(sum: Sum | undefined, unit: number): number[] {
  const valueOf = (word: number): number => (sum?.value(word) ?? 0) / unit;
  return Array.from({ length: 4 * 256 }, (_, index) => {
    const byte = index >> 8;
    return valueOf((index & 255) << (byte * 8)) - (byte === 0 ? 0 : valueOf(0));
  });
}

/** The most common instructions with labels are told by their top byte: b and bl, adr and adrp, b.cond, cbz and tbz. */
const LABEL_BITS: readonly (readonly [mask: number, value: number, bits: number])[] = [
  [0x7c, 0x14, 0x03ff_ffff],
  [0x1f, 0x10, 0x60ff_ffe0],
  [0xff, 0x54, 0x00ff_ffe0],
  [0x7e, 0x34, 0x00ff_ffe0],
  [0x7e, 0x36, 0x0007_ffe0],
];

function labelMasks(): number[] {
  return Array.from({ length: 256 }, (_, top) => LABEL_BITS.find(([mask, value]) => (top & mask) === value)?.[2] ?? 0);
}

/** The start of the engine's memory: the decision tree, a record for each form, and their texts. */
export function compileTables(): Buffer {
  const writer = new TableWriter();
  const stepWriter = new StepWriter(writer);
  const amounts = new Map<string | undefined, number>();
  const forms = new Map<Encoding, Map<string, number>>();
  let formCount = 0;

  function placeRecord(effects: Effects, head: string, steps: readonly number[]): number {
    const { role, traits, source, other, writtenFields, readFields, implicitWrites, amount } = effects;
    return writer.numbers([
      role | (traits << 8) | (source << 16) | (other << 24),
      writtenFields,
      readFields,
      implicitWrites,
      cached(amounts, amount?.identity, () => writer.numbers(amountTables(amount, role === Role.Page ? 4096 : 1))),
      writer.text(head),
      steps.length,
      ...steps,
      // An address stands for one form, even where two rows print the same.
      formCount++,
    ]);
  }

  function placeForm(row: Encoding, syntax: string): number {
    const form = makeForm(row, syntax);
    const { mnemonic, literals, placeholders } = form;
    const head = padMnemonic(mnemonic, syntax !== mnemonic) + literals[0];
    const steps = placeholders.map((placeholder, index) => stepWriter.place(placeholder, literals[index + 1]));
    return placeRecord(effectsOf(form), head, steps);
  }

  const unknown = placeRecord(UNKNOWN_EFFECTS, `${padMnemonic(".long", true)}0x`, []);
  const placeOnce = (row: Encoding, syntax: string): number =>
    cached(
      cached(forms, row, () => new Map<string, number>()),
      syntax,
      () => placeForm(row, syntax),
    );
  return writer.finish([...compileTree(writer, placeOnce, unknown), ...labelMasks()]);
}
