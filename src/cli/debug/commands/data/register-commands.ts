// The commands that show registers, by themselves or with all else about a stop.
import { asBuffer, escapeText, hex } from "../../../../support/text.js";
import type { Debugger } from "../../../../debugger/debugger.js";
import { ignoring } from "../../../../debugger/errors.js";
import { pointerText } from "../../../../debugger/memory/pointers.js";
import type { Registers } from "../../../../debugger/threads/register-file.js";
import { floatIn, floatText } from "../../../../debugger/values/floats.js";
import { integerIn } from "../../../../dwarf/program/operands.js";
import { POINTER_SIZE } from "../../../../process/memory.js";
import { REGISTER_SETS } from "../../../../process/registers.js";
import { usageError } from "../../../command.js";
import { paddedAddress } from "../../../text/format.js";
import type { Terminal } from "../../../terminal.js";
import { type Prompt, type PromptCommand, type Reply } from "../../command-row.js";
import { parseSwitch } from "../../input/words.js";
import { instructionsAround, printFrames, printListing, variableLines } from "../../output/render.js";
import { printSource } from "../../output/sources.js";
import { readablePart } from "./memory-commands.js";
import { set } from "./value-commands.js";

const REGISTERS_IN_ROW = 3;
const WIDE = { is64Bit: true, littleEndian: true };
/** How much of each part the context shows. */
const CONTEXT = { instructions: 3, lines: 2, words: 6, frames: 5, cellsInRow: 4 };

const flagsText = ({ flags }: Registers): string =>
  Object.entries(flags)
    .map(([name, isSet]) => `${name}=${Number(isSet)}`)
    .join(" ");

function printGeneral(terminal: Terminal, session: Debugger, registers: Registers): void {
  const cells = REGISTER_SETS[session.cpu].names.map(
    (name) => `${terminal.style.name(name.padStart(6))} ${paddedAddress(registers[name as "pc"], WIDE)}`,
  );
  while (cells.length > 0) terminal.line(cells.splice(0, REGISTERS_IN_ROW).join(" "));
  terminal.line(`${terminal.style.name(" flags")} ${flagsText(registers)}`);
}

/** As one number, and as the float that its low bytes would be. */
function vectorText(bytes: Uint8Array): string {
  const as = (size: number): string => floatText(floatIn(integerIn(bytes.subarray(0, size)), size), size);
  const whole = `0x${Buffer.from(bytes).reverse().toString("hex")}`;
  return bytes.length === 16
    ? `${whole}  double ${as(8)}  float ${as(4)}`
    : bytes.length === 10
      ? `${whole}  ${as(10)}`
      : whole;
}

async function showNamed(session: Debugger, names: readonly string[]): Promise<Reply> {
  const variables = [];
  for (const name of names) {
    const variable = await session.inspect(`$${name.replace(/^\$/, "")}`);
    const isWord = variable.bits !== undefined && !/float|double|Float/.test(variable.type);
    const pointer = isWord ? pointerText(await session.followPointer(variable.bits)) : undefined;
    variables.push({
      ...variable,
      text: pointer?.includes(" ") ? pointer : pointer ? `${pointer}  ${variable.text}` : variable.text,
    });
  }
  const all = variables;
  return {
    json: { variables },
    text: (terminal) =>
      all.flatMap((variable) => variableLines(variable, terminal.style)).forEach((line) => terminal.line(line)),
  };
}

async function showRegisters(session: Debugger, operands: string): Promise<Reply> {
  const hasVectors = /^(all|-a|--all|float|vector)$/.test(operands);
  if (operands !== "" && !hasVectors) return showNamed(session, operands.split(/\s+/));
  const registers = /^[fv]/.test(operands) ? undefined : await session.readRegisters();
  const vectors = hasVectors ? await session.readVectorRegisters() : undefined;
  return {
    json: { registers, vectors },
    text(terminal) {
      if (registers) printGeneral(terminal, session, registers);
      for (const [name, bytes] of Object.entries(vectors ?? {}))
        terminal.line(`${terminal.style.name(name.padStart(6))} ${bytes ? vectorText(bytes) : "cannot be read"}`);
    },
  };
}

async function context(session: Debugger, { state }: Prompt): Promise<Reply> {
  const values = await session.readRegisters();
  const [earlier] = state.registers.length > 1 ? state.registers : [];
  const { names, status } = REGISTER_SETS[session.cpu];
  const registers = [];
  for (const name of names as readonly "pc"[]) {
    const pointer = name === status ? { value: values[name] } : await session.followPointer(values[name]);
    registers.push({ name, ...pointer, isChanged: earlier !== undefined && earlier[name] !== values[name] });
  }
  const frame = await session.selectFrame();
  const { address: pc, sp, source } = frame;
  const instructions = await instructionsAround(session, pc, CONTEXT.instructions);
  const lines = source
    ? state.sources.range(source.file, source.line - CONTEXT.lines, source.line + CONTEXT.lines)
    : [];
  const bytes = asBuffer(
    (await readablePart(session, sp, CONTEXT.words * POINTER_SIZE).catch(ignoring("BAD_ACCESS"))) ?? new Uint8Array(),
  );
  const words = [];
  for (let at = 0; at + POINTER_SIZE <= bytes.length; at += POINTER_SIZE)
    words.push({ address: sp + BigInt(at), ...(await session.followPointer(bytes.readBigUInt64LE(at))) });
  const stack = await session.frames(Math.max(CONTEXT.frames, frame.index + 1));
  const json = { registers, flags: values.flags, instructions, lines, words, stack };
  return {
    json,
    text(terminal) {
      const { heading, name: bold, warning, address } = terminal.style;
      const cell = (register: (typeof json.registers)[number]): string => {
        const text = escapeText(pointerText(register));
        return `${register.isChanged ? warning("*") : " "}${bold(register.name.padEnd(3))} ${register.isChanged ? warning(text) : text}`;
      };
      terminal.line(heading("Registers"));
      // Plain numbers share rows, so that all fits on one screen.
      const plain = json.registers.filter(({ symbol, string, target }) => (symbol ?? string ?? target) === undefined);
      const cells = plain.map(cell);
      terminal.columns(
        Array.from({ length: Math.ceil(cells.length / CONTEXT.cellsInRow) }, () => cells.splice(0, CONTEXT.cellsInRow)),
        "",
      );
      for (const register of json.registers) if (!plain.includes(register)) terminal.line(cell(register));
      terminal.line(` ${bold("flags")} ${flagsText(values)}`);
      terminal.line(heading("Code"));
      printListing(terminal, session, instructions, pc);
      if (lines.length > 0) terminal.line(heading("Source"));
      printSource(terminal, lines, source?.line);
      terminal.line(heading("Stack"));
      for (const word of json.words) terminal.line(`${address(hex(word.address))}  ${escapeText(pointerText(word))}`);
      terminal.line(heading("Frames"));
      printFrames(terminal, stack.slice(-CONTEXT.frames));
    },
  };
}

function showContext(session: Debugger, choice: string, prompt: Prompt): Promise<Reply> {
  const { state } = prompt;
  const isAtEachStop = choice !== "" && parseSwitch(choice);
  for (const [id, command] of choice === "" ? [] : state.displays) if (command === "context") state.displays.delete(id);
  if (isAtEachStop) state.displays.set(state.nextDisplay++, "context");
  return context(session, prompt);
}

function writeRegister(session: Debugger, operands: string): Promise<Reply> {
  const [, name, value] = /^\$?(\S+)\s+(.+)$/.exec(operands) ?? [];
  if (!name) throw usageError("usage: register write NAME EXPR");
  return set(session, `$${name} = ${value.replace(/^[`"'](.*)[`"']$/, "$1")}`);
}

export const REGISTER_COMMANDS: readonly PromptCommand[] = [
  {
    names: ["registers", "regs", "info registers"],
    spellings: ["re[gister] r[ead]"],
    operands: "[all | NAME...]",
    summary: "show the general registers, all, or some",
    details: ['"registers vector" shows only the floating-point and vector registers.'],
    run: showRegisters,
  },
  {
    names: ["info all-registers"],
    summary: 'as "registers all"',
    isListed: false,
    run: (session) => showRegisters(session, "all"),
  },
  {
    names: ["info float", "info vector"],
    summary: 'as "registers vector"',
    isListed: false,
    run: (session) => showRegisters(session, "vector"),
  },
  {
    names: ["write-register"],
    spellings: ["re[gister] w[rite]"],
    operands: "NAME EXPR",
    summary: 'as "set $NAME = EXPR"',
    isListed: false,
    run: writeRegister,
  },
  {
    names: ["context", "ctx"],
    operands: "[on | off]",
    summary: "show registers, code, stack and frames together",
    details: ['A * marks a register that has changed since the stop before. "on" shows it at every stop.'],
    run: showContext,
  },
];
