import { readFileSync } from "node:fs";
import { expect } from "vitest";
import { build as writePlist } from "plist";
import { fixture, SAMPLE } from "../support/paths.js";

export const PROGRAM = readFileSync(SAMPLE);
export const LIBRARY = readFileSync(fixture("libsymbols.dylib"));
export const infoOf = (executable) =>
  writePlist({
    CFBundleExecutable: executable,
    CFBundleIdentifier: "com.example.app",
    CFBundleShortVersionString: "1.2",
  });

export const prefixed = (prefix, files) =>
  Object.fromEntries(Object.entries(files).map(([name, value]) => [prefix + name, value]));

export const APP = {
  "Info.plist": infoOf("Main"),
  Main: PROGRAM,
  "icon.png": "not a binary",
  "Frameworks/Kit.framework/Info.plist": infoOf("Kit"),
  "Frameworks/Kit.framework/Kit": LIBRARY,
};

export const XCFRAMEWORK = {
  "Info.plist": writePlist({
    CFBundlePackageType: "XFWK",
    AvailableLibraries: [
      {
        LibraryIdentifier: "macos-arm64",
        LibraryPath: "Kit.framework",
        SupportedPlatform: "macos",
        SupportedArchitectures: ["arm64"],
      },
      {
        LibraryIdentifier: "ios-arm64_i386-simulator",
        LibraryPath: "libKit.a",
        SupportedPlatform: "ios",
        SupportedPlatformVariant: "simulator",
        SupportedArchitectures: ["arm64", "i386"],
      },
    ],
  }),
  "macos-arm64/Kit.framework/Versions/A/Kit": LIBRARY,
  "macos-arm64/Kit.framework/Versions/A/Resources/Info.plist": infoOf("Kit"),
  "macos-arm64/Kit.framework/Versions/Current": { link: "A" },
  "macos-arm64/Kit.framework/Kit": { link: "Versions/Current/Kit" },
  "ios-arm64_i386-simulator/libKit.a": readFileSync(fixture("libuniversal.a")),
};

/** For `toThrow`: an error with this code, whose message matches. */
export const failure = (code, message = /./) =>
  expect.objectContaining({ code, message: expect.stringMatching(message) });
