import type { PlistDictionary } from "../../../support/plist.js";
import { ByteSource } from "../../../binary/source/source.js";
import { signFile } from "../../../macho/edit/paths.js";
import { about } from "../../../support/refusal.js";
import { parseEntitlements, type SignatureOptions } from "../../../macho/codesign/sign/signature-plan.js";
import { type CommandSpec, parseCount } from "../../command.js";
import { architectureIn, filePath, reportRewrite, REWRITE_OPTIONS, type RewriteOptions } from "../../edit/output.js";

type Options = RewriteOptions & Omit<SignatureOptions, "entitlements" | "bundle"> & { readonly entitlements?: string };

function readEntitlements(path: string): PlistDictionary {
  const source = ByteSource.open(path);
  return parseEntitlements(source.head(source.size));
}

export const command: CommandSpec<Options> = {
  summary: "sign ad hoc, as codesign -s - does",
  arguments: [["<file>", "a Mach-O file, or a sealed bundle for its executable"]],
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
    { flags: "--page-size <bytes>", description: "4096 or 16384 (default: the old one, else 4096)", parse: parseCount },
    ...REWRITE_OPTIONS,
  ],
  examples: [
    "sign tool",
    "sign tool --identifier com.example.tool --runtime",
    "sign App --entitlements debug.plist -o App.debug",
  ],
  run([path], options, terminal) {
    const plist = options.entitlements;
    const entitlements = plist === undefined ? undefined : about(plist, () => readEntitlements(plist));
    const result = signFile(filePath(path), { ...options, architecture: architectureIn(options), entitlements });
    reportRewrite(result, options, terminal);
  },
};
