import { chmodSync, existsSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { parse as parsePlist } from "plist";
import { describe, expect, test } from "vitest";
import {
  editAndReseal,
  MachOBinary,
  signCode,
  verifyCodeSignature as verify,
  withUnpacked,
} from "../../../../src/index.js";
import { identifierFromName } from "../../../../src/macho/codesign/sign/codesign-plan.js";
import { ARM64, infoPlist, library, plistOf, program } from "../../../inspect/images.js";
import { rawZip } from "../../../support/builders/raw-zip.js";
import { jsonOutput, machscope } from "../../../support/cli.js";
import { randomWords } from "../../../support/random.js";
import { scratchFile } from "../../../support/scratch.js";
import { needTools, runTool } from "../../../support/tools.js";
import { under } from "../../codesign/bundles.js";
import { folderOf, writeFiles } from "../../codesign/folders.js";
import { hash, profileOf } from "../../codesign/pki.js";
import { flipped, universal } from "../../codesign/signing.js";
import { MAC_APP, PHONE_APP, SANDBOX, signatureAt, stateAround } from "./support.js";

const problemsIn = (path) => verify(path, { strict: true }).problems;
const sealOf = (root) => parsePlist(readFileSync(join(root, "_CodeSignature/CodeResources"), "utf8"));
const profile = (appID, more) =>
  profileOf(
    plistOf({
      Name: appID,
      TeamIdentifier: ["NEW"],
      ...more,
      Entitlements: { "application-identifier": `NEW.${appID}`, "keychain-access-groups": ["NEW.*"] },
    }),
  );

async function signed(files = MAC_APP, options = {}) {
  const app = folderOf("Some.app", files);
  await signCode(app, options);
  return app;
}

describe("a Mac app", () => {
  test("is signed from the inside out, each part with its own entitlements", async () => {
    const app = folderOf("Mac.app", MAC_APP);
    chmodSync(`${app}/Contents/MacOS/Mac`, 0o751);
    const entitlements = { "com.apple.security.cs.allow-jit": true };
    const { code } = await signCode(app, {
      entitlements,
      entitlementsFor: { "Contents/MacOS/tool": { a: true } },
      runtime: true,
    });
    expect(code.map(({ path, entitlements }) => [path, ...entitlements].join(" "))).toEqual([
      "Contents/Frameworks/Kit.framework",
      "Contents/Frameworks/Kit.framework",
      "Contents/Helpers/Helper.app com.apple.security.app-sandbox",
      "Contents/MacOS/tool a",
      "Contents/PlugIns/Art.bundle",
      "Contents/Resources/addon.node",
      ". com.apple.security.cs.allow-jit",
    ]);
    expect(problemsIn(app)).toEqual([]);
    expect(problemsIn(`${app}/Contents/Resources/addon.node`)).toEqual([]);
    expect(signatureAt(`${app}/Contents/Helpers/Helper.app/Contents/MacOS/Helper`)).toMatchObject({
      entitlements: SANDBOX,
      codeDirectories: [{ identifier: "org.example.helper", flagNames: ["adhoc", "runtime"], pageSize: 4096 }],
    });
    expect(signatureAt(`${app}/Contents/MacOS/Mac`).codeDirectories).toMatchObject([
      { pageSize: 16384, version: 0x20500 },
    ]);
    expect(statSync(`${app}/Contents/MacOS/Mac`).mode & 0o777).toBe(0o751);
  });

  test("has its files, links and nested code in the seal", async () => {
    const root = `${await signed()}/Contents`;
    const { files, files2, rules, rules2 } = sealOf(root);
    expect([rules, rules2].map((table) => Object.keys(table).length)).toEqual([5, 13]);
    expect(Object.keys(files)).toEqual(["Resources/addon.node", "Resources/data", "Resources/en.lproj/a & b.strings"]);
    const { cdHash } = signatureAt(`${root}/MacOS/tool`);
    const hex = (bytes) => Buffer.from(bytes).toString("hex");
    expect(hex(files["Resources/data"])).toBe(hex(hash("sha1", "data")));
    expect(hex(files2["Resources/data"].hash2)).toBe(hex(hash("sha256", "data")));
    expect(hex(files2["MacOS/tool"].cdhash)).toBe(cdHash);
    expect(files2).toMatchObject({
      "MacOS/tool": { requirement: `cdhash H"${cdHash}"` },
      "Resources/same": { symlink: "data" },
      "Resources/en.lproj/a & b.strings": { optional: true },
    });
    expect(Object.keys(files2).filter((name) => /Info|Kit/.test(name))).toEqual(["Frameworks/Kit.framework"]);
  });

  test("fails to verify once any sealed file changes", async () => {
    const app = await signed();
    const random = randomWords(7);
    const names = Object.keys(MAC_APP).filter((name) => !MAC_APP[name].link && !name.endsWith("PkgInfo"));
    for (const name of [...names, "Contents/_CodeSignature/CodeResources"]) {
      const bytes = readFileSync(join(app, name));
      writeFileSync(join(app, name), flipped(bytes, random() % Math.min(bytes.length, 0x4000)));
      expect([name, verify(app).valid]).toEqual([name, false]);
      writeFileSync(join(app, name), bytes);
    }
  });

  test("comes out the same when it is signed again, and loses what else lay beside its seal", async () => {
    const app = await signed();
    const before = stateAround(app);
    writeFiles(app, { "Contents/_CodeSignature/CodeDirectory": "old" });
    await signCode(app);
    expect(stateAround(app)).toEqual(before);
  });

  test("may be signed as a copy, or without its nested code", async () => {
    const app = folderOf("Mac.app", MAC_APP);
    const output = join(dirname(scratchFile("x", "")), "Copy.app");
    const before = stateAround(app);
    await signCode(app, { output });
    await expect(signCode(app, { output })).rejects.toThrow(/is there already/);
    await expect(signCode(app, { shallow: true })).rejects.toThrow(/Kit.framework: is not signed/);
    expect(stateAround(app)).toEqual(before);
    const seal = sealOf(`${output}/Contents`);
    expect((await signCode(output, { shallow: true })).code).toHaveLength(1);
    expect([problemsIn(output), sealOf(`${output}/Contents`)]).toEqual([[], seal]);
  });

  test("may have a script for its executable", async () => {
    const app = await signed(under("Contents", { "Info.plist": infoPlist("run"), "MacOS/run": "#!/bin/sh\n" }));
    expect(problemsIn(app)).toEqual([]);
    expect(verify(writeFiles(app, { "Contents/MacOS/run": "#!/bin/ls\n" })).valid).toBe(false);
  });

  test("keeps a damaged binary among its resources as it is", async () => {
    const app = folderOf("Mac.app", { ...MAC_APP, "Contents/Resources/cut": program().subarray(0, 5000) });
    expect((await signCode(app)).notes.at(-1)).toMatch(/^Contents\/Resources\/cut: it is sealed as a plain file/);
    expect(problemsIn(app)).toEqual([]);
  });

  test.for([
    [{ "Contents/MacOS/z.sh": "#!/bin/sh" }, /z.sh: is where macOS expects code/],
    [{ "Contents/MacOS/z": program().subarray(0, 5000) }, /MacOS\/z: .*past the end/],
    [{ "Contents/Frameworks/Kit.framework/Kit": library("Kit") }, /lose its links/],
    [{ "Contents/_CodeSignature": { link: "Resources" } }, /_CodeSignature is a link/],
    [{ "Contents/MacOS/Mac": { link: "tool" } }, /Mac is a link/],
    [{ "Contents/MacOS/Mac": null }, /"Mac", is missing/],
    [{ README: "" }, /outside the Contents folder/],
    [{}, /no code there/, { entitlementsFor: { "Contents/Nothing.app": {} } }],
    [{}, /not the best fit/, { profiles: [profile("org.example.other")] }],
    [{}, /expired on 2020/, { profiles: [profile("*", { ExpirationDate: new Date("2020-01-01") })] }],
  ])("is left as it was with fault %#", async ([files, message, options]) => {
    const app = writeFiles(folderOf("Mac.app", MAC_APP), files);
    const before = stateAround(app);
    await expect(signCode(app, options)).rejects.toThrow(message);
    expect(stateAround(app)).toEqual(before);
  });
});

describe("an .ipa", () => {
  const ipa = () => scratchFile("Phone.ipa", rawZip({ ...under("Payload/Phone.app", PHONE_APP), "Symbols/a": "kept" }));

  test("gets a profile for the app and for its extension", async () => {
    const path = ipa();
    const { code } = await signCode(path, { profiles: [profile("*"), profile("org.example.phone")] });
    expect(code.map((each) => each.profile)).toEqual([undefined, "*", "org.example.phone"]);
    withUnpacked(path, ({ content, folder }) => {
      expect([problemsIn(content), readFileSync(`${folder}/Symbols/a`, "utf8")]).toEqual([[], "kept"]);
      expect(Object.keys(sealOf(content).files2)).toContain("PlugIns/Share.appex/embedded.mobileprovision");
      expect(signatureAt(`${content}/Phone`).entitlements).toEqual({
        "application-identifier": "NEW.org.example.phone",
        "keychain-access-groups": ["NEW.shared"],
      });
      expect(signatureAt(`${content}/PlugIns/Share.appex/Share`).entitlements).toEqual({
        "application-identifier": "NEW.org.example.phone.share",
      });
    });
  });

  test("is a zip that another reader takes, with its links and modes", async (context) => {
    needTools(context, "zip", "unzip");
    const folder = folderOf("in", under("Mac.app", MAC_APP));
    chmodSync(`${folder}/Mac.app/Contents/MacOS/Mac`, 0o755);
    runTool("zip", ["-qry", "-fz", "../Mac.zip", "."], { cwd: folder });
    await signCode(`${folder}/../Mac.zip`, { output: `${folder}/../Signed.zip` });
    runTool("unzip", ["-q", "Signed.zip"], { cwd: dirname(folder) });
    expect(problemsIn(`${folder}/../Mac.app`)).toEqual([]);
    expect(statSync(`${folder}/../Mac.app/Contents/MacOS/Mac`).mode & 0o777).toBe(0o755);
  });

  test("is left as it was if its entitlements pass the profile's", async () => {
    const path = ipa();
    const before = stateAround(path);
    await expect(signCode(path, { profiles: [profile("*")], entitlements: { a: true } })).rejects.toThrow(
      /lacks the entitlement "a"/,
    );
    expect(stateAround(path)).toEqual(before);
  });
});

describe("codesign's defaults", () => {
  test.for([
    ["libz.1.2.dylib", "libz.1"],
    ["foo2.3", "foo2"],
    ["tool", "tool"],
    ["7z.1.2.so", "7z.1.2"],
  ])("the identifier of %s is %s", ([name, identifier]) => expect(identifierFromName(name)).toBe(identifier));

  test("an ad hoc name with no dot gets the UUID, and a library no entitlements", async () => {
    const path = scratchFile("libfoo.dylib", library("foo"));
    const { notes } = await signCode(path, { entitlements: SANDBOX });
    expect(signatureAt(path)).toMatchObject({
      identifier: `libfoo-55554944${"07".repeat(16)}`,
      entitlements: undefined,
    });
    expect(notes).toEqual([expect.stringContaining("only a program")]);
  });

  test("one old slice gives every slice, and the seal, SHA-1 too", async () => {
    const main = universal(program({ minOS: "10.9" }), program({ cpu: ARM64 }));
    const root = `${await signed({ ...MAC_APP, "Contents/MacOS/Mac": main })}/Contents`;
    const { codeDirectories } = signatureAt(`${root}/MacOS/Mac`, "arm64");
    expect(codeDirectories.map(({ hashType }) => hashType)).toEqual(["sha1", "sha256"]);
    expect(Object.keys(sealOf(root).files2["Resources/data"])).toEqual(["hash", "hash2"]);
    expect(problemsIn(dirname(root))).toEqual([]);
  });
});

test("a large app is hashed in threads, with the same outcome", async () => {
  const sections = [{ name: "__data", at: 0, bytes: Buffer.alloc(20 << 20, "code") }];
  const files = Object.fromEntries(
    Array.from({ length: 300 }, (_, index) => [`r/${index}`, Buffer.alloc(index * 400, index)]),
  );
  const app = await signed({
    ...PHONE_APP,
    ...files,
    "Frameworks/big.dylib": library("big", { segments: [{ name: "__DATA", pages: 1280, sections }] }),
  });
  expect(problemsIn(app)).toEqual([]);
});

describe("edit --reseal", () => {
  const edits = [{ kind: "addRpath", path: "@loader_path" }];

  test("signs the file and the bundles around it, and nothing else", async () => {
    const app = await signed();
    const path = `${app}/Contents/Frameworks/Kit.framework/Kit`;
    const { resealed } = await editAndReseal(path, edits);
    expect([...new Set(resealed.code.map((each) => each.path))]).toEqual(["Contents/Frameworks/Kit.framework", "."]);
    expect([MachOBinary.open(path).rpaths, problemsIn(app)]).toEqual([["@loader_path"], []]);
  });

  test("takes the edit back if the bundle cannot be sealed", async () => {
    const app = writeFiles(await signed(), { "Contents/MacOS/z": "text" });
    const before = stateAround(app);
    await expect(editAndReseal(`${app}/Contents/MacOS/tool`, edits)).rejects.toThrow(/expects code/);
    expect(stateAround(app)).toEqual(before);
  });
});

test("the command seals a bundle that has no seal or a stale one, and else signs only its executable", () => {
  const app = folderOf("Mac.app", MAC_APP);
  expect(machscope(["sign", app]).stdout).toMatch(/^Signed .*Mac.app ad hoc\n.*Kit.framework +org.example.kit\n/);
  expect(existsSync(`${app}/Contents/_CodeSignature/CodeResources`)).toBe(true);
  expect(jsonOutput(["sign", app]).slices).toMatchObject([{ arch: "arm64", signatureAfter: "adHoc" }]);
  expect(jsonOutput(["sign", writeFiles(app, { "Contents/Resources/new": "" })]).code).toHaveLength(7);
  expect(
    jsonOutput(["edit", `${app}/Contents/MacOS/tool`, "--add-rpath", "/a", "--reseal"]).resealed.code,
  ).toHaveLength(2);
  expect(problemsIn(app)).toEqual([]);
});
