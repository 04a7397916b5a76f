import { chmodSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { verifyCodeSignature as verify } from "../../../../src/macho/codesign/verify/verify.js";
import { RULES, sealed, under } from "../bundles.js";
import { folderOf, writeFiles } from "../folders.js";
import { certificate, hash, signedBy } from "../pki.js";
import { cdHashOf, flipped, INTEL, signedMachO, universal } from "../signing.js";

const listOf = ({ problems }) => problems.map(({ code, path }) => `${code} ${path}`);
const afterChanging = (name, files, changes) => listOf(verify(writeFiles(folderOf(name, files), changes)));

const me = certificate("Me", { purpose: "code" });
const cms = signedBy(me);
const requirement = `identifier "org.example.tool" and certificate leaf = H"${hash("sha1", me.bytes).toString("hex")}"`;
const codeEntry = (executable) => ({ cdhash: cdHashOf(executable), requirement });

const version = (options) => sealed({ "Resources/data": "data" }, { layout: "versioned", cms, ...options });
const LINKS = {
  "Versions/Current": { link: "A" },
  Main: { link: "Versions/Current/Main" },
  Resources: { link: "Versions/Current/Resources" },
};
const framework = { ...under("Versions/A", version()), ...LINKS };

describe("a macOS app", () => {
  const helper = signedMachO({ cms });
  const resources = {
    "Resources/a.txt": "text",
    "Resources/cafe\u0301": "",
    "Resources/fr.lproj/x": "x",
    "Resources/link": { link: "a.txt" },
  };
  const entries = { "Frameworks/F.framework": codeEntry(version().Main), "MacOS/helper": codeEntry(helper) };
  const contents = {
    ...sealed(resources, {
      layout: "contents",
      entries,
      cms,
      rules: { ...RULES, "^Frameworks/": { nested: true, weight: 10 } },
    }),
    ...under("Frameworks/F.framework", framework),
    "MacOS/helper": helper,
  };
  const app = under("Contents", contents);
  const changed = (changes) =>
    afterChanging("A.app", app, under("Contents", changes)).map((line) => line.replace("Contents/", ""));

  test("verifies with its nested code, by its own name or its executable's", () => {
    const path = folderOf("A.app", app);
    const code = [".", "Contents/Frameworks/F.framework", "Contents/MacOS/helper"].map((path) => ({
      path,
      valid: true,
    }));
    for (const named of [path, join(path, "Contents/MacOS/Main")]) {
      expect(verify(named)).toMatchObject({ path, valid: true, kind: "certificate", problems: [], notes: [], code });
    }
  });

  const inner = "Frameworks/F.framework/Versions/A/Resources/data";
  test.for([
    ["an altered resource", "resourceChanged", "Resources/a.txt", "texu"],
    ["a removed resource", "resourceMissing", "Resources/a.txt", null],
    ["an altered optional resource", "resourceChanged", "Resources/fr.lproj/x", "y"],
    ["an added file", "resourceAdded", "Resources/new/file", ""],
    ["an added file with a line break in its name", "resourceAdded", "\n", ""],
    ["an added file named __proto__", "resourceAdded", "__proto__", ""],
    ["a CodeSignature that is not empty", "resourceAdded", "_CodeSignature/CodeSignature", "x"],
    ["an added link", "resourceAdded", "Resources/new", { link: "a.txt" }],
    ["a link named .DS_Store", "resourceAdded", "Resources/.DS_Store", { link: "a.txt" }],
    ["a file beside the seal", "resourceAdded", "_CodeSignature/payload", "x"],
    ["a redirected link", "resourceChanged", "Resources/link", { link: "../Info.plist" }],
    ["a link that became a copy", "resourceChanged", "Resources/link", "text"],
    ["a file that became a link", "resourceChanged", "Resources/a.txt", { link: "link" }],
    ["an altered resource of nested code", "resourceChanged", inner, "date"],
    ["altered nested code", "pageHash", "MacOS/helper", flipped(helper, 0x1000)],
    ["removed nested code", "resourceMissing", "Frameworks/F.framework", null],
    ["nested code that became a link", "resourceChanged", "MacOS/helper", { link: "Main" }],
    ["nested code that became a script", "unreadable", "MacOS/helper", "#!/bin/sh"],
    ["nested code swapped for ad hoc code", "nestedCode", "MacOS/helper", signedMachO()],
    ["nested code with a stranger's slice added", "nestedCode", "MacOS/helper", universal(signedMachO(INTEL), helper)],
  ])("fails with %s", ([, code, name, contents]) => {
    expect(changed({ [name]: contents })).toEqual([`${code} ${name}`]);
  });

  test("fails if Info.plist or the seal changes, or anything lies beside Contents", () => {
    for (const name of ["Info.plist", "_CodeSignature/CodeResources"]) {
      expect(changed({ [name]: `${contents[name]} ` })).toEqual(["specialSlot MacOS/Main"]);
    }
    expect(changed({ _CodeSignature: null })).toEqual(["specialSlot MacOS/Main", "unsignedData Contents"]);
    expect(changed({ "MacOS/Main": null })).toEqual(["resourceMissing Contents"]);
    expect(afterChanging("A.app", app, { extra: "" })).toEqual(["unsignedData extra"]);
  });

  test("fails if its executable is swapped for one that binds nothing", () => {
    expect(new Set(changed({ "MacOS/Main": signedMachO({ cms }) }))).toEqual(new Set(["specialSlot MacOS/Main"]));
  });

  test.for([
    { "Contents/Resources/fr.lproj": null, "Contents/.DS_Store": "", "Contents/PkgInfo": "APPL????" },
    { "Icon\r": "", ".LSOverride": "", ".SoftwareDepot.tracking": "", ".DS_Store": "" },
    { "Contents/_MASReceipt/receipt": "", "Contents/_MASReceipt/other": "", "Contents/CodeResources": "a ticket" },
    { "Contents/CodeResources": { link: "_CodeSignature/CodeResources" } },
    { "Contents/_CodeSignature/CodeSignature": "" },
  ])("allows what Apple allows (%#)", (changes) => expect(afterChanging("A.app", app, changes)).toEqual([]));

  test("allows those files only in their place, and not as programs", () => {
    expect(afterChanging("A.app", app, { "_MASReceipt/receipt": "" })).toEqual(["unsignedData _MASReceipt"]);
    expect(changed({ "Resources/CodeResources": "" })).toEqual(["resourceAdded Resources/CodeResources"]);
    const path = folderOf("A.app", { ...app, ".LSOverride": "" });
    chmodSync(join(path, ".LSOverride"), 0o755);
    expect(listOf(verify(path))).toEqual(["unsignedData .LSOverride"]);
  });

  test("takes any nested build that meets the sealed requirement, and says so", () => {
    const result = verify(folderOf("A.app", { ...app, "Contents/MacOS/helper": signedMachO({ cms, fill: 1 }) }));
    expect(result).toMatchObject({
      problems: [],
      notes: [{ message: expect.stringContaining("thinned or replaced") }],
    });
  });

  test("fails with an empty framework, and not with another empty folder", () => {
    const path = folderOf("A.app", app);
    for (const name of ["Frameworks/Empty.framework", "Frameworks/Empty", "Resources/de.lproj"])
      mkdirSync(join(path, "Contents", name));
    expect(listOf(verify(path))).toEqual(["resourceAdded Contents/Frameworks/Empty.framework"]);
  });

  test("fails if a name takes another Unicode form", () => {
    const { problems } = verify(
      writeFiles(folderOf("A.app", app), { "Contents/Resources/cafe\u0301": null, "Contents/Resources/caf\u00e9": "" }),
    );
    expect(problems).toMatchObject([
      { code: "resourceMissing" },
      { code: "resourceAdded", message: expect.stringContaining("another Unicode form") },
    ]);
  });

  test("holds every version of a nested framework to the sealed requirement", () => {
    const second = (options) => under("Frameworks/F.framework/Versions/B", version(options));
    expect(changed(second({ fill: 2 }))).toEqual([]);
    expect(changed(second({ cms: undefined }))).toEqual(["nestedCode Frameworks/F.framework"]);
  });
});

test.for([
  ["a rule that omits more", { rules: { ...RULES, "^Cache/": { omit: true, weight: 20 } } }, ["weakSeal ."]],
  ["no rule for every file", { rules: { "^Resources/": true } }, ["weakSeal ."]],
  ["only the first form", { seal: ({ files }) => ({ files, rules: RULES }) }, ["weakSeal ."]],
  ["an optional rule of its own", { rules: { ...RULES, "^Cache/": { optional: true, weight: 20 } } }, []],
])("a seal with %s", ([, options, problems]) =>
  expect(afterChanging("A.app", sealed({}, options), {})).toEqual(problems),
);

describe("a sealed link", () => {
  const outcomes = (files) => {
    const path = folderOf("A.app", files);
    const [plain, strict] = [false, true].map((strict) => verify(path, { strict }));
    expect(plain.problems).toEqual([]);
    expect(plain.notes.map(({ path }) => path)).toEqual(strict.problems.map(({ path }) => path));
    return listOf(strict);
  };

  test.for(["data/a", "data", "Main", "/System/Library/Fonts/x", "/Library/x"])("may lead to %s", (link) =>
    expect(outcomes(sealed({ "data/a": "", link: { link } }))).toEqual([]),
  );

  test.for(["gone", "link", "..", "Info.plist", "/etc/hosts", "/System/../etc/hosts"])(
    "to %s fails only strictly",
    (link) => expect(outcomes(sealed({ link: { link } }))).toEqual(["link link"]),
  );

  test("may lead into the bundle around its own, when that is what is verified", () => {
    const inner = sealed({ link: { link: "../../shared" } });
    const app = sealed({ shared: "", ...under("Frameworks/F.framework", inner) });
    expect(outcomes(app)).toEqual([]);
    expect(listOf(verify(join(folderOf("A.app", app), "Frameworks/F.framework"), { strict: true }))).toEqual([
      "link link",
    ]);
  });
});

test("an ad hoc requirement is not met by a slice that was added", () => {
  const helper = signedMachO();
  const entries = {
    helper: { cdhash: cdHashOf(helper), requirement: `cdhash H"${cdHashOf(helper).toString("hex")}"` },
  };
  const app = { ...sealed({}, { entries }), helper };
  expect(afterChanging("A.app", app, {})).toEqual([]);
  expect(afterChanging("A.app", app, { helper: universal(signedMachO(INTEL), helper) })).toEqual(["nestedCode helper"]);
});

describe("a versioned framework", () => {
  const copies = {
    ...under("Versions/A", version()),
    ...under("Versions/Current", version()),
    "Resources/data": "data",
  };

  test.for([
    {},
    { Main: null, Resources: null },
    { Headers: { link: "Versions/Current/Headers" }, Main: { link: "Versions/A/Main" } },
    { "Versions/Current": { link: "./A" }, "module.map": "", ".DS_Store": "", "Versions/.DS_Store": "" },
    under("Versions/B", version({ cms: undefined })),
  ])("verifies with what Apple allows (%#)", (changes) =>
    expect(afterChanging("F.framework", framework, changes)).toEqual([]),
  );

  test("fails where its links became copies, or were dropped", () => {
    expect(afterChanging("F.framework", copies, {})).toEqual([
      "unsignedData Versions/Current",
      "unsignedData Resources",
    ]);
    expect(afterChanging("F.framework", under("Versions/A", version()), {})).toEqual(["unsignedData Versions/Current"]);
  });

  test.for([
    ["unsignedData Main", framework, { Main: version().Main }],
    ["unsignedData Main", framework, { Main: { link: "../elsewhere" } }],
    ["unsignedData Other", framework, { Other: { link: "Versions/Current/Main" } }],
    ["unsignedData Versions/.hidden", framework, { "Versions/.hidden/x": "" }],
    ["unsignedData Versions/B", framework, { "Versions/B": { link: "A" } }],
  ])("fails with %s (%#)", ([problem, files, changes]) => {
    expect(afterChanging("F.framework", files, changes)).toEqual([problem]);
  });

  test("fails if the current version is outside it", () => {
    const changes = { "Versions/Current": { link: folderOf("Elsewhere", version()) } };
    expect(afterChanging("F.framework", framework, changes)).toEqual(["unsignedData Versions/Current"]);
  });
});

describe("a flat app, which seals its frameworks as files", () => {
  const inner = sealed({ data: "data", "Headers/F.h": "header" });
  const appWith = (files) => verify(folderOf("A.app", sealed(under("Frameworks/F.framework", files))));

  test("has their own signatures checked too", () => {
    expect(appWith(inner)).toMatchObject({
      valid: true,
      code: [{}, { path: "Frameworks/F.framework", isNested: true }],
    });
    expect(listOf(appWith({ ...inner, Main: flipped(inner.Main, 0x1000) }))).toEqual([
      "pageHash Frameworks/F.framework/Main",
    ]);
  });

  test("may have stripped their headers, and nothing else, before it was signed", () => {
    const without = (name) => Object.fromEntries(Object.entries(inner).filter(([key]) => key !== name));
    expect(appWith(without("Headers/F.h"))).toMatchObject({ valid: true, notes: [{ path: "Frameworks/F.framework" }] });
    expect(listOf(appWith(without("data")))).toEqual(["resourceMissing Frameworks/F.framework/data"]);
    const app = sealed(under("Frameworks/F.framework", inner));
    const header = "Frameworks/F.framework/Headers/F.h";
    expect(afterChanging("A.app", app, { [header]: null })).toEqual([`resourceMissing ${header}`]);
  });
});

test("the last byte of a large resource counts", () => {
  const movie = Buffer.alloc((1 << 20) + 5, "frames");
  const app = sealed({ movie });
  expect(afterChanging("A.app", app, {})).toEqual([]);
  expect(afterChanging("A.app", app, { movie: flipped(movie, movie.length - 1) })).toEqual(["resourceChanged movie"]);
});

test("an XCFramework keeps its signature in files", () => {
  const files = sealed({ "ios-arm64/libF.a": "archive" }, { hasExecutable: false, cms });
  expect(afterChanging("F.xcframework", files, {})).toEqual([]);
  expect(afterChanging("F.xcframework", files, { "ios-arm64/libF.a": "other" })).toEqual([
    "resourceChanged ios-arm64/libF.a",
  ]);
  expect(afterChanging("F.xcframework", files, { "_CodeSignature/CodeSignature": "" })).toEqual(["cms Info.plist"]);
  expect(afterChanging("F.xcframework", files, { "Info.plist": `${files["Info.plist"]} ` })).toContain(
    "specialSlot Info.plist",
  );
});

test("an XCFramework that is not signed still has its frameworks checked", () => {
  const result = verify(
    folderOf("F.xcframework", { "Info.plist": "<dict/>", ...under("macos/F.framework", framework) }),
  );
  expect(result).toMatchObject({
    valid: false,
    kind: "unsigned",
    code: [{ valid: false }, { path: "macos/F.framework", valid: true }],
  });
});

test("a folder is searched for code", () => {
  const files = { "bin/tool": signedMachO(), ...under("lib/F.framework", framework), README: "text" };
  expect(verify(folderOf("dist", files))).toMatchObject({
    valid: true,
    kind: "mixed",
    notes: [{ message: expect.stringContaining("README") }],
  });
  expect(afterChanging("dist", files, { "bin/new": signedMachO({ isSigned: false }) })).toEqual(["unsigned bin/new"]);
  expect(() => verify(folderOf("docs", { README: "text" }))).toThrow(/holds no bundle/);
});

test("a rule that backtracks without end fails the bundle in bounded time", { timeout: 30_000 }, () => {
  const files = sealed({}, { rules: { "^(a+)+$": true } });
  expect(afterChanging("A.app", files, { [`${"a".repeat(80)}b`]: "" })).toEqual(["weakSeal .", "malformed ."]);
});
