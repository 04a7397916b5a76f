// Where commands come from: the command line, a pipe, or someone at a terminal.
import { readFileSync } from "node:fs";
import { createInterface, type Interface } from "node:readline";
import { Readable } from "node:stream";
import { MachScopeError } from "../../../support/errors.js";
import { quote } from "../../../support/text.js";
import { addToHistory, HISTORY_SIZE, readHistory } from "./history.js";

export interface LineSource {
  readonly isInteractive: boolean;
  /** Undefined at the end of input, and after `close`. */
  next(isInBlock?: boolean): Promise<string | undefined>;
  close(): void;
}

const PROMPT = "(machscope) ";
const BLOCK_PROMPT = "> ";

/** By its byte-order mark, or without one by where ASCII leaves its zero bytes. The mark is dropped. */
function decoderFor([first, second]: Uint8Array): InstanceType<typeof TextDecoder> {
  const isBigEndian = first === 0 || (first === 0xfe && second === 0xff);
  return new TextDecoder(
    isBigEndian ? "utf-16be" : second === 0 || (first === 0xff && second === 0xfe) ? "utf-16le" : "utf-8",
  );
}

export const decodeText = (bytes: Uint8Array): string => decoderFor(bytes).decode(bytes);

export function scriptLines(path: string): string[] {
  try {
    return decodeText(readFileSync(path)).split(/\r\n?|\n/);
  } catch (error) {
    throw new MachScopeError(
      "FILE_NOT_FOUND",
      `cannot read the script ${quote(path)} (${(error as NodeJS.ErrnoException).code}).`,
    );
  }
}

async function* decodedInput(): AsyncGenerator<string> {
  let decoder: ReturnType<typeof decoderFor> | undefined;
  try {
    for await (const chunk of process.stdin as AsyncIterable<Buffer>)
      yield (decoder ??= decoderFor(chunk)).decode(chunk, { stream: true });
  } catch {
    // An input that fails, or that we have closed, has ended.
  }
}

export function listedLines(lines: readonly string[]): LineSource {
  const left = [...lines];
  return { isInteractive: false, next: () => Promise.resolve(left.shift()), close: () => void left.splice(0) };
}

function linesOf(reader: Interface, isInteractive: boolean): LineSource {
  const lines = reader[Symbol.asyncIterator]();
  return {
    isInteractive,
    next: async () => (await lines.next()).value as string | undefined,
    close() {
      reader.close();
      process.stdin.destroy();
    },
  };
}

export function pipedLines(): LineSource {
  return linesOf(createInterface({ input: Readable.from(decodedInput()), crlfDelay: Infinity }), false);
}

/** While a command runs, the terminal is as it was found: Ctrl-C raises SIGINT, and the program can read it. */
export function promptedLines(
  output: NodeJS.WriteStream,
  complete: (line: string) => Promise<[string[], string]>,
): LineSource {
  const input = process.stdin;
  const reader = createInterface({
    input,
    output,
    prompt: PROMPT,
    history: readHistory(),
    historySize: HISTORY_SIZE,
    completer: (line: string, done: (error: null, result: [string[], string]) => void) => {
      void complete(line).then(
        (result) => done(null, result),
        () => done(null, [[], line]),
      );
    },
  });
  const lines = linesOf(reader, true);
  let isOpen = true;
  let lastLine = "";
  reader.on("line", (line) => {
    if (line.trim() !== "" && line !== lastLine) addToHistory((lastLine = line));
  });
  reader.on("close", () => (isOpen = false));
  // A terminal that hangs up is the end of input.
  for (const emitter of [reader, input, output]) {
    emitter.on("error", () => setImmediate(() => reader.close()));
  }
  reader.on("SIGINT", () => {
    reader.write(null, { ctrl: true, name: "e" });
    output.write("^C\n");
    reader.write(null, { ctrl: true, name: "u" });
  });
  return {
    ...lines,
    async next(isInBlock) {
      if (isOpen) {
        reader.setPrompt(isInBlock ? BLOCK_PROMPT : PROMPT);
        input.setRawMode(reader.terminal);
        reader.prompt(true);
      }
      const line = await lines.next().catch(() => undefined);
      if (line === undefined) output.write("\n");
      else if (isOpen) {
        reader.pause();
        input.setRawMode(false);
      }
      return line;
    },
  };
}
