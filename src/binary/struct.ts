import { type Address, toAddress } from "../support/address.js";
import { MachScopeError } from "../support/errors.js";
import type { Image } from "./image/image.js";
import { ImageReader } from "./image/image-reader.js";
import { ByteReader, type Layout, LITTLE_ENDIAN_64 } from "./reader.js";
import { stringEnd } from "../support/text.js";
import { ByteWriter } from "./writer.js";

/** The fields of the enclosing struct that come before this one. */
export type Scope = Readonly<Record<string, unknown>>;

/** How one value lies on disk. */
export interface Field<T> {
  decode(reader: ByteReader, scope: Scope): T;
  encode(writer: ByteWriter, value: T, scope: Scope): void;
}

/** The TypeScript type that a field or a struct reads. */
export type ValueOf<F> = F extends Field<infer T> ? T : never;
export type StructValue<Fields> = { -readonly [Name in keyof Fields]: ValueOf<Fields[Name]> };

/** A constant, the name of an earlier field, or a function of the earlier fields. */
export type Length = number | string | ((scope: Scope) => number);

/** A record that can be read and written whole, or be a field of another. */
export interface Struct<T> extends Field<T> {
  /** Reads at a reader's cursor, or from the start of `bytes` (little-endian and 64-bit unless `layout` is given). */
  read(from: ByteReader | Uint8Array, layout?: Layout): T;
  /** Reads at an unslid address, in the image's byte order and word size. Pointer fields can then be followed. */
  readAt(image: Image, address: Address): T;
  /** Throws INVALID_ARGUMENT, with the field's name, for a value that does not fit. */
  write(value: T, layout?: Layout): Uint8Array;
}

/** One declaration of an on-disk record gives its type, its reader and its writer. No padding is implied. */
export function struct<Fields extends Record<string, Field<unknown>>>(fields: Fields): Struct<StructValue<Fields>> {
  const entries = Object.entries(fields);
  const decode = (reader: ByteReader): StructValue<Fields> => {
    const value: Record<string, unknown> = {};
    for (const [name, field] of entries) value[name] = field.decode(reader, value);
    return value as StructValue<Fields>;
  };
  const encode = (writer: ByteWriter, value: StructValue<Fields>): void => {
    for (const [name, field] of entries) {
      try {
        field.encode(writer, value[name], value);
      } catch (error) {
        if (value[name] === undefined) throw new MachScopeError("INVALID_ARGUMENT", `${name}: no value is given.`);
        if (error instanceof MachScopeError) error.message = `${name}: ${error.message}`;
        throw error;
      }
    }
  };
  return {
    decode,
    encode,
    read: (from, layout = LITTLE_ENDIAN_64) => decode(from instanceof ByteReader ? from : new ByteReader(from, layout)),
    readAt: (image, address) => decode(new ImageReader(image, toAddress(address))),
    write(value, layout = LITTLE_ENDIAN_64) {
      const writer = new ByteWriter(layout);
      encode(writer, value);
      return writer.toBytes();
    },
  };
}

function integer<T extends number | bigint>(size: number, signed: boolean, decode: (from: ByteReader) => T): Field<T> {
  return { decode, encode: (writer, value) => void writer.integer(value, size, signed) };
}

export const u8: Field<number> = integer(1, false, (reader) => reader.u8());
export const i8: Field<number> = integer(1, true, (reader) => reader.i8());
export const u16: Field<number> = integer(2, false, (reader) => reader.u16());
export const i16: Field<number> = integer(2, true, (reader) => reader.i16());
export const u32: Field<number> = integer(4, false, (reader) => reader.u32());
export const i32: Field<number> = integer(4, true, (reader) => reader.i32());
export const u64: Field<bigint> = integer(8, false, (reader) => reader.u64());
export const i64: Field<bigint> = integer(8, true, (reader) => reader.i64());

export const f32: Field<number> = {
  decode: (reader) => reader.f32(),
  encode: (writer, value) => void writer.float(value, 4),
};
export const f64: Field<number> = {
  decode: (reader) => reader.f64(),
  encode: (writer, value) => void writer.float(value, 8),
};

/** An address: 32 or 64 bits, by the layout. */
export const word: Field<bigint> = {
  decode: (reader) => reader.word(),
  encode: (writer, value) => void writer.integer(value, writer.is64Bit ? 8 : 4),
};

/** A wide size or offset as a number. One above 2^53 is an error. */
export function asNumber(field: Field<bigint>): Field<number> {
  return {
    decode: (reader, scope) => reader.toNumber(field.decode(reader, scope)),
    encode: (writer, value, scope) => field.encode(writer, BigInt(value), scope),
  };
}

/** Shows a stored value in another form. */
export function mapped<Stored, T>(
  field: Field<Stored>,
  from: (stored: Stored) => T,
  to: (value: T) => Stored,
): Field<T> {
  return {
    decode: (reader, scope) => from(field.decode(reader, scope)),
    encode: (writer, value, scope) => field.encode(writer, to(value), scope),
  };
}

/** A number by its name. A value that has no name stays a number. */
export function enumeration<Name extends string>(
  field: Field<number>,
  values: Readonly<Record<Name, number>>,
): Field<Name | number> {
  const names = Object.keys(values) as Name[];
  return mapped<number, Name | number>(
    field,
    (stored) => names.find((name) => values[name] === stored) ?? stored,
    (value) => {
      if (typeof value === "number") return value;
      if (names.includes(value)) return values[value];
      throw new MachScopeError("INVALID_ARGUMENT", `"${value}" is not one of ${names.join(", ")}.`, { value });
    },
  );
}

function lengthIn(scope: Scope, length: Length): number {
  const value = typeof length === "string" ? scope[length] : typeof length === "number" ? length : length(scope);
  if (typeof value === "number" || typeof value === "bigint") return Number(value);
  throw new MachScopeError("INVALID_ARGUMENT", `"${String(length)}" is not an earlier numeric field of the struct.`);
}

function checkLength(actual: number, declared: number): void {
  if (actual === declared) return;
  throw new MachScopeError("INVALID_ARGUMENT", `a field has length ${actual}, but its struct declares ${declared}.`);
}

/** Bytes as they are. What is read is a view of the file, not a copy. */
export function bytes(length: Length): Field<Uint8Array> {
  return {
    decode: (reader, scope) => reader.take(lengthIn(scope, length)),
    encode(writer, value, scope) {
      checkLength(value.length, lengthIn(scope, length));
      writer.bytes(value);
    },
  };
}

/** All that is left. */
export const remainingBytes: Field<Uint8Array> = {
  decode: (reader) => reader.take(reader.remaining),
  encode: (writer, value) => void writer.bytes(value),
};

/** `count` elements, one after another. */
export function array<T>(element: Field<T>, count: Length): Field<T[]> {
  return {
    decode(reader, scope) {
      const length = reader.checkCount(lengthIn(scope, count), 1);
      const values: T[] = [];
      while (values.length < length) values.push(element.decode(reader, scope));
      return values;
    },
    encode(writer, values, scope) {
      checkLength(values.length, lengthIn(scope, count));
      for (const value of values) element.encode(writer, value, scope);
    },
  };
}

/** A field that is there only when `isPresent` says so. */
export function optional<T>(
  field: Field<T>,
  isPresent: (scope: Scope, layout: Layout) => boolean,
): Field<T | undefined> {
  return {
    decode: (reader, scope) => (isPresent(scope, reader) ? field.decode(reader, scope) : undefined),
    encode(writer, value, scope) {
      if (!isPresent(scope, writer)) return;
      if (value === undefined)
        throw new MachScopeError("INVALID_ARGUMENT", "a field that must be present has no value.");
      field.encode(writer, value, scope);
    },
  };
}

/** A field that lies at `offset` from the start of the bytes being read or written. */
export function at<T>(offset: Length, field: Field<T>): Field<T> {
  return {
    decode: (reader, scope) => field.decode(reader.seek(lengthIn(scope, offset)), scope),
    encode: (writer, value, scope) => field.encode(writer.padTo(lengthIn(scope, offset)), value, scope),
  };
}

/** A field after the padding that brings it to a multiple of `alignment`, from the start of what is read or written. */
export function aligned<T>(alignment: number, field: Field<T>): Field<T> {
  return {
    decode: (reader, scope) => field.decode(reader.seek(Math.ceil(reader.position / alignment) * alignment), scope),
    encode: (writer, value, scope) => field.encode(writer.align(alignment), value, scope),
  };
}

/** A value worked out from earlier fields. It takes no bytes. */
export function derived<T>(compute: (scope: Scope) => T): Field<T> {
  return { decode: (_reader, scope) => compute(scope), encode: () => undefined };
}

/** UTF-8 that ends at a NUL. */
export const cString: Field<string> = {
  decode: (reader) => reader.cString(),
  encode: (writer, value) => void writer.cString(value),
};

/** UTF-8 padded with NULs to `length` bytes. Text that fills them has no terminator. */
export function fixedString(length: Length): Field<string> {
  return {
    decode(reader, scope) {
      const stored = reader.take(lengthIn(scope, length));
      return stored.toString("utf8", 0, stringEnd(stored, 0));
    },
    encode(writer, value, scope) {
      const text = Buffer.from(value);
      const room = lengthIn(scope, length);
      if (text.length > room) throw new MachScopeError("INVALID_ARGUMENT", `"${value}" is longer than ${room} bytes.`);
      writer.bytes(text).zeros(room - text.length);
    },
  };
}
