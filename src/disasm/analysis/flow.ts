// Has the engine analyse one function, and holds what it found. Offsets count from the image's base address.
import { Reach } from "../engine/reach.js";
import { Engine, type FlowHost, roleOf, sharedEngine } from "../engine/engine.js";
import { Role, SwitchKind } from "../engine/facts.js";
import { inferredTargets, type JumpTable, readJumpTable } from "./switches/arm64.js";
import { CODE, DISCRIMINATORS, FACTS, FUNCTION, LABELS, MAX_WORDS, VALUES } from "../engine/layout.js";

/** What the analysis needs to know of the rest of the image. */
export interface Surroundings {
  /** The base address's place within its 4 KiB page. */
  readonly baseInPage: number;
  /** True in an object file, where a relocation gives the page of an adrp. */
  readonly isRelocatable: boolean;
  readonly calleeSaved: number;
  /** Those of the `known` registers that outlast a call from the function at `caller`. NaN is an unknown callee. */
  survivors(known: number, callee: number, caller: number): number;
  /** Up to the end of its section. */
  bytesFrom(offset: number): Buffer;
}

export interface Code {
  readonly start: number;
  readonly bytes: Buffer;
}

/** Code is copied to the engine so much at a time, since the next function usually comes next. */
const READ_AHEAD = 1 << 17;

/** Each `analyze` overwrites the arrays. */
export class Flow implements FlowHost {
  readonly engine: Engine;
  readonly facts: Uint8Array;
  /** The offset that is reached, or a system call's number. */
  readonly values: Float64Array;
  readonly discriminators: Int32Array;
  /** By the index of their branch. */
  readonly tables: Map<number, JumpTable> = new Map();
  /** Not 0 where a branch lands. */
  readonly #labels: Int32Array;
  readonly #function: Float64Array;
  readonly #copiedWords: Int32Array;
  #surroundings!: Surroundings;
  #code: Code | undefined;
  #isAnalysed = false;
  #copiedStart = 0;
  #copiedEnd = 0;

  constructor(engine: Engine) {
    const { buffer } = engine.bytes;
    this.engine = engine;
    engine.flowHost = this;
    this.facts = new Uint8Array(buffer, FACTS, MAX_WORDS);
    this.values = new Float64Array(buffer, VALUES, MAX_WORDS);
    this.discriminators = new Int32Array(buffer, DISCRIMINATORS, MAX_WORDS);
    this.#labels = new Int32Array(buffer, LABELS, MAX_WORDS);
    this.#function = new Float64Array(buffer, FUNCTION, 2);
    this.#copiedWords = new Int32Array(buffer, CODE, MAX_WORDS);
  }

  get start(): number {
    return this.#function[0];
  }

  get count(): number {
    return this.#function[1] >> 2;
  }

  /** The index of `offset`, or -1 when the last analysis was of something else. */
  indexIn(code: Code, offset: number): number {
    const index = (offset - this.start) / 4;
    return this.#isAnalysed && code === this.#code && index >= 0 && index < this.count ? index | 0 : -1;
  }

  /** `isWhole` is false for a piece of a function, which may be entered anywhere. */
  analyze(surroundings: Surroundings, code: Code, start: number, size: number, isWhole: boolean): void {
    this.engine.exports.analyze(this.load(surroundings, code, start, size), start, size, isWhole);
    this.#isAnalysed = true;
  }

  /** Readies the engine to analyse code, and gives the address of that code there. */
  load(surroundings: Surroundings, code: Code, start: number, size: number): number {
    if (surroundings !== this.#surroundings) {
      this.#surroundings = surroundings;
      this.engine.exports.setImage(surroundings.baseInPage, surroundings.isRelocatable, surroundings.calleeSaved);
    }
    const isCopied = code === this.#code && start >= this.#copiedStart && start + size <= this.#copiedEnd;
    if (!isCopied || (start - this.#copiedStart) & 3) this.#copy(code, start, Math.max(size, READ_AHEAD));
    this.#isAnalysed = false;
    this.#function[0] = NaN;
    return CODE + start - this.#copiedStart;
  }

  /** Takes on the analysis at which a run of functions stopped, if it is that of the function at `start`. */
  adopt(start: number): void {
    this.#isAnalysed = this.start === start;
  }

  get #firstWord(): number {
    return (this.start - this.#copiedStart) >> 2;
  }

  wordAt(index: number): number {
    return this.#copiedWords[this.#firstWord + index];
  }

  /** Where the branch at `index` may lead, when it goes through a jump table. */
  casesAt(index: number): readonly number[] | undefined {
    const table = this.tables.get(index);
    if (!table || table.targets) return table?.targets;
    const later = [...this.tables.values()].map(({ start }) => start).filter((start) => start > table.start);
    return inferredTargets(
      table,
      later.reduce((a, b) => Math.min(a, b), Infinity),
      (offset) => {
        const at = (offset - this.start) / 4;
        if (!Number.isInteger(at) || at < 1 || at >= this.count) return undefined;
        if (this.#labels[at] !== 0) return "reached";
        const role = roleOf(this.wordAt(at - 1));
        if (role === Role.Stop || role === Role.Jump || role === Role.IndirectJump) return "unreached";
        return role === Role.ConditionalJump || role === Role.Call ? "reached" : undefined;
      },
    );
  }

  survivors(known: number, callee: number): number {
    return this.#surroundings.survivors(known, callee, this.start);
  }

  forgetSwitches(): void {
    this.tables.clear();
  }

  readSwitch(branch: number, load: number, add: number, base: number): SwitchKind {
    const { start } = this;
    const words = this.#copiedWords.subarray(this.#firstWord);
    const table = readJumpTable(
      words,
      this.#labels,
      { load, add, table: this.values[load], base },
      this.#surroundings.bytesFrom,
    );
    if (!table) return SwitchKind.None;
    const isInside = table.targets?.every((target) => target >= start && target <= start + this.count * 4);
    this.tables.set(branch, isInside ? table : { ...table, targets: undefined });
    this.facts[branch] |= Reach.JumpTable;
    this.values[branch] = table.start;
    if (!isInside) return SwitchKind.Open;
    table.targets?.forEach((target) => this.engine.exports.branch(branch, (target - start) >> 2));
    return SwitchKind.Bounded;
  }

  #copy(code: Code, start: number, size: number): void {
    const position = start - code.start;
    const copied = code.bytes.copy(this.engine.bytes, CODE, position, position + size);
    this.#code = code;
    this.#copiedStart = start;
    this.#copiedEnd = start + copied;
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
