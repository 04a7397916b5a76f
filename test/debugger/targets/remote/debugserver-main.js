// The scripted peer as a program, started as debugserver is. It debugs with ptrace.
import { fstatSync, writeFileSync, writeSync } from "node:fs";
import { Socket } from "node:net";
import { parseArgs } from "node:util";
import { loadKoffi } from "../../../../src/support/packages.js";
import { attachPtrace, launchPtrace } from "../../../../src/debugger/targets/ptrace/index.js";
import { serveAsDebugserver } from "./debugserver-peer.js";

const { PEER_IS_OLD, PEER_LOG, PEER_GETS_NO_TASK, LLDB_DEBUGSERVER_PATH } = process.env;
const known = { fd: { type: "string" }, ...(!PEER_IS_OLD && { "unmask-signals": { type: "boolean" } }) };
const { values } = parseArgs({ options: known });
writeFileSync(PEER_LOG, JSON.stringify({ pid: process.pid, flags: values, handsToRosetta: !LLDB_DEBUGSERVER_PATH }));

function isClosedSocket(fd) {
  const recv = loadKoffi().load(null).func("long recv(int, void *, size_t, int)");
  const PEEK_WITHOUT_WAITING = 0x42;
  return fstatSync(fd).isSocket() && recv(fd, Buffer.alloc(1), 1, PEEK_WITHOUT_WAITING) === 0;
}

async function launch({ args: [program, ...args], env, streams, aslr }) {
  const descriptorOf = (stream) => Number(/^\/dev\/fd\/(\d+)$/.exec(streams[stream])[1]);
  // XNU gives an empty socket whose peer has closed no permission to read.
  if (streams.IN !== "/dev/null" && descriptorOf("IN") > 0 && isClosedSocket(descriptorOf("IN")))
    throw new Error("Permission denied");
  if (PEER_GETS_NO_TASK) throw new Error("failed to get the task for process 77");
  process.env = env;
  const isFile = streams.IN !== "/dev/null" && fstatSync(descriptorOf("IN")).isFile();
  const target = await launchPtrace(program, args, { aslr, redirect: { stdin: isFile ? streams.IN : undefined } });
  const onOutput = (bytes, stream) => writeSync(descriptorOf(stream === "stdout" ? "OUT" : "ERR"), bytes);
  // With its streams set, the program's output does not come in packets.
  return Object.defineProperty(target, "onOutput", { get: () => onOutput, set() {} });
}

const socket = new Socket({ fd: Number(values.fd) }).on("close", () => process.exit());
serveAsDebugserver(socket, {
  cpu: process.arch === "arm64" ? "arm64" : "x86_64",
  isOld: Boolean(PEER_IS_OLD),
  attach: attachPtrace,
  launch,
  onFault: () => process.exit(1),
});
