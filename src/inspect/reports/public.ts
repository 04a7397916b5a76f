export { DebugInfo, type DebugInfoOrigin, type DwarfFile } from "../../debug-info/debug-info.js";
export { parseCrashReport } from "./formats/parse-report.js";
export type { CrashBacktrace, CrashFrame, CrashImage, CrashReport, ReportKind, WrittenFrame } from "./report.js";
export { reportsInCrashPoint } from "./crash-point.js";
export type { NamedBinaryOptions } from "./symbols/unchecked.js";
export type { OtherBuild } from "./symbols/symbol-search.js";
export {
  symbolicateCrashReport,
  type SymbolicatedFrame,
  type SymbolicatedImage,
  type SymbolicatedReport,
  type SymbolicateReportOptions,
} from "./symbolicate-report.js";
export { type SymbolFrame, Symbolicator, type SymbolicatorOptions } from "./symbols/symbolicator.js";
