// The layouts of Swift's ABI: include/swift/ABI/Metadata.h, MetadataValues.h, GenericContext.h and RemoteInspection/Records.h.
import { struct, u16, u32 } from "../../binary/struct.js";
import { here, relative } from "../contents/metadata-memory.js";

export const CONTEXT_KINDS = {
  module: 0,
  extension: 1,
  anonymous: 2,
  protocol: 3,
  opaqueType: 4,
  class: 16,
  struct: 17,
  enum: 18,
} as const;

export const CONTEXT_FLAGS = {
  kind: 0x1f,
  isGeneric: 0x80,
  // The high half depends on the kind.
  singletonInitialization: 1 << 16,
  foreignInitialization: 2 << 16,
  hasImportInfo: 1 << 18,
  isActor: 1 << 23,
  hasResilientSuperclass: 1 << 29,
  hasOverrides: 1 << 30,
  hasVTable: 1 << 31,
  protocolAllowsAnyType: 1 << 16,
} as const;

export const ContextDescriptor = struct({ flags: u32, parent: relative });

// What follows a ContextDescriptor, by its kind.
export const TypeDescriptor = struct({ name: relative, accessor: relative, fields: relative });
export const ValueTypeDescriptor = struct({ fieldOrPayloadCount: u32, fieldOffsetsOrEmptyCaseCount: u32 });
export const ClassDescriptor = struct({
  superclass: relative,
  negativeSize: u32,
  positiveSize: u32,
  memberCount: u32,
  fieldCount: u32,
  fieldOffsets: u32,
});
export const ProtocolDescriptor = struct({
  name: relative,
  signatureCount: u32,
  requirementCount: u32,
  associatedTypeNames: relative,
});

export const GENERIC_FLAGS = { hasPacks: 1, hasConditionalInverses: 2, hasValues: 4 } as const;
export const TypeGenericHeader = struct({ cache: relative, pattern: relative });
export const GenericHeader = struct({ parameterCount: u16, requirementCount: u16, keyArgumentCount: u16, flags: u16 });
/** `payload` is a relative pointer or a number, by the kind in `flags`. */
export const GenericRequirement = struct({ place: here, flags: u32, subject: relative, payload: u32 });
export const PackShapeHeader = struct({ packCount: u16, shapeCount: u16 });
export const PACK_SHAPE_SIZE = 8;
export const MetadataPattern = struct({ instantiate: relative, complete: relative });

export const SingletonInitialization = struct({ cache: relative, metadata: relative, complete: relative });
export const VTableHeader = struct({ offset: u32, count: u32 });
/** A vtable entry, or a protocol's requirement with its default. */
export const MethodDescriptor = struct({ place: here, flags: u32, code: relative });
export const METHOD_DESCRIPTOR_SIZE = 8;
export const MethodOverride = struct({ owner: relative, method: relative, code: relative });

export const FieldDescriptor = struct({ type: relative, superclass: relative, kind: u16, recordSize: u16, count: u32 });
export const FieldRecord = struct({ flags: u32, type: relative, name: relative });
export const FIELD_FLAGS = { isIndirect: 1, isMutable: 2 } as const;

export const ConformanceDescriptor = struct({ protocol: relative, type: relative, witnessTable: relative, flags: u32 });
export const CONFORMANCE_FLAGS = {
  isRetroactive: 1 << 6,
  hasResilientWitnesses: 1 << 16,
  hasGenericWitnessTable: 1 << 17,
  hasGlobalActor: 1 << 19,
} as const;
export const ResilientWitness = struct({ requirement: relative, witness: relative });
export const GenericWitnessTable = struct({ size: u16, privateSize: u16, instantiate: relative, cache: relative });

export const AssociatedTypeDescriptor = struct({ type: relative, protocol: relative, count: u32, recordSize: u32 });
export const AssociatedTypeRecord = struct({ name: relative, type: relative });
export const BuiltinDescriptor = struct({
  type: relative,
  size: u32,
  alignment: u16,
  flags: u16,
  stride: u32,
  extraInhabitants: u32,
});
export const CaptureDescriptor = struct({ typeCount: u32, sourceCount: u32, bindingCount: u32 });
export const MetadataSource = struct({ type: relative, source: relative });

/** Starts both replacement sections, and each scope. */
export const ReplacementList = struct({ flags: u32, count: u32 });
export const ReplacementScopeEntry = struct({ scope: relative, flags: u32 });
export const FunctionReplacement = struct({ key: relative, code: relative, chain: relative, flags: u32 });
export const OpaqueTypeReplacement = struct({ original: relative, replacement: relative });
export const AccessibleFunction = struct({
  name: relative,
  environment: relative,
  type: relative,
  code: relative,
  flags: u32,
});
