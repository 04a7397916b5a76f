// Runs a program to its end with no debugger, in this process and on its standard streams.
import { basename } from "node:path";
import { emulationVerdict } from "../permissions/unicorn.js";
import { MachScopeError } from "../support/errors.js";
import { hex } from "../support/text.js";
import { signalNumber } from "./libsystem/process/signal.js";
import { MAX_OVERHEAD } from "./emulator-process.js";
import { REGISTER } from "./cpu/unicorn.js";
import { haltText } from "./halt-text.js";
import { inheritedStream } from "./kernel/host-streams.js";
import { Process, type ProcessRequest } from "./kernel/process.js";
import { SYSTEM_LIBRARY } from "./library.js";
import { takeInitializers } from "./libsystem/process/dlfcn.js";
import { Streams } from "./libsystem/stdio/streams.js";
import { type Halt, Runner } from "./runner.js";

export interface ProgramRequest extends ProcessRequest {
  /** Infinity for none. */
  readonly instructionLimit: number;
  /** Whether each of our three streams is a terminal. */
  readonly terminals: readonly boolean[];
}

export interface Ending {
  /** As a shell gives it: the program's own, or 128 and the number of the signal that ended it. */
  readonly status: number;
  /** What went wrong, if the program crashed. */
  readonly crash?: string;
}

export function runProgram(request: ProgramRequest): Ending {
  const { available, cause, remedy } = emulationVerdict();
  if (!available) throw new MachScopeError("ATTACH_FAILED", `cannot emulate: ${cause}. ${remedy}`);
  const streams = request.terminals.map((isTerminal, fd) => inheritedStream(fd, isTerminal));
  const c = new Process(request, SYSTEM_LIBRARY, streams);
  const missing = c.loader.missing.at(0);
  if (missing) {
    const message = `${missing.name}, which ${basename(missing.neededBy)} needs, was not found. "audit --tree" shows the search.`;
    throw new MachScopeError("FILE_NOT_FOUND", message);
  }
  if (c.loader.main.entryPoint === undefined) {
    throw new MachScopeError("UNSUPPORTED_FORMAT", 'has no entry point. Run its functions with "debug --emulate".');
  }
  const runner = new Runner(c);
  const { instructionLimit, memoryLimit } = request;
  let allowance = instructionLimit;
  let nextCheck = 0;
  function run(): Halt {
    while (allowance > 0) {
      const { halt, cost } =
        allowance === Infinity
          ? { halt: runner.runFreely(), cost: 0 }
          : runner.run({ allowance, isStep: false, trace: undefined });
      if (halt) return halt;
      allowance -= cost;
      if (performance.now() < nextCheck) continue;
      nextCheck = performance.now() + 10;
      if (process.memoryUsage.rss() <= memoryLimit + MAX_OVERHEAD) continue;
      const message = `the emulator took more than ${(memoryLimit + MAX_OVERHEAD) / 2 ** 20} MiB of memory, and was ended.`;
      throw new MachScopeError("LIMIT_EXCEEDED", message);
    }
    return { reason: "limit", instructionLimit };
  }
  for (const { target, args } of takeInitializers(c, c.loader.main)) {
    runner.calls.begin(target, args, {});
    const halt = run();
    if (halt.reason !== "return") return endingOf(c, runner, halt);
  }
  return endingOf(c, runner, run());
}

function endingOf(c: Process, runner: Runner, halt: Halt): Ending {
  if (halt.reason === "exit") return { status: halt.exitCode ?? 128 + signalNumber(halt.signal) };
  const pc = Number(c.cpu.pc);
  const caller = placeOf(c, Number(BigInt.asUintN(47, c.cpu.read(REGISTER.lr))));
  if (halt.reason === "exception" || halt.reason === "trap") {
    const name = c.runtime.nameAt(pc);
    const crash = `${haltText(halt)}, in ${name === undefined ? placeOf(c, pc) : `${name}, called from ${caller}`}.`;
    return { status: 128 + signalNumber(runner.heldSignal ?? "SIGTRAP"), crash };
  }
  // The program did not choose to stop, so what it has printed should not be lost.
  c.part(Streams).flushAll();
  if (halt.reason === "limit") throw new MachScopeError("LIMIT_EXCEEDED", `${haltText(halt)} (--max-instructions).`);
  const from = halt.reason === "import" ? caller : placeOf(c, pc);
  throw new MachScopeError(
    "TARGET_ERROR",
    `${haltText(halt)}. It was called from ${from}. "debug --emulate" stops there.`,
  );
}

function placeOf(c: Process, address: number): string {
  const image = c.loader.imageAt(address);
  if (!image) return c.runtime.nameAt(address) ?? hex(address);
  const unslid = BigInt(address) - image.slide;
  const symbol = image.binary.symbolAt(unslid);
  return `${symbol ? `${symbol.name} + ${unslid - symbol.address}` : hex(unslid)} in ${basename(image.path)}`;
}
