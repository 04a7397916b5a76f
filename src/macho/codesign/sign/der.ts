// Writes entitlements in the DER form that codesign/der-entitlements.ts reads.
import type * as Asn1js from "asn1js";
import { lazyPackage } from "../../../support/packages.js";
import { isDictionary, type PlistDictionary, type PlistValue } from "../../../support/plist.js";
import { quote } from "../../../support/text.js";
import { TAG } from "../read/cms/asn1.js";
import { DER_DICTIONARY_TAG, DER_ENVELOPE_TAG, DER_VERSION } from "../read/der-entitlements.js";
import { refused } from "../../../support/refusal.js";

const loadAsn1 = lazyPackage<typeof Asn1js>("asn1js");

const identity = (tag: number): { tagClass: number; tagNumber: number } => ({
  tagClass: (tag >> 6) + 1,
  tagNumber: tag & 0x1f,
});

const primitive = (tag: number, bytes: Uint8Array): Asn1js.BaseBlock =>
  new (loadAsn1().Primitive)({ idBlock: identity(tag), valueHex: new Uint8Array(bytes) });

const constructed = (tag: number, value: Asn1js.BaseBlock[]): Asn1js.BaseBlock =>
  new (loadAsn1().Constructed)({ idBlock: identity(tag), value });

/** Two's complement, in the fewest bytes. */
function integer(value: bigint): Asn1js.BaseBlock {
  let bits = 8;
  while (BigInt.asIntN(bits, value) !== value) bits += 8;
  const digits = BigInt.asUintN(bits, value).toString(16);
  return primitive(TAG.integer, Buffer.from(digits.padStart(bits / 4, "0"), "hex"));
}

function encode(value: PlistValue, key: string): Asn1js.BaseBlock {
  if (typeof value === "boolean") return primitive(TAG.boolean, Uint8Array.of(value ? 0xff : 0));
  if (typeof value === "string") return primitive(TAG.utf8String, Buffer.from(value));
  if (value instanceof Uint8Array) return primitive(TAG.octetString, value);
  if (value instanceof Date) {
    return primitive(TAG.generalizedTime, Buffer.from(value.toISOString().replace(/[-:T]|\.\d+/g, "")));
  }
  if (Array.isArray(value)) {
    const items = value.map((item) => encode(item, key));
    return constructed(TAG.sequence, items);
  }
  if (isDictionary(value)) {
    const names = Object.keys(value).filter((name) => value[name] !== undefined);
    names.sort((a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b)));
    const entries = names.map((name) => constructed(TAG.sequence, [encode(name, name), encode(value[name]!, name)]));
    return constructed(DER_DICTIONARY_TAG, entries);
  }
  if (typeof value === "bigint" || Number.isSafeInteger(value)) return integer(BigInt(value));
  throw refused(`the entitlement ${quote(key)} holds the real number ${value}, which DER entitlements cannot carry.`);
}

export function derEntitlements(entitlements: PlistDictionary): Buffer {
  return Buffer.from(constructed(DER_ENVELOPE_TAG, [integer(DER_VERSION), encode(entitlements, "")]).toBER());
}
