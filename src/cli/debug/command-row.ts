import type { Debugger } from "../../debugger/debugger.js";
import { parseCount, usageError } from "../command.js";
import type { Terminal } from "../terminal.js";
import type { PromptState } from "./prompt-state.js";

/** What a command has to say. Only one of the two is used. */
export interface Reply {
  readonly json: object;
  text(terminal: Terminal): void;
  readonly endsSession?: boolean;
}

/** The session, as a command sees it. */
export interface Prompt {
  readonly state: PromptState;
  /** Prints something that is not the command's own reply, perhaps while another command runs. */
  tell(event: "trace" | "log" | "start", reply: Reply): void;
  /** The next line of a block. */
  readLine(): Promise<string | undefined>;
  /** Throws unless the line names a command. */
  check(line: string): void;
  /** Runs a line, and gives its reply unprinted. */
  answer(line: string): Promise<Reply>;
  runScript(lines: readonly string[]): Promise<void>;
}

/** One row drives a prompt command's parsing, completion and help. */
export interface PromptCommand {
  /** The full name first. A name may be two words. */
  readonly names: readonly string[];
  /** Those of lldb and gdb. What is in brackets may be cut short, and " ..." asks for operands. */
  readonly spellings?: readonly string[];
  /** Absent for a command that takes none. */
  readonly operands?: string;
  readonly summary: string;
  /** More lines for `help NAME`. */
  readonly details?: readonly string[];
  /** False for another debugger's form of a command that `help` lists already. */
  readonly isListed?: boolean;
  /** Whether Enter alone runs it again, or the line that it runs. */
  readonly repeats?: boolean | string;
  /** It is of use between runs, so after the end of one the program is launched for it. */
  readonly prepares?: boolean;
  readonly run: (session: Debugger, operands: string, prompt: Prompt) => Reply | Promise<Reply>;
}

export function usageOf({ names, operands }: PromptCommand): string {
  return operands ? `${names[0]} ${operands}` : names[0];
}

export function optionalCount(text: string): number | undefined {
  return text === "" ? undefined : parseCount(text);
}

/** Splits "EXPRESSION [COUNT]". A last number that follows an operator is part of the expression. */
export function splitCount(text: string): [expression: string, count: number | undefined] {
  const match = /^(.*[^\s+*/%&|^<>=@?:,-]|.*[\w)]>)\s+(\d\w*)$/.exec(text);
  return match ? [match[1], parseCount(match[2])] : [text, undefined];
}

export function checkOperands(command: PromptCommand, operands: string): void {
  const isMissing = operands === "" && /^[^[]/.test(command.operands ?? "");
  if (isMissing || (operands !== "" && !command.operands)) throw usageError(`usage: ${usageOf(command)}`);
}

export const saying = (json: object, text: string): Reply => ({ json, text: (terminal) => terminal.line(text) });
