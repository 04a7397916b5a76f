// The scripted peer as a program, started as debugserver is. It debugs with ptrace.
import { writeFileSync, writeSync } from "node:fs";
import { Socket } from "node:net";
import { parseArgs } from "node:util";
import { attachPtrace, launchPtrace } from "../../../../src/debugger/targets/ptrace/index.js";
import { serveAsDebugserver } from "./debugserver-peer.js";

const { PEER_IS_OLD, PEER_LOG } = process.env;
const known = { fd: { type: "string" }, ...(!PEER_IS_OLD && { "unmask-signals": { type: "boolean" } }) };
const { values } = parseArgs({ options: known });
writeFileSync(PEER_LOG, JSON.stringify({ pid: process.pid, flags: values }));

async function launch({ args: [program, ...args], env, streams }) {
  process.env = env;
  const target = await launchPtrace(program, args);
  const descriptorOf = (stream) => Number(/^\/dev\/fd\/(\d+)$/.exec(streams[stream])[1]);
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
