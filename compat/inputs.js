// The folder in which the scenarios run: our fixtures, and files that our tests' builders make.
import { cpSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { crashReports, machOFiles, signedFiles } from "../fuzz/seeds.js";
import { fixture, SAMPLE } from "../test/support/paths.js";
import { rawZip } from "../test/support/builders/raw-zip.js";
import { scratchFolder } from "../test/support/scratch.js";

const plist = (entries) => `<plist><dict>${entries}</dict></plist>`;
const text = (key, value) => `<key>${key}</key><string>${value}</string>`;
const infoOf = (executable) =>
  plist(
    text("CFBundleExecutable", executable) +
      text("CFBundleIdentifier", "com.example.app") +
      text("CFBundleShortVersionString", "1.2") +
      text("CFBundleVersion", "3"),
  );
const KIT_INFO = plist(
  `${text("CFBundlePackageType", "XFWK")}<key>AvailableLibraries</key><array>${["macos", "ios"]
    .map(
      (platform) =>
        `<dict>${text("LibraryIdentifier", platform)}${text("LibraryPath", "libKit.a")}${text("SupportedPlatform", platform)}
        ${text("SupportedPlatformVariant", "simulator")}<key>SupportedArchitectures</key><array><string>arm64</string></array></dict>`,
    )
    .join("")}</array>`,
);
const within = (folder, files) =>
  Object.fromEntries(Object.entries(files).map(([name, contents]) => [`${folder}/${name}`, contents]));

export function stageInputs() {
  const folder = scratchFolder();
  cpSync(fixture(""), folder, { recursive: true });
  const [sample, archive] = [readFileSync(SAMPLE), readFileSync(fixture("libuniversal.a"))];
  const { fileset, rareCommands, encrypted, cutFromCache, infoPlist, bind24 } = machOFiles();
  const { certificate, adHoc } = signedFiles();
  const app = {
    "Info.plist": infoOf("Main"),
    Main: sample,
    "Frameworks/Kit.framework/Info.plist": infoOf("Kit"),
    "Frameworks/Kit.framework/Kit": readFileSync(fixture("libsymbols.dylib")),
  };
  const files = {
    ...{ sample, fileset, rareCommands, encrypted, cutFromCache, infoPlist, bind24, certificate, adHoc },
    ...within("reports", crashReports()),
    ...within("App.app", app),
    ...within("Kit.xcframework", { "Info.plist": KIT_INFO, "macos/libKit.a": archive, "ios/libKit.a": archive }),
    "App.ipa": rawZip(within("Payload/App.app", app)),
    "App.dSYM/Contents/Resources/DWARF/App": readFileSync(fixture("crasher.dwarf")),
    "entitlements.plist": plist("<key>get-task-allow</key><true/>"),
    "text.txt": "This is no binary.\n",
    tampered: Buffer.from(adHoc).fill(0xff, 0x2000, 0x2004),
    truncated: readFileSync(fixture("libsymbols.dylib")).subarray(0, 0x1000),
  };
  for (const [name, contents] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), contents);
  }
  return folder;
}
