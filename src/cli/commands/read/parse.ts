import {
  type CommandSpec,
  NO_DEMANGLE_OPTION,
  parseAddress,
  parseCount,
  sectionOption,
  usageError,
  NO_PAGER_OPTION,
} from "../../command.js";
import {
  FILE_ARGUMENT,
  INPUT_OPTIONS,
  type InputOptions,
  type Report,
  reportOnEach,
  requireMachO,
} from "../../input.js";
import type { BoundPart, ImagePartContext, ParseOptions, PartFor } from "../../parse/part.js";
import { type PartRow, PARTS } from "../../parse/parts.js";
import { machOSummary } from "../../parse/summary/summary.js";

const camelCase = (flag: string): string => flag.replace(/-(\w)/g, (_, letter: string) => letter.toUpperCase());

function isAskedFor({ flag, impliedBy }: PartRow, options: ParseOptions): boolean {
  return options[camelCase(flag)] === true || (impliedBy !== undefined && options[impliedBy] !== undefined);
}

function bind<Context>(part: PartFor<Context>, context: Context): BoundPart {
  return { text: () => part.text(context), json: () => part.json(context) };
}

/** Undefined for a part that only --all asked for, and that does not apply to the file. */
async function partFor(row: PartRow, context: ImagePartContext): Promise<BoundPart | undefined> {
  const { image, options } = context;
  const isAsked = isAskedFor(row, options);
  // JSON keeps its empty lists, so that every file of one format has the same keys.
  if (!isAsked && !options.json && row.hasContent?.(context) === false) return undefined;
  if (image.format === "elf" && row.loadELF) return bind(await row.loadELF(), { ...context, image });
  if (image.format === "pe" && row.loadPE) return bind(await row.loadPE(), { ...context, image });
  const part = await row.load();
  if ("anyFormat" in part) return bind(part, context);
  if (image.format !== "mach-o" && !isAsked) return undefined;
  const binary = requireMachO(image, `--${row.flag}`);
  return bind(part, { ...context, image: binary, binary });
}

async function reportOn(context: ImagePartContext, rows: readonly PartRow[]): Promise<Report> {
  const { image, options } = context;
  const parts: BoundPart[] = [];
  for (const row of rows) {
    const part = await partFor(row, context);
    if (part) parts.push(part);
  }
  if (options.section !== undefined) {
    const dump = (await import("../../parse/section.js")).sectionDump(context, options.section);
    if (options.raw) return { text: dump.raw, json: () => [] };
    parts.push(dump);
  }
  const summary =
    image.format === "elf"
      ? (await import("../../parse/summary/elf-summary.js")).elfSummary({ ...context, image })
      : image.format === "pe"
        ? (await import("../../parse/summary/pe-summary.js")).peSummary({ ...context, image })
        : machOSummary({ ...context, image });
  return {
    hasTitle: true,
    text() {
      summary.title();
      if (options.all || parts.length === 0) summary.text();
      for (const part of parts) image.warningLog.attempt(part.text);
    },
    *json() {
      for (const part of [summary, ...parts]) yield* Object.entries(image.warningLog.attempt(part.json) ?? {});
    },
  };
}

export const command: CommandSpec<ParseOptions & InputOptions> = {
  summary: "show what a binary is and what it holds",
  arguments: [FILE_ARGUMENT],
  options: [
    ...PARTS.map(({ flag, description }) => ({ flags: `--${flag}`, description, group: "Parts" })),
    { flags: "--all", description: "the summary and every part that the file has" },
    { flags: "--class <pattern>", description: "only the classes that match (implies --objc)" },
    {
      flags: "--die <offset>",
      description: "the DWARF entry at a hex offset (implies --dwarf)",
      parse: parseAddress,
    },
    sectionOption("a hex dump of a section"),
    { flags: "--raw", description: "with --section, write its bytes and nothing else", conflicts: ["json"] },
    { flags: "--limit <count>", description: "show at most this many rows of each list", parse: parseCount },
    NO_DEMANGLE_OPTION,
    ...INPUT_OPTIONS,
    NO_PAGER_OPTION,
  ],
  examples: [
    "parse App.app",
    "parse App --dylibs --arch x86_64",
    "parse App.ipa --symbols --json",
    "parse dyld_shared_cache_arm64e --library Foundation --objc",
    "parse libfoo.a --member foo.o --segments",
    "parse App --section __TEXT,__cstring --raw > strings.bin",
  ],
  async run([path], options, terminal) {
    const rows = PARTS.filter((row) => options.all || isAskedFor(row, options));
    if (options.raw && (options.section === undefined || rows.length > 0 || options.arch === "all")) {
      throw usageError("--raw writes one section of one slice: give it --section, and no other part.");
    }
    const isSummaryOnly = rows.length === 0 && options.section === undefined;
    await reportOnEach(
      path,
      options,
      terminal,
      (image, origin) => {
        if (options.raw && origin.member !== undefined && options.member === undefined) {
          throw usageError("--raw writes one section: pick a member of the static library with --member.");
        }
        return reportOn({ image, origin, terminal, options }, rows);
      },
      isSummaryOnly
        ? async (container, name) =>
            (await import("../../parse/summary/containers.js")).describe(container, name, { terminal, options })
        : undefined,
      isSummaryOnly || options.all
        ? async (cache) =>
            (await import("../../parse/summary/cache-summary.js")).cacheSummary(cache, { terminal, options })
        : undefined,
    );
  },
};
