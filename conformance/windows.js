// Runs the reading, verifying and editing commands under Wine and on Linux, and compares their exit codes, their output
// and the files that they write. .ci/check-windows gives it node.exe and the launcher of a package installed for Windows.
import { spawnSync } from "node:child_process";
import { closeSync, openSync, readFileSync, realpathSync } from "node:fs";
import { relative } from "node:path";
import { gzipSync } from "node:zlib";
import { PROGRAM, XCFRAMEWORK } from "../test/input/support.js";
import { infoPlist, library, program } from "../test/inspect/images.js";
import { sealed, under } from "../test/macho/codesign/bundles.js";
import { folderOf } from "../test/macho/codesign/folders.js";
import { hash } from "../test/macho/codesign/pki.js";
import { PHONE_APP } from "../test/macho/edit/signing/support.js";
import { rawCpio, rawPackage } from "../test/support/builders/raw-package.js";
import { rawZip } from "../test/support/builders/raw-zip.js";
import { machscope } from "../test/support/cli.js";
import { fixture } from "../test/support/paths.js";
import { scratchFile } from "../test/support/scratch.js";
import { filesIn } from "./corpus.js";
import { Tally } from "./tally.js";

const [nodeExe, launcher] = process.argv.slice(2);

const FRAMEWORK_LINKS = { "Versions/Current": { link: "A" }, Resources: { link: "Versions/Current/Resources" } };
const MAC_APP = under("Mac.app/Contents", {
  "Info.plist": infoPlist("Mac", { CFBundleIdentifier: "org.example.mac" }),
  "MacOS/Mac": program({ libraries: ["@rpath/Kit.framework/Kit"], rpaths: ["@loader_path/../Frameworks"] }),
  ...under("Frameworks/Kit.framework", {
    ...FRAMEWORK_LINKS,
    Kit: { link: "Versions/Current/Kit" },
    "Versions/A/Kit": library("Kit.framework/Kit"),
    "Versions/A/Resources/Info.plist": infoPlist("Kit", { CFBundleIdentifier: "org.example.kit" }),
  }),
});
const SEALED_APP = sealed({ "en.lproj/Café.strings": "text", "Data/a b.txt": "more" });
const SEALED_FRAMEWORK = under("Kit.framework", {
  ...under(
    "Versions/A",
    sealed({ "Resources/a": "a", "Resources/b": { link: "../Resources/a" } }, { layout: "versioned" }),
  ),
  ...FRAMEWORK_LINKS,
});

/** Wine shows a link in a folder as a file, so every link here is in a zip. */
const FILES = {
  "my files/Café": PROGRAM,
  "my files/old.dylib": readFileSync(fixture("libshop-old.dylib")),
  "my files/new.dylib": readFileSync(fixture("libshop-new.dylib")),
  "my files/swift.dylib": readFileSync(fixture("swift-chains.dylib")),
  "my files/libfoo.a": readFileSync(fixture("libuniversal.a")),
  "my files/crasher": readFileSync(fixture("crasher-stripped")),
  "my files/crasher.dSYM/Contents/Resources/DWARF/crasher": readFileSync(fixture("crasher.dwarf")),
  "reports/crasher.ips": readFileSync(new URL("../test/inspect/reports/crasher.ips", import.meta.url)),
  "zips/Mac.zip": rawZip(MAC_APP),
  "zips/Kit.zip": rawZip(SEALED_FRAMEWORK),
  "zips/Kits.zip": rawZip(under("Kit.xcframework", XCFRAMEWORK)),
  "zips/Sealed.ipa": rawZip(under("Payload/Sealed.app", SEALED_APP)),
  ...under("apps/Sealed.app", SEALED_APP),
  ...under("apps/Changed.app", { ...SEALED_APP, "Data/a b.txt": "other" }),
  ...under("apps/Unsigned.app", PHONE_APP),
  "zips/Tool.pkg": rawPackage({ Payload: gzipSync(rawCpio({ "bin/tool": PROGRAM })) }),
  "out/keep": "",
};

/** Each exit code and its command, in order. Under Wine, a path gets backslashes. */
const RUNS = [
  [0, "parse", "my files/Café", "--all", "--arch", "all"],
  [0, "parse", "my files/Café", "--all", "--json"],
  [0, "parse", "my files/swift.dylib", "--swift", "--objc"],
  [0, "parse", "my files/libfoo.a", "--json"],
  [0, "parse", "zips/Kits.zip", "--library", "macos-arm64", "--json"],
  [0, "parse", "zips/Mac.zip", "--library", "Contents/Frameworks/Kit.framework", "--json"],
  [0, "parse", "zips/Sealed.ipa/Payload/Sealed.app/Main", "--signatures"],
  [0, "disasm", "my files/Café", "--arch", "all"],
  [0, "disasm", "my files/Café", "-f", "main", "--json"],
  [0, "xrefs", "my files/Café", "_puts", "--json"],
  [0, "lookup", "my files/Café", "0x100000858", "--json"],
  [0, "demangle", "_ZN5outer5innerEi"],
  [0, "symbolicate", "reports/crasher.ips", "--search", "my files"],
  [8, "diff", "my files/old.dylib", "my files/new.dylib", "--json"],
  [0, "verify", "apps/Sealed.app", "--json"],
  [8, "verify", "apps/Changed.app", "--json"],
  [0, "verify", "zips/Sealed.ipa"],
  [0, "verify", "zips/Kit.zip", "--json"],
  [8, "audit", "apps/Changed.app", "--json"],
  [0, "audit", "zips/Mac.zip", "--tree", "--json"],
  [0, "lipo", "--info", "my files/Café", "--json"],
  [0, "lipo", "--thin", "arm64", "my files/Café", "-o", "out/thin"],
  [0, "edit", "my files/old.dylib", "--add-rpath", "@loader_path", "-o", "out/edited", "--json"],
  [0, "sign", "my files/Café", "--runtime", "-o", "out/signed", "--json"],
  [0, "edit", "apps/Sealed.app", "--add-rpath", "@loader_path"],
  [0, "verify", "apps/Sealed.app"],
  [0, "sign", "apps/Unsigned.app", "--json"],
  [0, "edit", "apps/Unsigned.app/Frameworks/Kit.framework", "--add-rpath", "@loader_path", "--reseal"],
  [0, "verify", "apps/Unsigned.app"],
  [0, "sign", "apps/Unsigned.app", "--deep", "-o", "out/Copy.app"],
  [0, "sign", "zips/Mac.zip", "-o", "out/Mac.zip"],
  [0, "verify", "out/Mac.zip", "--strict", "--json"],
  [0, "parse", "zips/Tool.pkg"],
];

/** Node cannot write to a Unix pipe under Wine, so its streams are files. */
function underWine(args, cwd) {
  const paths = ["stdin", "stdout", "stderr"].map((name) => scratchFile(name, ""));
  const stdio = paths.map((path) => openSync(path, "r+"));
  const typed = args.map((arg) => arg.replaceAll("/", "\\"));
  const { status } = spawnSync("wine", [nodeExe, launcher, ...typed], { cwd, stdio });
  stdio.forEach((fd) => closeSync(fd));
  return { status, stdout: readFileSync(paths[1], "utf8"), stderr: readFileSync(paths[2], "utf8") };
}

const [onLinux, onWindows] = ["linux", "windows"].map((name) => realpathSync(folderOf(name, FILES)));
const runs = new Tally("exit codes and output, with Linux's", 1);
for (const [expected, ...args] of RUNS) {
  const outcome = ({ status, stdout, stderr }, folder) => [
    `exit ${status}`,
    ...`${stdout}${stderr}`.replaceAll(folder, "").split("\n"),
  ];
  const ours = outcome(underWine(args, onWindows), `Z:${onWindows}`);
  const theirs = outcome(machscope(args, { cwd: onLinux }), onLinux);
  const first = Math.max(
    0,
    [...ours, ...theirs].findIndex((_, line) => ours[line] !== theirs[line]),
  );
  runs.compare([ours[0], ours[first]], [`exit ${expected}`, theirs[first]], `${args.join(" ")} (${ours.at(-2)})`);
}

const written = new Tally("files afterwards, with Linux's", 1);
const contents = (folder) =>
  filesIn(folder)
    // A zip that we write holds the time.
    .filter((path) => !path.endsWith("out/Mac.zip"))
    .sort()
    .map((path) => `${relative(folder, path)} ${hash("sha256", readFileSync(path)).toString("hex")}`);
written.compareRows(contents(onWindows), contents(onLinux), "after all runs");

console.log([runs, written].join("\n"));
if (!runs.passed || !written.passed) process.exitCode = 1;
