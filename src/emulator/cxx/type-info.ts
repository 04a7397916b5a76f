// The type_info records of the Itanium C++ ABI, and the searches of catch and dynamic_cast through them.
import { abort } from "../cpu/fault.js";
import type { Process } from "../kernel/process.js";

const MAX_BASES = 4096;
const [VIRTUAL, PUBLIC] = [1, 2];

export const KINDS = [
  "17__class",
  "20__si_class",
  "21__vmi_class",
  "19__pointer",
  "23__fundamental",
  "16__enum",
  "20__function",
  "29__pointer_to_member",
] as const;
export type Kind = (typeof KINDS)[number];
export const kindSymbol = (kind: Kind): string => `_ZTVN10__cxxabiv1${kind}_type_infoE`;
export const kindTable = (c: Process, kind: Kind): number => c.variable(kindSymbol(kind)) + 16;

const isKind = (c: Process, type: number, kind: Kind): boolean => c.memory.pointer(type) === kindTable(c, kind);
export const typeName = ({ memory }: Process, type: number): string => memory.string(memory.pointer(type + 8));
const isSame = (c: Process, a: number, b: number): boolean => a === b || typeName(c, a) === typeName(c, b);

interface Part {
  readonly type: number;
  readonly address: number;
  readonly isPublic: boolean;
}

/** The object itself, and each of its bases. */
function partsOf(c: Process, type: number, address: number): Part[] {
  const { memory } = c;
  const parts: Part[] = [{ type, address, isPublic: true }];
  for (const part of parts) {
    if (parts.length > MAX_BASES) abort("a class has too many bases");
    if (isKind(c, part.type, "20__si_class")) parts.push({ ...part, type: memory.pointer(part.type + 16) });
    const count = isKind(c, part.type, "21__vmi_class") ? Math.min(memory.u32(part.type + 20), MAX_BASES) : 0;
    for (let base = part.type + 24; base < part.type + 24 + 16 * count; base += 16) {
      const [flags, stated] = [memory.u8(base + 8), Math.floor(memory.long(base + 8) / 256)];
      const offset = flags & VIRTUAL && part.address ? memory.long(memory.pointer(part.address) + stated) : stated;
      parts.push({
        type: memory.pointer(base),
        address: part.address && part.address + offset,
        isPublic: part.isPublic && (flags & PUBLIC) !== 0,
      });
    }
  }
  return parts;
}

/** Undefined unless there is just one, and it is public. */
function baseOf(c: Process, type: number, address: number, wanted: number): number | undefined {
  const found = partsOf(c, type, address).filter((part) => isSame(c, part.type, wanted));
  return found.some(({ isPublic }) => isPublic) && found.every((part) => part.address === found[0].address)
    ? found[0].address
    : undefined;
}

/** What a handler of type `wanted` gets for the thrown object, if it catches it. 0 is "catch (...)". */
export function caught(c: Process, type: number, object: number, wanted: number): number | undefined {
  if (wanted === 0) return object;
  if (!isKind(c, type, "19__pointer")) return baseOf(c, type, object, wanted);
  const { memory } = c;
  if (!isKind(c, wanted, "19__pointer") || memory.u32(type + 16) & ~memory.u32(wanted + 16) & 7) return undefined;
  const [pointer, pointee] = [memory.pointer(object), memory.pointer(wanted + 24)];
  return typeName(c, pointee) === "v" ? pointer : baseOf(c, memory.pointer(type + 24), pointer, pointee);
}

export function dynamicCast(c: Process, object: number, from: number, to: number): number {
  const table = c.memory.pointer(object);
  const [whole, type] = [object + c.memory.long(table - 16), c.memory.pointer(table - 8)];
  const holdsObject = (part: Part): boolean =>
    partsOf(c, part.type, part.address).some(
      (inner) => inner.isPublic && inner.address === object && isSame(c, inner.type, from),
    );
  const parts = partsOf(c, type, whole);
  const below = parts.find((part) => isSame(c, part.type, to) && holdsObject(part));
  return below?.address ?? (holdsObject(parts[0]) ? (baseOf(c, type, whole, to) ?? 0) : 0);
}
