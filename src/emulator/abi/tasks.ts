// What a function of the library can do besides return. One that calls back, or waits, is a generator of requests.
import type { TargetExit } from "../../process/target.js";
import type { FloatKind } from "../cpu/cpu.js";

/** `size` is the room that it takes on the stack, if not 8 bytes. */
export type Argument =
  | bigint
  | number
  | { readonly kind: FloatKind; readonly value: number }
  | { readonly kind: "integer"; readonly value: bigint; readonly size: number };

export interface Callback {
  readonly target: number;
  readonly args: readonly Argument[];
}

export interface Wait {
  readonly isOver: () => boolean;
  /** On the clock of `performance.now`. */
  readonly deadline: number;
}

/** A callback is answered with its x0. */
export type Task<Result = void> = Generator<Callback | Wait, Result, bigint>;

export function* callBack(target: number, ...args: Argument[]): Task<bigint> {
  return yield { target, args };
}

/** Lets other threads run until then. False if the deadline came first. */
export function* waitUntil(isOver: () => boolean, deadline = Infinity): Task<boolean> {
  if (!isOver()) yield { isOver, deadline };
  return isOver();
}

export function* letOthersRun(): Task {
  yield { isOver: () => true, deadline: Infinity };
}

export const asInt = (value: bigint): number => Number(BigInt.asIntN(32, value));

/** A result that goes on at this address, with the registers as the function has left them. */
export class Jump {
  readonly target: number;

  constructor(target: number) {
    this.target = target;
  }
}

/** Thrown to end the program. */
export class Exit extends Error {
  readonly exit: TargetExit;

  constructor(how: Omit<TargetExit, "reason">) {
    super("exit");
    this.exit = { reason: "exit", ...how };
  }
}

/** Thrown for a use of a function that we do not serve. It stops as an unknown import does. */
export class NotServed extends Error {
  /** What to call the import, if not by its own name. */
  readonly importName: string | undefined;

  constructor(importName?: string) {
    super("not served");
    this.importName = importName;
  }
}

export function notServed(importName?: string): never {
  throw new NotServed(importName);
}
