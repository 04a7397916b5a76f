import type { ValueOf } from "../../binary/struct.js";
import type { RecordReader } from "../contents/metadata-memory.js";
import { GENERIC_FLAGS, GenericHeader, GenericRequirement, PACK_SHAPE_SIZE, PackShapeHeader } from "./records.js";

export type RequirementRecord = ValueOf<typeof GenericRequirement>;

/** Of a context and all those around it. */
export interface GenericLayout {
  readonly parameters: Uint8Array;
  readonly requirements: readonly RequirementRecord[];
}

export const bitsOf = (set: number): number[] =>
  Array.from({ length: 16 }, (_, bit) => bit).filter((bit) => set & (1 << bit));

/** Reads a generic header and all that trails it, leaving the cursor at the next part of the descriptor. */
export function genericLayout(reader: RecordReader): GenericLayout {
  const { parameterCount, requirementCount, flags } = GenericHeader.read(reader);
  const parameters = reader.take(parameterCount);
  reader.align();
  const requirements = reader.list(GenericRequirement, requirementCount);
  if (flags & GENERIC_FLAGS.hasPacks) reader.skip(PackShapeHeader.read(reader).packCount * PACK_SHAPE_SIZE);
  if (flags & GENERIC_FLAGS.hasConditionalInverses) {
    // A set of protocols, and for each a running count of requirements.
    const counts = bitsOf(reader.u16()).map(() => reader.u16());
    reader.align();
    reader.list(GenericRequirement, counts.at(-1) ?? 0);
  }
  if (flags & GENERIC_FLAGS.hasValues) reader.skip(reader.u32() * 4);
  return { parameters, requirements };
}
