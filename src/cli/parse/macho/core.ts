import { escapeText, hex } from "../../../support/text.js";
import type { ThreadState } from "../../../macho/file/commands/thread-state.js";
import { type CoreNote, readCore } from "../../../macho/contents/core.js";
import { countOf } from "../../text/format.js";
import type { Terminal } from "../../terminal.js";
import { limited, type Part, type PartContext } from "../part.js";

const LINE_WIDTH = 76;

function printState(terminal: Terminal, { flavor, flavorName, registers = {}, data }: ThreadState): void {
  terminal.line(`  ${flavorName ?? `flavor ${flavor} (${countOf(data.length, "byte")}: see --load-commands)`}`);
  const cells = Object.entries(registers).map(([name, value]) => [name, hex(value)]);
  const widest = (column: number): number => Math.max(0, ...cells.map((cell) => cell[column].length + 2));
  const perLine = Math.min(4, Math.floor((LINE_WIDTH + 2) / (widest(0) + widest(1)))) || 1;
  const rows: string[][] = [];
  cells.forEach(([name, value], index) =>
    (rows[Math.floor(index / perLine)] ??= []).push(terminal.style.dim(name), value),
  );
  terminal.columns(rows, "    ");
}

function printNote(context: PartContext, { owner, offset, size, fields = {}, images = [] }: CoreNote): void {
  const { terminal } = context;
  const { address, dim, name: bold } = terminal.style;
  terminal.line(`  ${bold(escapeText(owner))} ${dim(`(${countOf(size, "byte")} at ${hex(offset)})`)}`);
  const given = Object.entries(fields).filter(([, value]) => value !== undefined);
  const fieldRows = given.map(([name, value]) => [
    dim(name),
    typeof value === "bigint" ? hex(value) : escapeText(String(value)),
  ]);
  terminal.columns(fieldRows, "    ");
  const imageRows = Array.from(limited(context, "images", images), (image) => {
    return [
      image.address === undefined ? "-" : address(hex(image.address)),
      image.uuid ?? "-",
      escapeText(image.name ?? ""),
    ];
  });
  terminal.columns(imageRows, "    ");
}

export const threads: Part = {
  json(context) {
    const core = readCore(context.binary);
    return { threads: limited(context, "threads", core.threads), notes: limited(context, "notes", core.notes) };
  },
  text(context) {
    const { binary, terminal } = context;
    const core = readCore(binary);
    if (core.threads.length === 0) terminal.heading("Threads (0)");
    for (const { index, id, pc, states } of limited(context, "threads", core.threads)) {
      terminal.heading(
        `Thread ${index}${id === undefined ? "" : ` (id ${hex(id)})`}${pc === undefined ? "" : ` at ${hex(pc)}`}`,
      );
      for (const state of states) printState(terminal, state);
    }
    if (core.notes.length > 0) terminal.heading(`Notes (${core.notes.length})`);
    for (const note of limited(context, "notes", core.notes)) printNote(context, note);
  },
};
