// The look of a summary, whatever the file's format.
import type { ImageSegment } from "../../../binary/image/image.js";
import type { Layout } from "../../../binary/reader.js";
import { escapeText, hex } from "../../../support/text.js";
import { byteSize } from "../../text/format.js";
import type { Terminal } from "../../terminal.js";
import type { BoundPart } from "../part.js";

const BAR_WIDTH = 28;
/** The summary fits one screen: a longer list names the flag that shows the rest. */
const MOST_ROWS = 12;

/** Its JSON is in every `parse --json`, and its title heads every text. */
export interface Summary extends BoundPart {
  title(): void;
}

export function printTitle(terminal: Terminal, name: string, description: string): void {
  terminal.line(`${terminal.style.name(escapeText(name))}: ${description}`);
}

export function layoutText({ is64Bit, littleEndian }: Layout): string {
  return `${is64Bit ? 64 : 32}-bit${littleEndian ? "" : " big-endian"}`;
}

export function archText(arch: string, architectures: readonly string[]): string {
  const others = architectures.filter((other) => other !== arch);
  return others.length > 0 ? `${arch} (universal; also ${others.join(", ")})` : arch;
}

/** Leaves out the facts that have no value. A list takes a line for each item. */
export function printFacts(
  terminal: Terminal,
  facts: Record<string, string | readonly string[] | false | undefined>,
): void {
  terminal.columns(
    Object.entries(facts).flatMap(([name, value]) =>
      [value || []].flat().map((line, index) => [index === 0 ? terminal.style.dim(name) : "", line]),
    ),
  );
}

export function printList(terminal: Terminal, title: string, flag: string, rows: string[][]): void {
  if (rows.length === 0) return;
  const shown = rows.length > MOST_ROWS ? rows.slice(0, MOST_ROWS - 1) : rows;
  terminal.heading(title);
  terminal.columns(shown);
  if (shown !== rows) terminal.line(terminal.style.dim(`  and ${rows.length - shown.length} more: see ${flag}`));
}

export function printSegmentBars(terminal: Terminal, title: string, segments: readonly ImageSegment[]): void {
  const largest = segments.reduce((most, { vmSize }) => Math.max(most, vmSize), 1);
  const rows = segments.map(({ name, vmAddress, vmSize, protection }) => [
    escapeText(name) || "(unnamed)",
    terminal.style.address(hex(vmAddress)),
    protection,
    byteSize(vmSize).padStart(10),
    "█".repeat(Math.round((vmSize / largest) * BAR_WIDTH)) || "▏",
  ]);
  printList(terminal, title, "--segments", rows);
}
