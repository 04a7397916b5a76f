// The CMS signature over a slice's CodeDirectories, with the attributes that codesign writes.
import { writePlist } from "../../../../support/plist.js";
import { contextTag, TAG } from "../../read/cms/asn1.js";
import { OID } from "../../read/cms/cms.js";
import { CDHASH_DIGITS } from "../../read/code-directory.js";
import { digest } from "../../read/digest.js";
import type { CheckedIdentity } from "../identity/identity.js";
import { der, integer, octets, oid, sequence, set, shortestTime } from "./der-writer.js";
import { requestTimestamp } from "./timestamp.js";

export interface Signatory {
  readonly identity: CheckedIdentity;
  readonly timestampServer: URL | undefined;
}

export interface WrittenDirectory {
  readonly algorithm: "sha1" | "sha256";
  readonly bytes: Buffer;
}

const attribute = (type: string, ...values: Buffer[]): Buffer => sequence(oid(type), set(...values));
const hashOf = (algorithm: string, bytes: Buffer): Buffer => Buffer.from(digest(algorithm, bytes), "hex");

function signedAttributes(directories: readonly WrittenDirectory[]): Buffer {
  const hashes = directories.map(({ algorithm, bytes }) => hashOf(algorithm, bytes));
  const cdhashes = hashes.map((hash) => hash.subarray(0, CDHASH_DIGITS / 2));
  return set(
    attribute(OID.contentType, oid(OID.data)),
    attribute(OID.signingTime, shortestTime(new Date())),
    attribute(OID.messageDigest, octets(hashOf("sha256", directories[0].bytes))),
    attribute(
      OID.fullCDHashes,
      ...directories.map(({ algorithm }, index) => sequence(oid(OID[algorithm]), octets(hashes[index]))),
    ),
    attribute(OID.cdHashList, octets(Buffer.from(writePlist({ cdhashes })))),
  );
}

/** The first directory is the content, which is left out. */
export async function writeCms(
  directories: readonly WrittenDirectory[],
  { identity, timestampServer }: Signatory,
): Promise<Buffer> {
  const { certificates } = identity.chain;
  const [{ issuer, info }] = certificates;
  const attributes = signedAttributes(directories);
  const signature = await identity.sign(attributes);
  const token = timestampServer && (await requestTimestamp(timestampServer, signature, identity.chain));
  const sha256 = sequence(oid(OID.sha256), der(TAG.null));
  const signerInfo = sequence(
    integer(1n),
    sequence(issuer, der(TAG.integer, Buffer.from(info.serialNumber, "hex"))),
    sha256,
    Buffer.of(contextTag(0)), // in place of the tag of the set
    attributes.subarray(1),
    identity.keyType === "rsa" ? sequence(oid(OID.sha256WithRSA), der(TAG.null)) : sequence(oid(OID.sha256WithECDSA)),
    octets(signature),
    ...(token ? [der(contextTag(1), attribute(OID.timestampToken, token))] : []),
  );
  const chain = der(contextTag(0), ...certificates.map(({ bytes }) => bytes));
  const signedData = sequence(integer(1n), set(sha256), sequence(oid(OID.data)), chain, set(signerInfo));
  return sequence(oid(OID.signedData), der(contextTag(0), signedData));
}
