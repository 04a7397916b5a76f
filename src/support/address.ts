import { MachScopeError } from "./errors.js";

/** An address as a caller may give it. A number must be a safe integer: above 2^53 it has lost its low bits. */
export type Address = bigint | number;

/** Every public function that takes an `Address` passes it through this first. */
export function toAddress(address: Address): bigint {
  if (typeof address === "bigint") return address;
  if (Number.isSafeInteger(address) && address >= 0) return BigInt(address);
  const shown = typeof address === "string" ? JSON.stringify(address) : String(address);
  const advice =
    Number.isInteger(address) && address > 0 ? "is too large for a number to hold exactly" : "is no address";
  const message = `The value ${shown} ${advice}. Give a bigint, as in 0x100003f00n, or a whole number from 0 to 2^53 - 1.`;
  throw new MachScopeError("INVALID_ARGUMENT", message, { value: shown });
}
