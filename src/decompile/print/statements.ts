// Writes statements as lines, each with the instructions that it stands for.
import { isFixed, type Node } from "../ir/node.js";
import { type Simple, someStatement, type Statement, type StatementOf, walkStatement } from "../structure/tree.js";
import type { Expressions } from "./expressions.js";

export interface Line {
  readonly text: string;
  /** The offsets of instructions, from the start of the function. */
  readonly origins: readonly number[];
}

/** What the two printings write in their own ways. No text has its semicolon. */
export interface Dialect extends Expressions {
  simple(statement: Simple): string;
  returned(values: readonly Node[]): string;
  caseValue(value: bigint, subject: Node): string;
  subject(node: Node): string;
  /** The declarations that go before a statement. */
  declaredBefore(statement: Statement): readonly string[];
  readonly forever: string;
  readonly unreachable: string | undefined;
}

const INDENT = "    ";

function originsOf(statement: Statement): number[] {
  const own = "origin" in statement ? statement.origin : statement.kind === "loop" ? statement.test?.origin : undefined;
  const origins = own === undefined ? [] : [own];
  const root = statement.kind === "effect" ? statement.node : undefined;
  walkStatement(statement, (node) => {
    if ((node === root || !node.variable) && !isFixed(node) && !origins.includes(node.origin))
      origins.push(node.origin);
  });
  return origins.sort((a, b) => a - b);
}

class LineWriter {
  readonly lines: Line[] = [];
  readonly #dialect: Dialect;
  readonly #labels = new Map<number, string>();

  constructor(dialect: Dialect, body: readonly Statement[]) {
    this.#dialect = dialect;
    someStatement(
      body,
      (each) => (each.kind === "label" && this.#labels.set(each.label, `label${this.#labels.size + 1}`), false),
    );
  }

  body(statements: readonly Statement[], indent: string): void {
    for (const statement of statements) {
      for (const text of this.#dialect.declaredBefore(statement)) this.#line(indent, `${text};`);
      if (statement.kind !== "label") this.#statement(statement, indent);
      else
        this.#line(
          indent.slice(INDENT.length),
          `${this.#labels.get(statement.label)}:${statement === statements.at(-1) ? ";" : ""}`,
        );
    }
  }

  #line(indent: string, text: string, statement?: Statement): void {
    this.lines.push({ text: indent + text, origins: statement ? originsOf(statement) : [] });
  }

  #statement(statement: Statement, indent: string): void {
    const dialect = this.#dialect;
    switch (statement.kind) {
      case "assign":
      case "effect":
        return this.#line(indent, `${dialect.simple(statement)};`, statement);
      case "return":
        return this.#line(indent, `${dialect.returned(statement.values)};`, statement);
      case "if":
        return this.#if(statement, indent, "");
      case "loop":
        return this.#loop(statement, indent);
      case "switch":
        return this.#switch(statement, indent);
      case "goto":
        return this.#line(indent, `goto ${this.#labels.get(statement.label)};`);
      case "unreachable":
        return dialect.unreachable === undefined ? undefined : this.#line(indent, `${dialect.unreachable};`);
      default:
        return this.#line(indent, `${statement.kind};`);
    }
  }

  #if(statement: StatementOf<"if">, indent: string, lead: string): void {
    const { condition, then, otherwise } = statement;
    this.#line(indent, `${lead}if (${this.#dialect.value(condition).text}) {`, statement);
    this.body(then, indent + INDENT);
    const [first] = otherwise;
    if (otherwise.length === 1 && first.kind === "if" && this.#dialect.declaredBefore(first).length === 0)
      return this.#if(first, indent, "} else ");
    if (otherwise.length > 0) this.#line(indent, "} else {");
    this.body(otherwise, indent + INDENT);
    this.#line(indent, "}");
  }

  #loop(statement: StatementOf<"loop">, indent: string): void {
    const dialect = this.#dialect;
    const { body, test, start, step } = statement;
    const first = start ? dialect.simple(start) : "";
    const condition = test ? dialect.value(test.condition).text : dialect.forever;
    if (test?.isAtEnd) this.#line(indent, "do {");
    else
      this.#line(
        indent,
        step ? `for (${first}; ${condition}; ${dialect.simple(step)}) {` : `while (${condition}) {`,
        statement,
      );
    this.body(body, indent + INDENT);
    if (test?.isAtEnd) this.#line(indent, `} while (${condition});`, statement);
    else this.#line(indent, "}");
  }

  #switch(statement: StatementOf<"switch">, indent: string): void {
    const { value, cases } = statement;
    this.#line(indent, `switch (${this.#dialect.subject(value)}) {`, statement);
    for (const { values, body } of cases) {
      if (values.length === 0) this.#line(indent, "default:");
      for (let first = 0, last = 0; first < values.length; first = last = last + 1) {
        while (values[last + 1] === values[last] + 1n) last++;
        if (last - first < 3) last = first;
        const ends = (last > first ? [first, last] : [first]).map((at) => this.#dialect.caseValue(values[at], value));
        this.#line(indent, `case ${ends.join(" ... ")}:`);
      }
      this.body(body, indent + INDENT);
    }
    this.#line(indent, "}");
  }
}

export function linesOf(body: readonly Statement[], dialect: Dialect): Line[] {
  const writer = new LineWriter(dialect, body);
  writer.body(body, INDENT);
  return writer.lines;
}
