// Writes fixups as the rebase and bind opcodes of LC_DYLD_INFO, which leave a plain address in each slot.
import type { BindFixup } from "../../dyld/fixups/fixups.js";
import { BIND, REBASE, SYMBOL_WEAK_IMPORT } from "../../dyld/fixups/opcodes.js";

/** A pointer's segment, by its place among the load commands, and its offset in that. */
export interface Slot {
  readonly segment: number;
  readonly offset: number;
}

const TYPE_POINTER = 1;

class Opcodes {
  readonly #bytes: number[] = [];

  add(opcode: number, ...operands: number[]): void {
    this.#bytes.push(opcode);
    for (let rest of operands) {
      for (; rest >= 0x80; rest = Math.floor(rest / 0x80)) this.#bytes.push((rest & 0x7f) | 0x80);
      this.#bytes.push(rest);
    }
  }

  addText(text: string): void {
    for (const byte of Buffer.from(`${text}\0`)) this.#bytes.push(byte);
  }

  addSigned(value: bigint): void {
    for (; value < -0x40n || value >= 0x40n; value >>= 7n) this.#bytes.push(Number(value & 0x7fn) | 0x80);
    this.#bytes.push(Number(value & 0x7fn));
  }

  /** The zeros that pad them are also the opcode that ends them. */
  finish(): Buffer {
    return Buffer.concat([Buffer.from(this.#bytes)], (this.#bytes.length + 8) & ~7);
  }
}

/** `slots` ascend within each segment. */
export function rebaseOpcodes(slots: readonly Slot[], pointerSize: number): Buffer {
  const opcodes = new Opcodes();
  opcodes.add(REBASE.SET_TYPE_IMM | TYPE_POINTER);
  for (let first = 0, count; first < slots.length; first += count) {
    const { segment, offset } = slots[first];
    const follows = (slot: Slot | undefined, index: number): boolean =>
      slot?.segment === segment && slot.offset === offset + index * pointerSize;
    for (count = 1; follows(slots[first + count], count);) count++;
    opcodes.add(REBASE.SET_SEGMENT_AND_OFFSET_ULEB | segment, offset);
    opcodes.add(REBASE.DO_ULEB_TIMES, count);
  }
  return opcodes.finish();
}

export function bindOpcodes(binds: readonly (readonly [Slot, BindFixup])[]): Buffer {
  if (binds.length === 0) return Buffer.alloc(0);
  const opcodes = new Opcodes();
  opcodes.add(BIND.SET_TYPE_IMM | TYPE_POINTER);
  let last: BindFixup | undefined;
  for (const [{ segment, offset }, bind] of binds.toSorted(
    ([, a], [, b]) => +(a.symbol > b.symbol) - +(a.symbol < b.symbol),
  )) {
    const { symbol, libraryOrdinal, isWeakImport, addend } = bind;
    if (symbol !== last?.symbol || libraryOrdinal !== last.libraryOrdinal) {
      if (libraryOrdinal > 0) opcodes.add(BIND.SET_DYLIB_ORDINAL_ULEB, libraryOrdinal);
      else opcodes.add(BIND.SET_DYLIB_SPECIAL_IMM | (libraryOrdinal & 15));
      opcodes.add(BIND.SET_SYMBOL_TRAILING_FLAGS_IMM | (isWeakImport ? SYMBOL_WEAK_IMPORT : 0));
      opcodes.addText(symbol);
    }
    if (addend !== (last?.addend ?? 0n)) {
      opcodes.add(BIND.SET_ADDEND_SLEB);
      opcodes.addSigned(addend);
    }
    opcodes.add(BIND.SET_SEGMENT_AND_OFFSET_ULEB | segment, offset);
    opcodes.add(BIND.DO);
    last = bind;
  }
  return opcodes.finish();
}
