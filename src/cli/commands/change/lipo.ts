import { statSync } from "node:fs";
import { MachScopeError } from "../../../support/errors.js";
import { escapeText, hex } from "../../../support/text.js";
import {
  lipoCreate,
  lipoInfo,
  type LipoInfo,
  lipoRemove,
  lipoThin,
  platformText,
} from "../../../macho/edit/lipo/lipo.js";
import { sourceOf, STANDARD_INPUT } from "../../../input/sniff.js";
import { about } from "../../../support/refusal.js";
import { writeFileSafely } from "../../../macho/edit/safe-write.js";
import { sealsOver } from "../../../macho/codesign/sign/seals.js";
import { COLOR_OPTION, type CommandSpec, JSON_OPTION, usageError } from "../../command.js";
import { outputOption, printWritten } from "../../edit/output.js";
import { byteSize } from "../../text/format.js";
import { printJson } from "../../json.js";
import type { Terminal } from "../../terminal.js";
import { portable } from "../../../support/files/paths.js";

interface Options {
  readonly info?: boolean;
  readonly create?: boolean;
  readonly thin?: string;
  readonly remove?: string[];
  readonly output?: string;
  readonly json?: boolean;
}

const ACTIONS = ["info", "create", "thin", "remove"] as const;
const FORMAT_NAMES = { "mach-o": "Mach-O", archive: "static library", bitcode: "LLVM bitcode" };

function read(path: string): Uint8Array {
  return about(path, () => {
    const source = sourceOf(path);
    if (!source) throw new MachScopeError("UNSUPPORTED_FORMAT", "is a folder. Name the binary in it.");
    return source.head(source.size);
  });
}

function printSlices({ isUniversal, slices }: LipoInfo, terminal: Terminal): void {
  const rows = slices.map((slice) => {
    const place = isUniversal ? [`at ${hex(slice.offset)}`, `align 2^${slice.alignmentLog2}`] : [];
    const format = FORMAT_NAMES[slice.format];
    return [slice.arch, platformText(slice), format, byteSize(slice.size), ...place];
  });
  terminal.columns(rows);
}

function showInfo(paths: readonly string[], { json }: Options, terminal: Terminal): void {
  const files = paths.map((path) => {
    const bytes = read(path);
    const info = about(path, () => lipoInfo(bytes));
    return { path: portable(path), architectures: info.slices.map(({ arch }) => arch), ...info };
  });
  if (json) return printJson(terminal.out, files.length === 1 ? files[0] : files);
  for (const file of files) {
    const summary = `${file.isUniversal ? "universal" : "thin"}, ${file.architectures.join(" ")}`;
    terminal.line(`${terminal.style.name(escapeText(file.path))}: ${summary}`);
    printSlices(file, terminal);
  }
}

function transform(paths: readonly string[], { create, thin, remove = [] }: Options): Uint8Array {
  if (create) return lipoCreate(paths.map((path) => ({ path, bytes: read(path) })));
  if (paths.length > 1) throw usageError("--thin and --remove take one file.");
  const bytes = read(paths[0]);
  return about(paths[0], () => (thin === undefined ? lipoRemove(bytes, remove) : lipoThin(bytes, thin)));
}

/** That of the first input, and runnable if any input is. */
function modeFor(paths: readonly string[]): number {
  const modes = paths.map((path) => (path === STANDARD_INPUT ? 0o644 : statSync(path).mode));
  return modes.reduce((mode, other) => mode | (other & 0o111 & (mode >> 2)));
}

export const command: CommandSpec<Options> = {
  summary: "list, join or split the slices of universal files and static libraries",
  arguments: [["<file...>", "Mach-O files, static libraries or LLVM bitcode, thin or universal"]],
  options: [
    { flags: "--info", description: "list the slices and their platforms", conflicts: ["output"] },
    { flags: "--create", description: "join the files into a universal one" },
    { flags: "--thin <arch>", description: "take one slice out, as a thin file" },
    { flags: "--remove <arch>", description: "leave a slice out (repeatable)", repeatable: true },
    outputOption("write here; it may be one of the inputs"),
    JSON_OPTION,
    COLOR_OPTION,
  ],
  examples: [
    "lipo --info App",
    "lipo --create App-arm64 App-x86_64 -o App",
    "lipo --thin arm64 App -o App-arm64",
    "lipo --remove i386 libfoo.a -o libfoo.a",
  ],
  run(paths, options, terminal) {
    if (ACTIONS.filter((action) => options[action] !== undefined).length !== 1) {
      throw usageError("give one of --info, --create, --thin and --remove.");
    }
    if (options.info) return showInfo(paths, options, terminal);
    const { output } = options;
    if (output === undefined) throw usageError("say where to write, with -o.");
    const bytes = transform(paths, options);
    const info = lipoInfo(bytes);
    const written = writeFileSafely(output, bytes, modeFor(paths));
    const { covering } = sealsOver(written.output);
    const notes = [...written.notes, ...(covering ? [`the resource seal of ${covering} may now be stale.`] : [])];
    if (options.json) {
      printJson(terminal.out, { ...written, architectures: info.slices.map(({ arch }) => arch), ...info, notes });
    } else {
      printWritten(output, written.size, terminal);
      printSlices(info, terminal);
    }
    for (const note of notes) terminal.notice(`${output}: ${note}`);
  },
};
