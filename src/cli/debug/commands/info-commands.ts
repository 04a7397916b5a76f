// The commands that tell of source, symbols, images and signals.
import { statSync } from "node:fs";
import { MachScopeError } from "../../../support/errors.js";
import { escapeText, hex, quote } from "../../../support/text.js";
import type { Debugger } from "../../../debugger/debugger.js";
import type { SignalRule } from "../../../debugger/stepping/signals.js";
import { parseCount, usageError } from "../../command.js";
import { type Prompt, type PromptCommand, type Reply, saying } from "../command-row.js";
import { parseSwitch, readFlags, splitAtCommas, wordsOf } from "../input/words.js";
import { locationText } from "../output/render.js";
import { printSource } from "../output/sources.js";
import { currentLine, placeIn } from "./breakpoints/break-commands.js";

const LISTED_LINES = 10;
const SIGNAL_WORDS: Readonly<Record<string, Partial<SignalRule> | undefined>> = {
  stop: { stops: true },
  nostop: { stops: false },
  print: { prints: true },
  noprint: { prints: false },
  pass: { passes: true },
  noignore: { passes: true },
  nopass: { passes: false },
  ignore: { passes: false },
};

async function list(session: Debugger, operands: string, prompt: Prompt): Promise<Reply> {
  const { state } = prompt;
  const { listed } = state;
  const [flags, rest] = readFlags(operands, {
    name: "-n --name -a --address =",
    file: "-f --file =",
    line: "-l --line =",
    count: "-c --count =",
  });
  const count = flags.count ? parseCount(flags.count[0]) : LISTED_LINES;
  const [from, to] = splitAtCommas(
    flags.name?.[0] ?? (flags.file ? `${flags.file[0]}:${flags.line?.[0] ?? 1}` : (flags.line?.[0] ?? rest)),
  );
  const isRelative = /^[-+]?$/.test(from);
  const place = isRelative
    ? await currentLine(session, prompt)
    : await session.sourceLineOf(await placeIn(session, from, prompt));
  if (!place)
    throw new MachScopeError(
      "SYMBOL_NOT_FOUND",
      `no source line is known for ${isRelative ? "this frame" : quote(from)}. Was it built with -g?`,
    );
  const { file, line } = place;
  const length = state.sources.linesOf(file)?.length;
  if (length === undefined)
    throw new MachScopeError("FILE_NOT_FOUND", `cannot read ${quote(file)}. "directory FOLDER" says where to look.`);
  const centred = to === undefined ? line - (count >> 1) : line;
  const first = Math.max(1, !isRelative || !listed ? centred : from === "-" ? listed.line - count : listed.last + 1);
  if (first > length) throw usageError(`${quote(file)} has ${length} lines.`);
  const lines = state.sources.range(file, first, to ? parseCount(to) : first + count - 1);
  state.listed = { file, line: first, last: first + lines.length - 1 };
  const { source } = await session.selectFrame();
  return {
    json: { file, lines },
    text: (terminal) => printSource(terminal, lines, source?.file === file ? source.line : undefined),
  };
}

function addFolder(_: Debugger, operands: string, { state: { sources } }: Prompt): Reply {
  const folder = wordsOf(operands).at(-1)?.text;
  if (folder !== undefined && !statSync(folder, { throwIfNoEntry: false })?.isDirectory())
    throw new MachScopeError("FILE_NOT_FOUND", `no folder ${quote(folder)}.`);
  if (folder !== undefined) sources.addFolder(folder);
  return saying(
    { folders: sources.folders },
    `Source is looked for in: ${[...sources.folders.map(quote), "the path that DWARF gives"].join(", ")}`,
  );
}

async function lookUp(session: Debugger, operands: string): Promise<Reply> {
  const [{ what }, rest] = readFlags(operands, {
    what: "-a --address -n --name -s --symbol =",
    verbose: "-v --verbose",
  });
  const text = what?.[0] ?? rest.replace(/^\*/, "");
  const location = await session.locate(
    text === "" ? (await session.selectFrame()).address : await session.evaluate(text),
  );
  return { json: { location }, text: (terminal) => terminal.line(locationText(location, terminal.style)) };
}

async function listSymbols(session: Debugger, pattern: string): Promise<Reply> {
  let wanted: RegExp;
  try {
    wanted = new RegExp(pattern);
  } catch (error) {
    throw usageError(`cannot read the pattern: ${(error as Error).message}.`);
  }
  const symbols = (await session.symbolNames(""))
    .filter((name) => wanted.test(name) || wanted.test(name.replace(/^_/, "")))
    .sort();
  return saying({ symbols }, symbols.map(escapeText).join("\n") || "No symbol fits.");
}

async function listImages(session: Debugger): Promise<Reply> {
  const images = await session.images();
  return {
    json: { images },
    text(terminal) {
      const rows = images.map(({ loadAddress, slide, path, source }) => [
        terminal.style.address(hex(loadAddress)),
        slide === undefined ? "unreadable" : `slide ${hex(slide)}`,
        escapeText(path ?? "(no path)") + (source === "memory" ? terminal.style.dim(" (read from memory)") : ""),
      ]);
      terminal.columns(rows.length > 0 ? rows : [["The target lists no images. Give the program with --image."]], "");
    },
  };
}

function handle(session: Debugger, operands: string): Reply {
  const words = operands.split(/\s+/).filter(Boolean);
  const names: string[] = [];
  let rule: Partial<SignalRule> = {};
  for (let word; (word = words.shift());) {
    const [, flag, attached] = /^(-[spn]|--stop|--pass|--notify)=?(.*)$/.exec(word) ?? [];
    const key = flag && ({ s: "stops", p: "passes", n: "prints" } as const)[flag.replace(/^-+/, "")[0]];
    const change = key
      ? { [key]: parseSwitch(attached || (words.shift() ?? "?")) }
      : Object.hasOwn(SIGNAL_WORDS, word) && SIGNAL_WORDS[word];
    if (change) rule = { ...rule, ...change };
    else names.push(word);
  }
  if (names.length === 0 && Object.keys(rule).length > 0) throw usageError('name a signal, or "all".');
  // Every name is checked before any rule changes.
  for (const name of names) session.handleSignal(name, {});
  const signals =
    names.length === 0
      ? session.signalRules
      : Object.fromEntries(names.flatMap((name) => Object.entries(session.handleSignal(name, rule))));
  const rows = Object.entries(signals).map(([name, { stops, prints, passes }]) => [
    name,
    stops ? "stop" : "nostop",
    prints ? "print" : "noprint",
    passes ? "pass" : "nopass",
  ]);
  return { json: { signals }, text: (terminal) => terminal.columns(rows, "") };
}

export const INFO_COMMANDS: readonly PromptCommand[] = [
  {
    names: ["list", "l"],
    spellings: ["so[urce] list"],
    operands: "[EXPR | FILE:LINE][,LAST]",
    summary: "show source, or go on with it",
    details: ['"list -" goes back.'],
    repeats: "list",
    prepares: true,
    run: list,
  },
  {
    names: ["directory"],
    spellings: ["set substitute-path", "sett[ings] set target.source-map"],
    operands: "[FOLDER]",
    summary: "look for source files there too",
    run: addFolder,
  },
  {
    names: ["handle", "info signals"],
    spellings: ["pro[cess] ha[ndle]"],
    operands: "[SIGNAL ACTION...]",
    summary: "choose what a signal does, or list that",
    details: [
      "An ACTION is stop, nostop, print, noprint, pass or nopass.",
      "handle SIGPIPE nostop noprint pass",
      "process handle SIGUSR1 -s false -p true",
    ],
    run: handle,
  },
  {
    names: ["info symbol", "info address", "info line"],
    spellings: ["im[age] loo[kup]"],
    operands: "[EXPR]",
    summary: "show the symbol and the line at an address",
    run: lookUp,
  },
  {
    names: ["info functions"],
    operands: "PATTERN",
    summary: "list the symbols that fit a regular expression",
    run: listSymbols,
  },
  {
    names: ["info images", "info sharedlibrary"],
    spellings: ["im[age] li[st]", "ta[rget] m[odules] li[st]"],
    summary: "list the program and its libraries",
    run: listImages,
  },
];
