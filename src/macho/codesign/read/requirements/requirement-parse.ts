// Reads Apple's requirement language, in which a resource seal says what its nested code must be.
import { damaged, type MachScopeError } from "../../../../support/errors.js";
import { quote } from "../../../../support/text.js";
import { parseTime } from "../cms/asn1.js";
import { type Comparison, type Expression, type Match, MAX_REQUIREMENT_DEPTH } from "./requirement.js";

const MAX_TEXT_LENGTH = 1 << 16;
const STRUCTURE = "requirement";
const COMPARISONS: readonly string[] = ["=", "<", ">", "<=", ">="];

function tokensOf(text: string): string[] {
  const pattern = /\/\*[^]*?(?:\*\/|$)|(?:\/\/|#).*|H?"(?:[^"\\]|\\[^])*"|[<>=]=|-?[\w.]+(?:-[\w.]+)*|\S/g;
  return (text.match(pattern) ?? []).filter((token) => !/^(\/\*[^]*\*\/$|\/\/|#)/.test(token));
}

class Parser {
  readonly #tokens: string[];
  #position = 0;

  constructor(text: string) {
    this.#tokens = tokensOf(text);
  }

  whole(): Expression {
    const expression = this.#either(0);
    if (this.#peek() !== "") throw this.#expected('"and", "or" or the end');
    return expression;
  }

  #peek(ahead = 0): string {
    return this.#tokens[this.#position + ahead] ?? "";
  }

  #accept(...words: string[]): boolean {
    const isThere = words.includes(this.#peek());
    if (isThere) this.#position++;
    return isThere;
  }

  #expected(what: string): MachScopeError {
    const found = this.#peek() ? quote(this.#peek().slice(0, 40)) : "its end";
    return damaged(STRUCTURE, `has ${found} where ${what} belongs.`);
  }

  #take(pattern: RegExp, what: string): string {
    if (!pattern.test(this.#peek())) throw this.#expected(what);
    return this.#tokens[this.#position++];
  }

  #need(word: string): void {
    if (!this.#accept(word)) throw this.#expected(`"${word}"`);
  }

  #either(depth: number): Expression {
    const left = this.#both(depth);
    return this.#accept("or") ? { op: "or", left, right: this.#either(depth + 1) } : left;
  }

  #both(depth: number): Expression {
    const left = this.#term(depth);
    return this.#accept("and") ? { op: "and", left, right: this.#both(depth + 1) } : left;
  }

  #term(depth: number): Expression {
    if (depth > MAX_REQUIREMENT_DEPTH) throw damaged(STRUCTURE, `is nested more than ${MAX_REQUIREMENT_DEPTH} deep.`);
    if (this.#accept("!")) return { op: "not", operand: this.#term(depth + 1) };
    if (this.#accept("(")) {
      const isName = this.#peek(1) === ")" && !/^(always|never|true|false|notarized|legacy)$/.test(this.#peek());
      const inner: Expression = isName ? { op: "namedCode", value: this.#data() } : this.#either(depth + 1);
      this.#need(")");
      return inner;
    }
    if (this.#accept("always", "true")) return { op: "always" };
    if (this.#accept("never", "false")) return { op: "never" };
    if (this.#accept("anchor")) return this.#anchor();
    if (this.#accept("certificate", "cert")) return this.#certificate(this.#certificatePosition());
    for (const op of ["notarized", "legacy"] as const) if (this.#accept(op)) return { op };
    for (const op of ["info", "entitlement"] as const) {
      if (this.#accept(op)) return { op, key: this.#key(), match: this.#match() };
    }
    const op = this.#take(/^(identifier|cdhash|platform)$/, "a condition");
    this.#accept("=", "==");
    if (op === "platform") return { op, platform: Number(this.#take(/^-?\d+$/, "a number")) };
    return op === "cdhash" ? { op, value: this.#hash() } : { op: "identifier", value: this.#data() };
  }

  #anchor(): Expression {
    if (this.#accept("trusted")) return { op: "anchor trusted" };
    if (!this.#accept("apple")) return this.#certificate(-1);
    if (this.#accept("generic")) return { op: "anchor apple generic" };
    return /^(and|or|\)|)$/.test(this.#peek()) ? { op: "anchor apple" } : { op: "namedAnchor", value: this.#data() };
  }

  #certificatePosition(): number {
    if (this.#accept("leaf")) return 0;
    return this.#accept("root", "anchor") ? -1 : Number(this.#take(/^-?\d+$/, '"leaf", "root" or a number'));
  }

  #certificate(position: number): Expression {
    if (this.#accept("trusted")) return { op: "certificateTrusted", position };
    if (this.#peek() === "[") return { op: "certificate", position, key: this.#key(), match: this.#match() };
    this.#accept("=", "==");
    return { op: "certificateHash", position, value: this.#hash() };
  }

  #key(): string {
    this.#need("[");
    const key = this.#data().toString();
    this.#need("]");
    return key;
  }

  #match(): Match {
    if (this.#accept("absent")) return { test: "absent" };
    if (this.#accept("~")) return { test: "contains", value: this.#data() };
    const test = this.#peek().replace("==", "=") as Comparison;
    if (!COMPARISONS.includes(test)) {
      this.#accept("exists");
      return { test: "exists" };
    }
    this.#position++;
    if (this.#accept("timestamp")) {
      const time = parseTime(this.#peek().slice(1, -1));
      if (!time) throw this.#expected('a time such as "20240131235959Z"');
      this.#position++;
      return { test, value: time };
    }
    const isOpenBefore = test === "=" && this.#accept("*");
    const value = this.#data();
    const isOpenAfter = test === "=" && this.#accept("*");
    if (isOpenBefore) return { test: isOpenAfter ? "contains" : "endsWith", value };
    return { test: isOpenAfter ? "beginsWith" : test, value };
  }

  #hash(): Buffer {
    return Buffer.from(this.#take(/^H"([\da-fA-F]{2})+"$/, 'a hash such as H"01ab…"').slice(2, -1), "hex");
  }

  #data(): Buffer {
    const token = this.#take(/^("[^]*"|[\w.-]+)$/, "a name or a string");
    if (/^0x([\da-f]{2})+$/i.test(token)) return Buffer.from(token.slice(2), "hex");
    return Buffer.from(token.startsWith('"') ? token.slice(1, -1).replace(/\\([^])/g, "$1") : token);
  }
}

export function parseRequirement(text: string): Expression {
  if (text.length > MAX_TEXT_LENGTH) throw damaged(STRUCTURE, `is longer than ${MAX_TEXT_LENGTH} characters.`);
  return new Parser(text).whole();
}
