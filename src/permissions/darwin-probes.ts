// Asks the macOS kernel about us and about a process. Every call here only reads.
import { WarningLog } from "../support/errors.js";
import { loadKoffi } from "../support/packages.js";
import { parsePlistDictionary } from "../support/plist.js";
import { fixedString, struct, u32 } from "../binary/struct.js";
import { lazyLibSystem } from "./libsystem.js";

interface ProbeCalls {
  csr_check(mask: number): number;
  csops(pid: number, operation: number, buffer: Uint8Array, size: number): number;
  sysctlbyname(name: string, value: Int32Array, size: BigUint64Array, replacement: null, replacementSize: 0): number;
  proc_pidinfo(pid: number, flavor: number, argument: 0, buffer: Uint8Array, size: number): number;
}

const calls = lazyLibSystem<ProbeCalls>({
  csr_check: ["int", "uint32_t"],
  csops: ["int", "int, uint32_t, void *, size_t"],
  sysctlbyname: ["int", "const char *, void *, void *, void *, size_t"],
  proc_pidinfo: ["int", "int, int, uint64_t, void *, int"],
});

// bsd/sys/csr.h
const CSR_ALLOW_UNRESTRICTED_FS = 0x2;
const CSR_ALLOW_TASK_FOR_PID = 0x4;
// bsd/sys/codesign.h and osfmk/kern/cs_blobs.h
const CS_OPS_STATUS = 0;
const CS_OPS_ENTITLEMENTS_BLOB = 7;
const CS_GET_TASK_ALLOW = 0x4;
const CS_RUNTIME = 0x1_0000;
const CS_PLATFORM_BINARY = 0x400_0000;
const BLOB_HEADER_SIZE = 8;
const MAX_ENTITLEMENTS_SIZE = 1 << 20;
// bsd/sys/proc_info.h and proc.h
const PROC_PIDT_SHORTBSDINFO = 13;
const PROC_PIDT_SHORTBSDINFO_SIZE = 64;
const PROC_FLAG_TRACED = 0x2;
const PROC_FLAG_INEXIT = 0x4;
const PROC_FLAG_PSUGID = 0x2000;
const PROC_FLAG_ROSETTA = 0x200_0000;
const SSTOP = 4;
const ERANGE = 34;

export interface SipStatus {
  readonly restrictsDebugging: boolean;
  readonly protectsFiles: boolean;
}

export function readSipStatus(): SipStatus {
  return {
    restrictsDebugging: calls().csr_check(CSR_ALLOW_TASK_FOR_PID) !== 0,
    protectsFiles: calls().csr_check(CSR_ALLOW_UNRESTRICTED_FS) !== 0,
  };
}

/** Undefined where this kernel has no such variable. */
export function readSysctl(name: string): number | undefined {
  const value = new Int32Array(1);
  return calls().sysctlbyname(name, value, BigUint64Array.of(4n), null, 0) === 0 ? value[0] : undefined;
}

/** The XML of the entitlements that the kernel holds for us. */
function ownEntitlements(): Buffer | undefined {
  // A buffer that is too short gets the blob's header, which has its length.
  const header = Buffer.alloc(BLOB_HEADER_SIZE);
  const isShort = calls().csops(process.pid, CS_OPS_ENTITLEMENTS_BLOB, header, header.length) !== 0;
  if (!isShort || loadKoffi().errno() !== ERANGE) return undefined;
  const blob = Buffer.alloc(Math.min(header.readUInt32BE(4), MAX_ENTITLEMENTS_SIZE));
  const isRead = calls().csops(process.pid, CS_OPS_ENTITLEMENTS_BLOB, blob, blob.length) === 0;
  return isRead ? blob.subarray(BLOB_HEADER_SIZE) : undefined;
}

export function hasDebuggerEntitlement(): boolean {
  const xml = ownEntitlements();
  const entitlements = xml && new WarningLog().attempt(() => parsePlistDictionary(xml));
  return entitlements?.["com.apple.security.cs.debugger"] === true;
}

export interface DarwinProcess {
  readonly name: string;
  readonly realUid: number;
  readonly effectiveUid: number;
  readonly isSetId: boolean;
  readonly isExiting: boolean;
  /** By job control, or because it was spawned suspended. */
  readonly isStopped: boolean;
  /** An Intel program under Rosetta. */
  readonly isTranslated: boolean;
  readonly tracer: number | undefined;
  /** Undefined if the kernel would not say. */
  readonly signing?: { readonly getTaskAllow: boolean; readonly hardened: boolean; readonly platform: boolean };
}

/** Any user may ask this of any process. Undefined when there is no such process, or only its zombie. */
export function readDarwinProcess(pid: number): DarwinProcess | undefined {
  // prettier-ignore
  const ShortBsdInfo = struct({
    pid: u32, parent: u32, group: u32, status: u32, name: fixedString(16), flags: u32, uid: u32, gid: u32, realUid: u32,
  });
  const stored = Buffer.alloc(PROC_PIDT_SHORTBSDINFO_SIZE);
  if (calls().proc_pidinfo(pid, PROC_PIDT_SHORTBSDINFO, 0, stored, stored.length) !== stored.length) return undefined;
  const { name, parent, status: state, flags, uid, realUid } = ShortBsdInfo.read(stored);
  const status = Buffer.alloc(4);
  const isSigningKnown = calls().csops(pid, CS_OPS_STATUS, status, status.length) === 0;
  const has = (flag: number): boolean => (status.readUInt32LE() & flag) !== 0;
  return {
    name,
    realUid,
    effectiveUid: uid,
    isSetId: (flags & PROC_FLAG_PSUGID) !== 0,
    isExiting: (flags & PROC_FLAG_INEXIT) !== 0,
    isStopped: state === SSTOP,
    isTranslated: (flags & PROC_FLAG_ROSETTA) !== 0,
    // Attaching makes the debugger the parent.
    tracer: flags & PROC_FLAG_TRACED ? parent : undefined,
    signing: isSigningKnown
      ? { getTaskAllow: has(CS_GET_TASK_ALLOW), hardened: has(CS_RUNTIME), platform: has(CS_PLATFORM_BINARY) }
      : undefined,
  };
}
