import { execSync } from "node:child_process";
import { expect, test } from "vitest";
import { jsonOutput, machscope, output } from "../support/cli.js";
import { fixture, LAUNCHER, SAMPLE } from "../support/paths.js";
import { rawMachO } from "../support/builders/raw-macho.js";
import { scratchFile } from "../support/scratch.js";

test("the summary fits a screen and says what the file is", () => {
  const text = output(["parse", SAMPLE]);
  expect(text).toContain("Mach-O 64-bit executable, arm64 (universal; also x86_64)");
  expect(text).toMatch(/Platform +macOS 14\.0 or later/);
  expect(text).toContain("/usr/lib/libSystem.B.dylib");
  expect(text.split("\n").length).toBeLessThanOrEqual(24);
});

test("JSON has the documented keys", () => {
  const json = jsonOutput(["parse", SAMPLE, "--symbols", "--strings"]);
  expect(json).toMatchObject({ format: "mach-o", arch: "arm64", architectures: ["x86_64", "arm64"], warnings: [] });
  expect(json.segments[1]).toMatchObject({ name: "__TEXT", vmAddress: "0x100000000" });
  expect(json.symbols.find(({ name }) => name === "_main").address).toBe(json.entryPoint);
  expect(json.strings.map(({ value }) => value)).toContain("Goodbye.");
  expect(jsonOutput(["parse", SAMPLE, "--arch", "all"]).map(({ arch }) => arch)).toEqual(["x86_64", "arm64"]);
});

test("--all prints every part of a library", () => {
  const text = output(["parse", fixture("libsymbols.dylib"), "--all"]);
  for (const part of ["LC_ID_DYLIB", "@loader_path/lib", "_replaceable", '"plain text"', "jumpTable8, 4 bytes"]) {
    expect(text).toContain(part);
  }
});

test("--all leaves out the parts that a file does not have", () => {
  const { stdout, stderr } = machscope(["parse", fixture("symbols-i386.o"), "--all"]);
  expect(stdout).not.toMatch(/^(Libraries|Threads|Exports|Objective-C|Swift|DWARF|Entitlements|Embedded)/m);
  expect(stderr).toBe("");
});

test("--limit says that it cut the list", () => {
  const { stdout, stderr } = machscope(["parse", SAMPLE, "--symbols", "--limit", "2", "--json"]);
  expect(JSON.parse(stdout).symbols).toHaveLength(2);
  expect(stderr).toContain("first 2 symbols");
});

test("a file's text cannot steer the terminal", () => {
  const path = scratchFile("hostile", rawMachO([[0x8000001c, 12, "\x1b[2J\nx"]]));
  expect(output(["parse", path, "--dylibs"])).toContain("\\x1b[2J\\nx");
});

test("colour follows --color and MACHSCOPE_COLOR", () => {
  expect(output(["parse", SAMPLE])).not.toContain("\x1b[");
  expect(output(["parse", SAMPLE, "--color", "always"])).toContain("\x1b[");
  expect(output(["parse", SAMPLE], { env: { MACHSCOPE_COLOR: "always" } })).toContain("\x1b[");
});

test.skipIf(process.platform === "win32")("a closed pipe ends the run quietly", () => {
  const command = `("${process.execPath}" "${LAUNCHER}" parse "${SAMPLE}" --all | true) 2>&1`;
  expect(execSync(command, { encoding: "utf8" })).toBe("");
});
