export { buildMachO, type MachOParts, type SectionParts, type SegmentParts, type SymbolParts } from "./build.js";
export type { EditableCommand, EditableCommandOf } from "./commands.js";
export type { Edit } from "./edits.js";
export { EditableMachO } from "./file.js";
export {
  editMachO,
  type EditOptions,
  type EditResult,
  signMachO,
  type SignOptions,
  type SliceReport,
} from "./operations.js";
export { type EditedFile, editFile, type OutputOptions, signFile } from "./paths.js";
export { writeFileSafely, type WrittenFile } from "./safe-write.js";
export type { SignatureOptions, SignatureState } from "../codesign/sign/signature-plan.js";
export type { EditableSlice } from "./slice.js";
export { readSigningIdentity, type SigningIdentity } from "../codesign/sign/identity/identity.js";
export type { SignCodeOptions, SignedItem, SignerOptions, SigningResult } from "./signing/model.js";
export { editAndReseal, type ResealedFile, type ResealOptions } from "./signing/reseal.js";
