// Who signs: a certificate, its chain, and a way to use its key.
import type { KeyObject } from "node:crypto";
import { damaged, MachScopeError } from "../../../../support/errors.js";
import { invalid, refused } from "../../../../support/refusal.js";
import { asBuffer, quote } from "../../../../support/text.js";
import { Asn1, TAG } from "../../read/cms/asn1.js";
import { Certificate } from "../../read/cms/certificate.js";
import { buildChain, type Chain, outOfDate } from "../../read/cms/chain.js";
import { loadCrypto } from "../../read/digest.js";
import { readPkcs12, wrongPassword } from "./pkcs12.js";

export interface SigningIdentity {
  /** The signer's certificate and those above it, in any order. Each is DER, or PEM text that may hold several. */
  readonly certificates: readonly Uint8Array[];
  /** Hashes `data` with SHA-256 and signs it: by PKCS#1 v1.5 for RSA, and in DER form for ECDSA. */
  sign(data: Uint8Array): Uint8Array | Promise<Uint8Array>;
}

/** An identity that may sign code today. */
export interface CheckedIdentity {
  readonly chain: Chain;
  readonly keyType: "rsa" | "ec";
  sign(data: Buffer): Promise<Buffer>;
}

export const MAX_KEY_FILE_SIZE = 1 << 20;
const STRUCTURE = "the certificate file";
const APPLE_AUTHORITIES = "https://www.apple.com/certificateauthority/";

const certificateOf = (bytes: Buffer): Certificate => new Certificate(Asn1.read(bytes, STRUCTURE));

function privateKeyOf(key: string | Buffer, password: string | undefined): KeyObject {
  const isPem = typeof key === "string";
  try {
    return loadCrypto().createPrivateKey({
      key,
      format: isPem ? "pem" : "der",
      type: "pkcs8",
      passphrase: password ?? "",
    });
  } catch {
    // OpenSSL's own message is left out, so that nothing of a key can reach one of ours.
    throw isPem && key.includes("ENCRYPTED")
      ? wrongPassword(password)
      : damaged(STRUCTURE, "holds a key that cannot be read.");
  }
}

/** The keys are read only when they are asked for, since that may take a password. */
function contentsOf(file: Uint8Array, password?: string): { certificates: Buffer[]; keys: () => KeyObject[] } {
  if (file.length > MAX_KEY_FILE_SIZE) {
    throw new MachScopeError("LIMIT_EXCEEDED", `${STRUCTURE} is larger than ${MAX_KEY_FILE_SIZE >> 20} MiB.`);
  }
  const bytes = asBuffer(file);
  const isDer = bytes[0] === TAG.sequence && bytes[1] >= 0x80;
  if (isDer) {
    const root = Asn1.read(bytes, STRUCTURE);
    const [first, second] = root.items(TAG.sequence, 2);
    if (first.tag !== TAG.integer) return { certificates: [bytes], keys: () => [] };
    const isKey = first.integer() !== 3n || second.tag !== TAG.sequence;
    const { certificates, keys } = isKey ? { certificates: [], keys: [bytes] } : readPkcs12(root, password);
    return { certificates: [...certificates], keys: () => keys.map((key) => privateKeyOf(key, undefined)) };
  }
  const text = bytes.toString(bytes[0] === 0xff && bytes[1] === 0xfe ? "utf16le" : "latin1");
  const blocks = [...text.matchAll(/-----BEGIN ([A-Z ]{1,40})-----((?:[^-]|-(?!----))*)-----END \1-----/g)];
  if (blocks.length === 0) throw new MachScopeError("UNSUPPORTED_FORMAT", `${STRUCTURE} is not PKCS#12, PEM or DER.`);
  return {
    certificates: blocks
      .filter(([, label]) => label === "CERTIFICATE")
      .map(([, , body]) => Buffer.from(body, "base64")),
    keys: () => blocks.filter(([, label]) => label.endsWith("PRIVATE KEY")).map(([pem]) => privateKeyOf(pem, password)),
  };
}

function publicKeyOf(certificate: Certificate): KeyObject {
  try {
    return certificate.publicKey;
  } catch {
    throw damaged(`certificate ${quote(certificate.info.name)}`, "has a key that cannot be read.");
  }
}

function distinct(certificates: readonly Buffer[]): Certificate[] {
  return [...new Map(certificates.map(certificateOf).map((each) => [each.info.sha256, each])).values()];
}

/**
 * Reads a key and its certificates from PKCS#12, PEM or DER files. They may be spread over the files, as when the
 * authorities are downloaded by themselves.
 */
export function readSigningIdentity(files: Uint8Array | readonly Uint8Array[], password?: string): SigningIdentity {
  const list = [files].flat();
  if (!list.every((file) => file instanceof Uint8Array))
    throw invalid("an identity is read from the bytes of its files.");
  const contents = list.map((file) => contentsOf(file, password));
  const certificates = distinct(contents.flatMap((each) => each.certificates));
  const keys = contents.flatMap((each) => each.keys());
  if (keys.length === 0) throw refused("there is no private key. Export the certificate together with its key.");
  if (certificates.length === 0) throw refused("there is a private key, but no certificate.");
  const keyOf = (certificate: Certificate): KeyObject | undefined =>
    keys.find((key) => loadCrypto().createPublicKey(key).equals(publicKeyOf(certificate)));
  // A renewed certificate may have the key of the one before it.
  const owners = certificates.filter(keyOf).sort((a, b) => b.info.notAfter.getTime() - a.info.notAfter.getTime());
  const namesOf = (some: Certificate[]): string => some.map(({ info }) => quote(info.name)).join(", ");
  if (owners.length === 0) throw refused(`the private key does not match the certificate ${namesOf(certificates)}.`);
  if (new Set(owners.map(keyOf)).size > 1) throw refused(`there are keys for ${namesOf(owners)}. Export only one.`);
  const [leaf] = owners;
  const key = keyOf(leaf)!;
  const { certificates: chain } = buildChain(leaf, certificates, "code signing");
  return { certificates: chain.map(({ bytes }) => bytes), sign: (data) => loadCrypto().sign("sha256", data, key) };
}

/** Refuses an identity whose signatures could not be valid. */
export function checkIdentity(identity: SigningIdentity): CheckedIdentity {
  if (typeof identity.sign !== "function" || !identity.certificates?.every((each) => each instanceof Uint8Array)) {
    throw invalid("an identity has a list of certificates, as bytes, and a sign function.");
  }
  const pool = distinct(identity.certificates.flatMap((file) => contentsOf(file).certificates));
  const leaf = pool.find((one) => !pool.some((other) => other !== one && other.issuer.equals(one.subject)));
  if (!leaf) throw refused("the identity has no certificate to sign with.");
  const chain = buildChain(leaf, pool, "code signing");
  const [lapse] = outOfDate(chain, new Date());
  if (lapse) throw refused(`${lapse}.`);
  if (chain.faults.length > 0) {
    const { issuer } = chain.certificates.at(-1)!.info;
    const where = issuer.includes("O=Apple Inc.") ? ` Apple's are at ${APPLE_AUTHORITIES}.` : "";
    const isCut = chain.faults[0].includes("not included");
    throw refused(chain.faults[0] + (isCut ? ` Add each authority up to the root with --certificate.${where}` : ""));
  }
  const key = publicKeyOf(leaf);
  const keyType = key.asymmetricKeyType;
  if (keyType !== "rsa" && keyType !== "ec")
    throw refused(`the key is ${keyType}, but code is signed with RSA or ECDSA.`);
  async function sign(data: Buffer): Promise<Buffer> {
    const signature = await identity.sign(Buffer.from(data));
    if (signature instanceof Uint8Array && loadCrypto().verify("sha256", data, key, signature))
      return Buffer.from(signature);
    throw refused(`the signature was not made with the key of the certificate ${quote(leaf!.info.name)}.`);
  }
  return { chain, keyType, sign };
}
