// One run of a program: the parts that work on it, wired together. A restart makes another.
import { basename } from "node:path";
import { MachScopeError } from "../support/errors.js";
import type { Target } from "../process/target.js";
import { Breakpoints } from "./breakpoints/breakpoints.js";
import { Returns } from "./breakpoints/returns.js";
import { Traps } from "./breakpoints/traps.js";
import { Watchpoints } from "./breakpoints/watchpoints.js";
import { CallQueue } from "./call-queue.js";
import { checkCount } from "./errors.js";
import type { FrameScope } from "./frames/frame-scope.js";
import { Scopes } from "./frames/scopes.js";
import { type Frame, Stack } from "./frames/stack.js";
import type { Binary } from "./images/from-memory.js";
import { type ImageFile, LoadedImages } from "./images/loaded-images.js";
import { Listing } from "./listing.js";
import { Callees } from "./stepping/callees.js";
import { Execution, goalAt, type Outcome } from "./stepping/execution.js";
import { LineSteps } from "./stepping/line-steps.js";
import { callerPosition, type Position } from "./stepping/position.js";
import type { SignalRules } from "./stepping/signals.js";
import { describeExit, type Stop } from "./stop.js";
import { RegisterFile } from "./threads/register-file.js";
import { Threads } from "./threads/threads.js";
import { Unwinder } from "./unwind/unwinder.js";

/** What lasts from one run to the next. */
export interface Surroundings {
  readonly cache: string | undefined;
  readonly onImage: (image: Binary) => void;
  readonly images: readonly ImageFile[];
  readonly signals: SignalRules;
  readonly warn: (message: string) => void;
  readonly onSignal: (signal: string, thread: number) => void;
}

export class Debuggee {
  readonly target: Target;
  readonly calls: CallQueue = new CallQueue();
  readonly threads: Threads;
  readonly registers: RegisterFile;
  readonly images: LoadedImages;
  readonly listing: Listing;
  readonly stack: Stack;
  readonly scopes: Scopes;
  readonly returns: Returns;
  readonly breakpoints: Breakpoints;
  readonly watchpoints: Watchpoints;
  readonly execution: Execution;
  readonly lineSteps: LineSteps;
  processName: string | undefined;
  lastStop: Stop = { reason: "exit" };
  readonly #traps: Traps;
  readonly #unwinder: Unwinder;

  constructor(target: Target, { cache, signals, warn, onSignal, onImage }: Surroundings) {
    this.target = target;
    this.threads = new Threads(target);
    const registers = (this.registers = new RegisterFile(target));
    const images = (this.images = new LoadedImages(target, warn, onImage, cache));
    const listing = (this.listing = new Listing(target, images));
    this.#unwinder = new Unwinder(target, images, listing);
    const stack = (this.stack = new Stack(registers, this.#unwinder));
    const scopes = (this.scopes = new Scopes(this, stack));
    const traps = (this.#traps = new Traps(target));
    const returns = (this.returns = new Returns(traps));
    const breakpoints = (this.breakpoints = new Breakpoints(target, traps, images, listing, scopes, warn));
    const watchpoints = (this.watchpoints = new Watchpoints(target, returns, scopes, warn));
    this.execution = new Execution({
      target,
      registers,
      images,
      stack,
      traps,
      returns,
      breakpoints,
      watchpoints,
      signals,
      onSignal,
    });
    this.lineSteps = new LineSteps(this.execution, stack, listing, new Callees(target, images));
  }

  async start(files: readonly ImageFile[]): Promise<void> {
    await this.images.offer(files);
    const first = (await this.threads.list()).at(0);
    if (!first) throw new MachScopeError("ATTACH_FAILED", "the target has no thread. Is a process running under it?");
    await this.#report({ reason: this.target.isLaunched ? "launch" : "attach", thread: first.id });
  }

  /** That of the selected frame. */
  scope(): Promise<FrameScope> {
    return this.scopes.selected(this.threads.selected);
  }

  /** A trap there stays. */
  async writeMemory(address: bigint, bytes: Uint8Array): Promise<void> {
    await this.#traps.apply(address, bytes.length);
    await this.target.writeMemory(address, bytes);
  }

  /** Repeats `advance` up to `count` times, for as long as it gives a plain step. */
  run(advance: (thread: number) => Promise<Outcome>, count = 1): Promise<Stop> {
    if (!this.calls.isRunning) this.execution.clearInterrupt();
    return this.calls.running(async () => {
      checkCount(count, Number.MAX_SAFE_INTEGER, "steps");
      this.target.emulation?.beginRun();
      this.execution.dropRefusedSignals();
      await this.watchpoints.refresh();
      const thread = this.threads.selected;
      let outcome: Outcome = { reason: "step", thread };
      for (let done = 0; done < count && outcome.reason === "step"; done++) outcome = await advance(outcome.thread);
      const isStillThere =
        outcome.reason === "interrupt" && (await this.threads.list()).some(({ id }) => id === thread);
      return this.#report(isStillThere ? { reason: "interrupt", thread } : outcome);
    });
  }

  /** Where the frame's function will return to. Throws unless that is sure enough for a trap to go there. */
  async returnPosition({ thread, machine }: Frame): Promise<Position> {
    const caller = await this.#unwinder.returnFrame(machine);
    return callerPosition(await this.execution.position(thread), caller.pc, caller.sp);
  }

  /** Runs until the function that holds the frame's code returns. */
  async finish(frame: Frame): Promise<Outcome> {
    const type = this.scopes.of(frame).resultType;
    const outcome = await this.execution.run(frame.thread, goalAt(await this.returnPosition(frame)));
    if (outcome.reason !== "step") return outcome;
    const { thread } = outcome;
    const returnValue = (await this.registers.values(thread))[this.registers.set.result];
    const result = type && (await (await this.scopes.innermost(thread)).result(type));
    return { reason: "finish", thread, returnValue, ...(result && { result }) };
  }

  /** Takes everything of ours out of the process, and lets it run on. */
  detach(): Promise<void> {
    return this.#release("was detached", async () => {
      this.execution.dropRefusedSignals();
      await this.watchpoints.clear();
      await this.breakpoints.clear();
      await this.#traps.clear();
      await this.target.detach();
    });
  }

  kill(): Promise<void> {
    return this.#release("was killed", () => this.target.kill());
  }

  get #subject(): string {
    return this.target.pid === undefined ? "the process" : `process ${this.target.pid}`;
  }

  #release(fate: string, work: () => Promise<void>): Promise<void> {
    if (this.calls.isRunning) this.execution.interrupt();
    return this.calls.afterAll(async () => {
      await work();
      this.calls.end(`${this.#subject} ${fate}.`);
    });
  }

  async #report(outcome: Outcome): Promise<Stop> {
    if (outcome.reason === "exit") {
      this.calls.end(`${this.#subject} ${describeExit(outcome)}.`);
      return (this.lastStop = outcome);
    }
    const { reason, thread } = outcome;
    this.threads.selected = thread;
    this.stack.selected = 0;
    await this.execution.noteShown(thread);
    if (reason === "attach" || reason === "launch" || reason === "exec") {
      const path = (await this.images.main())?.path;
      this.processName = path && basename(path);
    }
    return (this.lastStop = { ...outcome, location: await this.images.locate(await this.registers.pc(thread)) });
  }
}
