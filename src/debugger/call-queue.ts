import { MachScopeError } from "../support/errors.js";

/** Gives a target one call at a time, and refuses calls that could only wait for a running or a lost process. */
export class CallQueue {
  #last: Promise<unknown> = Promise.resolve();
  #isRunning = false;
  /** Says what became of the process, once we have it no more. */
  #ending: string | undefined;

  get isRunning(): boolean {
    return this.#isRunning;
  }

  get hasEnded(): boolean {
    return this.#ending !== undefined;
  }

  end(message: string): void {
    this.#ending ??= message;
  }

  /** Waits for whatever came before, a run too. */
  afterAll<T>(work: () => Promise<T>): Promise<T> {
    const result = this.#last.then(async () => {
      if (this.#ending !== undefined) throw new MachScopeError("TARGET_GONE", this.#ending);
      try {
        return await work();
      } catch (error) {
        if (error instanceof MachScopeError && error.code === "TARGET_GONE") this.end(error.message);
        throw error;
      }
    });
    this.#last = result.catch(() => undefined);
    return result;
  }

  whileStopped<T>(work: () => Promise<T>): Promise<T> {
    if (!this.#isRunning) return this.afterAll(work);
    return Promise.reject(
      new MachScopeError("INVALID_ARGUMENT", "the process is running. Wait for its stop, or interrupt it."),
    );
  }

  /** For work that lets the process run. */
  running<T>(work: () => Promise<T>): Promise<T> {
    const result = this.whileStopped(work);
    if (this.#isRunning) return result;
    this.#isRunning = true;
    return result.finally(() => (this.#isRunning = false));
  }
}
