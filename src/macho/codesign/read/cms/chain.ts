// Builds a certificate chain from those that a signature carries, and checks each link.
import { quote } from "../../../../support/text.js";
import { TAG } from "./asn1.js";
import { type Certificate, EXTENSION } from "./certificate.js";

const MAX_CHAIN_LENGTH = 8;
const APPLE_EXTENSIONS = "1.2.840.113635.";
const KEY_USAGE = { digitalSignature: 0x80, nonRepudiation: 0x40, keyCertSign: 0x04 } as const;
const CODE_SIGNING = "1.3.6.1.5.5.7.3.3";
const PURPOSES = {
  "code signing": [CODE_SIGNING],
  timestamping: ["1.3.6.1.5.5.7.3.8"],
  // Apple's own updates, the Mac App Store, and Developer ID.
  "signing packages": [CODE_SIGNING, ...[1, 9, 13].map((number) => `${APPLE_EXTENSIONS}100.4.${number}`)],
};
/** RSA with MD2, MD4 or MD5. */
const FORGEABLE_ALGORITHM = /^1\.2\.840\.113549\.1\.1\.[234]$/;

export type Purpose = keyof typeof PURPOSES;

export interface Chain {
  /** From the signer up, as far as it goes. */
  readonly certificates: readonly Certificate[];
  /** Whole sentences. Dates are not judged here. */
  readonly faults: readonly string[];
  /** Whether every link holds, and the last is a pinned root. */
  readonly endsAtApple: boolean;
}

const named = ({ info }: Certificate): string => `certificate ${quote(info.name)}`;

function allowsKeyUsage(certificate: Certificate, bits: number): boolean {
  const usage = certificate.extension(EXTENSION.keyUsage)?.expect(TAG.bitString);
  return !usage || (usage.contents[1] & bits) !== 0;
}

function* signerFaults(signer: Certificate, purpose: Purpose): Generator<string> {
  const purposes = signer.extension(EXTENSION.extendedKeyUsage)?.items();
  // productsign signs a package with a certificate that names no purpose.
  const isForIt = purposes?.some((item) => PURPOSES[purpose].includes(item.oid())) ?? purpose === "signing packages";
  const maySign = allowsKeyUsage(signer, KEY_USAGE.digitalSignature | KEY_USAGE.nonRepudiation);
  if (!maySign || !isForIt) {
    yield `${named(signer)} was not issued for ${purpose}.`;
  }
}

/** `below` counts the authorities between `issuer` and the signer. */
function* issuerFaults(issuer: Certificate, below: number): Generator<string> {
  const constraints = issuer.extension(EXTENSION.basicConstraints)?.items() ?? [];
  const isAuthority = constraints.find(({ tag }) => tag === TAG.boolean)?.boolean();
  const mostBelow = constraints.find(({ tag }) => tag === TAG.integer)?.integer() ?? Infinity;
  if (!isAuthority || !allowsKeyUsage(issuer, KEY_USAGE.keyCertSign)) {
    yield `${named(issuer)} issued another, but is not a certificate authority.`;
  } else if (below > mostBelow) {
    yield `${named(issuer)} allows ${mostBelow} authorities below it, but has ${below}.`;
  }
}

function* ownFaults(certificate: Certificate): Generator<string> {
  if (FORGEABLE_ALGORITHM.test(certificate.signatureAlgorithm)) {
    yield `${named(certificate)} is signed with MD5 or an older hash, which can be forged.`;
  }
  for (const [oid, { isCritical }] of certificate.extensions) {
    const isKnown = oid.startsWith(APPLE_EXTENSIONS) || Object.values<string>(EXTENSION).includes(oid);
    if (isCritical && !isKnown)
      yield `${named(certificate)} has the critical extension ${oid}, which is not understood.`;
  }
}

export function buildChain(signer: Certificate, pool: readonly Certificate[], purpose: Purpose): Chain {
  const certificates = [signer];
  const faults = [...signerFaults(signer, purpose)];
  for (let last = signer; !last.info.isAppleRoot; last = certificates.at(-1)!) {
    faults.push(...ownFaults(last));
    const isSelfIssued = last.subject.equals(last.issuer);
    if (isSelfIssued && last.isSignedBy(last)) break;
    const candidates = pool.filter((other) => other.subject.equals(last.issuer) && !certificates.includes(other));
    const issuer = candidates.find((candidate) => last.isSignedBy(candidate));
    if (!issuer) {
      const isPresent = isSelfIssued || candidates.length > 0;
      const fault = isPresent ? "does not bear the signature of its issuer" : "has an issuer that is not included";
      faults.push(`${named(last)} ${fault}, ${quote(last.info.issuer)}.`);
      break;
    }
    faults.push(...issuerFaults(issuer, certificates.length - 1));
    if (certificates.push(issuer) > MAX_CHAIN_LENGTH) {
      faults.push(`the certificate chain is longer than ${MAX_CHAIN_LENGTH}.`);
      break;
    }
  }
  return { certificates, faults, endsAtApple: faults.length === 0 && certificates.at(-1)!.info.isAppleRoot };
}

export const timeText = (time: Date): string =>
  time
    .toISOString()
    .replace("T", " ")
    .replace(/\.\d+Z/, " UTC");

/** A clause about the lowest certificate that is not in force at `time`, or none. */
export function outOfDate({ certificates }: Chain, time: Date): string[] {
  const lapses = certificates.flatMap((certificate) => {
    const { notBefore, notAfter } = certificate.info;
    if (time < notBefore) return `${named(certificate)} starts on ${timeText(notBefore)}`;
    return time > notAfter ? `${named(certificate)} expired on ${timeText(notAfter)}` : [];
  });
  return lapses.slice(0, 1);
}
