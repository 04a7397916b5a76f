// Gives each variable its type, a name from what is known of it, and a place to be declared.
import { cached } from "../../support/cached.js";
import type { Routine } from "../frames/routine.js";
import { signed } from "../ir/build.js";
import { isConstant, type Node, type Variable } from "../ir/node.js";
import { type Slot, STACK } from "../ir/signature.js";
import { INDIRECT_RESULT, placeName, SWIFT_CONTEXT, SWIFT_ERROR, SWIFT_SELF } from "../lift/places.js";
import { identifier } from "../print/text.js";
import type { Body } from "../structure/body.js";
import { bodiesOf, someStatement, type Statement, walkStatement } from "../structure/tree.js";
import { ID, plainType, VOID_POINTER } from "../types/c-types.js";
import { fieldIn, isIvar } from "../types/infer.js";
import { nounIn, productOf } from "../types/words.js";
import type { Frame } from "./frame.js";

const RESERVED =
  /^(auto|bool|break|case|char|class|const|continue|default|do|double|else|enum|float|for|goto|id|if|in|int|long|new|nil|return|short|signed|static|struct|super|switch|throw|try|union|void|while)$/;
const HIDDEN_PARAMETERS: Readonly<Record<number, string>> = {
  [INDIRECT_RESULT]: "result",
  [SWIFT_SELF]: "self",
  [SWIFT_CONTEXT]: "context",
};
const MADE_BY: readonly (readonly [RegExp, string])[] = [
  [/^_(.?alloc|realloc|_Zn[wa]m)$/, "memory"],
  [/^_strn?len$/, "length"],
  [/^_f(d?open)$/, "file"],
  [/^_(open|socket)$/, "fd"],
  [/^_getopt/, "option"],
  [/^_objc_autoreleasePoolPush$/, "pool"],
  [/^_swift_dynamicCast/, "cast"],
  [/^_swift_isUniquely/, "isUnique"],
  [/^_swift_(allocObject|initStackObject)$/, "object"],
];

class Namer {
  readonly #counts = new Map<string, number>();

  take(wanted: string, isNumbered = false): string {
    const stem = identifier(wanted).slice(0, 48);
    for (;;) {
      const count = (this.#counts.get(stem) ?? Number(RESERVED.test(stem))) + 1;
      this.#counts.set(stem, count);
      const name = count > 1 || isNumbered ? `${stem}${count}` : stem;
      if (name === stem) return name;
      if (!this.#counts.has(name)) {
        this.#counts.set(name, 1);
        return name;
      }
    }
  }

  counter(): string {
    return this.take(["i", "j", "k"].find((name) => !this.#counts.has(name)) ?? "i");
  }
}

function madeName({ op, operands, value, type }: Node, calleeOf: (call: Node) => string): string | undefined {
  if (op === "load") {
    const [base, offset] = operands[0].op === "add" ? operands[0].operands : [operands[0]];
    const path =
      offset && isIvar(offset)
        ? offset.text
        : !offset || offset.op === "constant"
          ? fieldIn(base.type, offset ? Number(signed(offset)) : 0, type?.bits ?? 64)?.path
          : undefined;
    return path?.replace(/^_+/, "").replace(/\W+$/, "");
  }
  const site = op === "result" ? operands[0].site : undefined;
  if (!site) return undefined;
  if (value === BigInt(SWIFT_ERROR)) return "error";
  if (site.selector === undefined) {
    const known = MADE_BY.find(([pattern]) => pattern.test(site.callee ?? ""))?.[1];
    const own = /(\w+)(\.getter)?`?$/.exec(calleeOf(operands[0]).replace(/\.(getter|init)$/, ""))?.[1] ?? "";
    return (
      known ??
      (/^[A-Z]|_(get|create|new)_/.test(own) || /\.getter$/.test(calleeOf(operands[0]))
        ? productOf(own.replace(/.*(Get|Copy|_get_)(?=\w)/, ""))
        : undefined)
    );
  }
  if (type?.kind === "bool" && !/^(is|has|can|should)|^[^:]*$/.test(site.selector)) return "ok";
  const ofClass = type && type !== ID ? nounIn(type.name.replace(/^[A-Z]+(?=[A-Z][a-z])|^NS/, "")) : undefined;
  return /^(init|alloc|new)/.test(site.selector)
    ? operands[0].operands[1]?.text === "super"
      ? "self"
      : ofClass
    : productOf(site.selector);
}

const isCounter = (members: readonly Node[], variable: Variable): boolean =>
  variable.type?.kind === "integer" &&
  members.some(({ op, operands: [a, b] }) => op === "add" && a.variable === variable && isConstant(b, 1n)) &&
  members.every(({ op }) => op === "phi" || op === "add");

/** A struct that is held in several variables, which are named as its members. */
export interface Aggregate {
  readonly name: string;
  readonly typeName: string;
}

export class Variables {
  /** By place. The parts of an aggregate all have its name. */
  readonly parameterNames = new Map<number, string>();
  /** By the call that gives one. */
  readonly aggregates = new Map<Node, Aggregate>();
  readonly #namer = new Namer();
  readonly #members = new Map<Variable, Node[]>();
  /** Those that need no declaration of their own. */
  readonly #declared = new Set<Variable>();

  constructor(
    { graph, signature }: Routine,
    { variables, statements }: Body,
    frame: Frame,
    calleeOf: (call: Node) => string,
  ) {
    // Variables are numbered as they first come in the text.
    someStatement(statements, (statement) => {
      walkStatement(statement, ({ variable }) => variable && cached(this.#members, variable, () => []));
      return false;
    });
    for (const variable of variables) cached(this.#members, variable, () => []);
    for (const node of graph.nodes) if (node.variable) this.#members.get(node.variable)?.push(node);
    for (const [variable, members] of this.#members) {
      const typed = members.filter(
        ({ type, op, bits }) =>
          type && (type.bits >= bits || type.kind === "bool" || op === "entry" || !variable.isReassigned),
      );
      const best =
        typed.find(({ op, label }) => op === "entry" || label) ??
        typed.find(({ type }) => type !== ID && type !== VOID_POINTER) ??
        typed.at(0);
      const isTooNarrow =
        best?.type && best.type.bits < variable.bits && members.some((member) => !member.type && member.op !== "phi");
      variable.type = best?.type && !isTooNarrow ? best.type : plainType(variable.bits, variable.isFloat);
    }
    this.#nameParameters(signature.parameters, variables);
    for (const local of frame.locals) local.name = this.#namer.take(local.name);
    const labelOf = (variable: Variable): string | undefined =>
      this.#members.get(variable)?.find(({ label }) => label)?.label;
    for (const variable of variables)
      if (labelOf(variable)) variable.name ||= this.#namer.take(labelOf(variable) as string);
    const returned = new Set(
      graph.blocks.flatMap(({ exit, operands }) =>
        exit === "return" && operands.length === 1 ? [operands[0].variable] : [],
      ),
    );
    this.#nameAggregates(graph.nodes, calleeOf);
    for (const [variable, members] of this.#members) {
      if (variable.name) continue;
      const made = members.map((member) => madeName(member, calleeOf)).find(Boolean);
      if (made === "self" && this.parameterNames.get(0) === "self") {
        variable.name = made;
        this.#declared.add(variable);
      } else if (made ?? returned.has(variable)) variable.name = this.#namer.take(made ?? "result");
      else
        variable.name = isCounter(members, variable)
          ? this.#namer.counter()
          : this.#namer.take(variable.type?.kind === "pointer" ? "p" : "v", true);
    }
  }

  /** For each statement, the variables whose uses all lie in it or after it, and in no smaller list of statements. */
  firstUses(statements: readonly Statement[]): Map<Statement, Variable[]> {
    const paths = new Map<Variable, { lists: (readonly Statement[])[]; statements: Statement[] }>();
    const lists: (readonly Statement[])[] = [];
    const around: Statement[] = [];
    const see = (variable: Variable | undefined): void => {
      if (!variable || this.#declared.has(variable)) return;
      const path = paths.get(variable);
      if (!path) return void paths.set(variable, { lists: lists.slice(), statements: around.slice() });
      while (path.lists.at(-1) !== lists[path.lists.length - 1]) path.lists.pop();
    };
    const visit = (list: readonly Statement[]): void => {
      lists.push(list);
      for (const statement of list) {
        around.push(statement);
        // The head of a `for` is a list of its own, which holds the body.
        const isFor =
          statement.kind === "loop" && statement.start?.kind === "assign" && !paths.has(statement.start.variable)
            ? statement.start
            : undefined;
        walkStatement(statement, (node) => node.variable !== isFor?.variable && see(node.variable));
        if (isFor) {
          lists.push([isFor]);
          around.push(isFor);
        }
        for (const part of statement.kind === "loop" ? [statement.start, statement.step] : [statement])
          if (part?.kind === "assign") see(part.variable);
        bodiesOf(statement).forEach(visit);
        if (isFor) {
          lists.pop();
          around.pop();
        }
        around.pop();
      }
      lists.pop();
    };
    visit(statements);
    const uses = new Map<Statement, Variable[]>();
    for (const [variable, path] of paths) {
      const statement = path.statements[path.lists.length - 1];
      uses.set(statement, [...(uses.get(statement) ?? []), variable]);
    }
    return uses;
  }

  #nameParameters(slots: readonly Slot[], variables: readonly Variable[]): void {
    const byPlace = new Map(
      variables.flatMap((variable) =>
        variable.place === undefined ? [] : [[Number(variable.place), variable] as const],
      ),
    );
    let [name, count] = ["", 0];
    for (const { place, continues, member, name: declared } of slots) {
      const variable = byPlace.get(place);
      const wanted =
        declared ??
        (variable && this.#members.get(variable)?.find(({ op }) => op === "entry")?.label) ??
        HIDDEN_PARAMETERS[place];
      if (!continues) name = this.#namer.take(wanted ?? `arg${count + 1}`);
      if (!continues && !(place in HIDDEN_PARAMETERS) && declared !== "this") count++;
      this.parameterNames.set(place, name);
      if (variable) variable.name = member === undefined ? name : `${name}.${member}`;
    }
    for (const [place, variable] of byPlace) {
      variable.name ||= this.#namer.take(
        place === SWIFT_ERROR ? "error" : place < STACK ? placeName(place) : `stack_${(place - STACK).toString(16)}`,
      );
      this.#declared.add(variable);
    }
  }

  #nameAggregates(nodes: readonly Node[], calleeOf: (call: Node) => string): void {
    const parts = nodes.filter(
      ({ op, variable, operands }) => op === "result" && variable && operands[0].site?.signature?.results.at(0)?.whole,
    );
    const slotOf = ({ value, operands }: Node): Slot | undefined =>
      operands[0].site?.signature?.results.find(({ place }) => place === Number(value));
    const spoiled = new Set(
      parts
        .filter((part) => part.variable?.isReassigned || part.variable?.name || !slotOf(part))
        .map(({ operands }) => operands[0]),
    );
    for (const part of parts) {
      const [[call], variable, slot] = [part.operands, part.variable as Variable, slotOf(part)];
      if (spoiled.has(call) || !slot?.whole) continue;
      const aggregate = this.aggregates.get(call) ?? {
        name: this.#namer.take(madeName(part, calleeOf) ?? "value"),
        typeName: slot.whole.name,
      };
      this.aggregates.set(call, aggregate);
      variable.name = `${aggregate.name}.${slot.member}`;
      this.#declared.add(variable);
    }
  }
}
