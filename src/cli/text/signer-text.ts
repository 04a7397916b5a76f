// How `parse` and `verify` both describe a signature.
import { escapeText } from "../../support/text.js";
import type { CodeSignature } from "../../macho/codesign/read/signature.js";
import type { Terminal } from "../terminal.js";

type Signed = Pick<CodeSignature, "kind" | "isAppleAnchored" | "isDeveloperID">;

export function signerText({ kind, isAppleAnchored, isDeveloperID }: Signed): string {
  if (kind === "linkerSigned") return "ad hoc, by the linker (it names no signer)";
  if (kind === "adHoc") return "ad hoc (it names no signer)";
  if (kind === "noSigner") return "no signer (it has no certificate, and is not marked ad hoc)";
  if (isDeveloperID) return "Developer ID certificate, anchored at Apple's root";
  return isAppleAnchored ? "certificate, anchored at Apple's root" : "certificate, NOT shown to be from Apple";
}

/** Those that are empty are left out. */
export function printFacts(
  terminal: Terminal,
  facts: Record<string, string | false | undefined>,
  indent?: string,
): void {
  const rows = Object.entries(facts).flatMap(([name, value]) =>
    value ? [[terminal.style.dim(name), escapeText(value)]] : [],
  );
  terminal.columns(rows, indent);
}
