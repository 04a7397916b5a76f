// The JSON of KSCrash, which several crash services build on.
import { architectureName } from "../../../../macho/file/architecture.js";
import { hex } from "../../../../support/text.js";
import { type CrashImage, normalUuid, UNKNOWN_IMAGE } from "../../report.js";
import type { ReportBuilder } from "../report-builder.js";
import { addFields, addImageList, addRegisters, addSection, type Fields, startBacktrace } from "./layout.js";
import { integerOf, type JsonObject, listOf, objectOf, phrase, textOf } from "./values.js";

export const isKSCrash = ({ crash }: JsonObject): boolean => Array.isArray(objectOf(crash).threads);

function fieldsOf(whole: JsonObject): Fields[] {
  const [report, system, crash] = [whole.report, whole.system, whole.crash].map(objectOf);
  const error = objectOf(crash.error);
  const [mach, signal, thrown] = [error.mach, error.signal, error.nsexception ?? error.cpp_exception].map(objectOf);
  const address = integerOf(error.address);
  return [
    {
      "Incident Identifier": report.id,
      "CrashReporter Key": system.device_app_hash,
      "Hardware Model": system.machine,
      Process: phrase([system.process_name ?? report.process_name], [system.process_id, "[", "]"]),
      Path: system.CFBundleExecutablePath,
      Identifier: system.CFBundleIdentifier,
      Version: phrase([system.CFBundleShortVersionString], [system.CFBundleVersion, "(", ")"]),
      "Code Type": system.cpu_arch,
      "Parent Process": phrase([system.parent_process_name], [system.parent_process_id, "[", "]"]),
    },
    {
      "Date/Time": report.timestamp,
      "Launch Time": system.app_start_time,
      "OS Version": phrase([system.system_name], [system.system_version], [system.os_version, "(", ")"]),
    },
    {
      "Exception Type": phrase([mach.exception_name], [signal.name, "(", ")"]) || error.type,
      "Exception Codes": phrase([mach.code_name ?? mach.code], [address === undefined ? "" : hex(address), "at "]),
      "Exception Reason": phrase([thrown.name, "", ":"], [thrown.reason ?? error.reason]),
    },
  ];
}

function imageOf(value: unknown): CrashImage {
  const { name, uuid, cpu_type: type, cpu_subtype: subtype, image_addr: start, image_size: size } = objectOf(value);
  const path = textOf(name);
  const loadAddress = integerOf(start) ?? 0n;
  return {
    name: path?.split("/").pop() ?? UNKNOWN_IMAGE,
    uuid: normalUuid(textOf(uuid)),
    arch: typeof type === "number" ? architectureName(type, Number(integerOf(subtype) ?? 0n)) : undefined,
    loadAddress,
    size: loadAddress === 0n ? 0 : Number(integerOf(size) ?? 0n) || undefined,
    path: path?.startsWith("/") ? path : undefined,
  };
}

function addFrames(backtrace: unknown, isThread: boolean, builder: ReportBuilder): void {
  const { contents, skipped } = objectOf(backtrace);
  // Of a stack that overflowed, the innermost frames are left out.
  const first = Number(BigInt.asUintN(24, integerOf(skipped) ?? 0n));
  listOf(contents).forEach((value, position) => {
    const frame = objectOf(value);
    const [address = 0n, start, symbol] = [frame.instruction_addr, frame.object_addr, frame.symbol_addr].map(integerOf);
    // With no symbol to give, the reporter gives the image's header.
    const name = symbol && symbol !== start ? textOf(frame.symbol_name) : undefined;
    const base = name ? symbol : start;
    builder.frame({
      index: first + position,
      imageName: textOf(frame.object_name) ?? UNKNOWN_IMAGE,
      address,
      text: base && base <= address ? `${name ?? hex(base)} + ${address - base}` : "",
      loadAddress: start || undefined,
      isReturnAddress: first + position > 0 || !isThread,
    });
  });
  builder.line();
}

function addThreads(crash: JsonObject, builder: ReportBuilder): void {
  addSection("Diagnosis", [crash.diagnosis], builder);
  if (crash.last_exception_backtrace) {
    startBacktrace(builder, "Last Exception Backtrace");
    addFrames(crash.last_exception_backtrace, false, builder);
  }
  const threads = (crash.threads ? listOf(crash.threads) : [crash.crashed_thread]).filter(Boolean).map(objectOf);
  const numberOf = (thread: JsonObject, position: number): number =>
    Number(BigInt.asUintN(24, integerOf(thread.index) ?? BigInt(position)));
  threads.forEach((thread, position) => {
    const number = numberOf(thread, position);
    const name = phrase([thread.name], [thread.dispatch_queue, "Dispatch queue: "]) || undefined;
    startBacktrace(builder, `Thread ${number}${thread.crashed === true ? " Crashed" : ""}`, number, name);
    addFrames(thread.backtrace, true, builder);
  });
  const crashed = threads.findIndex((thread) => thread.crashed === true);
  if (crashed < 0) return;
  const { basic, exception } = objectOf(threads[crashed].registers);
  const registers = Object.entries({ ...objectOf(basic), ...objectOf(exception) });
  const named = registers.map(([name, value]) => ({ name, value }));
  addRegisters(numberOf(threads[crashed], crashed), undefined, named, builder);
}

export function readKSCrash(report: JsonObject, builder: ReportBuilder): void {
  // When the reporter itself crashed, one report holds another of the same process.
  const inner = objectOf(report.recrash_report);
  for (const image of listOf(report.binary_images ?? inner.binary_images)) builder.image(imageOf(image));
  addFields(fieldsOf(report.system ? report : { ...inner, ...report }), builder);
  addThreads(objectOf(report.crash), builder);
  if (inner.crash) {
    builder.line("The crash reporter crashed too. The other crash follows.");
    builder.line();
    addThreads(objectOf(inner.crash), builder);
  }
  addImageList(builder.images, builder);
}
