// Runs only on a Mac: the shared suite on Apple's debugserver and on the kernel, and the stand-in against the SDK.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { beforeEach, describe, expect, test } from "vitest";
import { Debugger } from "../../src/debugger/debugger.js";
import { launchMach } from "../../src/debugger/targets/mach/index.js";
import { launchWithDebugserver } from "../../src/debugger/targets/remote/index.js";
import { PermissionChecker } from "../../src/permissions/checker.js";
import { ROOT } from "../support/paths.js";
import { scratchFolder } from "../support/scratch.js";
import { needTools, runTool } from "../support/tools.js";
import { hostProgram } from "./debuggee.js";
import { int32, runTo, sharedSuite } from "./shared-suite.js";

const program = hostProgram();
/** A password dialog would hold up the run, so nothing is debugged unless none is to be expected. */
const host = process.platform === "darwin" ? new PermissionChecker() : undefined;
const fact = (id) => host?.hostProbes.find((probe) => probe.id === id).value;
const isAuthorized = fact("root") || fact("developerToolsEnabled");
const BACKENDS = [
  ["remote", launchWithDebugserver, fact("debugserver"), { forks: "debugserver does not report forks" }],
  ["mach", launchMach, fact("root") || fact("debuggerEntitlement"), {}],
];

// Vitest's total leaves out the tests of a suite inside a skipped suite, so each test is skipped by itself.
describe("on macOS", () => {
  beforeEach((context) => context.skip(!host, "needs a Mac"));

  test("the stand-in's numbers and layouts are the SDK's", (context) => {
    needTools(context, "cc");
    const source = join(ROOT, "native/stand-in/layout-check.c");
    expect(runTool("cc", ["-fsyntax-only", "-arch", "arm64", "-arch", "x86_64", source])).toBe("");
  });

  test("the probes agree with macOS's own tools", (context) => {
    needTools(context, "csrutil");
    const isRestricted = !/status: disabled|Debugging Restrictions: disabled/.test(runTool("csrutil", ["status"]));
    expect(host.status.sipEnabled).toBe(isRestricted);
    const sleeper = spawn("/bin/sleep", ["60"]);
    context.onTestFinished(() => sleeper.kill());
    const probes = new PermissionChecker({ pid: sleeper.pid }).processProbes;
    const facts = Object.fromEntries(probes.map(({ id, value }) => [id, value]));
    expect(facts).toMatchObject({ name: "sleep", owner: process.getuid(), platformBinary: true, tracer: null });
  });

  for (const [backend, start, isAvailable, skips] of BACKENDS) {
    // MACHSCOPE_TEST_BACKEND makes sure that a run which is meant to test a backend does not skip it.
    const canRun = (isAuthorized && isAvailable) || process.env.MACHSCOPE_TEST_BACKEND === backend;
    describe(backend, () => {
      beforeEach((context) => context.skip(!canRun, "needs permission to debug"));
      sharedSuite("launched", { program, start: (path, args) => start(path, args), skips });

      test("attaches, and detaches without harm", async (context) => {
        needTools(context, ...program.tools);
        const marker = join(scratchFolder(), "finished");
        const child = spawn(program.build().path, ["spin", marker]);
        context.onTestFinished(() => child.kill("SIGKILL"));
        const exited = once(child, "exit");
        const session = await Debugger.attach(child.pid, { backend });
        await runTo(session, "tick");
        await session.writeMemory(await session.evaluate("keep_going"), int32(0));
        await session.detach();
        expect([await exited, existsSync(marker)]).toEqual([[0, null], true]);
      });
    });
  }
});
