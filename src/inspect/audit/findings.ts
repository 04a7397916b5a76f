import { cached } from "../../support/cached.js";
import { isDamage, MachScopeError, type Warning } from "../../support/errors.js";
import { fileError } from "../../binary/source/source.js";
import type { AuditFinding } from "./model.js";
import type { Place } from "./place.js";
import { AUDIT_RULES, type AuditRuleName, type Distribution, SEVERITIES, severityOf } from "./rules.js";

/** A file by its real path, or one slice of it. */
export interface Subject {
  readonly path: string;
  readonly arch?: string;
}

type Details = Partial<Pick<AuditFinding, "severity" | "library" | "tried" | "names">>;

/** Keeps each row once, with the slices that gave it. */
export class BySlice<Row> {
  readonly #rows = new Map<string, Row & { architectures: string[] }>();

  add(row: Row, arch: string | undefined): void {
    const { architectures } = cached(this.#rows, JSON.stringify(row), () => ({ ...row, architectures: [] }));
    if (arch !== undefined && !architectures.includes(arch)) architectures.push(arch);
  }

  get all(): (Row & { architectures: string[] })[] {
    return [...this.#rows.values()];
  }
}

/** What every check reports to. It drops the findings of rules that do not apply. */
export class FindingLog {
  readonly place: Place;
  readonly distribution: Distribution | undefined;
  readonly #findings = new BySlice<Omit<AuditFinding, "architectures">>();

  constructor(place: Place, distribution: Distribution | undefined) {
    this.place = place;
    this.distribution = distribution;
  }

  get all(): AuditFinding[] {
    const rank = ({ severity }: AuditFinding): number => SEVERITIES.indexOf(severity);
    return this.#findings.all.sort((a, b) => rank(a) - rank(b) || Number(a.path > b.path) - Number(a.path < b.path));
  }

  add(rule: AuditRuleName, { path, arch }: Subject, message: string, details: Details = {}): void {
    const usual = severityOf(rule, this.distribution);
    if (!usual) return;
    const { severity = usual, ...rest } = details;
    const { remedy } = AUDIT_RULES[rule];
    this.#findings.add({ rule, severity, path: this.place.show(path), message, remedy, ...rest }, arch);
  }

  addDamage(subject: Subject, warnings: readonly Warning[]): void {
    const [first, ...rest] = warnings.filter(({ code }) => code === "DAMAGED_FILE" || code === "LIMIT_EXCEEDED");
    if (first) this.add("damaged-file", subject, first.message + (rest.length > 0 ? ` (and ${rest.length} more)` : ""));
  }

  /** Whatever is wrong with the file becomes a finding, and gives undefined. */
  attempt<T>(subject: Subject, read: () => T): T | undefined {
    try {
      return read();
    } catch (thrown) {
      const error = thrown instanceof Error && "syscall" in thrown ? fileError(thrown) : thrown;
      if (!(error instanceof MachScopeError)) throw error;
      const isMalformed = error.code === "UNSUPPORTED_FORMAT" || isDamage(error);
      this.add(isMalformed ? "damaged-file" : "unreadable-file", subject, error.message);
      return undefined;
    }
  }
}
