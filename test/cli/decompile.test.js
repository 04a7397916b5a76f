import { copyFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { jsonOutput, machscope, output } from "../support/cli.js";
import { needUnicorn } from "../support/emulator.js";
import { outputOnHost } from "../support/judges/decompile-judge.js";
import { fixture, SAMPLE } from "../support/paths.js";
import { scratchFolder } from "../support/scratch.js";
import { needTools } from "../support/tools.js";

test("JSON ties each line to its instructions", () => {
  const [greet, ...others] = jsonOutput(["decompile", SAMPLE, "-f", "greet"]).functions;
  const { instructions } = jsonOutput(["disasm", SAMPLE, "-f", "greet"]);
  const call = instructions.find(({ annotation }) => annotation === "_printf");
  expect(others).toEqual([]);
  expect(greet).toMatchObject({ name: "_greet", address: instructions[0].address, unlifted: 0 });
  expect(greet.code).toBe(greet.lines.map(({ text }) => `${text}\n`).join(""));
  expect(greet.lines.filter(({ addresses }) => addresses.includes(call.address))).toMatchObject([
    { text: expect.stringContaining('printf("Hello, %s!\\n"') },
  ]);
  expect(output(["decompile", SAMPLE, "-a", call.address])).toBe(greet.code);
  expect(output(["decompile", SAMPLE, "--all"])).toContain(greet.code);
});

test("--class takes the methods of the classes that match", () => {
  const { functions } = jsonOutput(["decompile", fixture("libshapes-stripped.dylib"), "--class", "Circ*"]);
  expect(functions.map(({ name }) => name)).toEqual(["-[Circle describe]"]);
});

test("--compilable gives a program that prints what the original does in the emulator", (context) => {
  needTools(context, "clang");
  needUnicorn(context);
  const path = join(scratchFolder(), "sample.c");
  expect(output(["decompile", SAMPLE, "--compilable", "-o", path])).toMatch(/^Wrote \d+ functions to /);
  const printed = outputOnHost(path);
  expect(printed).toContain("Goodbye.");
  expect(output(["debug", "--emulate", SAMPLE, "-c", "continue"])).toContain(printed);
});

test.for([
  [[SAMPLE], 64, "say what to decompile"],
  [[SAMPLE, "-f", "gret"], 5, 'Did you mean "_greet"'],
  [[SAMPLE, "-a", "10"], 6, "no function holds 0x10"],
  [[SAMPLE, "--class", "None"], 5, 'no class that matches "None"'],
  [[SAMPLE, "--all", "--arch", "x86_64"], 3, "x86_64 code cannot be decompiled. Choose arm64"],
  [[fixture("elf-arm64"), "--all"], 2, "only Mach-O files can be decompiled"],
  [[fixture("crasher.dwarf"), "--all"], 2, "is a dSYM"],
  [[fixture("crasher.o"), "--compilable"], 2, "Link it first"],
])("what cannot be done is refused (%#)", ([args, status, message]) => {
  expect(machscope(["decompile", ...args])).toMatchObject({
    status,
    stdout: "",
    stderr: expect.stringContaining(message),
  });
});

test("the input is never overwritten", () => {
  const path = join(scratchFolder(), "sample");
  copyFileSync(SAMPLE, path);
  expect(machscope(["decompile", path, "--all", "-o", path]).status).toBe(64);
  expect(readFileSync(path)).toEqual(readFileSync(SAMPLE));
});

test("the debugger marks the line of the selected frame", (context) => {
  needUnicorn(context);
  const commands = ["break fibonacci", "continue", "up", "decompile", "decompile greet"].flatMap((line) => [
    "-c",
    line,
  ]);
  const [, inMain, inGreet] = output(["debug", "--emulate", SAMPLE, ...commands]).split(/^\(machscope\) decompile.*$/m);
  expect(inMain.match(/^->.*/gm)).toEqual([expect.stringContaining("fibonacci(10)")]);
  expect(inGreet).toContain("void greet(");
  expect(inGreet).not.toMatch(/^->/m);
});
