// Steps by source line. A step ends at the start of a statement on another line, as in gdb.
import { MachScopeError } from "../../support/errors.js";
import { hex } from "../../support/text.js";
import type { Instruction } from "../../disasm/instruction.js";
import type { LineRow } from "../../dwarf/source-lookup.js";
import { callsStartingAt, codeOf, type Frame, locateFrame, type Stack } from "../frames/stack.js";
import type { Module } from "../images/module.js";
import type { Listing } from "../listing.js";
import type { SourceLine } from "../stop.js";
import type { MachineFrame } from "../unwind/frame.js";
import type { Callees } from "./callees.js";
import { type Execution, type Goal, goalAt, type Outcome } from "./execution.js";
import { callerPosition, heightAbove, type Position } from "./position.js";

/** "until" is "over" that does not stop further back in the function. "out" leaves an inlined call. */
export type StepMode = "into" | "over" | "until" | "out";

const MAX_SEARCHED_FRAMES = 10_000;
const MAX_LONGJMP_STEPS = 10_000;

/** The call that is being stepped through. */
interface Origin {
  /** With the caller's sp and no pc, so that it holds throughout the call. */
  readonly call: Position;
  readonly module: Module | undefined;
  readonly function: number | bigint | undefined;
  /** The entry of the function or the inlined call that the user sees. */
  readonly scope: number | undefined;
  readonly line: SourceLine | undefined;
  readonly pc: bigint;
}

const isSameLine = (a: Partial<SourceLine> | undefined, b: SourceLine | undefined): boolean =>
  a?.line === b?.line && a?.file === b?.file;

/** DWARF knows the pieces of a function that have symbols of their own. */
const functionOf = (frame: MachineFrame): Origin["function"] =>
  codeOf(frame)?.body.entry.offset ?? frame.module?.disassembler.functionAt(frame.inside)?.address;

const directTarget = ({ category, mnemonic, operands, target }: Instruction): bigint | undefined =>
  category === "branch" && !mnemonic.startsWith("br") && operands.every(({ kind }) => kind !== "memory")
    ? target
    : undefined;

export class LineSteps {
  readonly #execution: Execution;
  readonly #stack: Stack;
  readonly #listing: Listing;
  readonly #callees: Callees;

  constructor(execution: Execution, stack: Stack, listing: Listing, callees: Callees) {
    this.#execution = execution;
    this.#stack = stack;
    this.#listing = listing;
    this.#callees = callees;
  }

  /** `frame` is the innermost, or for "out" an inlined call in the innermost function. */
  async step(frame: Frame, mode: StepMode): Promise<Outcome> {
    let { thread } = frame;
    if (mode === "into" && frame.depth > 0) return this.#stop(thread, frame.depth - 1);
    let origin = await this.#originAt(frame);
    if (!this.#statementAt(frame.machine, origin) && !(await this.#callerWithLines(frame.machine, origin))) {
      throw new MachScopeError(
        "INVALID_ARGUMENT",
        `no source line is known for ${hex(origin.pc)} or for its callers. "step" and "next" go by instruction.`,
      );
    }
    for (let { machine } = frame, hasMoved = false; ; hasMoved = true) {
      const statement = this.#statementAt(machine, origin);
      const height = await this.#height(thread, machine, origin);
      let outcome: Outcome;
      if (hasMoved && this.#callees.isEscape(machine.pc)) {
        if (this.#callees.isCatch(machine.pc))
          return this.#execution.run(thread, goalAt(await this.#returnTo(thread, await machine.caller())));
        outcome = await this.#followLongjmp(thread, origin);
      } else if (height < 0n || (height === 0n && functionOf(machine) !== origin.function)) {
        const bodies = mode === "into" && origin.line ? await this.#callees.bodiesFor(machine) : [];
        if (bodies.includes(machine.pc)) return this.#stop(thread);
        outcome = await this.#runThroughCall(thread, machine, origin, bodies);
        if (outcome.reason === "step" && bodies.includes((await this.#execution.position(outcome.thread)).pc))
          return this.#stop(outcome.thread);
      } else if (!statement) {
        const caller = await this.#callerWithLines(machine, origin);
        if (!caller) return this.#stop(thread);
        outcome = await this.#execution.run(thread, goalAt(await this.#returnTo(thread, caller)));
      } else {
        const verdict = hasMoved ? await this.#judge(thread, machine, statement, origin, height === 0n, mode) : origin;
        if (typeof verdict === "number") return this.#stop(thread, verdict);
        origin = verdict;
        outcome = await this.#leave(thread, machine.pc, statement, origin, mode);
      }
      if (outcome.reason !== "step") return outcome;
      ({ thread } = outcome);
      ({ machine } = await this.#stack.top(thread));
    }
  }

  /** To stop here, how many inlined calls have not begun. To go on, the origin from here on. */
  async #judge(
    thread: number,
    machine: MachineFrame,
    statement: LineRow,
    origin: Origin,
    isSameCall: boolean,
    mode: StepMode,
  ): Promise<number | Origin> {
    const { pc } = machine;
    const code = codeOf(machine);
    const depth = callsStartingAt(code, pc);
    const own = isSameCall ? (code?.scopes.findIndex(({ entry }) => entry.offset === origin.scope) ?? 0) : -1;
    if (mode === "out") return own < 0 ? depth : origin;
    if (own > depth) return mode === "into" ? depth : origin;
    if (mode === "until" && isSameCall && pc < origin.pc) return origin;
    const here = await this.#originAt({ thread, machine, depth });
    if (depth > 0) {
      if (!isSameLine(here.line, origin.line)) return depth;
      return mode === "into" ? depth - 1 : { ...here, pc: origin.pc };
    }
    const isNewLine = pc === statement.address && !isSameLine(statement, origin.line);
    if (isNewLine && statement.isStatement) return 0;
    // After a return, or a jump into the middle of a line, the rest of that line is run too.
    if (isNewLine && own === 0) return origin;
    const line = isNewLine || !statement.file ? undefined : { file: statement.file, line: statement.line };
    return { ...here, line: line ?? { file: "", line: 0 }, pc: isSameCall ? origin.pc : pc };
  }

  /** Runs until pc leaves the statement, or takes one step where only that can tell where it goes. */
  async #leave(
    thread: number,
    pc: bigint,
    { address, endAddress }: LineRow,
    origin: Origin,
    mode: StepMode,
  ): Promise<Outcome> {
    const instructions = await this.#listing.between(address, endAddress);
    const needsStep = (each: Instruction): boolean =>
      each.category === "return" ||
      (each.category === "branch" && directTarget(each) === undefined) ||
      (each.category === "call" && mode === "into");
    const current = instructions.find((each) => each.address === pc);
    const last = instructions.at(-1);
    if (!current || !last || needsStep(current) || (instructions.length === 1 && current.category !== "call"))
      return this.#execution.step(thread);
    const targets = instructions
      .flatMap((each) => directTarget(each) ?? [])
      .filter((target) => target < address || target >= endAddress);
    const fallsOut =
      last.category !== "return" &&
      !/^(b|br\w*|jmpq?)$/.test(last.mnemonic) &&
      (origin.module?.codeAfter(endAddress) ?? 0) > 0;
    const exits = [
      ...targets,
      ...instructions.filter(needsStep).map((each) => each.address),
      ...(fallsOut ? [endAddress] : []),
    ];
    const isReached = async (here: Position): Promise<boolean> =>
      (await this.#height(here.thread, (await this.#stack.top(here.thread)).machine, origin, -1n)) >= 0n;
    const goal = { addresses: exits, isInGo: origin.call.goroutine !== undefined, isReached };
    return this.#execution.run(
      thread,
      instructions.some(({ category }) => category === "call") ? await this.#withEscapes(goal, origin) : goal,
    );
  }

  /** Runs to one of `bodies`, or else until the origin's function, or one that called it, has control again. */
  async #runThroughCall(
    thread: number,
    machine: MachineFrame,
    origin: Origin,
    bodies: readonly bigint[],
  ): Promise<Outcome> {
    let caller = await machine.caller();
    for (
      let count = 0;
      caller && count < MAX_SEARCHED_FRAMES && (await this.#height(thread, caller, origin)) < 0n;
      count++
    )
      caller = await caller.caller();
    const back = goalAt(await this.#returnTo(thread, caller));
    const isReached = (here: Position): ReturnType<Goal["isReached"]> =>
      bodies.includes(here.pc) ? heightAbove({ ...here, pc: 0n }, origin.call) !== undefined : back.isReached(here);
    return this.#execution.run(
      thread,
      await this.#withEscapes({ ...back, addresses: [...back.addresses, ...bodies], isReached }, origin),
    );
  }

  /** An exception or a longjmp may end a call that never returns. */
  async #withEscapes(goal: Goal, origin: Origin): Promise<Goal> {
    const isReached = async (here: Position): Promise<boolean> => {
      if (!this.#callees.isEscape(here.pc)) return goal.isReached(here);
      if (here.thread !== origin.call.thread) return false;
      if (!this.#callees.isCatch(here.pc)) return true;
      const catcher = await (await this.#stack.top(here.thread)).machine.caller();
      return catcher !== undefined && (await this.#height(here.thread, catcher, origin)) >= 0n;
    };
    return { ...goal, addresses: [...goal.addresses, ...(await this.#callees.escapes())], isReached };
  }

  async #followLongjmp(thread: number, origin: Origin): Promise<Outcome> {
    const { sp } = await this.#execution.position(thread);
    for (let count = 0; ; count++) {
      const outcome = await this.#execution.step(thread);
      if (outcome.reason !== "step" || count >= MAX_LONGJMP_STEPS) return outcome;
      const { machine } = await this.#stack.top(thread);
      if (machine.sp > sp && this.#statementAt(machine, origin)) return outcome;
    }
  }

  /** The system's libraries count as having no lines, unless the step began in one. */
  #statementAt({ module, inside }: MachineFrame, origin: Origin): LineRow | undefined {
    return module && (module === origin.module || module.source.isUsers)
      ? module.source.statementAt(inside)
      : undefined;
  }

  async #callerWithLines(machine: MachineFrame, origin: Origin): Promise<MachineFrame | undefined> {
    let caller = await machine.caller();
    for (let count = 0; caller && count < MAX_SEARCHED_FRAMES; count++, caller = await caller.caller())
      if (this.#statementAt(caller, origin)) return caller;
    return undefined;
  }

  async #returnTo(thread: number, caller: MachineFrame | undefined): Promise<Position> {
    if (!caller)
      throw new MachScopeError("INVALID_ARGUMENT", "the step has led into a function whose caller cannot be found.");
    return callerPosition(await this.#execution.position(thread), caller.pc, caller.sp);
  }

  async #callOf(thread: number, machine: MachineFrame): Promise<Position> {
    return { ...(await this.#execution.position(thread)), pc: 0n, sp: (await machine.address()) ?? machine.sp };
  }

  /** Below 0 in a call that the origin has made, and above 0 in its callers. `elsewhere` is for another stack. */
  async #height(thread: number, machine: MachineFrame, origin: Origin, elsewhere = 1n): Promise<bigint> {
    return heightAbove(await this.#callOf(thread, machine), origin.call) ?? elsewhere;
  }

  async #originAt(frame: Frame): Promise<Origin> {
    const { thread, machine, depth } = frame;
    return {
      call: await this.#callOf(thread, machine),
      module: machine.module,
      function: functionOf(machine),
      scope: codeOf(machine)?.scopes.at(depth)?.entry.offset,
      line: locateFrame(frame, 0).source,
      pc: machine.pc,
    };
  }

  async #stop(thread: number, hiddenCalls?: number): Promise<Outcome> {
    const { machine } = await this.#stack.top(thread);
    await this.#stack.hideCalls(thread, hiddenCalls ?? callsStartingAt(codeOf(machine), machine.pc));
    return { reason: "step", thread };
  }
}
