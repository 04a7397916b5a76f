// Runs and stops the threads of a tracee together. It sleeps on SIGCHLD and a timer, and blocks only for a step.
import type { TargetEvent } from "../../../process/target.js";
import { awaitStatus } from "./libc.js";
import { statusField } from "./proc.js";
import type { TracedThread, Tracee } from "./tracee.js";

/** Between polls, in milliseconds. Only output, and worker threads, which get no signals, depend on polling. */
const LONGEST_SLEEP = 20;
/** After this, a step that is asleep in a system call may be waiting for another thread, so the others run too. */
const STEP_PATIENCE = 100;
/** How long steps may follow one another with no turn of the event loop, in which an interrupt could come. */
const LONGEST_BLOCK = 10;
/** After this, a thread in an uninterruptible wait counts as stopped: it will stop before it runs any code. */
const STOP_PATIENCE = 2000;

export interface SupervisorHooks {
  /** Called before each sleep. Returns true if it found work, and so should be called again soon. */
  poll(): boolean;
  /** Called when the process ends while nobody is waiting for it. */
  onExit(): void;
}

export class Supervisor {
  readonly #tracee: Tracee;
  readonly #hooks: SupervisorHooks;
  #wake: (() => void) | undefined;
  #wantsInterrupt = false;
  #lastTurn = 0;

  constructor(tracee: Tracee, hooks: SupervisorHooks) {
    this.#tracee = tracee;
    this.#hooks = hooks;
    process.on("SIGCHLD", this.#onChildSignal);
  }

  close(): void {
    process.off("SIGCHLD", this.#onChildSignal);
  }

  interrupt(): void {
    this.#wantsInterrupt = true;
    this.#wake?.();
  }

  /** Runs every thread, or one instruction of `stepping`, until there is something to report. */
  async run(stepping?: TracedThread): Promise<TargetEvent> {
    const tracee = this.#tracee;
    const started = performance.now();
    let alone = stepping;
    const idle = (): TracedThread[] =>
      (alone ? [alone] : tracee.liveThreads).filter(({ state }) => state === "stopped");
    const hasNews = (): boolean => tracee.exit !== undefined || tracee.stops.length > 0 || this.#wantsInterrupt;
    const isStuck = ({ id, state }: TracedThread): boolean =>
      state === "exiting" ||
      !tracee.threads.has(id) ||
      (performance.now() - started > STEP_PATIENCE && statusField(id, "State") === "S");

    this.#wantsInterrupt = false;
    while (!hasNews()) {
      if (tracee.unsettled.length === 0) tracee.settleGuard(stepping);
      // An instruction that is no system call ends at once, and the event loop would cost more than it does.
      const isBrief =
        alone?.state === "stopped" && started - this.#lastTurn < LONGEST_BLOCK && !tracee.isAtSystemCall(alone.id);
      for (const thread of idle()) tracee.run(thread, thread === stepping);
      if (alone && isBrief) {
        awaitStatus(alone.id);
        tracee.collect();
      }
      await this.until(() => {
        if (alone && isStuck(alone)) alone = undefined;
        return hasNews() || tracee.vforks.length > 0 || idle().length > 0;
      });
      if (hasNews() || tracee.vforks.length > 0) await this.stopAll();
    }
    return tracee.exit ?? this.#takeStop(stepping);
  }

  async stopAll(): Promise<void> {
    const tracee = this.#tracee;
    const started = performance.now();
    const cannotStop = ({ id }: TracedThread): boolean =>
      performance.now() - started > STOP_PATIENCE && statusField(id, "State") === "D";
    tracee.requestStops();
    await this.until(() => tracee.children.size === 0 && tracee.unsettled.every(cannotStop));
    while (tracee.vforks.length > 0) await this.#finishVfork();
  }

  /** For when our own process is exiting, and the event loop will not turn again. */
  stopAllNow(): void {
    const tracee = this.#tracee;
    const deadline = performance.now() + STOP_PATIENCE;
    tracee.requestStops();
    while (tracee.unsettled.length + tracee.children.size > 0 && performance.now() < deadline) {
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
      tracee.collect();
    }
  }

  async until(isDone: () => boolean): Promise<void> {
    for (let delay = 1; !isDone(); delay = Math.min(delay * 2, LONGEST_SLEEP)) {
      if (this.#hooks.poll()) delay = 1;
      await new Promise<void>((resolve) => {
        const timer = setTimeout(() => this.#wake?.(), delay);
        this.#wake = () => {
          clearTimeout(timer);
          this.#wake = undefined;
          resolve();
        };
      });
      this.#lastTurn = performance.now();
      this.#tracee.collect();
    }
  }

  readonly #onChildSignal = (): void => {
    if (this.#wake) return this.#wake();
    this.#tracee.collect();
    if (this.#tracee.exit) this.#hooks.onExit();
  };

  /** Lifts the traps until the child has left our memory. Only its parent runs, so no thread misses a breakpoint. */
  async #finishVfork(): Promise<void> {
    const tracee = this.#tracee;
    const [{ parent, child }] = tracee.vforks.splice(0, 1);
    tracee.writeTraps(false);
    tracee.children.add(child);
    tracee.run(parent, parent.isStepping);
    await this.until(
      () => tracee.children.size === 0 && (parent.state !== "running" || !tracee.threads.has(parent.id)),
    );
    tracee.writeTraps(true);
  }

  #takeStop(stepping: TracedThread | undefined): TargetEvent {
    const { stops, liveId } = this.#tracee;
    const chosen = stops.find(({ stop }) => stop.thread === stepping?.id) ?? stops.at(0);
    this.#tracee.stops = stops.filter((queued) => queued !== chosen && !queued.isOurs);
    return chosen?.stop ?? { reason: "interrupt", thread: stepping?.state === "stopped" ? stepping.id : liveId };
  }
}
