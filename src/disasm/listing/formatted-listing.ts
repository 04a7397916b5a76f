// Writes a listing from Instruction objects. It is slower than the engine, and adds source lines and arrows.
import type { TextBuffer } from "../../support/text-buffer.js";
import { escapeText } from "../../support/text.js";
import type { Instruction } from "../instruction.js";
import { gutters } from "./arrows.js";
import { formatLine, labelLine, type LineStyle } from "./line-format.js";

/** A longer function is drawn in pieces, so that memory stays flat. */
const MOST_AT_ONCE = 1 << 15;

function* byFunction(items: Iterable<Instruction>): Generator<Instruction[]> {
  let group: Instruction[] = [];
  for (const item of items) {
    if (group.length > 0 && (item.label !== undefined || group.length === MOST_AT_ONCE)) {
      yield group;
      group = [];
    }
    group.push(item);
  }
  if (group.length > 0) yield group;
}

export function writeFormatted(
  items: Iterable<Instruction>,
  out: TextBuffer,
  style: LineStyle,
  withArrows: boolean,
): void {
  let isFirstLine = true;
  for (const group of byFunction(items)) {
    const { label, demangledLabel = label } = group[0];
    if (demangledLabel !== undefined) out.write(labelLine(demangledLabel, isFirstLine, style));
    isFirstLine = false;
    const drawn = withArrows ? gutters(group) : [];
    let shown: string | undefined;
    group.forEach((item, row) => {
      const place = item.source && `; ${item.source.file}:${item.source.line}`;
      if (place && place !== shown) out.write(`${style.colors.note(escapeText((shown = place)))}\n`);
      out.write(`${formatLine(item, style, drawn[row])}\n`);
    });
  }
  out.flush();
}
