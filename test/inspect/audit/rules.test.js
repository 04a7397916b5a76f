import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { audit, AUDIT_RULES } from "../../../src/inspect/public.js";
import { buildCache, writeCache } from "../../macho/cache/cache-builder.js";
import { libraryExporting } from "../../macho/cache/cache-images.js";
import { sealed, under } from "../../macho/codesign/bundles.js";
import { folderOf } from "../../macho/codesign/folders.js";
import { lookalikeApple, signedBy, timestampBy } from "../../macho/codesign/pki.js";
import { flipped, universal } from "../../macho/codesign/signing.js";
import { fixture, ROOT } from "../../support/paths.js";
import { rawZip } from "../../support/builders/raw-zip.js";
import { scratchFile } from "../../support/scratch.js";
import { ARM64, infoPlist, library, plugIn, program } from "../images.js";

const apple = lookalikeApple();
const byTeam = (team, options) => ({ team, cms: signedBy(apple.developer(team), options) });
const linking = (options) => program({ libraries: ["@rpath/liba.dylib"], rpaths: ["@loader_path"], ...options });
const withLibrary = (options, own) => ({ main: linking(own), "liba.dylib": library("liba.dylib", options) });
const alone = (options) => ({ main: program(options) });
const shop = (name) => readFileSync(fixture(`libshop-${name}.dylib`));
const twoLibraries = (second) => ({
  main: program({ cpu: ARM64, signing: {}, libraries: ["@loader_path/a", "@loader_path/b"] }),
  a: shop("old"),
  b: second,
});
const section = (segment, name, protection) => ({
  segments: [{ name: segment, protection, sections: [{ name, at: 0, bytes: Buffer.alloc(1) }] }],
});
const encryption = (cryptID) => ({ commands: [[0x2c, 0x3000, 0x1000, cryptID, 0]] });
const tampered = (bundle) => under(bundle, { ...sealed({ "a.txt": "one" }), "a.txt": "two" });
const iosApp = (files, options) =>
  under("A.app", { "Info.plist": infoPlist("A"), A: program({ platform: "iOS", cpu: ARM64, ...options }), ...files });
const NO_VALIDATION = { "com.apple.security.cs.disable-library-validation": true };
const STORE = "app-store";
const NOTARY = "notarization";

/** For each rule: files that break it, the nearest that do not, and the way of shipping that it needs. */
const CASES = {
  "unreadable-file": [rawZip({ main: program(), out: { link: "../out" } }), rawZip({ main: program() })],
  "damaged-file": [{ main: program().subarray(0, 100) }, alone()],
  "not-inspected": [{ ...alone(), "more.zip": rawZip({}) }, alone()],
  "bad-load-command": [alone({ hasMain: false }), alone()],
  "bad-segment": [alone({ sdk: "26.0", segments: [{ name: "__A" }, { name: "__A" }] }), alone({ sdk: "26.0" })],
  "segment-protection": [alone({ textProtection: 7 }), alone({ textProtection: 7, sdk: "10.14" })],
  "read-only-fixup": [1, 3].map((protection) =>
    alone({ segments: [{ name: "__A", protection }], tables: { rebase: Buffer.of(0x11, 0x22, 0, 0x51, 0) } }),
  ),
  "bad-universal": [{ main: universal(program(), program()) }, { main: universal(program()) }],
  "no-libraries": ["15.4", "15.2"].map((sdk) => alone({ sdk, hasLibSystem: false })),
  "stray-link": ["gone", "Main"].map((link) => under("A.app", sealed({ link: { link } }))),
  "missing-profile": [iosApp(), iosApp({ "embedded.mobileprovision": "x" }), STORE],
  "wrong-profile": [iosApp({ "embedded.mobileprovision": "x" }), iosApp(), STORE],
  "undeclared-api": [iosApp({}, { imports: [{ name: "_stat", library: 1 }] }), iosApp(), STORE],
  "bad-privacy-manifest": [
    iosApp({ "PrivacyInfo.xcprivacy": "x" }),
    iosApp({ "PrivacyInfo.xcprivacy": "<dict/>" }),
    STORE,
  ],
  "missing-library": [{ main: linking() }, withLibrary()],
  "unresolved-library": [{ addon: plugIn({ libraries: ["@rpath/libhost.dylib"] }) }, { addon: plugIn() }],
  "missing-weak-library": [alone({ libraries: [{ name: "@loader_path/gone", kind: "weak" }] }), alone()],
  "missing-architecture": [withLibrary({ cpu: ARM64 }), withLibrary()],
  "platform-mismatch": [withLibrary({ platform: "iOSSimulator" }), withLibrary({}, { platform: "macCatalyst" })],
  "missing-symbol": [[], ["_f"]].map((exports) => withLibrary({ exports }, { imports: [{ name: "_f", library: 1 }] })),
  "missing-system-symbol": ["_new", "_old"].map((name) => alone({ imports: [{ name, library: 1 }] })),
  "not-in-system-cache": ["plain", "weak"].map((kind) =>
    alone({ libraries: [{ name: "/usr/lib/libnew.dylib", kind }] }),
  ),
  "no-swift-rpath": [[], ["/usr/lib/swift"]].map((rpaths) =>
    alone({ libraries: ["@rpath/libswiftCore.dylib"], rpaths }),
  ),
  "build-path": [alone({ rpaths: ["/Users/ci/build"] }), alone({ rpaths: ["/usr/lib/swift", "@loader_path"] })],
  "duplicate-rpath": [
    alone({ sdk: "15.4", rpaths: ["@loader_path", "@loader_path"] }),
    alone({ rpaths: ["@loader_path"] }),
  ],
  "duplicate-library": [alone({ sdk: "15.0", libraries: ["/usr/lib/libSystem.B.dylib"] }), alone({ sdk: "15.0" })],
  "missing-uuid": [alone({ hasUUID: false, sdk: "26.0" }), alone({ sdk: "26.0" })],
  "executable-case": ["notes", "Notes"].map((name) =>
    under("Notes.app/Contents", { "Info.plist": infoPlist("Notes"), [`MacOS/${name}`]: program() }),
  ),
  "duplicate-class": [twoLibraries(shop("new")), { ...twoLibraries(library("b", { cpu: ARM64 })), c: shop("new") }],
  "minimum-os": [withLibrary({ minOS: "14.10" }, { minOS: "14.9" }), withLibrary({ minOS: "14.0" })],
  "library-validation": [undefined, NO_VALIDATION].map((entitlements) =>
    withLibrary({ signing: byTeam("THEIRS") }, { signing: byTeam("OURS"), entitlements }),
  ),
  "unsigned-arm64": [alone({ cpu: ARM64 }), alone({ cpu: ARM64, signing: {} })],
  "invalid-signature": [{ main: flipped(program({ signing: {} }), 0x3000) }, alone({ signing: {} })],
  "broken-seal": [tampered("A.framework"), under("A.framework", sealed({ "a.txt": "one" }))],
  "executable-stack": [alone({ flags: 0x220085 }), alone()],
  "writable-code": [alone(section("__JIT", "__code", 7)), alone(section("__JIT", "__code", 3))],
  encrypted: [alone(encryption(1)), alone(encryption(0))],
  unsigned: [alone(), alone({ signing: {} }), NOTARY],
  "ad-hoc-signature": [alone({ signing: {} }), alone({ signing: byTeam("OURS") }), NOTARY],
  "wrong-certificate": [alone({ signing: byTeam("OURS") }), alone({ signing: {} }), NOTARY],
  "get-task-allow": [...[true, false].map((value) => alone({ entitlements: { "get-task-allow": value } })), STORE],
  "mixed-team-ids": [
    ...["THEIRS", "OURS"].map((team) => withLibrary({ signing: byTeam(team) }, { signing: byTeam("OURS") })),
    STORE,
  ],
  "no-hardened-runtime": [
    alone({ signing: {} }),
    withLibrary({ signing: {} }, { signing: { flags: 0x10002 } }),
    NOTARY,
  ],
  "no-timestamp": [
    ...[{}, { timestamp: timestampBy(apple.clock, 2020) }].map((options) =>
      alone({ signing: byTeam("OURS", options) }),
    ),
    NOTARY,
  ],
  "old-sdk": [alone({ sdk: "10.8" }), alone({ sdk: "10.10" }), NOTARY],
  bitcode: [alone(section("__LLVM", "__bundle", 3)), alone(), STORE],
  "simulator-slice": [
    { main: universal(program({ platform: "iOSSimulator" }), program({ platform: "iOS", cpu: ARM64 })) },
    alone(),
    STORE,
  ],
};

function systemCache() {
  const path = "/usr/lib/libSystem.B.dylib";
  return writeCache(buildCache({ [path]: libraryExporting(path, ["_old"], "x86_64") }, { slide: 2 }));
}

async function severities(rule, files, distribution) {
  const path = Buffer.isBuffer(files) ? scratchFile("a.zip", files) : folderOf("root", files);
  const { findings } = await audit(path, {
    distribution,
    cache: rule.includes("-system-") ? systemCache() : undefined,
  });
  return [...new Set(findings.filter((finding) => finding.rule === rule).map(({ severity }) => severity))];
}

test.each(Object.entries(AUDIT_RULES))("%s", async (rule, { severity }) => {
  const [broken, sound, distribution] = CASES[rule];
  expect(await severities(rule, broken, distribution)).toEqual([severity[distribution ?? "always"]]);
  expect(await severities(rule, sound, distribution)).toEqual([]);
  if (distribution) expect(await severities(rule, broken)).toEqual([]);
});

test("the manual's table is the code's", () => {
  const rows = readFileSync(join(ROOT, "docs", "guides", "audit.md"), "utf8").match(
    /^\| `[a-z0-9-]+` +\| (error|warning|info|-) .*/gm,
  );
  const documented = rows.map((row) =>
    row
      .split("|")
      .slice(1, -1)
      .map((cell) => cell.trim().replaceAll(/[`\\]/g, "")),
  );
  const expected = Object.entries(AUDIT_RULES).map(([name, { severity, summary }]) => {
    return [name, ...["always", NOTARY, STORE].map((way) => severity[way] ?? severity.always ?? "-"), summary];
  });
  expect(documented).toEqual(expected);
});

test("what dyld enforces only for newer SDKs is a warning for older ones", async () => {
  expect(await severities("missing-uuid", alone({ hasUUID: false, sdk: "15.5" }))).toEqual(["warning"]);
  expect(await severities("missing-uuid", alone({ hasUUID: false, sdk: "26.0", platform: "iOS" }))).toEqual(["error"]);
  const plugIns = ["11.3", "12.0"].map((sdk) => severities("missing-uuid", { a: plugIn({ hasUUID: false, sdk }) }));
  expect(await Promise.all(plugIns)).toEqual([["warning"], ["error"]]);
  expect(await severities("duplicate-rpath", alone({ sdk: "15.2", rpaths: ["@a", "@a"] }))).toEqual(["warning"]);
  const twice = { libraries: ["/usr/lib/libSystem.B.dylib"] };
  expect(await severities("duplicate-library", alone({ ...twice, sdk: "14.5" }))).toEqual(["warning"]);
  expect(await severities("duplicate-library", alone({ ...twice, sdk: "26.0" }))).toEqual(["error"]);
});

test("a broken seal is an error in an app, and to ship", async () => {
  expect(await severities("invalid-signature", tampered("A.app"))).toEqual(["error"]);
  const headerless = { ...sealed({ "Headers/a.h": "" }), Headers: null };
  expect(await severities("broken-seal", under("A.app/Frameworks/A.framework", headerless))).toEqual([]);
  expect(await severities("broken-seal", under("A.framework", headerless))).toEqual(["warning"]);
  const unsealed = under("A.app", { ...sealed({}), _CodeSignature: null });
  expect(await severities("invalid-signature", unsealed)).toEqual(["error"]);
  const linkerSigned = under("A.app", { "Info.plist": infoPlist("A"), A: program({ signing: { flags: 0x20002 } }) });
  expect(await severities("invalid-signature", linkerSigned)).toEqual([]);
  expect(await severities("invalid-signature", linkerSigned, NOTARY)).toEqual(["error"]);
  expect(await severities("broken-seal", tampered("A.framework"), STORE)).toEqual(["error"]);
});

test("an app's Info.plist sets the OS that it claims, and arm64 Macs start at 11", async () => {
  const app = (options) =>
    under("A.app/Contents", {
      "Info.plist": infoPlist("A", { LSMinimumSystemVersion: "10.13" }),
      "MacOS/A": program({ minOS: "11.0", ...options }),
    });
  expect(await severities("minimum-os", app())).toEqual(["warning"]);
  expect(await severities("minimum-os", app({ cpu: ARM64 }))).toEqual([]);
});
