// signal.h. The only signals are those that the program sends to itself, and its alarm, which rings while it sleeps.
import { fail } from "../../abi/errno.js";
import { functions } from "../../abi/signature.js";
import { callBack, Exit, notServed, type Task, waitUntil } from "../../abi/tasks.js";
import type { Process } from "../../kernel/process.js";
import { PROCESS_ID } from "./identity.js";

const NAMES =
  `0 HUP INT QUIT ILL TRAP ABRT EMT FPE KILL BUS SEGV SYS PIPE ALRM TERM URG STOP TSTP CONT CHLD TTIN TTOU IO XCPU
  XFSZ VTALRM PROF WINCH INFO USR1 USR2`
    .split(/\s+/)
    .map((name) => `SIG${name}`);
/** Nothing could continue a process that had stopped, so those that stop one are among them. */
const IGNORED_BY_DEFAULT = /URG|STOP|TSTP|CONT|CHLD|TTIN|TTOU|IO|WINCH|INFO/;
const [DEFAULT, IGNORE] = [0, 1];
const [SA_RESETHAND, SA_NODEFER, SA_SIGINFO] = [4, 0x10, 0x40];
const [BLOCK, UNBLOCK, SET_MASK] = [1, 2, 3];
const SIGINFO_SIZE = 104;

export const signalNumber = (name = ""): number => Math.max(0, NAMES.indexOf(name));
const bitOf = (signal: number): number => (signal > 0 && signal < NAMES.length ? 1 << (signal - 1) : fail("EINVAL"));

class Signals {
  readonly actions = NAMES.map(() => ({ handler: DEFAULT, mask: 0, flags: 0 }));
  pending = 0;
  alarm = Infinity;
}

/** Whether a handler ran. */
function* deliver(c: Process): Task<boolean> {
  const [signals, thread] = [c.part(Signals), c.threads.current];
  let hasRun = false;
  for (let due; (due = signals.pending & ~thread.signalMask) !== 0;) {
    const signal = 32 - Math.clz32(due & -due);
    const { handler, mask, flags } = signals.actions[signal];
    signals.pending &= ~bitOf(signal);
    if (handler === DEFAULT && !IGNORED_BY_DEFAULT.test(NAMES[signal])) throw new Exit({ signal: NAMES[signal] });
    if (handler === DEFAULT || handler === IGNORE) continue;
    if (flags & SA_RESETHAND) signals.actions[signal] = { handler: DEFAULT, mask: 0, flags: 0 };
    const [before, info] = [thread.signalMask, flags & SA_SIGINFO && c.scratch(`siginfo ${signal}`, SIGINFO_SIZE)];
    if (info !== 0) [signal, 0, 0, PROCESS_ID].forEach((value, index) => c.memory.set32(info + 4 * index, value));
    thread.signalMask |= mask | (flags & SA_NODEFER ? 0 : bitOf(signal));
    yield* callBack(handler, signal, info, 0);
    thread.signalMask = before;
    hasRun = true;
  }
  return hasRun;
}

function* raise(c: Process, signal: number): Task {
  if (signal !== 0) c.part(Signals).pending |= bitOf(signal);
  yield* deliver(c);
}

/** Gives the milliseconds that were left when a handler cut it short, or 0. */
export function* sleep(c: Process, milliseconds: number): Task<number> {
  const [signals, end] = [c.part(Signals), performance.now() + milliseconds];
  for (;;) {
    yield* waitUntil(() => false, Math.min(end, signals.alarm));
    if (signals.alarm > end || signals.alarm > performance.now()) return 0;
    signals.alarm = Infinity;
    signals.pending |= bitOf(signalNumber("SIGALRM"));
    if (yield* deliver(c)) return Math.max(1, end - performance.now());
  }
}

function replaceAction(c: Process, signal: number, action: Signals["actions"][number]): void {
  if (/KILL|STOP/.test(NAMES[signal])) fail("EINVAL");
  c.part(Signals).actions[signal] = action;
}

const actionOf = (c: Process, signal: number): Signals["actions"][number] => (
  bitOf(signal),
  c.part(Signals).actions[signal]
);

export const SIGNAL = functions({
  "sig_t signal(int, callback)"(c, signal, handler) {
    const old = actionOf(c, signal);
    replaceAction(c, signal, { handler, mask: 0, flags: 0 });
    return old.handler;
  },
  "int sigaction(int, sigaction*, sigaction*)"(c, signal, from, to) {
    const [{ memory }, { handler, mask, flags }] = [c, actionOf(c, signal)];
    if (from !== 0)
      replaceAction(c, signal, {
        handler: memory.pointer(from),
        mask: memory.i32(from + 8),
        flags: memory.i32(from + 12),
      });
    if (to !== 0) memory.set64(to, handler, BigInt(mask >>> 0) | (BigInt(flags) << 32n));
  },
  *"int sigprocmask|pthread_sigmask(int, sigset_t*, sigset_t*)"(c, how, from, to) {
    const thread = c.threads.current;
    const [old, set] = [thread.signalMask, from && c.memory.i32(from)];
    if (from !== 0)
      thread.signalMask =
        (how === BLOCK ? old | set : how === UNBLOCK ? old & ~set : how === SET_MASK ? set : fail("EINVAL")) >>> 0;
    if (to !== 0) c.memory.set32(to, old);
    yield* deliver(c);
  },
  "int sigpending(sigset_t*)": (c, to) => c.memory.set32(to, c.part(Signals).pending),
  "int sigemptyset(sigset_t*)": (c, set) => c.memory.set32(set, 0),
  "int sigfillset(sigset_t*)": (c, set) => c.memory.set32(set, -1),
  "int sigaddset(sigset_t*, int)": ({ memory }, set, signal) => memory.set32(set, memory.i32(set) | bitOf(signal)),
  "int sigdelset(sigset_t*, int)": ({ memory }, set, signal) => memory.set32(set, memory.i32(set) & ~bitOf(signal)),
  "int sigismember(sigset_t*, int)": ({ memory }, set, signal) => (memory.i32(set) & bitOf(signal)) !== 0,
  "int raise(int)": raise,
  "int kill(pid_t, int)": (c, pid, signal) => (pid === PROCESS_ID || pid === 0 ? raise(c, signal) : fail("ESRCH")),
  "int pthread_kill(pthread_t, int)": (c, thread, signal) =>
    thread === c.threads.current.handle ? raise(c, signal) : notServed(),
  "unsigned alarm(unsigned)"(c, seconds) {
    const [signals, now] = [c.part(Signals), performance.now()];
    const left = signals.alarm === Infinity ? 0 : Math.max(0, Math.ceil((signals.alarm - now) / 1000));
    signals.alarm = seconds === 0 ? Infinity : now + 1000 * seconds;
    return left;
  },
  *"int pause()"(c) {
    yield* sleep(c, Infinity);
    fail("EINTR");
  },
});
