// What the fields that read an address out of code have in common.
import { MachScopeError } from "../../support/errors.js";
import { hex } from "../../support/text.js";
import { ImageReader } from "../image/image-reader.js";
import type { ByteReader } from "../reader.js";
import type { Field, Scope } from "../struct.js";

/** A field that depends on where it lies in an image, and so cannot be read from bytes alone, or written. */
export function placedField<T>(what: string, decode: (reader: ImageReader, scope: Scope) => T): Field<T> {
  return {
    decode(reader, scope) {
      if (reader instanceof ImageReader) return decode(reader, scope);
      throw new MachScopeError(
        "INVALID_ARGUMENT",
        `${what} cannot be read from bytes alone. Use readAt(image, address).`,
      );
    },
    encode() {
      throw new MachScopeError("INVALID_ARGUMENT", `${what} can only be read.`);
    },
  };
}

/** A field whose value is an address. It wraps round as the processor's arithmetic does. */
export function addressField(what: string, decode: (reader: ImageReader, scope: Scope) => bigint): Field<bigint> {
  return placedField(what, (reader, scope) => BigInt.asUintN(reader.is64Bit ? 64 : 32, decode(reader, scope)));
}

export function earlier(scope: Scope, name: string): bigint {
  const value = scope[name];
  if (typeof value === "bigint" || typeof value === "number") return BigInt(value);
  throw new MachScopeError("INVALID_ARGUMENT", `"${name}" is not an earlier numeric field of the struct.`);
}

export function wrongInstruction(reader: ByteReader, word: number, wanted: string): MachScopeError {
  return reader.error(`has the instruction ${hex(word)} where ${wanted} should be`, word);
}
