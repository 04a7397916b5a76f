import { readSync } from "node:fs";
import { hex } from "../../support/text.js";
import { checkChoice } from "../../input/cache.js";
import { openImage } from "../../input/open.js";
import { STANDARD_INPUT } from "../../input/sniff.js";
import { CacheSymbolicator } from "../../inspect/cache/symbolicator.js";
import { type SymbolFrame, Symbolicator } from "../../inspect/reports/symbols/symbolicator.js";
import { cacheAt } from "../cache/open.js";
import { parseAddress, usageError } from "../command.js";
import type { SymbolicateOptions } from "./options.js";
import { EXIT_CODES } from "../exit-codes.js";
import { noteOtherSlices, reportWarnings, withPath } from "../input.js";
import { printJson } from "../json.js";
import type { Terminal } from "../terminal.js";
import { FramePrinter } from "./frame-printer.js";

const CHUNK_SIZE = 1 << 16;
const MAX_WORD_LENGTH = 40;
const PLAIN_ADDRESS = /^0x[\da-f]{1,16}$/;

/** Blocking reads start much sooner than process.stdin, which is for the input that will not block. */
async function* inputChunks(): AsyncGenerator<Buffer> {
  const chunk = Buffer.alloc(CHUNK_SIZE);
  try {
    for (let length = readSync(0, chunk); length > 0; length = readSync(0, chunk)) yield chunk.subarray(0, length);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === "EAGAIN") yield* process.stdin;
    else if (code !== "EOF")
      throw usageError(`standard input cannot be read (${code}). Give the addresses as arguments.`);
  }
}

/** The words of standard input as they arrive, so that another program can ask and wait for the answer. */
async function* inputWords(): AsyncGenerator<string[]> {
  let rest = "";
  for await (const chunk of inputChunks()) {
    // Hex digits are ASCII, so without its zero bytes and its mark, UTF-16 reads as UTF-8 does.
    const words = (rest + chunk.toString("latin1")).replace(/[\0\xef\xbb\xbf\xfe\xff]/g, "").split(/[\s,()\xc2]+/);
    rest = words[words.length - 1].length > MAX_WORD_LENGTH ? "" : (words.pop() ?? "");
    yield words.filter(Boolean);
  }
  if (rest) yield [rest];
}

function addressOf(word: string): bigint {
  if (PLAIN_ADDRESS.test(word)) return BigInt(word);
  if (/\.(ips|crash|txt)$/i.test(word))
    throw usageError(`${word} is no address, nor the only report named. Write: symbolicate REPORT --search PATH`);
  return parseAddress(word.length > MAX_WORD_LENGTH ? `${word.slice(0, MAX_WORD_LENGTH)}...` : word);
}

export async function symbolicateAddresses(
  path: string,
  operands: readonly string[],
  options: SymbolicateOptions,
  terminal: Terminal,
): Promise<void> {
  const { arch, member, entry, library, cache, loadAddress, demangle } = options;
  const readsInput = operands.length === 0 || operands.join() === STANDARD_INPUT;
  if (arch === "all") throw usageError("an address is in one slice: give --arch its name.");
  if (readsInput && path === STANDARD_INPUT)
    throw usageError("the image and the addresses cannot both be on standard input.");
  if (!readsInput) operands.forEach(addressOf);

  await withPath(path, async () => {
    const choice = { architecture: arch, member, entry, library, cache };
    const image = (library === undefined && cacheAt(path)) || openImage(path, { ...choice, allowsPE: true });
    if (image.format === "dyld-cache") checkChoice(image, choice);
    else if (arch === undefined) noteOtherSlices(path, image, terminal);
    const symbolicator =
      image.format === "dyld-cache"
        ? new CacheSymbolicator(image, { loadAddress, demangle })
        : new Symbolicator(image, { loadAddress, demangle });
    const outside = new Set<bigint>();
    const framesAt = (address: bigint): SymbolFrame[] => {
      const frames = symbolicator.symbolicate(address);
      if (frames.length === 0 && !symbolicator.contains(address)) outside.add(address);
      return frames;
    };
    const printer = new FramePrinter(terminal);
    // JSON waits for the last address, so that a wrong one cannot leave it half written.
    const held: bigint[] = [];
    const answer = (word: string): void => {
      const address = addressOf(word);
      if (options.json) held.push(address);
      else printer.print(address, framesAt(address));
    };
    for await (const words of readsInput ? inputWords() : [operands]) {
      words.forEach(answer);
      terminal.out.flush();
    }
    function* rows(): Generator<object> {
      for (const address of held) yield { address: hex(address), frames: framesAt(address) };
    }
    if (options.json) printJson(terminal.out, rows());

    reportWarnings(path, image, terminal);
    if (outside.size === 0) return;
    const which = outside.size === 1 ? `${hex([...outside][0])} is` : `${outside.size} addresses are`;
    const advice = loadAddress === undefined ? "One from a process needs --load-address." : "Check --load-address.";
    terminal.notice(`${path}: ${which} in none of its sections. ${advice}`);
    terminal.exitCode ||= EXIT_CODES.ADDRESS_NOT_FOUND;
  });
}
