// What must hold of every command, so that one learned is all learned.
import { expect, test } from "vitest";
import { machscope, output } from "../support/cli.js";
import { COMMAND_TABLE, usageProblems, wordsOf } from "../support/command-table.js";
import { fixture, SAMPLE } from "../support/paths.js";

const OPTIONS = [...COMMAND_TABLE.values()].flatMap(({ options }) => options);
/** parse shows them and sign sets them from a file, as codesign's flag of that name does both. lipo's --remove is Apple's. */
const TWO_FORMS = ["--entitlements", "--remove"];

test("a short flag stands for one long flag", () => {
  const meanings = new Map([
    ["-h", "--help"],
    ["-V", "--version"],
  ]);
  for (const { short, long } of OPTIONS.filter((option) => option.short)) {
    if (!meanings.has(short)) meanings.set(short, long);
    expect(long, short).toBe(meanings.get(short));
  }
});

test("a long flag is spelled and read alike wherever it is taken", () => {
  const form = ({ flags, parse, choices }) => ({ flags, parse, choices });
  for (const option of OPTIONS.filter(({ long }) => !TWO_FORMS.includes(long))) {
    expect(form(option)).toEqual(form(OPTIONS.find(({ long }) => long === option.long)));
  }
});

test("every command that reports takes --json, and every one that reads a binary takes --arch", () => {
  const lacking = (flag) =>
    [...COMMAND_TABLE].filter(([, { options }]) => !options.some(({ long }) => long === flag)).map(([name]) => name);
  expect(lacking("--json")).toEqual(["mcp", "run", "completion"]);
  expect(lacking("--color")).toEqual(["demangle", "mcp", "run", "completion"]);
  expect(lacking("--arch")).toEqual(["demangle", "mcp", "check-permissions", "lipo", "completion"]);
});

test.for(["", ...COMMAND_TABLE.keys()])("the help of machscope %s fits 80 columns and has valid examples", (name) => {
  const lines = output(name ? [name, "--help"] : ["help"]).split("\n");
  expect(lines.filter((line) => line.length > 80)).toEqual([]);
  const examples = lines.slice(lines.indexOf("Examples:")).filter((line) => line.startsWith(`  machscope ${name}`));
  expect(examples.length).toBeGreaterThan(1);
  expect(examples.flatMap((line) => usageProblems(wordsOf(line).slice(1)))).toEqual([]);
});

test.for([
  [["pars"], 'unknown command "pars". Did you mean parse? See "machscope --help".'],
  [[SAMPLE], `as in "machscope parse ${SAMPLE}"`],
  [["disasm", SAMPLE, "-arch", "arm64"], 'unknown option "-arch". Did you mean --arch? See "machscope disasm --help".'],
  [["parse", SAMPLE, "--limit", "x"], '--limit: "x" is not a whole number. See "machscope parse --help".'],
  [["symbolicate", "--image", `${SAMPLE}@1000`, "--load-address", "2000"], "give the load address once"],
])("wrong usage says what to do next (%#)", ([args, message]) => {
  expect(machscope(args)).toMatchObject({ status: 64, stdout: "", stderr: expect.stringContaining(message) });
});

test.for([
  ["disasm", SAMPLE, "-l", "1"],
  ["lookup", SAMPLE, "0x100000858"],
  ["xrefs", SAMPLE, "_puts"],
  ["parse", SAMPLE, "--section", "__cstring", "--raw"],
  ["symbolicate", "--image", SAMPLE, "0x100000858"],
])("%s says which slice it chose", (args) => {
  expect(machscope(args).stderr).toBe(`machscope: ${SAMPLE}: reading the arm64 slice; --arch picks x86_64.\n`);
});

test("--arch all names each slice, and gives no notice", () => {
  const { stdout, stderr } = machscope(["disasm", SAMPLE, "-l", "1", "--arch", "all"]);
  expect(stdout.match(/\(\w+\):$/gm)).toEqual(["(x86_64):", "(arm64):"]);
  expect(stderr).toBe("");
});

test("symbolicate takes a load address after --image, as debug does", () => {
  const image = `${fixture("crasher.dwarf")}@0x104400000`;
  expect(output(["symbolicate", "--image", image, "0x104400364"])).toMatch(/main \+ 24 at .*crasher\.c:29:13/);
});
