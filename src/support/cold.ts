/**
 * Keeps a slow path out of the hot loop that calls it. Early in a run every cache misses, so V8 would inline the path,
 * take several times as long to compile the loop, and start again at each branch that it had not seen. It inlines no proxy.
 */
export function cold<F extends (...args: never[]) => unknown>(slowPath: F): F {
  return new Proxy(slowPath, {});
}
