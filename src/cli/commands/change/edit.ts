import { PLATFORMS, type Platform } from "../../../macho/file/commands/fields.js";
import type { Edit } from "../../../macho/edit/edits.js";
import { editFile } from "../../../macho/edit/paths.js";
import { editAndReseal, type ResealOptions } from "../../../macho/edit/signing/reseal.js";
import { IDENTITY_OPTIONS, type IdentityOptions, signerIn } from "../../edit/identity.js";
import { interruptibly, printSigning } from "../../edit/signing-output.js";
import { type CommandSpec, type OptionSpec, parseAddress, usageError } from "../../command.js";
import { architectureIn, filePath, reportRewrite, REWRITE_OPTIONS, type RewriteOptions } from "../../edit/output.js";

interface EditFlag {
  readonly flag: string;
  readonly values: readonly string[];
  readonly description: string;
  readonly edit: (...values: string[]) => Edit;
}

/** vtool's and ld's names that differ from ours by more than case and hyphens. */
// prettier-ignore
const PLATFORM_ALIASES: Readonly<Record<string, string | undefined>> = {
  macosx: "macos", iossim: "iossimulator", tvossim: "tvossimulator", watchossim: "watchossimulator",
  xros: "visionos", xrossim: "visionossimulator", xrossimulator: "visionossimulator", visionossim: "visionossimulator",
};

function parsePlatform(text: string): Platform {
  const names = Object.keys(PLATFORMS) as (keyof typeof PLATFORMS)[];
  if (/^[1-9]\d{0,8}$/.test(text)) return names.find((name) => PLATFORMS[name] === Number(text)) ?? Number(text);
  const plain = text.toLowerCase().replace(/[-_]/g, "");
  const found = names.find((name) => name.toLowerCase() === (PLATFORM_ALIASES[plain] ?? plain));
  if (found) return found;
  throw usageError(`"${text}" is not a platform. Give a number, or one of ${names.slice(0, 12).join(", ")}.`);
}

function parseBytes(text: string): Uint8Array {
  const digits = text.replace(/\s/g, "");
  if (/^([0-9a-f]{2})+$/i.test(digits)) return Buffer.from(digits, "hex");
  // "0xd503201f" could mean a word or four bytes, and the two are each other's reverse.
  throw usageError(`"${text}" is not bytes. Give pairs of hex digits in file order, with no 0x: a nop is 1f2003d5.`);
}

const editFlag = (usage: string, description: string, edit: EditFlag["edit"]): EditFlag => {
  const [flag, ...values] = usage.split(" ");
  return { flag, values, description, edit };
};

// prettier-ignore
const EDIT_FLAGS: readonly EditFlag[] = [
  editFlag("id name", "set the install name of a library", (name) => ({ kind: "id", name })),
  editFlag("change old new", "rename a library that it loads", (from, to) => ({ kind: "changeDylib", from, to })),
  editFlag("add-rpath path", "add a search path", (path) => ({ kind: "addRpath", path })),
  editFlag("delete-rpath path", "delete a search path", (path) => ({ kind: "deleteRpath", path })),
  editFlag("rpath old new", "change a search path", (from, to) => ({ kind: "changeRpath", from, to })),
  editFlag("add-dylib name", "load another library", (name) => ({ kind: "addDylib", name })),
  editFlag("add-weak-dylib name", "load one that may be missing", (name) => ({ kind: "addDylib", name, isWeak: true })),
  editFlag("set-build-version platform minos sdk", "set the platform and versions",
    (platform, minOS, sdk) => ({ kind: "buildVersion", platform: parsePlatform(platform), minOS, sdk })),
  editFlag("patch addr hex", "overwrite the bytes at an address",
    (address, bytes) => ({ kind: "patch", address: parseAddress(address), bytes: parseBytes(bytes) })),
];

/** commander gives an option one value or all that follow, so one that takes two or three takes them all. */
function optionOf({ flag, values, description }: EditFlag): OptionSpec {
  if (values.length === 1) return { flags: `--${flag} <${values[0]}>`, description, repeatable: true };
  const usage = values.join(" ").toUpperCase();
  return { flags: `--${flag} <values...>`, description: `${usage}: ${description}`, repeatable: true };
}

type Options = RewriteOptions & IdentityOptions & Partial<Record<"resign" | "removeSignature" | "reseal", boolean>>;

function parseEdits(operand: string | undefined, options: Options): [path: string, Edit[]] {
  let path = operand;
  const edits: Edit[] = [];
  for (const { flag, values, edit } of EDIT_FLAGS) {
    const key = flag.replace(/-(.)/g, (_, letter: string) => letter.toUpperCase());
    const words = [...((options as unknown as Record<string, string[] | undefined>)[key] ?? [])];
    // As with install_name_tool, the file may come last.
    if (path === undefined && words.length > values.length && words.length % values.length === 1) path = words.pop();
    if (words.length % values.length !== 0) throw usageError(`--${flag} takes ${values.join(" ").toUpperCase()}.`);
    while (words.length > 0) edits.push(edit(...words.splice(0, values.length)));
  }
  if (path === undefined) throw usageError("name the file to edit.");
  return [filePath(path), edits];
}

export const command: CommandSpec<Options> = {
  summary: "change install names, rpaths, versions or bytes, and renew an ad hoc signature",
  arguments: [["[file]", "a Mach-O file, or a bundle for its executable (required)"]],
  options: [
    ...EDIT_FLAGS.map(optionOf),
    { flags: "--remove-signature", description: "leave it unsigned" },
    { flags: "--resign", description: "sign ad hoc, even in place of a certificate", conflicts: ["removeSignature"] },
    {
      flags: "--reseal",
      description: "also sign and seal each bundle around the file",
      conflicts: ["removeSignature", "output", "ignoreSeal"],
    },
    ...REWRITE_OPTIONS,
    ...IDENTITY_OPTIONS,
  ],
  examples: [
    "edit libfoo.dylib --id @rpath/libfoo.dylib",
    "edit App --change /opt/lib/libz.dylib @rpath/libz.dylib",
    "edit App --set-build-version macos 13.0 14.2 -o App.new",
    "edit App --arch arm64 --patch 0x100003f40 1f2003d5 --resign",
  ],
  async run([operand], options, terminal) {
    const [path, edits] = parseEdits(operand, options);
    const signature = options.resign ? "resign" : options.removeSignature ? "remove" : undefined;
    if (edits.length === 0 && !signature) throw usageError("no edit was asked for.");
    if (options.certificate && !options.reseal)
      throw usageError('--certificate needs --reseal. For a lone file, run "sign" after the edit.');
    const signer = await signerIn(options);
    if (options.reseal) {
      const settings: ResealOptions = {
        ...signer,
        architecture: architectureIn(options),
        signature: options.resign ? "resign" : undefined,
      };
      const edited = await interruptibly(terminal, () => editAndReseal(path, edits, settings));
      reportRewrite(edited, options, terminal);
      if (!options.json) printSigning(edited.resealed.path, edited.resealed, terminal);
      return;
    }
    const { output, ignoreSeal } = options;
    const result = editFile(path, edits, { architecture: architectureIn(options), signature, output, ignoreSeal });
    reportRewrite(result, options, terminal);
  },
};
