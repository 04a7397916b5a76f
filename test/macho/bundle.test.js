import { relative } from "node:path";
import { expect, test } from "vitest";
import { writePlist } from "../../src/support/plist.js";
import { readBundle } from "../../src/macho/bundle.js";
import { folderOf } from "./codesign/folders.js";

const info = writePlist({ CFBundleExecutable: "Main", CFBundleIdentifier: "org.example.main" });
const version = (name) => ({ [`Versions/${name}/Resources/Info.plist`]: info, [`Versions/${name}/Main`]: "" });

test.for([
  ["A.app", { "Info.plist": info, Main: "", "Contents/page.html": "" }, "flat", "Main"],
  ["A.appex", { "Contents/Info.plist": info, "Contents/MacOS/Main": "" }, "contents", "Contents/MacOS/Main"],
  ["A.kext", { "Contents/Info.plist": info }, "contents", undefined],
  ["A.xctest", { "Info.plist": writePlist({}), A: "" }, "flat", "A"],
  ["A.framework", { ...version("A"), "Versions/Current": { link: "A" } }, "versioned", "Versions/Current/Main"],
  ["A.framework", { ...version("Current"), "Resources/Info.plist": info }, "versioned", "Versions/Current/Main"],
  ["A.framework", { ...version("A"), "Versions/Current": "A" }, "versioned", "Versions/A/Main"],
  ["A.app.dSYM", { "Contents/Resources/DWARF/A": "" }, "contents", "Contents/Resources/DWARF/A"],
  ["A.app", { "Info.plist": writePlist({ CFBundleExecutable: "x/../y" }), "x/z": "", y: "" }, "flat", undefined],
])("finds the layout and executable of %s (%#)", ([name, files, layout, executable]) => {
  const bundle = readBundle(folderOf(name, files));
  expect(bundle.layout).toBe(layout);
  expect(bundle.executablePath && relative(bundle.path, bundle.executablePath)).toBe(executable);
});

test("a plain folder is no bundle", () => {
  expect(readBundle(folderOf("Sources", { "Info.plist": info }))).toBeUndefined();
  expect(readBundle(folderOf("A.app", { notes: "" }))).toBeUndefined();
});

test("a damaged Info.plist is a warning", () => {
  const bundle = readBundle(folderOf("A.app", { "Info.plist": "<plist>", A: "" }));
  expect(bundle).toMatchObject({ info: {}, warnings: [{ code: "DAMAGED_FILE", structure: "Info.plist" }] });
  expect(bundle.executablePath).toMatch(/A$/);
});
