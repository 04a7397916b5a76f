import { escapeText, hex } from "../../support/text.js";
import { INLINED_MARK } from "./formats/report-builder.js";
import type { CrashFrame, CrashImage, CrashReport } from "./report.js";
import type { SymbolFrame } from "./symbols/symbolicator.js";

const IMAGE_COLUMN_WIDTH = 30;

/** Reports line their columns up with tabs. */
const escapeLine = (line: string): string => line.split("\t").map(escapeText).join("\t");

function symbolText({ function: name = "???", offset, file, line, isInlined }: SymbolFrame): string {
  const position = file === undefined ? "" : ` (${file.split(/[/\\]/).pop()}${line ? `:${line}` : ""})`;
  return `${name}${offset === undefined ? "" : ` + ${offset}`}${position}${isInlined ? INLINED_MARK : ""}`;
}

/** What we found, unless the report itself knows more. */
function descriptions(
  frame: CrashFrame,
  found: readonly SymbolFrame[],
  image: CrashImage | undefined,
): readonly string[] {
  const hasLines = frame.reported.some((text) => /:\d+\)( \[inlined\])?$/.test(text));
  if (found.some(({ file, name }) => file !== undefined || (name !== undefined && !hasLines)))
    return found.map(symbolText);
  return frame.reported[0] === "" && image ? [`${hex(image.loadAddress)} + ${frame.imageOffset}`] : frame.reported;
}

/** The report in Apple's text layout, escaped for a terminal. */
export function reportText(report: CrashReport, found: ReadonlyMap<CrashFrame, readonly SymbolFrame[]>): string {
  const lines = report.lines.flatMap((line) => {
    if (typeof line === "string") return line;
    const address = `0x${line.address.toString(16).padStart(16, "0")}`;
    const start = `${String(line.index).padEnd(3)} ${line.imageName.padEnd(IMAGE_COLUMN_WIDTH)} ${address}`;
    const image = line.imageIndex === undefined ? undefined : report.images[line.imageIndex];
    return descriptions(line, found.get(line) ?? [], image).map((text) => `${start} ${text}`.trimEnd());
  });
  return `${lines.map(escapeLine).join("\n")}\n`;
}
