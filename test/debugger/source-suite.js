// What a Debugger must do with DWARF over any Target. Expected values come from the programs' sources.
import { readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { describe, expect, test } from "vitest";
import { Debugger } from "../../src/debugger/debugger.js";
import { fixtureSource } from "../support/paths.js";
import { scratchFolder } from "../support/scratch.js";
import { needTools, runTool } from "../support/tools.js";
import { runToEnd } from "./shared-suite.js";

/** As in "tasks.c:12". */
export function lineWith(file, text) {
  const lines = readFileSync(fixtureSource(file), "utf8").split("\n");
  return `${basename(file)}:${lines.findIndex((line) => line.includes(text)) + 1}`;
}

export const lineOf = ({ source }) => source && `${basename(source.file)}:${source.line}`;
export const textOf = async (session, expression, format) => (await session.inspect(expression, format)).text;
export const nameOf = ({ name, demangled }) => (demangled ?? name)?.replace(/^_/, "");

export async function stopAt(session, place, options) {
  const { id } = await session.setBreakpoint(place, { isOneShot: true, ...options });
  const stop = await session.continueExecution();
  expect(stop).toMatchObject({ reason: "breakpoint", breakpoint: id });
  return stop;
}

let tasks;

export function tasksProgram() {
  if (tasks) return tasks;
  const path = join(scratchFolder(), "tasks");
  runTool("cc", ["-g", fixtureSource("tasks.c"), "-pthread", "-o", path]);
  return (tasks = path);
}

const inC = (text) => lineWith("stepped/program.c", text);
const BEHAVIOURS = [];
const behaviour = (title, language, level, run) => BEHAVIOURS.push({ title, language, level, run });

behaviour(
  "has the arguments at a function's first instruction, and its result by type",
  "c",
  "-O0",
  async (session) => {
    const resultOf = async (name) => {
      expect((await stopAt(session, name)).location.offset).toBe(0);
      const [{ arguments: args }] = await session.frames(1);
      return [args.map(({ number, text }) => number ?? text), (await session.stepOut()).result.text];
    };
    expect(await resultOf("mix")).toEqual([[0, 2.25, 1], "1.6875"]);
    const [args, record] = await resultOf("filled");
    expect(args).toEqual([0, 97, -2, 3, 4, 250, 1002, -8, 9, 10]);
    expect(record).toMatch(
      session.cpu === "arm64"
        ? "returned in memory"
        : "{id = 0, weights = {0.5, 97, -2}, grid = {{1, 2, 3}, {3, 4, 250}}}",
    );
    expect(await resultOf("turned")).toEqual([["{x = 0, y = -4}"], "{x = 4, y = 0}"]);
  },
);

behaviour("evaluates and assigns as C does", "c", "-O0", async (session) => {
  await stopAt(session, inC("length += clamp"));
  for (const [expression, text] of [
    ["each->next->at.x + pool[2].at.y * 2", "1"],
    ["*head->name", "101 'e'"],
    ["&pool[3] - head", "3"],
    ["(unsigned char)state.level", "249 '\\371'"],
    ["state.shade == BLUE && gain < 1", "1"],
    ["((struct point *)&at)->x / 3.0f", "1.3333334"],
    ["sizeof(node) + sizeof pool", "224"],
    ["-1 < 1u", "0"],
    ["pool[1].real", "1.25"],
    ['strcmp(pool[1].name, "odd")', "0"],
    ["at.x@2", "{4, 0}"],
    ["state.level += 2", "-5"],
    ["state", "{ready = 1, level = -5, wide = 78187493530, shade = BLUE}"],
  ]) {
    expect(await textOf(session, expression), expression).toBe(text);
  }
  expect(await textOf(session, "state.wide", "x")).toBe("0x123456789a");
  expect(await session.evaluate("gain")).toBe((await session.inspect("gain")).address);
  expect(await session.evaluate("walks + 1")).toBe(2n);
  await expect(session.inspect("each->nxet")).rejects.toThrow('Did you mean "next"');
  await expect(session.inspect("lenght")).rejects.toThrow('Did you mean "length"');
  await session.selectFrame(1);
  await session.inspect("values[0] = 12");
  expect(await textOf(session, "values")).toBe("{12, 0, 0, 0, 5, 7, 9}");
  await expect(session.selectFrame(99)).rejects.toThrow("no frame 99");
});

behaviour("reads and writes floating-point registers", "c", "-O0", async (session) => {
  await stopAt(session, "mix");
  const [first, second] = session.cpu === "arm64" ? ["$d0", "$s1"] : ["$xmm0.f64[0]", "$xmm1.f32[0]"];
  expect(await textOf(session, second)).toBe("2.25");
  await session.inspect(`${first} = 10.5`);
  expect(Buffer.from(Object.values(await session.readVectorRegisters())[0]).readDoubleLE()).toBe(10.5);
  expect((await session.stepOut()).result.number).toBe(10.5 + 2.25 * 0.75);
});

behaviour("keeps to conditions, ignore counts and switches", "c", "-O0", async (session) => {
  const { id } = await session.setBreakpoint("fibonacci", { condition: "n == 2", ignoreCount: 1, commands: ["bt"] });
  await expect(session.changeBreakpoint(id, { condition: "m == 2" })).rejects.toThrow('no symbol "m"');
  await expect(session.changeBreakpoint(id, { condition: "n = 2" })).rejects.toThrow("cannot assign");
  expect(await session.continueExecution()).toMatchObject({ breakpoint: id, commands: ["bt"] });
  expect((await session.frames(2)).map((frame) => frame.arguments[0].text)).toEqual(["2", "3"]);
  expect(await session.changeBreakpoint(id, { isEnabled: false })).toMatchObject({ hitCount: 2, isEnabled: false });
  await stopAt(session, { pattern: "^(sq|no_such)u" });
  expect(session.breakpoints).toHaveLength(1);
  expect((await session.continueExecution()).reason).toBe("exit");
});

behaviour("runs to a line, out of a loop, and out of a frame further up", "c", "-O0", async (session) => {
  await stopAt(session, inC("table[at] = at * at"));
  expect(lineOf((await session.until(inC("total /= 2"))).location)).toBe(inC("total /= 2"));
  await session.nextLine(2);
  expect(lineOf((await session.until()).location)).toBe(inC("// halved"));
  await stopAt(session, "probe", { condition: "value == 1" });
  const depth = (await session.frames()).length;
  await session.selectFrame(1);
  await session.stepOut();
  expect(await session.frames()).toHaveLength(depth - 2);
});

behaviour("logs calls with their results", "c", "-O0", async (session) => {
  const events = [];
  await stopAt(session, "mix");
  await session.logCalls("fibonacci", ({ kind, depth, frame, result }) =>
    events.push(`${depth} ${kind} ${(result ?? frame.arguments[0]).text}`),
  );
  await stopAt(session, "mix");
  expect(events.join(", ")).toBe(
    "0 call 3, 1 call 2, 2 call 1, 2 return 1, 2 call 0, 2 return 0, 1 return 1, 1 call 1, 1 return 1, 0 return 2",
  );
});

behaviour("watches a field, and a local until its function returns", "c", "-O0", async (session) => {
  await stopAt(session, inC("switch (colour)"), { condition: "colour == GREEN" });
  await session.watch("flags->level");
  await session.watch("code");
  const stops = [];
  while (stops.length < 4) stops.push(await session.continueExecution());
  expect(stops.map(({ reason, newValue }) => newValue?.text ?? reason)).toEqual(["-6", "20", "21", "watchpointEnd"]);
  expect(stops[0].oldValue.text).toBe("-7");
  expect(session.watchpoints).toMatchObject([{ id: 1, hitCount: 1 }]);
});

behaviour("maps and searches memory", "c", "-O0", async (session) => {
  await stopAt(session, "sort");
  const { address } = await session.inspect("gain");
  const holders = (await session.memoryRegions()).filter(
    (region) => address >= region.address && address - region.address < region.size,
  );
  expect(holders.map(({ protection }) => protection)).toEqual(["rw-"]);
  const found = await session.searchMemory(Buffer.from(Float64Array.of(0.75).buffer), {
    start: address - 3n,
    end: address + 8n,
  });
  expect(found).toEqual([address]);
  const name = await session.evaluate("pool[0].name");
  expect(await session.searchMemory("even\0")).toContain(name);
  expect(await session.followPointer(await session.evaluate("&pool[0].name"))).toMatchObject({
    target: { value: name, string: "even" },
  });
});

behaviour("stops in every overload, and not in a lambda", "cpp", "-O0", async (session) => {
  expect((await session.setBreakpoint("summed")).addresses).toHaveLength(1);
  expect((await session.setBreakpoint("combine(double, double)", { isEnabled: false })).addresses).toHaveLength(1);
  expect((await session.setBreakpoint("Vector::operator+", { isEnabled: false })).addresses).toHaveLength(1);
  await session.setBreakpoint("combine");
  const results = [];
  while (results.length < 3) results.push((await session.continueExecution(), await session.stepOut()).result.text);
  expect(results).toEqual(["3", "{x = 1, y = 1.5}", "0.625"]);
  for (const { id } of session.breakpoints) await session.removeBreakpoint(id);
  await stopAt(session, "Square::area", { condition: "side == 3" });
  expect(await textOf(session, "tag + made + kind")).toBe(String(77 + 6 + 1));
});

behaviour("steps into a template's method, which Mach-O calls through a stub", "cpp", "-O0", async (session) => {
  await stopAt(session, "combine(int, int)");
  await session.stepOut();
  expect(lineOf((await session.stepLine()).location)).toBe(lineWith("stepped/program.cpp", "items[count++"));
});

behaviour("steps into an inlined call and out of it", "c", "-O2", async (session) => {
  await stopAt(session, "clamp");
  const [inner, outer] = await session.frames(2);
  expect([nameOf(inner), inner.isInlined, nameOf(outer), lineOf(outer)]).toEqual([
    "clamp",
    true,
    "other_file",
    lineWith("stepped/common.c", "return clamp"),
  ]);
  expect(inner.source.file).toMatch(/common\.h$/);
  await session.leaveFrame();
  expect(nameOf((await session.frames(1))[0])).toMatch(/^(other_file|main)$/);
});

/** `build(language, level)` gives a program of test/fixtures/src/stepped, and `start(path, context)` a Target for it. */
export function sourceSuite(name, { build, start, tools }) {
  const built = new Map();
  describe(`source through ${name}`, () => {
    for (const { title, language, level, run } of BEHAVIOURS) {
      test(title, async (context) => {
        needTools(context, ...tools);
        if (!built.has(language + level)) built.set(language + level, build(language, level));
        const session = await Debugger.over(await start(built.get(language + level), context));
        context.onTestFinished(() => session.close());
        await run(session);
      });
    }
  });
}

const inTasks = (text) => lineWith("tasks.c", text);
const changesOf = (stops) =>
  stops.map((stop) =>
    stop.reason === "watchpoint" ? stop.newValue.text : (stop.exitCode ?? stop.signal ?? stop.reason),
  );

/** What needs a kernel. `start(path, args, context)` gives a Target. */
export function systemSuite(name, { start, tools, methods, catches, isDarwin }) {
  async function begun(context, ...args) {
    needTools(context, "cc", ...tools);
    const signals = [];
    const session = await Debugger.over(await start(tasksProgram(), args, context), {
      onSignal: (signal) => signals.push(signal),
    });
    context.onTestFinished(() => session.close());
    return { session, signals };
  }

  describe(`a system's program through ${name}`, () => {
    describe.for(methods)("watching by %s", (method) => {
      async function watching(context, task, ...expressions) {
        const { session } = await begun(context, task);
        await stopAt(session, task);
        await session.setWatchMethod(method);
        for (const expression of expressions) await session.watch(expression);
        const [{ method: used }] = session.watchpoints;
        if (used !== method && method === "hardware") context.skip("this machine's watchpoints do not fire");
        expect(used).toBe(method);
        return session;
      }

      test("stops just after each change, and at no other write", async (context) => {
        const session = await watching(context, "corrupt", "account.balance", "account.visits");
        const stops = await runToEnd(session);
        expect(changesOf(stops)).toEqual(["3", "101", 2]);
        expect(stops[1]).toMatchObject({ watchpoint: 1, oldValue: { text: "100" }, location: { name: "set_owner" } });
      });

      test("sees the writes of every thread", async (context) => {
        const stops = await runToEnd(await watching(context, "threads", "rare"));
        expect(changesOf(stops).slice(-2)).toEqual(["3", 3]);
      });

      test("leaves system calls and children working", async (context) => {
        const stops = await runToEnd(await watching(context, "kernel", "rare"));
        // The CPU does not report what the kernel writes.
        expect(changesOf(stops)).toEqual(method === "hardware" ? [7] : ["42", 7]);
      });

      test("goes on through a signal's handler", async (context) => {
        const { session } = await begun(context, "signal");
        await stopAt(session, inTasks("// raises"));
        await session.setWatchMethod(method);
        await session.watch("handled");
        expect(changesOf(await runToEnd(session))).toEqual(["SIGUSR1", "1", 11]);
      });

      test("stops at reads, if it can", async (context) => {
        const session = await watching(context, "corrupt", "rare");
        await stopAt(session, "count_to");
        const setting = session.watch("account.balance", { kind: "read" });
        if (method === "stepping") return expect(setting).rejects.toThrow("only with hardware or page protection");
        await setting;
        expect(await session.continueExecution()).toMatchObject({ watchpoint: 2, location: { name: "read_balance" } });
        expect(changesOf(await runToEnd(session))).toEqual([2]);
      });
    });

    test("watches more than the hardware can", async (context) => {
      const { session } = await begun(context, "corrupt");
      await stopAt(session, "corrupt");
      expect((await session.watch("table", { condition: "table[40] > 0" })).method).not.toBe("hardware");
      expect((await session.continueExecution()).newValue.children[40].text).toBe("7");
    });

    test("unwinds from a handler on another stack into the code that it interrupted", async (context) => {
      const { session, signals } = await begun(context, "signal");
      session.handleSignal("usr1", { stops: false });
      await stopAt(session, "on_signal");
      expect(signals).toEqual(["SIGUSR1"]);
      const frames = await session.frames();
      expect(frames.filter(({ wasInterrupted }) => wasInterrupted)).toHaveLength(1);
      const caller = frames.find((frame) => frame.name === "signalled");
      expect([lineOf(caller), caller.arguments[0].text, frames[caller.index + 1].name]).toEqual([
        inTasks("// raises"),
        "10",
        "main",
      ]);
    });

    test("keeps a signal from the program", async (context) => {
      const { session } = await begun(context, "signal");
      expect((await session.continueExecution()).signal).toBe("SIGUSR1");
      session.handleSignal("SIGUSR1", { passes: false });
      expect((await session.continueExecution()).exitCode).toBe(10);
    });

    test("steps over a longjmp", async (context) => {
      const { session } = await begun(context, "jumps");
      await stopAt(session, inTasks("// jumps"));
      const lines = [lineOf((await session.nextLine()).location), lineOf((await session.nextLine()).location)];
      expect(lines).toContain(inTasks("// lands"));
    });

    test("reads each thread's own variable, and stops only the thread that was named", async (context) => {
      const { session } = await begun(context, "threads");
      const { thread } = await stopAt(session, "worker", { condition: "(long)number == 2" });
      await session.setBreakpoint(inTasks("// works"), { thread });
      expect((await session.continueExecution()).thread).toBe(thread);
      expect(await textOf(session, "own")).toBe(isDarwin ? "<thread-local>" : "42");
      expect(changesOf(await runToEnd(session))).toEqual([3]);
    });

    test("catches a system call, or says that it cannot", async (context) => {
      const { session } = await begun(context, "kernel");
      await stopAt(session, "kernel");
      if (!catches) return expect(session.catchSystemCalls(["read"])).rejects.toThrow("only ptrace and gdbserver");
      await session.catchSystemCalls(["read"]);
      const [entry, exit, end] = await runToEnd(session);
      expect(entry).toMatchObject({ reason: "systemCall", name: expect.stringMatching(/: read$/), breakpoint: 2 });
      expect([entry.arguments[2], exit.returnValue, end.exitCode]).toEqual([1n, 1n, 7]);
    });
  });
}
