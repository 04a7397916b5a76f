// Puts a user's names for variables, and their comments, into the printed lines of a function.
import type { ShownLabels } from "../../binary/image/labels.js";
import type { Line } from "../print/statements.js";
import { comment } from "../print/text.js";

/** Comments, literals and quoted names, which are passed over; then a word that is no member, selector or callee. */
const WORDS =
  /\/\/.*|"(?:[^"\\]|\\.)*"|'\\?.'|`[^`]*`|(?<![\w$.:]:|[\w$.@]|->)([A-Za-z_$][\w$]*)(?![\w$:(])|(?<=\w:)([A-Za-z_$][\w$]*)(?![\w$:(])/g;
const KEYWORDS =
  /^(if|else|while|do|for|switch|case|default|break|continue|goto|return|void|bool|char|short|int|long|float|double|unsigned|const|struct|id|nil|NULL|YES|NO|true|false|super|u?int\d+_t)$/;

export function variablesIn(lines: readonly { readonly text: string }[]): Set<string> {
  const words = lines.flatMap(({ text }) => Array.from(text.matchAll(WORDS), ([, word, argument]) => word ?? argument));
  return new Set(words.filter((word) => word !== undefined && !KEYWORDS.test(word)));
}

/** `start` is the function's offset from the image's base. A comment goes on the first line that has its instruction. */
export function withLabels(lines: readonly Line[], labels: ShownLabels, start: number, size: number): readonly Line[] {
  const variables = labels.variables.get(start) ?? [];
  if (variables.length === 0 && labels.comments.size === 0) return lines;
  const used = variablesIn(lines);
  const names = new Map(variables.flatMap(({ variable, name }) => (name && !used.has(name) ? [[variable, name]] : [])));
  const remarks = lines.map((): string[] => []);
  for (const { variable = "", comment: text } of variables)
    if (text) remarks[lines.findIndex((line) => variablesIn([line]).has(variable))]?.push(text);
  for (const [offset, text] of labels.comments)
    if (offset >= start && offset < start + size) remarks[lineOf(lines, offset - start)].push(text);
  return lines.map((line, index) => {
    const text = line.text.replace(
      WORDS,
      (all, word?: string, argument?: string) => names.get(word ?? argument) ?? all,
    );
    return { ...line, text: remarks[index].length > 0 ? `${text}  ${comment(remarks[index].join("; "))}` : text };
  });
}

/** Where an instruction left no line of its own, the line of the next that did. */
function lineOf(lines: readonly Line[], origin: number): number {
  let [best, distance] = [0, Infinity];
  lines.forEach(({ origins }, index) => {
    for (const other of origins)
      if (other >= origin && other - origin < distance) [best, distance] = [index, other - origin];
  });
  return best;
}
