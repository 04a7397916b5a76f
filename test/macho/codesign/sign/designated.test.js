import { expect, test } from "vitest";
import { Asn1 } from "../../../../src/macho/codesign/read/cms/asn1.js";
import { Certificate } from "../../../../src/macho/codesign/read/cms/certificate.js";
import { defaultRequirements, teamOf } from "../../../../src/macho/codesign/sign/identity/designated.js";
import { certificate, DEVELOPER_ID, lookalikeApple, oid } from "../pki.js";
import { designated, operand } from "../signing.js";

const { root, developer } = lookalikeApple();
const chainOf = ({ chain }, endsAtApple = true) => ({
  certificates: chain.map((bytes) => new Certificate(Asn1.read(bytes, "certificate"))),
  endsAtApple,
});
const mark = (position, id) => [14, position, operand(oid(id).subarray(2)), 0];
const start = [6, 2, operand("node")];

test("a Developer ID gives the requirement and the team that codesign gave to node", () => {
  const chain = chainOf(developer("HX7739G8FX"));
  const team = [11, 0, operand("subject.OU"), 1, operand("HX7739G8FX")];
  const marks = [6, ...mark(1, DEVELOPER_ID.authority), 6, ...mark(0, DEVELOPER_ID.leaf)];
  expect(defaultRequirements("node", chain)).toEqual(designated(...start, 6, 15, ...marks, ...team));
  expect([defaultRequirements("node", chain).length, teamOf(chain)]).toEqual([164, "HX7739G8FX"]);
});

test("a development certificate is required by its name", () => {
  const relations = "1.2.840.113635.100.6.2.1";
  const issuer = certificate("WWDR", { issuer: root, marks: [relations] });
  const chain = chainOf(certificate("Me", { issuer, purpose: "code", unit: "TEAM" }));
  const name = [11, 0, operand("subject.CN"), 1, operand("Me")];
  expect(defaultRequirements("node", chain)).toEqual(designated(...start, 6, 15, 6, ...name, ...mark(1, relations)));
  expect(teamOf(chain)).toBe("TEAM");
});

test("a chain that only looks like Apple's is pinned by its root, and has no team", () => {
  const chain = chainOf(developer("HX7739G8FX"), false);
  const pinned = operand(Buffer.from(chain.certificates[2].info.sha1, "hex"));
  expect(defaultRequirements("node", chain)).toEqual(designated(...start, 4, 0xffffffff, pinned));
  expect(teamOf(chain)).toBeUndefined();
});
