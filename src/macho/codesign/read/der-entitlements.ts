// Apple's DER form of a property list, which entitlements and launch constraints share.
import { type PlistDictionary, plistInteger, type PlistValue } from "../../../support/plist.js";
import { hex } from "../../../support/text.js";
import { Asn1, contextTag, TAG } from "./cms/asn1.js";

/** [APPLICATION 16] holds a version and the dictionary. The earliest form has no such envelope, and uses SET. */
export const DER_ENVELOPE_TAG = 0x70;
export const DER_DICTIONARY_TAG: number = contextTag(16);
export const DER_VERSION = 1n;

function dictionaryOf(node: Asn1): PlistDictionary {
  const entries = node.items(node.expect(DER_DICTIONARY_TAG, TAG.set).tag).map((entry) => {
    const [key, value] = entry.items(TAG.sequence, 2, 2);
    return [key.expect(TAG.utf8String).text(), valueOf(value)] as const;
  });
  return Object.fromEntries(entries);
}

function valueOf(node: Asn1): PlistValue {
  switch (node.tag) {
    case TAG.boolean:
      return node.boolean();
    case TAG.integer:
      return plistInteger(node.integer());
    case TAG.utf8String:
      return node.text();
    case TAG.octetString:
      return Buffer.from(node.octets());
    case TAG.utcTime:
    case TAG.generalizedTime:
      return node.time();
    case TAG.sequence:
      return node.items().map(valueOf);
    case TAG.set:
    case DER_DICTIONARY_TAG:
      return dictionaryOf(node);
    default:
      throw node.error(`a value of the unknown type ${hex(node.tag)}`);
  }
}

export function parseDerDictionary(bytes: Uint8Array, structure: string): PlistDictionary {
  const root = Asn1.read(bytes, structure);
  if (root.tag !== DER_ENVELOPE_TAG) return dictionaryOf(root);
  const [version, dictionary] = root.items(DER_ENVELOPE_TAG, 2, 2);
  if (version.integer() !== DER_VERSION) throw root.error(`the unknown version ${version.integer()}`);
  return dictionaryOf(dictionary);
}
