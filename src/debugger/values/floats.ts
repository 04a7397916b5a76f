// Floating-point numbers of 2, 4, 8, 10 and 16 bytes. The last two are rounded to a double.

/** By size: the bits of the exponent and of the fraction. x87's fraction includes its leading one. */
const FORMATS: Readonly<Record<number, readonly [exponent: number, fraction: number] | undefined>> = {
  2: [5, 10],
  4: [8, 23],
  8: [11, 52],
  10: [15, 64],
  16: [15, 112],
};

export function floatIn(bits: bigint, size: number): number {
  if (size === 8) return new Float64Array(BigUint64Array.of(bits).buffer)[0];
  const [exponentBits, fractionBits] = FORMATS[size] ?? [0, 0];
  const sign = (bits >> BigInt(exponentBits + fractionBits)) & 1n ? -1 : 1;
  const exponent = Number(BigInt.asUintN(exponentBits, bits >> BigInt(fractionBits)));
  const places = size === 10 ? 63 : fractionBits;
  const fraction = BigInt.asUintN(places, bits);
  if (exponent === 2 ** exponentBits - 1) return fraction === 0n && exponentBits > 0 ? sign * Infinity : NaN;
  const mantissa = Number(fraction | (exponent === 0 ? 0n : 1n << BigInt(places))) / 2 ** places;
  return sign * mantissa * 2 ** (Math.max(exponent, 1) - (2 ** (exponentBits - 1) - 1));
}

export function floatBits(value: number, size: number): bigint {
  if (size === 4) return BigInt(new Uint32Array(Float32Array.of(value).buffer)[0]);
  const double = new BigUint64Array(Float64Array.of(value).buffer)[0];
  const format = FORMATS[size];
  if (size === 8 || !format) return double;
  const [exponentBits, fractionBits] = format;
  const top = 2 ** exponentBits - 1;
  const stored = Number((double >> 52n) & 0x7ffn);
  const exponent = stored === 0x7ff ? top : stored === 0 ? 0 : Math.max(0, Math.min(top, stored - 1023 + (top >> 1)));
  const isInRange = (exponent > 0 && exponent < top) || Number.isNaN(value);
  const places = size === 10 ? 63 : fractionBits;
  const fraction = isInRange ? (BigInt.asUintN(52, double) << BigInt(places)) >> 52n : 0n;
  const leadingOne = size === 10 && exponent > 0 ? 1n << 63n : 0n;
  return (
    ((((double >> 63n) << BigInt(exponentBits)) | BigInt(exponent)) << BigInt(fractionBits)) | leadingOne | fraction
  );
}

/** The fewest digits that give the same number back. */
export function floatText(value: number, size: number): string {
  if (!Number.isFinite(value)) return Number.isNaN(value) ? "nan" : value < 0 ? "-inf" : "inf";
  if (Object.is(value, -0)) return "-0";
  for (let digits = 1; size <= 4 && digits < 10; digits++) {
    const rounded = Number(value.toPrecision(digits));
    if (Math.fround(rounded) === value) return String(rounded);
  }
  return String(value);
}
