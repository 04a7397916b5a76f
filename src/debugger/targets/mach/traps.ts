import { REGISTER_SETS } from "../../../process/registers.js";
import { SoftwareTraps } from "../software-traps.js";
import type { Port } from "./calls.js";
import type { ExceptionMessage } from "./exception-port.js";
import { readTask, writeTask } from "./memory.js";
import { hostCpu, readRegisters, writeRegisters } from "./thread-state.js";

const EXC_I386_SGL = 1n;

/** What an EXC_BREAKPOINT was. "stale" is a breakpoint that has since been removed, and "foreign" the program's own. */
export type TrapKind = "step" | "breakpoint" | "stale" | "foreign";

/** Our breakpoints in a task, and the memory of past ones, which a slow thread or a forked child may still hit. */
export class MachTraps extends SoftwareTraps {
  readonly #past = new Map<bigint, Uint8Array>();

  override async insert(address: bigint): Promise<void> {
    await super.insert(address);
    this.#past.set(address, this.originals.get(address) ?? this.instruction);
  }

  forget(): void {
    this.originals.clear();
    this.#past.clear();
  }

  /** Puts the thread's pc back on the trap, if that is or was ours. */
  identify({ thread, task, codes }: ExceptionMessage, isChild = false): TrapKind {
    const cpu = hostCpu();
    if (cpu === "arm64" ? codes[1] === 0n : codes[0] === EXC_I386_SGL) return "step";
    const { pc, pcAfterTrap } = REGISTER_SETS[cpu];
    const address = readRegisters(thread)[pc] - BigInt(pcAfterTrap);
    if (!this.#past.has(address)) return "foreign";
    const isInPlace = this.#isAt(task, address);
    if (isInPlace && !isChild && !this.originals.has(address)) return "foreign";
    if (pcAfterTrap > 0) writeRegisters(thread, { [pc]: address });
    return isInPlace ? "breakpoint" : "stale";
  }

  /** Takes the traps out of a task: the present ones from ours, and all there ever were from a child's copy. */
  liftFrom(task: Port, isChild = false): void {
    for (const [address, original] of isChild ? this.#past : this.originals) {
      if (this.#isAt(task, address)) writeTask(task, address, original);
    }
  }

  #isAt(task: Port, address: bigint): boolean {
    return this.instruction.equals(readTask(task, address, this.instruction.length));
  }
}
