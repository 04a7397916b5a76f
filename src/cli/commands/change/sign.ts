import { isZip, signCode } from "../../../input/sign-code.js";
import { parseEntitlements, type SignatureOptions } from "../../../macho/codesign/sign/signature-plan.js";
import { NEEDS_SEAL, signFile } from "../../../macho/edit/paths.js";
import { MachScopeError } from "../../../support/errors.js";
import type { PlistDictionary } from "../../../support/plist.js";
import { about } from "../../../support/refusal.js";
import { type CommandSpec, parseCount, usageError } from "../../command.js";
import { IDENTITY_OPTIONS, type IdentityOptions, readWhole, signerIn } from "../../edit/identity.js";
import { architectureIn, filePath, reportRewrite, REWRITE_OPTIONS, type RewriteOptions } from "../../edit/output.js";
import { interruptibly, printSigning } from "../../edit/signing-output.js";
import { printJson } from "../../json.js";
import type { Terminal } from "../../terminal.js";

interface Options extends RewriteOptions, IdentityOptions, Omit<SignatureOptions, "entitlements" | "bundle"> {
  readonly entitlements?: string;
  readonly entitlementsFor?: readonly (readonly [path: string, plist: string])[];
  readonly profile?: readonly string[];
  readonly deep?: boolean;
  readonly shallow?: boolean;
}

const readEntitlements = (path: string): PlistDictionary => about(path, () => parseEntitlements(readWhole(path)));

function parsePair(text: string): [string, string] {
  const [, path, plist] = /^([^=]+)=(.+)$/.exec(text) ?? [];
  if (!path) throw usageError(`"${text}" is not PATH=PLIST.`);
  return [path, plist];
}

const isForOneFile = (options: Options): boolean => Boolean(options.linkerSigned ?? architectureIn(options));

/** Gives false where the bundle needs a new seal. */
function signAdHoc(
  path: string,
  entitlements: PlistDictionary | undefined,
  options: Options,
  terminal: Terminal,
): boolean {
  try {
    reportRewrite(
      signFile(path, { ...options, architecture: architectureIn(options), entitlements }),
      options,
      terminal,
    );
    return true;
  } catch (error) {
    const needsSeal = error instanceof MachScopeError && error.structure === NEEDS_SEAL;
    if (needsSeal && options.output === undefined && !isForOneFile(options)) return false;
    throw error;
  }
}

export const command: CommandSpec<Options> = {
  summary: "sign a file or a whole app, ad hoc or with a certificate",
  arguments: [["<file>", "a Mach-O file, a bundle, or an .ipa or zip"]],
  options: [
    {
      flags: "--identifier <name>",
      description: "sign under this name (default: the old one, else Info.plist's, else the file's name)",
    },
    { flags: "--entitlements <plist>", description: "embed these, in place of the old ones", parse: filePath },
    { flags: "--runtime", description: "turn the hardened runtime on" },
    { flags: "--no-runtime", description: "turn it off" },
    { flags: "--fresh", description: "keep no identifier, flag or entitlement of the old signature" },
    { flags: "--linker-signed", description: "make the linker's kind of signature", conflicts: ["entitlements"] },
    { flags: "--page-size <bytes>", description: "4096 or 16384", parse: parseCount },
    ...REWRITE_OPTIONS,
    ...IDENTITY_OPTIONS,
    ...[
      { flags: "--deep", description: "sign all nested code and seal anew, even if the seal is sound" },
      { flags: "--shallow", description: "seal anew, but leave nested code as it is", conflicts: ["deep"] },
      {
        flags: "--profile <file>",
        description: "embed this provisioning profile; repeat it for extensions",
        parse: filePath,
        repeatable: true,
      },
      {
        flags: "--entitlements-for <path=plist>",
        description: "the entitlements of the nested code at this path",
        parse: parsePair,
        repeatable: true,
      },
    ].map((option) => ({ ...option, group: "Bundles" })),
  ],
  examples: [
    "sign tool",
    "sign tool --identifier com.example.tool --runtime",
    "sign App --entitlements debug.plist -o App.debug",
    "sign App.app --deep",
    "sign App.ipa --certificate me.p12 --profile App.mobileprovision",
  ],
  async run([operand], options, terminal) {
    const path = filePath(operand);
    const entitlements = options.entitlements === undefined ? undefined : readEntitlements(options.entitlements);
    const signer = await signerIn(options);
    const isWhole =
      signer.identity ??
      options.deep ??
      options.shallow ??
      options.profile ??
      options.entitlementsFor ??
      about(path, () => isZip(path));
    if (!isWhole && signAdHoc(path, entitlements, options, terminal)) return;
    if (isForOneFile(options)) throw usageError("--arch and --linker-signed are only for signing one file ad hoc.");
    const profiles = options.profile?.map(readWhole);
    const entitlementsFor = Object.fromEntries(
      options.entitlementsFor?.map(([inner, plist]) => [inner, readEntitlements(plist)]) ?? [],
    );
    const result = await interruptibly(terminal, () =>
      signCode(path, { ...options, ...signer, entitlements, entitlementsFor, profiles }),
    );
    if (options.json) printJson(terminal.out, result);
    else printSigning(options.output ?? path, result, terminal);
    for (const note of result.notes) terminal.notice(`${result.path}: ${note}`);
  },
};
