// The debugger's `call`: sets up the arguments, and at the return reads the result and puts the registers back.
import type { CallArgument, CallOptions, EmulationStop } from "../process/emulation.js";
import { badAccess } from "../process/memory.js";
import { MachScopeError } from "../support/errors.js";
import { placeArguments } from "./abi/arguments.js";
import { Failure } from "./abi/errno.js";
import type { Argument, Wait } from "./abi/tasks.js";
import { untagged } from "./cpu/address-space.js";
import { Fault } from "./cpu/fault.js";
import { ARGUMENT_REGISTERS } from "./cpu/layout.js";
import type { Snapshot } from "./cpu/unicorn.js";
import type { Process } from "./kernel/process.js";
import type { Thread } from "./kernel/threads.js";
import { functionNamed } from "./library.js";
import { CALL } from "./loader/runtime.js";
import { literalOf, objectFrom } from "./objc/foundation/values.js";
import { planMessage } from "./objc/debugger-messages.js";

const MAX_NESTED_CALLS = 64;
const MAX_SHOWN_STRING = 1024;
/** A leaf function may keep data this far below sp. */
const RED_ZONE = 128;

interface Buffered {
  readonly argument: number;
  readonly address: number;
  readonly size: number;
}

interface Call extends CallOptions {
  readonly saved: Snapshot;
  readonly thread: Thread;
  readonly waiting: Wait | undefined;
  readonly buffers: readonly Buffered[];
}

export class DebuggerCalls {
  readonly #c: Process;
  /** Those that have yet to return. */
  readonly #calls: Call[] = [];
  readonly #spare: Snapshot[] = [];

  constructor(c: Process) {
    this.#c = c;
  }

  begin(target: number, args: readonly CallArgument[], options: CallOptions): void {
    const declared = functionNamed(this.#c.runtime.nameAt(target) ?? "");
    const buffers: Buffered[] = [];
    const values = args.map((argument, index) => this.#valueOf(argument, index, buffers, declared?.parameters[index]));
    const likely = declared?.returns ?? values.find((value) => typeof value === "object")?.kind;
    const returns = options.returns ?? (likely === "double" || likely === "float" ? likely : undefined);
    const fixedCount = declared?.parameters.indexOf("...") ?? -1;
    this.#enter(target, values, { returns, buffers }, fixedCount < 0 ? Infinity : fixedCount);
  }

  beginMessage(method: string, args: readonly CallArgument[], options: CallOptions): boolean {
    const buffers: Buffered[] = [];
    const convert = (argument: CallArgument, index: number, type?: string): Argument =>
      this.#valueOf(argument, index, buffers, type);
    const plan = explained(() => planMessage(this.#c, method, args, convert));
    if (plan) this.#enter(plan.target, plan.args, { returns: options.returns ?? plan.returns, buffers });
    return plan !== undefined;
  }

  /** Undefined if no call was made. */
  end(): EmulationStop | undefined {
    const { cpu, memory } = this.#c;
    const { returns, buffers } = this.#calls.at(-1) ?? {};
    if (!buffers) return undefined;
    const returnValue = cpu.x(0);
    const shown =
      returns === "double" || returns === "float"
        ? { float: cpu.float(0, returns) }
        : returns === "object"
          ? { object: literalOf(this.#c, untagged(returnValue)) }
          : { string: stringIn(memory.peek(returnValue, MAX_SHOWN_STRING + 1)) };
    const filled = buffers.map(({ argument, address, size }) => ({
      argument,
      address: BigInt(address),
      bytes: memory.peek(address, size),
    }));
    this.abandon();
    return { reason: "return", returnValue, ...shown, ...(filled.length > 0 && { buffers: filled }) };
  }

  abandon(): void {
    const call = this.#calls.pop();
    if (!call) return;
    this.#c.threads.switchTo(call.thread);
    call.saved.restore();
    call.thread.waiting = call.waiting;
    this.#spare.push(call.saved);
  }

  #enter(
    target: number,
    args: readonly Argument[],
    details: Pick<Call, "returns" | "buffers">,
    fixedCount?: number,
  ): void {
    const { cpu, memory, threads } = this.#c;
    if (this.#calls.length >= MAX_NESTED_CALLS) {
      throw new MachScopeError("LIMIT_EXCEEDED", `${MAX_NESTED_CALLS} calls have yet to return. Finish one first.`);
    }
    const placement = placeArguments(args, fixedCount);
    const sp = BigInt.asUintN(64, (BigInt(cpu.sp) & ~15n) - BigInt(RED_ZONE + placement.stacked.length));
    if (!memory.poke(sp, placement.stacked)) throw badAccess("write", sp);
    const [saved, thread] = [this.#spare.pop() ?? cpu.snapshot(), threads.current];
    saved.save();
    this.#calls.push({ ...details, saved, thread, waiting: thread.waiting });
    thread.waiting = undefined;
    for (let index = 0; index < ARGUMENT_REGISTERS; index++) cpu.setX(index, 0);
    placement.apply(cpu);
    cpu.setRegisters({ x16: BigInt(target), sp, fp: 0n, lr: 0n, pc: BigInt(CALL) });
  }

  /** `type` is the parameter's, where it is known: a whole number then serves for a float, and a string for an object. */
  #valueOf(argument: CallArgument, index: number, buffers: Buffered[], type?: string): Argument {
    const kind = type === "double" || type === "float" ? type : undefined;
    if (typeof argument === "bigint" || typeof argument === "number")
      return kind ? { kind, value: Number(BigInt.asIntN(64, BigInt(argument))) } : argument;
    if (typeof argument === "string" || argument instanceof Uint8Array) {
      if (type !== "id") return this.#copied(Buffer.from(argument));
      return explained(() => objectFrom(this.#c, argument));
    }
    if ("double" in argument) return { kind: kind ?? "double", value: argument.double };
    if ("float" in argument) return { kind: kind ?? "float", value: argument.float };
    if ("object" in argument) return explained(() => objectFrom(this.#c, argument.object));
    if (!("buffer" in argument))
      throw new MachScopeError("INVALID_ARGUMENT", `argument ${index + 1} is of no known kind.`);
    const bytes = typeof argument.buffer === "number" ? Buffer.alloc(argument.buffer) : argument.buffer;
    const address = this.#copied(bytes);
    buffers.push({ argument: index, address, size: bytes.length });
    return address;
  }

  #copied(bytes: Uint8Array): number {
    const block = this.#c.heap.allocate(bytes.length + 1);
    if (block === 0)
      throw new MachScopeError("LIMIT_EXCEEDED", `the heap has no room for an argument of ${bytes.length + 1} bytes.`);
    this.#c.memory.poke(block, Buffer.concat([bytes, Buffer.of(0)]));
    return block;
  }
}

/** Work on the program's memory that fails before the program runs is the command's error, and no stop. */
function explained<Value>(work: () => Value): Value {
  try {
    return work();
  } catch (error) {
    if (error instanceof Failure) throw new MachScopeError("LIMIT_EXCEEDED", "the heap has no room for the arguments.");
    throw error instanceof Fault
      ? new MachScopeError("BAD_ACCESS", `the call cannot be made: ${error.message}.`)
      : error;
  }
}

/** The text that `bytes` start with, if it is text. One that is too long ends with "…". */
function stringIn(bytes: Buffer): string | undefined {
  const end = bytes.indexOf(0);
  const text = end < 0 ? `${bytes.toString("utf8").slice(0, -1)}…` : bytes.toString("utf8", 0, end);
  const isText = (end > 0 || (end < 0 && bytes.length > MAX_SHOWN_STRING)) && !/[^\P{Cc}\t\n\r]|\ufffd/u.test(text);
  return isText ? text : undefined;
}
