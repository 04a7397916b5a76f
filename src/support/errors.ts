export type ErrorCode =
  | "FILE_NOT_FOUND"
  | "FILE_UNREADABLE"
  | "PROCESS_NOT_FOUND"
  | "UNSUPPORTED_FORMAT"
  | "ARCHITECTURE_NOT_FOUND"
  | "UNSUPPORTED_ARCHITECTURE"
  | "DAMAGED_FILE"
  | "LIMIT_EXCEEDED"
  | "SYMBOL_NOT_FOUND"
  | "AMBIGUOUS_SYMBOL"
  | "ADDRESS_NOT_FOUND"
  | "SECTION_NOT_FOUND"
  | "EDIT_REFUSED"
  | "PERMISSION_DENIED"
  | "SIP_ENABLED"
  | "NO_GET_TASK_ALLOW"
  | "ATTACH_FAILED"
  | "BAD_ACCESS"
  | "TARGET_GONE"
  | "TARGET_ERROR"
  | "WRITE_FAILED"
  | "INVALID_ARGUMENT"
  | "CLOSED";

/** Where in a file a fault lies. */
export interface FaultLocation {
  readonly structure?: string;
  /** From the start of the slice. */
  readonly offset?: number;
  readonly value?: number | bigint | string;
}

/** Code that knows no path leaves the subject out, as in "is a text file". `withSubject` puts the path in its place. */
const NO_SUBJECT = /^(is|has|holds|would|became|cannot be) /;
const STAND_IN = "the input ";

/** Says what a message is about, unless it does so already. */
export function withSubject(subject: string, message: string): string {
  if (message.startsWith(`${subject}: `)) return message;
  return `${subject}: ${message.startsWith(STAND_IN) ? message.slice(STAND_IN.length) : message}`;
}

/** Every error that machscope throws on purpose. Match on `code`; the wording of `message` may change. */
export class MachScopeError extends Error implements FaultLocation {
  override readonly name: string = "MachScopeError";
  readonly code: ErrorCode;
  readonly structure?: string;
  readonly offset?: number;
  readonly value?: number | bigint | string;

  constructor(code: ErrorCode, message: string, location: FaultLocation = {}) {
    super(NO_SUBJECT.test(message) ? STAND_IN + message : message);
    this.code = code;
    this.structure = location.structure;
    this.offset = location.offset;
    this.value = location.value;
  }
}

/** A fault that left the rest of the file readable. */
export interface Warning extends FaultLocation {
  readonly code: ErrorCode;
  readonly message: string;
}

export function damaged(structure: string, problem: string, offset?: number, value?: number | bigint): MachScopeError {
  return new MachScopeError("DAMAGED_FILE", `${structure} ${problem}`, { structure, offset, value });
}

const MAX_WARNINGS = 1000;

/** Collects the faults of one file, each once. */
export class WarningLog {
  readonly #byKey = new Map<string, Warning>();

  get all(): readonly Warning[] {
    return [...this.#byKey.values()];
  }

  /** It replaces an earlier warning with the same `key`, as one that keeps a count must. */
  add({ code, message, structure, offset, value }: Warning, key: string = message): void {
    if (this.#byKey.size >= MAX_WARNINGS && !this.#byKey.has(key)) return;
    this.#byKey.set(key, { code, message, structure, offset, value });
  }

  /** Runs `read`. Damage that it meets becomes a warning and gives undefined; any other error passes through. */
  attempt<T>(read: () => T): T | undefined {
    try {
      return read();
    } catch (error) {
      if (!isDamage(error)) throw error;
      this.add(error);
      return undefined;
    }
  }
}

export function isDamage(error: unknown): error is MachScopeError {
  return error instanceof MachScopeError && (error.code === "DAMAGED_FILE" || error.code === "LIMIT_EXCEEDED");
}

export function succeeds(work: () => unknown): boolean {
  try {
    work();
    return true;
  } catch {
    return false;
  }
}
