// Finds the command that a line means.
import type { PromptCommand } from "../command-row.js";

export interface Found {
  readonly command: PromptCommand;
  readonly operands: string;
}

/** These came first, and keep their abbreviations: "f" is finish, "u" unwatch and "br" break. */
const FIRST_NAMES = new Set([
  ...`continue step stepi next nexti finish break delete registers regs print set x disasm disassemble backtrace bt`.split(
    " ",
  ),
  ...`thread call return trace watch unwatch detach kill quit exit help`.split(" "),
  ...["registers", "threads", "breakpoints", "images", "watchpoints"].map((what) => `info ${what}`),
]);
/** After these, a single word is the name of a function or a variable, even if it is "list". */
const TAKE_NAMES = /^(break|watch)\s+\S+$/;

export const withoutMarks = (spelling: string): string => spelling.replace(/[[\]]| \.\.\.$/g, "");

const afterWords = (line: string, count: number): string => line.replace(new RegExp(`^(\\S*\\s*){${count}}`), "");

function bySpelling(commands: readonly PromptCommand[], line: string): Found | undefined {
  const words = line.split(/\s+/, 5);
  const fits = (part: string, index: number): boolean => {
    const typed = words.at(index) ?? "";
    return part === "..." ? typed !== "" : typed.startsWith(part.split("[")[0]) && withoutMarks(part).startsWith(typed);
  };
  const found = commands.flatMap((command) =>
    (command.spellings ?? [])
      .filter((spelling) => spelling.split(" ").every(fits))
      .map((spelling) => ({ command, length: withoutMarks(spelling).split(" ").length })),
  );
  const longest = found.sort((a, b) => b.length - a.length).at(0);
  return longest && !TAKE_NAMES.test(line)
    ? { command: longest.command, operands: afterWords(line, longest.length) }
    : undefined;
}

function byPrefix(commands: readonly PromptCommand[], line: string, isAllowed: (name: string) => boolean): Found[] {
  const words = line.split(/\s+/, 2);
  return commands.flatMap((command) => {
    const name = command.names
      .filter(isAllowed)
      .map((spelling) => spelling.split(" "))
      .find((parts) => parts.every((part, index) => part.startsWith(words[index] ?? "")));
    return name ? [{ command, operands: afterWords(line, name.length) }] : [];
  });
}

/** By another debugger's spelling, by a name, or by the start of a name, as in "cont" or "i b". */
export function commandsFor(commands: readonly PromptCommand[], typed: string): Found[] {
  const line = typed.replace(/^([a-z]+)\//, "$1 /");
  const spelled = bySpelling(commands, line);
  if (spelled) return [spelled];
  const [word] = line.split(/\s+/, 1);
  const named = commands.find(({ names }) => names.includes(word));
  if (named) return [{ command: named, operands: afterWords(line, 1) }];
  const first = byPrefix(commands, line, (name) => FIRST_NAMES.has(name));
  if (first.length === 1) return first;
  const ofTwoWords = /\s/.test(line) ? byPrefix(commands, line, (name) => name.includes(" ")) : [];
  return ofTwoWords.length > 0 ? ofTwoWords : byPrefix(commands, line, () => true);
}
