// Who signed a CodeDirectory and when: the CMS signature, its certificate chain and its timestamp, judged together.
import { isDamage } from "../../../support/errors.js";
import { parsePlistDictionary } from "../../../support/plist.js";
import { quote } from "../../../support/text.js";
import { Asn1, TAG } from "./cms/asn1.js";
import { type Blob, blobIn, payloadOf, SLOT } from "./blobs.js";
import type { Certificate, CertificateInfo } from "./cms/certificate.js";
import { buildChain, type Chain, outOfDate, timeText } from "./cms/chain.js";
import { checkSignedData, digestNamedBy, OID, readSignedData, type SignedData } from "./cms/cms.js";
import { CDHASH_DIGITS, type StoredDirectory } from "./code-directory.js";
import { digest } from "./digest.js";

export const DEVELOPER_ID_AUTHORITY = "1.2.840.113635.100.6.2.6";
export const DEVELOPER_ID_APPLICATION = "1.2.840.113635.100.6.1.13";
const DEVELOPER_ID_INSTALLER = "1.2.840.113635.100.6.1.14";
/** Apple puts the team in the organizational unit of each certificate that it gives to a developer. */
const TEAM_ID = /^[A-Z\d]{10}$/;

export interface SignerInfo {
  /** From the signer up to the root. Empty without a certificate signature. */
  readonly certificates: readonly CertificateInfo[];
  /** Whether the CMS signature holds for these CodeDirectories, and its chain ends at a pinned root of Apple's. */
  readonly isAppleAnchored: boolean;
  /** Anchored at Apple, with a Developer ID Application certificate. */
  readonly isDeveloperID: boolean;
  /** By the signer's own clock. */
  readonly signingTime: Date | undefined;
  /** By a timestamp authority. Undefined if there is none, or if its token does not hold. */
  readonly timestamp: Date | undefined;
  readonly timestampCertificates: readonly CertificateInfo[];
}

export interface SignerFault {
  readonly code: "cms" | "certificate" | "timestamp" | "teamID";
  readonly message: string;
}

export interface Signer {
  readonly info: SignerInfo;
  readonly chain: readonly Certificate[];
  readonly faults: readonly SignerFault[];
  readonly notes: readonly string[];
}

export const NO_SIGNER: Signer = {
  info: {
    certificates: [],
    isAppleAnchored: false,
    isDeveloperID: false,
    signingTime: undefined,
    timestamp: undefined,
    timestampCertificates: [],
  },
  chain: [],
  faults: [],
  notes: [],
};

/** An ad hoc signature has the slot, but leaves it empty. */
export function cmsIn(blobs: readonly Blob[]): Buffer | undefined {
  const blob = blobIn(blobs, SLOT.cms);
  return blob && payloadOf(blob).length > 0 ? payloadOf(blob) : undefined;
}

/** The CDHashes that the signed attributes list, in hex. Older signatures have only the short form, or neither. */
function listedHashes({ signedAttributes }: SignedData, directoryCount: number): string[] {
  const full = signedAttributes.get(OID.fullCDHashes)?.items(TAG.set) ?? [];
  // Where the full list is complete, the short one adds nothing but the cost of loading an XML parser.
  const plist = full.length < directoryCount && signedAttributes.get(OID.cdHashList)?.only(TAG.set).octets();
  const short = plist ? parsePlistDictionary(plist, "the signed list of CDHashes").cdhashes : [];
  const hashes = [...[short].flat(), ...full.map((entry) => entry.items(TAG.sequence, 2, 2)[1].octets())];
  return hashes.map((hash) => (Buffer.isBuffer(hash) ? hash.toString("hex") : ""));
}

function* contentFaults(data: SignedData, [primary, ...alternates]: readonly StoredDirectory[]): Generator<string> {
  if (data.contentType !== OID.data || data.content) yield "the CMS signature is not a detached signature over data.";
  for (const oid of data.unsignedAttributes.keys()) {
    if (oid !== OID.timestampToken) yield `the CMS signature holds the unknown attribute ${oid}, which nothing signs.`;
  }
  const outcome = checkSignedData(data, primary.bytes);
  if (outcome === "badSignature") {
    yield `the CMS signature was altered, or was not made with the key of ${quote(data.signer.info.name)}.`;
    return;
  }
  if (outcome === "otherContent") {
    yield "the CodeDirectory is not the one that the CMS signature signs: it was altered or replaced.";
    return;
  }
  const listed = listedHashes(data, alternates.length + 1);
  const matches = (hash: string, { directory }: StoredDirectory): boolean =>
    hash.length >= CDHASH_DIGITS && directory.fullCDHash.startsWith(hash);
  for (const alternate of alternates.filter((stored) => !listed.some((hash) => matches(hash, stored)))) {
    yield `the ${alternate.directory.hashType} alternate CodeDirectory is not in the signed list of CDHashes.`;
  }
  for (const hash of listed.filter((hash) => ![primary, ...alternates].some((stored) => matches(hash, stored)))) {
    yield `the CMS signature lists the CDHash ${hash.slice(0, CDHASH_DIGITS)}, but no CodeDirectory here has it.`;
  }
}

export interface JudgedTimestamp {
  readonly time?: Date;
  readonly nonce?: bigint;
  readonly chain?: Chain;
  readonly faults: readonly string[];
}

/** RFC 3161: an authority's own SignedData, over a time and the digest of the signature that `signer` made. */
export function judgeTimestamp(token: () => Asn1, signature: Buffer, signer: Chain): JudgedTimestamp {
  try {
    const data = readSignedData(token());
    // A token may leave out a root that the signature has. That must not hide a damaged certificate of its own.
    const [own, completed] = [[], signer.certificates].map((more) =>
      buildChain(data.signer, [...data.certificates, ...more], "timestamping"),
    );
    const chain = data.certificates.every((each) => completed.certificates.includes(each)) ? completed : own;
    if (data.contentType !== OID.timestampInfo || !data.content || checkSignedData(data, data.content) !== "signed") {
      return { chain, faults: ["it was altered, or does not bear the signature of its authority."] };
    }
    const [, , imprint, , generated, ...rest] = Asn1.read(data.content, "its token").items(TAG.sequence, 5);
    const [algorithm, hash] = imprint.items(TAG.sequence, 2, 2);
    const time = generated.time();
    const faults = [
      ...chain.faults,
      ...outOfDate(chain, time).map((clause) => `it says ${timeText(time)}, but ${clause}.`),
    ];
    if (hash.octets().toString("hex") !== digest(digestNamedBy(algorithm), signature)) {
      faults.push("it was issued for another signature.");
    }
    // Anyone can run a timestamp authority, and backdate a signature with it.
    if (faults.length === 0 && signer.endsAtApple && !chain.endsAtApple) {
      faults.push("the certificate is from Apple, but the timestamp authority is not.");
    }
    return { time, nonce: rest.find(({ tag }) => tag === TAG.integer)?.integer(), chain, faults };
  } catch (error) {
    if (!isDamage(error)) throw error;
    return { faults: [error.message] };
  }
}

/** `directories` is in order of slot, and not empty. Throws if the CMS signature cannot be decoded. */
export function judgeSigner(cms: Buffer, directories: readonly StoredDirectory[]): Signer {
  const data = readSignedData(Asn1.read(cms, "CMS signature"));
  const chain = buildChain(data.signer, data.certificates, "code signing");
  return judgeChain(chain, contentFaults(data, directories), data, directories[0].directory.teamID);
}

/** Adds the verdict on the certificates and the time to `signatureFaults`. A bare RSA signature has no `data`. */
export function judgeChain(
  chain: Chain,
  signatureFaults: Iterable<string>,
  data?: SignedData,
  teamID?: string,
): Signer {
  const faults: SignerFault[] = [];
  const report = (code: SignerFault["code"], messages: Iterable<string>): void => {
    for (const message of messages) faults.push({ code, message });
  };
  report("cms", signatureFaults);
  report("certificate", chain.faults);

  const token = data?.unsignedAttributes.get(OID.timestampToken);
  const stamp = token && judgeTimestamp(() => token.only(TAG.set), data!.signature, chain);
  report("timestamp", stamp?.faults.map((fault) => `the timestamp does not hold: ${fault}`) ?? []);
  const timestamp = stamp?.faults.length === 0 ? stamp.time : undefined;

  const lapses = outOfDate(chain, timestamp ?? new Date());
  if (timestamp)
    report(
      "certificate",
      lapses.map((clause) => `it was signed on ${timeText(timestamp)}, but ${clause}.`),
    );
  // As in codesign, dates alone do not fail a signature that has no timestamp.
  const notes = timestamp ? [] : lapses.map((clause) => `${clause}, and no timestamp shows when it signed.`);
  if (timestamp && !stamp?.chain?.endsAtApple)
    notes.push("the timestamp authority is not Apple's, so the time is only its claim.");

  const [leaf, authority] = chain.certificates;
  const unit = leaf.subjectPart("OU") ?? "";
  if (chain.endsAtApple && teamID !== undefined && TEAM_ID.test(unit) && unit !== teamID) {
    report("teamID", [`it claims the team ${quote(teamID)}, but its certificate belongs to ${quote(unit)}.`]);
  }

  const isAppleAnchored = chain.endsAtApple && faults.length === 0;
  const isMarked = [DEVELOPER_ID_APPLICATION, DEVELOPER_ID_INSTALLER].some((oid) => leaf.extensions.has(oid));
  const info: SignerInfo = {
    certificates: chain.certificates.map(({ info }) => info),
    isAppleAnchored,
    isDeveloperID: isAppleAnchored && isMarked && authority.extensions.has(DEVELOPER_ID_AUTHORITY),
    signingTime: data?.signedAttributes.get(OID.signingTime)?.only(TAG.set).time(),
    timestamp,
    timestampCertificates: stamp?.chain?.certificates.map(({ info }) => info) ?? [],
  };
  return { info, chain: chain.certificates, faults, notes };
}
