// The real FFI code over native/stand-in, which fails a test for any call that XNU would refuse, and for any leak.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, closeSync, existsSync, openSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { Mapping } from "../../../../src/binary/source/mapping.js";
import { Debugger } from "../../../../src/debugger/debugger.js";
import { mach, ownTask, releasePort } from "../../../../src/debugger/targets/mach/calls.js";
import { attachMach, launchMach } from "../../../../src/debugger/targets/mach/index.js";
import { fixture, ROOT } from "../../../support/paths.js";
import { scratchFile, scratchFolder } from "../../../support/scratch.js";
import { CAN_STAND_IN, macNodeOptions, onAMac, SIGNING, SIP } from "../../../support/stand-in.js";
import { needTools, runTool } from "../../../support/tools.js";
import { expectRunningFree, startSpinning, statusOf } from "../../attached.js";
import { hostProgram } from "../../debuggee.js";
import { eventually, int32, runTo, sharedSuite } from "../../shared-suite.js";
import { systemSuite } from "../../source-suite.js";

// Since macOS 12, vfork is fork.
const program = hostProgram(["-Dvfork=fork"]);

function built(context) {
  needTools(context, ...program.tools);
  return program.build();
}

async function attached(context, scenario) {
  const spinning = await startSpinning(context, built(context).path, scenario);
  const mac = onAMac(context);
  return { ...spinning, mac, session: await Debugger.over(await attachMach(spinning.pid)) };
}

function executable(text) {
  const path = scratchFile("program", text);
  chmodSync(path, 0o755);
  return path;
}

describe.skipIf(!CAN_STAND_IN)("mach", () => {
  sharedSuite("over the stand-in", {
    program,
    start(path, args, context) {
      onAMac(context);
      return launchMach(path, args);
    },
  });

  systemSuite("the stand-in", {
    start: (path, args, context) => (onAMac(context), launchMach(path, args)),
    tools: [],
    methods: ["hardware"],
    isDarwin: true,
  });

  test("attaches and detaches again and again, from each kind of stop", async (context) => {
    const { pid, exited, marker, ...first } = await attached(context, "threads");
    await first.session.detach();
    for (let round = 0; round < 9; round++) {
      const session = await Debugger.over(await attachMach(pid));
      expect((await session.threads()).map(({ name }) => name)).toEqual(Array(5).fill("debuggee"));
      await session.setBreakpoint("tick");
      await session.continueExecution();
      if (round === 8) await session.writeMemory(await session.evaluate("keep_going"), int32(0));
      if (round % 3 === 1) await session.singleStep();
      const running = round % 3 === 2 ? session.continueExecution() : undefined;
      await session.detach();
      await running;
    }
    await exited;
    expect(existsSync(marker)).toBe(true);
  });

  test("refuses a process that job control has stopped, and one under Rosetta", async (context) => {
    const { pid } = await startSpinning(context, built(context).path);
    const mac = onAMac(context, { targetFlags: 0x200_0000 });
    await expect(attachMach(pid)).rejects.toThrow("Intel program under Rosetta");
    mac.set({ targetFlags: 0 });
    process.kill(pid, "SIGSTOP");
    await eventually(() => expect(statusOf(pid, "State")).toBe("T"));
    for (const backend of ["mach", "remote"])
      await expect(Debugger.attach(pid, { backend })).rejects.toThrow(`kill -CONT ${pid}`);
  });

  test("maps a large file so that a changed page of a signed one cannot kill us", (context) => {
    onAMac(context);
    const fd = openSync(process.execPath, "r");
    context.onTestFinished(() => closeSync(fd));
    expect(Mapping.of(fd, 4096).view(0, 4).toString("latin1")).toBe("\x7fELF");
  });

  test("delivers a held signal when it detaches", async (context) => {
    const { pid, exited, session } = await attached(context);
    process.kill(pid, "SIGUSR2");
    expect(await session.continueExecution()).toMatchObject({ reason: "signal", signal: "SIGUSR2" });
    await session.detach();
    expect(await exited).toBe(128 + 12);
  });

  test("keeps one thread's signal while it steps another", async (context) => {
    const { pid, exited, session } = await attached(context, "threads");
    process.kill(pid, "SIGUSR2");
    const { thread } = await session.continueExecution();
    await session.selectThread((await session.threads()).find(({ id }) => id !== thread && id !== pid).id);
    expect((await session.singleStep()).reason).toBe("step");
    expect(await session.continueExecution()).toEqual({ reason: "exit", signal: "SIGUSR2" });
    expect(await exited).toBe(128 + 12);
  });

  test("reports a process that is killed while it is stopped", async (context) => {
    const { pid, session } = await attached(context);
    process.kill(pid, "SIGKILL");
    await eventually(() => expect(statusOf(pid, "State")).toBe("Z"));
    await expect(session.readMemory(0x10000n, 4)).rejects.toMatchObject({ code: "TARGET_GONE" });
  });

  test.for(["stopped", "running"])(
    "leaves a %s process unharmed when our own process exits",
    async (state, context) => {
      const { pid } = await startSpinning(context, built(context).path);
      const script = `
      import { Debugger } from "${join(ROOT, "dist/index.js")}";
      const session = await Debugger.attach(${pid}, { backend: "mach" });
      await session.setBreakpoint("tick");
      await session.continueExecution();
      if (${state === "running"}) session.continueExecution();
      setTimeout(() => process.exit(session.backend === "mach" ? 7 : 8), 0);`;
      const child = spawn(process.execPath, [macNodeOptions(), "--input-type=module", "-e", script], {
        stdio: "inherit",
      });
      expect(await once(child, "exit")).toEqual([7, null]);
      await expectRunningFree(pid);
    },
  );

  test("gives a program its arguments, keeps its streams apart, and reads all that it prints", async (context) => {
    built(context);
    onAMac(context);
    const printed = { stdout: "", stderr: "" };
    const script = executable('#!/bin/sh\nprintf "%s|" "$@"; echo err >&2; read line; printf "%0300000d" 0; exit 3\n');
    const target = await launchMach(script, ["a b", ""]);
    target.onOutput = (bytes, stream) => (printed[stream] += Buffer.from(bytes));
    expect(await target.resume()).toEqual({ reason: "exit", exitCode: 3 });
    expect(printed).toEqual({ stdout: `a b||${"0".repeat(300000)}`, stderr: "err\n" });
  });

  test("finds the program by its header before dyld has run", async (context) => {
    built(context);
    const source = `
      #include <fcntl.h>
      #include <sys/mman.h>
      int main(int count, char **values) {
        mmap((void *)0x100000000, 4096, PROT_READ | PROT_EXEC, MAP_PRIVATE | MAP_FIXED, open(values[1], O_RDONLY), 0);
        __asm__("int3");
      }`;
    const path = join(scratchFolder(), "maps-a-header");
    runTool("cc", [scratchFile("main.c", source), "-o", path]);
    onAMac(context, { beforeDyld: 1 });
    const target = await launchMach(path, [fixture("sample-stripped")]);
    await target.resume();
    expect(await target.images()).toEqual({ images: [{ path, loadAddress: 0x1_0000_0000n, isMain: true }] });
    await target.kill();
  });

  describe("with arm64's layouts", () => {
    async function launched(context, scenario, settings) {
      const { path, symbols } = built(context);
      onAMac(context, { arm64: 1, ...settings });
      const target = await launchMach(path, [scenario]);
      const [{ loadAddress }] = (await target.images()).images;
      return { target, thread: target.pid, leaf: loadAddress + symbols.leaf };
    }

    test("breaks, steps, and reads and writes registers", async (context) => {
      const { target, thread, leaf } = await launched(context, "calls");
      expect(target).toMatchObject({ cpu: "arm64", addressBits: 47 });
      await target.insertBreakpoint(leaf);
      expect(await target.resume()).toEqual({ reason: "trap", thread });
      expect(await target.readRegisters(thread)).toMatchObject({ pc: leaf, x0: 5n, cpsr: 0n });
      await target.removeBreakpoint(leaf);
      const values = { x0: 6n, x28: 28n, lr: 2n ** 63n, cpsr: 0x6000_0000n };
      await target.writeRegisters(thread, values);
      expect(await target.readRegisters(thread)).toMatchObject(values);
      expect(await target.step(thread)).toEqual({ reason: "trap", thread });
      expect((await target.readRegisters(thread)).pc).toBeGreaterThan(leaf);
      expect(await target.resume()).toEqual({ reason: "exit", exitCode: 145 + 3 });
    });

    test("gives a fault's address", async (context) => {
      const { target, thread } = await launched(context, "crash");
      expect(await target.resume()).toEqual({ reason: "signal", signal: "SIGSEGV", faultAddress: 8n, thread });
      await target.kill();
    });

    test("breaks and steps in an arm64e process, and says why it cannot set registers", async (context) => {
      const { target, thread, leaf } = await launched(context, "calls", { arm64e: 1 });
      await target.insertBreakpoint(leaf);
      await target.resume();
      await target.removeBreakpoint(leaf);
      expect((await target.step(thread)).reason).toBe("trap");
      await expect(target.writeRegisters(thread, { x0: 0n })).rejects.toThrow("arm64e");
      await target.kill();
    });
  });

  describe("refuses", () => {
    test.for([
      ["a hardened program", { signing: SIGNING.hardened }, "NO_GET_TASK_ALLOW", "get-task-allow"],
      [
        "one of Apple's, even with SIP's debugging rule off",
        { signing: SIGNING.platform, sip: SIP.files },
        "SIP_ENABLED",
        "debugserver",
      ],
      ["a user with no entitlement", { uid: 501, targetUid: 501 }, "PERMISSION_DENIED", "sudo"],
      ["a process that denies attaching", { deniesAttach: 1 }, "ATTACH_FAILED", "PT_DENY_ATTACH"],
    ])("%s, and leaves nothing behind", async ([, settings, code, text], context) => {
      const { path } = built(context);
      const { pid } = await startSpinning(context, path);
      const children = () => readFileSync(`/proc/${process.pid}/task/${process.pid}/children`, "utf8");
      const before = children();
      onAMac(context, settings);
      const refusal = { code, message: expect.stringContaining(text) };
      await expect(attachMach(pid)).rejects.toMatchObject(refusal);
      await expect(launchMach(path, ["spin"])).rejects.toMatchObject(refusal);
      expect(children()).toBe(before);
      await expectRunningFree(pid);
    });

    test("a file that is no program, and any system but macOS", async (context) => {
      built(context);
      await expect(attachMach(2 ** 22 + 1)).rejects.toThrow("only on macOS");
      onAMac(context);
      await expect(launchMach(executable("text"))).rejects.toMatchObject({ code: "UNSUPPORTED_FORMAT" });
    });
  });

  test("the stand-in refuses what XNU refuses", async (context) => {
    const { pid, mac, session } = await attached(context);
    const { location } = await runTo(session, "tick");
    const port = new Uint32Array(1);
    mach().task_for_pid(ownTask(), pid, port);
    const results = [
      mach().ptrace(11, pid, 1, 0),
      mach().task_info(port[0], 17, Buffer.alloc(20), Uint32Array.of(4)),
      mach().mach_vm_write(port[0], location.address, Buffer.alloc(1), 1),
      mach().mach_vm_protect(port[0], location.address, 1, 0, 3),
      mach().task_set_exception_ports(port[0], 1, 0, 0, 0),
    ];
    expect(results).toEqual([-1, 4, 1, 2, 4]);
    await session.detach();
    expect(mac.faults()).toEqual({ violations: "ptrace outside a signal stop\ntask_info\nexception mask\n", leaks: 1 });
    releasePort(port[0]);
  });
});
