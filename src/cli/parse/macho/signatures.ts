import { isDeepStrictEqual } from "node:util";
import { isDictionary, type PlistDictionary, type PlistValue } from "../../../support/plist.js";
import { asBuffer, escapeText, hex, quote } from "../../../support/text.js";
import type { CertificateInfo } from "../../../macho/codesign/read/cms/certificate.js";
import { timeText } from "../../../macho/codesign/read/cms/chain.js";
import type { CodeDirectory } from "../../../macho/codesign/read/code-directory.js";
import type { CodeSignature } from "../../../macho/codesign/read/signature.js";
import { byteSize, countOf } from "../../text/format.js";
import { printFacts, signerText } from "../../text/signer-text.js";
import type { Terminal } from "../../terminal.js";
import type { Part } from "../part.js";

const LONGEST_UNWRAPPED_REQUIREMENT = 64;
const CONSTRAINT_TITLES = {
  self: "Launch constraint on itself",
  parent: "Launch constraint on its parent",
  responsible: "Launch constraint on the responsible process",
  library: "Library constraint",
} as const;

const flagsText = ({ flags, flagNames }: Pick<CodeDirectory, "flags" | "flagNames">): string =>
  `${hex(flags)} (${flagNames.join(", ") || "none"})`;

function printDirectory(terminal: Terminal, directory: CodeDirectory): void {
  const { pageSize, executableSegment: segment, linkage } = directory;
  const size = pageSize === 0 ? "" : ` of ${byteSize(pageSize)}`;
  terminal.heading(`CodeDirectory (${directory.hashType}, version ${hex(directory.version)})`);
  printFacts(terminal, {
    Identifier: directory.identifier,
    Team: directory.teamID,
    CDHash: directory.cdHash,
    Flags: flagsText(directory),
    Runtime: directory.runtimeVersion,
    Platform: directory.platform !== 0 && String(directory.platform),
    Code: `${countOf(directory.pageCount, "page")}${size}, up to ${hex(directory.codeLimit)}`,
    "Executable segment":
      segment && `${hex(segment.offset)}-${hex(segment.offset + segment.size)}, flags ${flagsText(segment)}`,
    Binds: directory.specialSlots.map(({ name }) => name).join(", "),
    "Also holds": [
      directory.hasScatter && "a scatter list",
      directory.hasPreEncryptHashes && "hashes from before encryption",
    ]
      .filter(Boolean)
      .join(", "),
    Linkage: linkage && `application ${linkage.application}.${linkage.subtype}, ${linkage.data}`,
  });
}

function printChain(terminal: Terminal, title: string, certificates: readonly CertificateInfo[]): void {
  if (certificates.length > 0) terminal.heading(title);
  for (const { name, subject, notBefore, notAfter, sha256, isAppleRoot } of certificates) {
    terminal.line(
      `  ${terminal.style.name(escapeText(name))}${isAppleRoot ? " (Apple's root, by its fingerprint)" : ""}`,
    );
    const facts = { Subject: subject, Valid: `${timeText(notBefore)} to ${timeText(notAfter)}`, "SHA-256": sha256 };
    printFacts(terminal, facts, "    ");
  }
}

function scalarText(value: Exclude<PlistValue, PlistValue[] | PlistDictionary>): string {
  if (value instanceof Uint8Array) return `<${asBuffer(value).toString("hex")}>`;
  return typeof value === "string" ? quote(value) : value instanceof Date ? timeText(value) : String(value);
}

function printMembers(terminal: Terminal, container: PlistDictionary | PlistValue[], indent = "  "): void {
  for (const [key, value] of Object.entries(container) as [string, PlistValue][]) {
    const label = indent + (Array.isArray(container) ? "-" : `${escapeText(key)}:`);
    if (!Array.isArray(value) && !isDictionary(value)) terminal.line(`${label} ${scalarText(value)}`);
    else if (Object.keys(value).length === 0) terminal.line(`${label} ${Array.isArray(value) ? "[]" : "{}"}`);
    else {
      terminal.line(label);
      printMembers(terminal, value, `${indent}  `);
    }
  }
}

/** A long one gets a line for each condition. */
function wrappedRequirement(text: string): string {
  if (text.length <= LONGEST_UNWRAPPED_REQUIREMENT) return text;
  return text.replace(/("(?:[^"\\]|\\.)*")| (?=(?:and|or) )/g, (_, quoted?: string) => quoted ?? "\n    ");
}

function printSignature(terminal: Terminal, signature: CodeSignature): void {
  const { signingTime, timestamp, timestampCertificates, requirements, slots } = signature;
  const noTimestamp = timestampCertificates.length > 0 ? "present, but it does not hold" : "none";
  printFacts(terminal, {
    Kind: signerText(signature),
    Identifier: signature.identifier,
    Team: signature.teamID,
    CDHash: signature.cdHash,
    "Signing time": signingTime && timeText(signingTime),
    Timestamp: timestamp ? timeText(timestamp) : signature.kind === "certificate" && noTimestamp,
    SuperBlob: `${byteSize(signature.size)} at ${hex(signature.offset)}`,
  });
  terminal.line(terminal.style.dim('  To see whether the code still matches it, run "machscope verify".'));
  terminal.heading("Signature slots");
  terminal.columns(
    slots.map(({ slot, name, offset, size }) => [hex(slot), name, terminal.style.address(hex(offset)), byteSize(size)]),
  );
  for (const directory of signature.codeDirectories) printDirectory(terminal, directory);
  if (requirements.length > 0) terminal.heading("Requirements");
  for (const { type, text } of requirements) terminal.line(`  ${type} => ${wrappedRequirement(text)}`);
  for (const [key, title] of Object.entries(CONSTRAINT_TITLES)) {
    const constraint = signature.constraints[key as keyof typeof CONSTRAINT_TITLES];
    if (!constraint) continue;
    terminal.heading(title);
    printMembers(terminal, constraint);
  }
  printChain(terminal, "Certificates", signature.certificates);
  printChain(terminal, "Timestamp certificates", timestampCertificates);
}

export const signatures: Part = {
  json: ({ binary }) => ({ signature: binary.parseCodeSignature() ?? null }),
  text({ binary, terminal }) {
    const signature = binary.parseCodeSignature();
    terminal.heading("Code signature");
    if (signature) printSignature(terminal, signature);
    else terminal.line("  none: the code is not signed");
  },
};

export const entitlements: Part = {
  json: ({ binary }) => ({ entitlements: binary.parseCodeSignature()?.entitlements ?? {} }),
  text({ binary, terminal }) {
    const { entitlements = {}, xmlEntitlements: xml, derEntitlements: der } = binary.parseCodeSignature() ?? {};
    const differ = xml && der && !isDeepStrictEqual(xml, der);
    terminal.heading(differ ? "Entitlements (DER)" : "Entitlements");
    if (Object.keys(entitlements).length === 0) terminal.line("  none");
    printMembers(terminal, entitlements);
    if (!differ) return;
    terminal.heading("Entitlements (XML, which differ)");
    printMembers(terminal, xml);
  },
};
