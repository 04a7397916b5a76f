export type { PlistDictionary, PlistValue } from "../../support/plist.js";
export type { CertificateInfo } from "./read/cms/certificate.js";
export type { CodeDirectory } from "./read/code-directory.js";
export type { HashType } from "./read/digest.js";
export type { RequirementType } from "./read/requirements/requirement.js";
export type {
  CodeSignature,
  Requirement,
  SignatureConstraints,
  SignatureKind,
  SignatureSlot,
} from "./read/signature.js";
export type { SignerInfo } from "./read/signer.js";
export type {
  ProblemCode,
  Verification,
  VerificationNote,
  VerificationProblem,
  VerifiedCode,
  VerifiedSlice,
} from "./verify/verification.js";
export { verifyCodeSignature, type VerifyOptions } from "./verify/verify.js";
