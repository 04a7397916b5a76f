export type { BackendName } from "./backends.js";
export type { Breakpoint } from "./breakpoints/breakpoints.js";
export { type AttachOptions, Debugger, type DebuggerOptions } from "./debugger.js";
export type {
  CallArgument,
  CallHandler,
  EmulateOptions,
  HandledCall,
  TraceMode,
  Watchpoint,
} from "../process/emulation.js";
export type { ImageFile, LoadedImage } from "./images/loaded-images.js";
export type { Registers } from "./threads/register-file.js";
export type { RegisterValues, TargetCpu } from "../process/registers.js";
export type { CodeLocation, InlinedCall, SourceLine, Stop, StopCause } from "./stop.js";
export type {
  ImageDescription,
  ImageList,
  LaunchOptions,
  OutputListener,
  Target,
  TargetEvent,
  TargetExit,
  TargetMemory,
  TargetStop,
  TargetThread,
} from "../process/target.js";
export type { ThreadInfo } from "./threads/threads.js";
export type { TraceEvent } from "./stepping/trace.js";
export type { StackFrame } from "./unwind/unwinder.js";
