// Puts the parts of a JSON report into the text layout that Console shows.
import { hex } from "../../../../support/text.js";
import { imageLine } from "../../image-line.js";
import type { CrashImage } from "../../report.js";
import type { ReportBuilder } from "../report-builder.js";
import { integerOf, textOf } from "./values.js";

const LABEL_WIDTH = 20;
const REGISTERS_IN_A_ROW = 4;
/** Apple's order, for ARM and then Intel. Numbered registers that are not here come first, and any others last. */
const REGISTER_ORDER =
  `fp ip lr sp pc cpsr far esr rax rbx rcx rdx rdi rsi rbp rsp r8 r9 r10 r11 r12 r13 r14 r15 rip rflags
  eax ebx ecx edx edi esi ebp esp ss eflags eip cs ds es fs gs cr2`.split(/\s+/);

/** These run over several lines. In any other field, a line break would let a name pass for a line of the report. */
const PROSE_FIELD = /(Reason|Message|Info)$/;

/** Values by their labels. Those that are absent are left out. */
export type Fields = Readonly<Record<string, unknown>>;

export function addFields(groups: readonly Fields[], builder: ReportBuilder): void {
  for (const group of groups) {
    const fields = Object.entries(group).filter(([, value]) => textOf(value)?.trim());
    for (const [label, value] of fields) {
      const text = `${`${label}:`.padEnd(LABEL_WIDTH)} ${textOf(value)}`;
      if (PROSE_FIELD.test(label)) addText(text, builder);
      else builder.line(text.trimEnd());
    }
    if (fields.length > 0) builder.line();
  }
}

function addText(text: string, builder: ReportBuilder): void {
  for (const line of text.trimEnd().split("\n")) builder.line(line.trimEnd());
}

export function addSection(title: string, texts: readonly unknown[], builder: ReportBuilder): void {
  const text = texts.flatMap((value) => textOf(value) ?? []).join("\n");
  if (text === "") return;
  addText(`${title}:\n${text}`, builder);
  builder.line();
}

export function startBacktrace(builder: ReportBuilder, title: string, thread?: number, name?: string): void {
  builder.backtrace(title, { thread, name });
  if (name) builder.line(`Thread ${thread} name:  ${name}`.trimEnd());
  builder.line(`${title}:`);
}

/** What a frame that has no name says. */
export const offsetText = (image: CrashImage | undefined, address: bigint): string =>
  image?.loadAddress ? `${hex(image.loadAddress)} + ${address - image.loadAddress}` : "";

export interface Register {
  readonly name: string;
  readonly value: unknown;
  readonly description?: string;
}

export function addRegisters(
  thread: number,
  flavor: string | undefined,
  registers: readonly Register[],
  builder: ReportBuilder,
): void {
  const isIntel = registers.some(({ name }) => name === "rip" || name === "rax");
  const rank = ({ name }: Register): number => {
    if (!isIntel && /^[xr]\d\d?$/.test(name)) return Number(name.slice(1)) - 100;
    return REGISTER_ORDER.includes(name) ? REGISTER_ORDER.indexOf(name) : REGISTER_ORDER.length;
  };
  const cells = registers
    .toSorted((a, b) => rank(a) - rank(b))
    .flatMap(({ name, value, description }) => {
      const digits = integerOf(value)?.toString(16).padStart(16, "0");
      return digits === undefined ? [] : `${name.padStart(6)}: 0x${digits} ${description ?? ""}`.trimEnd();
    });
  if (cells.length === 0) return;
  builder.line(`Thread ${thread} crashed with ${flavor ?? "thread state"}:`);
  for (let at = 0; at < cells.length; at += REGISTERS_IN_A_ROW) {
    builder.line(cells.slice(at, at + REGISTERS_IN_A_ROW).join(" "));
  }
  builder.line();
}

export function addImageList(images: readonly CrashImage[], builder: ReportBuilder): void {
  const listed = images.filter(({ size, isInferred }) => size !== 0 && !isInferred);
  if (listed.length === 0) return;
  builder.line("Binary Images:");
  for (const image of listed) builder.line(imageLine(image));
  builder.line();
}
