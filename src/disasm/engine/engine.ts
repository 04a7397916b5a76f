// Runs engine/, which the build compiles to WebAssembly: V8 takes longer to optimise such loops than to run them.
import { closeSync, openSync, readSync } from "node:fs";
import { cached } from "../../support/cached.js";
import { builtFile } from "../../support/packages.js";
import { startModule, type WasmMemory } from "../../support/wasm.js";
import type { Role, SwitchKind } from "./facts.js";
import { deriveForm, type Form } from "../arm64/form.js";
import { LATE_TABLES } from "./layout.js";

/** Offsets count from the image's base address, indexes from the start of the function, and positions from OUTPUT. */
interface Exports {
  readonly memory: WasmMemory;
  formOf(word: number): number;
  role(word: number): Role;
  amount(word: number): number;
  writtenRegisters(word: number): number;
  setImage(baseInPage: number, isRelocatable: boolean, calleeSaved: number): void;
  /** `isWhole` is false for a piece of a function, which may be entered anywhere. */
  analyze(wordsAddress: number, start: number, size: number, isWhole: boolean): void;
  /** Adds one case, during `readSwitch`. */
  branch(from: number, to: number): void;
  setListing(slidBase: bigint, flags: number, chunkSize: number): void;
  /** Takes the addresses of the directory's parts. It holds until the next `setListing`. */
  setDirectory(
    regions: number,
    functions: number,
    symbols: number,
    mangledStarts: number,
    linkedBase: bigint,
    slidBase: bigint,
  ): void;
  /** These two give the new position. */
  writeLabel(position: number, start: number, isFirstLine: boolean): number;
  writeLines(position: number, first: number, end: number): number;
  /** Writes the functions in RUN, up to one that may hold data. Gives their number, and leaves the position in `written`. */
  writeRun(position: number, wordsAddress: number, length: number): number;
  readonly written: { readonly value: number };
}

export interface FlowHost {
  /** Those of the `known`, callee-saved registers that outlast a call. NaN is an unknown callee. */
  survivors(known: number, callee: number): number;
  readSwitch(branch: number, load: number, add: number, base: number): SwitchKind;
  forgetSwitches(): void;
}

export interface ListingHost {
  /** These two give the length of the text that they stored, LONG_NOTE or NO_TEXT. */
  storeName(address: number, numberInRun: number): number;
  storeNote(address: number, index: number, numberInRun: number): number;
  /** Called once, before a function with no symbol is named from the directory. */
  markNamedFunctions(): void;
  /** Writes the last text that was too long to store, and gives the new position. */
  writeLongNote(position: number): number;
  flush(position: number): void;
}

export class Engine {
  readonly exports: Exports;
  readonly bytes: Buffer;
  flowHost!: FlowHost;
  listingHost!: ListingHost;

  constructor() {
    const host: FlowHost & ListingHost & { storeText(address: number, word: number, step: number): number } = {
      survivors: (known, callee) => this.flowHost.survivors(known, callee),
      readSwitch: (branch, load, add, base) => this.flowHost.readSwitch(branch, load, add, base),
      forgetSwitches: () => this.flowHost.forgetSwitches(),
      storeName: (address, numberInRun) => this.listingHost.storeName(address, numberInRun),
      storeNote: (address, index, numberInRun) => this.listingHost.storeNote(address, index, numberInRun),
      markNamedFunctions: () => this.listingHost.markNamedFunctions(),
      writeLongNote: (position) => this.listingHost.writeLongNote(position),
      flush: (position) => this.listingHost.flush(position),
      storeText: (address, word, step) => {
        const { placeholders, literals } = formOf(word) as Form;
        return this.bytes.write(placeholders[step].text(word) + literals[step + 1], address, "latin1");
      },
    };
    this.exports = startModule("engine.wasm", host);
    this.bytes = Buffer.from(this.exports.memory.buffer);
    const tables = openSync(builtFile("arm64.tables"), "r");
    for (let size = 0, read = 1; read > 0; size += read)
      read = readSync(tables, this.bytes, size, LATE_TABLES - size, size);
    closeSync(tables);
  }
}

let shared: Engine | undefined;

export function sharedEngine(): Engine {
  return (shared ??= new Engine());
}

const forms = new Map<number, Form | undefined>();

/** Undefined for a word that is no instruction. */
export function formOf(word: number): Form | undefined {
  const address = sharedEngine().exports.formOf(word);
  return forms.get(address) ?? cached(forms, address, () => deriveForm(word));
}

export const roleOf = (word: number): Role => sharedEngine().exports.role(word);
/** Its label's distance, its offset or its immediate. */
export const amountIn = (word: number): number => sharedEngine().exports.amount(word);
/** A bit for each register that `word` may write. Calls are not followed. */
export const writtenRegisters = (word: number): number => sharedEngine().exports.writtenRegisters(word);
