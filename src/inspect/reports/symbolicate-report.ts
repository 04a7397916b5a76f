import { cached } from "../../support/cached.js";
import { type Warning, WarningLog } from "../../support/errors.js";
import type { MachOBinary } from "../../macho/binary.js";
import { hostCachePath } from "../../macho/cache/host.js";
import { reportText } from "./report-text.js";
import { type CrashBacktrace, type CrashFrame, type CrashImage, type CrashReport, isNamed } from "./report.js";
import { type OtherBuild, SymbolSearch } from "./symbols/symbol-search.js";
import { type SymbolFrame, Symbolicator } from "./symbols/symbolicator.js";
import { likelyArchitecture, type NamedBinaryOptions, pairNamedBinary } from "./symbols/unchecked.js";

export interface SymbolicateReportOptions extends NamedBinaryOptions {
  /** Folders, bundles, .xcarchives, zips or single files, each searched to any depth. */
  readonly search?: readonly string[];
  /** The shared cache that holds the system's libraries. On macOS, by default the system's. */
  readonly cache?: string;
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

export interface SymbolicatedReport extends Pick<CrashReport, "format" | "kind" | "fields"> {
  readonly backtraces: readonly CrashBacktrace<SymbolicatedFrame>[];
  readonly images: readonly SymbolicatedImage[];
  /** The images that backtraces pass through, and for which nothing was found. */
  readonly missingImages: readonly SymbolicatedImage[];
  /** The whole report as text, with its frames filled in. Safe to print. */
  readonly text: string;
  readonly warnings: readonly Warning[];
}

/** The one build that has the name of an image with no UUID. */
function namesakeOf(
  image: CrashImage,
  report: CrashReport,
  search: SymbolSearch,
  log: WarningLog,
): MachOBinary | undefined {
  const all = search.namesakesOf(image);
  if (all.length === 0) return undefined;
  const arch = likelyArchitecture(
    all.map((file) => file.arch),
    report,
    image.name,
  );
  const builds = all.filter((file) => file.arch === arch);
  if (builds.length <= 1) return builds.at(0);
  const paths = builds.slice(0, 4).map(({ path }) => path);
  const message = `has no UUID for ${image.name} to tell ${builds.length} builds apart, so none was used: ${paths.join(", ")}.`;
  log.add({ code: "UNSUPPORTED_FORMAT", message });
  return undefined;
}

/** A file that no UUID vouches for does not overrule the name that a frame has. */
const agrees = (frame: CrashFrame, found: readonly SymbolFrame[]): boolean =>
  !isNamed(frame) || frame.reported[frame.reported.length - 1].startsWith(found.at(-1)?.function ?? "");

/** Fills in a report's frames from the files under `search` that have its images' UUIDs, or names where it has none. */
export function symbolicateCrashReport(
  report: CrashReport,
  options: SymbolicateReportOptions = {},
): SymbolicatedReport {
  const named = options.image === undefined ? undefined : pairNamedBinary(report, options.image, options);
  report = named?.report ?? report;
  const warningLog = new WarningLog();
  for (const warning of report.warnings) warningLog.add(warning);
  const usedIndexes = new Set(report.backtraces.flatMap(({ frames }) => frames.map(({ imageIndex }) => imageIndex)));
  const used = report.images.filter((_, index) => usedIndexes.has(index));
  const files = new Map<CrashImage, MachOBinary>(named?.images.map((image) => [image, named.file]));
  const symbolicators = new Map<MachOBinary | undefined, Symbolicator>();
  let search: SymbolSearch | undefined;
  try {
    const roots = [options.image ?? [], options.search ?? [], options.cache ?? hostCachePath() ?? []].flat();
    search = new SymbolSearch(
      used.filter((image) => !files.has(image)),
      roots,
      warningLog,
    );
    for (const image of used) {
      const file =
        files.get(image) ??
        search.fileFor(image) ??
        (image.uuid ? undefined : namesakeOf(image, report, search, warningLog));
      if (!file) continue;
      files.set(image, file);
      // One file may be loaded in many processes, so it is asked about its own addresses.
      cached(symbolicators, file, () => new Symbolicator(file, { demangle: options.demangle, simplified: true }));
      const message = `has no UUID for ${image.name}, so none was checked: the frames are right only if ${file.path} (${file.arch}) is the build that ran.`;
      if (!image.uuid) warningLog.add({ code: "UNSUPPORTED_FORMAT", message });
    }
    const found = new Map<CrashFrame, SymbolFrame[]>();
    for (const { thread, frames } of report.backtraces) {
      frames.forEach((frame, position) => {
        const image = report.images[frame.imageIndex ?? -1];
        const file = files.get(image);
        if (!file) return;
        const isReturnAddress = frame.isReturnAddress ?? (position > 0 || thread === undefined);
        const address = file.headerAddress + BigInt(frame.imageOffset ?? 0);
        const symbols = symbolicators.get(file)?.symbolicate(address, { isReturnAddress }) ?? [];
        if (image.uuid ?? agrees(frame, symbols)) found.set(frame, symbols);
      });
    }
    for (const file of new Set(files.values())) {
      for (const warning of file.warnings) warningLog.add({ ...warning, message: `${file.path}: ${warning.message}` });
    }
    const described = (image: CrashImage): SymbolicatedImage => {
      const debugInfo = symbolicators.get(files.get(image))?.debugInfo;
      const symbolsPath = (debugInfo?.dsym ?? files.get(image))?.path;
      const otherBuilds = search?.otherBuildsOf(image) ?? [];
      return { ...image, symbolsPath, hasDebugInfo: debugInfo !== undefined, otherBuilds };
    };
    const filled = (frame: CrashFrame): SymbolicatedFrame => {
      const { written, ...facts } = frame;
      return { ...facts, frames: found.get(frame) ?? [] };
    };
    return {
      format: report.format,
      kind: report.kind,
      fields: report.fields,
      backtraces: report.backtraces.map((backtrace) => ({ ...backtrace, frames: backtrace.frames.map(filled) })),
      images: report.images.map(described),
      missingImages: used.filter((image) => !files.has(image)).map(described),
      text: reportText(report, found),
      warnings: warningLog.all,
    };
  } finally {
    for (const symbolicator of symbolicators.values()) symbolicator.close();
    search?.close();
    named?.file.close();
  }
}
