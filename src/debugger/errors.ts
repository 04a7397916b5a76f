import { type ErrorCode, MachScopeError } from "../support/errors.js";

/** For `catch`: an error with this code becomes undefined, and any other is thrown on. */
export function ignoring(code: ErrorCode): (error: unknown) => undefined {
  return (error) => {
    if (error instanceof MachScopeError && error.code === code) return undefined;
    throw error;
  };
}

export function checkCount(count: number, limit: number, unit: string): void {
  if (Number.isInteger(count) && count >= 0 && count <= limit) return;
  const message = `cannot take ${count} ${unit}: give a whole number up to ${limit}.`;
  throw new MachScopeError("INVALID_ARGUMENT", message, { value: count });
}

export function checkRange(address: bigint, count: number, limit: number, unit: string): void {
  if (typeof address === "bigint" && address === BigInt.asUintN(64, address)) return checkCount(count, limit, unit);
  throw new MachScopeError("INVALID_ARGUMENT", `${address} is not an address: give an unsigned 64-bit bigint.`);
}

/** An error in a user's listener is thrown from the event loop, so that it cannot leave threads half stopped. */
export function isolated<Args extends unknown[]>(listener?: (...args: Args) => void): (...args: Args) => void {
  return (...args) => {
    try {
      listener?.(...args);
    } catch (error) {
      process.nextTick(() => {
        throw error;
      });
    }
  };
}
