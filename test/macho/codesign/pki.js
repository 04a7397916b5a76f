// Certificates, CMS signatures and timestamps, laid out from their RFCs with keys that are made on the spot.
import { createHash, generateKeyPairSync, sign } from "node:crypto";

export const hash = (algorithm, bytes) => createHash(algorithm).update(bytes).digest();

export function der(tag, ...parts) {
  const body = Buffer.concat(parts.filter((part) => part !== undefined).map((part) => Buffer.from(part)));
  const { length } = body;
  const size = length < 0x80 ? [length] : length < 0x100 ? [0x81, length] : [0x82, length >> 8, length & 255];
  return Buffer.concat([Buffer.from([tag, ...size]), body]);
}

export const sequence = (...parts) => der(0x30, ...parts);
const set = (...parts) => der(0x31, ...parts.sort(Buffer.compare));
const integer = (value) => der(2, [value]);
const octets = (bytes) => der(4, bytes);
const TRUE = der(1, [0xff]);
const time = (year) => der(0x18, `${year}0101000000Z`);

export function oid(text) {
  const [first, second, ...rest] = text.split(".").map(Number);
  const digits = (value, last) => [...(value > 127 ? digits(value >> 7, 0x80) : []), (value & 127) | last];
  return der(6, [first * 40 + second, ...rest.flatMap((arc) => digits(arc, 0))]);
}

const DIGESTS = { sha1: "1.3.14.3.2.26", sha256: "2.16.840.1.101.3.4.2.1", sha384: "2.16.840.1.101.3.4.2.2" };
const DATA = "1.2.840.113549.1.7.1";
const SHA256 = sequence(oid(DIGESTS.sha256));
const ECDSA_SHA256 = sequence(oid("1.2.840.10045.4.3.2"));
const PURPOSES = {
  server: "1.3.6.1.5.5.7.3.1",
  code: "1.3.6.1.5.5.7.3.3",
  time: "1.3.6.1.5.5.7.3.8",
  installer: "1.2.840.113635.100.4.13",
};
export const DEVELOPER_ID = { authority: "1.2.840.113635.100.6.2.6", leaf: "1.2.840.113635.100.6.1.13" };

let lastSerial = 0;

/** Without a `purpose` it is an authority, and without an `issuer` it signs itself. `marks` are critical extensions. */
export function certificate(name, options = {}) {
  const { issuer, purpose, unit, pathLength, marks = [], years = [2010, 2110], isAuthority = !purpose } = options;
  const { publicKey, privateKey } = options.keys ?? generateKeyPairSync("ec", { namedCurve: "P-256" });
  const part = (type, text) => text && set(sequence(oid(type), der(12, text)));
  const subject = sequence(part("2.5.4.3", name), part("2.5.4.10", "Apple Inc."), part("2.5.4.11", unit));
  const extension = (id, value) => sequence(oid(id), TRUE, octets(value));
  const limits = isAuthority ? [TRUE, pathLength === undefined ? undefined : integer(pathLength)] : [];
  const extensions = sequence(
    extension("2.5.29.19", sequence(...limits)),
    extension("2.5.29.15", der(3, options.keyUsage ?? (purpose ? [7, 0x80] : [2, 0x04]))),
    purpose && extension("2.5.29.37", sequence(oid(PURPOSES[purpose]))),
    ...marks.map((mark) => extension(mark, der(5))),
  );
  const serial = der(2, [1, ++lastSerial & 255]);
  const issuerName = issuer?.subject ?? subject;
  const key = publicKey.export({ type: "spki", format: "der" });
  const fields = [serial, ECDSA_SHA256, issuerName, sequence(...years.map(time)), subject, key];
  const body = sequence(der(0xa0, integer(2)), ...fields, der(0xa3, extensions));
  const bytes = sequence(body, ECDSA_SHA256, der(3, [0], sign("sha256", body, issuer?.privateKey ?? privateKey)));
  return { bytes, subject, privateKey, id: sequence(issuerName, serial), chain: [bytes, ...(issuer?.chain ?? [])] };
}

const attribute = (type, ...values) => sequence(oid(type), set(...values));

function signedData(signer, content, { type, isDetached, attributes = [], unsigned }) {
  const digest = attribute("1.2.840.113549.1.9.4", octets(hash("sha256", content)));
  const signed = set(attribute("1.2.840.113549.1.9.3", oid(type)), digest, ...attributes);
  const signature = sign("sha256", signed, signer.privateKey);
  const algorithm =
    signer.privateKey.asymmetricKeyType === "rsa" ? sequence(oid("1.2.840.113549.1.1.1")) : ECDSA_SHA256;
  const tail = [algorithm, octets(signature), unsigned && der(0xa1, unsigned(signature))];
  const info = sequence(integer(1), signer.id, SHA256, Buffer.of(0xa0), signed.subarray(1), ...tail);
  const encapsulated = sequence(oid(type), isDetached ? undefined : der(0xa0, octets(content)));
  const body = sequence(
    integer(type === DATA ? 1 : 3),
    set(SHA256),
    encapsulated,
    der(0xa0, ...signer.chain),
    set(info),
  );
  return sequence(oid("1.2.840.113549.1.7.2"), der(0xa0, body));
}

/** Gives a function from a signature to its RFC 3161 token. */
export const timestampBy = (authority, year) => (signature) => {
  const imprint = sequence(SHA256, octets(hash("sha256", signature)));
  const info = sequence(integer(1), oid("1.2.3"), imprint, integer(1), time(year));
  return signedData(authority, info, { type: "1.2.840.113549.1.9.16.1.4" });
};

/** Gives a function from CodeDirectories, each `{ bytes, algorithm }`, to a CMS signature over the first. */
export const signedBy =
  (signer, { timestamp, lists = ["plist", "full"] } = {}) =>
  (directories) => {
    const hashes = directories.map(({ bytes, algorithm }) => [algorithm, hash(algorithm, bytes)]);
    const items = hashes.map(([, digest]) => `<data>${digest.toString("base64", 0, 20)}</data>`).join("");
    const forms = {
      plist: attribute(
        "1.2.840.113635.100.9.1",
        octets(`<plist><dict><key>cdhashes</key><array>${items}</array></dict></plist>`),
      ),
      full: attribute(
        "1.2.840.113635.100.9.2",
        ...hashes.map(([name, digest]) => sequence(oid(DIGESTS[name]), octets(digest))),
      ),
    };
    return signedData(signer, directories[0].bytes, {
      type: DATA,
      isDetached: true,
      attributes: [attribute("1.2.840.113549.1.9.5", der(0x17, "200101000000Z")), ...lists.map((name) => forms[name])],
      unsigned: timestamp && ((signature) => attribute("1.2.840.113549.1.9.16.2.14", timestamp(signature))),
    });
  };

export const detachedSignature = (signer, content) => signedData(signer, content, { type: DATA, isDetached: true });

/** A provisioning profile, which is a property list inside a CMS signature. */
export const profileOf = (plist) => signedData(certificate("Profile Signing"), Buffer.from(plist), { type: DATA });

/** A root, and below it the shape of Apple's Developer ID and timestamp chains, names and all. */
export function lookalikeApple() {
  const root = certificate("Apple Root CA");
  const authority = certificate("Developer ID Certification Authority", {
    issuer: root,
    marks: [DEVELOPER_ID.authority],
  });
  const developer = (unit, options) =>
    certificate(`Developer ID Application: ${unit}`, {
      issuer: authority,
      purpose: "code",
      unit,
      marks: [DEVELOPER_ID.leaf],
      ...options,
    });
  return { root, authority, developer, clock: certificate("Timestamp Signer", { issuer: root, purpose: "time" }) };
}
