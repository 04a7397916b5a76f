// Fields that give an address, whatever the processor.
import { MachScopeError } from "../../support/errors.js";
import { hex, quote } from "../../support/text.js";
import type { Image } from "../image/image.js";
import { type Field, word } from "../struct.js";
import { addressField, placedField } from "./code-field.js";

/** The address at which it lies. It takes no bytes. */
export const here: Field<bigint> = addressField("an address", (reader) => reader.address);

/** 32 bits that count from the image's base address, as an address. 0 stays 0, which is a null pointer. */
export const rva: Field<bigint> = addressField("an RVA", (reader) => {
  const distance = reader.u32();
  return distance === 0 ? 0n : reader.image.baseAddress + BigInt(distance);
});

/** 32 signed bits that count from the end of an x86 instruction, which has `bytesAfter` more for an immediate. */
export function relative(bytesAfter = 0): Field<bigint> {
  return addressField("a relative address", (reader) => BigInt(reader.i32() + bytesAfter) + reader.address);
}

/** What the pointer at an address holds, fixups applied. */
export function targetAt(image: Image, address: bigint): bigint {
  const pointer = image.pointerAt(address);
  if (pointer?.target !== undefined) return pointer.target;
  const problem =
    pointer?.kind === "bind" ? `leads to ${quote(pointer.symbol)}, in another image` : "is not in the image";
  throw new MachScopeError("ADDRESS_NOT_FOUND", `the pointer at ${hex(address)} ${problem}.`, { value: address });
}

/** The pointer that lies at an address, as in a slot of the GOT. */
export function storedAt(address: Field<bigint>): Field<bigint> {
  return addressField("a stored pointer", (reader, scope) => targetAt(reader.image, address.decode(reader, scope)));
}

const stubNames = new WeakMap<Image, Map<bigint, string>>();

/** The name of the import whose slot or stub is at an address, or undefined if there is none. */
export function importName(address: Field<bigint> | Field<number> = word): Field<string | undefined> {
  return placedField("an import's name", (reader, scope) => {
    const { image } = reader;
    const target = BigInt(address.decode(reader, scope));
    const pointer = image.pointerAt(target);
    if (pointer?.kind === "bind") return pointer.symbol;
    if (!stubNames.has(image)) stubNames.set(image, new Map(image.stubs.map((stub) => [stub.address, stub.name])));
    return stubNames.get(image)?.get(target);
  });
}
