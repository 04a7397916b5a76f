// Spreads hashing over the cores. A seal wants two hashes of each file, so one thread could not keep up with the disk.
import { availableParallelism } from "node:os";
import { setImmediate } from "node:timers/promises";
import { Worker } from "node:worker_threads";
import { builtFile } from "../../../support/packages.js";
import { type HashAnswer, type HashJob, runHashJob } from "./hash-job.js";

interface Task {
  readonly job: HashJob;
  resolve(hashes: Uint8Array[]): void;
  reject(error: unknown): void;
}

/** Hashing this much takes about as long as starting the threads. */
const MOST_WITHOUT_THREADS = 16 << 20;
const MOST_THREADS = 4;
const BATCH_SIZE = 8 << 20;
/** What opening a file costs, counted as bytes. */
const FILE_COST = 1 << 14;
/** A thread has its next batch at hand when it ends one. */
const BATCHES_AHEAD = 3;

export class HashPool {
  readonly #threads = new Map<Worker, Task[][]>();
  #waiting: Task[] = [];
  #next = 0;
  #total = 0;
  #sinceBreak = 0;
  #failure: Error | undefined;

  /** Code goes first, since the seals around it wait for it. */
  run(job: HashJob): Promise<Uint8Array[]> {
    this.#total += job.size + FILE_COST;
    this.#sinceBreak += job.size + FILE_COST;
    return new Promise((resolve, reject) => {
      if (this.#failure) throw this.#failure;
      if (this.#total <= MOST_WITHOUT_THREADS) return resolve(runHashJob(job));
      this.#waiting.splice(job.pageSize ? this.#next : this.#waiting.length, 0, { job, resolve, reject });
      if (this.#threads.size === 0) this.#start();
      if (this.#waiting.length - this.#next === 1) queueMicrotask(() => this.#deal());
    });
  }

  /** Call it often while finding work: answers and signals come in only when the event loop turns. */
  breathe(): Promise<void> | undefined {
    if (this.#sinceBreak < BATCH_SIZE) return undefined;
    this.#sinceBreak = 0;
    return setImmediate();
  }

  /** Jobs that are not done never settle. */
  async close(): Promise<void> {
    const threads = [...this.#threads.keys()];
    this.#threads.clear();
    await Promise.all(threads.map((thread) => thread.terminate()));
  }

  #start(): void {
    for (let count = Math.min(MOST_THREADS, availableParallelism()); count > 0; count--) {
      const thread = new Worker(builtFile("hashing.worker.js"), {
        execArgv: [],
        resourceLimits: { maxYoungGenerationSizeMb: 4 },
      });
      const batches: Task[][] = [];
      this.#threads.set(thread, batches);
      thread.on("error", (error) => {
        this.#failure = error;
        for (const task of [...batches.flat(), ...this.#waiting.slice(this.#next)]) task.reject(error);
      });
      thread.on("message", (answers: HashAnswer[]) => {
        batches.shift()!.forEach(({ resolve, reject }, index) => {
          const answer = answers[index];
          if ("hashes" in answer) resolve(answer.hashes);
          else reject(Object.assign(new Error(), answer.failure));
        });
        this.#deal();
      });
    }
  }

  #deal(): void {
    for (let depth = 0; depth < BATCHES_AHEAD; depth++) {
      for (const [thread, batches] of this.#threads) {
        // A large file keeps its thread busy, and what waited behind it could be done by another.
        const isBusy = batches.length > depth || batches.flat().some(({ job }) => job.size > 4 * BATCH_SIZE);
        if (isBusy || this.#next === this.#waiting.length) continue;
        const batch: Task[] = [];
        for (let size = 0; size < BATCH_SIZE && this.#next < this.#waiting.length;) {
          const task = this.#waiting[this.#next];
          if (size > 0 && task.job.size >= BATCH_SIZE) break;
          batch.push(task);
          size += task.job.size + FILE_COST;
          this.#next++;
        }
        batches.push(batch);
        thread.postMessage(batch.map(({ job }) => job));
      }
    }
    if (this.#next === this.#waiting.length) [this.#waiting, this.#next] = [[], 0];
  }
}
