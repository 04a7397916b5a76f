/** `array`, or when it is shorter than `length`, a copy with room to spare. */
export function withRoom<T extends Uint8Array | Int32Array | Uint32Array | Float64Array>(array: T, length: number): T {
  if (length <= array.length) return array;
  const grown = new (array.constructor as new (length: number) => T)(length * 2);
  grown.set(array);
  return grown;
}
