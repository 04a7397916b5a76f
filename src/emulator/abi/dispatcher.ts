// Runs the library's functions for the program: reads their arguments, makes their callbacks, and writes their results.
import type { TargetExit } from "../../process/target.js";
import { Fault, badInstruction } from "../cpu/fault.js";
import { ARGUMENT_REGISTERS } from "../cpu/layout.js";
import { REGISTER } from "../cpu/unicorn.js";
import type { Process } from "../kernel/process.js";
import type { Thread } from "../kernel/threads.js";
import { CALLBACK } from "../loader/runtime.js";
import { placeArguments, type Rest, restAt } from "./arguments.js";
import { errnoIn } from "./errno.js";
import type { LibraryFunction, Result } from "./signature.js";
import { type Callback, Exit, Jump, NotServed, type Task } from "./tasks.js";

/** Callbacks that have yet to return, or that longjmp has left. */
const MAX_CALLBACKS = 1 << 16;
const CARRY = 1n << 29n;
const HIGH = 2 ** 32;
const SIGNED_32 = ["int", "pid_t", "wchar_t", "wint_t"];
const UNSIGNED_32 = ["unsigned", "uint32_t", "mode_t", "uid_t", "gid_t"];
const SIGNED_64 = ["long", "off_t", "ssize_t", "time_t"];
const WHOLE_64 = ["uint64_t", "uintptr_t"];

/** Why the CPU must stop, if it must. With "wait", it is another thread's turn. */
export type Outcome = undefined | "wait" | Fault | TargetExit | NotServed;

interface Activation {
  /** The svc that began it. */
  readonly address: number;
  readonly returns: string;
  readonly isSystemCall: boolean;
  readonly task: Task<Result>;
}

export class Dispatcher {
  /** The svc of the function that last ran. */
  address = 0;
  readonly #c: Process;
  /** By the stack pointer, which tells them apart across threads and after a longjmp. */
  readonly #callingBack = new Map<
    number,
    Activation & { readonly sp: number; readonly fp: bigint; readonly lr: bigint }
  >();
  readonly #waiting = new WeakMap<object, Activation>();

  constructor(c: Process) {
    this.#c = c;
  }

  /** pc is past the svc at `address`. A system call has its variadic arguments in registers, and fails by the carry flag. */
  serve({ returns, parameters, body }: LibraryFunction, address: number, isSystemCall = false): Outcome {
    this.address = address;
    let result: Result | Task<Result>;
    try {
      result = body(this.#c, ...(this.#argumentsOf(parameters, isSystemCall) as never[]));
      if (typeof result !== "object" || result instanceof Jump) return this.#finish(result, returns, isSystemCall);
    } catch (error) {
      return this.#fail(error, returns, isSystemCall);
    }
    return this.#advance({ address, returns, isSystemCall, task: result }, 0n);
  }

  endCallback(): Outcome {
    const { cpu } = this.#c;
    const { sp } = cpu;
    const activation = this.#callingBack.get(sp);
    this.address = CALLBACK + 4;
    if (!activation) return badInstruction();
    this.#callingBack.delete(sp);
    cpu.sp = activation.sp;
    cpu.write(REGISTER.fp, activation.fp);
    cpu.write(REGISTER.lr, activation.lr);
    cpu.pc = BigInt(activation.address + 4);
    return this.#advance(activation, cpu.x(0));
  }

  /** Goes on with what a thread was waiting in. It is called between runs of the CPU. */
  endWait(thread: Thread): Outcome {
    const activation = thread.waiting && this.#waiting.get(thread.waiting);
    thread.waiting = undefined;
    return activation && this.#advance(activation, 0n);
  }

  #advance(activation: Activation, answer: bigint): Outcome {
    const { address, returns, isSystemCall, task } = activation;
    this.address = address;
    try {
      const step = task.next(answer);
      if (step.done) {
        // The task may have used the CPU, as dlopen does to sign pointers.
        if (this.#c.cpu.pc !== BigInt(address + 4)) this.#c.cpu.pc = BigInt(address + 4);
        return this.#finish(step.value, returns, isSystemCall);
      }
      if ("target" in step.value) return this.#callBack(activation, step.value);
      this.#waiting.set(step.value, activation);
      this.#c.threads.current.waiting = step.value;
      return "wait";
    } catch (error) {
      return this.#fail(error, returns, isSystemCall);
    }
  }

  /** It pushes a frame record, so that a backtrace goes through the library to its caller. */
  #callBack({ address, returns, isSystemCall, task }: Activation, { target, args }: Callback): Outcome {
    const { cpu, memory } = this.#c;
    if (this.#callingBack.size >= MAX_CALLBACKS) return new Fault("abort (too many unfinished callbacks)", "SIGABRT");
    const [sp, fp, lr] = [cpu.sp, cpu.read(REGISTER.fp), cpu.read(REGISTER.lr)];
    const placement = placeArguments(args);
    const record = sp - 16;
    const top = record - placement.stacked.length;
    memory.set64(record, fp, lr);
    memory.write(top, placement.stacked);
    this.#callingBack.set(top, { address, returns, isSystemCall, task, sp, fp, lr });
    placement.apply(cpu);
    cpu.setX(16, BigInt.asUintN(47, BigInt(target)));
    cpu.write(REGISTER.fp, BigInt(record));
    cpu.sp = top;
    cpu.pc = BigInt(CALLBACK);
    return undefined;
  }

  #finish(result: Result, returns: string, isSystemCall: boolean): Outcome {
    const { cpu } = this.#c;
    if (isSystemCall) cpu.write(REGISTER.nzcv, cpu.read(REGISTER.nzcv) & ~CARRY);
    if (result instanceof Jump) cpu.pc = BigInt(result.target);
    else if (returns === "double" || returns === "float") cpu.setFloat(0, returns, Number(result));
    else if (typeof result === "string") cpu.setX(0, this.#c.constant(result));
    else if (returns !== "void") cpu.setX(0, BigInt(result ?? 0));
    return undefined;
  }

  #fail(error: unknown, returns: string, isSystemCall: boolean): Outcome {
    if (error instanceof Fault || error instanceof NotServed) return error;
    if (error instanceof Exit) return error.exit;
    const { cpu } = this.#c;
    const errno = errnoIn(error);
    if (isSystemCall) cpu.write(REGISTER.nzcv, cpu.read(REGISTER.nzcv) | CARRY);
    else this.#c.errno = errno;
    cpu.setX(0, isSystemCall ? errno : returns.endsWith("*") || returns === "id" ? 0 : -1);
    return undefined;
  }

  #argumentsOf(parameters: readonly string[], isSystemCall: boolean): unknown[] {
    const { cpu, memory } = this.#c;
    let [integers, floats, stacked] = [0, 0, 0];
    const halves = (): Uint32Array => {
      if (integers < ARGUMENT_REGISTERS) return cpu.readHalves(REGISTER.x0 + integers++);
      const address = cpu.sp + 8 * stacked++;
      return Uint32Array.of(memory.u32(address), memory.u32(address + 4));
    };
    const rest = (): Rest =>
      isSystemCall ? { next: () => cpu.x(integers++ % ARGUMENT_REGISTERS) } : restAt(memory, cpu.sp + 8 * stacked);
    return parameters.map((type) => {
      if (type === "double" || type === "float") return cpu.float(floats++, type);
      if (type === "...") return rest();
      const { 0: low, 1: high } = halves();
      if (type === "size_t") return low + high * HIGH;
      if (SIGNED_32.includes(type)) return low | 0;
      if (UNSIGNED_32.includes(type)) return low;
      if (SIGNED_64.includes(type)) return low + (high | 0) * HIGH;
      if (WHOLE_64.includes(type)) return BigInt(low) | (BigInt(high) << 32n);
      if (type === "int64_t") return BigInt(low) | (BigInt(high | 0) << 32n);
      // A pointer to a function may be signed, and any other may have a tag in its top byte.
      const pointer = low + (high & (type === "callback" ? 0x7fff : 0xff_ffff)) * HIGH;
      return type === "const char*" ? memory.string(pointer) : type === "va_list" ? restAt(memory, pointer) : pointer;
    });
  }
}
