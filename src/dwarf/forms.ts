// How attribute values are stored. What they point to is the unit's business.
import type { ByteReader } from "../binary/reader.js";
import { hex } from "../support/text.js";

// prettier-ignore
export const FORM = {
  addr: 0x01, block2: 0x03, block4: 0x04, data2: 0x05, data4: 0x06, data8: 0x07, string: 0x08, block: 0x09,
  block1: 0x0a, data1: 0x0b, flag: 0x0c, sdata: 0x0d, strp: 0x0e, udata: 0x0f, ref_addr: 0x10, ref1: 0x11, ref2: 0x12,
  ref4: 0x13, ref8: 0x14, ref_udata: 0x15, indirect: 0x16, sec_offset: 0x17, exprloc: 0x18, flag_present: 0x19,
  strx: 0x1a, addrx: 0x1b, ref_sup4: 0x1c, strp_sup: 0x1d, data16: 0x1e, line_strp: 0x1f, ref_sig8: 0x20,
  implicit_const: 0x21, loclistx: 0x22, rnglistx: 0x23, ref_sup8: 0x24, strx1: 0x25, strx2: 0x26, strx3: 0x27,
  strx4: 0x28, addrx1: 0x29, addrx2: 0x2a, addrx3: 0x2b, addrx4: 0x2c, GNU_addr_index: 0x1f01, GNU_str_index: 0x1f02,
  GNU_ref_alt: 0x1f20, GNU_strp_alt: 0x1f21, LLVM_addrx_offset: 0x2001,
} as const;

/** The sizes that a unit's or a line table's header sets. */
export interface Format {
  readonly version: number;
  readonly addressSize: number;
  readonly offsetSize: 4 | 8;
}

export type StoredValue = number | bigint | string | Uint8Array;

// prettier-ignore
/** Undefined for a form whose size varies, or is not known. */
export function fixedSize(form: number, format: Format): number | undefined {
  switch (form) {
    case FORM.flag_present: case FORM.implicit_const:
      return 0;
    case FORM.data1: case FORM.flag: case FORM.ref1: case FORM.strx1: case FORM.addrx1:
      return 1;
    case FORM.data2: case FORM.ref2: case FORM.strx2: case FORM.addrx2:
      return 2;
    case FORM.strx3: case FORM.addrx3:
      return 3;
    case FORM.data4: case FORM.ref4: case FORM.strx4: case FORM.addrx4: case FORM.ref_sup4:
      return 4;
    case FORM.data8: case FORM.ref8: case FORM.ref_sig8: case FORM.ref_sup8:
      return 8;
    case FORM.data16:
      return 16;
    case FORM.addr:
      return format.addressSize;
    case FORM.ref_addr:
      return format.version === 2 ? format.addressSize : format.offsetSize;
    case FORM.strp: case FORM.line_strp: case FORM.sec_offset: case FORM.strp_sup: case FORM.GNU_ref_alt:
    case FORM.GNU_strp_alt:
      return format.offsetSize;
    default:
      return undefined;
  }
}

/** A number up to 4 bytes, and a bigint at 8. */
function readUnsigned(reader: ByteReader, size: number): number | bigint {
  if (size === 4) return reader.u32();
  if (size === 1) return reader.u8();
  if (size === 8) return reader.u64();
  if (size === 2) return reader.u16();
  if (size !== 3) throw reader.error(`has a number of ${size} bytes`, size);
  return reader.littleEndian ? reader.u16() + reader.u8() * 0x1_0000 : reader.u16() * 0x100 + reader.u8();
}

export function readAddress(reader: ByteReader, size: number): bigint {
  return BigInt(readUnsigned(reader, size));
}

export function readOffset(reader: ByteReader, size: 4 | 8): number {
  return size === 4 ? reader.u32() : reader.toNumber(reader.u64());
}

const narrowed = (value: bigint): number | bigint => (Number.isSafeInteger(Number(value)) ? Number(value) : value);

/** An SLEB128, as a number where one holds it. Most are one byte, and make no bigint. */
export function readSigned(reader: ByteReader): number | bigint {
  return reader.bytes[reader.position] < 0x80 ? (reader.u8() << 25) >> 25 : narrowed(reader.sleb64());
}

/** DW_FORM_indirect keeps the real form beside the value. */
export function readIndirectForm(reader: ByteReader): number {
  let form: number = FORM.indirect;
  while (form === FORM.indirect) form = reader.uleb();
  return form;
}

// prettier-ignore
export function readForm(reader: ByteReader, form: number, format: Format): StoredValue {
  const size = fixedSize(form, format);
  if (size !== undefined) return size === 0 ? 1 : size === 16 ? reader.take(size) : readUnsigned(reader, size);
  switch (form) {
    case FORM.strx: case FORM.addrx: case FORM.ref_udata: case FORM.loclistx: case FORM.rnglistx:
    case FORM.GNU_addr_index: case FORM.GNU_str_index:
      return reader.uleb();
    case FORM.exprloc: case FORM.block:
      return reader.take(reader.uleb());
    case FORM.udata:
      return reader.bytes[reader.position] < 0x80 ? reader.u8() : narrowed(reader.uleb64());
    case FORM.sdata:
      return readSigned(reader);
    case FORM.string:
      return reader.cString();
    case FORM.block1:
      return reader.take(reader.u8());
    case FORM.block2:
      return reader.take(reader.u16());
    case FORM.block4:
      return reader.take(reader.u32());
    case FORM.LLVM_addrx_offset:
      // The index above, and the offset from that address in the low 32 bits.
      return (BigInt(reader.uleb()) << 32n) | BigInt(reader.u32());
    case FORM.indirect:
      return readForm(reader, readIndirectForm(reader), format);
    default:
      throw reader.error(`uses the unknown form ${hex(form)}`, form);
  }
}

export const isStringIndex = (form: number): boolean =>
  form === FORM.strx || (form >= FORM.strx1 && form <= FORM.strx4) || form === FORM.GNU_str_index;

export const isAddressIndex = (form: number): boolean =>
  form === FORM.addrx || (form >= FORM.addrx1 && form <= FORM.addrx4) || form === FORM.GNU_addr_index;

export const isUnitReference = (form: number): boolean => form >= FORM.ref1 && form <= FORM.ref_udata;
