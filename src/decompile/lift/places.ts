// ARM64's registers as places, and their roles in Apple's calling convention.
import type { Place } from "../ir/signature.js";

export const INDIRECT_RESULT = 8;
export const SWIFT_SELF = 20;
export const SWIFT_ERROR = 21;
export const SWIFT_CONTEXT = 22;
export const LINK = 30;
export const SP = 31;
export const V0 = 32;
export const REGISTER_COUNT = 64;
export const ARGUMENT_COUNT = 8;

const run = (first: Place, count: number): Place[] => Array.from({ length: count }, (_, index) => first + index);

/** What may hold an argument. Until its signature is known, a call has these as operands, after its target. */
export const WATCHED: readonly Place[] = [...run(0, 9), ...run(V0, 8), SWIFT_SELF, SWIFT_ERROR, SWIFT_CONTEXT, SP];
/** What may hold a result. Until the function's signature is known, a return has these as operands. */
export const RESULTS: readonly Place[] = [...run(0, 4), ...run(V0, 4), SWIFT_ERROR];

/** Each register's bit in a mask of `Evidence`, or 0. */
export const BIT_OF: readonly number[] = run(0, REGISTER_COUNT).map((place) =>
  WATCHED.includes(place) ? 1 << WATCHED.indexOf(place) : 0,
);

export const isPreserved = (place: Place): boolean => (place >= 19 && place <= SP) || (place >= 40 && place < 48);
export const isVector = (place: Place): boolean => place >= V0 && place < REGISTER_COUNT;
export const widthOf = (place: Place): number => (isVector(place) ? 128 : 64);
export const placeName = (place: Place): string => (place === SP ? "sp" : place < V0 ? `x${place}` : `v${place - V0}`);

export interface Register {
  /** -1 for the zero register. */
  readonly place: Place;
  readonly bits: number;
}

const WIDTHS = { b: 8, h: 16, s: 32, d: 64, q: 128, v: 128 };

export const REGISTERS: ReadonlyMap<string, Register> = new Map<string, Register>([
  ...run(0, 31).flatMap((place) => [
    [`x${place}`, { place, bits: 64 }] as const,
    [`w${place}`, { place, bits: 32 }] as const,
  ]),
  ...Object.entries(WIDTHS).flatMap(([letter, bits]) =>
    run(0, 32).map((number) => [`${letter}${number}`, { place: V0 + number, bits }] as const),
  ),
  ["sp", { place: SP, bits: 64 }],
  ["wsp", { place: SP, bits: 32 }],
  ["xzr", { place: -1, bits: 64 }],
  ["wzr", { place: -1, bits: 32 }],
]);

/** Each place as the value of a node. */
export const PLACE_NUMBERS: readonly bigint[] = run(0, REGISTER_COUNT).map(BigInt);
