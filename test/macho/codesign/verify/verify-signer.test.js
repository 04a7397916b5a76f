import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { MachOBinary } from "../../../../src/macho/binary.js";
import { APPLE_ROOTS } from "../../../../src/macho/codesign/read/cms/apple-roots.js";
import { verifyCodeSignature as verify } from "../../../../src/macho/codesign/verify/verify.js";
import { scratchFolder } from "../../../support/scratch.js";
import { needTools, runTool } from "../../../support/tools.js";
import { certificate, hash, lookalikeApple, signedBy, timestampBy } from "../pki.js";
import { CODE_SIZE, codesOf, designated, ENTITLEMENTS, flipped, signedMachO } from "../signing.js";

// Only Apple can sign under its roots, so within this file one of ours is pinned beside them.
const apple = lookalikeApple();
APPLE_ROOTS.push(hash("sha256", apple.root.bytes).toString("hex"));
const impostor = lookalikeApple();

const team = "TEAM123456";
const developer = apple.developer(team);
const lapsed = apple.developer(team, { years: [2015, 2020] });
const signed = (signer, timestamp, options) => signedMachO({ team, cms: signedBy(signer, { timestamp }), ...options });
const leafOf = (issuer) => certificate("Leaf", { issuer, purpose: "code" });

test("a chain to a pinned root is Apple's, and Developer ID if it has the marks", () => {
  expect(verify(signed(developer))).toMatchObject({ valid: true, isAppleAnchored: true, isDeveloperID: true });
  expect(verify(signed(leafOf(apple.authority)))).toMatchObject({
    valid: true,
    isAppleAnchored: true,
    isDeveloperID: false,
  });
});

test("\"anchor apple\" is Apple's own code, not a developer's", () => {
  const own = leafOf(certificate("Apple Code Signing Certification Authority", { issuer: apple.root }));
  const isApples = (signer) => verify(signed(signer), { requirement: "anchor apple" }).valid;
  expect([isApples(own), isApples(developer)]).toEqual([true, false]);
});

test("a self-made chain with Apple's names and marks is intact, but not Apple's", () => {
  const signer = impostor.developer(team);
  const withRealRoot = { ...signer, chain: [apple.root.bytes, ...signer.chain] };
  for (const each of [signer, withRealRoot]) {
    expect(verify(signed(each))).toMatchObject({ valid: true, isAppleAnchored: false, isDeveloperID: false });
  }
  expect(codesOf(verify(signed(signer, undefined, { blobs: { 2: designated(15) } })))).toEqual(["requirement"]);
});

const forged = impostor.developer(team);
const notAuthority = certificate("Plain", { issuer: apple.root, isAuthority: false });
const lastAuthority = certificate("Last", { issuer: apple.root, pathLength: 0 });

test.for([
  [
    "put on top of the real root",
    /does not bear the signature/,
    { ...forged, chain: [forged.bytes, impostor.authority.bytes, apple.root.bytes] },
  ],
  ["issued by a developer's certificate", /not a certificate authority/, leafOf(developer)],
  ["issued by one that only has the key usage", /not a certificate authority/, leafOf(notAuthority)],
  [
    "issued by one that lacks the key usage",
    /not a certificate authority/,
    leafOf(certificate("CA", { issuer: apple.root, keyUsage: [7, 0x80] })),
  ],
  ["too far below its authority", /allows 0 authorities/, leafOf(certificate("Extra", { issuer: lastAuthority }))],
  ["meant for a web server", /not issued for code signing/, apple.developer(team, { purpose: "server" })],
  ["with an unknown critical extension", /critical extension 1.2.3/, apple.developer(team, { marks: ["1.2.3"] })],
  ["without its issuer", /not included/, { ...developer, chain: [developer.bytes] }],
])("refuses a certificate %s", ([, message, signer]) => {
  const result = verify(signed(signer));
  expect(result.problems).toMatchObject([{ code: "certificate", message: expect.stringMatching(message) }]);
  expect(result.code[0].slices[0].isAppleAnchored).toBe(false);
});

test("a certificate is not mistaken for one that it carries as PEM text", () => {
  const pem = `\n-----BEGIN CERTIFICATE-----\n${developer.bytes.toString("base64").replace(/.{1,64}/g, "$&\n")}-----END CERTIFICATE-----\n`;
  const carrier = impostor.developer(pem);
  const chain = [carrier.bytes, ...apple.authority.chain];
  expect(codesOf(verify(signed({ ...carrier, chain, privateKey: developer.privateKey })))).toEqual([
    "cms",
    "certificate",
  ]);
});

test("refuses a real certificate with another's key, or another's team", () => {
  expect(codesOf(verify(signed({ ...developer, privateKey: forged.privateKey })))).toEqual(["cms"]);
  expect(codesOf(verify(signed(apple.developer("OTHER12345"))))).toEqual(["teamID"]);
});

test("dates are judged at the timestamp; without one, expiry is a note", () => {
  expect(verify(signed(lapsed, timestampBy(apple.clock, 2018)))).toMatchObject({ valid: true, notes: [] });
  for (const year of [2012, 2022])
    expect(codesOf(verify(signed(lapsed, timestampBy(apple.clock, year))))).toEqual(["certificate"]);
  expect(verify(signed(lapsed))).toMatchObject({
    valid: true,
    notes: [{ message: expect.stringContaining("expired on 2020-01-01") }],
  });
});

test.for([
  ["from a self-made authority", /authority is not/, timestampBy(impostor.clock, 2018)],
  ["from a code signing certificate", /not issued for timestamping/, timestampBy(developer, 2018)],
  [
    "made with another key",
    /does not bear the signature/,
    timestampBy({ ...apple.clock, privateKey: forged.privateKey }, 2018),
  ],
  ["taken from another signature", /another signature/, () => timestampBy(apple.clock, 2018)(Buffer.from("other"))],
  ["from before its authority began", /starts on 2010/, timestampBy(apple.clock, 2005)],
])("refuses a timestamp %s", ([, message, timestamp]) => {
  const result = verify(signed(lapsed, timestamp));
  expect(result.problems).toMatchObject([{ code: "timestamp", message: expect.stringMatching(message) }]);
  expect(result.code[0].slices[0].timestamp).toBeUndefined();
});

test("altered bytes all through a signature are caught", { timeout: 60_000 }, () => {
  const blobs = { 2: designated(15), 5: ENTITLEMENTS };
  const file = signed(developer, timestampBy(apple.clock, 2018), { hashTypes: ["sha1", "sha256"], blobs });
  expect(verify(file).valid).toBe(true);
  const passed = [];
  // From after the SuperBlob's length, which may take in zeros from the padding.
  for (let at = 8; at < file.readUInt32BE(CODE_SIZE + 4); at += at < 100 ? 1 : 29) {
    if (verify(flipped(file, CODE_SIZE + at, 1 << (at % 8))).valid) passed.push(at);
  }
  expect(passed).toEqual([]);
});

test.for([
  ["-md", "sha256"],
  ["-md", "sha1", "-noattr"],
  ["-md", "sha384", "-keyid"],
])("agrees with OpenSSL's CMS (%s %s)", (args, context) => {
  needTools(context, "openssl");
  const cwd = scratchFolder();
  const openssl = (line, ...more) => runTool("openssl", [...line.split(" "), ...more], { cwd });
  const key = args.includes("-keyid") ? "ec -pkeyopt ec_paramgen_curve:P-384" : "rsa:1024";
  openssl(`req -x509 -newkey ${key} -nodes -keyout key -out cert -subj /CN=Apple -addext extendedKeyUsage=codeSigning`);
  const cms = ([{ bytes }]) => {
    writeFileSync(join(cwd, "directory"), bytes);
    openssl("cms -sign -binary -in directory -signer cert -inkey key -outform DER -out cms", ...args);
    return readFileSync(join(cwd, "cms"));
  };
  const file = signedMachO({ cms });
  expect(verify(file)).toMatchObject({
    problems: [],
    isAppleAnchored: false,
    code: [{ slices: [{ authorities: ["Apple"] }] }],
  });
  expect(codesOf(verify(flipped(file, file.indexOf("org.example"))))).toEqual(["cms"]);
});

test.for([
  ["is empty", undefined],
  ["is not there", (blobs) => delete blobs[0x10000]],
])("a signature that is not ad hoc, and whose CMS blob %s, has no signer", ([, tamper]) => {
  const bytes = signedMachO({ flags: 0, tamper });
  expect(verify(bytes)).toMatchObject({ valid: false, kind: "noSigner" });
  expect(MachOBinary.from(bytes).parseCodeSignature()).toMatchObject({ kind: "noSigner", isAdHoc: false });
});
