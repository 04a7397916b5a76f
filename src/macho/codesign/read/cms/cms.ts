// CMS SignedData with one signer (RFC 5652): the form of both a code signature and its timestamp.
import { Asn1, contextTag, TAG } from "./asn1.js";
import { Certificate, EXTENSION } from "./certificate.js";
import { digest, loadCrypto } from "../digest.js";

export const OID = {
  data: "1.2.840.113549.1.7.1",
  signedData: "1.2.840.113549.1.7.2",
  contentType: "1.2.840.113549.1.9.3",
  messageDigest: "1.2.840.113549.1.9.4",
  signingTime: "1.2.840.113549.1.9.5",
  timestampInfo: "1.2.840.113549.1.9.16.1.4",
  timestampToken: "1.2.840.113549.1.9.16.2.14",
  cdHashList: "1.2.840.113635.100.9.1",
  fullCDHashes: "1.2.840.113635.100.9.2",
  sha1: "1.3.14.3.2.26",
  sha256: "2.16.840.1.101.3.4.2.1",
  sha256WithRSA: "1.2.840.113549.1.1.11",
  sha256WithECDSA: "1.2.840.10045.4.3.2",
} as const;

const DIGESTS: Readonly<Record<string, string | undefined>> = {
  [OID.sha1]: "sha1",
  [OID.sha256]: "sha256",
  "2.16.840.1.101.3.4.2.2": "sha384",
  "2.16.840.1.101.3.4.2.3": "sha512",
};

/** One that names no digest takes the signer's. */
const SIGNATURE_ALGORITHMS: Readonly<Record<string, readonly [keyType: string, digest?: string] | undefined>> = {
  "1.2.840.113549.1.1.1": ["rsa"],
  "1.2.840.113549.1.1.5": ["rsa", "sha1"],
  [OID.sha256WithRSA]: ["rsa", "sha256"],
  "1.2.840.113549.1.1.12": ["rsa", "sha384"],
  "1.2.840.113549.1.1.13": ["rsa", "sha512"],
  "1.2.840.10045.2.1": ["ec"],
  "1.2.840.10045.4.1": ["ec", "sha1"],
  [OID.sha256WithECDSA]: ["ec", "sha256"],
  "1.2.840.10045.4.3.3": ["ec", "sha384"],
  "1.2.840.10045.4.3.4": ["ec", "sha512"],
};

export const MAX_CERTIFICATES = 32;
const KEY_ID_TAG = 0x80;

export interface SignedData {
  readonly contentType: string;
  /** Undefined if it is detached. */
  readonly content: Buffer | undefined;
  readonly certificates: readonly Certificate[];
  readonly signer: Certificate;
  readonly digestAlgorithm: string;
  readonly keyType: string;
  readonly signature: Buffer;
  /** What the signature is over, if that is not the content itself. */
  readonly signedBytes: Buffer | undefined;
  /** The SET of values of each attribute, by its OID. */
  readonly signedAttributes: ReadonlyMap<string, Asn1>;
  readonly unsignedAttributes: ReadonlyMap<string, Asn1>;
}

function algorithmIn<T>(table: Readonly<Record<string, T | undefined>>, identifier: Asn1): T {
  const [id, ...parameters] = identifier.items(TAG.sequence, 1, 2);
  const found = parameters.every(({ tag }) => tag === TAG.null) && table[id.oid()];
  if (!found) throw identifier.error(`the unsupported algorithm ${id.oid()}`);
  return found;
}

export const digestNamedBy = (identifier: Asn1): string => algorithmIn(DIGESTS, identifier);

function readAttributes(list: Asn1 | undefined): Map<string, Asn1> {
  const attributes = new Map<string, Asn1>();
  for (const attribute of list?.items(list.tag) ?? []) {
    const [type, values] = attribute.items(TAG.sequence, 2, 2);
    if (attributes.has(type.oid())) throw attribute.error(`two attributes ${type.oid()}`);
    attributes.set(type.oid(), values);
  }
  return attributes;
}

function isNamedBy(certificate: Certificate, id: Asn1): boolean {
  if (id.tag === KEY_ID_TAG)
    return certificate.extension(EXTENSION.subjectKeyID)?.octets().equals(id.contents) ?? false;
  const [issuer, serialNumber] = id.items(TAG.sequence, 2, 2);
  const serial = serialNumber.expect(TAG.integer).contents.toString("hex");
  return certificate.issuer.equals(issuer.bytes) && certificate.info.serialNumber === serial;
}

/** Takes the first of `fields` if it has the tag [number]. */
function takeOptional(fields: Asn1[], number: number): Asn1 | undefined {
  return fields.at(0)?.tag === contextTag(number) ? fields.shift() : undefined;
}

/** The signature covers little of this wrapping, so all of it must be just as the standard says. */
export function readSignedData(root: Asn1): SignedData {
  const [type, body] = root.items(TAG.sequence, 2, 2);
  if (type.oid() !== OID.signedData) throw root.error("no signed data");
  const [version, digests, encapsulated, ...rest] = body.only(contextTag(0)).items(TAG.sequence, 4, 6);
  const certificateNodes = takeOptional(rest, 0)?.items(contextTag(0), 0, MAX_CERTIFICATES) ?? [];
  const certificates = certificateNodes.map((node) => new Certificate(node));
  takeOptional(rest, 1); // revocation lists
  if (rest.length !== 1) throw root.error("a field that is out of place");

  const [signerVersion, signerID, digestID, ...fields] = rest[0].only(TAG.set).items(TAG.sequence, 5, 7);
  const signed = takeOptional(fields, 0);
  const [algorithm, signature] = fields.splice(0, 2);
  const unsigned = takeOptional(fields, 1);
  if (!signature || fields.length > 0) throw root.error("a field that is out of place");

  const [contentType, ...content] = encapsulated.items(TAG.sequence, 1, 2);
  const isByKeyID = signerID.tag === KEY_ID_TAG;
  const isOldest = !isByKeyID && contentType.oid() === OID.data;
  if (version.integer() !== (isOldest ? 1n : 3n) || signerVersion.integer() !== (isByKeyID ? 3n : 1n)) {
    throw root.error("a wrong version number");
  }
  const digestAlgorithm = digestNamedBy(digestID);
  const [keyType, signedDigest = digestAlgorithm] = algorithmIn(SIGNATURE_ALGORITHMS, algorithm);
  if (signedDigest !== digestAlgorithm || !digests.items(TAG.set).map(digestNamedBy).includes(digestAlgorithm)) {
    throw root.error("digest algorithms that disagree");
  }
  const signer = certificates.find((certificate) => isNamedBy(certificate, signerID));
  if (!signer) throw root.error("no certificate for its signer");
  return {
    contentType: contentType.oid(),
    content: content.at(0)?.only(contextTag(0)).octets(),
    certificates,
    signer,
    digestAlgorithm,
    keyType,
    signature: signature.octets(),
    signedBytes: signed && Buffer.concat([Buffer.of(TAG.set), signed.bytes.subarray(1)]),
    signedAttributes: readAttributes(signed),
    unsignedAttributes: readAttributes(unsigned),
  };
}

function isSignatureOver(bytes: Buffer, { signer, keyType, digestAlgorithm, signature }: SignedData): boolean {
  try {
    const key = signer.publicKey;
    return key.asymmetricKeyType === keyType && loadCrypto().verify(digestAlgorithm, bytes, key, signature);
  } catch {
    return false;
  }
}

/** Whether the signer's key signed `content`, something else, or nothing that is here. */
export function checkSignedData(data: SignedData, content: Buffer): "signed" | "otherContent" | "badSignature" {
  const { digestAlgorithm, signedBytes } = data;
  if (!isSignatureOver(signedBytes ?? content, data)) return "badSignature";
  if (!signedBytes) return "signed";
  const attribute = (oid: string): Asn1 | undefined => data.signedAttributes.get(oid)?.only(TAG.set);
  const isOfType = attribute(OID.contentType)?.oid() === data.contentType;
  const hasDigest = attribute(OID.messageDigest)?.octets().toString("hex") === digest(digestAlgorithm, content);
  return isOfType && hasDigest ? "signed" : "otherContent";
}
