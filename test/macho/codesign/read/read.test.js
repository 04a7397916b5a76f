import { describe, expect, test } from "vitest";
import { MachOBinary } from "../../../../src/macho/binary.js";
import { machscope } from "../../../support/cli.js";
import { SAMPLE } from "../../../support/paths.js";
import { scratchFile } from "../../../support/scratch.js";
import { der, lookalikeApple, sequence, signedBy, timestampBy } from "../pki.js";
import { blob, cdHashOf, CODE_SIZE, designated, ENTITLEMENTS, flipped, operand, signedMachO } from "../signing.js";

const read = (options) => MachOBinary.from(signedMachO(options)).parseCodeSignature();
const dictionary = (entries, tag = 0xb0) =>
  der(tag, ...Object.entries(entries).map(([key, value]) => sequence(der(12, key), value)));
const enveloped = (entries) => der(0x70, der(2, [1]), dictionary(entries));
const constraint = (team) => blob(0xfade8181, enveloped({ reqs: dictionary({ "team-identifier": der(12, team) }) }));

const { developer, clock } = lookalikeApple();
const FULL = {
  team: "TEAM123456",
  cms: signedBy(developer("TEAM123456"), { timestamp: timestampBy(clock, 2021) }),
  blobs: {
    2: designated(2, operand("org.example.tool")),
    5: ENTITLEMENTS,
    7: blob(0xfade7172, enveloped({ groups: sequence(der(12, "a\x1b[2J")) })),
    9: constraint("PARENT"),
  },
};

test("reads the signature that lld wrote", () => {
  const signature = MachOBinary.open(SAMPLE).parseCodeSignature();
  expect(signature).toMatchObject({ kind: "linkerSigned", isAdHoc: true, flagNames: ["adhoc", "linker-signed"] });
  expect(signature.codeDirectories).toMatchObject([{ version: 0x20400, pageSize: 4096, hashType: "sha256" }]);
});

test("an unsigned slice has none", () => expect(read({ isSigned: false })).toBeUndefined());

test.for([0x20001, 0x20100, 0x20200, 0x20300, 0x20400, 0x20500, 0x20600])(
  "reads CodeDirectory version %i",
  (version) => {
    const file = signedMachO({ version, team: "TEAM123456", flags: 0x10302, pageLog2: 14 });
    const segment = { offset: 0, size: 0x3000, flags: 0x41, flagNames: ["main-binary", "jit"] };
    expect(MachOBinary.from(file).parseCodeSignature().codeDirectories[0]).toMatchObject({
      identifier: "org.example.tool",
      cdHash: cdHashOf(file).toString("hex"),
      flagNames: ["adhoc", "hard", "kill", "runtime"],
      pageSize: 16384,
      codeLimit: CODE_SIZE,
      teamID: version >= 0x20200 ? "TEAM123456" : undefined,
      executableSegment: version >= 0x20400 ? segment : undefined,
      runtimeVersion: version >= 0x20500 ? "14.2.1" : undefined,
    });
  },
);

test("the CDHash is that of the strongest CodeDirectory", () => {
  const { hashType, cdHash, codeDirectories } = read({ hashTypes: ["sha1", "sha384", "sha256"] });
  expect([hashType, cdHash]).toEqual(["sha384", codeDirectories[1].fullCDHash.slice(0, 40)]);
});

test("reads DER entitlements of every type, in both forms", () => {
  const entries = {
    a: der(1, [0]),
    b: der(2, [0xff, 0]),
    c: sequence(der(12, "é")),
    d: der(4, [1]),
    e: der(0x18, "20200102030405Z"),
  };
  const plain = { a: false, b: -256, c: ["é"], d: Buffer.of(1), e: new Date("2020-01-02T03:04:05Z") };
  for (const bytes of [enveloped(entries), dictionary(entries, 0x31)]) {
    expect(read({ blobs: { 7: blob(0xfade7172, bytes) } }).entitlements).toEqual(plain);
  }
});

test("reads each constraint", () => {
  const { constraints } = read({
    blobs: { 8: constraint("A"), 9: constraint("B"), 10: constraint("C"), 11: constraint("D") },
  });
  const teams = Object.entries(constraints).map(([name, { reqs }]) => [name, reqs["team-identifier"]]);
  expect(Object.fromEntries(teams)).toEqual({ self: "A", parent: "B", responsible: "C", library: "D" });
});

test("reads the chain and the times, and is not taken in by Apple's names", () => {
  const signature = read(FULL);
  expect(signature).toMatchObject({ kind: "certificate", isAppleAnchored: false, isDeveloperID: false });
  expect([signature.signingTime, signature.timestamp]).toEqual([new Date("2020-01-01"), new Date("2021-01-01")]);
  expect(signature.certificates).toMatchObject([
    {
      subject: "CN=Developer ID Application: TEAM123456, O=Apple Inc., OU=TEAM123456",
      notAfter: new Date("2110-01-01"),
    },
    { name: "Developer ID Certification Authority" },
    { name: "Apple Root CA", isAppleRoot: false },
  ]);
});

describe("parse", () => {
  const parse = (bytes, ...args) =>
    machscope(["parse", scratchFile("tool", bytes), "--signatures", "--entitlements", ...args]);

  test("prints every part, escaped", () => {
    const { stdout, status } = parse(signedMachO(FULL));
    const parts = [
      "NOT shown to be from Apple",
      'designated => identifier "org.example.tool"',
      'team-identifier: "PARENT"',
    ];
    for (const part of [
      ...parts,
      '- "a\\x1b[2J"',
      "XML, which differ",
      "get-task-allow: true",
      "2021-01-01 00:00:00 UTC",
    ]) {
      expect(stdout).toContain(part);
    }
    expect(status).toBe(0);
  });

  test("a damaged CMS blob leaves the rest of the signature", () => {
    const { stdout, status } = parse(signedMachO({ ...FULL, cms: () => "junk" }), "--json");
    expect(JSON.parse(stdout)).toMatchObject({
      signature: { identifier: "org.example.tool", teamID: "TEAM123456", certificates: [] },
      entitlements: { groups: ["a\x1b[2J"] },
      warnings: [{ structure: "CMS signature" }],
    });
    expect(status).toBe(4);
  });

  test("a damaged SuperBlob leaves the rest of the file", () => {
    const { stdout, stderr, status } = parse(flipped(signedMachO(), CODE_SIZE), "--segments");
    expect(stdout).toContain("__const");
    expect(stderr).toContain("code signature has the wrong magic number");
    expect(status).toBe(4);
  });
});
