import { expect, test } from "vitest";
import { llvmText, ourText } from "../support/judges/arm64-judge.js";
import { jsonOutput, output } from "../support/cli.js";
import { fixture, SAMPLE } from "../support/paths.js";
import { needTools, runTool } from "../support/tools.js";

const STRIPPED = fixture("sample-stripped");
const instructions = (...args) => jsonOutput(["disasm", ...args]).instructions;
const addresses = (...args) => instructions(...args).map(({ address }) => address);

test("the sample's listing is llvm-objdump's, line for line", (context) => {
  needTools(context, "llvm-objdump");
  const judged = runTool("llvm-objdump", ["-d", "-j", "__text", "--no-show-raw-insn", "--arch=arm64", STRIPPED]);
  const lines = (text, pattern, normalize) =>
    Array.from(text.matchAll(pattern), ([, at, line]) => [at, normalize(line)]);
  const theirs = lines(judged, /^ *([0-9a-f]+): +\t(.*)$/gm, llvmText);
  expect(theirs.length).toBeGreaterThan(50);
  expect(lines(output(["disasm", SAMPLE]), /^0x([0-9a-f]+) {2}(.*)$/gm, ourText)).toEqual(theirs);
});

test("a function is found with or without its underscore, and its calls are named", () => {
  const text = output(["disasm", SAMPLE, "--function", "_main"]);
  expect(output(["disasm", SAMPLE, "-f", "main"])).toBe(text);
  expect(text).toMatch(/^_main:\n0x1\w+ {2}pacibsp/);
  expect(text.match(/(?<=bl .*; )\w+/g)).toEqual(["_greet", "_fibonacci", "_printf", "_puts"]);
});

test("a stripped file answers to _main and sub_ADDR", () => {
  expect(addresses(STRIPPED, "-f", "_main")).toEqual(addresses(SAMPLE, "-f", "_main"));
  const greet = addresses(SAMPLE, "-f", "_greet");
  expect(addresses(STRIPPED, "-f", `sub_${greet[0].slice(2)}`)).toEqual(greet);
});

test("an address and a length give that many instructions", () => {
  const main = addresses(SAMPLE, "-f", "_main");
  expect(addresses(SAMPLE, "-a", main[2], "-l", "3")).toEqual(main.slice(2, 5));
  expect(addresses(SAMPLE, "-a", main[2])).toEqual(main.slice(2));
});

test("functions are listed in order", () => {
  const { functions } = jsonOutput(["disasm", SAMPLE, "--list-functions"]);
  expect(functions.slice(0, 4).map(({ name }) => name)).toEqual(["_fibonacci", "_shout", "_greet", "_main"]);
});

test("data in code is shown as data", () => {
  const mnemonics = instructions(fixture("libsymbols.dylib"), "-f", "_pick").map(({ mnemonic }) => mnemonic);
  expect(mnemonics).toEqual(["b", ".long", ".byte", ".byte", ".byte", ".byte", "ret"]);
});

test("--show-bytes and --no-address change the columns", () => {
  expect(output(["disasm", SAMPLE, "-f", "main", "-b", "--no-address"])).toMatch(/^_main:\n7f 23 03 d5 {2}pacibsp/);
});
