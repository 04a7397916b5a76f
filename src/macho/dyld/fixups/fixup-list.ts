// What every encoding of fixups is read into: a slot's offset, and the rule that says how to read the slot.
import { floorIndex, sortedOrder } from "../../../binary/image/address-index.js";
import { damaged, MachScopeError } from "../../../support/errors.js";
import { hex } from "../../../support/text.js";
import type { FileWithSymbols } from "../../file/symbols/file-with-symbols.js";
import { type ChainFormat, decodeLink } from "./chain-formats.js";
import { MAX_FIXUPS } from "../limits.js";
import { mapSegments, type SegmentBytes, type SegmentMap } from "../../file/segment-map.js";

/** What is fixed up: a pointer, or 32 bits of an instruction in code that is not position-independent. */
export type FixupType = "pointer" | "textAbsolute32" | "textPCRelative32";

/** A lazy bind waits for the first call. A weak one picks among the images that define the symbol. */
export type BindMode = "normal" | "lazy" | "weak";

/** The slot holds its own target. */
export interface RebaseRule {
  readonly kind: "rebase";
  readonly type: FixupType;
}

export interface BindRule {
  readonly kind: "bind";
  readonly type: FixupType;
  readonly mode: BindMode;
  readonly symbol: string;
  readonly libraryOrdinal: number;
  readonly addend: bigint;
  readonly isWeakImport: boolean;
}

/** The slot is a link in a chain, and its bits say the rest. */
export interface ChainRule {
  readonly kind: "chain";
  readonly format: ChainFormat;
  readonly imports: readonly BindRule[];
  /** In a 32-bit chain, a target above this is a plain number that was borrowed to bridge a gap. 0 if none is. */
  readonly maxValidPointer: number;
}

export type Rule = RebaseRule | BindRule | ChainRule;

export const SELF_ORDINAL = 0;
export const MAIN_EXECUTABLE_ORDINAL = -1;
export const FLAT_ORDINAL = -2;
export const WEAK_ORDINAL = -3;

/** The range of a 32-bit link's target. */
const TARGET_RANGE_32 = 2 ** 26;

function sortedLength(offsets: Float64Array): number {
  let length = Math.min(1, offsets.length);
  while (length < offsets.length && offsets[length - 1] <= offsets[length]) length++;
  return length;
}

export class FixupList {
  readonly binary: FileWithSymbols;
  readonly segments: SegmentMap;
  readonly pointerSize: number;
  readonly rules: Rule[] = [];
  readonly encodings = new Set<string>();
  readonly weakOverrides: string[] = [];
  /** The true value of each number that a chain passes through, by offset. */
  readonly nonPointers = new Map<number, number>();
  /** From the image's base address. */
  #offsets = new Float64Array(0);
  #ruleIndexes = new Uint32Array(0);
  #count = 0;
  /** A bit for each byte of the file, set where a chain has been. */
  #visited: Uint8Array | undefined;

  constructor(binary: FileWithSymbols) {
    this.binary = binary;
    this.segments = binary.table(mapSegments);
    this.pointerSize = binary.is64Bit ? 8 : 4;
  }

  get isEmpty(): boolean {
    return this.#count === 0;
  }

  /** Gives the rule's index, for `add`. */
  define(rule: Rule): number {
    const ordinal = rule.kind === "bind" ? rule.libraryOrdinal : 0;
    const { length } = this.binary.dylibDependencies;
    if (ordinal > length || ordinal < WEAK_ORDINAL) {
      const problem = `names library ${ordinal}, but the file links ${length}.`;
      this.binary.warningLog.add(damaged("a bind", problem, undefined, ordinal));
    }
    return this.rules.push(rule) - 1;
  }

  /** Adds `count` slots, `step` bytes apart. The caller has checked that they lie in the file. */
  add(offset: number, ruleIndex: number, count = 1, step = 0): void {
    const first = this.#count;
    if (first + count > this.#offsets.length) this.#grow(first + count);
    const offsets = this.#offsets;
    const ruleIndexes = this.#ruleIndexes;
    for (let index = 0; index < count; index++) {
      offsets[first + index] = offset + index * step;
      ruleIndexes[first + index] = ruleIndex;
    }
    this.#count = first + count;
  }

  /** Adds each link of the chain that starts at `position` in a segment. No link may start at or after `end`. */
  addChain(ruleIndex: number, segment: SegmentBytes, position: number, end = segment.size): void {
    const { format, imports, maxValidPointer } = this.rules[ruleIndex] as ChainRule;
    const visited = (this.#visited ??= new Uint8Array(Math.ceil(this.binary.source.size / 8)));
    const fault = (problem: string, value?: number): MachScopeError => {
      const address = hex(this.binary.baseAddress + BigInt(segment.start + position));
      return damaged("fixup chain", `${problem} (at ${address}).`, segment.fileOffset + position, value);
    };
    for (let step = -1; step !== 0; position += step) {
      if (!segment.holds(position, format.size)) throw fault(`runs out of segment ${segment.name}`);
      if (position >= end) throw fault("runs out of its page");
      const byte = Math.floor((segment.fileOffset + position) / 8);
      const bit = 1 << ((segment.fileOffset + position) & 7);
      if (visited[byte] & bit) throw fault("loops: it comes to a pointer that is already fixed up");
      visited[byte] |= bit;
      const link = decodeLink(format, segment.view, position);
      if ("ordinal" in link) {
        if (link.ordinal >= imports.length) {
          throw fault(`binds import ${link.ordinal}, but there are ${imports.length}`, link.ordinal);
        }
      } else if (typeof link.origin === "number" && link.origin >= this.segments.byIndex.length) {
        throw fault(`points into segment ${link.origin}, which does not exist`, link.origin);
      }
      if (maxValidPointer > 0 && "target" in link && link.target > maxValidPointer) {
        this.nonPointers.set(
          segment.start + position,
          (link.target - ((TARGET_RANGE_32 + maxValidPointer) >>> 1)) >>> 0,
        );
      } else {
        this.add(segment.start + position, ruleIndex);
      }
      step = format.step(segment.view.getUint32(position + format.size - 4, true));
    }
  }

  /** The slots in order of address. Fixups of one slot stay in the order that they were added. */
  sorted(): { offsets: Float64Array; ruleIndexes: Uint32Array } {
    const offsets = this.#offsets.subarray(0, this.#count);
    const ruleIndexes = this.#ruleIndexes.subarray(0, this.#count);
    // Rebases come first, in order, and are most of the list: sort only what follows them, and merge from the back.
    let head = sortedLength(offsets);
    const tailOffsets = offsets.slice(head);
    const tailRules = ruleIndexes.slice(head);
    const order = sortedOrder(tailOffsets);
    for (let waiting = order.length; waiting > 0; waiting--) {
      const offset = tailOffsets[order[waiting - 1]];
      const end = head;
      if (end > 0 && offsets[end - 1] > offset) {
        head = floorIndex(offsets.subarray(0, end), offset) + 1;
        offsets.copyWithin(head + waiting, head, end);
        ruleIndexes.copyWithin(head + waiting, head, end);
      }
      offsets[head + waiting - 1] = offset;
      ruleIndexes[head + waiting - 1] = tailRules[order[waiting - 1]];
    }
    return { offsets, ruleIndexes };
  }

  #grow(needed: number): void {
    const most = Math.min(MAX_FIXUPS, Math.floor(this.binary.source.size / 2));
    if (needed > most) {
      const message = `has more than ${most} fixups, the limit for a file of its size; the rest are not read.`;
      throw new MachScopeError("LIMIT_EXCEEDED", message, { structure: "fixups", value: needed });
    }
    // Pages that are never written cost nothing, and copying does.
    const capacity = Math.min(most, Math.max(Math.floor(this.binary.source.size / 256), needed * 2));
    const offsets = new Float64Array(capacity);
    const ruleIndexes = new Uint32Array(capacity);
    offsets.set(this.#offsets);
    ruleIndexes.set(this.#ruleIndexes);
    this.#offsets = offsets;
    this.#ruleIndexes = ruleIndexes;
  }
}
