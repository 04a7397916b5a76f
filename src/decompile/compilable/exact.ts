// The dialect of a compilable file: every integer is unsigned and has its exact width, and memory is reached by address.
import { hex } from "../../support/text.js";
import { accessedBits, isFrameAccess } from "../frames/slots.js";
import { maskOf } from "../ir/build.js";
import type { Helper, Node, Variable } from "../ir/node.js";
import { type Signature, STACK } from "../ir/signature.js";
import { ALLOCA } from "../lift/integer.js";
import { THREAD_LOCAL } from "../lift/lift.js";
import { placeName, SP } from "../lift/places.js";
import { atom, Binding, Expressions, type Printed, wrapped } from "../print/expressions.js";
import type { Dialect } from "../print/statements.js";
import { bytesLiteral } from "../print/text.js";
import type { Simple } from "../structure/tree.js";
import { type Declarations, typeOf } from "./declarations.js";
import { ARGUMENT_AREA, DIVISIONS } from "./runtime.js";

/** What a function's text needs of the file around it. */
export interface Linker {
  readonly declarations: Declarations;
  /** C for the integer that an address or a symbol is. */
  place(node: Node): string;
  /** The name to call, unless the call is through a pointer. */
  callee(call: Node): string | undefined;
  /** A constant string that an import is given. */
  literalFor(call: Node, argument: Node): string | undefined;
  threadData(): string;
}

/** Darwin aligns the stack to 16 bytes, and code that needs more is read as if it had this much at entry. */
const FRAME_ALIGNMENT = 64;

export const parameterName = (place: number): string => (place >= STACK ? `stack${place - STACK}` : placeName(place));

export class ExactDialect extends Expressions implements Dialect {
  protected readonly isExact = true;
  readonly forever = "1";
  readonly unreachable = "abort()";
  readonly #linker: Linker;
  readonly #signature: Signature;
  readonly #frameSize: number;
  readonly #hasFrame: boolean;
  /** How far into the caller's frame the function reads by fixed offsets. */
  readonly #reach: number;

  constructor(linker: Linker, signature: Signature, nodes: readonly Node[]) {
    super();
    this.#linker = linker;
    this.#signature = signature;
    const offsets = nodes.filter(({ op }) => op === "frame").map(({ value }) => Number(value));
    this.#hasFrame = offsets.length > 0;
    this.#frameSize = FRAME_ALIGNMENT * Math.ceil(-offsets.reduce((a, b) => Math.min(a, b), 0) / FRAME_ALIGNMENT);
    this.#reach = nodes
      .filter(isFrameAccess)
      .reduce((end, node) => Math.max(end, Number(node.operands[0].value) + accessedBits(node) / 8), 0);
  }

  /** The arguments on the stack are copied to just above the function's own frame, where the code expects them. */
  frameLines(): string[] {
    if (!this.#hasFrame) return [];
    const area = this.#reach + ARGUMENT_AREA;
    const copy = this.#signature.parameters.some(({ place }) => place === SP)
      ? [`if (sp) memcpy(frame + ${this.#frameSize}, (void *)sp, ${area});`]
      : [];
    return [`_Alignas(${FRAME_ALIGNMENT}) u8 frame[${this.#frameSize + area}];`, ...copy];
  }

  typeName(bits: number, isFloat: boolean, isSigned: boolean): string {
    return isSigned && !isFloat ? `s${bits}` : typeOf({ bits, isFloat });
  }

  variable({ name, bits }: Variable): Printed {
    return atom(name, bits, bits === 1 ? undefined : false);
  }

  protected special(node: Node): Printed | undefined {
    const { op, bits, operands } = node;
    const text = this.#text(node);
    if (text !== undefined)
      return {
        ...atom(text, bits, bits === 1 ? undefined : false),
        binding: /^[*(]/.test(text) ? Binding.Prefix : Binding.Postfix,
      };
    if (op === "undefined") return atom(node.isFloat ? `(${typeOf(node)})0` : "0", Math.min(bits, 32));
    const isSafe = operands[1]?.op === "constant" && operands[1].value !== 0n && operands[1].value !== maskOf(bits);
    if (!(op in DIVISIONS) || isSafe) return undefined;
    return atom(this.#helped({ name: op + bits, body: DIVISIONS[op].replaceAll("sN", `s${bits}`) }, node), bits, false);
  }

  #text(node: Node): string | undefined {
    const { op, bits, operands, helper } = node;
    switch (op) {
      case "address":
      case "page":
      case "symbol":
        return this.#linker.place(node);
      case "frame":
        return `(u64)&frame[${this.#frameSize + Number(node.value)}]`;
      case "load":
        return this.#memory(operands[0], node);
      case "bitcast":
        return `as_${typeOf(node)}(${this.value(operands[0]).text})`;
      case "toSigned":
      case "toUnsigned": {
        const range = op === "toSigned" ? `INT${bits}_MIN, INT${bits}_MAX` : `0, UINT${bits}_MAX`;
        const name = `${typeOf(operands[0])}_to_${this.typeName(bits, false, op === "toSigned")}`;
        return this.#helped({ name, body: `return clamp(${range}, whole(a));` }, node);
      }
      case "apply":
      case "effect":
        if (helper === ALLOCA)
          return `((u64)__builtin_alloca(${wrapped(this.wide(operands[0]), Binding.Sum)} + ${ARGUMENT_AREA}) + ${ARGUMENT_AREA})`;
        if (helper === THREAD_LOCAL) return `(${this.#linker.threadData()} + ${this.#helped(helper, node)})`;
        return this.#helped(helper as Helper, node);
      case "result":
        return this.#call(operands[0]) + this.#memberOf(node);
      default:
        return undefined;
    }
  }

  #helped(helper: Helper, node: Node): string {
    return `${this.#linker.declarations.helper(helper, node)}(${node.operands.map((operand) => this.value(operand).text).join(", ")})`;
  }

  #memory(address: Node, shape: Node): string {
    const isInFrame = address.op === "frame";
    const place = isInFrame
      ? `&frame[${this.#frameSize + Number(address.value)}]`
      : wrapped(this.wide(address), Binding.Prefix);
    return `*(${typeOf(shape)} *)${place}`;
  }

  #memberOf({ value, operands: [{ site }] }: Node): string {
    const results = site?.signature?.results ?? [];
    return results.length > 1 ? `.r${results.findIndex(({ place }) => place === Number(value))}` : "";
  }

  #call(node: Node): string {
    const [target, ...values] = node.operands;
    const { signature, fixedCount = Infinity } = node.site ?? {};
    const texts = values.map((value, at) => {
      const printed = at < fixedCount || value.isFloat ? this.value(value) : this.wide(value);
      return this.#linker.literalFor(node, value) ?? printed.text;
    });
    const name = this.#linker.callee(node);
    if (name !== undefined) return `${name}(${texts.join(", ")})`;
    return `${this.#linker.declarations.indirectCall(signature as Signature)}(${[this.value(target).text, ...texts].join(", ")})`;
  }

  simple(statement: Simple): string {
    if (statement.kind === "assign") {
      const { variable, value, isCopy } = statement;
      return `${variable.name} = ${(isCopy ? this.value(value) : this.computed(value)).text}`;
    }
    const { node, results } = statement;
    const [address, value] = node.operands;
    if (node.op === "store") return `${this.#memory(address, value)} = ${this.value(value).text}`;
    if (node.op === "asm") return `fputs(${bytesLiteral(Buffer.from(`cannot run: ${node.text}\n`))}, stderr), abort()`;
    if (node.op !== "call") return this.computed(node).text;
    if (results.length === 0) return this.#call(node);
    const assigned = (result: Node, source: string): string =>
      `${result.variable?.name} = ${source}${this.#memberOf(result)}`;
    if (results.length === 1) return assigned(results[0], this.#call(node));
    const type = this.#linker.declarations.resultType(node.site?.signature?.results ?? []);
    return `{ ${type} r = ${this.#call(node)}; ${results.map((result) => `${assigned(result, "r")}; `).join("")}}`;
  }

  returned(values: readonly Node[]): string {
    const list = values.map((value) => this.value(value).text).join(", ");
    return values.length > 1
      ? `return (${this.#linker.declarations.resultType(this.#signature.results)}){${list}}`
      : `return ${list}`.trimEnd();
  }

  subject(node: Node): string {
    return this.wide(node).text;
  }

  caseValue(value: bigint): string {
    return value < 0x8000_0000n ? String(value) : `${hex(value)}u`;
  }

  declaredBefore(): readonly string[] {
    return [];
  }
}
