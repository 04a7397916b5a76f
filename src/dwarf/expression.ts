// Spells out a DWARF expression. Nothing is evaluated.
import { ByteReader } from "../binary/reader.js";
import { asBuffer, hex } from "../support/text.js";
import { readAddress, readOffset } from "./forms.js";
import { knownName } from "./names.js";
import type { Unit } from "./units/unit.js";

const MAX_NESTING = 8;

type Operand = (reader: ByteReader, unit: Unit, nesting: number) => string | number | bigint;

const u8: Operand = (reader) => reader.u8();
const i16: Operand = (reader) => reader.i16();
const uleb: Operand = (reader) => reader.uleb64();
const sleb: Operand = (reader) => reader.sleb64();
const offset: Operand = (reader, unit) => hex(readOffset(reader, unit.offsetSize));
const type: Operand = (reader, unit) => {
  const inUnit = reader.uleb();
  return hex(inUnit === 0 ? 0 : unit.offset + inUnit);
};
const indexed: Operand = (reader, unit) => hex(unit.indexedAddress(reader.uleb()));
const inner: Operand = (reader, unit, nesting) => `(${expressionText(reader.take(reader.uleb()), unit, nesting + 1)})`;

/** By name, without a vendor's prefix or a register's number. The other operations have none. */
const OPERANDS: Readonly<Record<string, readonly Operand[] | undefined>> = {
  addr: [(reader, unit) => hex(readAddress(reader, unit.addressSize))],
  const1u: [u8],
  const1s: [(reader) => reader.i8()],
  const2u: [(reader) => reader.u16()],
  const2s: [i16],
  const4u: [(reader) => reader.u32()],
  const4s: [(reader) => reader.i32()],
  const8u: [(reader) => reader.u64()],
  const8s: [(reader) => reader.i64()],
  constu: [uleb],
  consts: [sleb],
  pick: [u8],
  plus_uconst: [uleb],
  bra: [i16],
  skip: [i16],
  breg: [sleb],
  regx: [uleb],
  fbreg: [sleb],
  bregx: [uleb, sleb],
  piece: [uleb],
  deref_size: [u8],
  xderef_size: [u8],
  call2: [(reader, unit) => hex(unit.offset + reader.u16())],
  call4: [(reader, unit) => hex(unit.offset + reader.u32())],
  call_ref: [offset],
  bit_piece: [uleb, uleb],
  implicit_value: [(reader) => reader.take(reader.uleb()).toString("hex")],
  implicit_pointer: [offset, sleb],
  addrx: [indexed],
  constx: [indexed],
  entry_value: [inner],
  const_type: [type, (reader) => reader.take(reader.u8()).toString("hex")],
  regval_type: [uleb, type],
  deref_type: [u8, type],
  xderef_type: [u8, type],
  convert: [type],
  reinterpret: [type],
  parameter_ref: [(reader, unit) => hex(unit.offset + reader.u32())],
  addr_index: [indexed],
  const_index: [indexed],
};

const FIRST_LITERAL = 0x30;
const NUMBERED = ["lit", "reg", "breg"];

/** As in "DW_OP_fbreg -20, DW_OP_deref". From an operation that we do not know, the rest is given as bytes. */
export function expressionText(bytes: Uint8Array, unit: Unit, nesting = 0): string {
  const reader = new ByteReader(bytes, unit.reader, `an expression in ${unit.reader.structure}`);
  const operations: string[] = [];
  while (reader.remaining > 0) {
    const opcode = reader.u8();
    const family = opcode < FIRST_LITERAL ? undefined : NUMBERED.at((opcode - FIRST_LITERAL) >> 5);
    const name = family ?? knownName("OP", opcode);
    if (name === undefined || nesting > MAX_NESTING) {
      operations.push(`bytes ${asBuffer(bytes).toString("hex", reader.position - 1)}`);
      break;
    }
    const operands = (OPERANDS[name.replace("GNU_", "")] ?? []).map((read) => read(reader, unit, nesting));
    operations.push([`DW_OP_${name}${family ? (opcode - FIRST_LITERAL) % 32 : ""}`, ...operands].join(" "));
  }
  return operations.join(", ");
}
