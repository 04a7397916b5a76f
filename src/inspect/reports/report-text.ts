import { escapeText, hex } from "../../support/text.js";
import { imageLine, INFERRED_HEADING } from "./image-line.js";
import {
  type CrashFrame,
  type CrashImage,
  type CrashReport,
  INLINED_MARK,
  UNKNOWN_IMAGE,
  type WrittenFrame,
} from "./report.js";
import type { SymbolFrame } from "./symbols/symbolicator.js";

const IMAGE_COLUMN_WIDTH = 30;

/** Reports line their columns up with tabs. */
const escapeLine = (line: string): string => line.split("\t").map(escapeText).join("\t");

/** One function at a frame's address, as each tool would have written it. */
function description(style: WrittenFrame["style"], symbol: SymbolFrame, frame: CrashFrame): string {
  const { function: name = "???", offset, file, line, isInlined } = symbol;
  const leaf = file?.split(/[/\\]/).pop();
  const position = leaf === undefined ? "" : `${leaf}:${line ?? 0}`;
  const [distance, mark] = [offset === undefined ? "" : ` + ${offset}`, isInlined ? INLINED_MARK : ""];
  const address = `[${hex(frame.address)}]`;
  switch (style) {
    case "sample":
      return `${name}  (in ${frame.imageName})${distance}  ${address}${position && `  ${position}`}${mark}`;
    case "spindump":
      return `${name}${distance} (${position && `${position} in `}${frame.imageName} + ${frame.imageOffset}) ${address}${mark}`;
    case "leaks":
      return `${name}${distance}${position && `  ${position}`}${mark}`;
    default:
      return `${name}${distance}${position && ` (${line ? position : leaf})`}${mark}`;
  }
}

/** Whether what we found should replace the frame's own text. The report itself may know more. */
function isNews({ reported, written }: CrashFrame, found: readonly SymbolFrame[]): boolean {
  if (written && !written.style) return false;
  const hasLines = reported.some((text) => /:\d+\)( \[inlined\])?$/.test(text));
  return found.some(({ file, name }) => file !== undefined || (name !== undefined && !hasLines));
}

/** The lines of a frame that came as JSON, or as a bare address. */
function laidOut(frame: CrashFrame, image: CrashImage | undefined): WrittenFrame {
  const address = `0x${frame.address.toString(16).padStart(16, "0")}`;
  const before = `${String(frame.index).padEnd(3)} ${frame.imageName.padEnd(IMAGE_COLUMN_WIDTH)} ${address} `;
  const isBare = frame.reported[0] === "" && image?.loadAddress;
  const texts = isBare ? [`${hex(image.loadAddress)} + ${frame.imageOffset}`] : frame.reported;
  return { style: "crash", lines: texts.map((text) => ({ whole: (before + text).trimEnd(), before, after: "" })) };
}

function rewritten(frame: CrashFrame, { style, lines }: WrittenFrame, found: readonly SymbolFrame[]): string[] {
  return (style === "crash" ? found : found.toReversed()).map((symbol, index) => {
    const { before, after } = lines[Math.min(index, lines.length - 1)];
    const start = before.replace(/\?\?\? */, (blank) => (frame.imageName + " ").padEnd(blank.length));
    return (frame.imageName === UNKNOWN_IMAGE ? before : start) + description(style, symbol, frame) + after;
  });
}

/** The report as text, escaped for a terminal. A line changes only if something was found for it. */
export function reportText(report: CrashReport, found: ReadonlyMap<CrashFrame, readonly SymbolFrame[]>): string {
  const inferred = new Set<CrashImage>();
  const lines = report.lines.flatMap((line) => {
    if (typeof line === "string") return line;
    const image = report.images[line.imageIndex ?? -1] as CrashImage | undefined;
    const written = line.written ?? laidOut(line, image);
    const symbols = found.get(line) ?? [];
    const changes = isNews(line, symbols);
    if (image?.isInferred && (changes || !line.written)) inferred.add(image);
    return changes ? rewritten(line, written, symbols) : written.lines.map(({ whole }) => whole);
  });
  const present = new Set(inferred.size > 0 ? lines : []);
  const added = [...inferred].map(imageLine).filter((line) => !present.has(line));
  const ending = lines.at(-1)?.trim() === "EOF" ? lines.splice(lines.at(-2) === "" ? -2 : -1) : [];
  return `${lines
    .concat(added.length > 0 ? ["", INFERRED_HEADING] : [], added, ending)
    .map(escapeLine)
    .join("\n")}\n`;
}
