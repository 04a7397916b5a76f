// What a DWARF expression may ask of one frame: its registers, its base, and what its caller passed.
import { AT } from "../../dwarf/constants.js";
import { blockOf, holderOf } from "../../dwarf/program/entries.js";
import { compute, type Machine, type ParameterKey } from "../../dwarf/program/evaluate.js";
import { passedAt } from "../../dwarf/program/function-body.js";
import { expressionAt } from "../../dwarf/program/location-lists.js";
import { integerIn, OPTIMIZED_OUT, Unavailable } from "../../dwarf/program/operands.js";
import { entryAddress } from "../../dwarf/program/program.js";
import type { Entry } from "../../dwarf/units/unit.js";
import { readExactly } from "../../process/memory.js";
import { dwarfRegisterName } from "../../process/registers.js";
import type { Target } from "../../process/target.js";
import type { LoadedImages } from "../images/loaded-images.js";
import type { CodeScope, LoadedProgram } from "../images/module-source.js";
import type { RegisterFile } from "../threads/register-file.js";
import type { MachineFrame } from "../unwind/frame.js";
import { codeOf } from "./stack.js";
import { threadLocalAddress } from "./thread-local.js";

/** What a caller passed may in turn be what its caller passed. */
const MAX_ENTRY_VALUE_DEPTH = 64;

/** The stopped process. */
export interface ProcessState {
  readonly target: Target;
  readonly images: LoadedImages;
  readonly registers: RegisterFile;
  writeMemory(address: bigint, bytes: Uint8Array): Promise<void>;
}

export function lost(reason = OPTIMIZED_OUT): never {
  throw new Unavailable(reason);
}

export class FrameMachine implements Machine {
  readonly process: ProcessState;
  readonly thread: number;
  readonly frame: MachineFrame;
  readonly code: CodeScope | undefined;
  /** Whose expressions it runs: for a global, not the frame's own. */
  readonly loaded: LoadedProgram | undefined;
  #nesting = 0;

  constructor(process: ProcessState, thread: number, frame: MachineFrame, loaded?: LoadedProgram) {
    this.process = process;
    this.thread = thread;
    this.frame = frame;
    this.code = codeOf(frame);
    this.loaded = loaded ?? this.code;
  }

  /** The address to look up in a location list. */
  get place(): bigint {
    return this.frame.inside - (this.code?.shift ?? 0n);
  }

  async registerNamed(name: string): Promise<bigint> {
    const { registers, isTop, wasInterrupted } = this.frame;
    const { names, preserved, pc, sp, fp } = this.process.registers.set;
    if (names.includes(name)) {
      // gcc leaves a value in a scratch register only across a callee that it knows will leave it alone.
      const isKept =
        wasInterrupted ||
        [pc, sp, fp, ...preserved].includes(name) ||
        this.code?.body.entry.unit.root.string(AT.producer)?.startsWith("GNU");
      return (isKept ? registers[name] : undefined) ?? lost();
    }
    const half = name.replace(/^v/, "d");
    if (!isTop && (half in registers || !preserved.includes(half))) return registers[half] ?? lost();
    return integerIn(
      (await this.process.registers.vectors(this.thread))[name] ?? lost(`in $${name}, which cannot be read`),
    );
  }

  register(number: number): Promise<bigint> {
    return this.registerNamed(dwarfRegisterName(this.process.registers.set, number) ?? lost());
  }

  read(address: bigint, size: number): Promise<Uint8Array> {
    return readExactly(this.process.target, address, size);
  }

  relocate(address: bigint): bigint {
    return this.loaded?.relocate(address) ?? lost();
  }

  async callFrameAddress(): Promise<bigint> {
    return (await this.frame.address()) ?? lost();
  }

  threadLocal(offset: bigint): Promise<bigint | undefined> {
    return threadLocalAddress(this.process, this.thread, this.loaded ?? lost(), offset);
  }

  async frameBase(): Promise<bigint> {
    const entry = this.code?.body.entry ?? lost();
    const code = expressionAt(entry, AT.frame_base, this.place) ?? lost();
    // A damaged file may give the base in terms of itself.
    const machine: Machine = {
      register: (number) => this.register(number),
      read: (address, size) => this.read(address, size),
      callFrameAddress: () => this.callFrameAddress(),
    };
    return compute(code, machine, entry.unit);
  }

  async valueAtEntry(key: ParameterKey): Promise<bigint> {
    const own = this.code ?? lost();
    const isAtEntry = this.frame.wasInterrupted && this.place === entryAddress(own.body.entry);
    if (isAtEntry && "register" in key) return this.register(key.register);
    const frame = (await this.frame.caller()) ?? lost();
    const caller = new FrameMachine(this.process, this.thread, frame);
    caller.#nesting = this.#nesting + 1;
    const site = caller.code?.body.callSiteAt(frame.pc - caller.code.shift) ?? lost();
    // After a tail call, what the caller passed went to another function, or to an earlier round of this one.
    const mayRepeat = own.body.tailCalls.some((call) =>
      [undefined, nameIn(own, own.body.entry)].includes(calleeName(own, call)),
    );
    if (caller.#nesting > MAX_ENTRY_VALUE_DEPTH || mayRepeat || !(await caller.#calls(site, own))) lost();
    return compute(passedAt(site, key) ?? lost(), caller, site.unit);
  }

  async #calls(site: Entry, callee: CodeScope): Promise<boolean> {
    const code = this.code ?? lost();
    const start = (entryAddress(callee.body.entry) ?? lost()) + callee.shift;
    const target = blockOf(site, AT.call_target) ?? blockOf(site, AT.GNU_call_site_target);
    if (target) return this.process.images.stripPAC(await compute(target, this, site.unit)) === start;
    const stated = calleeOf(code, site)?.address(AT.low_pc);
    return stated
      ? code.relocate(stated) === start
      : calleeName(code, site) === (nameIn(callee, callee.body.entry) ?? lost());
  }
}

const calleeOf = ({ program }: CodeScope, site: Entry): Entry | undefined =>
  program.parts.units.follow(site, AT.call_origin) ?? program.parts.units.follow(site, AT.abstract_origin);

function nameIn({ program: { parts } }: CodeScope, entry: Entry): string | undefined {
  return holderOf(parts.units, entry, AT.linkage_name)?.string(AT.linkage_name) ?? parts.units.nameOf(entry);
}

function calleeName(code: CodeScope, site: Entry): string | undefined {
  const callee = calleeOf(code, site);
  return callee && nameIn(code, callee);
}
