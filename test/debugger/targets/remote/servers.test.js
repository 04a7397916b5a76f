import { existsSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { Debugger } from "../../../../src/debugger/debugger.js";
import { connectRemote } from "../../../../src/debugger/targets/remote/index.js";
import { output } from "../../../support/cli.js";
import { needTools } from "../../../support/tools.js";
import { expectRunningFree, startSpinning } from "../../attached.js";
import { arm64LinuxProgram, hostProgram } from "../../debuggee.js";
import { int32, namesOf, runTo, sharedSuite } from "../../shared-suite.js";
import { startGdbserver, startLldbServer, startQemu } from "./servers.js";

const program = hostProgram();
const pacProgram = arm64LinuxProgram();
const through = (startServer) => async (path, args, context) =>
  connectRemote((await startServer(context, [path, ...args])).address);
const KEEPS_OUTPUT = "this server does not pass on what the program prints";
const KEEPS_CODE = "qemu 7.2 does not let a debugger write to code";

/** Each starts with no process. */
const ATTACHERS = [
  ["gdbserver", (context) => startGdbserver(context, [], ["--multi"])],
  ["lldb-server", (context) => startLldbServer(context, [])],
];

describe.skipIf(process.platform !== "linux")("real servers", () => {
  sharedSuite("gdbserver", {
    program,
    start: through(startGdbserver),
    tools: ["gdbserver"],
    skips: { output: KEEPS_OUTPUT },
  });
  sharedSuite("lldb-server", { program, start: through(startLldbServer), tools: ["lldb-server"] });
  sharedSuite("qemu-aarch64 with PAC", {
    program: pacProgram,
    start: through(startQemu),
    tools: ["qemu-aarch64"],
    skips: { output: KEEPS_OUTPUT, patch: KEEPS_CODE, traps: KEEPS_CODE },
  });

  test("qemu really signs return addresses, and the backtrace strips them", async (context) => {
    needTools(context, "qemu-aarch64", ...pacProgram.tools);
    const { address, server } = await startQemu(context, [pacProgram.build().path]);
    const session = await Debugger.over(await connectRemote(address));
    expect(session.pid).toBe(server.pid);
    await runTo(session, "leaf");
    // One signature in 128 is zero, so all four saved return addresses are looked at.
    const saved = [];
    for (let { fp } = await session.readRegisters(); fp !== 0n;) {
      const record = Buffer.from(await session.readMemory(fp, 16));
      saved.push(record.readBigUInt64LE(8));
      fp = record.readBigUInt64LE(0);
    }
    expect(saved.some((pointer) => pointer >> 48n !== 0n)).toBe(true);
    const frames = await session.backtrace();
    expect(namesOf(frames)).toEqual(["leaf", "middle", "outer", "calls", "main"]);
    expect(frames.slice(2, 5).map((frame) => frame.address)).toEqual(
      saved.slice(0, 3).map((pointer) => BigInt.asUintN(48, pointer)),
    );
    await session.kill();
  });

  test.for([
    ["gdbserver", startGdbserver],
    ["lldb-server", startLldbServer],
  ])("the command finds a fault's address through %s", async ([name, startServer], context) => {
    needTools(context, name, ...program.tools);
    const { address } = await startServer(context, [program.build().path, "crash"]);
    const port = address.split(":")[1];
    const lines = output(["debug", "--connect", port, "--json", "-c", "continue", "-c", "kill"]).trim().split("\n");
    const { stop } = lines.map((line) => JSON.parse(line)).find(({ command }) => command === "continue");
    expect(stop).toMatchObject({ signal: "SIGSEGV", faultAddress: "0x8", location: { name: "store_at" } });
  });

  describe.each(ATTACHERS)("%s, attached", (name, startServer) => {
    async function attached(context, scenario) {
      needTools(context, name, ...program.tools);
      const spinning = await startSpinning(context, program.build().path, scenario);
      const { address, server } = await startServer(context);
      const target = await connectRemote(address, { pid: spinning.pid });
      return { ...spinning, server, target, session: await Debugger.over(target) };
    }

    test("names the threads, reads up to the end of a mapping, and interrupts", async (context) => {
      const { pid, target, session } = await attached(context, "threads");
      expect(target.pid).toBe(pid);
      expect((await target.threads()).map((thread) => thread.name)).toEqual(Array(5).fill("debuggee"));
      await session.selectThread(pid);
      const { sp } = await session.readRegisters();
      const { length } = await target.readMemory(sp, 1 << 20);
      expect([length > 0, length < 1 << 20, (sp + BigInt(length)) % 4096n]).toEqual([true, true, 0n]);
      const running = session.continueExecution();
      setTimeout(() => session.interrupt(), 20);
      expect((await running).reason).toBe("interrupt");
      await session.kill();
    });

    test("delivers a held signal when it detaches", async (context) => {
      const { pid, exited, session } = await attached(context);
      process.kill(pid, "SIGUSR2");
      expect(await session.continueExecution()).toMatchObject({ reason: "signal", signal: "SIGUSR2" });
      await session.detach();
      expect(await exited).toBe(128 + 12);
    });

    test("leaves no interrupt behind that lost a race with a breakpoint", async (context) => {
      const { exited, marker, target, session } = await attached(context, "threads");
      await session.setBreakpoint("tick");
      for (let round = 0; round < 20; round++) {
        const running = session.continueExecution();
        setTimeout(() => session.interrupt(), round % 3);
        expect(["breakpoint", "interrupt"]).toContain((await running).reason);
      }
      await target.writeMemory(await session.evaluate("keep_going"), int32(0));
      await session.detach();
      await exited;
      expect(existsSync(marker)).toBe(true);
    });

    test("reports a server that dies while the process runs", async (context) => {
      const { pid, server, session } = await attached(context);
      await runTo(session, "tick");
      await session.detach();
      await expectRunningFree(pid);
      server.kill("SIGKILL");
      const next = await startServer(context);
      const running = (await connectRemote(next.address, { pid })).resume();
      next.server.kill("SIGKILL");
      await expect(running).rejects.toMatchObject({ code: "TARGET_GONE" });
    });
  });
});
