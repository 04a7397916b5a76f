// Calls whose return we wait for while the process runs: to log the result, or to end a watchpoint on a local.
import { heightAbove, type Position } from "../stepping/position.js";
import type { StopCause } from "../stop.js";
import type { Traps } from "./traps.js";

export interface AwaitedReturn {
  /** In the caller, just after the call. */
  readonly position: Position;
  /** `isSkipped` when an exception or a longjmp has ended the call. Gives the stop that this causes, if any. */
  onReturn(thread: number, isSkipped: boolean): Promise<StopCause | undefined>;
}

export class Returns {
  readonly #traps: Traps;
  #awaited: AwaitedReturn[] = [];

  constructor(traps: Traps) {
    this.#traps = traps;
  }

  get all(): readonly AwaitedReturn[] {
    return this.#awaited;
  }

  add(awaited: AwaitedReturn): void {
    this.#keep([...this.#awaited, awaited]);
  }

  remove(isUnwanted: (awaited: AwaitedReturn) => boolean): void {
    this.#keep(this.#awaited.filter((awaited) => !isUnwanted(awaited)));
  }

  /** Innermost first, as a tail call returns for its caller too. */
  async noteArrival(here: Position): Promise<StopCause | undefined> {
    let stop: StopCause | undefined;
    for (const awaited of this.#awaited.toReversed()) {
      const height = heightAbove(here, awaited.position) ?? -1n;
      if (height < 0n) continue;
      this.remove((each) => each === awaited);
      stop = (await awaited.onReturn(here.thread, height > 0n)) ?? stop;
    }
    return stop;
  }

  #keep(awaited: AwaitedReturn[]): void {
    this.#awaited = awaited;
    this.#traps.want(
      "returns",
      awaited.map(({ position }) => position.pc),
    );
  }
}
