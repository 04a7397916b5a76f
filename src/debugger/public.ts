export type { BackendName } from "./backends.js";
export type { Breakpoint, BreakpointOptions } from "./breakpoints/breakpoints.js";
export type { LoggedCall } from "./breakpoints/call-log.js";
export type { FunctionMatch } from "./breakpoints/places.js";
export type { CodePlace } from "./breakpoints/requests.js";
export type { StopRules } from "./breakpoints/trigger.js";
export type { WatchMethod, WatchOptions } from "./breakpoints/watchpoints.js";
export type { VariableKind } from "./frames/frame-scope.js";
export type { Printed } from "./frames/queries.js";
export type { SourceFrame } from "./frames/stack.js";
export type { FollowedPointer } from "./memory/pointers.js";
export type { SearchOptions } from "./memory/regions.js";
export type { SignalRule } from "./stepping/signals.js";
export type { ValueFormat, Variable } from "./variable.js";
export { type AttachOptions, Debugger, type DebuggerOptions, type RestartOptions } from "./debugger.js";
export type {
  CallArgument,
  CallOptions,
  ObjectValue,
  ReturnedBuffer,
  SharedFolder,
  CallHandler,
  EmulateOptions,
  HandledCall,
  TraceMode,
  WatchKind,
  Watchpoint,
} from "../process/emulation.js";
export type { ImageFile, LoadedImage } from "./images/loaded-images.js";
export type { Registers } from "./threads/register-file.js";
export type { RegisterValues, TargetCpu, VectorValues } from "../process/registers.js";
export type { CodeLocation, InlinedCall, SourceLine, Stop, StopCause } from "./stop.js";
export type {
  ImageDescription,
  ImageList,
  LaunchOptions,
  MemoryRegion,
  OutputListener,
  Redirection,
  Target,
  TargetEvent,
  TargetExit,
  TargetMemory,
  TargetStop,
  TargetThread,
  WatchedRange,
} from "../process/target.js";
export type { ThreadInfo } from "./threads/threads.js";
export type { TraceEvent } from "./stepping/trace.js";
export type { StackFrame } from "./unwind/unwinder.js";
export type { DecompiledFrame } from "./frames/decompiled.js";
