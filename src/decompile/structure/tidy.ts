// Rewrites statements as a person would write them: loops with tests, `?:`, and nothing that cannot be reached.
import { signed } from "../ir/build.js";
import { Node, type Variable } from "../ir/node.js";
import { both, negate } from "./conditions.js";
import {
  bodiesOf,
  type Case,
  type Simple,
  someStatement,
  type Statement,
  type StatementOf,
  walkExpression,
} from "./tree.js";

const JUMPS = new Set<Statement["kind"]>(["break", "continue", "goto", "return", "unreachable"]);

/** Whether a `break` or `continue` in a body belongs to the statement that has the body. */
function hasOwn(body: readonly Statement[], kind: "break" | "continue"): boolean {
  const isPassedOn = (inner: Statement): boolean =>
    inner.kind === "if" || (inner.kind === "switch" && kind === "continue");
  return body.some(
    (inner) => inner.kind === kind || (isPassedOn(inner) && bodiesOf(inner).some((each) => hasOwn(each, kind))),
  );
}

function runsOn(statement: Statement | undefined): boolean {
  if (statement?.kind === "if") return runsOn(statement.then.at(-1)) || runsOn(statement.otherwise.at(-1));
  if (statement?.kind === "loop") return statement.test !== undefined || hasOwn(statement.body, "break");
  return !statement || !JUMPS.has(statement.kind);
}

function rewriteBodies(statement: Statement, change: (body: Statement[]) => Statement[]): void {
  if (statement.kind === "if")
    [statement.then, statement.otherwise] = [change(statement.then), change(statement.otherwise)];
  else if (statement.kind === "loop") statement.body = change(statement.body);
  else if (statement.kind === "switch") for (const each of statement.cases) each.body = change(each.body);
}

function usedLabels(body: readonly Statement[]): Map<number, number> {
  const counts = new Map<number, number>();
  someStatement(
    body,
    (statement) => (
      statement.kind === "goto" && counts.set(statement.label, (counts.get(statement.label) ?? 0) + 1),
      false
    ),
  );
  return counts;
}

function withoutDeadCode(body: Statement[], labels: ReadonlyMap<number, number>): Statement[] {
  let isReached = true;
  return body.filter((statement) => {
    if (statement.kind === "label" && !labels.has(statement.label)) return false;
    rewriteBodies(statement, (inner) => withoutDeadCode(inner, labels));
    if (!isReached && !someStatement([statement], ({ kind }) => kind === "label")) return false;
    isReached = runsOn(statement);
    return true;
  });
}

function reads(node: Node, variable: Variable, isComputed = false): boolean {
  let isRead = false;
  walkExpression(
    node,
    (inner) => (isRead ||= inner.variable === variable && !(isComputed && inner === node)),
    isComputed,
  );
  return isRead;
}

/** The value of an assignment, as an expression that does not end at the variable it is assigned to. */
function expressionOf({ value, isCopy }: StatementOf<"assign">): Node {
  return isCopy ? value : Object.assign(new Node(value.op, value.bits, value.operands), value, { variable: undefined });
}

function isSmall(node: Node): boolean {
  let count = 0;
  walkExpression(node, (inner) => (count += inner.op === "select" && !inner.variable ? 8 : 1));
  return count <= 8;
}

function tidyIf(statement: StatementOf<"if">): Statement {
  const { condition, then, otherwise, origin } = statement;
  if (then.length === 0 && otherwise.length > 0)
    return tidyIf({ ...statement, condition: negate(condition), then: otherwise, otherwise: [] });
  const [a, b] = [then.length === 1 ? then[0] : undefined, otherwise.length === 1 ? otherwise[0] : undefined];
  if (a?.kind === "if" && otherwise.length + a.otherwise.length === 0)
    return { ...a, condition: both(condition, a.condition), origin };
  if (a?.kind === "assign" && b?.kind === "assign" && a.variable === b.variable) {
    const values = [a, b].map(expressionOf);
    const value = new Node("select", a.variable.bits, [condition, ...values], 0n, a.variable.isFloat);
    if (values.every(isSmall) && isSmall(condition)) return { ...a, value, isCopy: true, origin };
  }
  // A chain of tests reads best as `else if`.
  if (a?.kind === "if" && a.otherwise.length > 0 && b?.kind !== "if")
    return { ...statement, condition: negate(condition), then: otherwise, otherwise: then };
  return statement;
}

const isBreakIf = (statement: Statement | undefined): statement is StatementOf<"if"> =>
  statement?.kind === "if" &&
  statement.otherwise.length === 0 &&
  statement.then.length === 1 &&
  statement.then[0].kind === "break";

/** Whether a loop's test, that a counter has not reached a constant, holds for the counter's first value. */
function holdsAtFirst({ op, operands, variable: own }: Node, { variable, value }: StatementOf<"assign">): boolean {
  const known = operands.map((operand) => (operand.variable === variable ? value : operand));
  if (own || known.length !== 2 || known.some((operand) => operand.op !== "constant")) return false;
  const [a, b] = known.map((operand) => (op[0] === "s" ? signed(operand) : operand.value));
  return op === "ne" ? a !== b : op === "ult" || op === "slt" ? a < b : (op === "ule" || op === "sle") && a <= b;
}

/** `before` is what precedes the loop. A `for` takes its first assignment from there. */
function tidyLoop(loop: StatementOf<"loop">, before: Statement[], labels: ReadonlyMap<number, number>): void {
  const { body } = loop;
  const [first, last] = [body.at(0), body.at(-1)];
  const continues = hasOwn(body, "continue");
  if (isBreakIf(first)) loop.test = { condition: negate(first.condition), isAtEnd: false, origin: first.origin };
  else if (isBreakIf(last) && !continues)
    loop.test = { condition: negate(last.condition), isAtEnd: true, origin: last.origin };
  if (!loop.test) return;
  if (loop.test.isAtEnd) body.pop();
  else body.shift();

  const { condition, isAtEnd } = loop.test;
  const step = body.at(-1);
  if (
    continues ||
    step?.kind !== "assign" ||
    !reads(condition, step.variable) ||
    !reads(step.value, step.variable, !step.isCopy)
  )
    return;
  let at = before.length - 1;
  // Constants can be assigned in any order.
  const isOtherConstant = (other: Statement | undefined): boolean =>
    other?.kind === "assign" && other.variable !== step.variable && other.value.op === "constant";
  while (isOtherConstant(before[at])) at--;
  const found = before[at] as Statement | undefined;
  const canMove =
    found?.kind === "assign" &&
    found.variable === step.variable &&
    (at === before.length - 1 || found.value.op === "constant");
  if (isAtEnd && !(canMove && holdsAtFirst(condition, found))) return;
  if (canMove) loop.start = before.splice(at, 1)[0] as Simple;
  loop.test = { ...loop.test, isAtEnd: false };
  loop.step = body.pop() as Simple;
  const end = body.at(-1);
  if (end?.kind === "label" && continueInstead(body, end.label) === labels.get(end.label)) body.pop();
}

/** Turns the jumps to a label just before a loop's step into `continue`, and counts them. */
function continueInstead(body: Statement[], label: number): number {
  return body.reduce((count, statement, at) => {
    if (statement.kind === "goto" && statement.label === label) {
      body[at] = { kind: "continue" };
      return count + 1;
    }
    return statement.kind === "loop"
      ? count
      : bodiesOf(statement).reduce((sum, inner) => sum + continueInstead(inner, label), count);
  }, 0);
}

/** Where none falls into the next, cases go in the order of their values, and the default last. */
function sortCases({ cases, value: { bits } }: StatementOf<"switch">): void {
  const rankOf = ({ values }: Case): number =>
    values.length === 0 ? Infinity : Number(BigInt.asIntN(Math.max(32, bits), values[0]));
  if (!cases.some(({ body }) => runsOn(body.at(-1)))) cases.sort((a, b) => rankOf(a) - rankOf(b));
}

function tidied(body: Statement[], labels: ReadonlyMap<number, number>): Statement[] {
  const out: Statement[] = [];
  for (const statement of body) {
    rewriteBodies(statement, (inner) => tidied(inner, labels));
    if (statement.kind === "loop") tidyLoop(statement, out, labels);
    if (statement.kind === "switch") sortCases(statement);
    out.push(statement.kind === "if" ? tidyIf(statement) : statement);
  }
  return out;
}

/** A function that gives nothing returns at its end anyway. */
function dropLastReturns(body: Statement[]): void {
  const last = body.at(-1);
  if (last?.kind === "return" && last.values.length === 0) body.pop();
  const inner = body.at(-1);
  if (inner?.kind === "if")
    for (const arm of bodiesOf(inner)) if (arm.length > 1 || arm.at(0)?.kind === "if") dropLastReturns(arm);
}

export function tidy(body: Statement[]): Statement[] {
  // Dead code may hold the only jump to a label.
  const reached = withoutDeadCode(body, usedLabels(body));
  const labels = usedLabels(reached);
  const result = tidied(withoutDeadCode(reached, labels), labels);
  dropLastReturns(result);
  return result;
}
