// The JSON .ips format of iOS 15, macOS 12 and later.
import { type CrashImage, INLINED_MARK, normalUuid, UNKNOWN_IMAGE } from "../../report.js";
import type { ReportBuilder } from "../report-builder.js";
import { addExceptionFrames } from "../text/crash.js";
import {
  addFields,
  addImageList,
  addRegisters,
  addSection,
  type Fields,
  offsetText,
  startBacktrace,
} from "./layout.js";
import { integerOf, type JsonObject, listOf, objectOf, phrase, textOf } from "./values.js";

export function isIps({ threads, usedImages }: JsonObject): boolean {
  const hasOffsets = (thread: unknown): boolean => "imageOffset" in objectOf(listOf(objectOf(thread).frames)[0]);
  return Array.isArray(threads) && (Array.isArray(usedImages) || threads.some(hasOffsets));
}

function fieldsOf(report: JsonObject): Fields[] {
  const [bundle, os, exception, termination] = [
    report.bundleInfo,
    report.osVersion,
    report.exception,
    report.termination,
  ].map(objectOf);
  return [
    {
      "Incident Identifier": report.incident,
      "CrashReporter Key": report.crashReporterKey,
      "Vendor Identifier": objectOf(report.storeInfo).deviceIdentifierForVendor,
      "Hardware Model": report.modelCode,
      Process: phrase([report.procName], [report.pid, "[", "]"]),
      Path: report.procPath,
      Identifier: bundle.CFBundleIdentifier,
      Version: phrase([bundle.CFBundleShortVersionString], [bundle.CFBundleVersion, "(", ")"]),
      AppStoreTools: bundle.DTAppStoreToolsBuild,
      AppVariant: objectOf(report.storeInfo).applicationVariant,
      "Code Type": phrase([report.cpuType], [report.translated === true ? "(Translated)" : undefined]),
      Role: report.procRole,
      "Parent Process": phrase([report.parentProc], [report.parentPid, "[", "]"]),
      Responsible: phrase([report.responsibleProc], [report.responsiblePid, "[", "]"]),
      "User ID": report.userID,
      Coalition: phrase([report.coalitionName], [report.coalitionID, "[", "]"]),
    },
    {
      "Date/Time": report.captureTime,
      "Launch Time": report.procLaunch,
      "OS Version": textOf(report.osVersion) ?? phrase([os.train], [os.build, "(", ")"]),
      "Release Type": os.releaseType,
      "Baseband Version": report.basebandVersion,
      "Sleep/Wake UUID": report.sleepWakeUUID,
      "Time Awake Since Boot": phrase([report.uptime, "", " seconds"]),
      "Time Since Wake": phrase([report.wakeTime, "", " seconds"]),
      "System Integrity Protection": report.sip,
    },
    {
      "Exception Type": phrase([exception.type], [exception.signal, "(", ")"]),
      "Exception Subtype": exception.subtype,
      "Exception Message": exception.message,
      "Exception Codes": exception.codes,
      "Exception Note": report.isCorpse ? "EXC_CORPSE_NOTIFY" : undefined,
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

/**
 * Stands in for the images that were cut off, with their frames' offsets as addresses. Apple's images have names in
 * their frames, so if no frame is "main" and just one image has none, that is the program, whose UUID is in the header.
 */
function lostImages(frames: readonly JsonObject[], header: JsonObject, builder: ReportBuilder): Map<unknown, number> {
  const lost = frames.filter(({ imageIndex }) => typeof imageIndex === "number" && imageIndex >= builder.images.length);
  const unnamed = new Set(lost.filter(({ symbol }) => symbol === undefined).map(({ imageIndex }) => imageIndex));
  const uuid = normalUuid(textOf(header.slice_uuid));
  const isProgramKnown =
    frames.some(({ symbol }) => symbol === "main") || builder.images.some((it) => it.uuid === uuid);
  const indexes = new Map<unknown, number>();
  for (const number of new Set(lost.map(({ imageIndex }) => imageIndex))) {
    const isProgram = uuid !== undefined && !isProgramKnown && unnamed.size === 1 && unnamed.has(number);
    const name = (isProgram ? textOf(header.app_name) : undefined) ?? `image-${textOf(number)}`;
    const image = { name, uuid: isProgram ? uuid : undefined, arch: undefined, size: undefined, path: undefined };
    indexes.set(number, builder.image({ ...image, loadAddress: 0n, isInferred: true }));
    const message = `has lost its entry for image ${textOf(number)}, whose frames were taken to be ${name}'s.`;
    if (isProgram) builder.warningLog.add({ code: "UNSUPPORTED_FORMAT", message });
  }
  return indexes;
}

function addFrames(frames: unknown, isThread: boolean, lost: Map<unknown, number>, builder: ReportBuilder): void {
  let isReturnAddress = !isThread;
  listOf(frames).forEach((value, index) => {
    const frame = objectOf(value);
    const number = lost.get(frame.imageIndex) ?? (typeof frame.imageIndex === "number" ? frame.imageIndex : -1);
    const image = builder.images[number] as CrashImage | undefined;
    const address = BigInt.asUintN(64, (image?.loadAddress ?? 0n) + (integerOf(frame.imageOffset) ?? 0n));
    const position = textOf(frame.sourceFile) && `${textOf(frame.sourceFile)}:${textOf(frame.sourceLine) ?? 0}`;
    const named = textOf(frame.symbol) && phrase([frame.symbol], [frame.symbolLocation, "+ "], [position, "(", ")"]);
    const text = (named || offsetText(image, address)) + (frame.inline === true ? INLINED_MARK : "");
    const imageName = image?.name ?? UNKNOWN_IMAGE;
    builder.frame({ index, imageName, address, text, imageIndex: image && number, isReturnAddress });
    isReturnAddress ||= frame.inline !== true;
  });
  builder.line();
}

/** `header` is the line of JSON above the report. */
export function readIps(report: JsonObject, header: JsonObject, builder: ReportBuilder): void {
  const threads = listOf(report.threads).map(objectOf);
  for (const image of listOf(report.usedImages)) builder.image(imageOf(image));
  const frames = [report.lastExceptionBacktrace, ...threads.map((thread) => thread.frames)].flatMap(listOf);
  const lost = lostImages(frames.map(objectOf), header, builder);
  addFields(fieldsOf(report), builder);
  addSection("Application Specific Information", Object.values(objectOf(report.asi)).flat(), builder);
  addSection("Kernel Triage", [report.ktriageinfo], builder);
  listOf(report.asiBacktraces).forEach((text, index) => {
    startBacktrace(builder, `Application Specific Backtrace ${index}`);
    for (const line of textOf(text)?.split("\n") ?? [])
      if (!addExceptionFrames(line.trim(), builder)) builder.line(line);
    builder.line();
  });
  if (listOf(report.lastExceptionBacktrace).length > 0) {
    startBacktrace(builder, "Last Exception Backtrace");
    addFrames(report.lastExceptionBacktrace, false, lost, builder);
  }
  const triggered = threads.findIndex((thread) => thread.triggered === true);
  const crashed = triggered < 0 ? Number(textOf(report.faultingThread)) : triggered;
  threads.forEach((thread, index) => {
    const name = phrase([thread.name], [thread.queue, "Dispatch queue: "]);
    startBacktrace(builder, `Thread ${index}${index === crashed ? " Crashed" : ""}`, index, name || undefined);
    addFrames(thread.frames, true, lost, builder);
  });
  const state = objectOf(objectOf(threads[crashed]).threadState ?? report.threadState);
  const numbered = listOf(state.x).map((value, index) => [`x${index}`, value] as const);
  const registers = [...numbered, ...Object.entries(state)].map(([name, register]) => {
    const { value, description } = objectOf(register);
    return { name, value, description: name === "esr" ? textOf(description) : undefined };
  });
  addRegisters(crashed, textOf(state.flavor), registers, builder);
  addImageList(builder.images, builder);
  addSection("VM Summary", [report.vmSummary], builder);
  addSection("Notes", listOf(report.reportNotes), builder);
}
