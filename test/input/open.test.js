import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { writePlist } from "../../src/support/plist.js";
import { listLibraries, openImage } from "../../src/index.js";
import { folderOf } from "../macho/codesign/folders.js";
import { fixture, SAMPLE } from "../support/paths.js";
import { rawZip } from "../support/builders/raw-zip.js";
import { scratchFile, scratchFolder } from "../support/scratch.js";
import { APP, failure, infoOf, LIBRARY, prefixed, PROGRAM, XCFRAMEWORK } from "./support.js";

/** From Python's plistlib: CFBundleExecutable is "Main". */
const BINARY_INFO = Buffer.from(
  "62706c6973743030d101025f1012434642756e646c6545786563757461626c65544d61696e080b200000000000000101000000000000000300000000000000000000000000000025",
  "hex",
);
const zipOf = (files) => scratchFile("input.zip", rawZip(files));

describe.for([
  ["a folder", folderOf],
  ["a zip", (name, files) => zipOf(prefixed(`${name}/`, files))],
])("in %s", ([, make]) => {
  test.for([
    ["Some.app", "Main", { "Info.plist": BINARY_INFO }],
    ["Some.app", "Contents/MacOS/Main", { "Contents/Info.plist": infoOf("Main"), "Contents/MacOS/Helper": LIBRARY }],
    ["Some.appex", "Main", { "Info.plist": infoOf("Main") }],
    ["Some.xctest", "Contents/MacOS/Main", { "Contents/Info.plist": BINARY_INFO }],
    ["Some.kext", "Contents/MacOS/Main", { "Contents/Info.plist": infoOf("Main") }],
    ["Some.framework", "Versions/A/Main", { "Versions/A/Resources/Info.plist": infoOf("Main") }],
    ["Some.app.dSYM", "Contents/Resources/DWARF/Some", { "Contents/Info.plist": writePlist({}) }],
  ])("%s opens at %s", ([name, executable, files]) => {
    const image = openImage(make(name, { ...files, [executable]: PROGRAM }), { architecture: "x86_64" });
    expect(image.path.endsWith(join(name, executable))).toBe(true);
    expect(image).toMatchObject({ arch: "x86_64", fileSize: PROGRAM.length });
    expect(image.symbol("_main")).toBeDefined();
  });

  test("an app's framework is picked by its path or its name", () => {
    const path = make("Some.app", APP);
    expect(listLibraries(path).map(({ name }) => name)).toEqual(["Frameworks/Kit.framework"]);
    for (const library of ["Frameworks/Kit.framework", "Kit.framework", "Kit"]) {
      expect(openImage(path, { library }).installName).toBe("@rpath/libsymbols.dylib");
    }
    expect(() => openImage(path, { library: "Other" })).toThrow(failure("FILE_NOT_FOUND", /It has Frameworks\/Kit/));
  });

  test("an .xcframework lists its libraries, and one is picked", () => {
    const path = make("Kit.xcframework", XCFRAMEWORK);
    expect(listLibraries(path)).toMatchObject([
      { name: "ios-arm64_i386-simulator", platform: "ios", variant: "simulator", architectures: ["arm64", "i386"] },
      { name: "macos-arm64", path: "macos-arm64/Kit.framework", platform: "macos" },
    ]);
    expect(() => openImage(path)).toThrow(
      failure("INVALID_ARGUMENT", /--library: ios-arm64_i386-simulator, macos-arm64/),
    );
    expect(openImage(path, { library: "macos-arm64" }).header.fileType).toBe("MH_DYLIB");
    expect(openImage(path, { library: "ios-arm64_i386-simulator", architecture: "i386" }).arch).toBe("i386");
  });

  test("an Info.plist cannot point out of its bundle", () => {
    const app = make("Some.app", { "Info.plist": infoOf(`../../../../../..${SAMPLE}`) });
    expect(() => openImage(app)).toThrow(failure("FILE_NOT_FOUND", /names the executable/));
    const AvailableLibraries = [{ LibraryIdentifier: "..", LibraryPath: "x" }];
    const framework = make("Kit.xcframework", { "Info.plist": writePlist({ AvailableLibraries }) });
    expect(() => openImage(framework)).toThrow(failure("DAMAGED_FILE", /no path inside/));
  });
});

test("an .ipa opens at its app, whatever lies beside Payload", () => {
  const path = zipOf({ ...prefixed("Payload/Some.app/", APP), "SwiftSupport/libswiftCore.dylib": LIBRARY });
  expect(openImage(path).path).toBe(join(path, "Payload", "Some.app", "Main"));
});

test("a zip of loose files opens its only binary, or asks which", () => {
  expect(openImage(zipOf({ "v1/README": "text", "v1/bin/tool": PROGRAM })).arch).toBe("arm64");
  const both = zipOf({ "bin/tool": PROGRAM, "lib/libx.dylib": { data: LIBRARY, method: 0 } });
  expect(() => openImage(both)).toThrow(failure("INVALID_ARGUMENT", /bin\/tool, lib\/libx.dylib/));
  expect(openImage(both, { library: "libx" }).fileSize).toBe(LIBRARY.length);
  expect(() => openImage(zipOf({ README: "text" }))).toThrow(failure("UNSUPPORTED_FORMAT", /no Mach-O/));
});

test("a file large enough to be mapped outlives the folder that it was unpacked in", () => {
  expect(openImage(zipOf({ tool: Buffer.concat([PROGRAM], 2 << 20) })).symbol("_main")).toBeDefined();
});

test("a link is followed, to a file or to a bundle", () => {
  for (const target of [SAMPLE, folderOf("Some.app", APP)]) {
    const link = join(scratchFolder(), "link");
    symlinkSync(target, link);
    expect(openImage(link).fileSize).toBe(PROGRAM.length);
  }
});

test("a plain folder names the bundles in it", () => {
  expect(() => openImage(folderOf("build", prefixed("Some.app/", APP)))).toThrow(
    failure("UNSUPPORTED_FORMAT", /Some\.app/),
  );
});

test.for(["member", "entry", "library"])("a %s that the file cannot have is refused", (option) => {
  for (const path of [SAMPLE, fixture("elf-arm64")]) {
    expect(() => openImage(path, { [option]: "x" })).toThrow(failure("FILE_NOT_FOUND", /"x"\. It has none/));
  }
});
