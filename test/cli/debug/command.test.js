// The debug command, as scripts use it.
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { pathToFileURL } from "node:url";
import { describe, expect, test } from "vitest";
import { machscope } from "../../support/cli.js";
import { LAUNCHER, ROOT } from "../../support/paths.js";
import { scratchFile, scratchFolder } from "../../support/scratch.js";
import { needTools } from "../../support/tools.js";
import { codeOf, expectNapping, expectRunningFree, startSpinning } from "../../debugger/attached.js";
import { hostProgram } from "../../debugger/debuggee.js";
import { tasksProgram } from "../../debugger/source-suite.js";

const program = hostProgram();
const NOBODY = 65534;
const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined };

function debuggee(context) {
  needTools(context, ...program.tools);
  return program.build().path;
}

const each = (commands) => commands.flatMap((command) => ["-c", command]);
const objectsOf = (stdout) =>
  stdout
    .trimEnd()
    .split("\n")
    .map((line) => JSON.parse(line));

/** A session on a pipe. `ask` sends a command, and gives the object that answers it. */
async function converse(context, args, nodeOptions = []) {
  const child = spawn(process.execPath, [...nodeOptions, LAUNCHER, "debug", "--json", ...args], {
    env,
    stdio: ["pipe", "pipe", "ignore"],
  });
  context.onTestFinished(() => void child.kill("SIGKILL"));
  const exited = once(child, "exit").then(([status]) => status);
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  const read = async () => JSON.parse((await lines.next()).value);
  const send = (command) => child.stdin.write(`${command}\n`);
  expect(await read()).toMatchObject({ event: "start" });
  return { child, exited, read, send, ask: (command) => (send(command), read()) };
}

test.for([[[]], [["1", "--pid", "2"]], [["--connect", "stub.sock", "--backend", "mach"]], [["--pid", "0"]]])(
  "debug %j is wrong usage",
  ([args]) => {
    expect(machscope(["debug", ...args]).status).toBe(64);
  },
);

describe.skipIf(process.platform !== "linux" || process.arch !== "x64")("debug", () => {
  test("prints a transcript", (context) => {
    const commands = [
      "b leaf",
      "b mian",
      "c",
      "bt",
      "regs",
      "x greeting 16",
      "p $rdi - 7",
      "set $rdi = 6",
      "finish",
      "n",
      "dis calls",
      "i b",
      "d all",
      "info threads",
      "info images",
      "help",
      "c",
    ];
    const { stdout, stderr, status } = machscope(["debug", ...each(commands), "--", debuggee(context)]);
    expect({ stderr, status }).toEqual({ stderr: "", status: 0 });
    for (const line of [
      /^Breakpoint 2 is pending.*Did you mean "main"/,
      /^Stopped: breakpoint 1, thread \d+\n(0x\w+) {2}leaf in debuggee\nleaf:\n-> \1 /,
      /^#2 {2}0x\w+ {2}outer\+0x\w+ in debuggee$/,
      / rdi 0x0000000000000005 /,
      /^0x\w+ 68 65 6c 6c 6f .* 0a {2}hello, debugger\.$/,
      /^0xfffffffffffffffe {2}18446744073709551614 {2}-2$/,
      /^Stopped: returned 0x13 \(19\)/,
      /callq +0x\w+ {2}; factorial$/,
      /^1 {2}1 hit .*leaf in debuggee\n2 {2}0 hits {2}pending: mian$/,
      /^\* 1 {2}id \d+ {2}debuggee /,
      /libc\.so\.6$/,
      /^continue +c +run until/,
      /^hello, debugger\nProcess \d+ \(debuggee\) exited with status 148\.$/,
    ]) {
      expect(stdout).toMatch(new RegExp(line, "m"));
    }
  });

  test("answers each piped line with one object, and exits with the first failure's code", (context) => {
    const input =
      "break calls\r\n\n# a remark\ncontinue\nprint absent\nx 8\nset u8 seed = 256\nset u32 seed = 3\nnonsense\ncontinue\nstep";
    const { stdout, status } = machscope(["debug", "--json", "--", debuggee(context)], { input });
    const failure = (code) => ({ error: { code } });
    expect(objectsOf(stdout)).toMatchObject([
      { event: "start", processName: "debuggee", cpu: "x86_64", backend: "ptrace", stop: { reason: "launch" } },
      { command: "break calls", breakpoint: { id: 1, address: expect.stringMatching(/^0x/) } },
      {
        stop: { reason: "breakpoint", location: { name: "calls", offset: 0 } },
        instructions: [{ label: "calls" }, {}, {}],
      },
      failure("SYMBOL_NOT_FOUND"),
      failure("BAD_ACCESS"),
      failure("INVALID_ARGUMENT"),
      { bytes: "03000000" },
      failure("INVALID_ARGUMENT"),
      { event: "output", stream: "stdout", text: "hello, debugger\n" },
      { command: "continue", stop: { reason: "exit", exitCode: 25 } },
      failure("TARGET_GONE"),
    ]);
    expect(status).toBe(5);
  });

  test("kills a program that it launched, unless it is detached", async (context) => {
    const path = debuggee(context);
    const [start, end] = objectsOf(machscope(["debug", "--json", "--", path, "spin"], { input: "" }).stdout);
    expect(end).toEqual({ event: "end", result: "killed" });
    expect(existsSync(`/proc/${start.pid}`)).toBe(false);
    // With its output captured, it must outlive the pipe's first reader.
    const script = "while :; do echo more; sleep 0.002; done";
    const [{ pid }] = objectsOf(machscope(["debug", "--json", "-c", "detach", "--", "sh", "-c", script]).stdout);
    context.onTestFinished(() => process.kill(pid, "SIGKILL"));
    await expectRunningFree(pid);
  });

  const FAULT = 'process.on("SIGUSR2", () => { throw new Error("a bug"); });';
  test.for([
    ["detach", 0, ({ send, child }) => (send("detach"), child.stdin.end())],
    ["quit", 0, ({ send }) => send("quit")],
    ["the end of input", 0, ({ child }) => child.stdin.end()],
    ["SIGTERM at a stop", 143, ({ child }) => child.kill("SIGTERM")],
    ["SIGHUP", 129, ({ child }) => child.kill("SIGHUP")],
    ["a closed output", 0, ({ child, send }) => (child.stdout.destroy(), send("continue"))],
    ["an internal error", 70, ({ child }) => child.kill("SIGUSR2")],
    [
      "SIGTERM while it runs",
      143,
      async ({ child, ask, send }, pid) => {
        await ask("delete 1");
        await ask("break leaf");
        send("continue");
        await expectNapping(pid);
        child.kill("SIGTERM");
      },
    ],
  ])("leaves an attached process running after %s", async ([, status, finish], context) => {
    const { pid } = await startSpinning(context, debuggee(context));
    const code = codeOf(pid);
    const session = await converse(context, [String(pid)], ["--require", scratchFile("fault.cjs", FAULT)]);
    await session.ask("break tick");
    expect(await session.ask("continue")).toMatchObject({ stop: { reason: "breakpoint" } });
    expect(codeOf(pid)).not.toBe(code);
    await finish(session, pid);
    expect(await session.exited).toBe(status);
    expect(codeOf(pid)).toBe(code);
    await expectRunningFree(pid);
  });

  // A debug register or a protection that was left would kill the process at its last write to `rare`.
  describe.for(["hardware", "pages", "stepping"])("with a watchpoint by %s", (method) => {
    test.for([
      ["detach", ({ send, child }) => (send("detach"), child.stdin.end())],
      [
        "SIGTERM while it runs",
        async ({ child, send }, pid) => (send("continue"), await expectNapping(pid), child.kill("SIGTERM")),
      ],
      [
        "an internal error while it runs",
        async ({ child, send }, pid) => (send("continue"), await expectNapping(pid), child.kill("SIGUSR2")),
      ],
    ])("nothing of ours remains after %s", async ([, finish], context) => {
      needTools(context, "cc");
      const marker = join(scratchFolder(), "finished");
      const child = spawn(tasksProgram(), ["spin", marker]);
      const exited = once(child, "exit");
      context.onTestFinished(() => void child.kill("SIGKILL"));
      const { pid } = child;
      await expectNapping(pid);
      const stateOf = () => [codeOf(pid), readFileSync(`/proc/${pid}/maps`, "utf8")];
      const before = stateOf();
      const session = await converse(context, [String(pid)], ["--require", scratchFile("fault.cjs", FAULT)]);
      for (const line of [`watch-by ${method}`, "watch rare", "tbreak usleep", "continue", "break fclose"])
        expect(await session.ask(line)).not.toHaveProperty("error");
      await finish(session, pid);
      await session.exited;
      expect(stateOf()).toEqual(before);
      machscope(["debug", String(pid), "-c", "set var keep_going = 0"]);
      expect(await exited).toEqual([0, null]);
    });
  });

  test("leaves the process running when a program that uses the library exits in mid-run", async (context) => {
    const { pid } = await startSpinning(context, debuggee(context));
    const script = `
      const { Debugger } = await import(${JSON.stringify(pathToFileURL(join(ROOT, "dist/index.js")))});
      const session = await Debugger.attach(${pid});
      await session.setBreakpoint("tick");
      setTimeout(() => process.exit(3), 30);
      for (;;) await session.continueExecution();`;
    expect((await once(spawn(process.execPath, ["--input-type=module", "-e", script], { env }), "exit"))[0]).toBe(3);
    await expectRunningFree(pid);
  });

  test("takes SIGINT for an interrupt while a script's process runs", async (context) => {
    const { pid } = await startSpinning(context, debuggee(context));
    const { child, send, read, exited } = await converse(context, ["--pid", String(pid)]);
    send("continue");
    await expectNapping(pid);
    child.kill("SIGINT");
    expect(await read()).toMatchObject({ stop: { reason: "interrupt" } });
    child.stdin.end();
    expect(await exited).toBe(0);
  });

  test("refuses an unprivileged user another's process, with a remedy", async (context) => {
    if (process.getuid() !== 0) context.skip("only root can become another user");
    const { pid } = await startSpinning(context, debuggee(context));
    // The checkout may be root's alone, so the code is loaded first.
    const script = `
      const { main } = require(${JSON.stringify(join(ROOT, "bin/load.js"))}).load();
      main(["debug", "--pid", "4194305"]).then(async (absent) => {
        process.setgid(${NOBODY});
        process.setuid(${NOBODY});
        console.log(absent, await main(["debug", "--pid", "${pid}", "-c", "bt"]));
      });`;
    const { stdout, stderr } = spawnSync(process.execPath, ["-e", script], { env, encoding: "utf8" });
    expect(stdout).toBe("1 10\n");
    expect(stderr).toMatch(/cannot debug: .*sudo/);
    await expectRunningFree(pid);
  });
});
