// Writes entitlements in the DER form that read/der-entitlements.ts reads.
import { isDictionary, type PlistDictionary, type PlistValue } from "../../../support/plist.js";
import { refused } from "../../../support/refusal.js";
import { quote } from "../../../support/text.js";
import { TAG } from "../read/cms/asn1.js";
import { DER_DICTIONARY_TAG, DER_ENVELOPE_TAG, DER_VERSION } from "../read/der-entitlements.js";
import { boolean, der, generalizedTime, integer, octets, sequence } from "./cms/der-writer.js";

function encode(value: PlistValue, key: string): Buffer {
  if (typeof value === "boolean") return boolean(value);
  if (typeof value === "string") return der(TAG.utf8String, Buffer.from(value));
  if (value instanceof Uint8Array) return octets(value);
  if (value instanceof Date) return generalizedTime(value);
  if (Array.isArray(value)) return sequence(Buffer.concat(value.map((item) => encode(item, key))));
  if (isDictionary(value)) {
    const names = Object.keys(value).filter((name) => value[name] !== undefined);
    names.sort((a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b)));
    const entries = names.map((name) => sequence(encode(name, name), encode(value[name]!, name)));
    return der(DER_DICTIONARY_TAG, Buffer.concat(entries));
  }
  if (typeof value === "bigint" || Number.isSafeInteger(value)) return integer(BigInt(value));
  throw refused(`the entitlement ${quote(key)} holds the real number ${value}, which DER entitlements cannot carry.`);
}

export function derEntitlements(entitlements: PlistDictionary): Buffer {
  return der(DER_ENVELOPE_TAG, integer(DER_VERSION), encode(entitlements, ""));
}
