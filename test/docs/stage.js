// A folder in which the names that the manual uses are our fixtures.
import { readFileSync } from "node:fs";
import { writePlist } from "../../src/support/plist.js";
import { lipoThin } from "../../src/index.js";
import { folderOf } from "../macho/codesign/folders.js";
import { APP, LIBRARY, prefixed, PROGRAM, XCFRAMEWORK } from "../input/support.js";
import { compressed, img4 } from "../input/kernel/packers.js";
import { buildCache, bytesOf as fileBytes } from "../macho/cache/cache-builder.js";
import { fileset } from "../support/builders/unusual-macho.js";
import { fixture, ROOT } from "../support/paths.js";
import { rawCpio, rawPackage } from "../support/builders/raw-package.js";
import { rawZip } from "../support/builders/raw-zip.js";
import { framesOnly } from "../support/builders/reports.js";

const bytesOf = (name) => readFileSync(fixture(name));
const copies = (names, contents) => Object.fromEntries(names.split(" ").map((name) => [name, contents]));
const inEach = (folders, files) => Object.assign({}, ...folders.split(" ").map((name) => prefixed(`${name}/`, files)));
const DSYM = prefixed("App.app.dSYM/Contents/Resources/DWARF/", { App: bytesOf("crasher.dwarf") });

const cacheOf = (name, build) =>
  fileBytes(buildCache({ "/System/Library/Frameworks/Shapes.framework/Shapes": bytesOf(name) }, { build }).files[""]);

export const stage = () =>
  folderOf("stage", {
    "node_modules/machscope": { link: ROOT },
    ...copies("examples/sample App tool", PROGRAM),
    ...copies("App-arm64 tool-arm64", lipoThin(PROGRAM, "arm64")),
    ...copies("App-x86_64 tool-x86_64", lipoThin(PROGRAM, "x86_64")),
    ...copies("libfoo.dylib old.dylib old/libx.dylib", bytesOf("libshop-old.dylib")),
    ...copies("new.dylib new/libx.dylib", bytesOf("libshop-new.dylib")),
    "Reverb.vst3/Contents/MacOS/Reverb": LIBRARY,
    "libfoo.a": bytesOf("libuniversal.a"),
    "agent.dll": bytesOf("settings-x64.dll"),
    "agent.dylib": bytesOf("settings.dylib"),
    "agent-arm.so": bytesOf("settings-arm.so"),
    "agent-mips.so": bytesOf("settings-mips.so"),
    "libApp.dylib": bytesOf("swift-chains.dylib"),
    dyld_shared_cache_arm64e: cacheOf("libshapes-opcodes.dylib"),
    "old/dyld_shared_cache_arm64e": cacheOf("libshapes-stripped.dylib", "old"),
    kernelcache: img4(compressed("lzss", fileset())),
    "tool.plist": writePlist({ "com.apple.security.cs.allow-jit": true }),
    "App.ips": readFileSync(new URL("../inspect/reports/crasher.ips", import.meta.url)),
    "pasted.txt": framesOnly({ name: "App" }, [0x328, 0x364]),
    "App.ipa": rawZip(prefixed("Payload/App.app/", APP)),
    "App.pkg": rawPackage({ Payload: rawCpio(prefixed("App.app/", APP)) }),
    "dSYMs.zip": rawZip(DSYM),
    ...DSYM,
    ...prefixed("App.xcarchive/dSYMs/", DSYM),
    ...inEach("App.app Old.app New.app Studio.app", APP),
    ...inEach("Kit.xcframework", XCFRAMEWORK),
  });
