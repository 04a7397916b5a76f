// The scanf family of stdio.h.
import { nextPointer, type Rest } from "../../abi/arguments.js";
import { functions } from "../../abi/signature.js";
import { notServed } from "../../abi/tasks.js";
import { floatBytes } from "../../cpu/cpu.js";
import type { Process } from "../../kernel/process.js";
import { floatIn, integerIn } from "../numbers/parse.js";
import { standardStream, type Stream, streamAt } from "./streams.js";

type Source = Pick<Stream, "peek" | "read" | "unread">;

const DIRECTIVE = /%(\*?)(\d*)(hh|h|ll|[lqjztL]|)(\[\^?\]?[^\]]*\]|[^]?)|[^]/g;
const SPACE = /[ \t-\r]/;
const SIZES: Readonly<Partial<Record<string, number>>> = { hh: 1, h: 2, "": 4 };
const BASES: Readonly<Partial<Record<string, number>>> = { d: 10, u: 10, i: 0, o: 8, x: 16, X: 16, p: 16 };

function sourceOf(text: string): Source {
  const bytes = Buffer.from(text, "latin1");
  let position = 0;
  return {
    peek: () => bytes.at(position) ?? -1,
    read: (size) => bytes.subarray(position, (position += size)),
    unread: ({ length }) => void (position -= length),
  };
}

function setTest(set: string): (letter: string) => boolean {
  const isNegated = set[1] === "^";
  const ranges = [...set.slice(isNegated ? 2 : 1, -1).matchAll(/([^])(?:-([^]))?/g)];
  return (letter) => isNegated !== ranges.some(([, first, last = first]) => letter >= first && letter <= last);
}

function scan(c: Process, source: Source, format: string, rest: Rest): number {
  let [assigned, consumed] = [0, 0];
  function take(accepts: (letter: string) => boolean, width = Infinity): string {
    let text = "";
    while (text.length < width && source.peek() >= 0 && accepts(String.fromCharCode(source.peek())))
      text += source.read(1).toString("latin1");
    consumed += text.length;
    return text;
  }
  const isSpace = (letter: string): boolean => SPACE.test(letter);
  const integerBytes = (value: bigint, size: number): Uint8Array =>
    new Uint8Array(BigUint64Array.of(value).buffer, 0, size);

  function convert(letter: string, size: string, width: number): Uint8Array | undefined {
    if (/^[cs[]/.test(letter)) {
      if (size !== "") notServed();
      const text =
        letter === "c"
          ? take(() => true, width || 1)
          : take(letter === "s" ? (next) => !isSpace(next) : setTest(letter), width || Infinity);
      return text === "" ? undefined : Buffer.from(letter === "c" ? text : `${text}\0`, "latin1");
    }
    const base = BASES[letter];
    if (base === undefined && !/[aefg]/i.test(letter)) notServed();
    const word = take((next) => /[\w.+-]/.test(next), Math.min(width || 512, 512));
    const { value, length } = base === undefined ? floatIn(word) : integerIn(word, base);
    source.unread(Buffer.from(word.slice(length), "latin1"));
    consumed -= word.length - length;
    if (length === 0) return undefined;
    return typeof value === "number"
      ? floatBytes(size ? "double" : "float", value)
      : integerBytes(value, letter === "p" ? 8 : (SIZES[size] ?? 8));
  }

  for (const match of format.matchAll(DIRECTIVE)) {
    const [whole, skips, width, size] = match;
    const letter = match.at(4);
    if (letter === undefined ? isSpace(whole) : !/^[cn[]/.test(letter)) take(isSpace);
    if (letter === "n" && !skips) c.memory.write(nextPointer(rest), integerBytes(BigInt(consumed), SIZES[size] ?? 8));
    if (letter === "n" || isSpace(whole[0])) continue;
    if (source.peek() < 0) return assigned || -1;
    if (letter === undefined || letter === "%") {
      if (take((next) => next === whole[0], 1) === "") break;
      continue;
    }
    const bytes = convert(letter, size, Number(width));
    if (!bytes) break;
    if (skips) continue;
    c.memory.write(nextPointer(rest), bytes);
    assigned++;
  }
  return assigned;
}

const sscanf = (c: Process, text: string, format: string, rest: Rest): number => scan(c, sourceOf(text), format, rest);
const fscanf = (c: Process, file: number, format: string, rest: Rest): number =>
  scan(c, streamAt(c, file), format, rest);
const scanf = (c: Process, format: string, rest: Rest): number => scan(c, standardStream(c, 0), format, rest);

export const SCANF = functions({
  "int sscanf(const char*, const char*, ...)": sscanf,
  "int vsscanf(const char*, const char*, va_list)": sscanf,
  "int sscanf_l(const char*, void*, const char*, ...)": (c, text, _, format, rest) => sscanf(c, text, format, rest),
  "int fscanf(FILE*, const char*, ...)": fscanf,
  "int vfscanf(FILE*, const char*, va_list)": fscanf,
  "int scanf(const char*, ...)": scanf,
  "int vscanf(const char*, va_list)": scanf,
});
