// A function of the library is declared by its C signature, from which come its TypeScript type and its registers.
import type { Process } from "../kernel/process.js";
import type { Rest } from "./arguments.js";
import type { Jump, Task } from "./tasks.js";

/**
 * What each C type is here. Any other, such as size_t, double or a pointer, is a number. A `const char*` is read as a
 * string with one character to a byte, so a pointer that may be NULL, or whose address matters, is declared `char*`.
 */
interface Types {
  "const char*": string;
  uint64_t: bigint;
  int64_t: bigint;
  /** A `void*` that is only handed on, and may hold any bits. */
  uintptr_t: bigint;
  va_list: Rest;
  "...": Rest;
}

type ValueOf<Type> = Type extends keyof Types ? Types[Type] : number;
type ValuesOf<List> = List extends ""
  ? []
  : List extends `${infer First}, ${infer Others}`
    ? [ValueOf<First>, ...ValuesOf<Others>]
    : [ValueOf<List>];
type ParametersOf<Signature> = Signature extends `${string}(${infer List})` ? ValuesOf<List> : never;

/** A string is kept for as long as the program runs. Nothing at all is 0, as most functions give for success. */
export type Result = number | bigint | boolean | string | Jump | void;
export type Body = (c: Process, ...args: never[]) => Result | Task<Result>;

/** By signature. Names with a "|" between them share one body. */
export type FunctionTable = Readonly<Record<string, Body>>;
/** By name: what makes the variable, at its first use, and gives its address. */
export type VariableTable = Readonly<Record<string, (c: Process) => number>>;

export function functions<Signatures extends string>(table: {
  [Signature in Signatures]: (c: Process, ...args: ParametersOf<Signature>) => Result | Task<Result>;
}): FunctionTable {
  return table as unknown as FunctionTable;
}

export interface LibraryFunction {
  readonly returns: string;
  readonly parameters: readonly string[];
  readonly body: Body;
}

/** By symbol. A C function's has an underscore, and an Objective-C method's is as in "-[NSString length]". */
export function bySymbol(tables: readonly FunctionTable[]): Map<string, LibraryFunction> {
  const found = new Map<string, LibraryFunction>();
  for (const [signature, body] of tables.flatMap((table) => Object.entries(table))) {
    const [, returns, names, list] = /^((?:const )?\S+) (.+)\((.*)\)$/.exec(signature) ?? [];
    const declared = { returns, parameters: list ? list.split(", ") : [], body };
    const method = /^([-+]\[\w+ )(.+)\]$/.exec(names);
    for (const name of (method?.[2] ?? names).split("|")) {
      const symbol = method ? `${method[1]}${name}]` : `_${name}`;
      if (found.has(symbol)) throw new Error(`${symbol} is declared twice`);
      found.set(symbol, declared);
    }
  }
  return found;
}
