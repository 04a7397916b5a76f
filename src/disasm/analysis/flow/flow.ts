// Has the engine analyse one function, and answers what it asks meanwhile. Offsets count from the image's base address.
import { floorIndex } from "../../../binary/image/address-index.js";
import { Analysed } from "../../engine/analysed.js";
import { Engine, type FlowHost, sharedEngine } from "../../engine/engine.js";
import { type Role, SwitchKind } from "../../engine/facts.js";
import { CODE, MAX_CODE_SIZE, RELOCATED } from "../../engine/layout.js";
import { Reach } from "../../engine/reach.js";
import { storeShape, type X86Mode } from "../../x86/shapes.js";
import { readARM64Switch } from "../switches/arm64.js";
import { inferredTargets, type JumpTable, MAX_INFERRED_ENTRIES, startsBlock } from "../switches/table.js";
import { isX86Padding, readX86Switch } from "../switches/x86.js";
import type { Surroundings } from "./surroundings.js";

export interface Code {
  readonly start: number;
  readonly bytes: Buffer;
}

/** `from` is an instruction's offset. `length` is that of a counted string, and otherwise 0. */
export type ReachVisitor = (from: number, value: number, reach: Reach, length: number, role: Role) => void;

/** What to analyse. A piece of a function may be entered anywhere. */
export interface Stretch {
  readonly start: number;
  readonly end: number;
  readonly isWhole: boolean;
  /** The function that it is part of. A branch to within that gets no note. */
  readonly owner: readonly [start: number, end: number];
}

/** Code is copied to the engine so much at a time, since the next function usually comes next. */
const READ_AHEAD = 1 << 17;
const LONGEST_INSTRUCTION = 16;
/** How far before a table's load the instruction that takes its address is looked for. */
const ADDRESS_LOOK_BACK = 256;

export class Flow implements FlowHost {
  readonly engine: Engine;
  /** Each analysis overwrites it. */
  readonly code: Analysed;
  /** By the index of their branch. */
  readonly tables: Map<number, JumpTable> = new Map();
  surroundings!: Surroundings;
  #copied: Code | undefined;
  #copiedStart = 0;
  #copiedEnd = 0;

  constructor(engine: Engine) {
    this.engine = engine;
    this.code = new Analysed(engine.bytes);
    engine.flowHost = this;
  }

  /** Turns the engine to another image, or another way of showing one. */
  use(surroundings: Surroundings): void {
    const { traits, functions, slidBase, absoluteSpan, calls } = (this.surroundings = surroundings);
    this.engine.exports.setImage(traits, functions.image.baseAddress, slidBase, absoluteSpan, calls.calleeSaved);
    this.#copied = undefined;
  }

  /** The instruction that starts at `offset` and ends by `limit`, or -1 when the last analysis has none such. */
  indexIn(code: Code, offset: number, limit: number): number {
    const index = code === this.#copied ? this.code.indexAt(offset) : -1;
    return index >= 0 && this.code.offset(index + 1) <= limit ? index : -1;
  }

  /** A stretch that is too long is analysed in part. */
  analyze(code: Code, { start, end, isWhole, owner }: Stretch): void {
    const size = Math.min(end - start, MAX_CODE_SIZE);
    const available = Math.min(end - start, size + LONGEST_INSTRUCTION);
    const address = this.load(code, start, available);
    this.engine.exports.setOwner(...owner);
    this.engine.exports.analyze(address, start, size, available, isWhole);
  }

  /** Readies the engine to analyse code, and gives the address of that code there. */
  load(code: Code, start: number, size: number): number {
    if (code !== this.#copied || start < this.#copiedStart || start + size > this.#copiedEnd)
      this.#copy(code, start, Math.max(size, READ_AHEAD));
    this.code.forget();
    return CODE + start - this.#copiedStart;
  }

  /** Where the branch at `index` may lead, when it goes through a jump table. */
  casesAt(index: number): readonly number[] | undefined {
    const table = this.tables.get(index);
    if (!table || table.targets) return table?.targets;
    return inferredTargets(this.code, table, [...this.tables.values()], this.#isPadding);
  }

  survivors(known: number, callee: number, isSlot: boolean): number {
    return this.surroundings.calls.survivors(known, callee, isSlot, this.code.start);
  }

  selfOnEntry(): number {
    return this.surroundings.functions.classes.selfIn(this.code.start);
  }

  findSmallStrings(known: number, first: number, second: number): void {
    this.surroundings.smallStrings.find(this.code, known, first, second, this.surroundings.x86 !== undefined);
  }

  storeShape(address: number, code: number, available: number): number {
    const { bytes } = this.engine;
    const mode = this.surroundings.x86 as X86Mode;
    return storeShape({ memory: bytes, at: address }, new Uint8Array(bytes.buffer, code, available), mode);
  }

  forgetSwitches(): void {
    this.tables.clear();
  }

  readSwitch(branch: number, load: number, add: number): SwitchKind {
    const { code } = this;
    const found = this.surroundings.x86
      ? readX86Switch(code, load, add, this.#bytesOf)
      : readARM64Switch(code, load, add);
    const table = found && this.surroundings.jumpTable(found, code.value(load), add < 0 ? 0 : code.value(add));
    if (!table) return SwitchKind.None;
    const isInside = (target: number): boolean => target >= code.start && target <= code.start + code.size;
    // A table of other functions is a tail call.
    if (add < 0 && !isInside(table.targetAt(0)))
      return Number.isNaN(table.targetAt(0)) ? SwitchKind.None : SwitchKind.Followed;
    const isBounded = table.targets?.every(isInside) ?? false;
    this.tables.set(branch, isBounded ? table : { ...table, targets: undefined });
    code.setReach(branch, Reach.JumpTable, table.start);
    for (let index = load - 1; index >= Math.max(0, load - ADDRESS_LOOK_BACK); index--) {
      if (code.reach(index) !== Reach.Address || code.value(index) !== table.start) continue;
      code.setReach(index, Reach.JumpTable, table.start);
      break;
    }
    const targets = table.targets ? (isBounded ? table.targets : undefined) : this.#possibleTargets(table);
    for (const target of new Set(targets)) this.engine.exports.branch(branch, target - code.start);
    return targets ? SwitchKind.Followed : SwitchKind.Open;
  }

  /** More than all the cases of an unbounded table. Undefined when an entry may or may not lead into a block. */
  #possibleTargets(table: JumpTable): number[] | undefined {
    const { code } = this;
    const targets: number[] = [];
    while (targets.length < MAX_INFERRED_ENTRIES) {
      const target = table.targetAt(targets.length);
      const index = code.indexAt(target);
      if (index < 0 && target !== code.start + code.size) return targets.length > 0 ? targets : undefined;
      if (index >= 0 && !startsBlock(code, index, this.#isPadding)) break;
      targets.push(target);
    }
    return undefined;
  }

  readonly #bytesOf = (index: number): Buffer => {
    const shift = CODE - this.#copiedStart;
    return this.engine.bytes.subarray(shift + this.code.offset(index), shift + this.code.offset(index + 1));
  };

  readonly #isPadding = (index: number): boolean =>
    this.surroundings.x86 !== undefined && isX86Padding(this.#bytesOf(index));

  #copy(code: Code, start: number, size: number): void {
    const { bytes } = this.engine;
    const position = start - code.start;
    const copied = code.bytes.copy(bytes, CODE, position, position + size);
    this.#copied = code;
    this.#copiedStart = start;
    this.#copiedEnd = start + copied;
    const relocated = this.surroundings.relocatedOffsets;
    if (relocated.length === 0) return;
    bytes.fill(0, RELOCATED, RELOCATED + copied);
    for (let index = floorIndex(relocated, start - 1) + 1; relocated[index] < this.#copiedEnd; index++)
      bytes[RELOCATED + relocated[index] - start] = 1;
  }
}

/** A listing keeps its flow while its sink runs, and the sink may disassemble something else. */
const flows: Flow[] = [];
let depth = 0;

export function currentFlow(): Flow {
  return (flows[depth] ??= new Flow(depth === 0 ? sharedEngine() : new Engine()));
}

/** Runs `work`, which then cannot disturb the current flow. */
export function keepingFlow(work: () => void): void {
  depth++;
  try {
    work();
  } finally {
    depth--;
  }
}
