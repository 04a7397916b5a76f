// Each remedy that machscope can carry out itself is followed, and must clear its finding.
import { join } from "node:path";
import { beforeEach, expect, test } from "vitest";
import { audit } from "../../../src/index.js";
import { under } from "../../macho/codesign/bundles.js";
import { folderOf, writeFiles } from "../../macho/codesign/folders.js";
import { profileOf } from "../../macho/codesign/pki.js";
import { flipped, universal } from "../../macho/codesign/signing.js";
import { Authority } from "../../macho/edit/signing/authority.js";
import { output, outputLater } from "../../support/cli.js";
import { needTools } from "../../support/tools.js";
import { ARM64, infoPlist, library, plistOf, program } from "../images.js";

let ca;
beforeEach((context) => {
  needTools(context, "openssl");
  ca ??= new Authority().issue("me");
  ca.pkcs12("me");
});

const INFO = infoPlist("A", { CFBundleIdentifier: "org.example.a" });
const macApp = (more) => under("it/Contents", { "Info.plist": INFO, "MacOS/A": program(), ...more });
const phoneApp = { "it/Info.plist": INFO, "it/A": program({ cpu: ARM64, platform: "iOS" }) };
const profile = (appID) => profileOf(plistOf({ Entitlements: { "application-identifier": `TEAM.${appID}` } }));
const SIGNED_APP = { files: macApp(), before: "sign it" };
const [NOTARY, STORE] = ["notarization", "app-store"];
const CERTIFICATE = "--certificate P12 --password-file PASSWORD";

/** `before` and then `change` bring the fault about, and `steps` are the remedy. */
// prettier-ignore
const CASES = {
  "no-libraries": { files: { it: program({ sdk: "26.0", hasLibSystem: false }) }, steps: "edit it --add-dylib /usr/lib/libSystem.B.dylib" },
  "duplicate-rpath": { files: { it: program({ rpaths: ["@loader_path", "@loader_path"] }) }, steps: "edit it --delete-rpath @loader_path" },
  "missing-library": { files: { it: program({ libraries: ["@rpath/a"] }), "lib/a": library("a") }, steps: "edit it --add-rpath @loader_path/lib" },
  "no-swift-rpath": { files: { it: program({ libraries: ["@rpath/libswiftCore.dylib"] }) }, steps: "edit it --add-rpath /usr/lib/swift" },
  "build-path": { files: { it: program({ rpaths: ["/Users/me/build"] }) }, steps: "edit it --rpath /Users/me/build @loader_path" },
  "bad-universal": {
    files: { it: flipped(universal(program(), program({ cpu: ARM64 })), 15, 0xb), a: program(), b: program({ cpu: ARM64 }) },
    steps: "lipo --create a b -o it",
  },
  "simulator-slice": {
    files: { it: universal(program({ platform: "iOSSimulator" }), phoneApp["it/A"]) }, distribution: STORE,
    steps: "lipo --remove x86_64 it -o it",
  },
  "unsigned-arm64": { files: { it: program({ cpu: ARM64 }) }, steps: "sign it" },
  "invalid-signature": { files: macApp({ "MacOS/b": program() }), before: "sign it", change: { "it/Contents/MacOS/b": program() }, steps: "sign it --deep" },
  "broken-seal": {
    files: { "it/Info.plist": INFO, "it/A": library("A") }, before: "sign it", change: { "it/added": "" }, steps: "sign it --deep",
  },
  "stray-link": {
    files: macApp({ "Resources/a": { link: "b" } }), before: "sign it", mend: { "it/Contents/Resources/b": "" }, steps: "sign it --deep",
  },
  unsigned: { files: macApp(), distribution: NOTARY, steps: `sign it ${CERTIFICATE}` },
  "ad-hoc-signature": { ...SIGNED_APP, distribution: NOTARY, steps: `sign it ${CERTIFICATE}` },
  "no-hardened-runtime": { ...SIGNED_APP, distribution: NOTARY, steps: "sign it --deep --runtime" },
  "no-timestamp": { files: macApp(), before: `sign it ${CERTIFICATE}`, distribution: NOTARY, steps: `sign it ${CERTIFICATE} --timestamp URL` },
  "get-task-allow": {
    files: { it: program({ entitlements: { "com.apple.security.get-task-allow": true } }), none: plistOf({}) }, distribution: NOTARY,
    steps: "sign it --entitlements none",
  },
  "mixed-team-ids": {
    files: macApp({ "MacOS/b": program() }), distribution: NOTARY,
    before: `sign it/Contents/MacOS/b ${CERTIFICATE} --team-id B; sign it --shallow ${CERTIFICATE} --team-id A`,
    steps: `sign it ${CERTIFICATE} --team-id A`,
  },
  "missing-profile": { files: { ...phoneApp, p: profile("*") }, distribution: STORE, steps: "sign it --profile p" },
  "wrong-profile": {
    files: { ...phoneApp, "it/embedded.mobileprovision": profile("other"), p: profile("*") }, distribution: STORE,
    steps: "sign it --profile p",
  },
};

test.for(Object.entries(CASES))(
  "%s",
  async ([rule, { files, before, change = {}, mend = {}, steps, distribution }]) => {
    const name = Object.hasOwn(files, "it") ? "it" : rule === "broken-seal" ? "it.framework" : "it.app";
    const named = (text) => text.replace(/^it(?=\/|$)/, name);
    const renamed = (some) => Object.fromEntries(Object.entries(some).map(([path, file]) => [named(path), file]));
    const cwd = folderOf("work", renamed(files));
    const words = (line, URL) =>
      line
        .split(" ")
        .map((word) => ({ P12: ca.path("me.p12"), PASSWORD: ca.path("password"), URL })[word] ?? named(word));
    const found = async () => (await audit(join(cwd, name), { distribution })).findings.map((finding) => finding.rule);
    for (const line of before?.split("; ") ?? []) output(words(line), { cwd });
    writeFiles(cwd, renamed(change));
    expect(await found()).toContain(rule);
    writeFiles(cwd, renamed(mend));
    await ca.withServer((url) => outputLater(words(steps, url), { cwd }));
    expect((await found()).filter((each) => each === rule || each === "invalid-signature")).toEqual([]);
  },
);
