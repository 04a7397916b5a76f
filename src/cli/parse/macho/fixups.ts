import { floorIndex } from "../../../binary/image/address-index.js";
import { putHex, type TextBuffer } from "../../../support/text-buffer.js";
import { escapeText, hex } from "../../../support/text.js";
import type { MachOBinary } from "../../../macho/binary.js";
import type { Fixup } from "../../../macho/dyld/fixups/fixups.js";
import { mapSegments } from "../../../macho/file/segment-map.js";
import { sectionName } from "../../../macho/file/section-tables.js";
import { AddressColumn } from "../../text/address-column.js";
import {
  authText,
  demangledIfAsked,
  libraryLeaf,
  shownName,
  traitsText,
  withAddend,
  withDemangled,
} from "../../text/pointer-text.js";
import { limited, noteLimit, type Part, type PartContext } from "../part.js";

/** Rows `first` up to `end` of the fixup table, which lie in one section. */
interface Run {
  readonly section: string | undefined;
  readonly first: number;
  readonly end: number;
}

function* runsBySection(binary: MachOBinary, count: number): Generator<Run> {
  const { baseAddress, fixups } = binary;
  const sections = binary.allSections.filter(({ size }) => size > 0).sort((a, b) => Number(a.address - b.address));
  const starts = Float64Array.from(sections, ({ address }) => Number(address - baseAddress));
  for (let first = 0, end; first < count; first = end) {
    const offset = fixups.offsets[first];
    const index = floorIndex(starts, offset);
    const isInside = index >= 0 && offset - starts[index] < sections[index].size;
    const limit = Math.min(
      isInside ? starts[index] + sections[index].size : Infinity,
      starts.at(index + 1) ?? Infinity,
    );
    end = Math.min(count, Math.max(first + 1, floorIndex(fixups.offsets, limit - 1) + 1));
    yield { section: isInside ? sectionName(sections[index]) : undefined, first, end };
  }
}

function fixupText(fixup: Fixup, { terminal: { style }, options }: PartContext): string {
  const signing = fixup.auth ? `  ${style.note(`[${authText(fixup.auth)}]`)}` : "";
  const type = fixup.type !== "pointer" && fixup.type;
  if (fixup.kind === "rebase") {
    const level = fixup.cacheLevel ? `cache level ${fixup.cacheLevel}` : undefined;
    return `rebase  ${hex(fixup.target)}${traitsText([type, level], style.dim)}${signing}`;
  }
  const { symbol, addend, library, mode, isWeakImport } = fixup;
  const traits = [mode !== "weak" && libraryLeaf(library), isWeakImport && "weak import", type];
  const kind = mode === "normal" ? "bind" : mode;
  return `${kind.padEnd(6)}  ${withAddend(shownName(symbol, options), addend)}${traitsText(traits, style.dim)}${signing}`;
}

/** Most rows of a large file are rebases whose slot holds the target. Gives the first row that it did not store. */
function putStoredRebases(
  binary: MachOBinary,
  out: TextBuffer,
  column: AddressColumn,
  index: number,
  end: number,
): number {
  const { fixups, is64Bit } = binary;
  const { offsets, ruleIndexes } = fixups;
  const segment = binary.table(mapSegments).holding(offsets[index], 4);
  if (!segment) return index;
  const { view, start, size } = segment;
  const rule = ruleIndexes[index];
  let { position } = out;
  for (; index < end && ruleIndexes[index] === rule && position < column.full; index++) {
    const slot = offsets[index] - start;
    if (slot >= size) break;
    position = column.put(position, offsets[index]);
    position = putHex(out.view, position, is64Bit ? view.getInt32(slot + 4, true) : 0, view.getInt32(slot, true));
    out.bytes[position++] = 0x0a;
  }
  out.position = position;
  return index;
}

function printRun(context: PartContext, { first, end }: Run): void {
  const { binary, terminal } = context;
  const { out, style } = terminal;
  const table = binary.fixups;
  const column = new AddressColumn(terminal, binary.baseAddress, "    ", "  rebase  ");
  let [lastRule, text] = [-1, ""];
  for (let index = first; index < end;) {
    const rule = table.rule(index);
    const isStored = rule.kind === "rebase" && rule.type === "pointer" && binary.littleEndian;
    const next = isStored ? putStoredRebases(binary, out, column, index, end) : index;
    if (next === index) {
      // Binds of one symbol often come in a row, and say the same.
      if (rule.kind !== "bind" || table.ruleIndexes[index] !== lastRule) text = fixupText(table.stored(index), context);
      lastRule = table.ruleIndexes[index];
      terminal.line(`    ${style.address(hex(binary.baseAddress + BigInt(table.offsets[index])))}  ${text}`);
    }
    index = Math.max(next, index + 1);
    out.checkRoom();
  }
}

function shownCount({ binary, options }: PartContext): number {
  return Math.min(binary.fixups.length, options.limit ?? Infinity);
}

function* fixupRows(context: PartContext): Generator<object> {
  const { binary, options } = context;
  const table = binary.fixups;
  for (const { section, first, end } of runsBySection(binary, shownCount(context))) {
    for (let index = first; index < end; index++) {
      const fixup = table.at(index) as Fixup;
      yield {
        ...fixup,
        section,
        demangled: fixup.kind === "bind" ? demangledIfAsked(fixup.symbol, options) : undefined,
      };
    }
  }
  if (shownCount(context) < table.length) noteLimit(context, "fixups");
}

export const fixups: Part = {
  json(context) {
    const { encodings, weakOverrides } = context.binary.fixups;
    const overrides = weakOverrides.map((name) => ({ name }));
    return {
      fixupEncodings: encodings,
      fixups: fixupRows(context),
      weakOverrides: withDemangled(limited(context, "overrides", overrides), "name", context.options),
    };
  },
  text(context) {
    const { binary, terminal, options } = context;
    const { length, encodings, weakOverrides } = binary.fixups;
    terminal.heading(`Fixups (${[length, ...encodings].join(", ")})`);
    for (const run of runsBySection(binary, shownCount(context))) {
      terminal.line(`  ${terminal.style.name(escapeText(run.section ?? "(no section)"))}`);
      printRun(context, run);
    }
    if (shownCount(context) < length) noteLimit(context, "fixups");
    if (weakOverrides.length > 0) terminal.heading(`Overrides of weak definitions (${weakOverrides.length})`);
    for (const name of limited(context, "overrides", weakOverrides)) terminal.line(`  ${shownName(name, options)}`);
  },
};
