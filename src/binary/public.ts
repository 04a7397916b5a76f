export type { AddressIndex } from "./image/address-index.js";
export type { Address } from "../support/address.js";
export {
  type ErrorCode,
  type FaultLocation,
  MachScopeError,
  type Warning,
  type WarningLog,
} from "../support/errors.js";
export { type BytePattern, bytePattern, type PatternMatch, type PatternOptions } from "./byte-pattern.js";
export type { ArmMode } from "./code-fields/arm.js";
export * as fields from "./fields.js";
export type { CpuFamily, DataInCode, Image, ImageSection, ImageSegment, ImageSymbol, Stub } from "./image/image.js";
export type { Reference as StructReference } from "./pointer-fields.js";
export type { Pointer, PointerAuth } from "./image/pointer.js";
export { ByteReader, type Layout } from "./reader.js";
export { ByteSource } from "./source/source.js";
export {
  type Field as StructField,
  type Scope as StructScope,
  type Struct,
  struct,
  type ValueOf as StructValue,
} from "./struct.js";
export type { ChunkSink } from "../support/text-buffer.js";
export { ByteWriter } from "./writer.js";
export { formatJson } from "../support/formats/json.js";
