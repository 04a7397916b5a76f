import { existsSync } from "node:fs";
import { MachScopeError } from "../support/errors.js";
import type { ImageFile } from "../debugger/images/loaded-images.js";
import type { Terminal } from "./terminal.js";

export interface OptionSpec {
  /** In commander's notation, as in "-f, --function <name>". */
  readonly flags: string;
  readonly description: string;
  /** Turns the text into a value, or throws `usageError` with what it expected. */
  readonly parse?: (text: string) => unknown;
  readonly choices?: readonly string[];
  /** Each use adds to a list. */
  readonly repeatable?: boolean;
  /** Makes "--no-x" a flag of its own, named noX, where --x means something else. */
  readonly isOwnFlag?: boolean;
  /** The camelCase names of options that cannot go with this one. */
  readonly conflicts?: readonly string[];
  /** Its heading in the help, if not "Options". */
  readonly group?: string;
}

/** One description of a command drives its parsing and its help. */
export interface CommandSpec<Options = never> {
  readonly summary: string;
  /** Each is commander's notation, as in "<file>", and a description. */
  readonly arguments: readonly (readonly [usage: string, description: string])[];
  readonly options: readonly OptionSpec[];
  /** Whole command lines, without "machscope". */
  readonly examples: readonly string[];
  run(operands: string[], options: Options, terminal: Terminal): void | Promise<void>;
}

/** The way to the command's help is added to it. */
export function usageError(message: string): MachScopeError {
  return new MachScopeError("INVALID_ARGUMENT", message);
}

/** Hex, with or without "0x": that is how other tools print addresses. */
export function parseAddress(text: string): bigint {
  const digits = /^(?:0x)?0*([0-9a-f]{1,16})$/i.exec(text)?.[1];
  if (!digits) throw usageError(`"${text}" is not an address. Give it in hex, as in 0x100003f40.`);
  return BigInt(`0x${digits}`);
}

export function parseCount(text: string): number {
  const count = /^(\d+|0x[0-9a-f]+)$/i.test(text) ? Number(text) : NaN;
  if (!Number.isSafeInteger(count)) throw usageError(`"${text}" is not a whole number.`);
  return count;
}

function parseImage(text: string): ImageFile {
  const match = /^(.+)@((?:0x)?[0-9a-f]+)$/i.exec(text);
  return match && !existsSync(text) ? { path: match[1], loadAddress: parseAddress(match[2]) } : { path: text };
}

// A flag that several commands take is declared here, so that it is spelled and read alike in all of them.

export const JSON_OPTION: OptionSpec = { flags: "-j, --json", description: "print JSON", group: "Output" };
export const COLOR_OPTION: OptionSpec = {
  flags: "--color <when>",
  description: "use colour",
  choices: ["auto", "always", "never"],
  group: "Output",
};
/** A command that takes this one sends long output on a terminal to the pager. */
export const NO_PAGER_OPTION: OptionSpec = {
  flags: "--no-pager",
  description: "do not send long output to the pager",
  group: "Output",
};
/** A command that takes this one shows and accepts the user's labels. */
export const NO_LABELS_OPTION: OptionSpec = {
  flags: "--no-labels",
  description: "leave out your own names and comments",
  group: "Output",
};
export const NO_DEMANGLE_OPTION: OptionSpec = {
  flags: "--no-demangle",
  description: "show names as they are stored",
  group: "Output",
};

export const CACHE_OPTION: OptionSpec = {
  flags: "--cache <path>",
  description: "the shared cache that holds the system's libraries (default: this Mac's)",
};

export const DIR_OPTION: OptionSpec = {
  flags: "--dir <path[:rw]>",
  description: "let the emulated program read this folder, or with :rw change it (repeatable)",
  parse: (text) => ({ path: text.replace(/:r[ow]$/, ""), isWritable: text.endsWith(":rw") }),
  repeatable: true,
};

export const archOption = (description: string): OptionSpec => ({ flags: "--arch <name>", description });
export const sectionOption = (description: string): OptionSpec => ({ flags: "--section <[seg,]sect>", description });

export function pidOption(description: string): OptionSpec {
  return { flags: "-p, --pid <pid>", description, parse: parseCount };
}

export function imageOption(description: string): OptionSpec {
  return { flags: "--image <file[@addr]>", description, parse: parseImage };
}

/** Each command by its name, behind a function that loads it. */
export type CommandTable = Readonly<Record<string, () => Promise<{ command: CommandSpec }>>>;
