import { join, sep } from "node:path";
import { cached } from "../../support/cached.js";
import { escapeText } from "../../support/text.js";
import { BySlice } from "../../inspect/audit/findings.js";
import type {
  AuditFinding,
  AuditReport,
  Dependency,
  Hardening,
  NameUse,
  SizeReport,
  TriedPath,
} from "../../inspect/audit/model.js";
import { SEVERITIES, type Severity } from "../../inspect/audit/rules.js";
import { byteSize, countOf } from "../text/format.js";
import type { Terminal } from "../terminal.js";

const WIDTH = 80;
const PAINTS = { error: "bad", warning: "warning", info: "note" } as const;

const yesNo = (value: boolean | undefined): string => (value === undefined ? "-" : value ? "yes" : "no");
const PAC_TEXT = { arm64e: "yes", returns: "ret", none: "no" };

function remarksOf(hardening: Hardening): string[] {
  return [
    ...(hardening.hasExecutableStack ? ["executable stack"] : []),
    ...hardening.writableExecutableSegments.map((name) => `writable and executable: ${name}`),
    ...hardening.riskyEntitlements,
  ];
}

export class AuditPrinter {
  readonly #report: AuditReport;
  readonly #terminal: Terminal;
  readonly #prefix: string;

  constructor(report: AuditReport, terminal: Terminal) {
    this.#report = report;
    this.#terminal = terminal;
    this.#prefix = join(report.path, sep);
  }

  print(): void {
    const { path, fileCount, binaryCount, trees, uses, sizes, findings } = this.#report;
    const terminal = this.#terminal;
    const among = fileCount > binaryCount ? ` among ${countOf(fileCount, "file")}` : "";
    terminal.line(`${terminal.style.name(escapeText(path))}: ${countOf(binaryCount, "binary", "binaries")}${among}`);
    if (!trees && !uses && !sizes) {
      this.#hardening();
      this.#minimumOS();
    }
    for (const { path: root, architectures, host, dependencies } of trees ?? []) {
      terminal.heading(this.#title(root, architectures) + (host ? `, loaded by ${this.#name(host)}` : ""));
      this.#tree(dependencies, "");
    }
    if (uses) this.#uses(uses);
    for (const report of sizes ?? []) this.#sizes(report);
    findings.forEach((finding, index) => this.#finding(finding, findings[index + 1]?.rule !== finding.rule));
    this.#verdict();
  }

  #name(path: string): string {
    return escapeText(path.startsWith(this.#prefix) ? path.slice(this.#prefix.length) : path);
  }

  #title(path: string, architectures: readonly string[]): string {
    return this.#name(path) + (architectures.length > 0 ? ` (${architectures.join(", ")})` : "");
  }

  #paragraph(text: string, paint: (line: string) => string = String): void {
    const lines = escapeText(text).match(new RegExp(`\\S.{0,${WIDTH - 3}}(?= |$)|\\S+`, "g")) ?? [];
    for (const line of lines) this.#terminal.line(`  ${paint(line)}`);
  }

  #tried(tried: readonly TriedPath[], indent: string): void {
    const { dim } = this.#terminal.style;
    for (const { path, reason } of tried) {
      this.#terminal.line(`${indent}${dim("tried")} ${this.#name(path)} ${dim(`(${escapeText(reason)})`)}`);
    }
  }

  /** Findings of one rule that follow each other share their remedy. */
  #finding({ severity, rule, path, architectures, message, tried = [], remedy }: AuditFinding, isLast: boolean): void {
    const { style } = this.#terminal;
    const label = style[PAINTS[severity]](`${severity} ${rule}`);
    this.#terminal.line(`\n${label}: ${style.name(this.#title(path, architectures))}`);
    this.#paragraph(message);
    this.#tried(tried, "    ");
    if (isLast) this.#paragraph(`Remedy: ${remedy}`, style.dim);
  }

  #hardening(): void {
    const { style } = this.#terminal;
    const slices = new BySlice<{ path: string; hardening: Hardening }>();
    // PAC is only for arm64, and should not part a file's other slices from that one.
    const arm64Slices = this.#report.images.filter(({ hardening }) => hardening.pointerAuthentication);
    const pacOf = new Map(arm64Slices.map(({ path, hardening }) => [path, hardening.pointerAuthentication]));
    for (const { path, arch, hardening } of this.#report.images) {
      const { pointerAuthentication = pacOf.get(path) } = hardening;
      slices.add({ path, hardening: { ...hardening, pointerAuthentication } }, arch);
    }
    if (slices.all.length === 0) return;
    const rows = [["PIE", "Canary", "PAC", "NX", "W^X", "Crypt", "Runtime", "File"].map((title) => style.dim(title))];
    for (const { path, architectures, hardening } of slices.all) {
      const { pointerAuthentication: pac } = hardening;
      const cells = [
        ...[yesNo(hardening.isPIE), yesNo(hardening.hasStackCanary), pac ? PAC_TEXT[pac] : "-"],
        ...[!hardening.hasExecutableStack, hardening.writableExecutableSegments.length === 0].map(yesNo),
        ...[hardening.isEncrypted, hardening.hasHardenedRuntime].map(yesNo),
      ];
      rows.push([...cells, this.#title(path, architectures)]);
      for (const remark of remarksOf(hardening))
        rows.push([...cells.map(() => ""), style.warning(`  ${escapeText(remark)}`)]);
    }
    this.#terminal.heading("Hardening");
    this.#terminal.columns(rows);
  }

  #minimumOS(): void {
    const slices = new BySlice<{ system: string; path: string }>();
    for (const { platform, version, path, arch } of this.#report.minimumOS) {
      slices.add({ system: `${platform} ${version}`, path }, arch);
    }
    if (slices.all.length > 0) this.#terminal.heading("Highest minimum OS");
    this.#terminal.columns(
      slices.all.map(({ system, path, architectures }) => [system, this.#title(path, architectures)]),
    );
  }

  #tree(dependencies: readonly Dependency[], indent: string): void {
    const { style } = this.#terminal;
    dependencies.forEach(({ name, status, isWeak, path, tried, dependencies: inner }, index) => {
      const isLast = index === dependencies.length - 1;
      const outcome = {
        found: `=> ${style.good(this.#name(path ?? ""))}${inner ? "" : style.dim(" (already loaded)")}`,
        system: style.dim("(system)"),
        missing: `=> ${style.bad("not found")}`,
        unresolved: `=> ${style.warning("unresolved")}`,
      }[status];
      this.#terminal.line(`${indent}${isLast ? "└─" : "├─"} ${escapeText(name)} ${outcome}${isWeak ? " (weak)" : ""}`);
      const below = indent + (isLast ? "   " : "│  ");
      if (status !== "system") this.#tried(tried, `${below}  `);
      if (inner) this.#tree(inner, below);
    });
  }

  #uses(uses: readonly NameUse[]): void {
    const byFile = new Map<string, string[][]>();
    for (const { path, member, architectures, kind, name, demangled = name, library } of uses) {
      const title = this.#title(member === undefined ? path : `${path}(${member})`, architectures);
      const source = library === undefined ? "" : this.#terminal.style.dim(`  ${escapeText(library)}`);
      cached(byFile, title, () => []).push([kind, escapeText(demangled) + source]);
    }
    if (uses.length === 0) this.#terminal.line("\nNo file imports such a symbol or uses such a selector.");
    for (const [title, rows] of byFile) {
      this.#terminal.heading(title);
      this.#terminal.columns(rows);
    }
  }

  #sizes({ path, arch, size: total, sections, symbols, sourceFiles, warnings }: SizeReport): void {
    const terminal = this.#terminal;
    terminal.heading(`${this.#title(path, [arch])}: ${byteSize(total)}`);
    for (const [title, rows] of Object.entries({ Sections: sections, Symbols: symbols, "Source files": sourceFiles })) {
      if (rows.length > 0) terminal.line(`  ${terminal.style.dim(title)}`);
      for (const { name, demangled = name, size } of rows) {
        const share = `${((100 * size) / total).toFixed(1)}%`;
        terminal.line(`  ${byteSize(size).padStart(11)} ${share.padStart(6)}  ${escapeText(demangled)}`);
      }
    }
    for (const { message } of warnings) terminal.notice(`${path}: ${message}`);
  }

  #verdict(): void {
    const { findings, passed, distribution } = this.#report;
    const { style } = this.#terminal;
    const countText = (severity: Severity): string[] => {
      const count = findings.filter((finding) => finding.severity === severity).length;
      return count === 0 ? [] : [severity === "info" ? `${count} info` : countOf(count, severity)];
    };
    const verdict = (passed ? "Passed" : "Failed") + (distribution ? ` for ${distribution}` : "");
    const counts = SEVERITIES.flatMap(countText).join(", ") || "no findings";
    this.#terminal.line(`\n${(passed ? style.good : style.bad)(verdict)}: ${counts}.`);
  }
}
