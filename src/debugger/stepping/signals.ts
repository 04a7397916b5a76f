// What each signal does to the session.
import { constants } from "node:os";
import { MachScopeError } from "../../support/errors.js";
import { didYouMean } from "../../support/suggest.js";
import { quote } from "../../support/text.js";

export interface SignalRule {
  /** Whether it stops the process. */
  readonly stops: boolean;
  /** Whether `onSignal` hears of it when it causes no stop. */
  readonly prints: boolean;
  /** Whether the program gets it. */
  readonly passes: boolean;
}

/** Signals that programs get in their normal course. They are passed on without a stop. */
const ROUTINE_SIGNAL = /^SIG(ALRM|CHLD|CONT|IO|POLL|PROF|URG|VTALRM|WINCH|32|33)$/;
/** The process may be on another system than ours, so these are the names of Linux and of Darwin. */
const NAMES =
  `HUP INT QUIT ILL ABRT EMT BUS FPE USR1 SEGV USR2 PIPE ALRM TERM STKFLT CHLD CONT STOP TSTP TTIN TTOU URG XCPU XFSZ VTALRM PROF WINCH IO INFO PWR SYS`
    .split(" ")
    .map((name) => `SIG${name}`);

function namesOf(signal: string): string[] {
  if (signal === "all") return NAMES.filter((name) => name !== "SIGINT");
  const numbered = Object.entries(constants.signals).find(([, number]) => String(number) === signal)?.[0];
  const name =
    numbered ??
    signal
      .toUpperCase()
      .replace(/^(SIG)?/, "SIG")
      .replace("POLL", "IO");
  if (NAMES.includes(name) || /^SIG(3[2-9]|[45]\d|6[0-4])$/.test(name)) return [name];
  const hint = /^SIG(KILL|TRAP)$/.test(name) ? ` What ${name} does cannot be changed.` : didYouMean(name, NAMES);
  throw new MachScopeError("INVALID_ARGUMENT", `no signal ${quote(signal)} to handle.${hint}`, { value: signal });
}

export class SignalRules {
  readonly #changed = new Map<string, SignalRule>();

  get all(): Record<string, SignalRule> {
    return Object.fromEntries([...NAMES, ...this.#changed.keys()].map((name) => [name, this.of(name)]));
  }

  of(signal: string): SignalRule {
    const stops = !ROUTINE_SIGNAL.test(signal);
    return this.#changed.get(signal) ?? { stops, prints: stops, passes: true };
  }

  /** As in gdb, a stop is always printed. Gives the rules that now hold for these signals. */
  change(signal: string, { stops, prints, passes }: Partial<SignalRule>): Record<string, SignalRule> {
    const names = namesOf(signal);
    for (const name of names) {
      const before = this.of(name);
      const willStop = stops ?? (prints !== false && before.stops);
      this.#changed.set(name, {
        stops: willStop,
        prints: willStop || (prints ?? before.prints),
        passes: passes ?? before.passes,
      });
    }
    return Object.fromEntries(names.map((name) => [name, this.of(name)]));
  }
}
