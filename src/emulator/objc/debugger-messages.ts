// `call -[Class selector]`: finds the method, makes its receiver, and passes each argument as its type encoding says.
import type { CallArgument, CallOptions } from "../../process/emulation.js";
import { MachScopeError } from "../../support/errors.js";
import { functions } from "../abi/signature.js";
import { type Argument, callBack } from "../abi/tasks.js";
import { abort } from "../cpu/fault.js";
import { programText } from "../kernel/paths.js";
import type { Process } from "../kernel/process.js";
import { ObjcRuntime } from "./classes.js";
import { initialize, sendForObject } from "./objects.js";

const TYPE = /[rnNoORV]*(\^*(?:@\?|@"[^"]*"|\{.*?\}(?=\d)|\(.*?\)(?=\d)|\[.*?\](?=\d)|[^\d]))\d*/g;
const SIZES: Readonly<Partial<Record<string, number>>> = { c: 1, C: 1, B: 1, s: 2, S: 2, i: 4, I: 4, l: 4, L: 4 };
const NAMES: Readonly<Partial<Record<string, string>>> = { d: "double", f: "float", "@": "id", "#": "id" };

interface Message {
  readonly owner: number;
  readonly method: number;
  readonly selector: string;
  /** Undefined for a new instance. */
  readonly receiver: Argument | undefined;
  readonly args: readonly Argument[];
}

class Messages {
  readonly list: Message[] = [];
}

/**
 * Undefined if the method is to be called as a plain function: the arguments then include self and _cmd.
 * With one more argument than the selector takes, the first is the receiver.
 */
export function planMessage(
  c: Process,
  name: string,
  given: readonly CallArgument[],
  convert: (argument: CallArgument, index: number, type?: string) => Argument,
): { target: number; args: Argument[]; returns: CallOptions["returns"] } | undefined {
  const [, sign, className, selector] = /^([-+])\[([^\s(]+)(?:\(\S*\))?\s+(\S+)\]$/.exec(programText(name)) ?? [];
  const runtime = c.part(ObjcRuntime);
  const owner = sign ? runtime.named(className) : undefined;
  const method = owner && runtime.methodFor(sign === "+" ? runtime.classOf(owner.address) : owner, selector);
  if (!owner || !method) return undefined;
  const count = selector.split(":").length - 1;
  const extra = given.length - count;
  if (extra >= 2) return undefined;
  if (extra < 0)
    throw new MachScopeError("INVALID_ARGUMENT", `${name} takes ${count} argument${count === 1 ? "" : "s"}.`);
  const served = c.library.functions.get(c.runtime.nameAt(method.address) ?? "");
  const codes = [...(method.types ?? "").matchAll(TYPE)].map(([, code]) => code.replace(/^@".*/, "@"));
  const [returns, , , ...types] = served
    ? [served.returns, ...served.parameters]
    : codes.map((code) => NAMES[code] ?? code);
  if ([returns, ...types].some((type = "") => /^[{(]/.test(type))) {
    throw new MachScopeError(
      "INVALID_ARGUMENT",
      `${name} takes or returns a struct. Give self, _cmd and each register as arguments.`,
    );
  }
  const args = given.slice(extra).map((argument, index): Argument => {
    const [value, size] = [convert(argument, index + extra, types[index]), SIZES[types[index]]];
    return size && typeof value !== "object" ? { kind: "integer", value: BigInt(value), size } : value;
  });
  const receiver = extra === 1 ? convert(given[0], 0, "id") : sign === "+" ? owner.address : undefined;
  const index =
    c.part(Messages).list.push({ owner: owner.address, method: method.address, selector, receiver, args }) - 1;
  const shown = returns === "double" || returns === "float" ? returns : returns === "id" ? "object" : "integer";
  return { target: c.runtime.slot("_debugger_send"), args: [index], returns: shown };
}

export const DEBUGGER_MESSAGES = functions({
  *"id debugger_send(size_t)"(c, index) {
    const { owner, method, selector, receiver, args } =
      c.part(Messages).list.at(index) ?? abort("only the debugger may call this");
    const runtime = c.part(ObjcRuntime);
    yield* initialize(c, runtime.at(owner));
    let self = receiver;
    if (self === undefined) {
      self = yield* sendForObject(c, owner, "alloc");
      // The init of a system class that we do not know cannot run, and the object is then left as zeros.
      if (!/^init(?![a-z])/.test(selector) && runtime.methodFor(runtime.at(owner), "init"))
        self = yield* sendForObject(c, self, "init");
    }
    return yield* callBack(method, self, runtime.selector(selector), ...args);
  },
});
