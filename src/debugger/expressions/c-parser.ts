// C's expressions, with gdb's "@" for an array that starts at a value.
import { quote } from "../../support/text.js";
import { TYPE_WORDS } from "../values/builtin-types.js";
import { invalid } from "../values/value.js";
import { type Token, tokensOf } from "./c-tokens.js";

const MAX_EXPRESSION_TOKENS = 1000;

export interface TypeName {
  /** Without "struct" and the like. */
  readonly name: string;
  readonly pointers: number;
  readonly counts: readonly number[];
}

export type Node =
  | { readonly kind: Exclude<Token["kind"], "mark">; readonly text: string }
  | { readonly kind: "unary"; readonly operator: string; readonly operand: Node }
  | { readonly kind: "binary"; readonly operator: string; readonly left: Node; readonly right: Node }
  | { readonly kind: "choice"; readonly test: Node; readonly yes: Node; readonly no: Node }
  | { readonly kind: "member" | "method"; readonly operand: Node; readonly name: string }
  | { readonly kind: "cast"; readonly type: TypeName; readonly operand: Node }
  | { readonly kind: "type"; readonly type: TypeName }
  | { readonly kind: "call"; readonly name: string; readonly operands: readonly Node[] };

/** Loosest first. */
const LEVELS = ["||", "&&", "|", "^", "&", "== !=", "< > <= >=", "<< >>", "@", "+ -", "* / %"].map((row) =>
  row.split(" "),
);
const ASSIGNMENT = /^([-+*/%&|^]|<<|>>)?=$/;
const TAG_WORDS = /^(struct|union|enum|class)$/;
const QUALIFIERS = /^(const|volatile|restrict)$/;

class Parser {
  readonly #text: string;
  readonly #tokens: Token[];
  readonly #typeNames: ReadonlySet<string>;
  #position = 0;

  constructor(text: string, typeNames: ReadonlySet<string>) {
    this.#text = text;
    this.#tokens = tokensOf(text);
    this.#typeNames = typeNames;
    if (this.#tokens.length > MAX_EXPRESSION_TOKENS)
      throw invalid(`an expression has at most ${MAX_EXPRESSION_TOKENS} words.`);
  }

  whole(): Node {
    const node: Node = this.#startsType(0) ? { kind: "type", type: this.#typeName() } : this.#assignment();
    return this.#position < this.#tokens.length ? this.#fail("an operator") : node;
  }

  #fail(wanted: string): never {
    const found = this.#tokens.at(this.#position);
    throw invalid(
      `cannot read ${quote(this.#text.trim())}: ${wanted} should come ${found ? `before ${quote(found.text)}` : "at its end"}.`,
    );
  }

  #accept(...marks: string[]): string | undefined {
    const next = this.#tokens.at(this.#position);
    if (next?.kind !== "mark" || !marks.includes(next.text)) return undefined;
    this.#position++;
    return next.text;
  }

  #expect(mark: string): void {
    if (!this.#accept(mark)) this.#fail(quote(mark));
  }

  #word(pattern = /./, kind: Token["kind"] = "name"): string | undefined {
    const next = this.#tokens.at(this.#position);
    return next?.kind === kind && pattern.test(next.text) ? this.#tokens[this.#position++].text : undefined;
  }

  #assignment(): Node {
    const left = this.#binary(0);
    if (this.#accept("?")) {
      const yes = this.#assignment();
      this.#expect(":");
      return { kind: "choice", test: left, yes, no: this.#assignment() };
    }
    const operator = this.#word(ASSIGNMENT, "mark");
    if (!operator) return left;
    const given = this.#assignment();
    const right: Node =
      operator === "=" ? given : { kind: "binary", operator: operator.slice(0, -1), left, right: given };
    return { kind: "binary", operator: "=", left, right };
  }

  #binary(lowest: number): Node {
    let left = this.#unary();
    for (;;) {
      const next = this.#tokens.at(this.#position);
      const level = LEVELS.findIndex((operators) => next?.kind === "mark" && operators.includes(next.text));
      if (level < lowest) return left;
      left = { kind: "binary", operator: this.#tokens[this.#position++].text, left, right: this.#binary(level + 1) };
    }
  }

  #unary(): Node {
    const operator = this.#accept("-", "+", "!", "~", "*", "&") ?? this.#word(/^sizeof$/);
    if (operator === "sizeof" && this.#startsCast())
      return { kind: "unary", operator, operand: { kind: "type", type: this.#castType() } };
    if (operator) return { kind: "unary", operator, operand: this.#unary() };
    if (this.#startsCast()) return { kind: "cast", type: this.#castType(), operand: this.#unary() };
    for (let operand = this.#primary(); ;) {
      if (this.#accept(".", "->")) {
        const name = this.#word() ?? this.#fail("a member's name");
        const isCall = this.#accept("(");
        if (isCall) this.#expect(")");
        operand = { kind: isCall ? "method" : "member", operand, name };
      } else if (!this.#accept("[")) return operand;
      else {
        operand = { kind: "binary", operator: "[]", left: operand, right: this.#assignment() };
        this.#expect("]");
      }
    }
  }

  #primary(): Node {
    if (this.#accept("(")) {
      const inner = this.#assignment();
      this.#expect(")");
      return inner;
    }
    const { kind = "mark", text = "" } = this.#tokens.at(this.#position) ?? {};
    if (kind === "mark") this.#fail("a value");
    this.#position++;
    if ((kind !== "name" && kind !== "register") || !this.#accept("(")) return { kind, text };
    const operands: Node[] = [];
    while (!this.#accept(")")) {
      if (operands.length > 0) this.#expect(",");
      operands.push(this.#assignment());
    }
    return { kind: "call", name: text, operands };
  }

  #startsType(position: number): boolean {
    const { kind, text = "" } = this.#tokens.at(position) ?? {};
    return (
      kind === "name" &&
      ([TYPE_WORDS, TAG_WORDS, QUALIFIERS].some((words) => words.test(text)) || this.#typeNames.has(text))
    );
  }

  #startsCast(): boolean {
    return this.#tokens.at(this.#position)?.text === "(" && this.#startsType(this.#position + 1);
  }

  #castType(): TypeName {
    this.#expect("(");
    const type = this.#typeName();
    this.#expect(")");
    return type;
  }

  #typeName(): TypeName {
    const words: string[] = [];
    for (let word = this.#word(); word; word = this.#word())
      if (!TAG_WORDS.test(word) && !QUALIFIERS.test(word)) words.push(word);
    if (words.length === 0) this.#fail("a type's name");
    let pointers = 0;
    for (; this.#accept("*"); pointers++) this.#word(QUALIFIERS);
    const counts: number[] = [];
    while (this.#accept("[")) {
      counts.push(Number(this.#word(/^\d+$/, "number") ?? this.#fail("a count")));
      this.#expect("]");
    }
    return { name: words.join(" "), pointers, counts };
  }
}

/** `typeNames` are the names in `text` that are types: C cannot be parsed without knowing them. */
export const parseC = (text: string, typeNames: ReadonlySet<string> = new Set()): Node =>
  new Parser(text, typeNames).whole();

/** The names that stand where a type could. */
export function possibleTypeNames(text: string): string[] {
  const tokens = tokensOf(text);
  const isAlone = (index: number): boolean =>
    (tokens[index - 1]?.text ?? "(") === "(" && /^[*)[]$/.test(tokens[index + 1]?.text ?? ")");
  return tokens.filter(({ kind }, index) => kind === "name" && isAlone(index)).map((token) => token.text);
}

export function* nodesIn(node: Node): Generator<Node> {
  yield node;
  if ("operand" in node) yield* nodesIn(node.operand);
  const others =
    node.kind === "binary" ? [node.left, node.right] : node.kind === "choice" ? [node.test, node.yes, node.no] : [];
  for (const other of node.kind === "call" ? node.operands : others) yield* nodesIn(other);
}
