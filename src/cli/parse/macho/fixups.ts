import { floorIndex } from "../../../binary/image/address-index.js";
import { cached } from "../../../support/cached.js";
import { escapeText, hex } from "../../../support/text.js";
import type { MachOBinary } from "../../../macho/binary.js";
import type { Fixup } from "../../../macho/dyld/fixups/fixups.js";
import { mapSegments } from "../../../macho/file/segment-map.js";
import { sectionName } from "../../../macho/file/section-tables.js";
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
import { SECOND_WINDOW, SHORT_ADDRESS, WINDOW, WINDOW_SIZE } from "./rows/layout.js";
import { addressFrame, RowWriter } from "./rows/row-writer.js";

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

/** Most rows of a large file are rebases whose slot holds the target. Gives how many of those it printed. */
function printStoredRebases(binary: MachOBinary, writer: RowWriter, first: number, end: number): number {
  const { offsets, ruleIndexes } = binary.fixups;
  const pointerSize = binary.is64Bit ? 8 : 4;
  const segment = binary.table(mapSegments).holding(offsets[first], pointerSize);
  if (!segment) return 0;
  const start = offsets[first] - segment.start;
  const room = Math.min(WINDOW_SIZE, segment.size - start) - pointerSize;
  const most = Math.min(end, first + WINDOW_SIZE / 8, floorIndex(offsets, offsets[first] + room) + 1);
  const count = runLength(ruleIndexes, first, most);
  const size = offsets[first + count - 1] - offsets[first] + pointerSize;
  writer.copy(offsets.subarray(first, first + count), WINDOW);
  writer.copy(new Uint8Array(segment.view.buffer, segment.view.byteOffset + start, size), SECOND_WINDOW);
  const written = writer.exports.putRebases(
    WINDOW,
    count,
    SECOND_WINDOW,
    offsets[first],
    binary.is64Bit,
    binary.baseAddress,
  );
  writer.send();
  return written;
}

function runLength(values: Uint32Array, first: number, end: number): number {
  let index = first + 1;
  while (index < end && values[index] === values[first]) index++;
  return index - first;
}

function printRun(context: PartContext, { first, end }: Run, writer: RowWriter | undefined): void {
  const { binary, terminal } = context;
  const table = binary.fixups;
  // The binds of one symbol all say the same.
  const bindTexts = new Map<number, string>();
  for (let index = first, written; index < end; index += written || 1) {
    const rule = table.rule(index);
    const isStored = rule.kind === "rebase" && rule.type === "pointer";
    written = writer && isStored ? printStoredRebases(binary, writer, index, end) : 0;
    if (written > 0) continue;
    const describe = (): string => fixupText(table.stored(index), context);
    const text = rule.kind === "bind" ? cached(bindTexts, table.ruleIndexes[index], describe) : describe();
    terminal.line(`    ${terminal.style.address(hex(binary.baseAddress + BigInt(table.offsets[index])))}  ${text}`);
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
    const writer = encodings.includes("opcodes") ? RowWriter.for(context, shownCount(context), []) : undefined;
    writer?.define(0, addressFrame(context, SHORT_ADDRESS, "    ", "  rebase  0x", "\n"));
    for (const run of runsBySection(binary, shownCount(context))) {
      terminal.line(`  ${terminal.style.name(escapeText(run.section ?? "(no section)"))}`);
      printRun(context, run, writer);
    }
    if (shownCount(context) < length) noteLimit(context, "fixups");
    if (weakOverrides.length > 0) terminal.heading(`Overrides of weak definitions (${weakOverrides.length})`);
    for (const name of limited(context, "overrides", weakOverrides)) terminal.line(`  ${shownName(name, options)}`);
  },
};
