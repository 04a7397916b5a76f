import AdmZip from "adm-zip";
import { expect, test } from "vitest";
import { sealed, under } from "../macho/codesign/bundles.js";
import { lookalikeApple, signedBy } from "../macho/codesign/pki.js";
import { flipped, signedMachO } from "../macho/codesign/signing.js";
import { machscope } from "../support/cli.js";
import { LAUNCHER, SAMPLE } from "../support/paths.js";
import { scratchFile } from "../support/scratch.js";

const verify = (bytes, ...args) => machscope(["verify", "-", ...args], { input: bytes });

function zipOf(files) {
  const zip = new AdmZip();
  for (const [name, file] of Object.entries(files)) {
    const isLink = typeof file.link === "string";
    const entry = zip.addFile(name, Buffer.from(isLink ? file.link : file));
    if (isLink) entry.attr = (0o120777 << 16) >>> 0;
  }
  return zip.toBuffer();
}

test.for([
  [8, "-: not signed", signedMachO({ isSigned: false })],
  [0, "-: valid: ad hoc (it names no signer)", signedMachO()],
  [
    0,
    "-: valid: certificate, NOT shown to be from Apple",
    signedMachO({ cms: signedBy(lookalikeApple().developer("A")) }),
  ],
])("exits %i and says %s", ([code, verdict, bytes]) => {
  const { status, stdout } = verify(bytes);
  expect([status, stdout.split("\n")[0]]).toEqual([code, verdict]);
  expect(stdout).toContain("Not checked: revocation, notarization");
});

test("names the slice, the page and the section, and escapes the file's text", () => {
  const { status, stdout } = verify(flipped(signedMachO({ identifier: "a\x1b[2J" }), 0x1000));
  expect(stdout).toContain("arm64: page 1 (0x1000-0x2000, in __TEXT,__text) does not match its hash.");
  expect(stdout).toContain("a\\x1b[2J");
  expect(status).toBe(8);
});

test("verifies the app in an .ipa", () => {
  const files = { ...under("Payload/A.app", sealed({ data: "data" })), iTunesArtwork: "" };
  const path = scratchFile("A.ipa", zipOf(files));
  const good = JSON.parse(machscope(["verify", path, "--json"]).stdout);
  expect(good).toMatchObject({ path: `${path}/Payload/A.app`, valid: true, problems: [] });
  expect(good.notChecked).toContain("the rest of the zip");
  const bad = verify(zipOf({ ...files, "Payload/A.app/data": "date" }), "--json");
  expect(JSON.parse(bad.stdout)).toMatchObject({ valid: false, problems: [{ code: "resourceChanged", path: "data" }] });
  expect(bad.status).toBe(8);
});

test("a link that could not be unpacked fails the zip", () => {
  const { status, stdout } = verify(zipOf(under("A.app", { ...sealed({}), added: { link: "../../outside" } })));
  expect([status, stdout]).toEqual([8, expect.stringContaining("A.app/added")]);
});

test.for([
  [1, "missing"],
  [2, LAUNCHER],
  [3, SAMPLE, "--arch", "i386"],
  [8, SAMPLE, "-R", "anchor apple generic"],
  [64, SAMPLE, "-R", "anchor pear"],
])("exits %i", ([code, ...args]) => expect(machscope(["verify", ...args]).status).toBe(code));
