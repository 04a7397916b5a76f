// Splits a command's operands as a shell would, and reads lldb's flags from them.
import { didYouMean } from "../../../support/suggest.js";
import { quote } from "../../../support/text.js";
import { usageError } from "../../command.js";

export interface Word {
  readonly text: string;
  /** As it was typed, quotes and all. */
  readonly raw: string;
  /** Where it starts in the line. */
  readonly index: number;
}

const WORD = /(?:"(?:\\.|[^"\\])*"|'[^']*'|\\.|[^\s"'\\])+|\S/g;

function* eachWord(line: string): Generator<Word> {
  for (const { 0: raw, index } of line.matchAll(WORD)) {
    if (/^["'\\]$/.test(raw)) throw usageError(`${quote(line.slice(index))} has a quote that is not closed.`);
    const text = raw.replace(
      /"((?:\\.|[^"\\])*)"|'([^']*)'|\\([\s"'\\<>])/g,
      (_, double?: string, single?: string, escaped?: string) =>
        double?.replace(/\\(["\\])/g, "$1") ?? single ?? escaped ?? "",
    );
    yield { text, raw, index };
  }
}

export const wordsOf = (line: string): Word[] => [...eachWord(line)];

/**
 * Each flag is given as in "-n --name =", where "=" says that it takes a value. The flags come first, and the rest
 * starts at "--" or at the first word that is none. A flag without a value gives "".
 */
export function readFlags<Key extends string>(
  line: string,
  known: Readonly<Record<Key, string>>,
): [flags: Partial<Record<Key, string[]>>, rest: string] {
  const flags: Partial<Record<Key, string[]>> = {};
  const rows = Object.entries<string>(known).map(([key, spellings]) => ({
    key: key as Key,
    spellings: spellings.split(" "),
  }));
  let rest = line.trim();
  const take = (): string | undefined => {
    const word = eachWord(rest).next().value as Word | undefined;
    rest = rest.slice(word?.raw.length).trimStart();
    return word?.text;
  };
  while (/^--?[a-z]/i.test(rest)) {
    const [, name, attached] = /^(--[^=]*|-.)=?(.*)$/s.exec(take() ?? "") ?? [];
    const row = rows.find(({ spellings }) => spellings.includes(name));
    const names = rows.flatMap(({ spellings }) => spellings.filter((each) => each !== "="));
    if (!row)
      throw usageError(
        `no flag ${quote(name)} here.${didYouMean(name, names) || (names.length > 0 ? ` There are ${names.join(", ")}.` : "")}`,
      );
    const value = attached || (row.spellings.includes("=") ? take() : "");
    if (value === undefined) throw usageError(`${name} needs a value.`);
    (flags[row.key] ??= []).push(value);
  }
  return [flags, rest.replace(/^--(\s+|$)/, "")];
}

export function parseSwitch(text: string): boolean {
  if (/^(true|on|yes|1|false|off|no|0)?$/.test(text)) return !/^(false|off|no|0)$/.test(text);
  throw usageError(`${quote(text)} is neither on nor off.`);
}

/** At the commas that lie in no brackets and no quotes. */
export function splitAtCommas(text: string): string[] {
  const parts = [""];
  let depth = 0;
  for (const [token] of text.matchAll(/"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|./gs)) {
    depth += "([".includes(token) ? 1 : ")]".includes(token) ? -1 : 0;
    if (token === "," && depth === 0) parts.push("");
    else parts[parts.length - 1] += token;
  }
  return parts.map((part) => part.trim());
}
