// MetricKit's payloads, or one diagnostic or tree from them. They list no images: each frame has its own UUID.
import { cached } from "../../../../support/cached.js";
import { MachScopeError } from "../../../../support/errors.js";
import { hex } from "../../../../support/text.js";
import { type CrashImage, normalUuid, UNKNOWN_IMAGE } from "../../report.js";
import type { FrameLine, ReportBuilder } from "../report-builder.js";
import { CallTree } from "../text/call-tree.js";
import { addFields, addImageList, type Fields, offsetText, startBacktrace } from "./layout.js";
import { integerOf, type JsonObject, listOf, objectOf, phrase, textOf } from "./values.js";

/** A line is indented by its depth, so the text of a tree grows as the square of that. */
const MAX_INDENTATION = 32 << 20;
const PAGE_SIZE = 4096n;
const THREAD_STARTERS = /^(dyld|libdyld\.dylib|libsystem_pthread\.dylib)$/;
/** By their numbers in mach/exception_types.h, from 1. */
const EXCEPTIONS =
  "BAD_ACCESS BAD_INSTRUCTION ARITHMETIC EMULATION SOFTWARE BREAKPOINT SYSCALL MACH_SYSCALL RPC_ALERT CRASH RESOURCE GUARD";

/** Each with its kind: "crash", "hang", "cpuException" and so on. */
function diagnosticsOf(payload: JsonObject): [kind: string, diagnostic: JsonObject][] {
  if (Array.isArray(payload.callStacks)) return [["unknown", { callStackTree: payload }]];
  const isCrash = "signal" in objectOf(payload.diagnosticMetaData);
  if (payload.callStackTree) return [[isCrash ? "crash" : "unknown", payload]];
  return Object.entries(payload).flatMap(([key, list]) => {
    const kind = /^(\w{1,40})Diagnostics$/.exec(key)?.[1];
    const found = kind === undefined ? [] : listOf(list).map(objectOf);
    return found.filter(({ callStackTree }) => callStackTree).map((each): [string, JsonObject] => [kind ?? "", each]);
  });
}

export const isMetricKit = (payload: JsonObject): boolean => diagnosticsOf(payload).length > 0;

function fieldsOf(kind: string, payload: JsonObject, facts: JsonObject): Fields {
  const { bundleIdentifier, appVersion, appBuildVersion, deviceType, platformArchitecture, osVersion, ...rest } = facts;
  const { exceptionType, signal, objectiveCexceptionReason, ...others } = rest;
  const exception = typeof exceptionType === "number" ? EXCEPTIONS.split(" ")[exceptionType - 1] : undefined;
  const labelOf = (key: string): string =>
    key.replace(/(?<=[a-z])(?=[A-Z])/g, " ").replace(/^./, (first) => first.toUpperCase());
  return {
    Diagnostic: kind,
    Identifier: bundleIdentifier,
    Version: phrase([appVersion], [appBuildVersion, "(", ")"]),
    "Hardware Model": deviceType,
    "Code Type": platformArchitecture,
    "OS Version": osVersion,
    Period: phrase([payload.timeStampBegin], [payload.timeStampEnd, "to "]),
    "Exception Type": phrase([exception ? `EXC_${exception}` : exceptionType], [signal, "(signal ", ")"]),
    "Exception Reason": objectOf(objectiveCexceptionReason).composedMessage,
    ...Object.fromEntries(
      Object.entries(others).map(([key, value]) => [labelOf(key), typeof value === "boolean" ? `${value}` : value]),
    ),
  };
}

/** Some systems put the load address where the offset belongs. It is the larger part of the address, and starts a page. */
function placeOf(frame: JsonObject): { address: bigint; loadAddress: bigint } {
  const stated = integerOf(frame.offsetIntoBinaryTextSegment);
  const address = integerOf(frame.address) ?? stated ?? 0n;
  if (stated === undefined || stated > address) return { address, loadAddress: 0n };
  const isLoadAddress = frame.address !== undefined && stated % PAGE_SIZE === 0n && stated > address - stated;
  return { address, loadAddress: isLoadAddress ? stated : address - stated };
}

/** Each frame before its subframes. A stack is nested as deep as it is long, so this does not recurse. */
function flattened(roots: unknown): { frame: JsonObject; depth: number }[] {
  const found = [];
  const pending = [{ frame: { subFrames: roots } as JsonObject, depth: -1 }];
  for (let next = pending.pop(); next; next = pending.pop()) {
    if (next.depth >= 0) found.push(next);
    const depth = next.depth + 1;
    for (const frame of listOf(next.frame.subFrames).toReversed()) pending.push({ frame: objectOf(frame), depth });
  }
  return found;
}

/** A crash's subframes are callers. Where many samples were taken they are callees, unless the thread starts below. */
function isInnermostFirst(kind: string, frames: ReturnType<typeof flattened>): boolean {
  if (frames.some(({ depth }, index) => depth !== index)) return false;
  const [top, bottom] = [0, -1].map((at) => THREAD_STARTERS.test(textOf(frames.at(at)?.frame.binaryName) ?? ""));
  if (kind === "crash" || (bottom && !top)) return true;
  return kind === "unknown" && !top && frames.every(({ frame }) => frame.sampleCount === 1);
}

function readDiagnostic(kind: string, diagnostic: JsonObject, budget: { left: number }, builder: ReportBuilder): void {
  const arch = textOf(objectOf(diagnostic.diagnosticMetaData).platformArchitecture);
  const [firstImage, indexes] = [builder.images.length, new Map<string, number>()];
  const lineOf = (frame: JsonObject): Omit<FrameLine, "index"> => {
    const { address, loadAddress } = placeOf(frame);
    const uuid = normalUuid(textOf(frame.binaryUUID));
    const name = textOf(frame.binaryName)?.trim() || (uuid ? `<${uuid}>` : UNKNOWN_IMAGE);
    if (name === UNKNOWN_IMAGE) return { address, imageName: name, text: "" };
    // The platform is arm64e where the app is arm64, so only Intel's is also the image's.
    const image: CrashImage = {
      name,
      uuid,
      arch: arch?.match(/^x86_64$/)?.[0],
      loadAddress,
      size: undefined,
      path: undefined,
    };
    const imageIndex = cached(indexes, `${loadAddress} ${uuid} ${name}`, () => builder.image(image));
    return { address, imageName: name, imageIndex, text: offsetText(image, address) };
  };
  const tree = new CallTree(builder);
  listOf(objectOf(diagnostic.callStackTree).callStacks).forEach((value, thread) => {
    const stack = objectOf(value);
    const frames = flattened(stack.callStackRootFrames);
    if (isInnermostFirst(kind, frames)) {
      const role = stack.threadAttributed !== true ? "" : kind === "crash" ? " Crashed" : " Attributed";
      startBacktrace(builder, `Thread ${thread}${role}`, thread);
      frames.forEach(({ frame }, index) => builder.frame({ ...lineOf(frame), index, isReturnAddress: index > 0 }));
      return builder.line();
    }
    tree.start(`Call tree ${thread}`, "tree");
    builder.line(`Call tree ${thread}:`);
    for (const { frame, depth } of frames) {
      if ((budget.left -= 2 * depth) < 0) {
        throw new MachScopeError(
          "LIMIT_EXCEEDED",
          `has call trees that need over ${MAX_INDENTATION >> 20} MiB to indent.`,
        );
      }
      const line = lineOf(frame);
      const start = builder.images[line.imageIndex ?? -1]?.loadAddress as bigint | undefined;
      const before = `${"  ".repeat(depth + 1)}${integerOf(frame.sampleCount) ?? 1}  `;
      const place = start === undefined ? "" : ` (${line.imageName} + ${line.address - start})`;
      const whole = `${before}???${place} [${hex(line.address)}]`;
      tree.add({ ...line, text: "???", written: { style: "spindump", whole, before, after: "" } });
    }
    builder.line();
  });
  addImageList(builder.images.slice(firstImage), builder);
}

export function readMetricKit(payloads: readonly JsonObject[], builder: ReportBuilder): void {
  const budget = { left: MAX_INDENTATION };
  for (const payload of payloads) {
    for (const [kind, diagnostic] of diagnosticsOf(payload)) {
      builder.nextProcess();
      addFields([fieldsOf(kind, payload, objectOf(diagnostic.diagnosticMetaData))], builder);
      readDiagnostic(kind, diagnostic, budget, builder);
    }
  }
}
