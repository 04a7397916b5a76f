// Fields that ask an image what a pointer means, and follow it.
import { MachScopeError } from "../support/errors.js";
import { ImageReader } from "./image/image-reader.js";
import { loadedAddress } from "./image/loaded.js";
import type { Pointer } from "./image/pointer.js";
import { type Field, word } from "./struct.js";
import { hex, quote } from "../support/text.js";

/** A pointer that is not null, and what it leads to. */
export interface Reference<T> {
  /** Undefined when it leads into another image. */
  readonly address: bigint | undefined;
  /** The symbol that it is bound to, if it is a bind. */
  readonly symbol?: string;
  /** Read at its first use, so records may form a cycle. Throws ADDRESS_NOT_FOUND if the pointer leaves the file. */
  readonly value: T;
}

function addressToWrite(address: bigint | undefined): bigint {
  if (address !== undefined) return address;
  throw new MachScopeError("INVALID_ARGUMENT", "a pointer into another image has no address to write.");
}

/** What a pointer means, fixups applied. Read from bytes alone, it is the stored number. Written as a plain address. */
export const pointer: Field<Pointer> = {
  decode(reader) {
    const meaning = reader instanceof ImageReader ? reader.image.pointerAt(reader.address) : undefined;
    const target = reader.word();
    return meaning ?? { kind: "plain", target };
  },
  encode: (writer, value, scope) => word.encode(writer, addressToWrite(value.target), scope),
};

/**
 * A pointer to a `field`, or null. The field may take its length from any field of the struct, earlier or later. Give
 * a function for a struct that points to itself. Only the address is written, as a plain number. `address` is for an
 * address that is not stored as a whole pointer, such as an RVA or the operand of an instruction.
 */
export function pointerTo<T>(
  field: Field<T> | (() => Field<T>),
  address?: Field<bigint> | Field<number>,
): Field<Reference<T> | null> {
  return {
    decode(reader, scope) {
      const meaning: Pointer = address
        ? { kind: "plain", target: BigInt(address.decode(reader, scope)) }
        : pointer.decode(reader, scope);
      const { target } = meaning;
      if (meaning.kind === "plain" && target === 0n) return null;
      const follow = (): T => {
        if (!(reader instanceof ImageReader)) {
          const message = `the pointer to ${hex(target ?? 0)} was read from bytes alone. Use readAt(image, address).`;
          throw new MachScopeError("INVALID_ARGUMENT", message);
        }
        if (target === undefined) {
          const symbol = meaning.kind === "bind" ? meaning.symbol : "";
          const message = `the pointer leads to ${quote(symbol)}, which is in another image.`;
          throw new MachScopeError("ADDRESS_NOT_FOUND", message, { value: symbol });
        }
        const there = new ImageReader(reader.image, loadedAddress(reader.image, target) ?? target);
        return (typeof field === "function" ? field() : field).decode(there, scope);
      };
      let known: { value: T } | undefined;
      return {
        address: target,
        ...(meaning.kind === "bind" && { symbol: meaning.symbol }),
        get value() {
          return (known ??= { value: follow() }).value;
        },
      };
    },
    encode(writer, value, scope) {
      const stored = (address ?? word) as Field<bigint>;
      stored.encode(writer, value === null ? 0n : addressToWrite(value.address), scope);
    },
  };
}
