// What stands before the functions of a compilable file. Each thing is written when it is first asked for.
import type { Helper, Node } from "../ir/node.js";
import { type Signature, type Slot, STACK } from "../ir/signature.js";
import { SP } from "../lift/places.js";
import { bytesLiteral, identifier } from "../print/text.js";
import { cName, librarySignature } from "../types/library.js";
import { importSignature } from "./negotiation.js";
import { FORMATTER, STAND_INS, VARIABLES } from "./runtime.js";

interface Shape {
  readonly bits: number;
  readonly isFloat: boolean;
}

export const typeOf = ({ bits, isFloat }: Shape): string =>
  bits === 0 ? "void" : bits === 1 ? "int" : `${isFloat ? "f" : "u"}${bits}`;
const letter = (index: number): string => (index < 26 ? String.fromCharCode(0x61 + index) : `a${index}`);
const lettered = (shapes: readonly Shape[]): string =>
  shapes.map((shape, at) => `${typeOf(shape)} ${letter(at)}`).join(", ") || "void";
const asBits = ({ bits, isFloat }: Shape, text: string): string => (isFloat ? `as_u${bits}(${text})` : text);
const fromBits = ({ bits, isFloat }: Shape, text: string): string => (isFloat ? `as_f${bits}(${text})` : text);
const ARGUMENTS = [0, 1, 2, 3, 4, 5, 6, 7];
const MOST_POINTERS_SCANNED = 16;

export class Declarations {
  /** C that must run before the program does. */
  readonly setUp: string[] = [];
  /** The imports that are in no table of ours. */
  readonly unknownImports = new Set<string>();
  readonly #texts = new Map<string, string>();

  /** What one depends on comes before it. */
  get texts(): string[] {
    return [...this.#texts.values()];
  }

  declare(name: string, write: () => string): string {
    if (!this.#texts.has(name)) this.#texts.set(name, write());
    return name;
  }

  resultType(results: readonly Shape[]): string {
    if (results.length < 2) return results.length === 0 ? "void" : typeOf(results[0]);
    const name = `results_${results.map(typeOf).join("_")}`;
    return this.declare(
      name,
      () => `typedef struct { ${results.map((shape, at) => `${typeOf(shape)} r${at};`).join(" ")} } ${name};`,
    );
  }

  helper({ name, body }: Helper, { bits, isFloat, operands }: Pick<Node, "bits" | "isFloat" | "operands">): string {
    return this.#function(`op_${name}`, bits === 0 ? [] : [{ bits, isFloat }], operands, () => body);
  }

  /** With `takesArea`, its last parameter is the address of Darwin's variadic arguments. */
  imported(symbol: string, takesArea: boolean): string {
    const name = cName(symbol);
    const { parameters, results, variadic } = importSignature(symbol);
    const own = `c_${identifier(name)}`;
    if (!librarySignature(symbol)) this.unknownImports.add(symbol);
    if (Object.hasOwn(STAND_INS, name))
      return this.#function(own, results, parameters, () =>
        STAND_INS[name].replace("RESULT", this.resultType(results)),
      );
    const takesList = parameters.at(-1)?.type?.name === "va_list";
    if (!takesArea && !takesList) {
      const list = [...parameters.map(typeOf), ...(variadic ? ["..."] : [])].join(", ") || "void";
      return this.declare(
        own,
        () => `extern ${this.resultType(results)} ${own}(${list}) HOST(${bytesLiteral(Buffer.from(name))});`,
      );
    }
    const all = takesList ? parameters : [...parameters, { bits: 64, isFloat: false }];
    return this.#function(`${own}_from_area`, results, all, () => {
      const names = all.map((_, at) => letter(at));
      const area = names.pop() as string;
      const host = this.imported(takesList ? `_${name.slice(1)}` : symbol, false);
      if (takesList || variadic === "printf") {
        const format = names.pop() as string;
        names.push('(u64)"%s"', `${this.declare("format_arguments", () => FORMATTER)}(${format}, ${area})`);
      } else for (let at = 0; at < MOST_POINTERS_SCANNED; at++) names.push(`((u64 *)${area})[${at}]`);
      return `${results.length > 0 ? "return " : ""}${host}(${names.join(", ")});`;
    });
  }

  /** The address of an imported variable. */
  variable(symbol: string): string {
    const name = cName(symbol);
    const own = `data_${identifier(name)}`;
    return this.declare(own, () => {
      if (!Object.hasOwn(VARIABLES, name)) {
        this.unknownImports.add(symbol);
        return `extern u8 ${own}[] HOST(${bytesLiteral(Buffer.from(name))});`;
      }
      const [size, setUp] = VARIABLES[name];
      this.setUp.push(setUp.replace(/\bV\b/g, own));
      return `static u8 ${own}[${size}];`;
    });
  }

  /**
   * Every pointer to a function leads to one of these. It takes x0 to x7 and gives x0 as the host does, so the C library
   * can call it. Any other register is passed in `registers`.
   */
  entry(name: string, callee: () => string, { parameters, results }: Signature): string {
    const own = `entry_${name}`;
    return this.declare(own, () => {
      const registers = this.#registers();
      const argumentFor = (slot: Slot): string =>
        slot.place >= STACK
          ? `*(${typeOf(slot)} *)((u64)${registers}[${SP}] + ${slot.place - STACK})`
          : fromBits(slot, slot.place < 8 ? `x${slot.place}` : `${registers}[${slot.place}]`);
      const call = `${callee()}(${parameters.map(argumentFor).join(", ")});`;
      const kept = results.map(
        (slot, at) => ` ${registers}[${slot.place}] = ${asBits(slot, results.length > 1 ? `r.r${at}` : "r")};`,
      );
      const body = results.length > 0 ? `${this.resultType(results)} r = ${call}${kept.join("")}` : call;
      return `static u64 ${own}(${ARGUMENTS.map((at) => `u64 x${at}`).join(", ")}) { ${body} return ${registers}[0]; }`;
    });
  }

  /** Its first parameter is the pointer. */
  indirectCall({ parameters, results }: Signature): string {
    return this.#function("call_pointer", results, [{ bits: 64, isFloat: false }, ...parameters], () => {
      const registers = this.#registers();
      const names = new Map(parameters.map(({ place }, at) => [place, letter(at + 1)]));
      const others = parameters
        .filter(({ place }) => place >= 8)
        .map((slot) => `${registers}[${slot.place}] = ${asBits(slot, names.get(slot.place) as string)}; `);
      const call = `((u64 (*)(${ARGUMENTS.map(() => "u64").join(", ")}))a)(${ARGUMENTS.map((at) => names.get(at) ?? 0).join(", ")})`;
      const values = results.map((slot) => fromBits(slot, `${registers}[${slot.place}]`)).join(", ");
      const end =
        results.length === 0
          ? ""
          : ` return ${results.length > 1 ? `(${this.resultType(results)}){${values}}` : values};`;
      return `${others.join("")}${registers}[0] = ${call};${end}`;
    });
  }

  #registers(): string {
    return this.declare("registers", () => `static _Thread_local u128 registers[${STACK}];`);
  }

  #function(name: string, results: readonly Shape[], parameters: readonly Shape[], body: () => string): string {
    return this.declare(
      name,
      () => `static ${this.resultType(results)} ${name}(${lettered(parameters)}) { ${body()} }`,
    );
  }
}
