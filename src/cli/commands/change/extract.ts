import { statSync } from "node:fs";
import { posix } from "node:path";
import { checkChoice, libraryNeededIn } from "../../../input/cache.js";
import { type ExtractedFile, extractTo, isFolderName, isOfOneImage, placeIn } from "../../../input/extract.js";
import { openImage } from "../../../input/open.js";
import { MachOBinary } from "../../../macho/binary.js";
import { choiceNeeded } from "../../../support/choices.js";
import { MachScopeError, withSubject } from "../../../support/errors.js";
import { about } from "../../../support/refusal.js";
import { escapeText } from "../../../support/text.js";
import { cacheAt } from "../../cache/open.js";
import { archOption, CACHE_OPTION, COLOR_OPTION, type CommandSpec, JSON_OPTION, usageError } from "../../command.js";
import { outputOption } from "../../edit/output.js";
import { EXIT_CODES } from "../../exit-codes.js";
import { type InputOptions, reportWarnings, requireMachO, withPath } from "../../input.js";
import { printJson } from "../../json.js";
import { byteSize, countOf } from "../../text/format.js";

interface Options extends InputOptions {
  readonly all?: boolean;
  readonly output?: string;
}

/** The images that were asked for, each by its name and behind a function that opens it. */
function chosenImages(path: string, options: Options): (readonly [name: string, open: () => MachOBinary])[] {
  const { arch: architecture, library, entry, cache: cachePath, all } = options;
  const cache = cacheAt(path);
  if (cache) {
    checkChoice(cache, { architecture, entry });
    if (!all && library === undefined) throw libraryNeededIn(cache);
    const images = library === undefined ? cache.images : [cache.imageNamed(library)];
    return images.map((image) => [image.path, () => cache.openImage(image)]);
  }
  const binary = requireMachO(openImage(path, { architecture, library, entry, cache: cachePath }), "extract");
  const name = binary.pathInCache ?? entry;
  if (name !== undefined) return [[name, () => binary]];
  const names = binary.filesetEntries.map((each) => each.name);
  if (names.length === 0) {
    const advice = binary.architectures.length > 1 ? ' To take out a slice, use "lipo --thin".' : "";
    throw new MachScopeError("UNSUPPORTED_FORMAT", `is neither a shared cache nor a kernel collection.${advice}`);
  }
  if (!all) throw choiceNeeded(path, "entries", "entry", names);
  return names.map((each) => [each, () => MachOBinary.from(binary.source, { path, entry: each })]);
}

function isSameFile(...paths: string[]): boolean {
  const [a, b] = paths.map((path) => statSync(path, { bigint: true, throwIfNoEntry: false }));
  return a !== undefined && a.ino === b?.ino && a.dev === b.dev;
}

export const command: CommandSpec<Options> = {
  summary: "write images of a shared cache or a kernel collection as files",
  arguments: [["<input>", "a shared cache, the path of a library in one, or a kernel cache"]],
  options: [
    { flags: "--library <name>", description: "the image in a shared cache, by its path or short name" },
    { flags: "--entry <name>", description: "the image in a kernel collection" },
    { flags: "--all", description: "every image, each at its own path in the folder", conflicts: ["library", "entry"] },
    outputOption("the file or folder to write (required)"),
    archOption("the slice of a universal kernel cache"),
    CACHE_OPTION,
    JSON_OPTION,
    COLOR_OPTION,
  ],
  examples: [
    "extract dyld_shared_cache_arm64e --library Foundation -o Foundation",
    "extract dyld_shared_cache_arm64e --all -o libraries",
    "extract kernelcache --entry com.apple.kernel -o kernel",
  ],
  async run([path], options, terminal) {
    const { output, all, json } = options;
    if (output === undefined) throw usageError("say where to write with --output.");
    const files: ExtractedFile[] = [];
    const failures: { name: string; error: string }[] = [];
    const placeOf = (name: string): string => {
      const place = all || isFolderName(output) ? placeIn(output, all ? name : posix.basename(name)) : output;
      if (isSameFile(place, options.cache ?? path)) throw usageError(`${place} is the input. Name another output.`);
      return place;
    };
    for (const [name, open] of await withPath(path, () => chosenImages(path, options))) {
      try {
        const file = about(all ? name : path, () => {
          const binary = open();
          const written = extractTo(binary, name, () => placeOf(name));
          reportWarnings(name, binary, terminal);
          return written;
        });
        files.push(file);
        const left = file.outsidePointers > 0 ? `; ${countOf(file.outsidePointers, "pointer")} to other images` : "";
        if (!json) terminal.line(`Wrote ${escapeText(file.output)} (${byteSize(file.size)}${left}).`);
      } catch (error) {
        if (!all || !isOfOneImage(error)) throw error;
        failures.push({ name, error: error.message });
        terminal.notice(withSubject(path, error.message));
        terminal.exitCode ||= EXIT_CODES[error.code];
      }
    }
    if (json) printJson(terminal.out, { path, files, failures });
  },
};
