import type Table from "cli-table3";
import { lazyPackage } from "../../../support/packages.js";
import { escapeText } from "../../../support/text.js";
import { type Capability, PermissionChecker, type PermissionTier } from "../../../permissions/checker.js";
import type { PermissionProbe } from "../../../permissions/report.js";
import { COLOR_OPTION, type CommandSpec, JSON_OPTION, pidOption } from "../../command.js";
import { printJson } from "../../json.js";
import type { Terminal } from "../../terminal.js";

const loadTable = lazyPackage<typeof Table>("cli-table3");

const TIERS: Readonly<Record<PermissionTier, { readonly exitCode: number; readonly text: string }>> = {
  full: { exitCode: 0, text: "full (parse, disassemble and debug)" },
  analysis: { exitCode: 20, text: "analysis (parse and disassemble)" },
  readOnly: { exitCode: 21, text: "read-only (parse)" },
};

/** What is left of 80 columns. */
const TEXT_WIDTH = 49;

/** Breaks at spaces, but never inside a quoted command, so that it can be copied. */
function wrap(text: string): string[] {
  const lines: string[] = [];
  for (const word of escapeText(text).match(/(?:"[^"]*"|\S)+/g) ?? []) {
    const last = lines.at(-1);
    if (last !== undefined && last.length + word.length < TEXT_WIDTH) lines[lines.length - 1] += ` ${word}`;
    else lines.push(word);
  }
  return lines;
}

function printCapabilities(capabilities: readonly Capability[], terminal: Terminal): void {
  const { heading, good, warning, bad, note } = terminal.style;
  const head = ["Capability", "Status", "Cause and remedy"].map((title) => heading(title));
  const table = new (loadTable())({ head, style: { head: [], border: [] } });
  for (const { name, available, cause, remedy } of capabilities) {
    const status = !available ? bad("no") : remedy ? warning("partly") : good("yes");
    table.push([
      name,
      status,
      [...wrap(remedy ? `${cause}.` : cause), ...wrap(remedy ?? "").map((line) => note(line))].join("\n"),
    ]);
  }
  terminal.line(table.toString());
}

function printProbes(title: string, probes: readonly PermissionProbe[], terminal: Terminal): void {
  if (probes.length === 0) return;
  const { dim } = terminal.style;
  terminal.heading(title);
  terminal.columns(
    probes.map(({ name, value, note }) => {
      const shown = typeof value === "boolean" ? (value ? "yes" : "no") : escapeText(String(value ?? "-"));
      return [dim(name), note ? `${shown} ${dim(`(${escapeText(note)})`)}` : shown];
    }),
  );
}

export const command: CommandSpec<{ pid?: number; verbose?: boolean; json?: boolean }> = {
  summary: "show what machscope may do here, and how to allow the rest",
  arguments: [],
  options: [
    pidOption("check whether this process can be debugged"),
    { flags: "-v, --verbose", description: "show each fact that was probed" },
    JSON_OPTION,
    COLOR_OPTION,
  ],
  examples: ["check-permissions", "check-permissions --pid 4242 --verbose", "check-permissions --json"],
  run(_operands, { pid, verbose, json }, terminal) {
    const checker = new PermissionChecker({ pid });
    const { tier, status, capabilities, hostProbes, processProbes, guidance } = checker;
    if (capabilities.some(({ code }) => code === "PROCESS_NOT_FOUND")) checker.assertCanDebug();
    terminal.exitCode = TIERS[tier].exitCode;
    if (json) {
      const { platform } = process;
      return printJson(terminal.out, {
        platform,
        pid,
        tier,
        status,
        capabilities,
        hostProbes,
        processProbes,
        guidance,
      });
    }
    printCapabilities(capabilities, terminal);
    if (verbose) printProbes(`This machine (${process.platform} ${process.arch})`, hostProbes, terminal);
    printProbes(`Process ${pid}`, processProbes, terminal);
    terminal.line(`\nTier: ${terminal.style.heading(TIERS[tier].text)}`);
  },
};
