// Starts real GDB remote servers, on a socket path or on 127.0.0.1. Each gives `{ address, server, exited }`.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { scratchFolder } from "../../../support/scratch.js";
import { toolPath } from "../../../support/tools.js";

function start(context, name, args, stdio) {
  const server = spawn(toolPath(name), args, { stdio, detached: true });
  const exited = once(server, "exit");
  context.onTestFinished(async () => {
    server.kill("SIGKILL");
    await exited;
  });
  return { server, exited };
}

/** The first group of `pattern`, once the stream has said it. */
function announced(stream, pattern) {
  let text = "";
  return new Promise((resolve, reject) => {
    stream.on("data", (chunk) => {
      const match = pattern.exec((text += chunk));
      if (match) resolve(match[1]);
    });
    stream.on("close", () => reject(new Error(`the server did not start: ${text}`)));
  });
}

/** `args` follow the address: a program and its arguments, or a process id after the flag --attach. */
export async function startGdbserver(context, args, flags = []) {
  const all = ["--once", "--no-startup-with-shell", ...flags, "127.0.0.1:0", ...args];
  const started = start(context, "gdbserver", all, ["ignore", "ignore", "pipe"]);
  return { ...started, address: `127.0.0.1:${await announced(started.server.stderr, /Listening on port (\d+)\n/)}` };
}

export async function startLldbServer(context, args) {
  const all = ["gdbserver", "--pipe", "3", "127.0.0.1:0", ...(args.length > 0 ? ["--", ...args] : [])];
  const started = start(context, "lldb-server", all, ["ignore", "ignore", "ignore", "pipe"]);
  return { ...started, address: `127.0.0.1:${await announced(started.server.stdio[3], /^(\d+)\0/)}` };
}

/** A port number would make qemu listen on every interface. */
export async function startQemu(context, args, name = "qemu-aarch64") {
  const address = join(scratchFolder(), "gdb");
  const started = start(context, name, ["-cpu", "max", "-g", address, ...args], "ignore");
  const listening = new RegExp(` 00010000 \\w+ \\w+ +\\d+ ${address}$`, "m");
  while (!listening.test(readFileSync("/proc/net/unix", "utf8"))) {
    if (started.server.exitCode !== null) throw new Error(`${name} did not start`);
    await setTimeout(10);
  }
  return { ...started, address };
}
