// Runs and steps the process: over breakpoints, through signal handlers, and past stops that concern only us.
import { asBuffer } from "../../support/text.js";
import type { Breakpoints } from "../breakpoints/breakpoints.js";
import type { Returns } from "../breakpoints/returns.js";
import type { Traps } from "../breakpoints/traps.js";
import type { Watchpoints } from "../breakpoints/watchpoints.js";
import { ignoring } from "../errors.js";
import type { Stack } from "../frames/stack.js";
import type { LoadedImages } from "../images/loaded-images.js";
import { goroutineAt, heightAbove, type Position } from "./position.js";
import type { SignalRules } from "./signals.js";
import type { RegisterFile } from "../threads/register-file.js";
import type { StopCause } from "../stop.js";
import type { Target, TargetEvent, TargetExit } from "../../process/target.js";

export type Outcome = StopCause | TargetExit;

/** Where a run is bound for. Other threads, and other calls of the same code, may come by there first. */
export interface Goal {
  readonly addresses: readonly bigint[];
  readonly isInGo: boolean;
  isReached(here: Position): boolean | Promise<boolean>;
}

export interface ExecutionParts {
  readonly target: Target;
  readonly registers: RegisterFile;
  readonly images: LoadedImages;
  readonly stack: Stack;
  readonly traps: Traps;
  readonly returns: Returns;
  readonly breakpoints: Breakpoints;
  readonly watchpoints: Watchpoints;
  readonly signals: SignalRules;
  /** Hears of a signal that causes no stop. */
  readonly onSignal: (signal: string, thread: number) => void;
}

/** Something has happened that needs nothing more of us. */
const QUIET = { reason: "quiet" } as const;
type Happening = Outcome | typeof QUIET;

/** `brk #0xf000`, which is __builtin_debugtrap: unlike other traps, it is meant to be continued from. */
const ARM64_DEBUG_TRAP = Buffer.from([0x00, 0x00, 0x3e, 0xd4]);
/** The register that has a system call's number, and that of sigreturn, on Linux and on Darwin. */
const SIGRETURNS = {
  x86_64: [
    ["rax", 15n],
    ["rax", 0x20000b8n],
  ],
  arm64: [
    ["x8", 139n],
    ["x16", 184n],
  ],
} as const;

export const goalAt = (position: Position): Goal => ({
  addresses: [position.pc],
  isInGo: position.goroutine !== undefined,
  isReached: (here) => (heightAbove(here, position) ?? -1n) >= 0n,
});

export class Execution {
  readonly #parts: ExecutionParts;
  readonly #target: Target;
  readonly #registers: RegisterFile;
  readonly #traps: Traps;
  /** The pc of each thread that has been seen there, and so must not hit a breakpoint there as it leaves. */
  readonly #standing = new Map<number, bigint>();
  /** The signal that each thread holds. Such a thread cannot be stepped. */
  readonly #signalled = new Map<number, string>();
  /** Where a signal's handler will bring a thread back to a breakpoint that it has already hit. */
  #returning: Position[] = [];
  #wantsInterrupt = false;
  #isWaiting = false;

  constructor(parts: ExecutionParts) {
    this.#parts = parts;
    this.#target = parts.target;
    this.#registers = parts.registers;
    this.#traps = parts.traps;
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
    const values = await this.#registers.values(thread);
    const place = { thread, pc: values[this.#registers.set.pc], sp: values[this.#registers.set.sp] };
    if (!withGoroutine) return place;
    return { ...place, goroutine: await goroutineAt(place, values, this.#target, this.#parts.images) };
  }

  /** The user has been shown `thread`. A breakpoint that it is about to hit, it still hits. */
  async noteShown(thread: number): Promise<void> {
    const pc = await this.#registers.pc(thread);
    if (!this.#traps.isAt(pc)) this.#standing.set(thread, pc);
  }

  /** Drops the held signals that the program is not to get. */
  dropRefusedSignals(): void {
    for (const [thread, signal] of this.#signalled) {
      if (this.#parts.signals.of(signal).passes || !this.#target.discardSignal) continue;
      this.#target.discardSignal(thread);
      this.#signalled.delete(thread);
    }
  }

  /** Runs every thread. Reaching `goal` gives a "step". An interrupt that finds nothing running names `thread`. */
  async run(thread: number, goal?: Goal): Promise<Outcome> {
    this.#traps.want("goal", goal?.addresses ?? []);
    let outcome: Outcome | undefined;
    try {
      for (let stepped = thread; !outcome;) {
        const event =
          (await this.#leaveBreakpoints()) ??
          (await (this.#parts.watchpoints.needsStepping ? this.#crawl(stepped) : this.#resume(thread)));
        if ("thread" in event) stepped = event.thread;
        outcome = await this.#interpret(event, goal);
      }
    } finally {
      this.#traps.want("goal", []);
      this.#traps.want("pause", []);
    }
    if (outcome.reason !== "exit") await this.#traps.apply();
    return outcome;
  }

  /** Runs one instruction. A signal that comes first is delivered, and its handler runs to its end. */
  async step(thread: number): Promise<Outcome> {
    for (;;) {
      if (this.#signalled.has(thread)) {
        const here = await this.position(thread);
        this.#standing.set(thread, here.pc);
        const outcome = await this.run(thread, goalAt(here));
        if (outcome.reason !== "step") return outcome;
        thread = outcome.thread; // Go's handler may have moved the goroutine
      }
      const event = await this.#stepAlone(thread);
      const outcome = event ? await this.#interpret(event) : await this.#arrive(await this.#trapPosition(thread));
      if (outcome) return outcome;
      if (!event) return { reason: "step", thread };
    }
  }

  /** Steps each standing thread that is still alive off its breakpoint. Returns an event that got in the way. */
  async #leaveBreakpoints(): Promise<Happening | undefined> {
    for (const [thread, pc] of this.#standing) {
      if (this.#traps.isAt(pc) && pc === (await this.#registers.pc(thread).catch(ignoring("TARGET_ERROR")))) {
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
  async #stepAlone(thread: number): Promise<Happening | undefined> {
    await this.#traps.apply(await this.#registers.pc(thread), 1);
    const event = await this.#move(thread, true);
    return event.reason === "trap" && event.thread === thread ? undefined : event;
  }

  async #resume(thread: number): Promise<Happening> {
    this.#returning = this.#returning.filter(({ pc }) => this.#traps.isAt(pc));
    await this.#traps.apply();
    return this.#move(thread, false);
  }

  /** One instruction of a run that is watched by stepping. All threads run during a system call or a signal's handler. */
  async #crawl(thread: number): Promise<Happening> {
    this.#traps.want("pause", []);
    const pc = await this.#registers.pc(thread);
    if (this.#signalled.size === 0 && this.#traps.isAt(pc)) return { reason: "trap", thread };
    const size = this.#signalled.size > 0 ? 0 : await this.#systemCallSize(thread, pc);
    if (size === undefined) return (await this.#stepAlone(thread)) ?? QUIET;
    const [held = thread] = this.#signalled.keys();
    this.#traps.want("pause", [(await this.#registers.pc(held)) + BigInt(size)]);
    return this.#resume(thread);
  }

  /** Undefined unless pc is at a system call that comes back. */
  async #systemCallSize(thread: number, pc: bigint): Promise<number | undefined> {
    const { cpu } = this.#target;
    const code = asBuffer(await this.#target.readMemory(pc, cpu === "arm64" ? 4 : 2)).toString("hex");
    if (!/^(0f05|(0100|0110)00d4)$/.test(code)) return undefined;
    const values = await this.#registers.values(thread);
    return SIGRETURNS[cpu].some(([name, number]) => values[name] === number) ? undefined : code.length / 2;
  }

  /** As `#wait`, and looks at what is watched. */
  async #move(thread: number, isStep: boolean): Promise<Happening> {
    const { watchpoints } = this.#parts;
    const event = await this.#wait(thread, isStep);
    const isAccess = event.reason === "watchpoint" || (event.reason === "trap" && event.accessed !== undefined);
    if (!isAccess)
      return (event.reason === "trap" && watchpoints.isWatching && (await watchpoints.check(event.thread))) || event;
    const { thread: accessor } = event;
    if (event.reason === "trap" && (event.isBeforeAccess ?? this.#target.cpu === "arm64")) {
      await this.#traps.apply(await this.#registers.pc(accessor), 1);
      const next = await watchpoints.whileLifted(() => this.#wait(accessor, true));
      if (next.reason !== "trap" || next.thread !== accessor) return next;
    }
    const hit = await (event.reason === "trap"
      ? watchpoints.check(accessor, event.accessed)
      : watchpoints.check(accessor, undefined, event.watchpoint));
    return hit ?? (isStep && accessor === thread ? { reason: "trap", thread } : QUIET);
  }

  async #wait(thread: number, isStep: boolean): Promise<TargetEvent> {
    if (this.#wantsInterrupt) return { reason: "interrupt", thread };
    this.#registers.forget();
    this.#parts.images.noteRun(isStep || this.#parts.breakpoints.followsImages);
    this.#isWaiting = true;
    try {
      const event = await (isStep ? this.#target.step(thread) : this.#target.resume());
      // A signal may have been waiting to be reported, in which case nothing ran and nothing was delivered.
      if (!isStep && event.reason !== "signal") this.#signalled.clear();
      return event;
    } finally {
      this.#isWaiting = false;
    }
  }

  /** What to tell the user, or undefined to run on. */
  async #interpret(event: Happening, goal?: Goal): Promise<Outcome | undefined> {
    const { signals, breakpoints, watchpoints, returns, images } = this.#parts;
    switch (event.reason) {
      case "quiet":
        return undefined;
      case "trap":
        return this.#trapped(event.thread, goal);
      case "signal": {
        this.#signalled.set(event.thread, event.signal);
        const { stops, prints } = signals.of(event.signal);
        if (stops) return event;
        if (prints) this.#parts.onSignal(event.signal, event.thread);
        this.dropRefusedSignals();
        return this.#wantsInterrupt ? { reason: "interrupt", thread: event.thread } : undefined;
      }
      case "systemCall": {
        if (this.#target.emulation) return event;
        const { breakpoint, commands = [] } = (await breakpoints.noteSystemCall(event.number, event.thread)) ?? {};
        return breakpoint === undefined
          ? undefined
          : { ...event, breakpoint, ...(commands.length > 0 && { commands }) };
      }
      case "exec":
        this.#standing.clear();
        this.#signalled.clear();
        this.#returning = [];
        images.forget();
        await watchpoints.clear();
        returns.remove(() => true);
        this.#traps.forget();
        await breakpoints.noteExec();
        return event;
      case "return":
        // The thread is back where it stood before the call, perhaps on a breakpoint that it has already hit.
        this.#standing.set(event.thread, await this.#registers.pc(event.thread));
        return event;
      default:
        return event;
    }
  }

  #trapPosition(thread: number, goal?: Goal): Promise<Position> {
    const isInGo =
      goal?.isInGo ||
      this.#returning.some(({ goroutine }) => goroutine) ||
      this.#parts.returns.all.some(({ position }) => position.goroutine);
    return this.position(thread, isInGo);
  }

  async #trapped(thread: number, goal: Goal | undefined): Promise<Outcome | undefined> {
    const here = await this.#trapPosition(thread, goal);
    const { pc } = here;
    if (!this.#traps.isAt(pc)) {
      const isDebugTrap = this.#target.cpu === "arm64" && ARM64_DEBUG_TRAP.equals(await this.#target.readMemory(pc, 4));
      if (isDebugTrap) await this.#registers.write(thread, { pc: pc + 4n });
      return { reason: "trap", thread };
    }
    // Left in place, it would have the next instruction stepped even if that is a system call.
    this.#traps.want("pause", []);
    const others = this.#returning.filter((place) => heightAbove(here, place) !== 0n);
    const isBack = others.length < this.#returning.length;
    this.#returning = others;
    this.#standing.set(thread, pc);
    const hit = isBack ? undefined : await this.#arrive(here);
    if (hit) return hit;
    if (goal?.addresses.includes(pc) && (await goal.isReached(here))) return { reason: "step", thread };
    return this.#wantsInterrupt ? { reason: "interrupt", thread } : undefined;
  }

  async #arrive(here: Position): Promise<Outcome | undefined> {
    const { thread, pc } = here;
    this.#standing.set(thread, pc);
    if (!this.#traps.isAt(pc)) return undefined;
    const returned = await this.#parts.returns.noteArrival(here);
    const hit = await this.#parts.breakpoints.noteArrival(pc, thread);
    if (!hit) return returned;
    const { breakpoint, commands, hiddenCalls } = hit;
    await this.#parts.stack.hideCalls(thread, hiddenCalls);
    return { reason: "breakpoint", thread, breakpoint, ...(commands.length > 0 && { commands }) };
  }
}
