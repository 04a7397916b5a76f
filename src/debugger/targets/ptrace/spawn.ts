// Starts a program so that it can be traced from its first instruction. node:child_process cannot: it would take
// the child's ptrace stops for its exit.
import { spawn } from "node:child_process";
import { closeSync, constants, openSync } from "node:fs";

import { MachScopeError } from "../../../support/errors.js";
import { ByteSource } from "../../../binary/source/source.js";
import { quote } from "../../../support/text.js";
import type { LaunchOptions, OutputListener } from "../../../process/target.js";
import { environmentOf, openRedirected } from "../launch.js";
import { findProgram } from "../darwin/program.js";
import { lastError, libc } from "./libc.js";
import { HOST_CPU } from "./thread-state.js";

/** The shell waits until descriptor 3 closes, by when it is traced, and then becomes the program. */
const GATE_SCRIPT = 'read machscope_gate <&3; exec "$0" "$@" 3<&-';
const SPAWN_FLAGS = 0x04 | 0x08 | 0x80; // SETSIGDEF, SETSIGMASK, and SETSID so that our Ctrl-C is not the program's
const OPAQUE_SIZE = 1024; // more than any libc's spawn attributes, file actions or signal set
const O_CLOEXEC = 0x8_0000;
const [ASK_PERSONALITY, ADDR_NO_RANDOMIZE] = [0xffff_ffff, 0x4_0000];
const F_SETFL = 4;
const PIPE_SIZE = 1 << 16;
const ELF_MACHINES = { x86_64: 62, arm64: 183 };

/** Left to the shell, a file that the kernel refuses would be run as a script. */
function runnable(path: string): string {
  const file = ByteSource.open(path);
  const head = Buffer.concat([file.head(20)], 20);
  file.close();
  const isNative = head.toString("latin1", 0, 5) === "\x7fELF\x02" && head.readUInt16LE(18) === ELF_MACHINES[HOST_CPU];
  if (isNative || head.toString("latin1", 0, 2) === "#!") return path;
  const message = `${quote(path)} is not a Linux program for ${HOST_CPU}. Start it where it runs, and use --connect.`;
  throw new MachScopeError("UNSUPPORTED_FORMAT", message);
}

function pipe(): { readEnd: number; writeEnd: number } {
  const ends = new Int32Array(2);
  if (libc().pipe2(ends, O_CLOEXEC) < 0)
    throw new MachScopeError("ATTACH_FAILED", `no pipe to be had (${lastError()}).`);
  return { readEnd: ends[0], writeEnd: ends[1] };
}

/** `descriptors` become the child's 0, 1, 2 and so on. */
function posixSpawn(argv: readonly string[], descriptors: readonly number[], { env, aslr }: LaunchOptions): number {
  const c = libc();
  const [actions, attributes] = [Buffer.alloc(OPAQUE_SIZE), Buffer.alloc(OPAQUE_SIZE)];
  c.initActions(actions);
  descriptors.forEach((fd, index) => c.addDup2(actions, fd, index));
  c.initAttributes(attributes);
  c.setFlags(attributes, SPAWN_FLAGS);
  c.setDefaultSignals(attributes, Buffer.alloc(OPAQUE_SIZE, 0xff));
  const environment = environmentOf(env);
  // The child inherits this, and it does nothing to us until an exec.
  const persona = aslr === false ? c.personality(c.personality(ASK_PERSONALITY) | ADDR_NO_RANDOMIZE) : undefined;
  if (persona === -1)
    throw new MachScopeError("ATTACH_FAILED", `this system does not let ASLR be turned off (${lastError()}).`);
  const pid = new Int32Array(1);
  const error = c.spawn(pid, argv[0], actions, attributes, [...argv, null], [...environment, null]);
  if (persona !== undefined) c.personality(persona);
  c.destroyActions(actions);
  if (error !== 0) throw new MachScopeError("ATTACH_FAILED", `cannot start ${argv[0]} (${lastError(error)}).`);
  return pid[0];
}

/** A child that waits to become the program, and the pipes that it prints to. */
export class SpawnedProgram {
  readonly pid: number;
  readonly #gate: number;
  /** Standard output and standard error, when they are captured. */
  #outputs: number[];
  readonly #chunk = Buffer.alloc(PIPE_SIZE);

  constructor(program: string, args: readonly string[], options: LaunchOptions) {
    const { input, output } = options;
    const argv = ["/bin/sh", "-c", GATE_SCRIPT, runnable(findProgram(program, args)), ...args];
    const files = openRedirected(options.redirect);
    const gate = pipe();
    const pipes = output === "inherit" ? [] : [pipe(), pipe()];
    const nothing = openSync("/dev/null", "r");
    const [stdout = 1, stderr = 2] = pipes.map(({ writeEnd }) => writeEnd);
    this.#gate = gate.writeEnd;
    this.#outputs = pipes.map(({ readEnd }) => readEnd);
    for (const fd of this.#outputs) libc().fcntl(fd, F_SETFL, constants.O_NONBLOCK);
    try {
      const streams = [input === "inherit" ? 0 : nothing, stdout, stderr].map(
        (fd, index) => files.descriptors[index] ?? fd,
      );
      this.pid = posixSpawn(argv, [...streams, gate.readEnd], options);
    } catch (error) {
      this.openGate();
      this.closeOutput();
      throw error;
    } finally {
      files.close();
      for (const fd of [nothing, gate.readEnd, ...pipes.map(({ writeEnd }) => writeEnd)]) closeSync(fd);
    }
  }

  openGate(): void {
    closeSync(this.#gate);
  }

  /** Passes on what is waiting in the pipes, and says whether there was any. */
  drainOutput(listener: OutputListener | undefined): boolean {
    const lengths = this.#outputs.map((fd, index) => {
      const length = libc().read(fd, this.#chunk, this.#chunk.length);
      if (length > 0) listener?.(Buffer.from(this.#chunk.subarray(0, length)), index === 0 ? "stdout" : "stderr");
      return length;
    });
    return lengths.some((length) => length > 0);
  }

  /** A program that outlives us would die of SIGPIPE, so its pipes get a reader that lasts as long as it does. */
  discardOutput(): void {
    for (const fd of this.#outputs) {
      const reader = spawn("cat", { stdio: [fd, "ignore", "ignore"], detached: true });
      reader.on("error", () => undefined).unref();
    }
    this.closeOutput();
  }

  closeOutput(): void {
    for (const fd of this.#outputs) closeSync(fd);
    this.#outputs = [];
  }
}
