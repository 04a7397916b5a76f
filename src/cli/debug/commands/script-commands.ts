// The commands that scripts are made of, and those that run at each stop.
import { escapeText, quote } from "../../../support/text.js";
import type { Debugger } from "../../../debugger/debugger.js";
import { bytesOfLiteral } from "../../../debugger/expressions/c-tokens.js";
import { readCString } from "../../../process/memory.js";
import { parseCount, usageError } from "../../command.js";
import { countOf } from "../../text/format.js";
import { type Prompt, type PromptCommand, type Reply, saying } from "../command-row.js";
import { scriptLines } from "../input/line-sources.js";
import { splitAtCommas, wordsOf } from "../input/words.js";
import { readablePart } from "./data/memory-commands.js";

const CONVERSION = /%([-0]?)(\d{0,3})(?:\.(\d{1,2}))?(?:hh?|ll?|z)?(.?)/g;

const writing = (text: string): Reply => ({
  json: { text },
  text: (terminal) => terminal.out.write(text.replace(/[^\n\t]+/g, escapeText)),
});

async function converted(
  session: Debugger,
  expression: string,
  letter: string,
  precision: number | undefined,
): Promise<string> {
  const { number, bits, text, address, type } = await session.inspect(expression);
  if (letter === "s" && bits === undefined && address === undefined) return bytesOfLiteral(text).toString();
  if (letter === "s")
    return readCString({ readMemory: (at, length) => readablePart(session, at, length) }, bits ?? address ?? 0n);
  if (number === undefined || bits === undefined)
    throw usageError(`%${letter} cannot show ${quote(expression)}, which is ${text} of type ${type}.`);
  if ("feg".includes(letter))
    return letter === "f"
      ? number.toFixed(precision ?? 6)
      : letter === "e"
        ? number.toExponential(precision ?? 6)
        : String(Number(number.toPrecision(precision || 6)));
  if (letter === "c") return String.fromCharCode(Number(bits & 0xffn));
  if (letter === "p") return `0x${bits.toString(16)}`;
  const digits = (
    await session.inspect(expression, "di".includes(letter) ? "d" : letter === "u" ? "u" : letter === "o" ? "o" : "x")
  ).text.replace(/^0x?(?=.)/, "");
  return letter === "X" ? digits.toUpperCase() : digits;
}

async function printf(session: Debugger, operands: string): Promise<Reply> {
  const [format, ...values] = splitAtCommas(operands);
  if (!/^".*"$/s.test(format)) throw usageError('usage: printf "FORMAT", EXPR...');
  const template = bytesOfLiteral(format).toString();
  const pieces: string[] = [];
  for (const [whole, flag, width, precision, letter] of template.matchAll(CONVERSION)) {
    if (!/^[%diuxXocspfeg]$/.test(letter)) throw usageError(`printf has no ${quote(whole)}.`);
    const value = letter === "%" ? "" : values.shift();
    if (value === undefined) throw usageError(`${whole} has no value.`);
    const text =
      letter === "%" ? "%" : await converted(session, value, letter, precision ? Number(precision) : undefined);
    pieces.push(flag === "-" ? text.padEnd(Number(width)) : text.padStart(Number(width), flag || " "));
  }
  if (values.length > 0) throw usageError(`the format has no place for ${quote(values[0])}.`);
  return writing(template.replace(CONVERSION, () => pieces.shift() ?? ""));
}

function listDisplays({ state: { displays } }: Prompt): Reply {
  const rows = [...displays].map(([id, command]) => ({ id, command }));
  return saying(
    { displays: rows },
    rows.map(({ id, command }) => `${id}  ${escapeText(command)}`).join("\n") || "Nothing is shown at each stop.",
  );
}

async function display(_: Debugger, operands: string, prompt: Prompt): Promise<Reply> {
  if (operands === "") return listDisplays(prompt);
  const command =
    operands === "context"
      ? operands
      : /^\/\d*[is]\b/.test(operands)
        ? `x${operands}`
        : `v${operands.startsWith("/") ? "" : " "}${operands}`;
  const reply = await prompt.answer(command);
  const id = prompt.state.nextDisplay++;
  prompt.state.displays.set(id, command);
  return { ...reply, json: { id, ...reply.json } };
}

function undisplay(_: Debugger, operands: string, { state: { displays } }: Prompt): Reply {
  const deleted = operands === "" ? [...displays.keys()] : operands.split(/\s+/).map(parseCount);
  const unknown = deleted.find((id) => !displays.has(id));
  if (unknown !== undefined) throw usageError(`no display ${unknown}. "display" lists them.`);
  for (const id of deleted) displays.delete(id);
  return saying({ deleted }, `Deleted ${countOf(deleted.length, "display")}.`);
}

export const SCRIPT_COMMANDS: readonly PromptCommand[] = [
  {
    names: ["display", "info display"],
    operands: "[EXPR | context]",
    summary: "show something at every stop, or list what is",
    run: display,
  },
  { names: ["undisplay"], operands: "[ID...]", summary: "show it no more", run: undisplay },
  {
    names: ["source"],
    spellings: ["com[mand] so[urce]"],
    operands: "FILE",
    summary: "run the commands in a file",
    async run(_, operands, prompt) {
      const words = wordsOf(operands);
      const file = words.length === 1 ? words[0].text : operands;
      await prompt.runScript(scriptLines(file));
      return { json: { file }, text: () => undefined };
    },
  },
  { names: ["printf"], operands: '"FORMAT", EXPR...', summary: "print values as C does", run: printf },
  {
    names: ["echo"],
    operands: "[TEXT]",
    summary: "print a line of text",
    run: (_, text) => writing(bytesOfLiteral(`"${text}"`).toString().replace(/\n?$/, "\n")),
  },
];
