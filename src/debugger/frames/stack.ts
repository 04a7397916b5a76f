// A thread's calls as the source has them: each inlined call is a frame of its own.
import { MachScopeError } from "../../support/errors.js";
import { covers } from "../../dwarf/program/function-body.js";
import { entryAddress } from "../../dwarf/program/program.js";
import type { CodeScope } from "../images/module-source.js";
import type { CodeLocation } from "../stop.js";
import type { RegisterFile } from "../threads/register-file.js";
import type { MachineFrame } from "../unwind/frame.js";
import { describeFrame, type Unwinder } from "../unwind/unwinder.js";
import type { Variable } from "../variable.js";

export interface Frame {
  readonly thread: number;
  readonly machine: MachineFrame;
  /** How many inlined calls at this address lie inside it. */
  readonly depth: number;
}

/** A function and the line that it has reached. */
export interface SourceFrame extends Omit<CodeLocation, "inlined"> {
  /** From 0, the innermost. */
  readonly index: number;
  readonly sp: bigint;
  /** Its code lies in that of the next frame, and it has no `offset`. */
  readonly isInlined: boolean;
  /** A signal stopped it here, and the frames inside it are the handler's. */
  readonly wasInterrupted?: boolean;
  /** Where DWARF describes the function. */
  readonly arguments?: readonly Variable[];
}

export const codeOf = ({ module, inside }: MachineFrame): CodeScope | undefined => module?.source.scopeAt(inside);

/** How many of the inlined calls that hold `address` are only entered there, and so have not begun. */
export function callsStartingAt(code: CodeScope | undefined, address: bigint): number {
  const own = address - (code?.shift ?? 0n);
  const begun = code?.scopes.findIndex(
    ({ entry, ranges }, depth) =>
      depth === code.scopes.length - 1 || (entryAddress(entry) !== own && covers(ranges, own - 1n)),
  );
  return begun ?? 0;
}

export function locateFrame({ machine, depth }: Frame, index: number): SourceFrame {
  const { inlined = [], ...outer } = describeFrame(machine);
  const call = inlined.at(depth);
  let source = depth === 0 ? outer.source : inlined.at(depth - 1)?.source;
  // Of the rows for one address, a stop is at the statement. Code with no line goes with the one before it.
  const statement = depth === 0 ? machine.module?.source.statementAt(machine.inside) : undefined;
  const isAtStatement =
    statement?.isStatement && statement.address === machine.inside && statement.file === source?.file;
  if (statement?.file && (!source || isAtStatement)) source = { file: statement.file, line: statement.line };
  return {
    index,
    ...outer,
    ...(call && { name: call.name, demangled: call.demangled, offset: undefined }),
    source,
    isInlined: call !== undefined,
    ...(machine.wasInterrupted && !machine.isTop && { wasInterrupted: true }),
  };
}

export class Stack {
  /** The index of the frame that commands apply to, in the selected thread. */
  selected = 0;
  readonly #registers: RegisterFile;
  readonly #unwinder: Unwinder;
  /** At the first instruction of an inlined call, a stop may be before the call or in it. */
  #hidden: { thread: number; pc: bigint; count: number } | undefined;

  constructor(registers: RegisterFile, unwinder: Unwinder) {
    this.#registers = registers;
    this.#unwinder = unwinder;
  }

  async hideCalls(thread: number, count: number): Promise<void> {
    this.#hidden = { thread, pc: await this.#registers.pc(thread), count };
  }

  async top(thread: number): Promise<Frame> {
    const machine = await this.#unwinder.top(await this.#registers.values(thread));
    const hidden = this.#hidden;
    return { thread, machine, depth: hidden?.thread === thread && hidden.pc === machine.pc ? hidden.count : 0 };
  }

  /** The real calls, innermost first. */
  async calls(thread: number, limit: number): Promise<MachineFrame[]> {
    const calls: MachineFrame[] = [];
    let machine: MachineFrame | undefined = (await this.top(thread)).machine;
    while (machine && calls.length < limit && calls.push(machine) < limit) machine = await machine.caller();
    return calls;
  }

  /** Innermost first. */
  async frames(thread: number, limit: number): Promise<Frame[]> {
    const frames: Frame[] = [];
    let frame: Frame | undefined = await this.top(thread);
    while (frame && frames.length < limit && frames.push(frame) < limit) {
      const { machine, depth }: Frame = frame;
      const isInlined: boolean = depth < (describeFrame(machine).inlined?.length ?? 0);
      const next: MachineFrame | undefined = isInlined ? machine : await machine.caller();
      frame = next && { thread, machine: next, depth: isInlined ? depth + 1 : 0 };
    }
    return frames;
  }

  async at(thread: number, index: number): Promise<Frame> {
    const frames = await this.frames(thread, index + 1);
    if (index < frames.length) return frames[index];
    throw new MachScopeError("INVALID_ARGUMENT", `no frame ${index}: the outermost is ${frames.length - 1}.`, {
      value: index,
    });
  }
}
