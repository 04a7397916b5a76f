// The statements that both printings are made from. An expression is a node, and ends at the nodes that have variables.
import type { Node, Variable } from "../ir/node.js";

export interface Case {
  /** Empty for the default. */
  readonly values: readonly bigint[];
  body: Statement[];
}

export type Simple =
  /** Computes `value`, though it may have a variable. With `isCopy`, only reads it. */
  | {
      readonly kind: "assign";
      readonly variable: Variable;
      readonly value: Node;
      readonly isCopy: boolean;
      readonly origin: number;
    }
  /** A store, a call or an `asm`, with those of its results that are used. */
  | { readonly kind: "effect"; readonly node: Node; readonly results: readonly Node[] };

export type Statement =
  | Simple
  | { readonly kind: "return"; readonly values: readonly Node[]; readonly origin: number }
  | { readonly kind: "if"; condition: Node; then: Statement[]; otherwise: Statement[]; readonly origin: number }
  | { readonly kind: "loop"; body: Statement[]; test?: Test; start?: Simple; step?: Simple }
  | { readonly kind: "switch"; readonly value: Node; readonly cases: Case[]; readonly origin: number }
  | { readonly kind: "break" | "continue" | "unreachable" }
  | { readonly kind: "goto" | "label"; readonly label: number };

export interface Test {
  readonly condition: Node;
  readonly isAtEnd: boolean;
  readonly origin: number;
}

export type StatementOf<Kind extends Statement["kind"]> = Statement & { readonly kind: Kind };

export function bodiesOf(statement: Statement): Statement[][] {
  if (statement.kind === "if") return [statement.then, statement.otherwise];
  if (statement.kind === "switch") return statement.cases.map(({ body }) => body);
  return statement.kind === "loop" ? [statement.body] : [];
}

export function someStatement(body: readonly Statement[], test: (statement: Statement) => boolean): boolean {
  return body.some((statement) => test(statement) || bodiesOf(statement).some((inner) => someStatement(inner, test)));
}

/** Calls `visit` for each node of an expression that is computed there, and for each variable's node that it reads. */
export function walkExpression(node: Node, visit: (node: Node) => void, isComputed = false): void {
  visit(node);
  if (node.variable && !isComputed) return;
  for (const operand of node.operands) walkExpression(operand, visit);
}

/** The same for all that a statement has outside its bodies. */
export function walkStatement(statement: Statement, visit: (node: Node) => void): void {
  switch (statement.kind) {
    case "assign":
      return walkExpression(statement.value, visit, !statement.isCopy);
    case "effect":
      statement.results.forEach(visit);
      return walkExpression(statement.node, visit, true);
    case "return":
      return statement.values.forEach((value) => walkExpression(value, visit));
    case "if":
      return walkExpression(statement.condition, visit);
    case "switch":
      return walkExpression(statement.value, visit);
    case "loop":
      for (const part of [statement.start, statement.step]) if (part) walkStatement(part, visit);
      if (statement.test) walkExpression(statement.test.condition, visit);
  }
}
