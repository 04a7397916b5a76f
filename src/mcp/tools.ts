// The tools that the MCP server offers.
import { readFileSync } from "node:fs";
import type { z as Zod, ZodRawShape } from "zod";
import { Debugger } from "../debugger/debugger.js";
import { withUnpacked } from "../input/unpack.js";
import { audit } from "../inspect/audit/audit.js";
import { diffBinaries } from "../inspect/diff/diff.js";
import { parseCrashReport, symbolicateCrashReport } from "../inspect/reports/public.js";
import { SIZE_GROUPINGS } from "../inspect/size/measure.js";
import { MachOBinary } from "../macho/binary.js";
import { verifyCodeSignature } from "../macho/codesign/public.js";
import { MachScopeError } from "../support/errors.js";
import { hex } from "../support/text.js";
import type { ListingRow } from "../workspace/queries/code.js";
import { bounded, MAX_PAGE_ITEMS, type Page, pageIn } from "../workspace/queries/page.js";
import { SEARCH_KINDS } from "../workspace/queries/search.js";
import { type FileChoice, OpenFiles } from "./open-files.js";
import type { Roots } from "./roots.js";

export interface Tool {
  readonly name: string;
  readonly description: string;
  readonly input: ZodRawShape;
  readonly writes?: boolean;
  run(input: never): unknown;
}

const CODE_LINES = 200;
export const MAX_CALL_INSTRUCTIONS = 100_000_000;
const LIBRARY_SLIDE = 1n << 32n;
const MOST_OUTPUT = 8192;

const lineOf = ({ address, mnemonic, operands, note, comment }: ListingRow): string =>
  `${hex(address)} ${mnemonic} ${operands}${note ? `  ; ${note}` : ""}${comment ? `  // ${comment}` : ""}`;
const asTexts = <Item>(page: Page<Item>, textOf: (item: Item) => string): Page<string> => ({
  ...page,
  items: page.items.map(textOf),
});

function callArgument(value: string | number): bigint | string {
  return typeof value === "number" || /^0x[\da-f]+$/i.test(value) ? BigInt(value) : value;
}

export function toolsFor(z: typeof Zod, roots: Roots): Tool[] {
  const files = new OpenFiles(roots);
  const path = z.string().describe("A binary, bundle, .ipa or zip inside a root. A relative path starts at a root.");
  const arch = z
    .string()
    .optional()
    .describe("The slice of a universal file. Default: arm64e, else arm64, else x86_64.");
  const file = {
    path,
    arch,
    library: z.string().optional().describe("Which binary of an app, zip or .xcframework. Default: the main one."),
    member: z.string().optional().describe("Which object of a static library."),
  };
  const paging = {
    offset: z
      .number()
      .int()
      .min(0)
      .optional()
      .describe("The first item to give. The answer's total says how many there are."),
    limit: z.number().int().min(1).max(MAX_PAGE_ITEMS).optional(),
  };
  const target = z.string().describe('A label, symbol, demangled name, "-[Class method:]", "sub_ADDR" or "0xADDRESS".');
  const tool = <Shape extends ZodRawShape>(
    name: string,
    description: string,
    input: Shape,
    run: (input: Zod.infer<Zod.ZodObject<Shape>>) => unknown,
  ): Tool => ({ name, description, input, run, writes: name === "label" });
  const machO = async (choice: FileChoice): Promise<MachOBinary> => {
    const { image } = await files.workspace(choice);
    if (image instanceof MachOBinary) return image;
    throw new MachScopeError("UNSUPPORTED_FORMAT", `${choice.path} is not a Mach-O file.`);
  };

  return [
    tool(
      "summary",
      "What a binary is: its format, platform, entry point, sections and libraries. Start here.",
      file,
      async (input) => (await files.workspace(input)).summary(),
    ),
    tool(
      "search",
      "Finds functions, classes and types, imports, strings and labels whose names have all the given words, in any case. With no text it lists them.",
      { ...file, text: z.string().default(""), kind: z.enum(SEARCH_KINDS).optional(), ...paging },
      async (input) => (await files.workspace(input)).search(input.text, input.kind, input),
    ),
    tool(
      "read",
      'Shows one thing. "pseudocode" (ARM64 only) and "listing" show the function that holds the target. "type" shows a class or Swift type by name, "place" what lies at an address, and "bytes" 256 bytes from there.',
      {
        ...file,
        target,
        view: z.enum(["pseudocode", "listing", "type", "place", "bytes"]).default("pseudocode"),
        ...paging,
      },
      async (input) => {
        const workspace = await files.workspace(input);
        const lines = { offset: input.offset, limit: input.limit ?? CODE_LINES };
        if (input.view === "place") return workspace.place(input.target);
        if (input.view === "bytes") return workspace.bytes(input.target, 256);
        if (input.view === "type") return workspace.type(input.target, lines);
        if (input.view === "listing") return asTexts(workspace.listing(input.target, lines), lineOf);
        return asTexts(workspace.pseudocode(input.target, lines), ({ text }) => text);
      },
    ),
    tool(
      "references",
      'Lists the code and pointers that refer to a function, address, class, ivar, selector or whole string. The target may be a pattern with "*".',
      { ...file, target, ...paging },
      async (input) => (await files.workspace(input)).references(input.target, input),
    ),
    tool(
      "label",
      "Saves a name or comment for a function, an address or a variable of the pseudocode. Every tool, and the user's own commands, then show it. An empty text removes one. With no target it lists the labels.",
      {
        ...file,
        target: target.optional(),
        variable: z.string().optional(),
        name: z.string().optional(),
        comment: z.string().optional(),
        ...paging,
      },
      async (input) =>
        input.target === undefined
          ? (await files.workspace(input)).labels(input)
          : (await files.workspace(input)).label({ ...input, target: input.target }),
    ),
    tool(
      "sizes",
      'Says where the bytes of a binary go, one level at a time. Give the names of a branch in "within" to look inside it.',
      { ...file, by: z.enum(SIZE_GROUPINGS).default("section"), within: z.array(z.string()).default([]) },
      async (input) => (await files.workspace(input)).sizes(input.by, input.within, 1),
    ),
    tool(
      "verify",
      "Checks the code signature of a binary, bundle or .ipa, and lists its problems.",
      { path, arch, ...paging },
      (input) =>
        withUnpacked(roots.resolve(input.path), (unpacked) => {
          const { valid, kind, isAppleAnchored, problems } = verifyCodeSignature(unpacked.content, {
            architecture: input.arch,
          });
          return { valid, kind, isAppleAnchored, problems: pageIn(problems, input) };
        }),
    ),
    tool(
      "audit",
      "Says whether the code in a binary, bundle, folder or .ipa will load and can be shipped. Each finding has a remedy.",
      { path, distribution: z.enum(["notarization", "app-store"]).optional(), ...paging },
      async (input) => {
        const { passed, binaryCount, findings } = await audit(roots.resolve(input.path), {
          distribution: input.distribution,
        });
        return { passed, binaryCount, findings: pageIn(findings, input) };
      },
    ),
    tool(
      "diff",
      'Says what changed from the build at "old" to the one at "path".',
      { ...file, old: path, ...paging },
      async (input) => {
        const after = await machO(input);
        const { same, changes, sections, functions } = diffBinaries(
          await machO({ ...input, path: input.old, arch: after.arch }),
          after,
        );
        return {
          same,
          changes: pageIn(changes, input),
          sections: pageIn(sections, input),
          functions: pageIn(functions, input),
        };
      },
    ),
    tool(
      "symbolicate",
      "Gives the lines of a crash report with function names and source lines, from the binaries and dSYMs in the roots.",
      {
        report: z.string().describe("The path of the report."),
        search: z.array(z.string()).optional().describe("Where to look. Default: the roots."),
        ...paging,
      },
      (input) => {
        const search = input.search?.map((folder) => roots.resolve(folder)) ?? roots.folders;
        const report = roots.resolve(input.report);
        const { text, missingImages } = symbolicateCrashReport(parseCrashReport(readFileSync(report)), { search });
        const lines = pageIn(text.split("\n").map(bounded), { offset: input.offset, limit: input.limit ?? CODE_LINES });
        return { ...lines, missingImageCount: missingImages.length };
      },
    ),
    tool(
      "call",
      "Calls one ARM64 function in the emulator, which has no access to files, the network or host processes, and gives its result.",
      {
        path,
        arch,
        target,
        arguments: z
          .array(z.union([z.number().int(), z.string()]))
          .max(16)
          .default([])
          .describe('Whole numbers, "0x…" numbers, or texts that are passed as C strings.'),
      },
      async (input) => {
        const workspace = await files.workspace(input);
        const { address } = workspace.place(input.target);
        // An image that is linked at 0 cannot be loaded there.
        const slide = workspace.image.baseAddress === 0n ? LIBRARY_SLIDE : 0n;
        let output = "";
        const session = await Debugger.emulate(roots.resolve(input.path), [], {
          architecture: input.arch,
          slide,
          libraryFolders: roots.folders,
          instructionLimit: MAX_CALL_INSTRUCTIONS,
          onOutput: (bytes) => void (output.length < MOST_OUTPUT && (output += String(bytes))),
        });
        try {
          return {
            stop: await session.call(address + slide, input.arguments.map(callArgument)),
            output: output.slice(0, MOST_OUTPUT),
          };
        } finally {
          await session.close();
        }
      },
    ),
  ];
}
