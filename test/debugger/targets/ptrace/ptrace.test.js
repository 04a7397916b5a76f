import { spawn } from "node:child_process";
import { chmodSync, copyFileSync, existsSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { Debugger } from "../../../../src/debugger/debugger.js";
import { attachPtrace, launchPtrace } from "../../../../src/debugger/targets/ptrace/index.js";
import { SAMPLE } from "../../../support/paths.js";
import { scratchFile, scratchFolder } from "../../../support/scratch.js";
import { needTools } from "../../../support/tools.js";
import { expectRunningFree, startSpinning, statusOf } from "../../attached.js";
import { hostProgram, NO_UNWIND_TABLES } from "../../debuggee.js";
import { eventually, int32, namesOf, runTo, runToEnd, sharedSuite } from "../../shared-suite.js";

const program = hostProgram();
const start = (path, args) => launchPtrace(path, args);
const UNWINDING = ["symbols", "backtrace", "finish", "wild"];

function debuggee(context) {
  needTools(context, ...program.tools);
  return program.build().path;
}

async function opened(context, opening) {
  const session = await opening;
  context.onTestFinished(() => session.close());
  return session;
}

const stopSpinning = async (session) => session.writeMemory(await session.evaluate("keep_going"), int32(0));

describe.skipIf(process.platform !== "linux")("ptrace", () => {
  sharedSuite("launched", { program, start });
  sharedSuite("with no unwind tables", { program: hostProgram(NO_UNWIND_TABLES), start, only: UNWINDING });
  sharedSuite("static, with frame pointers only", {
    program: hostProgram([...NO_UNWIND_TABLES, "-static", "-fno-omit-frame-pointer"]),
    start,
    only: UNWINDING,
  });

  test("gets off a breakpoint though a timer beats each first attempt", async (context) => {
    const target = await launchPtrace(debuggee(context), ["alarms"]);
    const step = target.step.bind(target);
    target.step = async (thread) => (await new Promise((resolve) => setTimeout(resolve, 25)), step(thread));
    const session = await opened(context, Debugger.over(target));
    await session.setBreakpoint("tick");
    expect((await runToEnd(session)).map(({ reason, exitCode }) => exitCode ?? reason)).toEqual([
      ...Array(10).fill("breakpoint"),
      10,
    ]);
  });

  test("attaches to every thread, and unwinds through the C library", async (context) => {
    const { pid, exited } = await startSpinning(context, debuggee(context), "threads");
    const session = await opened(context, Debugger.attach(pid));
    expect(session).toMatchObject({
      pid,
      processName: "debuggee",
      isLaunched: false,
      lastStop: { reason: "attach", thread: pid },
    });
    expect((await session.threads()).map(({ id }) => String(id)).sort()).toEqual(
      readdirSync(`/proc/${pid}/task`).sort(),
    );
    // A worker also naps before it spins, so all four must be past that.
    for (const ticked = new Set(); ticked.size < 4;) ticked.add((await runTo(session, "tick")).thread);
    await runTo(session, "usleep");
    await runTo(session, "clock_nanosleep");
    expect(namesOf(await session.backtrace()).filter((name) => /^(usleep|spin|worker)$/.test(name))).toEqual([
      "usleep",
      "spin",
      "worker",
    ]);
    await session.kill();
    expect(await exited).toBe(128 + 9);
  });

  test("survives many detaches from threads that are hitting a breakpoint", async (context) => {
    const { pid, exited, marker } = await startSpinning(context, debuggee(context), "threads");
    for (let round = 0; round < 15; round++) {
      const session = await opened(context, Debugger.attach(pid));
      await session.setBreakpoint("tick");
      await session.continueExecution();
      if (round === 14) await stopSpinning(session);
      const running = round % 2 ? session.continueExecution() : undefined;
      await new Promise((resolve) => setTimeout(resolve, round % 3));
      await session.detach();
      await running;
    }
    await exited;
    expect(existsSync(marker)).toBe(true);
  });

  test("lets the other threads run when a step waits for them", async (context) => {
    const { pid } = await startSpinning(context, debuggee(context), "threads");
    await eventually(() => expect(statusOf(pid, "State")).toBe("S"));
    const session = await opened(context, Debugger.attach(pid));
    await stopSpinning(session);
    expect(await session.singleStep()).toMatchObject({ reason: "step", thread: pid });
  });

  test("reports a process that is killed while it is stopped", async (context) => {
    const { pid, exited } = await startSpinning(context, debuggee(context), "threads");
    const session = await opened(context, Debugger.attach(pid));
    process.kill(pid, "SIGKILL");
    expect(await exited).toBe(128 + 9);
    await expect(session.backtrace()).rejects.toMatchObject({
      code: "TARGET_GONE",
      message: `process ${pid} was killed by SIGKILL.`,
    });
    expect(session.isAttached).toBe(false);
  });

  test("delivers a held signal when it detaches", async (context) => {
    const { pid, exited } = await startSpinning(context, debuggee(context));
    const session = await opened(context, Debugger.attach(pid));
    process.kill(pid, "SIGUSR2");
    expect(await session.continueExecution()).toMatchObject({ reason: "signal", signal: "SIGUSR2" });
    await session.detach();
    expect(await exited).toBe(128 + 12);
  });

  test("leaves a stopped process stopped", async (context) => {
    const { pid } = await startSpinning(context, debuggee(context));
    process.kill(pid, "SIGSTOP");
    await eventually(() => expect(statusOf(pid, "State")).toBe("T"));
    const session = await opened(context, Debugger.attach(pid));
    await runTo(session, "tick");
    await session.detach();
    await eventually(() => expect(statusOf(pid, "State")).toBe("T"));
    process.kill(pid, "SIGCONT");
    await expectRunningFree(pid);
  });

  test("debugs a child that Node itself started and waits for", async (context) => {
    const child = spawn(debuggee(context), ["spin"], { stdio: "ignore" });
    const session = await opened(context, Debugger.attach(child.pid));
    try {
      for (let round = 0; round < 3; round++) await runTo(session, "tick");
      expect((await session.singleStep(20)).reason).toBe("step");
    } finally {
      await session.kill();
    }
  });

  test("reads the symbols of a program that has been deleted", async (context) => {
    const copy = join(scratchFolder(), "debuggee");
    copyFileSync(debuggee(context), copy);
    const { pid } = await startSpinning(context, copy);
    rmSync(copy);
    expect((await runTo(await opened(context, Debugger.attach(pid)), "tick")).location.image).toBe(copy);
  });

  test("follows an exec by a thread that is not the main one", async (context) => {
    const session = await opened(context, Debugger.launch(debuggee(context), ["thread-exec"]));
    await session.setBreakpoint("leaf");
    expect(await runToEnd(session)).toMatchObject([
      { reason: "exec", thread: session.pid },
      { reason: "breakpoint" },
      { exitCode: 145 },
    ]);
  });

  test("goes on after the main thread has ended", async (context) => {
    const session = await opened(context, Debugger.launch(debuggee(context), ["outlive"]));
    await runTo(session, "tick");
    expect(await session.threads()).toHaveLength(1);
    expect(namesOf(await session.backtrace(2))).toEqual(["tick", "outlive"]);
    expect(await session.continueExecution()).toEqual({ reason: "exit", exitCode: 33 });
  });

  test("gives a script its arguments as they are, and keeps its streams apart", async (context) => {
    const script = scratchFile(
      "script",
      '#!/bin/sh\nprintf "%s|" "$@"; echo err >&2; head -c 300000 /dev/zero; exit 3\n',
    );
    chmodSync(script, 0o755);
    const printed = { stdout: "", stderr: "" };
    const onOutput = (bytes, stream) => (printed[stream] += Buffer.from(bytes));
    const session = await opened(context, Debugger.launch(script, ["a b", "$HOME", "", "'"], { onOutput }));
    expect(await session.continueExecution()).toEqual({ reason: "exit", exitCode: 3 });
    expect(printed).toEqual({ stdout: `a b|$HOME||'|${"\0".repeat(300000)}`, stderr: "err\n" });
  });

  test("refuses what it cannot start or attach to", async (context) => {
    await expect(launchPtrace("no-such-program")).rejects.toMatchObject({ code: "FILE_NOT_FOUND" });
    const machO = join(scratchFolder(), "sample");
    copyFileSync(SAMPLE, machO);
    chmodSync(machO, 0o755);
    await expect(launchPtrace(machO)).rejects.toMatchObject({ code: "UNSUPPORTED_FORMAT" });
    await expect(attachPtrace(2 ** 22 + 1)).rejects.toMatchObject({ code: "PROCESS_NOT_FOUND" });
    const { pid } = await startSpinning(context, debuggee(context));
    const first = await opened(context, Debugger.attach(pid));
    await expect(attachPtrace(pid)).rejects.toMatchObject({ code: "PERMISSION_DENIED" });
    await runTo(first, "tick");
  });
});
