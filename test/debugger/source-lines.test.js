// Lines are judged by llvm-symbolizer's record of the crasher fixture, and by the text of the sources.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Debugger } from "../../src/debugger/debugger.js";
import { machscope } from "../support/cli.js";
import { emulated, needUnicorn } from "../support/emulator.js";
import { fixture, fixtureSource } from "../support/paths.js";
import { scratchFolder } from "../support/scratch.js";
import { needTools, runTool } from "../support/tools.js";
import { lineOf, lineWith } from "./source-suite.js";

const SLIDE = 0x8000n;
test("every instruction has the line and the inlined calls that LLVM gives it", async (context) => {
  const { session } = await emulated(context, fixture("crasher"), { slide: SLIDE });
  for (const row of readFileSync(new URL("../debug-info/crasher-frames.tsv", import.meta.url), "utf8")
    .trim()
    .split("\n")) {
    const [address, names, positions] = row.split("\t").map((field) => field.split(" < "));
    const { source, inlined = [] } = await session.locate(BigInt(address[0]) + SLIDE);
    const lines = positions.map((position) => /([^/]+:[1-9]\d*):\d+$/.exec(position)?.[1]);
    expect([{ source }, ...inlined].map(lineOf), row).toEqual(lines);
    expect(inlined.map(({ name }) => name)).toEqual(names.slice(0, -1));
  }
});

test("a line's breakpoint is in each inlined copy, and a caller shows the line of its call", (context) => {
  needUnicorn(context);
  const script = [
    "break crasher.h:3",
    "break absent-file.c:3",
    "break crasher.c:0",
    "continue",
    "continue",
    "backtrace",
  ];
  const { stdout, stderr } = machscope([
    "debug",
    "--emulate",
    fixture("crasher"),
    ...script.flatMap((line) => ["-c", line]),
  ]);
  expect(stdout).toMatch(/^Breakpoint 1 at .* at crasher\.h:3, and \d other places?$/m);
  expect(stdout).toContain("Breakpoint 2 is pending");
  expect(stderr).toContain("count from 1");
  // Each function is shown with its own line, as llvm-symbolizer pairs them.
  const frames = [...stdout.matchAll(/^#\d +\w+ +_?(\w+).* at (\S+)$/gm)].map(([, name, line]) => `${name} ${line}`);
  expect(frames.slice(0, 3)).toEqual(["load crasher.h:3", "doubled crasher.h:7", "read_twice crasher.c:8"]);
  expect(frames[3]).toContain(lineWith("crasher.c", "read_twice(("));
});

test("a line's breakpoint follows its library in and out of a real process", async (context) => {
  if (process.platform !== "linux") context.skip("builds an ELF program");
  needTools(context, "cc");
  const [program, library] = ["debuggee", "plugin.so"].map((name) => join(scratchFolder(), name));
  runTool("cc", ["-g", fixtureSource("debuggee.c"), "-pthread", "-ldl", "-o", program]);
  runTool("cc", ["-g", "-shared", "-fPIC", fixtureSource("debuggee-plugin.c"), "-o", library]);
  const session = await Debugger.launch(program, ["library", library]);
  context.onTestFinished(() => session.close());
  const [inPlugin, call] = [lineWith("debuggee-plugin.c", "plugin_entry"), lineWith("debuggee.c", "dlsym(")];
  expect((await session.setBreakpoint(inPlugin)).addresses).toEqual([]);
  await session.setBreakpoint(lineWith("debuggee.c", "void tick("));
  for (let round = 0; round < 2; round++) {
    expect(lineOf((await session.continueExecution()).location)).toBe(inPlugin);
    expect((await session.backtrace(2)).map(lineOf)).toEqual([inPlugin, call]);
    expect((await session.continueExecution()).location.name).toMatch(/tick/);
    expect(session.breakpoints[0].addresses).toEqual([]);
  }
  await expect(session.call("tick")).rejects.toThrow("only in the emulator");
});
