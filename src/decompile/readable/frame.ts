// The variables that stay in the frame, because a pointer may reach them.
import { floorIndex } from "../../binary/image/address-index.js";
import type { Routine } from "../frames/routine.js";
import { isFrameAccess } from "../frames/slots.js";
import type { Node } from "../ir/node.js";
import type { SourceType } from "../ir/type.js";
import { plainType, typeNamed } from "../types/c-types.js";
import type { Named } from "../types/dwarf.js";

export interface Local {
  readonly offset: number;
  name: string;
  readonly type: SourceType;
}

const arrayOf = (size: number): SourceType => ({
  name: `char [${size}]`,
  kind: "record",
  bits: 8 * size,
  element: typeNamed("char"),
});

export class Frame {
  readonly locals: Local[] = [];
  readonly #offsets: number[];

  /** `known` are those that DWARF tells of. Any other starts wherever the frame is used, and ends where the next does. */
  constructor({ graph: { nodes }, escapes, localsEnd }: Routine, known: ReadonlyMap<number, Named>) {
    const accessed = new Map<number, Node>();
    const indexed = new Set<number>();
    for (const node of nodes) {
      if (node.op === "add" && node.operands[0].op === "frame") indexed.add(Number(node.operands[0].value));
      if (!isFrameAccess(node)) continue;
      const [offset, value] = [Number(node.operands[0].value), node.op === "load" ? node : node.operands[1]];
      const before = accessed.get(offset);
      if (
        !before ||
        value.bits > before.bits ||
        (value.bits === before.bits && !before.type && value.op !== "constant")
      )
        accessed.set(offset, value);
    }
    const used = [...new Set([...escapes, ...accessed.keys()])].sort((a, b) => a - b);
    const taken = new Set(escapes);
    const declared = [...known].filter(([, { type }]) => type.bits > 0);
    const endOf = (offset: number): number => offset + (accessed.get(offset)?.bits ?? 8) / 8;
    for (let at = 0; at < used.length;) {
      const offset = used[at];
      const [start, variable] = declared.find(
        ([first, { type }]) => offset >= first && offset < first + type.bits / 8,
      ) ?? [offset];
      // Uses that overlap are of one variable.
      let end = variable ? start + variable.type.bits / 8 : endOf(offset);
      for (at++; at < used.length && used[at] < end; at++) if (!variable) end = Math.max(end, endOf(used[at]));
      const size = Math.max(end, taken.has(offset) ? (used.at(at) ?? localsEnd) : end) - offset;
      const value = accessed.get(offset);
      const isScalar = value && end === endOf(offset) && !indexed.has(offset) && size < value.bits / 8 + 16;
      const guessed = isScalar
        ? value.type?.bits === value.bits
          ? value.type
          : plainType(value.bits, value.isFloat)
        : size === 8
          ? plainType(64, false)
          : arrayOf(size);
      const name =
        known.get(start)?.name ??
        (offset < 0 ? `local_${(-offset).toString(16)}` : offset === 0 ? "varargs" : `stack_${offset.toString(16)}`);
      this.locals.push({ offset: start, name, type: variable?.type ?? guessed });
    }
    this.#offsets = this.locals.map(({ offset }) => offset);
  }

  at(offset: number): Local | undefined {
    return this.locals[floorIndex(this.#offsets, offset)];
  }
}
