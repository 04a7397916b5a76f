// Runs and steps the process: over breakpoints, through signal handlers, and past stops that concern only us.
import type { Breakpoints } from "../breakpoints/breakpoints.js";
import { ignoring } from "../errors.js";
import type { LoadedImages } from "../images/loaded-images.js";
import { goroutineAt, heightAbove, type Position } from "./position.js";
import type { RegisterFile } from "../threads/register-file.js";
import type { StopCause } from "../stop.js";
import type { Target, TargetEvent, TargetExit } from "../../process/target.js";

export type Outcome = StopCause | TargetExit;

/** Signals that programs get in their normal course. They are passed on without a stop. */
const ROUTINE_SIGNAL = /^SIG(ALRM|CHLD|CONT|IO|POLL|PROF|URG|VTALRM|WINCH|32|33)$/;
/** `brk #0xf000`, which is __builtin_debugtrap: unlike other traps, it is meant to be continued from. */
const ARM64_DEBUG_TRAP = Buffer.from([0x00, 0x00, 0x3e, 0xd4]);

export class Execution {
  readonly #target: Target;
  readonly #registers: RegisterFile;
  readonly #breakpoints: Breakpoints;
  readonly #images: LoadedImages;
  /** The pc of each thread that has been seen there, and so must not hit a breakpoint there as it leaves. */
  readonly #standing = new Map<number, bigint>();
  /** Threads that hold a signal, and so cannot be stepped. */
  readonly #signalled = new Set<number>();
  /** Where a signal's handler will bring a thread back to a breakpoint that it has already hit. */
  #returning: Position[] = [];
  #wantsInterrupt = false;
  #isWaiting = false;

  constructor(target: Target, registers: RegisterFile, breakpoints: Breakpoints, images: LoadedImages) {
    this.#target = target;
    this.#registers = registers;
    this.#breakpoints = breakpoints;
    this.#images = images;
  }

  interrupt(): void {
    if (this.#isWaiting && !this.#wantsInterrupt) this.#target.interrupt();
    this.#wantsInterrupt = true;
  }

  /** Call between runs: an interrupt holds until then, so that none is lost between two steps of ours. */
  clearInterrupt(): void {
    this.#wantsInterrupt = false;
  }

  /** Finding the goroutine means reading the list of images, so a run that may meet many traps can do without. */
  async position(thread: number, withGoroutine = true): Promise<Position> {
    const place = { thread, pc: await this.#registers.pc(thread), sp: await this.#registers.sp(thread) };
    if (!withGoroutine) return place;
    const goroutine = await goroutineAt(place, await this.#registers.values(thread), this.#target, this.#images);
    return { ...place, goroutine };
  }

  /** The user has been shown `thread`. A breakpoint that it is about to hit, it still hits. */
  async noteShown(thread: number): Promise<void> {
    const pc = await this.#registers.pc(thread);
    if (!this.#breakpoints.isAt(pc)) this.#standing.set(thread, pc);
  }

  /** Runs every thread. Reaching `goal` gives a "step". An interrupt that finds nothing running names `thread`. */
  async run(thread: number, goal?: Position): Promise<Outcome> {
    this.#breakpoints.goal = goal?.pc;
    let outcome: Outcome | undefined;
    try {
      while (!outcome) {
        const event = (await this.#leaveBreakpoints()) ?? (await this.#resume(thread));
        outcome = await this.#interpret(event, goal);
      }
    } finally {
      this.#breakpoints.goal = undefined;
    }
    if (outcome.reason !== "exit") await this.#breakpoints.apply();
    return outcome;
  }

  /** Runs one instruction. A signal that comes first is delivered, and its handler runs to its end. */
  async step(thread: number): Promise<Outcome> {
    for (;;) {
      if (this.#signalled.has(thread)) {
        const here = await this.position(thread);
        this.#standing.set(thread, here.pc);
        const outcome = await this.run(thread, here);
        if (outcome.reason !== "step") return outcome;
        thread = outcome.thread; // Go's handler may have moved the goroutine
      }
      const event = await this.#stepAlone(thread);
      const outcome = event ? await this.#interpret(event) : await this.#arrive(thread);
      if (outcome) return outcome;
      if (!event) return { reason: "step", thread };
    }
  }

  /** Steps each standing thread that is still alive off its breakpoint. Returns an event that got in the way. */
  async #leaveBreakpoints(): Promise<TargetEvent | undefined> {
    for (const [thread, pc] of this.#standing) {
      if (this.#breakpoints.isAt(pc) && pc === (await this.#registers.pc(thread).catch(ignoring("TARGET_ERROR")))) {
        if (this.#signalled.has(thread)) this.#returning.push(await this.position(thread));
        else {
          const event = await this.#stepAlone(thread);
          if (event) return event;
        }
      }
      this.#standing.delete(thread);
    }
    return undefined;
  }

  /** Returns the event that came in place of the step's end. */
  async #stepAlone(thread: number): Promise<TargetEvent | undefined> {
    await this.#breakpoints.apply(await this.#registers.pc(thread), 1);
    const event = await this.#wait(thread, true);
    return event.reason === "trap" && event.thread === thread ? undefined : event;
  }

  async #resume(thread: number): Promise<TargetEvent> {
    this.#returning = this.#returning.filter(({ pc }) => this.#breakpoints.isAt(pc));
    await this.#breakpoints.apply();
    const willRun = !this.#wantsInterrupt;
    const event = await this.#wait(thread, false);
    // A signal may have been waiting to be reported, in which case nothing ran and nothing was delivered.
    if (willRun && event.reason !== "signal") this.#signalled.clear();
    return event;
  }

  async #wait(thread: number, isStep: boolean): Promise<TargetEvent> {
    if (this.#wantsInterrupt) return { reason: "interrupt", thread };
    this.#registers.forget();
    this.#images.noteRun(isStep);
    this.#isWaiting = true;
    try {
      return await (isStep ? this.#target.step(thread) : this.#target.resume());
    } finally {
      this.#isWaiting = false;
    }
  }

  /** What to tell the user, or undefined to run on. */
  async #interpret(event: TargetEvent, goal?: Position): Promise<Outcome | undefined> {
    switch (event.reason) {
      case "trap":
        return this.#trapped(event.thread, goal);
      case "signal":
        this.#signalled.add(event.thread);
        if (!ROUTINE_SIGNAL.test(event.signal)) return event;
        return this.#wantsInterrupt ? { reason: "interrupt", thread: event.thread } : undefined;
      case "exec":
        this.#standing.clear();
        this.#signalled.clear();
        this.#returning = [];
        this.#images.forget();
        await this.#breakpoints.noteExec();
        return event;
      case "return":
        // The thread is back where it stood before the call, perhaps on a breakpoint that it has already hit.
        this.#standing.set(event.thread, await this.#registers.pc(event.thread));
        return event;
      default:
        return event;
    }
  }

  async #trapped(thread: number, goal: Position | undefined): Promise<Outcome | undefined> {
    const isInGo = [goal, ...this.#returning].some((place) => place?.goroutine);
    const here = await this.position(thread, isInGo);
    const { pc } = here;
    if (!this.#breakpoints.isAt(pc)) {
      const isDebugTrap = this.#target.cpu === "arm64" && ARM64_DEBUG_TRAP.equals(await this.#target.readMemory(pc, 4));
      if (isDebugTrap) await this.#registers.write(thread, { pc: pc + 4n });
      return { reason: "trap", thread };
    }
    const others = this.#returning.filter((place) => heightAbove(here, place) !== 0n);
    const isBack = others.length < this.#returning.length;
    this.#returning = others;
    this.#standing.set(thread, pc);
    const hit = isBack ? undefined : await this.#arrive(thread);
    if (hit) return hit;
    if (goal && (heightAbove(here, goal) ?? -1n) >= 0n) return { reason: "step", thread };
    return this.#wantsInterrupt ? { reason: "interrupt", thread } : undefined;
  }

  async #arrive(thread: number): Promise<Outcome | undefined> {
    const pc = await this.#registers.pc(thread);
    this.#standing.set(thread, pc);
    const breakpoint = await this.#breakpoints.noteArrival(pc);
    return breakpoint === undefined ? undefined : { reason: "breakpoint", thread, breakpoint };
  }
}
