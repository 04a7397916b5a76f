// The JSON .ips format, put into the text layout that Console shows. Any value may be absent, or of the wrong type.
import { hex } from "../../../support/text.js";
import { INLINED_MARK, type ReportBuilder, UNKNOWN_IMAGE } from "./report-builder.js";
import { type CrashImage, normalUuid } from "../report.js";
import { addFrames } from "./text-report.js";

export type JsonObject = Readonly<Record<string, unknown>>;

const LABEL_WIDTH = 21;
const REGISTERS_IN_A_ROW = 3;

const objectOf = (value: unknown): JsonObject => (typeof value === "object" && value ? (value as JsonObject) : {});
const listOf = (value: unknown): readonly unknown[] => (Array.isArray(value) ? value : []);
const textOf = (value: unknown): string | undefined =>
  typeof value === "string" || typeof value === "number" ? String(value) : undefined;

/** Numbers of 16 digits and more were made strings before parsing, so that they keep every bit. */
function integerOf(value: unknown): bigint | undefined {
  const text = textOf(value);
  return text !== undefined && /^-?\d{1,20}$/.test(text) ? BigInt.asUintN(64, BigInt(text)) : undefined;
}

/** The values that are there, each in its pattern. */
function phrase(...parts: (readonly [value: unknown, before?: string, after?: string])[]): string {
  const words = parts.map(([value, before = "", after = ""]) => (textOf(value) ? before + textOf(value) + after : ""));
  return words.filter(Boolean).join(" ");
}

/** These run over several lines. In any other field, a line break would let a name pass for a line of the report. */
const PROSE_FIELD = /(Reason|Message|Info)$/;

function addFields(report: JsonObject, builder: ReportBuilder): void {
  const [bundle, os, exception, termination] = [
    report.bundleInfo,
    report.osVersion,
    report.exception,
    report.termination,
  ].map(objectOf);
  const groups = [
    {
      "Incident Identifier": report.incident,
      "CrashReporter Key": report.crashReporterKey,
      "Hardware Model": report.modelCode,
      Process: phrase([report.procName], [report.pid, "[", "]"]),
      Path: report.procPath,
      Identifier: bundle.CFBundleIdentifier,
      Version: phrase([bundle.CFBundleShortVersionString], [bundle.CFBundleVersion, "(", ")"]),
      "Code Type": phrase([report.cpuType], [report.translated === true ? "(Translated)" : undefined]),
      Role: report.procRole,
      "Parent Process": phrase([report.parentProc], [report.parentPid, "[", "]"]),
      Coalition: phrase([report.coalitionName], [report.coalitionID, "[", "]"]),
    },
    {
      "Date/Time": report.captureTime,
      "Launch Time": report.procLaunch,
      "OS Version": textOf(report.osVersion) ?? phrase([os.train], [os.build, "(", ")"]),
    },
    {
      "Exception Type": phrase([exception.type], [exception.signal, "(", ")"]),
      "Exception Subtype": exception.subtype,
      "Exception Message": exception.message,
      "Exception Codes": exception.codes,
      "Exception Reason": objectOf(report.exceptionReason).composed_message,
      "Termination Reason": [
        phrase([termination.namespace], [termination.code], [termination.indicator]),
        ...[...listOf(termination.reasons), ...listOf(termination.details)].map(textOf),
      ].join("\n"),
      "Terminating Process": phrase([termination.byProc], [termination.byPid, "[", "]"]),
      "Triggered by Thread": report.faultingThread,
      "VM Region Info": report.vmRegionInfo ?? report.vmregioninfo,
    },
  ];
  for (const group of groups) {
    const fields = Object.entries(group).filter(([, value]) => textOf(value)?.trim());
    for (const [label, value] of fields) {
      const text = `${label}:`.padEnd(LABEL_WIDTH) + textOf(value);
      if (PROSE_FIELD.test(label)) addText(text, builder);
      else builder.line(text.trimEnd());
    }
    if (fields.length > 0) builder.line();
  }
}

function addText(text: string, builder: ReportBuilder): void {
  for (const line of text.trimEnd().split("\n")) builder.line(line);
}

function addSection(title: string, texts: readonly unknown[], builder: ReportBuilder): void {
  const text = texts.flatMap((value) => textOf(value) ?? []).join("\n");
  if (text === "") return;
  addText(`${title}:\n${text}`, builder);
  builder.line();
}

function imageOf(value: unknown): CrashImage {
  const image = objectOf(value);
  const path = textOf(image.path);
  const size = integerOf(image.size);
  return {
    name: textOf(image.name) ?? path?.split("/").pop() ?? UNKNOWN_IMAGE,
    uuid: normalUuid(textOf(image.uuid)),
    arch: textOf(image.arch),
    loadAddress: integerOf(image.base) ?? 0n,
    // An image with no base stands for all that lies in none.
    size: !integerOf(image.base) ? 0 : size ? Number(size) : undefined,
    path,
  };
}

function addJsonFrames(frames: unknown, builder: ReportBuilder): void {
  listOf(frames).forEach((value, index) => {
    const frame = objectOf(value);
    const imageIndex = typeof frame.imageIndex === "number" ? frame.imageIndex : -1;
    const image = builder.images[imageIndex] as CrashImage | undefined;
    const base = image?.loadAddress ?? 0n;
    const offset = integerOf(frame.imageOffset) ?? 0n;
    const position = textOf(frame.sourceFile) && `${textOf(frame.sourceFile)}:${textOf(frame.sourceLine) ?? 0}`;
    const named = textOf(frame.symbol) && phrase([frame.symbol], [frame.symbolLocation, "+ "], [position, "(", ")"]);
    const text = (named || (base ? `${hex(base)} + ${offset}` : "")) + (frame.inline === true ? INLINED_MARK : "");
    builder.frame(index, image?.name ?? UNKNOWN_IMAGE, BigInt.asUintN(64, base + offset), text, image && imageIndex);
  });
  builder.line();
}

function addRegisters(thread: number, state: JsonObject, builder: ReportBuilder): void {
  const numbered = listOf(state.x).map((value, index) => [`x${index}`, value] as const);
  const cells = [...numbered, ...Object.entries(state)].flatMap(([name, register]) => {
    const value = integerOf(objectOf(register).value);
    return value === undefined ? [] : `${name.padStart(6)}: 0x${value.toString(16).padStart(16, "0")}`;
  });
  if (cells.length === 0) return;
  builder.line(`Thread ${thread} crashed with ${textOf(state.flavor) ?? "thread state"}:`);
  for (let at = 0; at < cells.length; at += REGISTERS_IN_A_ROW) {
    builder.line(cells.slice(at, at + REGISTERS_IN_A_ROW).join(""));
  }
  builder.line();
}

export function readJsonReport(report: JsonObject, builder: ReportBuilder): void {
  const start = (title: string, thread?: number, name?: string): void => {
    builder.backtrace(title, thread, name);
    if (name) builder.line(`Thread ${thread} name:  ${name}`);
    builder.line(`${title}:`);
  };
  for (const image of listOf(report.usedImages)) builder.images.push(imageOf(image));
  addFields(report, builder);
  addSection("Application Specific Information", Object.values(objectOf(report.asi)).flat(), builder);
  addSection("Kernel Triage", [report.ktriageinfo], builder);
  listOf(report.asiBacktraces).forEach((text, index) => {
    start(`Application Specific Backtrace ${index}`);
    for (const line of textOf(text)?.split("\n") ?? []) if (!addFrames(line.trim(), builder)) builder.line(line);
    builder.line();
  });
  if (listOf(report.lastExceptionBacktrace).length > 0) {
    start("Last Exception Backtrace");
    addJsonFrames(report.lastExceptionBacktrace, builder);
  }
  const threads = listOf(report.threads).map(objectOf);
  const triggered = threads.findIndex((thread) => thread.triggered === true);
  const crashed = triggered < 0 ? Number(textOf(report.faultingThread)) : triggered;
  threads.forEach((thread, index) => {
    const name = phrase([thread.name], [thread.queue, "Dispatch queue: "]);
    start(`Thread ${index}${index === crashed ? " Crashed" : ""}`, index, name || undefined);
    addJsonFrames(thread.frames, builder);
  });
  addRegisters(crashed, objectOf(objectOf(threads[crashed]).threadState ?? report.threadState), builder);
  builder.line("Binary Images:");
  for (const { name, uuid, arch, loadAddress, size, path } of builder.images.filter(({ size }) => size !== 0)) {
    const last = loadAddress + BigInt(size ?? 1) - 1n;
    const range = `${hex(loadAddress).padStart(14)} - ${hex(last).padStart(14)}`;
    builder.line(`${range} ${phrase([name], [arch], [uuid, "<", ">"], [path])}`);
  }
  builder.line();
  addSection("VM Summary", [report.vmSummary], builder);
  addSection("Notes", listOf(report.reportNotes), builder);
}
