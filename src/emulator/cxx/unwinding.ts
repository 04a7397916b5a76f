// Walks the stack by compact unwind, and reads a function's table of catch and clean-up blocks.
import { ByteReader, LITTLE_ENDIAN_64 } from "../../binary/reader.js";
import { readUnwindEntries, type UnwindEntry } from "../../macho/unwind/entries.js";
import { cached } from "../../support/cached.js";
import { MachScopeError } from "../../support/errors.js";
import { notServed } from "../abi/tasks.js";
import { abort } from "../cpu/fault.js";
import { REGISTER } from "../cpu/unicorn.js";
import type { Process } from "../kernel/process.js";
import type { LoadedImage } from "../loader/image.js";
import { CALLBACK } from "../loader/runtime.js";

const [OMITTED, ULEB128, UDATA4, INDIRECT_RELATIVE] = [0xff, 1, 3, 0x9b];
const MAX_ACTIONS = 1024;

/** The registers that differ from the CPU's, by Unicorn's numbers. lr is where the frame goes on. */
export type Registers = ReadonlyMap<number, bigint>;

export interface Frame {
  readonly registers: Registers;
  readonly returnAddress: number;
  readonly start: number;
  readonly table: number | undefined;
}

export interface Site {
  /** 0 if there is nothing to do in this frame. */
  readonly landingPad: number;
  /** A selector of 0 is a clean-up, and a negative one is an exception specification. */
  readonly actions: readonly { readonly selector: number; readonly type: number }[];
}

class UnwindTables {
  readonly entries = new Map<LoadedImage, readonly UnwindEntry[]>();
}

function entryAt(c: Process, image: LoadedImage, address: number): UnwindEntry | undefined {
  const entries = cached(
    c.part(UnwindTables).entries,
    image,
    () => image.binary.warningLog.attempt(() => readUnwindEntries(image.binary)) ?? [],
  );
  const unslid = BigInt(address) - image.slide;
  let [low, high] = [0, entries.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (entries[middle].address <= unslid) low = middle + 1;
    else high = middle;
  }
  return entries[low - 1];
}

const numberOf = (name: string): number =>
  name === "fp" || name === "lr"
    ? REGISTER[name]
    : (name[0] === "d" ? REGISTER.d0 : REGISTER.x0) + Number(name.slice(1));

/** From the caller of the function that is being served, outwards. */
export function* framesOf(c: Process): Generator<Frame> {
  let registers: Registers = new Map(
    [REGISTER.fp, REGISTER.lr, REGISTER.sp].map((number) => [number, c.cpu.read(number)]),
  );
  for (;;) {
    const [fp, returnAddress, sp] = [REGISTER.fp, REGISTER.lr, REGISTER.sp].map((number) =>
      Number(BigInt.asUintN(47, registers.get(number) ?? 0n)),
    );
    const image = c.loader.imageAt(returnAddress);
    const entry = image && entryAt(c, image, returnAddress - 1);
    const rule = returnAddress === CALLBACK + 4 ? CALLBACK_RULE : entry?.rule;
    if (rule?.mode === "dwarf") notServed("unwinding by DWARF");
    if (rule?.mode !== "frame" && rule?.mode !== "frameless") return;
    if (image && entry)
      yield {
        registers,
        returnAddress,
        start: image.slid(entry.address),
        table: entry.lsda === undefined ? undefined : image.slid(entry.lsda),
      };
    if (rule.mode !== "frame" || fp < sp) return;
    const saved = rule.savedRegisters.map(
      ({ register, offset }) => [numberOf(register), c.memory.u64(fp + 16 + offset)] as const,
    );
    registers = new Map([...registers, ...saved, [REGISTER.sp, BigInt(fp + 16)]]);
  }
}

const CALLBACK_RULE: UnwindEntry["rule"] = {
  mode: "frame",
  savedRegisters: [
    { register: "lr", offset: -8 },
    { register: "fp", offset: -16 },
  ],
};

/** Undefined if the function does not let an exception pass there. */
export function siteOf(c: Process, { table, start, returnAddress }: Frame): Site | undefined {
  if (table === undefined) return { landingPad: 0, actions: [] };
  const end = c.memory.regions.reduce(
    (found, { address, size }) => (table >= address && table < Number(address) + size ? Number(address) + size : found),
    table,
  );
  const reader = new ByteReader(c.memory.read(table, end - table), LITTLE_ENDIAN_64);
  try {
    if (reader.u8() !== OMITTED) notServed();
    const typeEncoding = reader.u8();
    const types = typeEncoding === OMITTED ? 0 : reader.uleb() + table + reader.position;
    const siteEncoding = reader.u8();
    if (![ULEB128, UDATA4].includes(siteEncoding) || ![OMITTED, INDIRECT_RELATIVE].includes(typeEncoding)) notServed();
    const actionsStart = reader.uleb() + reader.position;
    const field = (): number => (siteEncoding === ULEB128 ? reader.uleb() : reader.u32());
    const offset = returnAddress - 1 - start;
    while (reader.position < actionsStart) {
      const [from, size, pad, action] = [field(), field(), field(), reader.uleb()];
      if (offset < from || offset >= from + size) continue;
      const actions = action === 0 ? [{ selector: 0, type: 0 }] : [];
      for (let at = actionsStart + action - 1, step = action; step !== 0 && actions.length < MAX_ACTIONS; at += step) {
        reader.position = at;
        const selector = Number(reader.sleb64());
        const relative = selector > 0 ? c.memory.i32(types - 4 * selector) : 0;
        actions.push({ selector, type: relative && c.memory.pointer(types - 4 * selector + relative) });
        at = reader.position;
        step = Number(reader.sleb64());
      }
      return { landingPad: pad && start + pad, actions: pad ? actions : [] };
    }
    return undefined;
  } catch (error) {
    if (error instanceof MachScopeError) abort("a table of exception handlers is damaged");
    throw error;
  }
}
