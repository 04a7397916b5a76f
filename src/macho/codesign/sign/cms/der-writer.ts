// Writes DER as bytes, so that a certificate or a token can be embedded exactly as it was signed.
import type * as Asn1js from "asn1js";
import { lazyPackage } from "../../../../support/packages.js";
import { TAG } from "../../read/cms/asn1.js";

const loadAsn1 = lazyPackage<typeof Asn1js>("asn1js");

const bytesOf = (digits: string): Buffer => Buffer.from(digits.length % 2 ? `0${digits}` : digits, "hex");

export function der(tag: number, ...parts: readonly Uint8Array[]): Buffer {
  const size = parts.reduce((sum, { length }) => sum + length, 0);
  const length = bytesOf(size.toString(16));
  return Buffer.concat([size < 0x80 ? Buffer.of(tag) : Buffer.of(tag, 0x80 | length.length), length, ...parts]);
}

export const sequence = (...parts: readonly Uint8Array[]): Buffer => der(TAG.sequence, ...parts);
export const set = (...parts: readonly Uint8Array[]): Buffer => der(TAG.set, ...parts.toSorted(Buffer.compare));
export const octets = (bytes: Uint8Array): Buffer => der(TAG.octetString, bytes);
export const boolean = (value: boolean): Buffer => der(TAG.boolean, Uint8Array.of(value ? 0xff : 0));
export const oid = (value: string): Buffer => Buffer.from(new (loadAsn1().ObjectIdentifier)({ value }).toBER());

/** Two's complement, in the fewest bytes. */
export function integer(value: bigint): Buffer {
  let bits = 8;
  while (BigInt.asIntN(bits, value) !== value) bits += 8;
  const digits = BigInt.asUintN(bits, value).toString(16);
  return der(TAG.integer, bytesOf(digits.padStart(bits / 4, "0")));
}

const timeDigits = (time: Date): Buffer => Buffer.from(time.toISOString().replace(/[-:T]|\.\d+/g, ""));

export const generalizedTime = (time: Date): Buffer => der(TAG.generalizedTime, timeDigits(time));

/** CMS wants the two-digit year for as long as that can say it. */
export const shortestTime = (time: Date): Buffer =>
  time.getUTCFullYear() < 2050 ? der(TAG.utcTime, timeDigits(time).subarray(2)) : generalizedTime(time);
