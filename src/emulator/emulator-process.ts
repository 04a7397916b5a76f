// Starts the emulator's process and calls its Machine. A crash, a hang or a leak there costs only the session.
import { type ChildProcess, fork } from "node:child_process";
import { MachScopeError, type Warning } from "../support/errors.js";
import { builtFile } from "../support/packages.js";
import type { Machine, StartRequest } from "./machine.js";

export interface Question {
  readonly name: keyof Machine;
  readonly args: readonly unknown[];
}

export type Answer = { readonly value: unknown; readonly residentBytes: number } | { readonly error: Warning };

/** Every question is short work: a long run is many of them. */
const ANSWER_TIMEOUT_MS = 120_000;
/** What Node, Unicorn's translations and our copies may take, beyond the program's own memory. */
export const MAX_OVERHEAD = 1 << 30;

export class EmulatorProcess {
  readonly #child: ChildProcess;
  readonly #ended: Promise<void>;
  readonly #maxResidentBytes: number;
  /** Answers come in the order of the questions. */
  readonly #waiting: ((answer: Answer) => void)[] = [];
  #loss: Warning | undefined;

  constructor({ memoryLimit }: Pick<StartRequest, "memoryLimit">) {
    this.#maxResidentBytes = memoryLimit + MAX_OVERHEAD;
    // In a group of its own, so that Ctrl-C reaches only us. It ends when its channel closes.
    this.#child = fork(builtFile("emulator.worker.js"), {
      serialization: "advanced",
      stdio: ["ignore", "ignore", "ignore", "ipc"],
      execArgv: [],
      env: { ...process.env, NODE_EXTRA_CA_CERTS: undefined },
      detached: process.platform !== "win32",
    });
    this.#child.on("message", (answer: Answer) => {
      if ("error" in answer || answer.residentBytes <= this.#maxResidentBytes) this.#waiting.shift()?.(answer);
      else this.#lose(`took more than ${this.#maxResidentBytes / 2 ** 20} MiB of memory, and was ended`);
    });
    this.#ended = new Promise((resolve) => {
      this.#child.on("error", ({ message }) => resolve(this.#lose(`failed: ${message}`)));
      this.#child.on("exit", (status, signal) => resolve(this.#lose(`crashed (${signal ?? `status ${status}`})`)));
    });
  }

  async ask<Name extends keyof Machine>(
    name: Name,
    ...args: Parameters<Machine[Name]> | [StartRequest]
  ): Promise<ReturnType<Machine[Name]>> {
    const timer = setTimeout(() => this.#lose("stopped answering, and was ended"), ANSWER_TIMEOUT_MS);
    const answer = await new Promise<Answer>((resolve) => {
      if (this.#loss) return resolve({ error: this.#loss });
      // A channel that fails is followed by "exit", which says why.
      this.#child.send({ name, args } satisfies Question, () => undefined);
      this.#waiting.push(resolve);
    }).finally(() => clearTimeout(timer));
    if ("error" in answer) throw new MachScopeError(answer.error.code, answer.error.message, answer.error);
    return answer.value as ReturnType<Machine[Name]>;
  }

  end(): Promise<void> {
    this.#lose("has ended");
    return this.#ended;
  }

  #lose(fate: string): void {
    const error = (this.#loss ??= { code: "TARGET_GONE", message: `the emulator ${fate}.` });
    this.#child.kill("SIGKILL");
    for (const resolve of this.#waiting.splice(0)) resolve({ error });
  }
}
