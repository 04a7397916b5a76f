import { type Warning, WarningLog } from "../../support/errors.js";
import { reportText } from "./report-text.js";
import type { CrashBacktrace, CrashFrame, CrashImage, CrashReport } from "./report.js";
import { type OtherBuild, SymbolSearch } from "./symbols/symbol-search.js";
import { type SymbolFrame, Symbolicator } from "./symbols/symbolicator.js";

export interface SymbolicateReportOptions {
  /** Folders, bundles, .xcarchives, zips or single files, each searched to any depth. */
  readonly search?: readonly string[];
  /** True by default. Swift names get their short form, as in Apple's own frames. */
  readonly demangle?: boolean;
}

export interface SymbolicatedFrame extends CrashFrame {
  /** Innermost first. Empty if no file was found for the image, or the file knows nothing of the address. */
  readonly frames: readonly SymbolFrame[];
}

export interface SymbolicatedImage extends CrashImage {
  /** The binary or dSYM that was used. Only the images that backtraces pass through are looked for. */
  readonly symbolsPath: string | undefined;
  /** Whether lines were to be had, and not only symbols. */
  readonly hasDebugInfo: boolean;
  /** Files of the same name that were not used, because they have another UUID. */
  readonly otherBuilds: readonly OtherBuild[];
}

export interface SymbolicatedReport extends Pick<CrashReport, "format" | "fields"> {
  readonly backtraces: readonly CrashBacktrace<SymbolicatedFrame>[];
  readonly images: readonly SymbolicatedImage[];
  /** The images that backtraces pass through, and for which nothing was found. */
  readonly missingImages: readonly SymbolicatedImage[];
  /** The whole report in Apple's text layout, with its frames filled in. Safe to print. */
  readonly text: string;
  readonly warnings: readonly Warning[];
}

/** Fills in a report's frames from the files under `search` that have its images' UUIDs. */
export function symbolicateCrashReport(
  report: CrashReport,
  options: SymbolicateReportOptions = {},
): SymbolicatedReport {
  const warningLog = new WarningLog();
  for (const warning of report.warnings) warningLog.add(warning);
  const usedIndexes = new Set(report.backtraces.flatMap(({ frames }) => frames.map(({ imageIndex }) => imageIndex)));
  const used = report.images.filter((_, index) => usedIndexes.has(index));
  const search = new SymbolSearch(used, options.search ?? [], warningLog);
  const symbolicators = new Map<CrashImage, Symbolicator>();
  try {
    for (const image of used) {
      const file = search.fileFor(image);
      const { loadAddress } = image;
      if (file)
        symbolicators.set(image, new Symbolicator(file, { loadAddress, demangle: options.demangle, simplified: true }));
    }
    const found = new Map<CrashFrame, SymbolFrame[]>();
    for (const { thread, frames } of report.backtraces) {
      frames.forEach((frame, position) => {
        const image = report.images[frame.imageIndex ?? -1];
        const isReturnAddress = position > 0 || thread === undefined;
        const symbolicator = symbolicators.get(image);
        if (!symbolicator) return;
        found.set(
          frame,
          symbolicator.symbolicate(image.loadAddress + BigInt(frame.imageOffset ?? 0), { isReturnAddress }),
        );
      });
    }
    for (const file of used.flatMap((image) => search.fileFor(image) ?? [])) {
      for (const warning of file.warnings) warningLog.add({ ...warning, message: `${file.path}: ${warning.message}` });
    }
    const described = (image: CrashImage): SymbolicatedImage => {
      const debugInfo = symbolicators.get(image)?.debugInfo;
      const symbolsPath = symbolicators.has(image) ? (debugInfo?.dsym ?? search.fileFor(image))?.path : undefined;
      return { ...image, symbolsPath, hasDebugInfo: debugInfo !== undefined, otherBuilds: search.otherBuildsOf(image) };
    };
    return {
      format: report.format,
      fields: report.fields,
      backtraces: report.backtraces.map((backtrace) => ({
        ...backtrace,
        frames: backtrace.frames.map((frame) => ({ ...frame, frames: found.get(frame) ?? [] })),
      })),
      images: report.images.map(described),
      missingImages: used.filter((image) => !symbolicators.has(image)).map(described),
      text: reportText(report, found),
      warnings: warningLog.all,
    };
  } finally {
    for (const symbolicator of symbolicators.values()) symbolicator.close();
    search.close();
  }
}
