export { audit } from "./audit/audit.js";
export type * from "./audit/model.js";
export {
  AUDIT_RULES,
  type AuditRule,
  type AuditRuleName,
  type Distribution,
  type Severity as AuditSeverity,
} from "./audit/rules.js";
export { type CacheDiff, diffCaches } from "./cache/diff.js";
export { type CacheLocation, CacheLookup } from "./cache/lookup.js";
export { type CacheReference, referencesAcrossCache, referencesInCache } from "./cache/references.js";
export { type CacheFrame, CacheSymbolicator } from "./cache/symbolicator.js";
export { diffBinaries } from "./diff/diff.js";
export type {
  BinaryDiff,
  Change as DiffChange,
  DiffCategory,
  DiffOptions,
  DiffSide,
  SizeChange,
} from "./diff/model.js";
export { type AddressLocation, lookupAddress, type LookupImage, lookupOffset, type NearestSymbol } from "./lookup.js";
export { compareSizes, type SizeGrowth } from "./size/growth.js";
export { measureSize, type SizeGrouping, type SizeNode } from "./size/measure.js";
