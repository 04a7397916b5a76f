import { createRequire } from "node:module";
import { MachScopeError, succeeds } from "../support/errors.js";
import { loadKoffi } from "../support/packages.js";
import { canRunWasm, NO_WASM_REMEDY } from "../support/wasm.js";
import { darwinReport } from "./darwin.js";
import { linuxReport } from "./linux.js";
import {
  allowed,
  CONNECT_INSTEAD,
  type DebuggingReport,
  type PermissionProbe,
  refused,
  type Verdict,
} from "./report.js";
import { emulationVerdict } from "./unicorn.js";

/** "full": everything. "analysis": all but the debugger. "readOnly": parsing, but not all of the disassembler. */
export type PermissionTier = "full" | "analysis" | "readOnly";

/** One row of `check-permissions`. */
export interface Capability extends Verdict {
  /** Stable, for programs. */
  readonly id: string;
  /** For people. */
  readonly name: string;
}

export interface PermissionStatus {
  readonly staticAnalysis: boolean;
  readonly disassembly: boolean;
  readonly debugging: boolean;
  /** Whether System Integrity Protection restricts debugging. This and the next two are false except on macOS. */
  readonly sipEnabled: boolean;
  readonly developerToolsEnabled: boolean;
  readonly debuggerEntitlement: boolean;
}

export interface PermissionOptions {
  /** Judge debugging for this process, and not in general. */
  readonly pid?: number;
}

/** It is optional, so it counts for neither the tier nor the guidance. */
const EMULATION = "emulation";
const MAX_PID = 0x7fff_ffff;
const REINSTALL = "Install machscope again on this machine, with npm's optional dependencies.";

function disassemblyVerdict(): Verdict {
  if (!canRunWasm()) return { available: false, cause: "the decoders need WebAssembly", remedy: NO_WASM_REMEDY };
  if (succeeds(() => createRequire(import.meta.url).resolve("iced-x86"))) return allowed("needs no permission");
  return { available: false, cause: "only ARM64 can be decoded: the iced-x86 package is missing", remedy: REINSTALL };
}

export function checkPid(pid: number): void {
  if (Number.isInteger(pid) && pid > 0 && pid <= MAX_PID) return;
  throw new MachScopeError("INVALID_ARGUMENT", `${pid} is not a process id: give a number from 1 to ${MAX_PID}.`);
}

function debuggingReport(pid: number | undefined, isNew = false): DebuggingReport {
  if (pid !== undefined) checkPid(pid);
  const fail = (cause: string, remedy: string): DebuggingReport => ({
    verdict: refused("ATTACH_FAILED", cause, remedy),
  });
  const { platform, arch } = process;
  if (!["darwin", "linux"].includes(platform) || !["arm64", "x64"].includes(arch)) {
    return fail(`machscope cannot debug local processes on ${platform} ${arch}`, CONNECT_INSTEAD);
  }
  if (!succeeds(loadKoffi)) return fail("the koffi package, which makes system calls for us, does not load", REINSTALL);
  if (pid === process.pid) return fail(`process ${pid} is the debugger itself`, "Choose another process.");
  return platform === "darwin" ? darwinReport(pid, isNew) : linuxReport(pid);
}

function throwIfRefused({ available, code, cause, remedy }: Verdict): void {
  if (!available) throw new MachScopeError(code ?? "ATTACH_FAILED", `cannot debug: ${cause}. ${remedy}`);
}

/**
 * Throws the typed refusal, with its remedy, unless we may attach to `pid`, or without one launch a program. `isNew` is
 * for a process that we have spawned suspended.
 */
export function assertCanDebug(pid?: number, isNew = false): void {
  throwIfRefused(debuggingReport(pid, isNew).verdict);
}

/** What machscope can do on this machine, as of when the checker was made. Probing changes nothing. */
export class PermissionChecker {
  readonly pid: number | undefined;
  readonly capabilities: readonly Capability[];
  /** The facts behind the verdict on debugging. */
  readonly hostProbes: readonly PermissionProbe[];
  /** Empty without a `pid`, or when there is no such process. */
  readonly processProbes: readonly PermissionProbe[];
  readonly canParse: boolean = true;
  readonly canDisassemble: boolean;
  readonly #debugging: Verdict;

  constructor({ pid }: PermissionOptions = {}) {
    const { verdict, hostProbes = [], processProbes = [] } = debuggingReport(pid);
    const disassembly = disassemblyVerdict();
    this.pid = pid;
    this.capabilities = [
      { id: "staticAnalysis", name: "Static analysis", ...allowed("needs no permission") },
      { id: "disassembly", name: "Disassembly", ...disassembly },
      { id: "debugging", name: "Debugger", ...verdict },
      { id: EMULATION, name: "Emulator", ...emulationVerdict() },
    ];
    this.hostProbes = hostProbes;
    this.processProbes = processProbes;
    this.canDisassemble = disassembly.available;
    this.#debugging = verdict;
  }

  get canDebug(): boolean {
    return this.#debugging.available;
  }

  get status(): PermissionStatus {
    const holds = (id: string): boolean => this.hostProbes.some((probe) => probe.id === id && probe.value === true);
    return {
      staticAnalysis: this.canParse,
      disassembly: this.canDisassemble,
      debugging: this.canDebug,
      sipEnabled: holds("sipEnabled"),
      developerToolsEnabled: holds("developerToolsEnabled"),
      debuggerEntitlement: holds("debuggerEntitlement"),
    };
  }

  get tier(): PermissionTier {
    return !this.canDisassemble ? "readOnly" : this.canDebug ? "full" : "analysis";
  }

  /** A line for each capability that is missing or limited, with its cause and remedy. Empty when there is none. */
  get guidance(): string {
    const limited = this.capabilities.filter(({ id, remedy }) => remedy !== undefined && id !== EMULATION);
    return limited.map(({ name, cause, remedy }) => `${name}: ${cause}. ${remedy}`).join("\n");
  }

  /** Throws the error that `Debugger.attach` or `Debugger.launch` would be refused with, if there is one. */
  assertCanDebug(): void {
    throwIfRefused(this.#debugging);
  }
}
