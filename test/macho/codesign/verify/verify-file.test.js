import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { verifyCodeSignature as verify } from "../../../../src/macho/codesign/verify/verify.js";
import { fixture } from "../../../support/paths.js";
import { scratchFile } from "../../../support/scratch.js";
import { certificate, signedBy } from "../pki.js";
import {
  blob,
  CODE_SIZE,
  codesOf,
  designated,
  ENTITLEMENTS,
  flipped,
  INTEL,
  operand,
  signedMachO,
  SLICE_SPACING,
  universal,
} from "../signing.js";

const cms = signedBy(certificate("Me", { purpose: "code" }));
const file = signedMachO({ cms, blobs: { 5: ENTITLEMENTS } });
const sample = readFileSync(fixture("libsymbols.dylib"));

test("unsigned, linker-signed, ad hoc and certificate-signed are told apart", () => {
  const results = [signedMachO({ isSigned: false }), sample, signedMachO(), file].map((bytes) => verify(bytes));
  expect(results.map(({ valid, kind }) => [kind, valid])).toEqual([
    ["unsigned", false],
    ["linkerSigned", true],
    ["adHoc", true],
    ["certificate", true],
  ]);
});

test.for([
  { hashTypes: ["sha1"], version: 0x20001 },
  { hashTypes: ["sha1", "sha256", "sha384"], cms },
  { hashTypes: ["sha256-truncated"], cms },
  { hashTypes: ["sha1", "sha256"], cms: signedBy(certificate("Old", { purpose: "code" }), { lists: ["plist"] }) },
  { pageLog2: 14 },
  { pageLog2: 0 },
])("checks every form of CodeDirectory (%#)", (options) => {
  expect(verify(signedMachO(options)).problems).toEqual([]);
  expect(codesOf(verify(flipped(signedMachO(options), CODE_SIZE - 1)))).toEqual(["pageHash"]);
});

describe("one altered byte is caught and named", () => {
  test("in code", () => {
    expect(verify(flipped(file, 0x2345)).problems).toEqual([
      {
        ...{ code: "pageHash", path: ".", arch: "arm64", page: 2, offset: 0x2000, sections: ["__TEXT,__const"] },
        message: "page 2 (0x2000-0x3000, in __TEXT,__const) does not match its hash.",
      },
    ]);
  });

  test("in what lld signed", () => {
    expect(verify(flipped(sample, 0x1001)).problems).toMatchObject([{ code: "pageHash", page: 1 }]);
  });

  test.for([
    ["entitlements", file.indexOf("get-task-allow"), "specialSlot", /the entitlements changed/],
    ["a CodeDirectory", file.indexOf("org.example"), "cms", /CodeDirectory is not the one/],
    ["the CMS blob", CODE_SIZE + file.readUInt32BE(CODE_SIZE + 4) - 1, "cms", /CMS signature was altered/],
  ])("in %s", ([, offset, code, message]) => {
    expect(verify(flipped(file, offset))).toMatchObject({
      valid: false,
      problems: [{ code, message: expect.stringMatching(message) }],
    });
  });

  test("after the end", () => {
    const message = "1 byte was appended after the signature, at 0x5100.";
    expect(verify(Buffer.concat([file, Buffer.of(0)])).problems).toMatchObject([{ code: "unsignedData", message }]);
  });

  test("and so is a cut", () => expect(codesOf(verify(file.subarray(0, -1)))).toEqual(["malformed"]));
});

const olderList = signedBy(certificate("Old", { purpose: "code" }), { lists: ["plist"] });
const twoHashes = { cms, hashTypes: ["sha1", "sha256"] };

test.for([
  [
    "a CMS signature over another CodeDirectory",
    "cms",
    { cms, tamper: (all, directory) => (all[0] = directory({ identifier: "other" })) },
  ],
  ["an added alternate", "cms", { cms, tamper: (all, directory) => (all[0x1000] = directory({ hashType: "sha384" })) }],
  [
    "a replaced alternate",
    "cms",
    { ...twoHashes, tamper: (all, directory) => (all[0x1000] = directory({ pageLog2: 14 })) },
  ],
  [
    "a removed alternate that only the older list names",
    "cms",
    { ...twoHashes, cms: olderList, tamper: (all) => delete all[0x1000] },
  ],
  ["a removed alternate", "cms", { ...twoHashes, tamper: (all) => delete all[0x1000] }],
  [
    "an alternate with no signed list",
    "cms",
    { ...twoHashes, cms: signedBy(certificate("Old", { purpose: "code" }), { lists: [] }) },
  ],
  ["a removed CMS blob", "cms", { cms, tamper: (all) => delete all[0x10000] }],
  ["an emptied CMS blob", "cms", { cms, tamper: (all) => (all[0x10000] = blob(0xfade0b01, [])) }],
  ["an ad hoc flag beside a CMS blob", "cms", { cms, tamper: (all, directory) => (all[0] = directory({ flags: 2 })) }],
  ["entitlements that no slot binds", "specialSlot", { cms, tamper: (all) => (all[5] = ENTITLEMENTS) }],
  ["entitlements whose slot is zeroed", "specialSlot", { blobs: { 5: ENTITLEMENTS }, bound: { 5: undefined } }],
  ["removed entitlements", "specialSlot", { cms, blobs: { 5: ENTITLEMENTS }, tamper: (all) => delete all[5] }],
  ["an executable without its bundle", "specialSlot", { bound: { 1: "info", 3: "seal" } }],
  ["a blob in an unknown slot", "unsignedData", { cms, tamper: (all) => (all[0x2000] = blob(1, "payload")) }],
  ["a code limit short of the signature", "unsignedData", { cms, codeLimit: 0x2000 }],
  ["too few page hashes", "malformed", { cms, pageCount: 1 }],
  ["no first CodeDirectory", "malformed", { hashTypes: ["sha1", "sha256"], tamper: (all) => delete all[0] }],
  [
    "CodeDirectories that disagree",
    "malformed",
    { tamper: (all, directory) => (all[0x1000] = directory({ hashType: "sha1", identifier: "x" })) },
  ],
  ["an unreadable alternate", "malformed", { tamper: (all) => (all[0x1000] = blob(0xfade0c02, "junk")) }],
  ["a designated requirement that is not met", "requirement", { blobs: { 2: designated(2, operand("other")) } }],
])("refuses %s", ([, code, options]) => {
  const result = verify(signedMachO(options));
  expect([result.valid, codesOf(result)]).toEqual([false, [code]]);
});

test("an executable without its bundle can be checked as far as it goes", () => {
  const result = verify(signedMachO({ bound: { 1: "info", 3: "seal" } }), { ignoreResources: true });
  expect([result.valid, result.notChecked.includes("resources")]).toEqual([true, true]);
});

test("padding after the signature is a note, since Apple's own files have leftovers there", () => {
  expect(verify(flipped(file, file.length - 1))).toMatchObject({
    valid: true,
    notes: [{ message: expect.stringContaining("padding") }],
  });
});

describe("a universal file", () => {
  const intel = signedMachO({ ...INTEL, cms });
  const fat = universal(intel, file);

  test("has every slice checked, unless one is named", () => {
    const changed = flipped(fat, SLICE_SPACING + 0x1000);
    expect(verify(fat).valid).toBe(true);
    expect(verify(changed).problems).toMatchObject([{ arch: "x86_64", page: 1, sections: ["__TEXT,__text"] }]);
    expect(verify(changed, { architecture: "arm64" }).valid).toBe(true);
    expect(() => verify(fat, { architecture: "i386" })).toThrow(/no i386 slice/);
  });

  test("is read from disk in pieces when it is large", () => {
    const large = Buffer.concat([fat.subarray(0, 2 * SLICE_SPACING)], 1 << 21);
    large.writeUInt32BE(large.length, 36);
    large.writeUInt32BE(21, 44);
    const problemsIn = (slice) => verify(scratchFile("large", Buffer.concat([large, slice]))).problems;
    expect(problemsIn(file)).toEqual([]);
    expect(problemsIn(flipped(file, 0x3000))).toMatchObject([{ arch: "arm64", page: 3, sections: ["__LINKEDIT"] }]);
  });

  test.for([
    ["data after the header", "unsignedData", flipped(fat, 100)],
    ["data between slices", "unsignedData", flipped(fat, 2 * SLICE_SPACING - 1)],
    ["data after the last slice", "unsignedData", Buffer.concat([fat, Buffer.alloc(4)])],
    ["a slice left out of the count", "unsignedData", flipped(fat, 7, 3)],
    ["a mislabelled slice", "malformed", flipped(fat, 15, 0xb)],
    ["one architecture twice", "malformed", universal(file, file)],
    ["an unsigned slice", "unsigned", universal(file, signedMachO({ ...INTEL, isSigned: false }))],
    [
      "a slice of another team",
      "mixedSigners",
      universal(signedMachO({ ...INTEL, team: "A" }), signedMachO({ team: "B" })),
    ],
    ["a slice with no team", "mixedSigners", universal(signedMachO(INTEL), signedMachO({ team: "B" }))],
    ["a needless gap between slices", "malformed", flipped(fat, 47, 2)],
  ])("fails with %s", ([, code, bytes]) => expect(codesOf(verify(bytes))).toEqual([code]));

  test("slices of one team may differ in identifier and signer, with a note", () => {
    const [mine, namesake] = [0, 1].map(() => signedBy(certificate("Me", { purpose: "code" })));
    const pairWith = (options) => verify(universal(signedMachO({ ...INTEL, cms: mine }), signedMachO(options)));
    const noted = (text) => ({ valid: true, notes: [{ message: expect.stringContaining(text) }] });
    expect(pairWith({ cms: mine, identifier: "other" })).toMatchObject(noted("its identifier differs"));
    expect(pairWith({ cms: namesake })).toMatchObject(noted("its signer differs"));
    expect(pairWith({})).toMatchObject({ ...noted("its signer differs"), kind: "mixed" });
  });

  test("__LINKEDIT must end with the signature", () => {
    const short = signedMachO({ linkeditSize: 0x100 });
    expect(verify(short).problems).toMatchObject([
      { code: "malformed", message: expect.stringContaining("__LINKEDIT") },
    ]);
  });
});
