// Starts Apple's debugserver for one session. It talks over a socket that it inherits, so nothing listens on a port.
import { type ChildProcess, type IOType, spawn } from "node:child_process";
import { fstatSync } from "node:fs";
import type { Socket } from "node:net";
import { MachScopeError } from "../../../../support/errors.js";
import { checkPid } from "../../../../permissions/checker.js";
import { debugserverRemedy, findDebugserver } from "../../../../permissions/debugserver.js";
import type { LaunchOptions, Target } from "../../../../process/target.js";
import { findProgram, LaunchedProgram } from "../../darwin/program.js";
import { shieldOf } from "../../darwin/shield.js";
import { environmentOf, openRedirected } from "../../launch.js";
import { attachStub, AUTHORIZATION_TIMEOUT_MS, refusal } from "./attach.js";
import { startSession } from "./connect.js";
import { Connection } from "../protocol/connection.js";
import { textToHex } from "../protocol/packets.js";
import type { Stub } from "../protocol/stub.js";
import { RemoteTarget } from "../target.js";

const LINK_FD = 3;
/** The launched program's input, output and errors follow it, apart from debugserver's own chatter. */
const PROGRAM_FD = { STDIN: 4, STDOUT: 5, STDERR: 6 };
/** For reading what debugserver wrote just before it exited. */
const EXIT_GRACE_MS = 500;

type Stdio = IOType | number;

/** Undefined if it ends without a word, as one that does not know a flag does. */
async function trySession<T>(
  flags: readonly string[],
  programStdio: readonly Stdio[],
  start: (stub: Stub, server: ChildProcess) => Promise<T>,
): Promise<T | undefined> {
  const path = findDebugserver();
  if (!path) throw new MachScopeError("ATTACH_FAILED", `there is no debugserver. ${debugserverRemedy()}`);
  // In its own session, so that Ctrl-C at our terminal does not reach it.
  const server = spawn(path, [`--fd=${LINK_FD}`, ...flags], {
    stdio: ["ignore", "ignore", "ignore", "pipe", ...programStdio],
    // With the second set, it would keep an Intel process from Rosetta's server.
    env: { ...process.env, DYLD_INSERT_LIBRARIES: undefined, LLDB_DEBUGSERVER_PATH: undefined },
    detached: true,
  });
  const link = server.stdio[LINK_FD] as Socket;
  const connection = new Connection(link, "debugserver");
  server.on("error", ({ message }) => connection.fail(`did not start (${message})`));
  // A launched program inherits the link, which therefore stays open when debugserver dies.
  server.on("exit", () => setTimeout(() => connection.fail("exited"), EXIT_GRACE_MS).unref());
  // It detaches and exits when the link closes. Killing it instead would kill its process too.
  link.on("close", () => server.unref());
  let hasAnswered = false;
  let hasEnded = false;
  for (const event of ["end", "error"]) link.once(event, () => (hasEnded = true));
  link.once("data", () => (hasAnswered = true));
  return startSession(connection, (stub) => start(stub, server)).catch((error: unknown) => {
    for (const pipe of server.stdio) pipe?.destroy();
    if (hasAnswered || !hasEnded) throw error;
    return undefined;
  });
}

async function withDebugserver(
  programStdio: readonly Stdio[],
  start: (stub: Stub, server: ChildProcess) => Promise<Target>,
): Promise<Target> {
  // With this flag a fault comes as a signal, which can be passed on to the program. Old builds reject it.
  const target =
    (await trySession(["--unmask-signals"], programStdio, start)) ?? (await trySession([], programStdio, start));
  if (target) return target;
  const message = `${findDebugserver()} exited without answering. Reinstall Apple's Command Line Tools.`;
  throw new MachScopeError("ATTACH_FAILED", message);
}

export async function attachWithDebugserver(pid: number): Promise<Target> {
  checkPid(pid);
  return withDebugserver([], async (stub) => {
    await attachStub(stub, pid);
    return RemoteTarget.open(stub, {});
  });
}

async function launchStub(stub: Stub, path: string, args: readonly string[], options: LaunchOptions): Promise<void> {
  // Only root may open /dev/fd/N of a socket whose peer has closed.
  const hasNoInput = options.input !== "inherit" && options.redirect?.stdin === undefined;
  for (const [name, fd] of Object.entries(PROGRAM_FD))
    await stub.command(`QSet${name}:${textToHex(name === "STDIN" && hasNoInput ? "/dev/null" : `/dev/fd/${fd}`)}`);
  for (const pair of environmentOf(options.env)) await stub.command(`QEnvironmentHexEncoded:${textToHex(pair)}`);
  if (options.aslr === false) await stub.command("QSetDisableASLR:1");
  // Should we vanish, the program ends with us.
  await stub.request("QSetDetachOnError:0");
  const words = [path, ...args].map(textToHex).map((digits, index) => `${digits.length},${index},${digits}`);
  await stub.command(`A${words.join(",")}`);
  const reply = await stub.connection.request("qLaunchSuccess", { timeoutMs: AUTHORIZATION_TIMEOUT_MS });
  if (reply === "OK") return;
  const error = refusal(stub, `launch ${path}`, reply);
  throw (error.code === "PERMISSION_DENIED" && /get the task/.test(error.message) && shieldOf(path)) || error;
}

export async function launchWithDebugserver(
  program: string,
  args: readonly string[] = [],
  options: LaunchOptions = {},
): Promise<Target> {
  const path = findProgram(program, args);
  const files = openRedirected(options.redirect);
  const usual: Stdio[] = [
    options.input === "inherit" ? 0 : "ignore",
    ...(options.output === "inherit" ? [1, 2] : (["pipe", "pipe"] as const)),
  ];
  const stdio = usual.map((stream, index) => files.descriptors[index] ?? stream);
  return withDebugserver(stdio, async (stub, server) => {
    const launched = new LaunchedProgram(path, (server.stdio as (Socket | null)[]).slice(PROGRAM_FD.STDOUT));
    await launchStub(stub, path, args, options);
    return RemoteTarget.open(stub, { launched });
  })
    .finally(files.close)
    .catch((error: unknown) => {
      // Our own input may be such a socket, and it then has nothing more to give.
      const isInputSpent = stdio[0] === 0 && /Permission denied/.test(String(error)) && fstatSync(0).isSocket();
      if (!isInputSpent) throw error;
      return launchWithDebugserver(program, args, { ...options, input: "ignore" });
    });
}
