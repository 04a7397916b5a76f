// A stripped Go program under the debugger. It prints its own stack, which judges our backtraces.
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { Debugger } from "../../src/debugger/debugger.js";
import { buildGo } from "../support/go.js";
import { fixtureSource } from "../support/paths.js";
import { needTools } from "../support/tools.js";

const SOURCE = readFileSync(fixtureSource("go/main.go"), "utf8").split("\n");
const lineWith = (text) => SOURCE.findIndex((line) => line.includes(text)) + 1;

/** As `report` prints them. */
function frameLines(frames) {
  return frames.flatMap(({ name, source, inlined = [] }) => {
    const places = [source, ...inlined.map((call) => call.source)];
    const names = [...inlined.map((call) => call.name), name];
    return places.map(({ file, line }, index) => `frame ${names[index]} ${file} ${line}`);
  });
}

describe.for(["go", "go-1.19"])("%s", (go) => {
  let program;

  async function launch(context) {
    if (process.platform !== "linux") context.skip("runs an ELF program");
    needTools(context, go);
    program ??= buildGo({ go, flags: ["-ldflags=-s -w"] });
    const printed = [];
    const session = await Debugger.launch(program, [], { onOutput: (bytes) => printed.push(Buffer.from(bytes)) });
    context.onTestFinished(() => session.close());
    return { session, printed };
  }

  async function runTo(session, place) {
    const { id } = await session.setBreakpoint(place);
    const stop = await session.continueExecution();
    await session.removeBreakpoint(id);
    return stop;
  }

  test("backtraces are the runtime's, through inlined calls and a fault", async (context) => {
    const { session, printed } = await launch(context);
    await session.setBreakpoint("main.report");
    const ours = [];
    for (let stop; (stop = await session.continueExecution()).reason !== "exit";) {
      if (stop.reason === "breakpoint") ours.push(...frameLines(await session.backtrace()).slice(1));
      else
        expect(stop).toMatchObject({ signal: "SIGSEGV", location: { source: { line: lineWith("return *pointer") } } });
    }
    const theirs = String(Buffer.concat(printed)).match(/^frame (?!main\.report).*/gm);
    // Go 1.19 marks these two as wrappers, which its own traces leave out.
    expect(ours.filter((line) => !/deferCallSave|runOpenDeferFrame/.test(line))).toEqual(theirs);
  });

  test("a breakpoint is hit once for each call while the stack grows, and is in each instance of a generic", async (context) => {
    const { session } = await launch(context);
    for (const name of [
      "main.main",
      "main.deep",
      "main.through",
      "main.(*Box).Get",
      `main.go:${lineWith("return outer(")}`,
    ])
      await session.setBreakpoint(name);
    await session.setBreakpoint("main.work");
    while ((await session.continueExecution()).location.name !== "main.work");
    expect(session.breakpoints.map(({ hitCount }) => hitCount)).toEqual([1, 41, 2, 2, 1, 1]);
  });

  test("finish follows a goroutine whose stack moves", async (context) => {
    const { session } = await launch(context);
    await runTo(session, "main.deep");
    expect(await session.stepOut()).toMatchObject({
      reason: "finish",
      returnValue: 40n,
      location: { name: "main.main.func1" },
    });
  });

  test("finish and step follow a goroutine from thread to thread", async (context) => {
    const { session } = await launch(context);
    await runTo(session, "main.work");
    const id = BigInt.asUintN(64, await session.evaluate(session.cpu === "arm64" ? "$x0" : "$rax"));
    expect(await session.stepOut()).toMatchObject({ reason: "finish", returnValue: id });
    while ((await session.singleStep()).location.name !== "main.spin");
    // The runtime now wants this thread back, and says so with SIGURG.
    for (let round = 0; round < 20; round++) {
      expect(await session.singleStep(5)).toMatchObject({ reason: "step", location: { name: "main.spin" } });
    }
    expect(await session.stepOut()).toMatchObject({ reason: "finish", returnValue: 1n << 24n });
  });

  test("a backtrace is right at every instruction of a call", async (context) => {
    const { session } = await launch(context);
    await runTo(session, "main.apply");
    const callers = (await session.backtrace()).slice(1).map(({ address }) => address);
    for (let count = 0; count < 60; count++) {
      const frames = await session.backtrace();
      if (frames.some(({ name }) => name.startsWith("runtime.morestack"))) break;
      expect(frames.slice(-callers.length).map(({ address }) => address)).toEqual(callers);
      await session.singleStep();
    }
  });
});
