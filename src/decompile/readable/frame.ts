// The variables that stay in the frame, because a pointer may reach them.
import { floorIndex } from "../../binary/image/address-index.js";
import { accessedBits, isFrameAccess } from "../frames/slots.js";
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
  constructor(nodes: readonly Node[], escapes: readonly number[], known: ReadonlyMap<number, Named>) {
    const accessed = new Map<number, Node>();
    for (const access of nodes) {
      if (!isFrameAccess(access)) continue;
      const [offset, value] = [Number(access.operands[0].value), access.op === "load" ? access : access.operands[1]];
      const before = accessed.get(offset);
      if (
        !before ||
        accessedBits(access) > before.bits ||
        (value.bits === before.bits && !before.type && value.op !== "constant")
      )
        accessed.set(offset, value);
    }
    const used = [...new Set([...escapes, ...accessed.keys()])].sort((a, b) => a - b);
    const declared = [...known].filter(([, { type }]) => type.bits > 0);
    let end = -Infinity;
    used.forEach((offset, at) => {
      if (offset < end) return;
      const [start, variable] = declared.find(
        ([first, { type }]) => offset >= first && offset < first + type.bits / 8,
      ) ?? [offset];
      const value = accessed.get(offset);
      const size = (used.at(at + 1) ?? Math.max(offset + 8, Math.min(0, offset + 2 ** 20) - 16)) - offset;
      const isScalar = value && (!escapes.includes(offset) || size < value.bits / 8 + 16);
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
      end = variable ? start + variable.type.bits / 8 : offset;
    });
    this.#offsets = this.locals.map(({ offset }) => offset);
  }

  at(offset: number): Local | undefined {
    return this.locals[floorIndex(this.#offsets, offset)];
  }
}
