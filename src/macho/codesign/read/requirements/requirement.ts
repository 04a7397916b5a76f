// Code requirements: their tree, and the compiled form that a signature holds.
import type { ByteReader } from "../../../../binary/reader.js";
import { hex } from "../../../../support/text.js";
import { Asn1, TAG } from "../cms/asn1.js";
import { type Blob, BLOB_HEADER_SIZE, blobReader, MAGIC, readIndex, takeBlob } from "../blobs.js";

export const MAX_REQUIREMENT_DEPTH = 256;
const MAX_REQUIREMENTS_SIZE = 1 << 18;
const EXPRESSION_FORM = 1;
const APPLE_EPOCH_SECONDS = 978_307_200;

/** The high byte of an opcode says how a reader that does not know it should go on. */
const OPCODE_MASK = 0xff_ffff;
const UNKNOWN_IS_FALSE = 0x8000_0000;
const UNKNOWN_IS_SKIPPED = 0x4000_0000;

const REQUIREMENT_TYPES = ["host", "guest", "designated", "library", "plugin"] as const;
/** A type that has no name stays a number. */
export type RequirementType = (typeof REQUIREMENT_TYPES)[number] | number;

export type Comparison = "=" | "<" | ">" | "<=" | ">=";

export type Match =
  | { readonly test: "exists" | "absent" }
  | { readonly test: Comparison | "contains" | "beginsWith" | "endsWith"; readonly value: Buffer }
  | { readonly test: Comparison; readonly value: Date };

/** A `position` counts from the leaf, which is 0, or from the root, which is -1. */
export type Expression =
  | { readonly op: "always" | "never" | "anchor apple" | "anchor apple generic" | "anchor trusted" }
  | { readonly op: "notarized" | "legacy" }
  | { readonly op: "and" | "or"; readonly left: Expression; readonly right: Expression }
  | { readonly op: "not"; readonly operand: Expression }
  | { readonly op: "identifier" | "cdhash" | "namedAnchor" | "namedCode"; readonly value: Buffer }
  | { readonly op: "info" | "entitlement"; readonly key: string; readonly match: Match }
  /** `key` is as in "subject.OU", or is "field.", "policy." or "timestamp." and an OID. */
  | { readonly op: "certificate"; readonly position: number; readonly key: string; readonly match: Match }
  | { readonly op: "certificateHash"; readonly position: number; readonly value: Buffer }
  | { readonly op: "certificateTrusted"; readonly position: number }
  | { readonly op: "platform"; readonly platform: number }
  /** Without `next`, it is false. */
  | { readonly op: "unknown"; readonly opcode: number; readonly next?: Expression };

function readData(reader: ByteReader): Buffer {
  const data = reader.take(reader.u32());
  reader.skip(Math.min(-data.length & 3, reader.remaining));
  return data;
}

const readText = (reader: ByteReader): string => readData(reader).toString();

function readOid(reader: ByteReader): string {
  const data = readData(reader);
  if (data.length > 0x7f) throw reader.error("holds an overlong object identifier");
  return Asn1.read(Buffer.concat([Buffer.of(TAG.oid, data.length), data]), reader.structure).oid();
}

const TEXT_TESTS = ["=", "contains", "beginsWith", "endsWith", "<", ">", "<=", ">="] as const;
const DATE_TESTS = ["=", "<", ">", "<=", ">="] as const;

/** The tests are numbered in this order: exists, those on text, those on dates, absent. */
function readMatch(reader: ByteReader): Match {
  const number = reader.u32();
  const dateIndex = number - 1 - TEXT_TESTS.length;
  if (number === 0) return { test: "exists" };
  if (dateIndex < 0) return { test: TEXT_TESTS[number - 1], value: readData(reader) };
  if (dateIndex === DATE_TESTS.length) return { test: "absent" };
  if (dateIndex > DATE_TESTS.length) throw reader.error(`holds the unknown comparison ${number}`, number);
  const value = new Date((Number(reader.i64()) + APPLE_EPOCH_SECONDS) * 1000);
  if (Number.isNaN(value.getTime())) throw reader.error("holds an impossible time");
  return { test: DATE_TESTS[dateIndex], value };
}

function certificateTest(reader: ByteReader, oidPrefix?: string): Expression {
  const position = reader.i32();
  const key = oidPrefix ? `${oidPrefix}.${readOid(reader)}` : readText(reader);
  // As text, such a key would mean an OID; as compiled, it means nothing.
  if (!oidPrefix && /^(field|policy|timestamp)\./.test(key))
    throw reader.error("holds an uncompiled certificate field");
  return { op: "certificate", position, key, match: readMatch(reader) };
}

/** By opcode. `next` reads an operand that is an expression itself. */
const OPERATIONS: readonly ((reader: ByteReader, next: () => Expression) => Expression)[] = [
  () => ({ op: "never" }),
  () => ({ op: "always" }),
  (reader) => ({ op: "identifier", value: readData(reader) }),
  () => ({ op: "anchor apple" }),
  (reader) => ({ op: "certificateHash", position: reader.i32(), value: readData(reader) }),
  (reader) => ({ op: "info", key: readText(reader), match: { test: "=", value: readData(reader) } }),
  (_, next) => ({ op: "and", left: next(), right: next() }),
  (_, next) => ({ op: "or", left: next(), right: next() }),
  (reader) => ({ op: "cdhash", value: readData(reader) }),
  (_, next) => ({ op: "not", operand: next() }),
  (reader) => ({ op: "info", key: readText(reader), match: readMatch(reader) }),
  (reader) => certificateTest(reader),
  (reader) => ({ op: "certificateTrusted", position: reader.i32() }),
  () => ({ op: "anchor trusted" }),
  (reader) => certificateTest(reader, "field"),
  () => ({ op: "anchor apple generic" }),
  (reader) => ({ op: "entitlement", key: readText(reader), match: readMatch(reader) }),
  (reader) => certificateTest(reader, "policy"),
  (reader) => ({ op: "namedAnchor", value: readData(reader) }),
  (reader) => ({ op: "namedCode", value: readData(reader) }),
  (reader) => ({ op: "platform", platform: reader.i32() }),
  () => ({ op: "notarized" }),
  (reader) => certificateTest(reader, "timestamp"),
  () => ({ op: "legacy" }),
];

function readExpression(reader: ByteReader, depth: number): Expression {
  if (depth > MAX_REQUIREMENT_DEPTH) throw reader.error(`is nested more than ${MAX_REQUIREMENT_DEPTH} deep`);
  const next = (): Expression => readExpression(reader, depth + 1);
  const word = reader.u32();
  const opcode = word & OPCODE_MASK;
  if (opcode < OPERATIONS.length) return OPERATIONS[opcode](reader, next);
  if (!(word & (UNKNOWN_IS_FALSE | UNKNOWN_IS_SKIPPED)))
    throw reader.error(`holds the unknown opcode ${hex(word)}`, word);
  reader.skip(reader.u32());
  return { op: "unknown", opcode, next: word & UNKNOWN_IS_FALSE ? undefined : next() };
}

export function readRequirements(blob: Blob | undefined): { type: RequirementType; expression: Expression }[] {
  if (!blob) return [];
  const set = blobReader(blob);
  let budget = MAX_REQUIREMENTS_SIZE;
  return readIndex(set).map(({ slot, offset }) => {
    const reader = takeBlob(set.seek(offset), "requirement", MAGIC.requirement).seek(BLOB_HEADER_SIZE);
    if ((budget -= reader.remaining) < 0) throw reader.error(`takes its set past ${MAX_REQUIREMENTS_SIZE} bytes`);
    const form = reader.u32();
    if (form !== EXPRESSION_FORM) throw reader.error(`has the unknown form ${form}`, form);
    return { type: REQUIREMENT_TYPES[slot - 1] ?? slot, expression: readExpression(reader, 0) };
  });
}
