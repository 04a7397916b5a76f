// getopt.h. As on Darwin, getopt stops at the first operand, and getopt_long moves operands to the end.
import { functions, type VariableTable } from "../../abi/signature.js";
import type { Process } from "../../kernel/process.js";
import { print, standardStream } from "../stdio/streams.js";
import { programName, variableValue } from "./environment.js";

const [QUESTION, COLON] = [63, 58];
const OPTION = { size: 32, takesValue: 8, flag: 16, value: 24 };
const [NO_VALUE, NEEDS_VALUE] = [0, 1];

interface Request {
  readonly count: number;
  readonly argv: number;
  readonly letters: string;
  readonly long?: { readonly options: number; readonly index: number; readonly allowsOneDash: boolean };
}

class OptionReader {
  readonly #c: Process;
  /** Where the next letter is in the word at optind, or 0 between words. */
  #place = 0;
  /** Where in argv the operands are that have been passed over. */
  #skipped: number[] = [];

  constructor(c: Process) {
    this.#c = c;
  }

  next(request: Request): number {
    const { count, argv, letters, long } = request;
    const { memory } = this.#c;
    if (this.#get("optreset") || this.#get("optind") === 0) {
      [this.#place, this.#skipped] = [0, []];
      this.#set("optreset", 0);
      this.#set("optind", this.#get("optind") || 1);
    }
    this.#setValue(0);
    const permutes = long && !letters.startsWith("+") && variableValue(this.#c, "POSIXLY_CORRECT") === undefined;
    while (this.#place === 0) {
      const index = this.#get("optind");
      if (index >= count) return this.#end(argv);
      const address = memory.pointer(argv + 8 * index);
      const word = memory.string(address);
      if (word === "--") return (this.#take(request), this.#end(argv));
      if (word.length < 2 || !word.startsWith("-")) {
        if (long && letters.startsWith("-")) return (this.#setValue(this.#take(request)), 1);
        if (!permutes) return -1;
        this.#skipped.push(index);
        this.#take(request);
      } else {
        const isLong = word[1] === "-" || (long?.allowsOneDash && (word.length > 2 || !letters.includes(word[1])));
        const result = isLong ? this.#long(request, address, word) : undefined;
        if (result !== undefined) return result;
        this.#place = address + 1;
      }
    }
    return this.#short(request);
  }

  #short(request: Request): number {
    const letters = request.letters.replace(/^[-+]/, "");
    const code = this.#c.memory.u8(this.#place++);
    const letter = String.fromCharCode(code);
    const at = code === COLON ? -1 : letters.indexOf(letter);
    const takesValue = at >= 0 && letters[at + 1] === ":";
    const attached = this.#c.memory.u8(this.#place) && this.#place;
    this.#set("optopt", code);
    if (takesValue || !attached) this.#place = (this.#take(request), 0);
    if (at < 0) return this.#complain(request, `${request.long ? "invalid" : "illegal"} option -- ${letter}`);
    if (!takesValue) return code;
    const isOptional = letters[at + 2] === ":";
    const value = attached || (isOptional ? 0 : this.#take(request));
    this.#setValue(value);
    return value || isOptional ? code : this.#complain(request, `option requires an argument -- ${letter}`, COLON);
  }

  /** Undefined if the word should be read as letters. */
  #long(request: Request, address: number, word: string): number | undefined {
    const { memory } = this.#c;
    const { long, letters } = request;
    if (!long) return undefined;
    const [spelled] = word.split("=");
    const name = spelled.replace(/^--?/, "");
    const nameAt = (option: number): string => memory.string(memory.pointer(option));
    const near: number[] = [];
    for (let at = long.options; at !== 0 && memory.pointer(at) !== 0; at += OPTION.size)
      if (nameAt(at).startsWith(name)) near.push(at);
    if (near.length === 0 && word[1] !== "-" && letters.includes(word[1])) return undefined;
    this.#take(request);
    this.#set("optopt", 0);
    if (near.length === 0) return this.#complain(request, `unrecognized option \`${word}'`);
    const meanings = new Set(
      near.map((at) =>
        [memory.i32(at + OPTION.takesValue), memory.pointer(at + OPTION.flag), memory.i32(at + OPTION.value)].join(),
      ),
    );
    const option = near.find((at) => nameAt(at) === name) ?? (meanings.size === 1 ? near[0] : undefined);
    if (option === undefined) return this.#complain(request, `option \`${spelled}' is ambiguous`);
    const [takesValue, flag, result] = [
      memory.i32(option + OPTION.takesValue),
      memory.pointer(option + OPTION.flag),
      memory.i32(option + OPTION.value),
    ];
    const value =
      word !== spelled ? address + spelled.length + 1 : takesValue === NEEDS_VALUE ? this.#take(request) : 0;
    if (value ? takesValue === NO_VALUE : takesValue === NEEDS_VALUE) {
      this.#set("optopt", flag ? 0 : result);
      return this.#complain(
        request,
        `option \`${spelled}' ${value ? "doesn't allow" : "requires"} an argument`,
        value ? QUESTION : COLON,
      );
    }
    this.#setValue(value);
    if (long.index !== 0) memory.set32(long.index, (option - long.options) / OPTION.size);
    return flag === 0 ? result : (memory.set32(flag, result), 0);
  }

  /** Moves the operands that were passed over to after the options. */
  #end(argv: number): number {
    const { memory } = this.#c;
    const [end, skipped] = [this.#get("optind"), new Set(this.#skipped.splice(0))];
    const places = [...Array(skipped.size && end).keys()];
    const words = [...places.filter((index) => !skipped.has(index)), ...skipped].map((index) =>
      memory.pointer(argv + 8 * index),
    );
    words.forEach((word, index) => memory.set64(argv + 8 * index, word));
    this.#set("optind", end - skipped.size);
    return -1;
  }

  /** The word at optind, or 0 past the last. */
  #take({ count, argv }: Request): number {
    const index = this.#get("optind");
    if (index >= count) return 0;
    this.#set("optind", index + 1);
    return this.#c.memory.pointer(argv + 8 * index);
  }

  #complain({ letters }: Request, message: string, quietResult = QUESTION): number {
    if (/^[-+]?:/.test(letters)) return quietResult;
    if (this.#get("opterr")) print(standardStream(this.#c, 2), `${programName(this.#c)}: ${message}\n`);
    return QUESTION;
  }

  #get(name: string): number {
    return this.#c.memory.i32(this.#c.variable(name));
  }
  #set(name: string, value: number): void {
    this.#c.memory.set32(this.#c.variable(name), value);
  }
  #setValue(address: number): void {
    this.#c.memory.set64(this.#c.variable("optarg"), address);
  }
}

const longReader =
  (allowsOneDash: boolean) =>
  (c: Process, count: number, argv: number, letters: string, options: number, index: number): number =>
    c.part(OptionReader).next({ count, argv, letters, long: { options, index, allowsOneDash } });

export const GETOPT = functions({
  "int getopt(int, char**, const char*)": (c, count, argv, letters) =>
    c.part(OptionReader).next({ count, argv, letters }),
  "int getopt_long(int, char**, const char*, option*, int*)": longReader(false),
  "int getopt_long_only(int, char**, const char*, option*, int*)": longReader(true),
});

export const GETOPT_VARIABLES: VariableTable = Object.fromEntries(
  Object.entries({ optarg: 0, optind: 1, opterr: 1, optopt: 0, optreset: 0 }).map(([name, value]) => [
    name,
    (c: Process) => c.reserveWords(value),
  ]),
);
