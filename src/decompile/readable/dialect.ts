// The readable printing's calls, statements and headings.
import { cached } from "../../support/cached.js";
import { quote } from "../../support/text.js";
import type { Routine } from "../frames/routine.js";
import { BLOCK } from "../idioms/objc.js";
import { constant } from "../ir/build.js";
import { type CallSite, isConstant, type Node, type Variable } from "../ir/node.js";
import type { Slot } from "../ir/signature.js";
import type { SourceType } from "../ir/type.js";
import { INDIRECT_RESULT, SWIFT_ERROR, SWIFT_SELF } from "../lift/places.js";
import { atom, Binding, inline, OPERATORS, type Printed, wrapped } from "../print/expressions.js";
import type { Dialect } from "../print/statements.js";
import { shownName } from "../print/text.js";
import type { Simple, Statement } from "../structure/tree.js";
import { plainType } from "../types/c-types.js";
import { COMMON_PROPERTIES } from "../types/messages.js";
import { keywordsOf, type ObjCFacts } from "../types/objc.js";
import type { Frame } from "./frame.js";
import type { Names } from "./names.js";
import { Values } from "./values.js";
import type { Variables } from "./variables.js";

/** The slots of one parameter, with their values. */
interface Group {
  readonly slot: Slot;
  readonly values: Node[];
}

export function declaration({ name }: Pick<SourceType, "name">, variable: string): string {
  const [, before, after] = /^(.*?(?:\([*^])?)((?:\)\(|\)\[|\[\d*\]$).*)?$/s.exec(shownName(name)) as string[];
  return before.trimEnd() + (/[*^]$/.test(before.trimEnd()) ? "" : " ") + variable + (after ?? "");
}

/** Those of one type share a line. */
export function declarations(variables: readonly Pick<Variable, "name" | "type">[]): string[] {
  const byType = new Map<string, string[]>();
  for (const { name, type } of variables) cached(byType, type?.name ?? "", () => []).push(name);
  return [...byType].flatMap(([name, all]) => {
    const separator = /^[\w .]+$/.test(name) ? ", " : /^[\w ]+\*$/.test(name) ? ", *" : undefined;
    const perLine = separator ? 8 : 1;
    return Array.from({ length: Math.ceil(all.length / perLine) }, (_, line) =>
      declaration({ name }, all.slice(line * perLine, (line + 1) * perLine).join(separator)),
    );
  });
}

function grouped(slots: readonly Slot[], values: readonly Node[]): Group[] {
  const groups: Group[] = [];
  slots.forEach((slot, at) =>
    slot.continues && groups.length > 0
      ? groups[groups.length - 1].values.push(values[at])
      : groups.push({ slot, values: [values[at]] }),
  );
  return groups;
}

export interface Setting {
  readonly routine: Routine;
  readonly names: Names;
  readonly objc: ObjCFacts;
  readonly frame: Frame;
  readonly variables: Variables;
}

export class ReadableDialect extends Values implements Dialect {
  readonly forever = "true";
  readonly unreachable = undefined;
  readonly #setting: Setting;
  readonly #firstUses: Map<Statement, Variable[]>;

  constructor(setting: Setting, statements: readonly Statement[]) {
    super(setting.names, setting.frame);
    this.#setting = setting;
    this.#firstUses = setting.variables.firstUses(statements);
  }

  declaredBefore(statement: Statement): readonly string[] {
    const own = this.#declaredBy(statement);
    return declarations((this.#firstUses.get(statement) ?? []).filter((variable) => !own.includes(variable)));
  }

  simple(statement: Simple): string {
    const own = this.#declaredBy(statement);
    const target = (variable: Variable): string =>
      own.includes(variable) ? declaration(variable.type as SourceType, variable.name) : variable.name;
    if (statement.kind === "assign") {
      const { variable, value, isCopy } = statement;
      return this.#assignment(
        target(variable),
        value,
        isCopy ? this.as(value, variable.type) : this.computed(value),
        !isCopy,
      );
    }
    const { node, results } = statement;
    const [address, value] = node.operands;
    if (node.op === "store") {
      // A store cuts its value anyway.
      const stored = inline(value, "trunc") ? value.operands[0] : value;
      return this.#assignment(this.memory(address, value, value.type).text, stored, this.as(stored, node.type), false);
    }
    const inputs = (): string[] => node.operands.map((operand) => this.value(operand).text);
    const text =
      node.op === "call"
        ? this.call(node).text
        : node.op === "asm"
          ? `asm(${[quote(node.text as string), ...inputs()].join(", ")})`
          : this.computed(node).text;
    const aggregate = this.#setting.variables.aggregates.get(node);
    if (aggregate) return `${declaration({ name: aggregate.typeName }, aggregate.name)} = ${text}`;
    const targets = results.map(({ variable }) => target(variable as Variable));
    return targets.length === 0 ? text : `${targets.length > 1 ? `(${targets.join(", ")})` : targets[0]} = ${text}`;
  }

  returned(values: readonly Node[]): string {
    const { results } = this.#setting.routine.signature;
    if (values.length === 0) return "return";
    return `return ${values.length === 1 ? this.as(values[0], results[0].type).text : this.#argument({ slot: results[0], values: values.slice() })}`;
  }

  subject(node: Node): string {
    return this.value(node).text;
  }

  caseValue(value: bigint, subject: Node): string {
    return this.as(constant(value, subject.bits), subject.variable?.type ?? subject.type).text;
  }

  protected call(node: Node): Printed {
    const [target, ...values] = node.operands;
    const { signature, selector, callee, canThrow } = node.site as CallSite;
    const groups = grouped(signature?.parameters ?? [], values);
    const printed = selector === undefined ? undefined : this.#message(selector, groups);
    if (printed) return printed;
    const labelOf = ({ place, label }: Slot): string | undefined =>
      place === SWIFT_SELF ? "self" : place === INDIRECT_RESULT ? "result" : label;
    if (
      callee?.includes("_stringCompareWithSmolCheck") &&
      values.at(-1)?.value === 0n &&
      values.at(-1)?.op === "constant"
    ) {
      const sides = groups.slice(0, -1).map((group) => this.#argument(group));
      if (sides[0].startsWith('"')) sides.reverse();
      if (sides.length === 2)
        return { text: sides.join(" == "), binding: Binding.Equality, bits: 1, isSigned: undefined };
    }
    // A block is called through the function that it holds, and is given itself first.
    const holder = inline(target, "load") && inline(target.operands[0], "add");
    const isBlock =
      holder &&
      isConstant(holder.operands[1], BLOCK.function) &&
      holder.operands[0] === values[0] &&
      this.#setting.objc.isPresent &&
      !this.#setting.routine.context.hasSwift;
    if (isBlock)
      return atom(
        `${wrapped(this.value(values[0]), Binding.Postfix)}(${groups
          .slice(1)
          .map((group) => this.#argument(group))
          .join(", ")})`,
        64,
      );
    const isSelf = ({ slot }: Group): boolean => labelOf(slot) === "self";
    const list = [...groups.filter(isSelf), ...groups.filter((group) => !isSelf(group))].map(
      (group) => (labelOf(group.slot) ? `${shownName(labelOf(group.slot) as string)}: ` : "") + this.#argument(group),
    );
    const name = callee === undefined ? wrapped(this.value(target), Binding.Postfix) : this.names.ofSymbol(callee);
    const text = `${name}(${list.join(", ")})`;
    const isTried = signature?.canThrow ?? canThrow;
    return isTried ? { ...atom(`try ${text}`, 64), binding: Binding.Prefix } : atom(text, 64);
  }

  #message(selector: string, all: readonly Group[]): Printed | undefined {
    const result = all.find(({ slot }) => slot.place === INDIRECT_RESULT);
    const [receiver, ...rest] = all.filter((group) => group !== result);
    const keywords = keywordsOf(selector);
    if (!receiver || rest.length < keywords.length) return undefined;
    const object = this.value(receiver.values[0]);
    const isClass = receiver.values[0].type?.name === "Class" || object.text === "super";
    const isProperty =
      keywords.length === 0 &&
      !isClass &&
      (COMMON_PROPERTIES.test(selector) || this.#setting.objc.isProperty(selector));
    const parts = rest.map(
      (group, at) => (at < keywords.length ? ` ${shownName(keywords[at])}` : ", ") + this.#argument(group),
    );
    const text =
      isProperty && rest.length === 0
        ? `${wrapped(object, Binding.Postfix)}.${shownName(selector)}`
        : `[${wrapped(object, Binding.Prefix)}${keywords.length === 0 ? ` ${shownName(selector)}` : ""}${parts.join("")}]`;
    return atom(
      result ? `${this.value(result.values[0]).text.replace(/^&|^/, (start) => (start ? "" : "*"))} = ${text}` : text,
      64,
    );
  }

  /** A struct whose members all come from one variable is that variable. */
  #argument({ slot, values }: Group): string {
    if (values.length === 1) return this.as(values[0], slot.type).text;
    const texts = values.map((value) => this.value(value).text);
    const members = slot.whole?.members?.map(({ name }) => `.${name}`) ?? [];
    const stem = texts[0].slice(0, -(members.at(0)?.length ?? 0));
    const isWhole = stem !== "" && texts.every((text, at) => text === stem + members[at]);
    return isWhole ? stem : `${slot.whole ? `(${shownName(slot.whole.name)})` : ""}{${texts.join(", ")}}`;
  }

  #assignment(target: string, value: Node, { text }: Printed, isComputed: boolean): string {
    const isOperation = (isComputed || !value.variable) && value.op in OPERATORS && value.bits > 1;
    const [, operator, rest] =
      (isOperation && text.startsWith(`${target} `) && /^ (\S+) (.*)/s.exec(text.slice(target.length))) || [];
    if (!operator || this.value(value.operands[0]).text !== target) return `${target} = ${text}`;
    if (rest === "1" && (operator === "+" || operator === "-"))
      return (target.startsWith("*") ? `(${target})` : target) + operator + operator;
    return `${target} ${operator}= ${rest}`;
  }

  /** The variables whose first assignment this statement is, in the scope that holds all their uses. */
  #declaredBy(statement: Statement): Variable[] {
    const assigned =
      statement.kind === "assign"
        ? [statement.variable]
        : statement.kind === "effect"
          ? statement.results.map(({ variable }) => variable)
          : [];
    return (this.#firstUses.get(statement) ?? []).filter((variable) => assigned.includes(variable));
  }
}

/** The line that a function starts with, without its brace. */
export function headingOf(
  { routine, variables }: Setting,
  name: string,
  method: { selector: string; isInstance: boolean } | undefined,
): string {
  const { signature, graph } = routine;
  const entries = new Map(
    graph.nodes.flatMap(({ op, value, variable }) =>
      op === "entry" ? [[Number(value), variable?.type] as const] : [],
    ),
  );
  const typeOf = ({ whole, type, place, bits, isFloat }: Slot): SourceType =>
    whole ?? type ?? entries.get(place) ?? plainType(bits, isFloat);
  const slots = signature.parameters.filter(
    ({ continues, place }) =>
      !continues && place !== SWIFT_ERROR && (place !== INDIRECT_RESULT || !signature.resultType),
  );
  const returned = graph.blocks.flatMap(({ exit, operands }) => (exit === "return" ? [operands] : []));
  const results = signature.results.map((slot, at) => {
    const found = returned
      .map((values) => values[at].variable?.type ?? values[at].type)
      .find((type) => type && Math.max(32, type.bits) === slot.bits);
    return (slot.type ?? found ?? plainType(slot.bits, slot.isFloat)).name;
  });
  const result = shownName(
    signature.resultType?.name ?? (results.length > 1 ? `(${results.join(", ")})` : (results.at(0) ?? "void")),
  );
  const nameOf = ({ place }: Slot): string => variables.parameterNames.get(place) as string;
  const keywords = method ? keywordsOf(method.selector) : [];
  if (method && slots.length === keywords.length + 2) {
    const parts = keywords.map(
      (keyword, at) => `${shownName(keyword)}(${shownName(typeOf(slots[at + 2]).name)})${nameOf(slots[at + 2])}`,
    );
    return `${method.isInstance ? "-" : "+"} (${result})${parts.join(" ") || shownName(method.selector)}`;
  }
  const list = [
    ...slots.map((slot) => declaration(typeOf(slot), nameOf(slot))),
    ...(signature.variadic ? ["..."] : []),
  ];
  return `${result}${result.endsWith("*") ? "" : " "}${name}(${list.join(", ") || "void"})${signature.canThrow ? " throws" : ""}`;
}
