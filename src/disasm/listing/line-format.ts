import { asBuffer, escapeText, hex } from "../../support/text.js";
import { padMnemonic } from "../arm64/form.js";
import { BYTES_COLUMN, X86_BYTES_COLUMN } from "../engine/records.js";
import type { Instruction } from "../instruction.js";

/** Wraps text in a terminal's colour codes. */
export type Paint = (text: string) => string;

export interface ListingColors {
  readonly address: Paint;
  readonly label: Paint;
  readonly note: Paint;
}

export interface LineStyle {
  readonly showAddresses: boolean;
  readonly showBytes: boolean;
  readonly colors: ListingColors;
}

export const NO_COLORS: ListingColors = { address: String, label: String, note: String };

/** In the order of the file. */
function bytesText({ encoding, size, bytes: all }: Instruction): string {
  if (all)
    return asBuffer(all)
      .toString("hex")
      .replace(/..(?!$)/g, "$& ")
      .padEnd(X86_BYTES_COLUMN);
  const bytes = Array.from({ length: size > 4 ? 0 : size }, (_, index) =>
    ((encoding >>> (index * 8)) & 255).toString(16).padStart(2, "0"),
  );
  return bytes.join(" ").padEnd(BYTES_COLUMN);
}

export function formatLine(
  instruction: Instruction,
  { showAddresses, showBytes, colors }: LineStyle,
  gutter = "",
): string {
  const { address, mnemonic, operands } = instruction;
  const annotation = instruction.call ?? instruction.annotation;
  return (
    (showAddresses ? `${colors.address(hex(address))}  ` : "") +
    (showBytes ? `${bytesText(instruction)}  ` : "") +
    gutter +
    padMnemonic(mnemonic, operands.length > 0) +
    operands.map(({ text }) => text).join(", ") +
    (annotation === undefined ? "" : `  ${colors.note(`; ${escapeText(annotation)}`)}`) +
    (instruction.comment === undefined ? "" : `  ${colors.label(`// ${escapeText(instruction.comment)}`)}`)
  );
}

/** The line that opens a function, after a blank one unless it comes first. */
export function labelLine(name: string, isFirstLine: boolean, { colors }: LineStyle): string {
  return `${isFirstLine ? "" : "\n"}${colors.label(`${escapeText(name)}:`)}\n`;
}
