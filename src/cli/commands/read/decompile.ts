import { existsSync, realpathSync } from "node:fs";
import { Decompiler, type DecompileTarget } from "../../../decompile/decompiler.js";
import { writeFileSafely } from "../../../macho/edit/safe-write.js";
import { MachScopeError } from "../../../support/errors.js";
import { escapeText, quote } from "../../../support/text.js";
import { type CommandSpec, NO_LABELS_OPTION, NO_PAGER_OPTION, parseAddress, usageError } from "../../command.js";
import { outputOption } from "../../edit/output.js";
import { FILE_ARGUMENT, INPUT_OPTIONS, type InputOptions, type Report, reportOnEach } from "../../input.js";
import type { Terminal } from "../../terminal.js";
import { countOf } from "../../text/format.js";
import { paintCode } from "../../text/code.js";

interface DecompileOptions extends InputOptions {
  readonly function?: string;
  readonly address?: bigint;
  readonly class?: string;
  readonly all?: boolean;
  readonly compilable?: boolean;
  readonly showRefcounts?: boolean;
  readonly output?: string;
}

function chosen(decompiler: Decompiler, options: DecompileOptions): DecompileTarget[] {
  const one = options.function ?? options.address;
  if (one !== undefined) return [one];
  const functions = decompiler.functions(options.class);
  if (functions.length === 0 && options.class !== undefined)
    throw new MachScopeError(
      "SYMBOL_NOT_FOUND",
      `no class that matches ${quote(options.class)} has a method here. "parse --objc" and "parse --swift" list the classes.`,
    );
  return functions;
}

const isSameFile = (a: string, b = ""): boolean =>
  existsSync(a) && existsSync(b) && realpathSync(a) === realpathSync(b);

function written(path: string, code: string, functionCount: number, terminal: Terminal): Report {
  writeFileSafely(path, Buffer.from(code));
  return {
    json: () => Object.entries({ output: path, functionCount }),
    text: () => terminal.line(`Wrote ${countOf(functionCount, "function")} to ${escapeText(path)}.`),
  };
}

function compilable(decompiler: Decompiler, options: DecompileOptions, terminal: Terminal): Report {
  const isWhole = (options.function ?? options.address ?? options.class ?? options.all) === undefined;
  const { code, functionCount, problems } = decompiler.compilable(isWhole ? undefined : chosen(decompiler, options));
  for (const problem of problems) terminal.notice(`${problem}.`);
  if (options.output !== undefined) return written(options.output, code, functionCount, terminal);
  return { json: () => Object.entries({ code, functionCount, problems }), text: () => terminal.out.write(code) };
}

function readable(decompiler: Decompiler, options: DecompileOptions, terminal: Terminal): Report {
  const choices = chosen(decompiler, options);
  // An error about the choice or about encryption comes before any output.
  const first = choices.slice(0, 1).map((choice) => decompiler.decompile(choice));
  function* functions(): Generator<(typeof first)[number]> {
    yield* first;
    for (const choice of choices.slice(1)) yield decompiler.decompile(choice);
  }
  if (options.output !== undefined)
    return written(options.output, Array.from(functions(), ({ code }) => code).join("\n"), choices.length, terminal);
  return {
    json: () => [["functions", functions()]],
    text() {
      let gap = "";
      for (const { code } of functions()) {
        terminal.out.write(gap + paintCode(code, terminal.style));
        gap = "\n";
      }
    },
  };
}

export const command: CommandSpec<DecompileOptions> = {
  summary: "turn ARM64 functions into pseudocode, or into C that compiles",
  arguments: [FILE_ARGUMENT],
  options: [
    {
      flags: "-f, --function <name>",
      description: "a function, by symbol, demangled name, -[Class method] or sub_ADDR",
      conflicts: ["address", "class", "all"],
    },
    {
      flags: "-a, --address <addr>",
      description: "the function that holds this hex address",
      parse: parseAddress,
      conflicts: ["class", "all"],
    },
    { flags: "--class <pattern>", description: "the methods of the classes that match", conflicts: ["all"] },
    { flags: "--all", description: "every function" },
    { flags: "--show-refcounts", description: "show the calls that retain and release objects" },
    {
      flags: "--compilable",
      description: "write one C file with exact types and the data (default: the whole program)",
    },
    outputOption("write the code to this file"),
    NO_LABELS_OPTION,
    ...INPUT_OPTIONS,
    NO_PAGER_OPTION,
  ],
  examples: [
    "decompile App --function _main",
    "decompile App --class 'Note*'",
    "decompile App --all -o App.m",
    "decompile tool --compilable -o tool.c",
  ],
  run([path], options, terminal) {
    if ((options.function ?? options.address ?? options.class ?? options.all ?? options.compilable) === undefined)
      throw usageError("say what to decompile, with --function, --address, --class or --all.");
    let hasWritten = false;
    return reportOnEach(path, options, terminal, (image) => {
      if (options.output !== undefined) {
        if (isSameFile(options.output, image.path)) throw usageError("--output names the file that is being read.");
        if (hasWritten) throw usageError("--output takes one image. Name it with --arch or --member.");
        hasWritten = true;
      }
      const decompiler = new Decompiler(image, { showReferenceCounts: options.showRefcounts });
      return (options.compilable ? compilable : readable)(decompiler, options, terminal);
    });
  },
};
