import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { audit } from "../../../src/index.js";
import { under } from "../../macho/codesign/bundles.js";
import { folderOf } from "../../macho/codesign/folders.js";
import { lookalikeApple, profileOf, signedBy } from "../../macho/codesign/pki.js";
import { flipped } from "../../macho/codesign/signing.js";
import { rawArchive } from "../../support/builders/raw-archive.js";
import { fixture } from "../../support/paths.js";
import { ARM64, infoPlist, plistOf, program } from "../images.js";

async function findingsIn(files, ...rules) {
  const { findings } = await audit(folderOf("A.app", files), { distribution: "app-store" });
  return findings.filter(({ rule }) => rules.includes(rule));
}
const messagesOf = (findings) => findings.map(({ message }) => message);

describe("a provisioning profile", () => {
  const apple = lookalikeApple();
  const me = apple.developer("TEAM");
  const GRANTED = {
    "application-identifier": "TEAM.org.example.*",
    "keychain-access-groups": ["TEAM.*"],
    "aps-environment": "production",
  };
  const CLAIMED = {
    "application-identifier": "TEAM.org.example.a",
    "keychain-access-groups": ["TEAM.one", "TEAM.two"],
  };
  const profile = (changes) =>
    profileOf(
      plistOf({
        TeamIdentifier: ["TEAM"],
        ExpirationDate: new Date("2100-01-01"),
        DeveloperCertificates: [me.bytes],
        Entitlements: GRANTED,
        ...changes,
      }),
    );
  const faults = async (bytes, claims) => {
    const signing = { team: "TEAM", cms: signedBy(me) };
    const files = {
      "Info.plist": infoPlist("A", { CFBundleIdentifier: "org.example.a" }),
      A: program({ platform: "iOS", cpu: ARM64, signing, entitlements: { ...CLAIMED, ...claims } }),
      "embedded.mobileprovision": bytes,
    };
    return messagesOf(await findingsIn(files, "wrong-profile", "missing-profile")).join("\n");
  };

  test("that fits gives no finding", async () => expect(await faults(profile())).toBe(""));

  test.for([
    [/^the profile expired on 2020-01-01/, { ExpirationDate: new Date("2020-01-01") }],
    [/^the profile is for team OTHER/, { TeamIdentifier: ["OTHER"] }],
    [/^the profile does not list the certificate/, { DeveloperCertificates: [apple.developer("TEAM").bytes] }],
    [
      /^the profile is for "TEAM.org.other"/,
      { Entitlements: { ...GRANTED, "application-identifier": "TEAM.org.other" } },
    ],
    [/^the profile is for development builds/, { ProvisionedDevices: ["1"] }],
    [/^the profile is for enterprise builds/, { ProvisionsAllDevices: true }],
    [/^the profile lacks the entitlement "constructor"/, {}, { constructor: true }],
    [/^the profile does not allow .*"aps-environment"/, {}, { "aps-environment": "development" }],
    [/^the profile does not allow .*"keychain-access-groups"/, {}, { "keychain-access-groups": ["TEAM.a", "OTHER.b"] }],
    [/should be "TEAM.org.example.a"/, {}, { "application-identifier": "TEAM.org.example.b" }],
  ])("is refused: %s", async ([message, changes, claims]) =>
    expect(await faults(profile(changes), claims)).toMatch(message),
  );

  test("that was edited is refused", async () => {
    const bytes = profile();
    expect(await faults(flipped(bytes, bytes.indexOf("2100")))).toMatch(/changed after it was signed/);
  });
});

describe("required-reason APIs", () => {
  const manifest = (reasons) =>
    plistOf({
      NSPrivacyAccessedAPITypes: Object.entries(reasons).map(([category, reason]) => ({
        NSPrivacyAccessedAPIType: `NSPrivacyAccessedAPICategory${category}`,
        NSPrivacyAccessedAPITypeReasons: [reason],
      })),
    });
  const ALL = { FileTimestamp: "C617.1", SystemBootTime: "35F9.1", UserDefaults: "CA92.1" };
  const found = (files) =>
    findingsIn(
      {
        "Info.plist": infoPlist("A"),
        A: program({ platform: "iOS", cpu: ARM64 }),
        ...under("Frameworks/K.framework", {
          "Info.plist": infoPlist("K"),
          K: readFileSync(fixture("libreasons.dylib")),
        }),
        ...files,
      },
      "undeclared-api",
      "bad-privacy-manifest",
    );

  test("are named with their callers, as in reasons.m, and the app's manifest does not speak for a framework", async () => {
    expect(messagesOf(await found({ "PrivacyInfo.xcprivacy": manifest(ALL) }))).toEqual([
      "it uses stat in _age_of, but K.framework declares no NSPrivacyAccessedAPICategoryFileTimestamp.",
      "it uses systemUptime in _uptime, but K.framework declares no NSPrivacyAccessedAPICategorySystemBootTime.",
      "it uses NSUserDefaults in _settings, but K.framework declares no NSPrivacyAccessedAPICategoryUserDefaults.",
    ]);
  });

  test.for(["", "Linked.bundle/"])("may be declared in the framework's %sPrivacyInfo.xcprivacy", async (folder) => {
    expect(await found({ [`Frameworks/K.framework/${folder}PrivacyInfo.xcprivacy`]: manifest(ALL) })).toEqual([]);
  });

  test("need a reason of their own category", async () => {
    const files = {
      "Frameworks/K.framework/PrivacyInfo.xcprivacy": manifest({ ...ALL, UserDefaults: "C617.1", Camera: "X" }),
    };
    expect(messagesOf(await found(files))).toEqual([
      expect.stringContaining('gives "C617.1"'),
      expect.stringContaining("unknown category"),
    ]);
  });
});

test("a member that is bitcode is a finding when imports are searched", async () => {
  const folder = folderOf("lib", { "liblto.a": rawArchive({ "greet.o": readFileSync(fixture("bitcode-arm64.o")) }) });
  const { findings } = await audit(folder, { uses: ["puts"] });
  expect(findings).toMatchObject([{ rule: "not-inspected", severity: "warning", names: ["greet.o"] }]);
});
