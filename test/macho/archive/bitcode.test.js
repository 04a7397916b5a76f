import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { lipoCreate, lipoInfo, lipoThin } from "../../../src/macho/edit/lipo/public.js";
import { jsonOutput, machscope, output } from "../../support/cli.js";
import { appleLipo, llvmLipo } from "../../support/judges/edit-judge.js";
import { fixture } from "../../support/paths.js";
import { scratchFile, scratchFolder } from "../../support/scratch.js";
import { compile } from "../../support/toolchain.js";
import { needTools, runTool } from "../../support/tools.js";
import { failure } from "../../input/support.js";

const WRAPPER_SIZE = 20;
const TARGETS = {
  "arm64-apple-macos14": "macOS",
  "arm64e-apple-ios17": "iOS",
  "x86_64-apple-ios17-macabi": "macCatalyst",
  "x86_64h-apple-tvos17-simulator": "tvOSSimulator",
  "i386-apple-ios9": "iOSSimulator",
  "armv7-apple-ios9": "iOS",
  "armv7k-apple-watchos6": "watchOS",
  "arm64_32-apple-watchos6": "watchOS",
};

const bitcode = (target, kind = "full") =>
  compile(scratchFile("a.c", "int one(void) { return 1; }"), { target, flags: [`-flto=${kind}`] });

function library(...members) {
  const path = join(scratchFolder(), "lib.a");
  runTool("llvm-ar", ["--format=darwin", "qcD", path, ...members]);
  return path;
}

test("bitcode joins as Apple's lipo joins it, bare or in libraries, and splits again", (context) => {
  needTools(context, "clang", "llvm-ar", "llvm-lipo", "apple-lipo");
  const bare = Object.keys(TARGETS).map((target, index) => bitcode(target, index % 2 ? "thin" : "full"));
  for (const paths of [bare, bare.map((path) => library(path))]) {
    const inputs = paths.map((path) => ({ bytes: readFileSync(path) }));
    const joined = lipoCreate(inputs);
    expect(joined.equals(readFileSync(appleLipo("-create", ...paths)))).toBe(true);
    if (paths === bare) expect(joined.equals(readFileSync(llvmLipo("-create", ...paths)))).toBe(true);
    Object.entries(TARGETS).forEach(([target, platform], index) => {
      const [arch] = target.split("-");
      expect(lipoInfo(inputs[index].bytes).slices).toMatchObject([{ arch, platforms: [platform] }]);
      expect(lipoThin(joined, arch).equals(inputs[index].bytes)).toBe(true);
    });
  }
});

test("a library may mix bitcode with objects, but not architectures", (context) => {
  needTools(context, "clang", "llvm-ar");
  const mixed = (target) => readFileSync(library(bitcode(target), fixture("symbols-arm64e.o")));
  expect(lipoInfo(mixed("arm64e-apple-macos14")).slices).toMatchObject([{ arch: "arm64e", format: "archive" }]);
  expect(() => lipoInfo(mixed("arm64-apple-macos14"))).toThrow(failure("EDIT_REFUSED", /"a.o" is arm64 and/));
  expect(() => lipoInfo(readFileSync(bitcode("x86_64-linux-gnu")))).toThrow(failure("UNSUPPORTED_FORMAT", /linux-gnu/));
});

test("bitcode needs no wrapper, and is damaged if it ends before its target", () => {
  const bytes = readFileSync(fixture("bitcode-arm64.o"));
  expect(lipoInfo(bytes.subarray(WRAPPER_SIZE)).slices).toMatchObject([{ arch: "arm64", format: "bitcode" }]);
  expect(() => lipoInfo(bytes.subarray(0, 200))).toThrow(failure("DAMAGED_FILE", /ends before/));
});

test("parse names the architecture of such a library, and marks its members", (context) => {
  needTools(context, "llvm-ar");
  const path = library(fixture("bitcode-arm64.o"));
  expect(output(["parse", path])).toMatch(
    /static library, arm64\n[^]*\(LLVM bitcode for arm64-apple-macosx14\.0\.0\)\n$/,
  );
  expect(jsonOutput(["parse", path]).members).toMatchObject([{ bitcodeTarget: "arm64-apple-macosx14.0.0" }]);
  expect(machscope(["parse", path, "--symbols"])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("-flto"),
  });
});
