// The commands that read, write and search memory, and list the code in it.
import { MachScopeError } from "../../../../support/errors.js";
import { asBuffer, escapeText, hex, quote } from "../../../../support/text.js";
import type { Debugger } from "../../../../debugger/debugger.js";
import { bytesOfLiteral } from "../../../../debugger/expressions/c-tokens.js";
import { fitting } from "../../../../debugger/threads/register-file.js";
import { stringText } from "../../../../debugger/values/describe.js";
import type { ValueFormat } from "../../../../debugger/variable.js";
import { bytesOfInteger } from "../../../../dwarf/program/operands.js";
import { parseCount, usageError } from "../../../command.js";
import { paintCode } from "../../../text/code.js";
import { byteSize, countOf } from "../../../text/format.js";
import { type PromptCommand, type Reply, saying, splitCount } from "../../command-row.js";
import { readFlags, splitAtCommas, wordsOf } from "../../input/words.js";
import { instructionsAround, locationText, printListing } from "../../output/render.js";
import { formatLetter } from "./value-commands.js";

const DEFAULT_DUMP = 64;
const MAX_DUMP = 1 << 20;
/** With a 12-digit address, a row is 80 columns wide. */
const ROW_BYTES = 16;
const LISTING_CONTEXT = 8;
const LONGEST_STRING = 200;
const DEFAULT_MATCHES = 256;
const UNIT_SIZES: Readonly<Record<string, number | undefined>> = { b: 1, h: 2, w: 4, g: 8 };

/** As much as can be read, if that is anything. */
export async function readablePart(session: Debugger, address: bigint, length: number): Promise<Uint8Array> {
  try {
    return await session.readMemory(address, length);
  } catch (error) {
    const end = error instanceof MachScopeError && error.code === "BAD_ACCESS" ? error.value : undefined;
    if (typeof end !== "bigint" || end <= address) throw error;
    return session.readMemory(address, Number(end - address));
  }
}

function checkDump(size: number): void {
  if (size > MAX_DUMP) throw usageError(`x shows at most ${MAX_DUMP} bytes at a time.`);
}

async function dump(session: Debugger, address: bigint, count: number): Promise<Reply> {
  checkDump(count);
  const bytes = asBuffer(await readablePart(session, address, count));
  const unreadableFrom = bytes.length < count ? address + BigInt(bytes.length) : undefined;
  return {
    json: { address, bytes, unreadableFrom },
    text(terminal) {
      for (let start = 0; start < bytes.length; start += ROW_BYTES) {
        const row = bytes.subarray(start, start + ROW_BYTES);
        const digits = row
          .toString("hex")
          .replace(/..(?!$)/g, "$& ")
          .padEnd(ROW_BYTES * 3 - 1);
        const text = row.toString("latin1").replace(/[^ -~]/g, ".");
        terminal.line(`${terminal.style.address(hex(address + BigInt(start)))} ${digits}  ${text}`);
      }
      if (unreadableFrom !== undefined) terminal.line(`Memory from ${hex(unreadableFrom)} on cannot be read.`);
    },
  };
}

async function strings(session: Debugger, address: bigint, count: number): Promise<Reply> {
  checkDump(count * LONGEST_STRING);
  const items: { address: bigint; text: string }[] = [];
  for (let next = address; items.length < count;) {
    const bytes = await readablePart(session, next, LONGEST_STRING);
    const end = bytes.indexOf(0);
    items.push({ address: next, text: end < 0 ? `${stringText(bytes)}...` : stringText(bytes.subarray(0, end)) });
    next += BigInt(end < 0 ? bytes.length : end + 1);
  }
  return {
    json: { address, items },
    text: (terminal) =>
      items.forEach((item) => terminal.line(`${terminal.style.address(hex(item.address))}  ${item.text}`)),
  };
}

async function units(
  session: Debugger,
  address: bigint,
  count: number,
  letter: string,
  givenSize?: number,
): Promise<Reply> {
  if (letter === "s") return strings(session, address, count);
  if (letter === "i") return listing(session, await session.disassemble(address, count));
  const size = givenSize ?? { c: 1, a: 8, f: 8 }[letter] ?? 4;
  if (!/^[xzotducaf]$/.test(letter))
    throw usageError(`no format ${quote(letter)}. There are x, o, t, d, u, c, a, f, s and i.`);
  if (![1, 2, 4, 8].includes(size) || (letter === "f" && size < 4))
    throw usageError(`/${letter} cannot show units of ${countOf(size, "byte")}.`);
  checkDump(count * size);
  const bytes = await readablePart(session, address, count * size);
  const type = letter === "f" ? (size === 4 ? "float" : "double") : `uint${size * 8}_t`;
  const inRow = letter === "a" ? 1 : Math.min(8, ROW_BYTES / size);
  const rows: { address: bigint; text: string }[][] = [];
  for (let at = 0; at + size <= bytes.length; at += inRow * size) {
    const length = Math.min(inRow, Math.floor((bytes.length - at) / size));
    const row = await session.inspect(
      `*(${type} *)${hex(address + BigInt(at))}@${length}`,
      letter.replace("x", "z") as ValueFormat,
    );
    rows.push(
      (row.children ?? []).map(({ address: own = 0n, text }) => ({
        address: own,
        text: letter === "t" ? text.padStart(size * 8, "0") : text,
      })),
    );
  }
  const unreadableFrom = bytes.length < count * size ? address + BigInt(bytes.length) : undefined;
  return {
    json: { address, bytes, unreadableFrom, items: rows.flat() },
    text(terminal) {
      terminal.columns(
        rows.map((row) => [terminal.style.address(hex(row[0].address)), ...row.map(({ text }) => escapeText(text))]),
        "",
      );
      if (unreadableFrom !== undefined) terminal.line(`Memory from ${hex(unreadableFrom)} on cannot be read.`);
    },
  };
}

async function examine(session: Debugger, operands: string): Promise<Reply> {
  const [, digits, letters, rest] = /^\/(\d*)(\S*)\s*(.*)$/s.exec(operands) ?? [];
  if (rest === "") throw usageError("usage: x[/FORMAT] EXPR");
  if (rest !== undefined) {
    const size = UNIT_SIZES[/[bhwg]/.exec(letters)?.[0] ?? ""];
    return units(
      session,
      await session.evaluate(rest),
      digits ? parseCount(digits) : 1,
      letters.replace(/[bhwg]/, "") || "x",
      size,
    );
  }
  if (/^--?[a-z]/.test(operands)) return readMemory(session, operands);
  const [expression, count = DEFAULT_DUMP] = splitCount(operands);
  return dump(session, await session.evaluate(expression), count);
}

/** In lldb, an expression may be in quotes or backticks, and the flags may follow it. */
async function readLldb<Key extends string>(
  session: Debugger,
  operands: string,
  known: Record<Key, string>,
): Promise<[Partial<Record<Key, string[]>>, bigint[]]> {
  const [before, rest] = readFlags(operands.replaceAll("`", "'"), known);
  const start = rest.search(/\s--?[a-z]/i);
  const [after] = readFlags(start < 0 ? "" : rest.slice(start), known);
  const addresses: bigint[] = [];
  for (const { text } of wordsOf(rest.slice(0, start < 0 ? undefined : start).replace(/\s*([-+])\s+/g, "$1")))
    addresses.push(await session.evaluate(text));
  return [{ ...before, ...after }, addresses];
}

async function readMemory(session: Debugger, operands: string): Promise<Reply> {
  if (operands.startsWith("/")) return examine(session, operands);
  const [flags, [start, end, ...more]] = await readLldb(session, operands, {
    format: "-f --format =",
    size: "-s --size =",
    count: "-c --count =",
  });
  if (start === undefined || more.length > 0 || end <= start)
    throw usageError("usage: memory read [-f FORMAT] [-s SIZE] [-c COUNT] START [END]");
  const [size, count] = [flags.size, flags.count].map((given) => given && parseCount(given[0]));
  const letter = formatLetter(flags.format?.[0] ?? (size ? "x" : "y"));
  const inRange = (unit: number): number | undefined =>
    end === undefined ? undefined : Math.ceil(Number(end - start) / unit);
  if (/^(y|Y|bytes)$/.test(letter)) return dump(session, start, count ?? inRange(1) ?? DEFAULT_DUMP);
  return units(session, start, count ?? inRange(size ?? 4) ?? (letter === "s" ? 1 : 8), letter, size);
}

async function writeMemory(session: Debugger, operands: string): Promise<Reply> {
  const [flags, rest] = readFlags(operands, { size: "-s --size =" });
  const size = flags.size ? parseCount(flags.size[0]) : 1;
  const [place, ...words] = wordsOf(rest).map(({ text }) => text);
  if (words.length === 0 || ![1, 2, 4, 8].includes(size))
    throw usageError("usage: memory write [-s 1|2|4|8] EXPR HEX...");
  const address = await session.evaluate(place);
  const values = words.map((word) =>
    /^(0x)?[\da-f]+$/i.test(word) ? BigInt(`0x${word.replace(/^0x/i, "")}`) : undefined,
  );
  const bytes = Buffer.concat(
    values.map((value, index) => {
      if (value === undefined) throw usageError(`${quote(words[index])} is not a number in hex.`);
      return bytesOfInteger(fitting(value, size * 8, countOf(size, "byte")), size);
    }),
  );
  await session.writeMemory(address, bytes);
  return saying({ address, bytes }, `Wrote ${countOf(bytes.length, "byte")} at ${hex(address)}.`);
}

async function showRegions(session: Debugger, operands: string): Promise<Reply> {
  const wanted = /^(-a|--all)?$/.test(operands) ? undefined : await session.evaluate(operands);
  const regions = (await session.memoryRegions()).filter(
    ({ address, size }) => wanted === undefined || (wanted >= address && wanted - address < size),
  );
  return {
    json: { regions },
    text(terminal) {
      const rows = regions.map(({ address, size, protection, name = "" }) => [
        terminal.style.address(`${hex(address)}-${hex(address + BigInt(size))}`),
        protection,
        byteSize(size),
        escapeText(name),
      ]);
      terminal.columns(rows.length > 0 ? rows : [["Nothing is mapped there."]], "");
    },
  };
}

/** A string without its NUL, or a number in `size` bytes or else in those of its type. */
async function bytesToFind(session: Debugger, text: string, size?: number): Promise<Uint8Array> {
  if (/^".*"$/s.test(text)) return bytesOfLiteral(text);
  const { bits, address, type } = await session.inspect(text);
  const value = bits ?? address;
  if (value === undefined) throw usageError(`cannot search for a value of type ${type}.`);
  return bytesOfInteger(
    value,
    size ?? (bits === undefined || type.endsWith("*") ? 8 : (await session.typeOf(text)).size),
  );
}

async function matchesReply(
  session: Debugger,
  wanted: Uint8Array,
  start?: bigint,
  end?: bigint,
  limit = DEFAULT_MATCHES,
): Promise<Reply> {
  const found = await session.searchMemory(wanted, { start, end, limit: limit + 1 });
  const regions = await session.memoryRegions();
  const regionOf = (at: bigint): string | undefined =>
    regions.find(({ address, size }) => at >= address && at - address < size)?.name;
  const matches = await Promise.all(
    found.slice(0, limit).map(async (address) => ({ ...(await session.locate(address)), region: regionOf(address) })),
  );
  return {
    json: { matches, isCutShort: found.length > limit },
    text(terminal) {
      for (const match of matches)
        terminal.line(
          locationText(match, terminal.style) +
            (!match.image && match.region ? `  in ${escapeText(match.region)}` : ""),
        );
      terminal.line(
        `${countOf(matches.length, "match", "matches")}${found.length > limit ? ", and there are more" : ""}.`,
      );
    },
  };
}

async function find(session: Debugger, operands: string): Promise<Reply> {
  const [, letters = "", rest] = /^(?:\/(\S+)\s+)?(.*)$/s.exec(operands) ?? [];
  if (!/^[bhwg]?\d*[bhwg]?$/.test(letters))
    throw usageError("after find/ come a size (b, h, w or g) and the most matches to show.");
  const parts = splitAtCommas(rest);
  if (parts.length === 2) throw usageError("usage: find VALUE, or find START, END | +LENGTH, VALUE...");
  const [from, to] = parts.length > 2 ? parts.splice(0, 2) : [];
  const start = from === undefined ? undefined : await session.evaluate(from);
  // As in gdb, END is the last address that is searched.
  const end =
    start === undefined
      ? undefined
      : to.startsWith("+")
        ? start + (await session.evaluate(`(${to})`))
        : (await session.evaluate(to)) + 1n;
  const pieces: Uint8Array[] = [];
  for (const part of parts) pieces.push(await bytesToFind(session, part, UNIT_SIZES[letters.replace(/\d/g, "")]));
  return matchesReply(session, Buffer.concat(pieces), start, end, Number(letters.replace(/\D/g, "")) || undefined);
}

async function findAsLldb(session: Debugger, operands: string): Promise<Reply> {
  const [{ string, value, count }, [start, end]] = await readLldb(session, operands, {
    string: "-s --string =",
    value: "-e --expression =",
    count: "-c --count =",
  });
  const wanted = string ? Buffer.from(string[0]) : value && (await bytesToFind(session, value[0]));
  if (!wanted) throw usageError("usage: memory find -s TEXT | -e EXPR [-c COUNT] [START END]");
  return matchesReply(session, wanted, start, end, count && parseCount(count[0]));
}

async function listing(session: Debugger, instructions: Awaited<ReturnType<Debugger["disassemble"]>>): Promise<Reply> {
  const { address } = await session.selectFrame();
  return { json: { instructions }, text: (terminal) => printListing(terminal, session, instructions, address) };
}

async function disassemble(session: Debugger, operands: string): Promise<Reply> {
  const known = {
    from: "-n --name -s --start-address =",
    within: "-a --address =",
    count: "-c --count =",
    frame: "-f --frame",
    pc: "-p --pc",
  };
  const [flags, rest] = readFlags(operands, known);
  const { address: pc } = await session.selectFrame();
  const [start, end] = splitAtCommas(rest);
  if (end !== undefined && !/^[\w:]+</.test(rest)) {
    const first = await session.evaluate(start);
    const size = Number(end.startsWith("+") ? await session.evaluate(end) : (await session.evaluate(end)) - first);
    return listing(
      session,
      (await session.disassemble(first, Math.max(0, size))).filter(({ address }) => address - first < size),
    );
  }
  const [expression, count = flags.count && parseCount(flags.count[0])] = flags.from
    ? [flags.from[0]]
    : splitCount(rest);
  if (flags.frame ?? flags.within) {
    const { address, offset = 0 } = await session.locate(flags.within ? await session.evaluate(flags.within[0]) : pc);
    return listing(session, await session.disassemble(address - BigInt(offset), count));
  }
  if (expression === "" && count === undefined)
    return listing(session, await instructionsAround(session, pc, LISTING_CONTEXT));
  return listing(
    session,
    await session.disassemble(expression === "" ? pc : await session.evaluate(expression), count),
  );
}

async function decompile(session: Debugger, operands: string): Promise<Reply> {
  const decompiled = await session.decompile(operands === "" ? undefined : await session.evaluate(operands));
  return {
    json: { function: decompiled },
    text(terminal) {
      for (const [index, { text }] of decompiled.lines.entries())
        terminal.line(
          `${index === decompiled.currentLine ? terminal.style.good("->") : "  "} ${paintCode(text, terminal.style)}`,
        );
    },
  };
}

export const MEMORY_COMMANDS: readonly PromptCommand[] = [
  {
    names: ["x"],
    operands: "EXPR [COUNT]",
    summary: `show COUNT bytes of memory (default: ${DEFAULT_DUMP})`,
    details: [
      "x/FORMAT takes a count, one of x, o, t, d, u, c, a, f, s and i, and a size: b, h, w or g.",
      "x/8xg $sp",
      "x/s name",
      "x/5i $pc",
      "memory read -f d -s 4 -c 16 samples",
    ],
    run: examine,
  },
  {
    names: ["read-memory"],
    spellings: ["me[mory] r[ead]"],
    operands: "[FLAG...] EXPR [END]",
    summary: "x, with the flags of lldb",
    isListed: false,
    run: readMemory,
  },
  {
    names: ["write-memory"],
    spellings: ["me[mory] w[rite]"],
    operands: "[-s SIZE] EXPR HEX...",
    summary: "write bytes, or units of SIZE",
    isListed: false,
    run: writeMemory,
  },
  {
    names: ["vmmap", "info mappings"],
    spellings: ["i[nfo] proc m[appings]", "me[mory] reg[ion]"],
    operands: "[EXPR]",
    summary: "show the memory map, or the region of an address",
    run: showRegions,
  },
  {
    names: ["find"],
    operands: "EXPR",
    summary: "search memory for a string or a number",
    details: [
      'find "secret"',
      "find/g 0xdeadbeef",
      "find/b buffer, +4096, 0xca, 0xfe",
      "memory find -s secret START END",
    ],
    run: find,
  },
  {
    names: ["search-memory"],
    spellings: ["me[mory] f[ind]"],
    operands: "FLAG... [START END]",
    summary: "find, with the flags of lldb",
    isListed: false,
    run: findAsLldb,
  },
  {
    names: ["disasm", "dis", "disassemble"],
    operands: "[EXPR [COUNT]]",
    summary: "list code around pc, or from EXPR on",
    details: [
      "Without COUNT, the listing goes to the end of the function.",
      "disasm START, END",
      "disasm -f lists all of this function.",
    ],
    run: disassemble,
  },
  {
    names: ["decompile"],
    operands: "[EXPR]",
    summary: "show this function, or that of EXPR, as pseudocode",
    run: decompile,
  },
];
