import { MachScopeError } from "../../support/errors.js";
import type { CodeLocation } from "../stop.js";
import type { Target, TargetThread } from "../../process/target.js";

export interface ThreadInfo extends TargetThread {
  /** From 1, in the order in which threads were first listed. A number is never used twice. */
  readonly number: number;
  readonly isSelected: boolean;
  /** Undefined when the thread's registers cannot be read. */
  readonly location: CodeLocation | undefined;
}

/** Gives threads short numbers, and keeps the one that commands apply to. */
export class Threads {
  /** A system id. */
  selected = 0;
  readonly #target: Target;
  readonly #numbers = new Map<number, number>();

  constructor(target: Target) {
    this.#target = target;
  }

  async list(): Promise<Omit<ThreadInfo, "location">[]> {
    return (await this.#target.threads()).map((thread) => {
      const number = this.#numbers.get(thread.id) ?? this.#numbers.size + 1;
      this.#numbers.set(thread.id, number);
      return { number, ...thread, isSelected: thread.id === this.selected };
    });
  }

  /** By number, or failing that by system id. */
  async select(wanted: number): Promise<void> {
    const threads = await this.list();
    const thread = threads.find(({ number }) => number === wanted) ?? threads.find(({ id }) => id === wanted);
    if (!thread) throw new MachScopeError("INVALID_ARGUMENT", `no thread ${wanted}. "info threads" lists them.`);
    this.selected = thread.id;
  }
}
