// A checked view of what asn1js decodes. Each value keeps its own bytes, since signatures are over those.
import type * as Asn1js from "asn1js";
import { damaged, type MachScopeError } from "../../../../support/errors.js";
import { lazyPackage } from "../../../../support/packages.js";
import { asBuffer, hex } from "../../../../support/text.js";

const loadAsn1 = lazyPackage<typeof Asn1js>("asn1js");

// prettier-ignore
export const TAG = {
  boolean: 0x01, integer: 0x02, bitString: 0x03, octetString: 0x04, null: 0x05, oid: 0x06, utf8String: 0x0c,
  t61String: 0x14, utcTime: 0x17, generalizedTime: 0x18, bmpString: 0x1e, sequence: 0x30, set: 0x31,
} as const;

const CONSTRUCTED = 0x20;
const MAX_DEPTH = 64;
const MAX_VALUES = 100_000;
const MAX_INTEGER_SIZE = 64;
const MAX_OID_SIZE = 64;

/** The tag of a constructed, context-specific value, as in [0]. */
export const contextTag = (number: number): number => 0xa0 | number;

export class Asn1 {
  /** Header and all. */
  readonly bytes: Buffer;
  readonly #block: Asn1js.AsnType;
  readonly #structure: string;

  private constructor(block: Asn1js.AsnType, structure: string) {
    this.bytes = asBuffer(block.valueBeforeDecodeView);
    this.#block = block;
    this.#structure = structure;
    const { lenBlock } = block;
    // asn1js lets a value run past the length that it declares.
    if (!lenBlock.isIndefiniteForm && this.contents.length !== lenBlock.length) throw this.error("a wrong length");
  }

  /** One value, which only zeros may follow. `structure` names it in errors. */
  static read(bytes: Uint8Array, structure: string): Asn1 {
    const { fromBER } = loadAsn1();
    let decoded: Asn1js.FromBerResult;
    try {
      decoded = fromBER(bytes, { maxDepth: MAX_DEPTH, maxNodes: MAX_VALUES });
    } catch (error) {
      throw damaged(structure, `is not valid ASN.1 (${(error as Error).message}).`);
    }
    if (decoded.offset < 0) throw damaged(structure, `is not valid ASN.1 (${decoded.result.error}).`);
    if (bytes.subarray(decoded.offset).some(Boolean)) throw damaged(structure, "has data after its end.");
    return new Asn1(decoded.result, structure);
  }

  error(what: string): MachScopeError {
    return damaged(this.#structure, `holds ${what}.`);
  }

  get tag(): number {
    return this.bytes[0];
  }

  get contents(): Buffer {
    const { idBlock, lenBlock } = this.#block;
    return this.bytes.subarray(idBlock.blockLength + lenBlock.blockLength, lenBlock.isIndefiniteForm ? -2 : undefined);
  }

  expect(...tags: number[]): this {
    if (!tags.includes(this.tag)) throw this.error(`the tag ${hex(this.tag)} where ${hex(tags[0])} belongs`);
    return this;
  }

  /** The members of a constructed value, which has this tag and from `least` to `most` of them. */
  items(tag: number = TAG.sequence, least = 0, most = Infinity): Asn1[] {
    const { value } = (this.expect(tag).#block as Asn1js.Constructed).valueBlock;
    if (value.length < least || value.length > most) throw this.error(`a record of ${value.length} fields`);
    const items = value.map((block) => new Asn1(block, this.#structure));
    const size = items.reduce((sum, { bytes }) => sum + bytes.length, 0);
    const isEnded = !this.#block.lenBlock.isIndefiniteForm || this.bytes.readUInt16BE(this.bytes.length - 2) === 0;
    if (size !== this.contents.length || !isEnded) throw this.error("a wrong length");
    return items;
  }

  /** The one member of a constructed value. */
  only(tag: number): Asn1 {
    return this.items(tag, 1, 1)[0];
  }

  oid(): string {
    if (this.expect(TAG.oid).contents.length > MAX_OID_SIZE) throw this.error("an overlong object identifier");
    return (this.#block as Asn1js.ObjectIdentifier).getValue();
  }

  boolean(): boolean {
    return this.expect(TAG.boolean).contents.some(Boolean);
  }

  integer(): bigint {
    const { contents } = this.expect(TAG.integer);
    if (contents.length === 0 || contents.length > MAX_INTEGER_SIZE)
      throw this.error(`a ${contents.length}-byte integer`);
    return BigInt.asIntN(contents.length * 8, BigInt(`0x${contents.toString("hex")}`));
  }

  /** BER may split a string into parts. */
  octets(): Buffer {
    if (this.tag !== (TAG.octetString | CONSTRUCTED)) return this.expect(TAG.octetString).contents;
    return Buffer.concat(this.items(this.tag).map((part) => part.octets()));
  }

  /** Of any string type. */
  text(): string {
    const { tag, contents } = this;
    if (tag === TAG.bmpString) return (this.#block as Asn1js.BmpString).getValue();
    return contents.toString(tag === TAG.t61String ? "latin1" : "utf8");
  }

  time(): Date {
    const text = this.expect(TAG.utcTime, TAG.generalizedTime).text();
    const date = parseTime(this.tag === TAG.utcTime ? (text < "5" ? "20" : "19") + text : text);
    if (!date) throw this.error("an impossible time");
    return date;
  }
}

/** From the form 20240131235959Z. */
export function parseTime(text: string): Date | undefined {
  const pattern = /^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d(?:\.\d+)?)Z$/;
  const date = new Date(pattern.test(text) ? text.replace(pattern, "$1-$2-$3T$4:$5:$6Z") : NaN);
  return Number.isNaN(date.getTime()) ? undefined : date;
}
