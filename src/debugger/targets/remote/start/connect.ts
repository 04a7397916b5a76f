import { connect, type Socket } from "node:net";
import { MachScopeError } from "../../../../support/errors.js";
import { checkPid } from "../../../../permissions/checker.js";
import type { Target } from "../../../../process/target.js";
import { attachStub } from "./attach.js";
import { Connection, DEFAULT_TIMEOUT_MS } from "../protocol/connection.js";
import { type Endpoint, processToSignal } from "./local-stub.js";
import { Stub } from "../protocol/stub.js";
import { RemoteTarget } from "../target.js";

export interface RemoteOptions {
  /** The process to attach to, for a stub that was started without one. */
  readonly pid?: number;
  /** How long the stub may take to accept us, to answer, and to stop when asked. Default: 15,000. */
  readonly timeoutMs?: number;
}

const LOOPBACK = "127.0.0.1";
const MAX_PORT = 65_535;
const MAX_TIMEOUT_MS = 2 ** 31 - 1;

/** HOST:PORT, [IPV6]:PORT, :PORT or PORT on this machine, or else the path of a socket. */
function parseEndpoint(address: string): Endpoint {
  const [, bracketed, plain, digits] = /^(?:(?:\[([^\]]+)\]|([^:/\\]*)):)?(\d+)$/.exec(address) ?? [];
  if (digits === undefined && address !== "") return { path: address };
  const port = Number(digits);
  if (port >= 1 && port <= MAX_PORT) return { host: bracketed || plain || LOOPBACK, port };
  const message = `"${address}" is not an address. Give HOST:PORT (a port is 1 to ${MAX_PORT}) or a socket's path.`;
  throw new MachScopeError("INVALID_ARGUMENT", message);
}

function openSocket(address: string, endpoint: Endpoint, timeoutMs: number): Promise<Socket> {
  const socket = connect({ ...endpoint, noDelay: true });
  return new Promise((resolve, reject) => {
    const fail = (problem: string): void => {
      clearTimeout(timer);
      socket.destroy();
      const message = `cannot connect to ${address} (${problem}). Is a debug server listening there?`;
      reject(new MachScopeError("ATTACH_FAILED", message));
    };
    const timer = setTimeout(fail, timeoutMs, `no answer in ${timeoutMs / 1000} s`);
    socket.on("error", (error: NodeJS.ErrnoException) => fail(error.code ?? error.message));
    socket.once("connect", () => {
      clearTimeout(timer);
      resolve(socket);
    });
  });
}

/** Runs the start of a session. If it fails, the connection is closed, and a lost link counts as a failed attach. */
export async function startSession<T>(connection: Connection, start: (stub: Stub) => Promise<T>): Promise<T> {
  try {
    return await start(await Stub.greet(connection));
  } catch (error) {
    connection.close();
    const isLost = error instanceof MachScopeError && error.code === "TARGET_GONE";
    throw isLost ? new MachScopeError("ATTACH_FAILED", error.message) : error;
  }
}

/** Debugs through a GDB remote stub: qemu, gdbserver, lldb-server or debugserver. */
export async function connectRemote(address: string, options: RemoteOptions = {}): Promise<Target> {
  const { pid, timeoutMs = DEFAULT_TIMEOUT_MS } = options;
  if (!(timeoutMs > 0 && timeoutMs <= MAX_TIMEOUT_MS)) {
    throw new MachScopeError(
      "INVALID_ARGUMENT",
      `timeoutMs is ${timeoutMs}: give a number from 1 to ${MAX_TIMEOUT_MS}.`,
    );
  }
  if (pid !== undefined) checkPid(pid);
  const endpoint = parseEndpoint(address);
  const socket = await openSocket(address, endpoint, timeoutMs);
  const isLocal = "path" in endpoint || [LOOPBACK, "::1"].includes(socket.remoteAddress ?? "");
  return startSession(new Connection(socket, `the debug server at ${address}`, timeoutMs), async (stub) => {
    if (pid !== undefined) await attachStub(stub, pid);
    return RemoteTarget.open(stub, {
      isLocal,
      localProcess: (id) => (isLocal ? processToSignal(endpoint, id) : undefined),
    });
  });
}
