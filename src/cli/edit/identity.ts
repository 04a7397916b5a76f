// The certificate that sign and edit sign with, and its password, which never comes from an argument.
import { ByteSource } from "../../binary/source/source.js";
import { readSigningIdentity, type SigningIdentity } from "../../macho/codesign/sign/identity/identity.js";
import type { SignerOptions } from "../../macho/edit/signing/model.js";
import { MachScopeError } from "../../support/errors.js";
import { about } from "../../support/refusal.js";
import { type OptionSpec, usageError } from "../command.js";
import { isTerminal, STDERR } from "../terminal.js";
import { filePath } from "./output.js";

export interface IdentityOptions {
  readonly certificate?: readonly string[];
  readonly passwordFile?: string;
  readonly timestamp?: string;
  readonly teamId?: string;
}

const PASSWORD_VARIABLE = "MACHSCOPE_PASSWORD";
const STDIN = 0;

export const IDENTITY_OPTIONS: readonly OptionSpec[] = [
  {
    flags: "--certificate <file>",
    description: "sign with this key and certificate: PKCS#12 or PEM; repeat it to add authorities",
    parse: filePath,
    repeatable: true,
  },
  {
    flags: "--password-file <file>",
    description: `its password (default: ${PASSWORD_VARIABLE}, else a prompt)`,
    parse: filePath,
  },
  { flags: "--timestamp <url>", description: "ask this RFC 3161 server for a time stamp" },
  { flags: "--team-id <id>", description: "the team, for a certificate that is not from Apple" },
].map((option) => ({ ...option, group: "Certificate" }));

export function readWhole(path: string): Buffer {
  return about(path, () => {
    const source = ByteSource.open(path);
    return source.head(source.size);
  });
}

/** The first line, however an editor or a shell saved it. */
function passwordIn(bytes: Buffer): string {
  const text = bytes.toString(bytes[0] === 0xff && bytes[1] === 0xfe ? "utf16le" : "utf8");
  return text.replace(/^\ufeff/, "").split(/\r?\n/, 1)[0];
}

/** With no output stream, the line is edited as usual, but not shown. */
async function askPassword(): Promise<string> {
  const { createInterface } = await import("node:readline");
  const lines = createInterface({ input: process.stdin, terminal: true, historySize: 0 });
  process.stderr.write("Password: ");
  return new Promise<string>((resolve, reject) => {
    lines
      .once("line", resolve)
      .once("close", () => reject(new MachScopeError("EDIT_REFUSED", "no password was given.")));
  }).finally(() => {
    lines.close();
    process.stderr.write("\n");
  });
}

async function identityIn(paths: readonly string[], passwordFile: string | undefined): Promise<SigningIdentity> {
  const files = paths.map(readWhole);
  const password = passwordFile === undefined ? process.env[PASSWORD_VARIABLE] : passwordIn(readWhole(passwordFile));
  return about(paths.join(", "), async () => {
    try {
      return readSigningIdentity(files, password);
    } catch (error) {
      if (!(error instanceof MachScopeError && error.structure === "password") || password !== undefined) throw error;
      if ((await isTerminal(STDIN)) && (await isTerminal(STDERR)))
        return readSigningIdentity(files, await askPassword());
      error.message += ` Give it with --password-file or in ${PASSWORD_VARIABLE}.`;
      throw error;
    }
  });
}

export async function signerIn({
  certificate,
  passwordFile,
  timestamp,
  teamId,
}: IdentityOptions): Promise<SignerOptions> {
  if (certificate) return { identity: await identityIn(certificate, passwordFile), timestamp, teamID: teamId };
  if ((passwordFile ?? timestamp ?? teamId) === undefined) return {};
  throw usageError("--password-file, --timestamp and --team-id need --certificate.");
}
