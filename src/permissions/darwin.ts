// macOS's rules for task_for_pid: the owner's, then code signing's, which binds root too, then the user's consent.
import {
  type DarwinProcess,
  hasDebuggerEntitlement,
  readDarwinProcess,
  readSipStatus,
  readSysctl,
  type SipStatus,
} from "./darwin-probes.js";
import { askSystemTool, debugserverRemedy, findDebugserver } from "./debugserver.js";
import {
  allowed,
  alreadyTraced,
  type DebuggingReport,
  noSuchProcess,
  type PermissionProbe,
  refused,
  type Verdict,
  zombieProcess,
} from "./report.js";

export const ENTITLE_NODE = "run machscope with sudo, or sign a private copy of node as native/README.md shows";
const ENABLE_DEVELOPER_TOOLS =
  'macOS will ask for a password, which fails over SSH. To stop that, run "sudo DevToolsSecurity -enable".';
export const SIGN_TARGET =
  "Debug a build that has com.apple.security.get-task-allow, as Xcode's Debug builds do, or re-sign a copy " +
  'without the hardened runtime: "codesign --force --sign - COPY".';

interface Host {
  readonly uid: number;
  readonly sip: SipStatus;
  readonly isEntitled: boolean;
  readonly isTranslated: boolean;
  readonly debugserver: string | undefined;
  /** Undefined if the tool would not say. */
  readonly developerTools: boolean | undefined;
}

function readHost(): Host {
  const mode = /currently (enabled|disabled)/.exec(askSystemTool("/usr/sbin/DevToolsSecurity", "-status") ?? "")?.[1];
  return {
    uid: process.geteuid?.() ?? -1,
    sip: readSipStatus(),
    isEntitled: hasDebuggerEntitlement(),
    isTranslated: readSysctl("sysctl.proc_translated") === 1,
    debugserver: findDebugserver(),
    developerTools: mode === undefined ? undefined : mode === "enabled",
  };
}

function hostVerdict({ uid, isEntitled, isTranslated, debugserver, developerTools }: Host): Verdict {
  if (isTranslated) {
    const cause = "this node is an Intel build, and a debugger does not work under Rosetta";
    return refused("ATTACH_FAILED", cause, "Install the arm64 build of Node.js.");
  }
  const advice = uid !== 0 && developerTools === false ? ENABLE_DEVELOPER_TOOLS : undefined;
  if (debugserver) return allowed("through Apple's debugserver", advice);
  if (uid === 0) return allowed("through Mach calls, as root");
  if (isEntitled) return allowed("through Mach calls, as this node has the debugger entitlement", advice);
  const cause = "there is no debugserver, you are not root, and this node lacks the debugger entitlement";
  return refused("PERMISSION_DENIED", cause, `${debugserverRemedy()} Or ${ENTITLE_NODE}.`);
}

function processRefusal({ uid, sip }: Host, pid: number, target: DarwinProcess): Verdict | undefined {
  if (pid === 1) return refused("ATTACH_FAILED", "macOS lets nobody debug launchd", "Choose another process.");
  if (target.tracer !== undefined) return alreadyTraced(pid, target.tracer);
  // Before the owner's rule, so that nobody is sent to sudo in vain.
  if (sip.restrictsDebugging && target.signing?.getTaskAllow === false) {
    if (target.signing.platform) {
      const cause = `process ${pid} is part of macOS, and System Integrity Protection shields it, even from root`;
      const remedy =
        'Read its file with "machscope disasm", or use a test machine on which "csrutil enable --without debug" ' +
        "was run in Recovery.";
      return refused("SIP_ENABLED", cause, remedy);
    }
    if (target.signing.hardened) {
      const cause = `process ${pid} has the hardened runtime, and lacks the get-task-allow entitlement`;
      return refused("NO_GET_TASK_ALLOW", cause, SIGN_TARGET);
    }
  }
  if (uid === 0) return undefined;
  const deny = (cause: string): Verdict => refused("PERMISSION_DENIED", cause, "Run machscope with sudo.");
  if (target.realUid !== uid) return deny(`process ${pid} belongs to user ${target.realUid}, and you are user ${uid}`);
  return target.isSetId || target.effectiveUid !== uid ? deny(`process ${pid} is a set-id program`) : undefined;
}

/** Attaching to it wakes no thread that sleeps in a system call, and a debugger that gives up waiting kills it. */
function stoppedRefusal(pid: number): Verdict {
  const cause = `process ${pid} is stopped, and macOS cannot attach to it safely until it runs`;
  return refused("ATTACH_FAILED", cause, `Run "kill -CONT ${pid}" first.`);
}

function processVerdict(host: Host, pid: number, target: DarwinProcess | undefined, isNew: boolean): Verdict {
  if (!target) return noSuchProcess(pid);
  if (target.isExiting) return zombieProcess(pid);
  return processRefusal(host, pid, target) ?? (target.isStopped && !isNew ? stoppedRefusal(pid) : hostVerdict(host));
}

function hostProbes(host: Host): PermissionProbe[] {
  const { restrictsDebugging, protectsFiles } = host.sip;
  const partly = restrictsDebugging ? "but its file protection is off" : "but its file protection is on";
  const note = restrictsDebugging === protectsFiles ? undefined : partly;
  return [
    { id: "sipEnabled", name: "SIP restricts debugging", value: restrictsDebugging, note },
    { id: "developerToolsEnabled", name: "Developer Tools enabled", value: host.developerTools ?? null },
    { id: "debuggerEntitlement", name: "Debugger entitlement", value: host.isEntitled, note: process.execPath },
    { id: "debugserver", name: "debugserver", value: host.debugserver ?? null },
    { id: "uid", name: "User id", value: host.uid },
    { id: "root", name: "Root", value: host.uid === 0 },
    { id: "rosetta", name: "Under Rosetta", value: host.isTranslated },
  ];
}

function processProbes({
  name,
  realUid,
  isSetId,
  isStopped,
  isTranslated,
  tracer,
  signing,
}: DarwinProcess): PermissionProbe[] {
  return [
    { id: "name", name: "Name", value: name },
    { id: "owner", name: "Owner's user id", value: realUid },
    { id: "setId", name: "Set-id", value: isSetId },
    { id: "tracer", name: "Tracer", value: tracer ?? null },
    { id: "getTaskAllow", name: "get-task-allow", value: signing?.getTaskAllow ?? null },
    { id: "hardenedRuntime", name: "Hardened runtime", value: signing?.hardened ?? null },
    { id: "platformBinary", name: "Platform binary", value: signing?.platform ?? null },
    { id: "stopped", name: "Stopped", value: isStopped },
    { id: "translated", name: "Intel program under Rosetta", value: isTranslated },
  ];
}

export function darwinReport(pid: number | undefined, isNew: boolean): DebuggingReport {
  const host = readHost();
  const target = pid === undefined ? undefined : readDarwinProcess(pid);
  return {
    verdict: pid === undefined ? hostVerdict(host) : processVerdict(host, pid, target, isNew),
    hostProbes: hostProbes(host),
    processProbes: target && processProbes(target),
  };
}
