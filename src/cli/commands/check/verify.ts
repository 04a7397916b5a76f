import { readdirSync } from "node:fs";
import { dirname } from "node:path";
import { escapeText } from "../../../support/text.js";
import { type Unpacked, withUnpacked } from "../../../input/unpack.js";
import { timeText } from "../../../macho/codesign/read/cms/chain.js";
import type {
  Verification,
  VerificationNote,
  VerifiedCode,
  VerifiedSlice,
} from "../../../macho/codesign/verify/verification.js";
import { verifyCodeSignature, type VerifyOptions } from "../../../macho/codesign/verify/verify.js";
import { archOption, COLOR_OPTION, type CommandSpec, JSON_OPTION } from "../../command.js";
import { EXIT_CHECK_FAILED } from "../../exit-codes.js";
import { countOf } from "../../text/format.js";
import { withPath } from "../../input.js";
import { printJson } from "../../json.js";
import { printFacts, signerText } from "../../text/signer-text.js";
import type { Terminal } from "../../terminal.js";

interface Options extends Omit<VerifyOptions, "architecture"> {
  readonly arch?: string;
  readonly json?: boolean;
}

type Named = Verification & { readonly path: string };

function hasCompany({ folder, content }: Unpacked): boolean {
  for (let path = content; path !== folder; path = dirname(path))
    if (readdirSync(dirname(path)).length > 1) return true;
  return false;
}

function verifyUnpacked(unpacked: Unpacked, options: VerifyOptions): Named {
  const result = verifyCodeSignature(unpacked.content, options);
  const notChecked = [...(hasCompany(unpacked) ? ["the rest of the zip"] : []), ...result.notChecked];
  const named = { ...result, path: unpacked.nameOf(result.path!), notChecked };
  if (unpacked.warnings.length === 0) return named;
  // What was not unpacked cannot be compared with the seal, and may be the very thing that was added.
  const leftOut = unpacked.warnings.map(({ message }) => ({ code: "unreadable" as const, path: ".", message }));
  return {
    ...named,
    valid: false,
    isAppleAnchored: false,
    isDeveloperID: false,
    problems: [...leftOut, ...result.problems],
  };
}

function kindText({ kind, ...trust }: Pick<Verification, "kind" | "isAppleAnchored" | "isDeveloperID">): string {
  if (kind === "unsigned") return "not signed";
  if (kind === "unknown") return "no signature that can be read";
  return kind === "mixed" ? "signatures of more than one kind" : signerText({ kind, ...trust });
}

function verdictText(result: Verification, { style }: Terminal): string {
  const count = result.problems.length + result.omittedProblemCount;
  if (result.valid) {
    const paint = result.kind === "certificate" && !result.isAppleAnchored ? style.warning : String;
    return `${style.good("valid")}: ${paint(kindText(result))}`;
  }
  if (result.problems.some(({ code }) => code !== "unsigned"))
    return `${style.bad("INVALID")}: ${countOf(count, "problem")}`;
  return style.bad(result.kind === "unsigned" ? "not signed" : "not signed in full");
}

function printSlice(slice: VerifiedSlice, terminal: Terminal): void {
  const { arch, kind, identifier, teamID, cdHash, authorities, timestamp } = slice;
  terminal.line(`  ${arch === undefined ? "" : `${arch}: `}${kindText(slice)}`);
  const facts = {
    Identifier: identifier,
    Team: teamID && teamID + (slice.isAppleAnchored ? "" : " (its own claim)"),
    CDHash: cdHash,
    "Signed by": authorities.at(0),
    Root:
      authorities.length > 0 &&
      `${authorities.at(-1)} (${slice.isAppleAnchored ? "by pinned fingerprint" : "only a name"})`,
    Timestamp: timestamp ? timeText(timestamp) : kind === "certificate" && "none",
  };
  printFacts(terminal, facts, "    ");
}

function printList(title: string, code: readonly VerifiedCode[], terminal: Terminal): void {
  if (code.length > 0) terminal.heading(title);
  for (const { path, valid, slices } of code) {
    const kinds = [...new Set(slices.map(kindText))].join("; ");
    const failure = slices.some(({ kind }) => kind === "unsigned") ? "unsigned" : "invalid ";
    terminal.line(`  ${valid ? terminal.style.good("valid   ") : terminal.style.bad(failure)}  ${escapeText(path)}`);
    if (kinds) terminal.line(terminal.style.dim(`            ${kinds}`));
  }
}

function placeOf({ path, arch }: VerificationNote): string | undefined {
  return path === "." ? arch : arch === undefined ? path : `${path} (${arch})`;
}

function printRemark(place: string | undefined, message: string, terminal: Terminal): void {
  terminal.line(`  ${place === undefined ? "" : `${terminal.style.name(escapeText(place))}: `}${escapeText(message)}`);
}

/** A note that many slices share is printed once. */
function printNotes(notes: readonly VerificationNote[], terminal: Terminal): void {
  if (notes.length > 0) terminal.heading("Notes");
  for (const message of new Set(notes.map((note) => note.message))) {
    const [first, ...rest] = notes.filter((note) => note.message === message);
    const place = rest.length === 0 ? placeOf(first) : `${placeOf(first) ?? "."} and ${rest.length} more`;
    printRemark(place, message, terminal);
  }
}

function printVerification(result: Named, terminal: Terminal): void {
  terminal.line(`${terminal.style.name(escapeText(result.path))}: ${verdictText(result, terminal)}`);
  const itself = result.code.find(({ path }) => path === ".");
  for (const slice of itself?.slices ?? []) printSlice(slice, terminal);
  printList(
    itself ? "Nested code" : "Code",
    result.code.filter((code) => code !== itself),
    terminal,
  );
  printNotes(result.notes, terminal);
  if (!result.valid) terminal.heading("Problems");
  for (const problem of result.problems) printRemark(placeOf(problem), problem.message, terminal);
  if (result.omittedProblemCount > 0) terminal.line(`  and ${result.omittedProblemCount} more`);
  terminal.line(terminal.style.dim(`\nNot checked: ${escapeText(result.notChecked.join(", "))}.`));
}

export const command: CommandSpec<Options> = {
  summary: "check that signed code is unchanged, and say who signed it",
  arguments: [
    ["<path>", 'a Mach-O file, a bundle, an .ipa or zip, a .pkg or .dmg, a folder, or "-" for standard input'],
  ],
  options: [
    archOption("check only this slice (default: all)"),
    { flags: "-R, --requirement <text>", description: "also require this, in Apple's requirement language" },
    { flags: "--ignore-resources", description: "leave out Info.plist, resources and nested code" },
    { flags: "--strict", description: "also refuse sealed links that dangle or leave the bundle" },
    JSON_OPTION,
    COLOR_OPTION,
  ],
  examples: ["verify App.app", "verify App.ipa --json", "verify tool -R 'anchor apple generic'"],
  async run([path], { arch, requirement, ignoreResources, strict, json }, terminal) {
    const options = { architecture: arch === "all" ? undefined : arch, requirement, ignoreResources, strict };
    const result = await withPath(path, () => withUnpacked(path, (unpacked) => verifyUnpacked(unpacked, options)));
    // Set first, so that a reader that stops early cannot turn a failure into a success.
    if (!result.valid) terminal.exitCode = EXIT_CHECK_FAILED;
    if (json) printJson(terminal.out, result);
    else printVerification(result, terminal);
  },
};
