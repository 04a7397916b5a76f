import { chmodSync, existsSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { buildSync } from "esbuild";
import { afterEach, describe, expect, test, vi } from "vitest";
import { Debugger } from "../../../../src/debugger/debugger.js";
import { launchPtrace } from "../../../../src/debugger/targets/ptrace/index.js";
import {
  attachWithDebugserver,
  connectRemote,
  launchWithDebugserver,
} from "../../../../src/debugger/targets/remote/index.js";
import { output } from "../../../support/cli.js";
import { lipoThin } from "../../../../src/index.js";
import { ROOT, SAMPLE } from "../../../support/paths.js";
import { scratchFile, scratchFolder } from "../../../support/scratch.js";
import { CAN_STAND_IN, macNodeOptions } from "../../../support/stand-in.js";
import { needTools } from "../../../support/tools.js";
import { expectRunningFree, startSpinning } from "../../attached.js";
import { arm64LinuxProgram, hostProgram } from "../../debuggee.js";
import { eventually, int32, runTo, sharedSuite } from "../../shared-suite.js";
import { systemSuite } from "../../source-suite.js";
import { serveAsDebugserver } from "./debugserver-peer.js";
import { listen } from "./peer.js";
import { startQemu } from "./servers.js";

const program = hostProgram();

async function connectToPeer(context, options, connectOptions) {
  const faults = [];
  context.onTestFinished(() => expect(faults).toEqual([]));
  const onFault = (fault) => void faults.push(fault);
  const serve = (socket) => serveAsDebugserver(socket, { cpu: program.cpu, onFault, ...options });
  return connectRemote(await listen(context, serve), connectOptions);
}

let builtPeer;

/** Makes the scripted peer the debugserver that is found. Gives a function that reads how it was last started. */
function installPeer(context, { isOld } = {}) {
  needTools(context, ...program.tools);
  if (!builtPeer) {
    builtPeer = join(scratchFolder(), "debugserver.mjs");
    symlinkSync(join(ROOT, "node_modules"), join(builtPeer, "../node_modules"));
    const entryPoints = [fileURLToPath(new URL("debugserver-main.js", import.meta.url))];
    const banner = { js: `#!${process.execPath}` };
    buildSync({
      entryPoints,
      outfile: builtPeer,
      banner,
      bundle: true,
      platform: "node",
      format: "esm",
      packages: "external",
    });
    chmodSync(builtPeer, 0o755);
  }
  const log = join(scratchFolder(), "log");
  const env = {
    LLDB_DEBUGSERVER_PATH: builtPeer,
    PEER_LOG: log,
    PEER_IS_OLD: isOld ? "1" : "",
    NODE_EXTRA_CA_CERTS: "",
  };
  for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
  return () => JSON.parse(readFileSync(log, "utf8"));
}

function script(text) {
  const path = scratchFile("script", `#!/bin/sh\n${text}\n`);
  chmodSync(path, 0o755);
  return path;
}

afterEach(() => vi.unstubAllEnvs());

describe.skipIf(process.platform !== "linux")("debugserver's dialect", () => {
  sharedSuite("over a live process", {
    program,
    start: async (path, args, context) => connectToPeer(context, { target: await launchPtrace(path, args) }),
    skips: { forks: "debugserver does not report forks, so a child keeps the traps" },
  });
  systemSuite("the peer", {
    start: async (path, args, context) =>
      connectToPeer(context, { target: await launchPtrace(path, args), mayDiscardSignals: true }),
    tools: [],
    methods: ["hardware"],
    isDarwin: true,
  });
  sharedSuite("of an old build, which sends no fault address with the stop", {
    program,
    start: async (path, args, context) =>
      connectToPeer(context, { target: await launchPtrace(path, args), isOld: true }),
    only: ["crash"],
  });
  sharedSuite("of an old build, over arm64 with PAC", {
    program: arm64LinuxProgram(),
    async start(path, args, context) {
      const target = await connectRemote((await startQemu(context, [path, ...args])).address);
      return connectToPeer(context, { target, cpu: "arm64", isOld: true });
    },
    tools: ["qemu-aarch64"],
    only: ["registers", "backtrace", "crash"],
  });

  test("reads past the second stop reply of an interrupt that lost a race", async (context) => {
    needTools(context, ...program.tools);
    const backing = await launchPtrace(program.build().path, ["spin"]);
    const target = await connectToPeer(context, { target: backing });
    const [{ id }] = await target.threads();
    const step = backing.step.bind(backing);
    // The interrupt is on its way, but not yet read, when the step ends.
    backing.step = (thread) => step(thread).finally(() => target.interrupt());
    expect(await target.step(id)).toEqual({ reason: "trap", thread: id });
    expect(await target.threads()).toEqual([{ id, name: "debuggee" }]);
    expect(await target.readRegisters(id)).toEqual(await backing.readRegisters(id));
    await target.kill();
  });

  test.for([
    ["no such process", "PROCESS_NOT_FOUND", "pgrep"],
    ["tried to attach to process already being debugged", "ATTACH_FAILED", "Detach"],
    ["tried to attach to process as user 'a' and process is running as user 'b'", "PERMISSION_DENIED", "sudo"],
    [
      "this is a non-interactive debug session, cannot get permission to debug processes.",
      "PERMISSION_DENIED",
      "DevTools",
    ],
    ["debugserver is x86_64 binary running in translation, attach failed.", "ATTACH_FAILED", "Install Rosetta"],
    [
      "attach failed (Not allowed to attach to process.  Look in the console)",
      "PERMISSION_DENIED",
      "check-permissions",
    ],
    ["attach failed", "ATTACH_FAILED", "process 77: attach failed."],
  ])("types the refusal %j", async ([text, code, remedy], context) => {
    const attaching = connectToPeer(context, { attach: () => Promise.reject(new Error(text)) }, { pid: 77 });
    await expect(attaching).rejects.toMatchObject({ code, message: expect.stringContaining(remedy) });
  });

  test("says so when the server has no process", async (context) => {
    await expect(connectToPeer(context, {})).rejects.toMatchObject({ code: "PROCESS_NOT_FOUND" });
  });
});

describe.skipIf(process.platform !== "linux")("starting debugserver", () => {
  test("launches over a private descriptor, with arguments, environment and both streams", async (context) => {
    const lastStart = installPeer(context);
    vi.stubEnv("PEER_WORD", "é=#$");
    const printed = { stdout: "", stderr: "" };
    const target = await launchWithDebugserver(script('printf "%s|" "$@" "$PEER_WORD"; echo err >&2; exit 3'), [
      "a b",
      "",
      ",",
    ]);
    target.onOutput = (bytes, stream) => (printed[stream] += Buffer.from(bytes));
    expect(lastStart().flags).toEqual({ fd: "3", "unmask-signals": true });
    expect(lastStart().handsToRosetta).toBe(true);
    expect(target.isLaunched).toBe(true);
    expect(await target.resume()).toEqual({ reason: "exit", exitCode: 3 });
    expect(printed).toEqual({ stdout: "a b||,|é=#$|", stderr: "err\n" });
    await eventually(() => expect(existsSync(`/proc/${lastStart().pid}`)).toBe(false));
  });

  test("launches with files for streams, a changed environment, and no ASLR", async (context) => {
    installPeer(context);
    const [stdin, stdout] = [scratchFile("in", "typed\n"), join(scratchFolder(), "out")];
    const options = { redirect: { stdin, stdout }, env: { WORD: "set" }, aslr: false };
    const target = await launchWithDebugserver(
      script('read line; read flags </proc/self/personality; echo "$line $WORD $flags"'),
      [],
      options,
    );
    expect(await target.resume()).toEqual({ reason: "exit", exitCode: 0 });
    expect(readFileSync(stdout, "utf8")).toBe("typed set 00040000\n");
  });

  test.for([
    ["a hardened program", { flags: 0x1_0000 }, "NO_GET_TASK_ALLOW"],
    ["one of Apple's programs", { platform: 15 }, "SIP_ENABLED"],
    ["a script that one of Apple's programs runs", { platform: 15, isScript: true }, "SIP_ENABLED"],
    ["an ordinary program", {}, "PERMISSION_DENIED"],
  ])("says why it gets no task for %s", async ([, { flags = 0, platform = 0, isScript }, code], context) => {
    installPeer(context);
    vi.stubEnv("PEER_GETS_NO_TASK", "1");
    const bytes = Buffer.from(lipoThin(readFileSync(SAMPLE), "arm64"));
    const directory = bytes.indexOf("fade0c02", 0, "hex");
    bytes.writeUInt32BE(flags, directory + 12);
    bytes[directory + 38] = platform;
    const path = scratchFile("signed", bytes);
    const launched = isScript ? scratchFile("script", `#!${path}\n`) : path;
    chmodSync(launched, 0o755);
    await expect(launchWithDebugserver(launched)).rejects.toMatchObject({ code });
  });

  test("attaches with an old build that rejects the newer flag, and leaves the process running", async (context) => {
    const lastStart = installPeer(context, { isOld: true });
    const { pid, exited } = await startSpinning(context, program.build().path);
    const session = await Debugger.over(await attachWithDebugserver(pid));
    expect(lastStart().flags).toEqual({ fd: "3" });
    expect(session).toMatchObject({ pid, isLaunched: false });
    await runTo(session, "tick");
    await session.detach();
    await expectRunningFree(pid);
    const again = await Debugger.attach(pid);
    await again.writeMemory(await again.evaluate("keep_going"), int32(0));
    await again.detach();
    expect(await exited).toBe(0);
  });

  test.skipIf(!CAN_STAND_IN)("is what the command uses on a Mac, with the program printing where we do", (context) => {
    installPeer(context);
    const env = { NODE_OPTIONS: macNodeOptions({ uid: 501, targetUid: 501 }) };
    const printed = output(["debug", "-c", "break leaf", "-c", "c", "-c", "c", "--", program.build().path], { env });
    expect(printed).toMatch(/through remote.*leaf in debuggee.*hello, debugger.*145/s);
  });

  test("reports a debugserver that dies while the program runs", async (context) => {
    const lastStart = installPeer(context);
    const running = (await launchWithDebugserver(program.build().path, ["spin"])).resume();
    process.kill(lastStart().pid, "SIGKILL");
    await expect(running).rejects.toMatchObject({ code: "TARGET_GONE" });
  });

  test("does not wait on a link that a child of the dead debugserver keeps open", async () => {
    vi.stubEnv("LLDB_DEBUGSERVER_PATH", script("printf + >&3; cat <&3 >/dev/null &"));
    const message = expect.stringContaining("debugserver exited");
    await expect(attachWithDebugserver(77)).rejects.toMatchObject({ code: "ATTACH_FAILED", message });
  });

  test("refuses a missing or mute debugserver, and a missing program", async () => {
    vi.stubEnv("LLDB_DEBUGSERVER_PATH", join(scratchFolder(), "absent"));
    await expect(attachWithDebugserver(77)).rejects.toThrow("LLDB_DEBUGSERVER_PATH");
    vi.stubEnv("LLDB_DEBUGSERVER_PATH", script("exit 1"));
    await expect(attachWithDebugserver(77)).rejects.toThrow("exited without answering");
    await expect(launchWithDebugserver("no-such-program")).rejects.toMatchObject({ code: "FILE_NOT_FOUND" });
  });
});
