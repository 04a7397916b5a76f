import { floorIndex } from "../../../binary/image/address-index.js";
import { cached } from "../../../support/cached.js";
import { escapeText, hex } from "../../../support/text.js";
import type { MachOBinary } from "../../../macho/binary.js";
import type { Rule } from "../../../macho/dyld/fixups/fixup-list.js";
import type { BindFixup, Fixup } from "../../../macho/dyld/fixups/fixups.js";
import { mapSegments, type SegmentBytes } from "../../../macho/file/segment-map.js";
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
import { REBASE_KEY, SHORT_ADDRESS, WINDOW, WINDOW_SIZE } from "./rows/layout.js";
import { addressFrame, FEWEST_ROWS, RowWriter } from "./rows/row-writer.js";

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

function fixupText(fixup: Fixup, context: PartContext): string {
  const { style } = context.terminal;
  const signing = fixup.auth ? `  ${style.note(`[${authText(fixup.auth)}]`)}` : "";
  if (fixup.kind === "rebase") {
    const level = fixup.cacheLevel ? `cache level ${fixup.cacheLevel}` : undefined;
    return `rebase  ${hex(fixup.target)}${traitsText([fixup.type !== "pointer" && fixup.type, level], style.dim)}${signing}`;
  }
  const [before, after] = aroundBind(fixup, context);
  return before + shownName(fixup.symbol, context.options) + after + signing;
}

function aroundBind(fixup: BindFixup, { terminal: { style } }: PartContext): [string, string] {
  const { addend, library, mode, isWeakImport, type } = fixup;
  const traits = [mode !== "weak" && libraryLeaf(library), isWeakImport && "weak import", type !== "pointer" && type];
  return [`${(mode === "normal" ? "bind" : mode).padEnd(6)}  `, withAddend("", addend) + traitsText(traits, style.dim)];
}

/** For each rule, the key of its frame and the place of its symbol in `names`. No frame has the key 0. */
function ruleTable(rules: readonly Rule[]): { keys: Uint32Array; names: Buffer } {
  const keys = new Uint32Array(rules.length * 2);
  const known = new Map<string, number>();
  let names = "";
  let size = 0;
  rules.forEach((rule, index) => {
    if (rule.kind === "rebase" && rule.type === "pointer") keys[index * 2] = REBASE_KEY;
    if (rule.kind !== "bind") return;
    const traits = `${rule.mode} ${rule.libraryOrdinal} ${rule.addend} ${rule.isWeakImport} ${rule.type}`;
    keys[index * 2] = cached(known, traits, () => REBASE_KEY + 1 + known.size);
    keys[index * 2 + 1] = size;
    names += `${rule.symbol}\0`;
    size += Buffer.byteLength(rule.symbol) + 1;
  });
  return { keys, names: Buffer.from(names) };
}

/** Gives a function that prints the plain rebases and binds from a row on, and says how many it printed. */
function plainFixupPrinter(context: PartContext): ((index: number, end: number) => number) | undefined {
  const { binary } = context;
  const table = binary.fixups;
  const count = shownCount(context);
  if (!table.encodings.includes("opcodes") || count < FEWEST_ROWS) return undefined;
  const { keys, names } = ruleTable(table.rules);
  const columns = [table.offsets.subarray(0, count), table.ruleIndexes.subarray(0, count)];
  const writer = RowWriter.for(context, count, [...columns, keys, names]);
  if (!writer) return undefined;
  const [offsets, ruleIndexes, keysAt, namesAt] = writer.tables;

  const prepare = (index: number): void => {
    const key = keys[table.ruleIndexes[index] * 2];
    if (key === REBASE_KEY) {
      const { view, start, size } = binary.table(mapSegments).holding(table.offsets[index], 4) as SegmentBytes;
      const position = table.offsets[index] - start;
      const slots = new Uint8Array(view.buffer, view.byteOffset + position, Math.min(WINDOW_SIZE, size - position));
      writer.copy(slots, WINDOW);
      writer.exports.setSlots(table.offsets[index], slots.length);
      writer.define(key, addressFrame(context, SHORT_ADDRESS, "    ", "  rebase  0x", "\n"));
    } else if (key !== 0) {
      const [before, after] = aroundBind(table.stored(index) as BindFixup, context);
      writer.define(key, addressFrame(context, SHORT_ADDRESS, "    ", `  ${before}`, `${after}\n`));
    }
  };
  return (index, end) => {
    prepare(index);
    const row = [offsets + index * 8, ruleIndexes + index * 4] as const;
    const written = writer.exports.putFixups(...row, end - index, keysAt, namesAt, binary.is64Bit, binary.baseAddress);
    writer.send();
    return written;
  };
}

function printRun(context: PartContext, { first, end }: Run, printPlain: ReturnType<typeof plainFixupPrinter>): void {
  const { binary, terminal } = context;
  for (let index = first, written; index < end; index += written || 1) {
    written = printPlain?.(index, end);
    if (written) continue;
    const fixup = binary.fixups.stored(index);
    terminal.line(`    ${terminal.style.address(hex(fixup.address))}  ${fixupText(fixup, context)}`);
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
    const printPlain = plainFixupPrinter(context);
    for (const run of runsBySection(binary, shownCount(context))) {
      terminal.line(`  ${terminal.style.name(escapeText(run.section ?? "(no section)"))}`);
      printRun(context, run, printPlain);
    }
    if (shownCount(context) < length) noteLimit(context, "fixups");
    if (weakOverrides.length > 0) terminal.heading(`Overrides of weak definitions (${weakOverrides.length})`);
    for (const name of limited(context, "overrides", weakOverrides)) terminal.line(`  ${shownName(name, options)}`);
  },
};
