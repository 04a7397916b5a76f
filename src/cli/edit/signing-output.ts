// How a signing of whole bundles is reported, and how it is given up.
import { constants } from "node:os";
import type { SigningResult } from "../../macho/edit/signing/model.js";
import { portable } from "../../support/files/paths.js";
import { escapeText } from "../../support/text.js";
import type { Terminal } from "../terminal.js";
import { countOf } from "../text/format.js";

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

/** A signal cannot come between the renames that end a signing, so whenever one is seen, nothing has changed. */
export async function interruptibly<T>(terminal: Terminal, work: () => Promise<T>): Promise<T> {
  const stop = (signal: (typeof SIGNALS)[number]): never => {
    terminal.notice(`interrupted by ${signal}. Nothing was changed.`);
    process.exit(128 + constants.signals[signal]);
  };
  for (const signal of SIGNALS) process.on(signal, stop);
  try {
    return await work();
  } finally {
    for (const signal of SIGNALS) process.off(signal, stop);
  }
}

export function printSigning(name: string, result: SigningResult, terminal: Terminal): void {
  const { authorities, teamID, isTimestamped, code } = result;
  const signer = authorities.length === 0 ? "ad hoc" : `as ${authorities[0]}${teamID ? `, team ${teamID}` : ""}`;
  const how = escapeText(signer + (isTimestamped ? ", with a time stamp" : ""));
  terminal.line(`Signed ${terminal.style.name(escapeText(portable(name)))} ${how}`);
  terminal.columns(
    code.map(({ path, identifier, entitlements, profile }) => {
      const extras = [
        entitlements.length > 0 && countOf(entitlements.length, "entitlement"),
        profile && `profile ${profile}`,
      ];
      return [path, identifier, extras.filter(Boolean).join(", ")].map(escapeText);
    }),
  );
}
