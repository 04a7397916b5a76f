import { checkChoice } from "../../../input/cache.js";
import { openImage } from "../../../input/open.js";
import { DIFF_CATEGORIES, diffBinaries } from "../../../inspect/diff/diff.js";
import type { DiffCategory } from "../../../inspect/diff/model.js";
import type { MachOBinary } from "../../../macho/binary.js";
import { chooseSlice } from "../../../macho/file/universal.js";
import { compareCaches } from "../../cache/diff.js";
import { cacheAt } from "../../cache/open.js";
import { type CommandSpec, parseCount, usageError } from "../../command.js";
import { printDiff } from "../../diff/text.js";
import { EXIT_CHECK_FAILED } from "../../exit-codes.js";
import { INPUT_OPTIONS, type InputOptions, reportWarnings, requireMachO, withPath } from "../../input.js";
import { printJson } from "../../json.js";

interface Options extends InputOptions {
  readonly ignore?: readonly string[];
  readonly top?: number;
}

const DEFAULT_TOP = 20;

/** The slices to compare. Undefined is each file's own default, for files that have none in common. */
function architecturesToCompare([before, after]: readonly MachOBinary[], wanted?: string): (string | undefined)[] {
  if (wanted !== undefined && wanted !== "all") return [wanted];
  const shared = before.slices.filter(({ arch }) => after.architectures.includes(arch));
  if (shared.length === 0) return [undefined];
  return wanted === "all" ? shared.map(({ arch }) => arch) : [chooseSlice(shared).arch];
}

export const command: CommandSpec<Options> = {
  summary: "show what changed between two builds, leaving out UUIDs and addresses",
  arguments: [
    ["<old>", "a Mach-O file, a bundle, an .ipa or zip, or a shared cache"],
    ["<new>", "the same, as it is now"],
  ],
  options: [
    { flags: "--ignore <parts>", description: `leave out some of: ${DIFF_CATEGORIES.join(", ")}`, repeatable: true },
    {
      flags: "--top <count>",
      description: `how many grown functions to name (default: ${DEFAULT_TOP})`,
      parse: parseCount,
    },
    ...INPUT_OPTIONS,
  ],
  examples: ["diff old/libx.dylib new/libx.dylib", "diff Old.app New.app --ignore versions,sections,functions"],
  async run(paths, { arch, member, entry, library, cache, json, ignore = [], top = DEFAULT_TOP }, terminal) {
    if (paths.every((path) => path === "-")) throw usageError("only one of the files can be standard input.");
    const options = { ignore: ignore.flatMap((list) => list.split(",")) as DiffCategory[] };
    const [before, after] = library === undefined ? paths.map(cacheAt) : [];
    if (before && after) {
      for (const each of [before, after])
        await withPath(each.path, () => checkChoice(each, { architecture: arch, member, entry }));
      return compareCaches([before, after], { ...options, top, json }, terminal);
    }
    const open = (path: string, architecture: string | undefined): Promise<MachOBinary> =>
      withPath(path, () => requireMachO(openImage(path, { architecture, member, entry, library, cache }), "diff"));
    const first = [];
    for (const path of paths) first.push(await open(path, arch === "all" ? undefined : arch));
    const compared: MachOBinary[] = [];
    const diffs = [];
    for (const architecture of architecturesToCompare(first, arch)) {
      const pair = [];
      for (const [side, binary] of first.entries()) {
        const isOpen = architecture === undefined || binary.slice.arch === architecture;
        if (!isOpen && paths[side] === "-")
          throw usageError("standard input is read once. Choose a slice with --arch.");
        pair.push(isOpen ? binary : await open(paths[side], architecture));
      }
      diffs.push(diffBinaries(pair[0], pair[1], options));
      compared.push(...pair);
    }
    // Damage comes first: what could not be read was not compared.
    compared.forEach((binary, index) => reportWarnings(paths[index % 2], binary, terminal));
    if (diffs.some(({ same }) => !same)) terminal.exitCode ||= EXIT_CHECK_FAILED;
    if (json) return printJson(terminal.out, arch === "all" ? diffs : diffs[0]);
    diffs.forEach((diff, index) => {
      if (index > 0) terminal.line();
      printDiff(diff, top, terminal);
    });
  },
};
