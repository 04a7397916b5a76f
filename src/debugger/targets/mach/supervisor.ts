// Runs and stops a tracee. It polls the exception port from timers, so the event loop is never held for long.
import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import { MachScopeError } from "../../../support/errors.js";
import type { TargetEvent, TargetStop } from "../../../process/target.js";
import { DARWIN_SIGNAL } from "../darwin/exceptions.js";
import { mach, type Port } from "./calls.js";
import { setStepping, threadId } from "./thread-state.js";
import type { Held, Tracee } from "./tracee.js";

/** In milliseconds. A step is over well within the first wait, which blocks. */
const FIRST_WAIT = 1;
const LONGEST_SLEEP = 10;
const SIGNAL_PATIENCE = 30_000;
const EXIT_PATIENCE = 2000;

export class Supervisor {
  readonly #tracee: Tracee;
  #wantsInterrupt = false;
  /** Undoes what a step did to the threads. */
  #endStep: (() => void) | undefined;

  constructor(tracee: Tracee) {
    this.#tracee = tracee;
  }

  /** Suspending the task needs no signal, so there is none to race with another event. */
  interrupt(): void {
    this.#wantsInterrupt = true;
  }

  /** Runs every thread, or one instruction of `stepped`, until there is something to report. */
  async run(stepped?: Port): Promise<TargetEvent> {
    const tracee = this.#tracee;
    const id = stepped === undefined ? undefined : threadId(stepped);
    // A signal is delivered only when its thread may run.
    const keeps = ({ signal }: Held): boolean => stepped !== undefined && signal !== undefined && signal !== 0;
    this.#wantsInterrupt = false;
    await nextTurn();
    let stop = this.#takeStop(id);
    if (stop) return stop;
    try {
      if (stepped !== undefined) this.#beginStep(stepped);
      while (!stop && !tracee.exit && !this.#wantsInterrupt) {
        tracee.proceed(keeps);
        const kept = tracee.held.length;
        await this.#until(() => {
          // A step that ends its thread never traps.
          if (stepped !== undefined && threadId(stepped) === undefined) this.#finishStep();
          return tracee.held.length > kept || (this.#wantsInterrupt && tracee.task.suspend());
        });
        tracee.collect(0);
        stop = this.#takeStop(id);
      }
    } finally {
      this.#finishStep();
      tracee.task.forgetThreads();
    }
    return tracee.exit ?? stop ?? { reason: "interrupt", thread: this.#threadToShow(id) };
  }

  /** Runs the process, passing on other signals, until our SIGSTOP arrives or it ends. */
  async awaitOurStop(): Promise<void> {
    const deadline = performance.now() + SIGNAL_PATIENCE;
    await this.#until(() => this.#hasOurStop() || performance.now() > deadline);
    this.#tracee.task.forgetThreads();
    if (this.#tracee.exit || !this.#tracee.awaitsStop) return;
    throw new MachScopeError("TARGET_ERROR", `process ${this.#tracee.pid} is stuck in the kernel, and does not stop.`);
  }

  /** For when our own process is exiting, and the event loop will not turn again. */
  awaitOurStopNow(): void {
    const deadline = performance.now() + EXIT_PATIENCE;
    while (!this.#tracee.exit && !this.#hasOurStop() && performance.now() < deadline)
      this.#tracee.collect(LONGEST_SLEEP);
  }

  /** Whatever the process is doing, leaves it suspended with no thread stepping. */
  halt(): void {
    this.#tracee.task.suspend();
    this.#tracee.collect(0);
    this.#finishStep();
  }

  /** Even SIGKILL comes to us first, so we go on answering until the end. */
  async kill(): Promise<void> {
    const deadline = performance.now() + SIGNAL_PATIENCE;
    this.#tracee.sendSignal(DARWIN_SIGNAL.KILL);
    await this.#until(() => {
      this.#tracee.proceed();
      return performance.now() > deadline;
    });
    if (!this.#tracee.exit) throw new MachScopeError("TARGET_ERROR", `process ${this.#tracee.pid} does not end.`);
  }

  #hasOurStop(): boolean {
    if (this.#tracee.awaitsStop) this.#tracee.proceed();
    return !this.#tracee.awaitsStop;
  }

  async #until(isDone: () => boolean): Promise<void> {
    const tracee = this.#tracee;
    for (let delay = 0; !tracee.exit && !isDone(); delay = Math.min(delay * 2 + 1, LONGEST_SLEEP)) {
      if (delay > 0) await sleep(delay);
      tracee.collect(delay === 0 ? FIRST_WAIT : 0);
    }
  }

  #beginStep(stepped: Port): void {
    const tracee = this.#tracee;
    const others = [...tracee.task.threads.values()].filter((thread) => thread !== stepped);
    setStepping(stepped, true);
    for (const thread of others) mach().thread_suspend(thread);
    tracee.stepping = threadId(stepped);
    const { task } = tracee;
    this.#endStep = () => {
      tracee.stepping = undefined;
      // After an exec, these threads and our rights to them are gone.
      if (tracee.task !== task) return;
      for (const thread of others) mach().thread_resume(thread);
      if (threadId(stepped) !== undefined) setStepping(stepped, false);
    };
  }

  #finishStep(): void {
    const end = this.#endStep;
    this.#endStep = undefined;
    end?.();
  }

  /** Other threads' traps are dropped, as they come again. Their signals are kept for a later call. */
  #takeStop(preferred: number | undefined): TargetStop | undefined {
    const news = this.#tracee.held.filter(({ stop }) => stop !== undefined);
    const chosen = news.find(({ stop }) => stop?.thread === preferred) ?? news.at(0);
    const stop = chosen?.stop;
    for (const held of news) if (held === chosen || held.signal === undefined) held.stop = undefined;
    return stop;
  }

  #threadToShow(stepped: number | undefined): number {
    const { threads } = this.#tracee.task;
    return stepped !== undefined && threads.has(stepped) ? stepped : [...threads.keys()][0];
  }
}
