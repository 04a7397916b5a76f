// Compiles and links Mach-O files with LLVM or Apple's linker, and no SDK.
import { writeFileSync } from "node:fs";
import { basename, dirname, join, parse } from "node:path";
import { scratchFolder } from "./scratch.js";
import { runTool } from "./tools.js";

/** Compiles C, C++, Objective-C or assembly, and returns the object's path. */
export function compile(source, { target = "arm64-apple-macos14", flags = [], output } = {}) {
  const object = output ?? join(scratchFolder(), `${parse(source).name}.o`);
  // A relative name keeps the builder's folders out of the result.
  const args = ["-target", target, "-ffile-compilation-dir=.", ...flags, "-c", basename(source), "-o", object];
  runTool("clang", args, { cwd: dirname(source) });
  return object;
}

/** A text stub for a library that exports `symbols`, to link against. */
export function stubLibrary(installName, symbols, targets = ["arm64-macos", "x86_64-macos"]) {
  const path = join(scratchFolder(), "stub.tbd");
  const exports = [{ targets, symbols }];
  const fields = { "tbd-version": 4, targets, "install-name": installName, exports };
  const lines = Object.entries(fields).map(([key, value]) => `${key}: ${JSON.stringify(value)}`);
  writeFileSync(path, ["--- !tapi-tbd", ...lines, "...", ""].join("\n"));
  return path;
}

export function link(inputs, { arch = "arm64", platform = ["macos", "14", "14"], flags = [], output } = {}) {
  const path = output ?? join(scratchFolder(), "linked");
  runTool("ld64.lld", ["-arch", arch, "-platform_version", ...platform, ...flags, ...inputs, "-o", path]);
  return path;
}

/** Links with Apple's ld, which alone knows arm64e and kernel extensions. `imports` are what libSystem exports. */
export function appleLink(inputs, options = {}) {
  const { arch = "arm64e", platform = ["macos", "14.0", "14.0"], flags = [], imports = [], output } = options;
  const path = output ?? join(scratchFolder(), "linked");
  const system = flags.includes("-kext")
    ? []
    : [stubLibrary("/usr/lib/libSystem.B.dylib", ["dyld_stub_binder", ...imports], [`${arch}-${platform[0]}`])];
  runTool("apple-ld", [
    "-arch",
    arch,
    "-platform_version",
    ...platform,
    "-Z",
    ...flags,
    ...inputs,
    ...system,
    "-o",
    path,
  ]);
  return path;
}
