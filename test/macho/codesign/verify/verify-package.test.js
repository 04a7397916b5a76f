import { generateKeyPairSync } from "node:crypto";
import { describe, expect, test } from "vitest";
import { verifyCodeSignature as verify } from "../../../../src/macho/codesign/verify/verify.js";
import { diskImage, rawPackage } from "../../../support/builders/raw-package.js";
import { machscope } from "../../../support/cli.js";
import { scratchFile } from "../../../support/scratch.js";
import { certificate, signedBy } from "../pki.js";
import { codesOf, flipped } from "../signing.js";

describe("a package", () => {
  const keys = generateKeyPairSync("rsa", { modulusLength: 2048 });
  const issuer = certificate("Root");
  const signer = certificate("Installer", { issuer, purpose: "installer", keys });
  const tree = { Distribution: Buffer.from("<xml/>"), "a.pkg": { Payload: Buffer.from("payload") } };
  const file = rawPackage(tree, { signer });
  const heap = 28 + Number(file.readBigUInt64BE(8));

  test.for([["RSA"], ["CMS"], ["RSA", "CMS"]].map((kinds) => ({ kinds })))("is valid with $kinds", ({ kinds }) => {
    expect(verify(rawPackage(tree, { signer, kinds }))).toMatchObject({
      valid: true,
      isAppleAnchored: false,
      notes: [],
      code: [{ slices: [{ kind: "certificate", authorities: ["Installer", "Root"] }] }],
      notChecked: expect.arrayContaining(["the signatures of the code inside"]),
    });
  });

  test.for([
    ["no signature", "unsigned", rawPackage(tree)],
    ["a changed file", "resourceChanged", flipped(file, file.length - 1)],
    ["a changed checksum", "pageHash", flipped(file, heap)],
    ["a changed RSA signature", "cms", flipped(file, heap + 30)],
    ["an end that is missing", "malformed", file.subarray(0, -2)],
    ["files under MD5", "unsignedData", rawPackage(tree, { signer, fileHash: "md5" })],
    ["a server's certificate", "certificate", rawPackage(tree, { signer: certificate("Web", { purpose: "server" }) })],
  ])("fails with %s", ([, code, bytes]) => expect(codesOf(verify(bytes))).toEqual([code]));

  test.for(["RSA", "CMS"])("fails under the %s signature of another", (kind) => {
    const [ours, theirs] = [tree, { ...tree, Distribution: Buffer.from("<bad/>") }].map((files) =>
      rawPackage(files, { signer, kinds: [kind] }),
    );
    const start = 28 + Number(ours.readBigUInt64BE(8)) + 20;
    ours.copy(theirs, start, start, ours.length - 13);
    expect(codesOf(verify(theirs))).toEqual(["cms"]);
  });

  test("may be held to a requirement, and may carry a ticket", () => {
    const meets = (requirement) => verify(file, { requirement }).valid;
    expect(["certificate leaf[subject.CN] = Installer", "anchor apple generic", "identifier a"].map(meets)).toEqual([
      true,
      false,
      false,
    ]);
    const stapled = Buffer.concat([file, Buffer.from("ticket"), Buffer.concat([Buffer.from("t8lr")], 16)]);
    expect(verify(stapled)).toMatchObject({ valid: true, notes: [{ message: expect.stringContaining("ticket") }] });
  });

  test("is verified by the command, from a pipe too", () => {
    expect(machscope(["verify", scratchFile("a.pkg", file)]).stdout).toContain("a.pkg: valid: certificate");
    expect(machscope(["verify", "-"], { input: flipped(file, file.length - 1) })).toMatchObject({
      status: 8,
      stdout: expect.stringContaining("a.pkg/Payload: the file changed"),
    });
  });
});

describe("a disk image", () => {
  const file = diskImage({ cms: signedBy(certificate("Me", { purpose: "code" })) });

  test("is valid, ad hoc or with a certificate", () => {
    expect([diskImage(), file].map((bytes) => verify(bytes))).toMatchObject([
      { valid: true, kind: "adHoc" },
      { valid: true, kind: "certificate" },
    ]);
  });

  test.for([
    ["no signature", "unsigned", diskImage(null)],
    ["a changed sector", "pageHash", flipped(file, 100)],
    ["a changed trailer", "specialSlot", flipped(file, file.length - 20)],
    [
      "data before the trailer",
      "malformed",
      Buffer.concat([file.subarray(0, -512), Buffer.alloc(8), file.subarray(-512)]),
    ],
  ])("fails with %s", ([, code, bytes]) => expect(codesOf(verify(bytes))).toEqual([code]));
});
