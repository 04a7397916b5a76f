// Runs wasm/, which the build compiles to WebAssembly: V8 takes longer to optimise such loops than to run them.
import { closeSync, openSync, readSync } from "node:fs";
import { cached } from "../../support/cached.js";
import { builtFile } from "../../support/packages.js";
import { startModule, type WasmMemory } from "../../support/wasm.js";
import { deriveForm, type Form } from "../arm64/form.js";
import type { Role, SwitchKind } from "./facts.js";
import { LATE_TABLES } from "./layout.js";
import type { Reach } from "./reach.js";

/** Offsets count from the image's base address, indexes from the start of the function, and positions from OUTPUT. */
interface Exports {
  readonly memory: WasmMemory;
  prepare(): void;
  formOf(word: number): number;
  role(word: number): Role;
  amount(word: number): number;
  writtenRegisters(word: number): number;
  /** Forgets the notes and the directory. */
  setImage(traits: number, linkedBase: bigint, slidBase: bigint, absoluteSpan: number, calleeSaved: number): void;
  /** A branch to between these offsets gets no note. */
  setOwner(start: number, end: number): void;
  /** `isWhole` is false for a piece of a function, which may be entered anywhere. */
  analyze(codeAddress: number, start: number, size: number, available: number, isWhole: boolean): void;
  /** Adds one case, so many bytes into the function, during `readSwitch`. */
  branch(index: number, position: number): void;
  /** Takes the addresses of the directory's parts. */
  setDirectory(regions: number, functions: number, symbols: number, mangledStarts: number): void;
  /** These three leave a text at ANSWER, and give its length. This one may give LONG_NOTE or NO_TEXT. */
  answerNote(index: number): number;
  answerCall(index: number): number;
  answerArgument(index: number, register: number): number;
  setListing(flags: number, chunkSize: number): void;
  /** These two give the new position. */
  writeLabel(position: number, start: number, isFirstLine: boolean): number;
  writeLines(position: number, first: number, end: number): number;
  /** Writes the functions in RUN, up to one that may hold data. Gives their number, and leaves the position in `written`. */
  writeRun(position: number, codeAddress: number, length: number): number;
  readonly written: { readonly value: number };
}

export interface FlowHost {
  /** Those of the `known` registers that outlast a call. The first argument's bit says that the callee returns it. */
  survivors(known: number, callee: number, isSlot: boolean): number;
  /** The number of a method's class << 5 | the register that holds `self`, or -1. */
  selfOnEntry(): number;
  /** `add` is -1 for a table of pointers. */
  readSwitch(branch: number, load: number, add: number): SwitchKind;
  forgetSwitches(): void;
  /** Takes two registers that are stored as one value, or Untracked twice at the end of a block. */
  findSmallStrings(known: number, first: number, second: number): void;
  /** Gives how many of the instruction's bytes decide its shape, or 0 if that is not known. */
  storeShape(address: number, code: number, available: number): number;
}

export interface NoteHost {
  /** These two give the length of the text that they stored, LONG_NOTE or NO_TEXT. */
  storeName(address: number, start: number): number;
  storeNote(address: number, reach: Reach, value: number, detail: number): number;
  /** These two give a length, which may be 0. */
  storePacText(address: number, word: number, discriminator: number): number;
  storeMessage(address: number, index: number): number;
  signatureOf(reach: Reach, target: number): number;
  /** Where the pointer at an offset leads, or -1. */
  pointerTarget(offset: number): number;
  /** Called once, before a function with no symbol is named from the directory. */
  markNamedFunctions(): void;
}

export interface ListingHost {
  /** Writes the last text that was too long to store, and gives the new position. */
  writeLongNote(position: number): number;
  flush(position: number): void;
}

interface Host extends FlowHost, NoteHost, ListingHost {
  /** Stores what one step of an ARM64 form prints, and gives its length. */
  storeText(address: number, word: number, step: number): number;
}

export class Engine {
  readonly exports: Exports;
  readonly bytes: Buffer;
  flowHost!: FlowHost;
  noteHost!: NoteHost;
  listingHost!: ListingHost;

  constructor() {
    const host: Host = {
      survivors: (known, callee, isSlot) => this.flowHost.survivors(known, callee, isSlot),
      selfOnEntry: () => this.flowHost.selfOnEntry(),
      readSwitch: (branch, load, add) => this.flowHost.readSwitch(branch, load, add),
      forgetSwitches: () => this.flowHost.forgetSwitches(),
      findSmallStrings: (known, first, second) => this.flowHost.findSmallStrings(known, first, second),
      storeShape: (address, code, available) => this.flowHost.storeShape(address, code, available),
      storeName: (address, start) => this.noteHost.storeName(address, start),
      storeNote: (address, reach, value, detail) => this.noteHost.storeNote(address, reach, value, detail),
      storePacText: (address, word, discriminator) => this.noteHost.storePacText(address, word, discriminator),
      storeMessage: (address, index) => this.noteHost.storeMessage(address, index),
      signatureOf: (reach, target) => this.noteHost.signatureOf(reach, target),
      pointerTarget: (offset) => this.noteHost.pointerTarget(offset),
      markNamedFunctions: () => this.noteHost.markNamedFunctions(),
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
    this.exports.prepare();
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
