import type { MachOBinary } from "../../macho/binary.js";
import type { CodeSignature } from "../../macho/codesign/read/signature.js";
import { HEADER_FLAGS } from "../../macho/file/header.js";
import type { Hardening } from "./model.js";

export const GET_TASK_ALLOW = ["get-task-allow", "com.apple.security.get-task-allow"];
export const NO_LIBRARY_VALIDATION = "com.apple.security.cs.disable-library-validation";
/** Each turns off a protection of the process. */
const RISKY_ENTITLEMENTS = [
  ...GET_TASK_ALLOW,
  NO_LIBRARY_VALIDATION,
  "com.apple.security.cs.allow-jit",
  "com.apple.security.cs.allow-unsigned-executable-memory",
  "com.apple.security.cs.disable-executable-page-protection",
  "com.apple.security.cs.allow-dyld-environment-variables",
  "com.apple.security.cs.debugger",
  "dynamic-codesigning",
  "task_for_pid-allow",
];

const CANARY_SYMBOLS = ["___stack_chk_fail", "___stack_chk_guard"];
const PACIASP = 0xd503233f;
const PACIBSP = 0xd503237f;
/** Looking at every function would read the whole file. */
const MAX_PROLOGUES = 512;
/** Leaf functions do not sign, and a little assembly that does says nothing of the rest. */
const LEAST_SIGNING_SHARE = 0.1;

function signsReturns(binary: MachOBinary): boolean {
  const starts = binary.functionStartOffsets;
  const step = Math.ceil(starts.length / MAX_PROLOGUES);
  let signing = 0;
  for (let index = 0; index < starts.length; index += step) {
    const offset = binary.offsetOfAddress(binary.baseAddress + BigInt(starts[index]));
    const word = offset === undefined ? 0 : binary.source.bytes(offset, 4, "function").readUInt32LE();
    if (word === PACIASP || word === PACIBSP) signing += step;
  }
  return signing > starts.length * LEAST_SIGNING_SHARE;
}

function pointerAuthenticationOf(binary: MachOBinary): Hardening["pointerAuthentication"] {
  if (binary.cpuFamily !== "arm64") return undefined;
  if (binary.arch.startsWith("arm64e")) return "arm64e";
  return binary.warningLog.attempt(() => signsReturns(binary)) ? "returns" : "none";
}

export function hardeningOf(binary: MachOBinary, signature: CodeSignature | undefined): Hardening {
  const { fileType, flags } = binary.header;
  const imports = binary.warningLog.attempt(() => binary.imports) ?? [];
  return {
    isPIE: fileType === "MH_EXECUTE" ? (flags & HEADER_FLAGS.MH_PIE) !== 0 : undefined,
    hasStackCanary: imports.some(({ name }) => CANARY_SYMBOLS.includes(name)),
    pointerAuthentication: pointerAuthenticationOf(binary),
    hasExecutableStack: (flags & HEADER_FLAGS.MH_ALLOW_STACK_EXECUTION) !== 0,
    writableExecutableSegments: binary.segments.filter((one) => one.protection.endsWith("wx")).map(({ name }) => name),
    isEncrypted: binary.encryptedRanges.length > 0,
    hasHardenedRuntime: signature?.hasHardenedRuntime ?? false,
    riskyEntitlements: RISKY_ENTITLEMENTS.filter((key) => signature?.entitlements?.[key] === true),
  };
}
