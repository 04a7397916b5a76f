import { MachScopeError } from "../../../support/errors.js";
import { asBuffer, escapeText, hex, quote } from "../../../support/text.js";
import type { Die, DieAttribute, DwarfUnit } from "../../../dwarf/describe.js";
import { hasDwarf } from "../../../debug-info/containers.js";
import { DebugInfo } from "../../../debug-info/debug-info.js";
import { EXIT_CODES } from "../../exit-codes.js";
import { byteSize } from "../../text/format.js";
import { type ImagePart, type ImagePartContext, limited } from "../part.js";

/** Deeper entries are indented no further, so that output grows only as the file does. */
const MAX_INDENT = 40;
const OFFSET_FORM = /_(ref|sec_offset|rnglistx|loclistx|strp)/;

/** --all shows what the file holds. Only --dwarf looks beyond it. */
function debugInfoOf({ image, options }: ImagePartContext): DebugInfo | undefined {
  const isAsked = options.dwarf === true || options.die !== undefined;
  return isAsked || hasDwarf(image) ? DebugInfo.findDwarf(image) : undefined;
}

function* unitsOf(info: DebugInfo | undefined): Generator<DwarfUnit & { readonly object?: string }> {
  for (const { path, dwarf } of info?.files() ?? []) {
    for (const unit of dwarf?.units() ?? []) yield info?.origin === "debugMap" ? { ...unit, object: path } : unit;
  }
}

function subtreeOf(info: DebugInfo | undefined, offset: bigint): Iterable<Die> {
  const dwarf = info?.origin === "debugMap" ? undefined : [...(info?.files() ?? [])].at(0)?.dwarf;
  if (dwarf) return dwarf.subtree(Number(offset));
  const problem = info ? "has its DWARF in object files. Give --die one that --dwarf lists." : "has no DWARF.";
  throw new MachScopeError("SECTION_NOT_FOUND", problem);
}

/** Output has begun by now, so a wrong offset is a warning and an exit code: JSON stays whole. */
function diesOf(context: ImagePartContext, info: DebugInfo | undefined, offset: bigint): Iterable<Die> {
  try {
    return limited(context, "entries", subtreeOf(info, offset));
  } catch (error) {
    if (!(error instanceof MachScopeError)) throw error;
    context.image.warningLog.add(error);
    context.terminal.exitCode ||= EXIT_CODES[error.code];
    return [];
  }
}

const offsetText = (offset: number): string => `0x${offset.toString(16).padStart(8, "0")}`;

function valueText({ form, value, meaning }: DieAttribute): string {
  if (typeof value === "string") return quote(value);
  const isReference = form.includes("_ref") && typeof value === "number";
  if (isReference) return offsetText(value) + (meaning === undefined ? "" : ` ${quote(meaning)}`);
  if (meaning !== undefined) return escapeText(meaning);
  if (value instanceof Uint8Array) return `<${asBuffer(value).toString("hex")}>`;
  const isHex = typeof value === "bigint" || (typeof value === "number" && OFFSET_FORM.test(form));
  return isHex ? hex(value) : String(value);
}

function printDies(context: ImagePartContext, dies: Iterable<Die>): void {
  const { terminal } = context;
  const { style } = terminal;
  for (const { offset, depth, tag, attributes } of dies) {
    const indent = "  ".repeat(Math.min(depth, MAX_INDENT));
    terminal.line(`  ${style.address(offsetText(offset))}  ${indent}${style.name(tag)}`);
    for (const attribute of attributes) {
      terminal.line(`${" ".repeat(16)}${indent}${style.dim(attribute.name.padEnd(22))} ${valueText(attribute)}`);
    }
  }
}

function printUnits(context: ImagePartContext, info: DebugInfo): void {
  const { terminal } = context;
  const { style } = terminal;
  for (const unit of limited(context, "units", unitsOf(info))) {
    const traits = [
      unit.language?.replace("DW_LANG_", "").replace(/_plus_plus_?/, "++"),
      `DWARF ${unit.version}`,
      unit.format === "DWARF64" && "64-bit",
      unit.type !== "compile" && `${unit.type} unit`,
      byteSize(unit.size),
    ];
    const title = `${style.name(escapeText(unit.name ?? "(no name)"))}  ${style.dim(traits.filter(Boolean).join(", "))}`;
    terminal.line(`  ${style.address(offsetText(unit.offset))}  ${title}`);
    for (const label of ["producer", "directory", "object"] as const) {
      const text = unit[label];
      if (text) terminal.line(`${" ".repeat(14)}${style.dim(label.padEnd(9))}  ${escapeText(text)}`);
    }
  }
}

export const dwarf: ImagePart = {
  anyFormat: true,
  json(context) {
    const info = debugInfoOf(context);
    const { die } = context.options;
    const rows =
      die === undefined ? { units: limited(context, "units", unitsOf(info)) } : { dies: diesOf(context, info, die) };
    return { dwarf: { origin: info?.origin, dsymPath: info?.dsym?.path, ...rows } };
  },
  text(context) {
    const { terminal, options } = context;
    const info = debugInfoOf(context);
    const place = info?.origin === "debugMap" ? "the debug map's objects" : info?.dsym?.path;
    terminal.heading(
      `DWARF ${options.die === undefined ? "units" : "entries"}${place ? ` in ${escapeText(place)}` : ""}`,
    );
    if (options.die !== undefined) printDies(context, diesOf(context, info, options.die));
    else if (info) printUnits(context, info);
    else terminal.line("  none in the file, in a dSYM beside it or through a debug map");
  },
};
