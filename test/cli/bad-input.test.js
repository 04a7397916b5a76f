import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { machscope } from "../support/cli.js";
import { fixture, SAMPLE } from "../support/paths.js";
import { scratchFile, scratchFolder } from "../support/scratch.js";

const file = (contents) => () => ["parse", scratchFile("input", contents)];
const disasm =
  (...flags) =>
  () => ["disasm", SAMPLE, ...flags];
/** Its e_phnum is more than the file could hold. */
const withoutSegments = (name) => scratchFile("input", readFileSync(fixture(name)).fill(0x7f, 56, 58));

test.for([
  ["a missing file", () => ["parse", "no-such-file"], 1, /no such file/],
  ["an empty file", file(""), 2, /is empty/],
  ["a directory", () => ["parse", scratchFolder()], 2, /directory|folder/],
  ["a script", file("#!/bin/sh\necho\n"), 2, /is a script/],
  ["a Java class", file(Buffer.from("cafebabe00000041001d", "hex")), 2, /Java class/],
  ["a PE file", file(Buffer.from("4d5a90000300", "hex")), 2, /Windows PE/],
  ["a Git LFS pointer", file("version https://git-lfs.github.com/spec/v1\noid sha256:00\n"), 2, /git lfs pull/],
  ["a truncated file", file(readFileSync(SAMPLE).subarray(0, 5000)), 4, /past the end of the file/],
  ["an absent architecture", () => ["parse", SAMPLE, "--arch", "ppc"], 3, /no ppc slice.*x86_64, arm64/],
  ["an unknown function", disasm("-f", "fibonaci"), 5, /Did you mean "_fibonacci"/],
  ["an unmapped address", disasm("-a", "0x10"), 6, /no bytes at 0x10/],
  [
    "code that no segment holds",
    () => ["disasm", withoutSegments("elf-arm64"), "--json"],
    4,
    /no segment holds the 200 bytes/,
  ],
  [
    "a count of such x86 instructions",
    () => ["disasm", withoutSegments("elf-x86_64"), "-l", "2"],
    4,
    /no segment holds the 30 bytes/,
  ],
  ["an unknown section", disasm("--section", "__txt"), 7, /Did you mean "__text"/],
  ["a shared cache that is cut short", file("dyld_v1  arm64e\0"), 4, /shared cache header/],
  ["empty standard input", () => ["parse", "-"], 2, /is empty/],
  ["an empty static library", () => ["disasm", scratchFile("lib.a", "!<arch>\n")], 2, /no members/],
  ["a Mach-O flag on an ELF file", () => ["parse", fixture("elf-ppc"), "--class", "A"], 2, /--objc is only for Mach-O/],
  ["a section to dump that is not there", () => ["parse", SAMPLE, "--section", "__TEXT,__none"], 7, /no section/],
  ["--raw with no section", () => ["parse", SAMPLE, "--raw"], 64, /give it --section/],
  ["an unknown flag", disasm("--nope"), 64, /--nope.*disasm --help/],
  ["flags that clash", disasm("-f", "main", "-a", "0"), 64, /cannot be used with/],
])("%s gets one line and its exit code", ([, args, status, message]) => {
  const result = machscope(args());
  expect(result).toMatchObject({ status, stdout: "" });
  expect(result.stderr).toMatch(/^machscope: .*\n$/);
  expect(result.stderr).toMatch(message);
});
