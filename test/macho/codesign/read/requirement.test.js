import { expect, test } from "vitest";
import { MachOBinary } from "../../../../src/macho/binary.js";
import { formatRequirement } from "../../../../src/macho/codesign/read/requirements/requirement-format.js";
import { parseRequirement } from "../../../../src/macho/codesign/read/requirements/requirement-parse.js";
import { verifyCodeSignature } from "../../../../src/macho/codesign/verify/verify.js";
import { hash, lookalikeApple, oid, signedBy } from "../pki.js";
import { blob, cdHashOf, codesOf, designated, operand, signedMachO } from "../signing.js";

const [ROOT, AND, OR, NOT] = [0xffffffff, 6, 7, 9];
const field = (text) => operand(oid(text).subarray(2));
const compiled = (...words) => MachOBinary.from(signedMachO({ blobs: { 2: designated(...words) } }));

// The numbers are those of Apple's requirement.h.
test.for([
  ['identifier "a.b" and anchor apple', AND, 2, operand("a.b"), 3],
  ["(always or never) and ! (anchor apple generic and notarized)", AND, OR, 1, 0, NOT, AND, 15, 21],
  ["legacy and anchor trusted or platform = 7", OR, AND, 23, 13, 20, 7],
  ['certificate root = H"0102"', 4, ROOT, operand([1, 2])],
  ['cdhash H"ab"', 8, operand([0xab])],
  ['certificate leaf[subject.OU] = "2BC"', 11, 0, operand("subject.OU"), 1, operand("2BC")],
  ["certificate 1[field.1.2.840.113635.100.6.2.6] /* exists */", 14, 1, field("1.2.840.113635.100.6.2.6"), 0],
  ["certificate -2[policy.1.2.3] absent", 17, 0xfffffffe, field("1.2.3"), 14],
  ['certificate leaf[timestamp.1.2.3] < timestamp "20010102000000Z"', 22, 0, field("1.2.3"), 10, 86400n],
  ["certificate 2 trusted", 12, 2],
  ['info[Name] = "and"', 5, operand("Name"), operand("and")],
  ["info[Name] = abc*", 10, operand("Name"), 3, operand("abc")],
  ["info[Name] = *abc", 10, operand("Name"), 4, operand("abc")],
  ['info[Version] >= "1.2"', 10, operand("Version"), 8, operand("1.2")],
  ['entitlement["a-b"] ~ "say \\"x\\""', 16, operand("a-b"), 2, operand('say "x"')],
  ["identifier 0x1b5b", 2, operand("\x1b[")],
  ["anchor apple Name or (Other)", OR, 18, operand("Name"), 19, operand("Other")],
])("prints, and reads back, %s", ([text, ...words]) => {
  expect(compiled(...words).parseCodeSignature().requirements).toEqual([{ type: "designated", text }]);
  expect(formatRequirement(parseRequirement(text))).toBe(text);
});

test.for([[[99]], [[...Array(300).fill(NOT), 1]], [[AND, 1]]])("a bad requirement is a warning (%#)", ([words]) => {
  const binary = compiled(...words);
  expect(binary.parseCodeSignature().requirements).toEqual([]);
  expect(binary.warnings).toMatchObject([{ structure: "requirement" }]);
});

const leaf = lookalikeApple().developer("TEAM123456");
const entitlements =
  "<dict><key>v</key><string>1.10</string><key>off</key><false/><key>list</key><array><string>ab</string></array></dict>";
const file = signedMachO({ cms: signedBy(leaf), blobs: { 5: blob(0xfade7171, entitlements) } });

test.for([
  ["identifier org.example.tool and cert leaf[subject.OU] = TEAM123456", true],
  ["identifier org.example", false],
  [`cdhash H"${cdHashOf(file).toString("hex")}"`, true],
  [`certificate leaf = H"${hash("sha1", leaf.bytes).toString("hex")}"`, true],
  [`anchor H"${hash("sha1", leaf.bytes).toString("hex")}"`, false],
  ["anchor apple generic or anchor apple", false],
  ["certificate 1[field.1.2.840.113635.100.6.2.6] and certificate 0[field.1.2.840.113635.100.6.2.6] absent", true],
  ["certificate 5[subject.CN] exists", false],
  ['entitlement[v] > "1.9" and entitlement[list] = a* and entitlement[list] = *b*', true],
  ["entitlement[off] exists or entitlement[constructor] exists", false],
  ["notarized", false],
  ["! notarized", false],
  ["notarized or always // a comment", true],
])("judges %s", ([requirement, isMet]) => {
  expect(codesOf(verifyCodeSignature(file, { requirement }))).toEqual(isMet ? [] : ["requirement"]);
});

test.for(["", "anchor apple and", "identifier a b", "cdhash 12", 'identifier "a', "always /* x", "(".repeat(9999)])(
  "refuses a requirement with bad syntax (%#)",
  (requirement) => {
    expect(() => verifyCodeSignature(file, { requirement })).toThrow(
      expect.objectContaining({ code: "INVALID_ARGUMENT" }),
    );
  },
);
