// X.509 certificates. Their fields are read here; their keys and signatures are left to node:crypto.
import type { KeyObject, X509Certificate } from "node:crypto";
import { APPLE_ROOTS } from "./apple-roots.js";
import { Asn1, contextTag, TAG } from "./asn1.js";
import { digest, loadCrypto } from "../digest.js";

export const EXTENSION = {
  subjectKeyID: "2.5.29.14",
  keyUsage: "2.5.29.15",
  subjectAltName: "2.5.29.17",
  basicConstraints: "2.5.29.19",
  policies: "2.5.29.32",
  extendedKeyUsage: "2.5.29.37",
} as const;

// prettier-ignore
const NAME_PARTS: Readonly<Record<string, string | undefined>> = {
  "2.5.4.3": "CN", "2.5.4.6": "C", "2.5.4.7": "L", "2.5.4.8": "ST", "2.5.4.9": "STREET", "2.5.4.10": "O",
  "2.5.4.11": "OU", "2.5.4.13": "D", "0.9.2342.19200300.100.1.1": "UID", "1.2.840.113549.1.9.1": "emailAddress",
};

/** A certificate as it describes itself. Only `isAppleRoot` is more than its own claim. */
export interface CertificateInfo {
  /** The common name, or else the whole subject. */
  readonly name: string;
  /** As in "CN=Apple Root CA, O=Apple Inc.". */
  readonly subject: string;
  readonly issuer: string;
  /** In hex, as are the fingerprints. */
  readonly serialNumber: string;
  readonly notBefore: Date;
  readonly notAfter: Date;
  readonly sha1: string;
  readonly sha256: string;
  readonly isAppleRoot: boolean;
}

type NamePart = readonly [key: string, value: string];

function nameParts(name: Asn1): NamePart[] {
  const attributes = name.items().flatMap((set) => set.items(TAG.set));
  return attributes.map((attribute) => {
    const [type, value] = attribute.items(TAG.sequence, 2, 2);
    return [NAME_PARTS[type.oid()] ?? type.oid(), value.text()];
  });
}

const nameText = (parts: readonly NamePart[]): string => parts.map((part) => part.join("=")).join(", ");

export class Certificate {
  readonly info: CertificateInfo;
  readonly bytes: Buffer;
  /** As they are encoded, for matching. */
  readonly subject: Buffer;
  readonly issuer: Buffer;
  readonly signatureAlgorithm: string;
  readonly extensions = new Map<string, { readonly isCritical: boolean; readonly value: Buffer }>();
  readonly #subjectParts: readonly NamePart[];
  #native: X509Certificate | undefined;

  constructor(node: Asn1) {
    const [body, algorithm] = node.items(TAG.sequence, 3, 3);
    const fields = body.items().filter(({ tag }) => tag !== contextTag(0));
    if (fields.length < 6) throw node.error("a certificate that is cut short");
    const [serialNumber, , issuer, validity, subject] = fields;
    const [notBefore, notAfter] = validity.items(TAG.sequence, 2, 2).map((time) => time.time());
    const extensions = fields.find(({ tag }) => tag === contextTag(3))?.only(contextTag(3));
    for (const extension of extensions?.items() ?? []) {
      const [id, ...rest] = extension.items(TAG.sequence, 2, 3);
      if (this.extensions.has(id.oid())) throw node.error(`a certificate with two extensions ${id.oid()}`);
      this.extensions.set(id.oid(), { isCritical: rest.length > 1 && rest[0].boolean(), value: rest.at(-1)!.octets() });
    }
    this.bytes = node.bytes;
    this.#subjectParts = nameParts(subject);
    this.subject = subject.bytes;
    this.issuer = issuer.bytes;
    this.signatureAlgorithm = algorithm.items(TAG.sequence, 1)[0].oid();
    const sha256 = digest("sha256", node.bytes);
    this.info = {
      name: this.subjectPart("CN") ?? nameText(this.#subjectParts),
      subject: nameText(this.#subjectParts),
      issuer: nameText(nameParts(issuer)),
      serialNumber: serialNumber.expect(TAG.integer).contents.toString("hex"),
      notBefore,
      notAfter,
      sha1: digest("sha1", node.bytes),
      sha256,
      isAppleRoot: APPLE_ROOTS.includes(sha256),
    };
  }

  /** By a key such as "OU". */
  subjectPart(key: string): string | undefined {
    return this.#subjectParts.find((part) => part[0] === key)?.[1];
  }

  extension(oid: string): Asn1 | undefined {
    const value = this.extensions.get(oid)?.value;
    return value && Asn1.read(value, `certificate extension ${oid}`);
  }

  /** Throws if OpenSSL cannot read it. */
  get publicKey(): KeyObject {
    return this.#parsed().publicKey;
  }

  isSignedBy(issuer: Certificate): boolean {
    try {
      return this.#parsed().verify(issuer.publicKey);
    } catch {
      return false;
    }
  }

  #parsed(): X509Certificate {
    if (this.#native) return this.#native;
    // Given raw bytes, OpenSSL looks for PEM first, and would take a certificate that is hidden in a field of this one.
    const lines = this.bytes.toString("base64").replace(/.{1,64}/g, "$&\n");
    const pem = `-----BEGIN CERTIFICATE-----\n${lines}-----END CERTIFICATE-----\n`;
    return (this.#native = new (loadCrypto().X509Certificate)(pem));
  }
}
