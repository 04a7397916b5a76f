// Turns Objective-C type encodings into C declarations.
import { demangleObjCName } from "../../demangle/demangle.js";
import { countOffsets } from "./frame-offsets.js";

// prettier-ignore
const SIMPLE_TYPES: Readonly<Record<string, string | undefined>> = {
  c: "char", s: "short", i: "int", l: "long", q: "long long", t: "__int128", C: "unsigned char", S: "unsigned short",
  I: "unsigned int", L: "unsigned long", Q: "unsigned long long", T: "unsigned __int128", f: "float", d: "double",
  D: "long double", B: "BOOL", v: "void", "#": "Class", ":": "SEL", " ": "_Float16",
};

// prettier-ignore
const QUALIFIERS: Readonly<Record<string, string | undefined>> = {
  r: "const", n: "in", N: "inout", o: "out", O: "bycopy", R: "byref", V: "oneway", A: "_Atomic", j: "_Complex",
};

const MAX_TYPE_DEPTH = 64;

/** Gives the declaration of `name`, or with "" the type alone. In C a name sits inside its type. */
export type CType = (name: string) => string;

const before =
  (base: string): CType =>
  (name) =>
    name === "" ? base : `${base} ${name}`;
/** Swift leaves types out, and vector types have no encoding. */
export const UNKNOWN_TYPE: CType = before("/* unknown */ void");

class Unreadable extends Error {}

class TypeParser {
  position = 0;
  readonly #text: string;

  constructor(text: string) {
    this.#text = text;
  }

  get isDone(): boolean {
    return this.position >= this.#text.length;
  }

  /** Whether what comes next can only follow a type. */
  get isTypeLeftOut(): boolean {
    return this.isDone || /[\d"\]})>]/.test(this.#text[this.position]);
  }

  /** Takes what a sticky pattern matches here. */
  take(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.position;
    const match = pattern.exec(this.#text);
    if (match) this.position = pattern.lastIndex;
    return match?.[1] ?? match?.[0];
  }

  /** Among named fields, a quoted name after "@" is the class only if another name or the end follows it. */
  type(depth = 0, hasFieldNames = false): CType {
    if (depth > MAX_TYPE_DEPTH || this.isDone) throw new Unreadable();
    const code = this.#text[this.position++];
    const inner = (): CType => (this.isTypeLeftOut ? UNKNOWN_TYPE : this.type(depth + 1, hasFieldNames));
    const simple = SIMPLE_TYPES[code];
    if (simple) return before(simple);
    if (QUALIFIERS[code]) {
      const qualified = inner();
      return (name) => `${QUALIFIERS[code]} ${qualified(name)}`;
    }
    switch (code) {
      case "*":
        return (name) => `char *${name}`;
      case "?":
        return UNKNOWN_TYPE;
      case "@":
        return this.take(/\?/y) ? this.#block(depth) : this.#object(hasFieldNames);
      case "b": {
        const width = this.take(/\d+/y) ?? "";
        return (name) => `unsigned int ${name}:${width}`;
      }
      case "^": {
        if (this.take(/\?/y)) return (name) => `void (*${name})()`;
        const isArray = this.#text[this.position] === "[";
        const target = inner();
        return (name) => target(isArray ? `(*${name})` : `*${name}`);
      }
      case "[": {
        const count = this.take(/\d*/y) ?? "";
        const element = this.isTypeLeftOut ? UNKNOWN_TYPE : this.type(depth + 1);
        if (!this.take(/\]/y)) throw new Unreadable();
        return (name) => element(`${name}[${count}]`);
      }
      case "{":
        return this.#record("struct", /\}/y, depth);
      case "(":
        return this.#record("union", /\)/y, depth);
      default:
        throw new Unreadable();
    }
  }

  #object(hasFieldNames: boolean): CType {
    const quoted = this.take(hasFieldNames ? /"([^"]*)"(?=["})])/y : /"([^"]*)"/y) ?? "";
    const [className, ...protocols] = quoted
      .replaceAll(">", "")
      .split("<")
      .map((name) => demangleObjCName(name));
    const adopted = protocols.length > 0 ? `<${protocols.join(", ")}>` : "";
    return className === "" ? before(`id${adopted}`) : (name) => `${className}${adopted} *${name}`;
  }

  /** A protocol's longer encoding gives a block's signature, with the block itself as its first parameter. */
  #block(depth: number): CType {
    if (!this.take(/</y)) return before("id /* block */");
    const types: CType[] = [];
    while (!this.take(/>/y)) types.push(this.type(depth + 1));
    const parameters =
      types
        .slice(2)
        .map((type) => type(""))
        .join(", ") || "void";
    return (name) => (types[0] ?? UNKNOWN_TYPE)(`(^${name})(${parameters})`);
  }

  #record(keyword: string, close: RegExp, depth: number): CType {
    const tag = this.#tag();
    const fields: string[] = [];
    this.take(/=/y);
    while (!this.take(close)) {
      const name = this.take(/"([^"]*)"/y);
      const type = name !== undefined && this.isTypeLeftOut ? UNKNOWN_TYPE : this.type(depth + 1, name !== undefined);
      fields.push(`${type(name || `field${fields.length + 1}`)};`);
    }
    return before(tag === "?" || tag === "" ? `${keyword} { ${fields.join(" ")} }` : `${keyword} ${tag}`);
  }

  /** A C++ template's arguments may hold any character. */
  #tag(): string {
    const start = this.position;
    for (let nesting = 0; !this.isDone; this.position++) {
      const character = this.#text[this.position];
      if (character === "<") nesting++;
      else if (character === ">") nesting--;
      else if (nesting <= 0 && "=})".includes(character)) break;
    }
    return this.#text.slice(start, this.position);
  }
}

/**
 * Each type of an encoding, as far as it can be read. A method's has its result, self, _cmd, then its parameters: give
 * their `count` in all, so that those with no encoding keep their places.
 */
export function decodeTypes(encoding: string, count = 0): CType[] {
  const parser = new TypeParser(encoding);
  const types: CType[] = [];
  const numbers: string[] = [];
  try {
    while (!parser.isDone) {
      types.push(/\d/.test(encoding[parser.position]) ? UNKNOWN_TYPE : parser.type());
      numbers.push(parser.take(/[+-]?(\d*)/y) ?? "");
    }
  } catch (error) {
    if (!(error instanceof Unreadable)) throw error;
  }
  const [frameSize, ...runs] = numbers;
  const offsets = count > types.length ? countOffsets(runs, Number(frameSize), count - types.length) : undefined;
  if (!offsets) return types;
  return [types[0], ...offsets.flatMap((held, run) => [types[run + 1], ...Array<CType>(held - 1).fill(UNKNOWN_TYPE)])];
}
