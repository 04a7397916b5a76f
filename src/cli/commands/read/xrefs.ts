import { openDisassembler } from "../../../disassemblers/open.js";
import { callGraphAsDot, callGraphAsSvg, type CallTrees } from "../../../disasm/listing/graph.js";
import type { CallNode } from "../../../disasm/references/call-tree.js";
import type { Reference } from "../../../disasm/references/references.js";
import type { SharedCache } from "../../../macho/cache/shared-cache.js";
import { escapeText, hex } from "../../../support/text.js";
import {
  type CommandSpec,
  NO_LABELS_OPTION,
  NO_DEMANGLE_OPTION,
  NO_PAGER_OPTION,
  parseAddress,
  parseCount,
  usageError,
} from "../../command.js";
import { outputOption } from "../../edit/output.js";
import {
  type AnyBinary,
  FILE_ARGUMENT,
  INPUT_OPTIONS,
  type InputOptions,
  type Report,
  reportOnEach,
} from "../../input.js";
import type { Terminal } from "../../terminal.js";
import { countOf } from "../../text/format.js";
import { checkGraphPath, isSvg, saveGraph } from "../../text/graph-file.js";

interface XrefsOptions extends InputOptions {
  readonly demangle?: boolean;
  readonly callers?: number;
  readonly callees?: number;
  readonly output?: string;
}

function remarksOn({ through, isPossible }: CallNode["references"][number]): string {
  return (isPossible ? "  possible caller" : "") + (through === undefined ? "" : `  through ${hex(through)}`);
}

function printReferences(
  target: string,
  references: readonly (Reference & { image?: string })[],
  terminal: Terminal,
): void {
  const { style } = terminal;
  const possible = references.filter(({ isPossible }) => isPossible).length;
  const sends = possible > 0 ? `, and ${countOf(possible, "send")} of its selector` : "";
  terminal.line(`${countOf(references.length - possible, "reference")} to ${escapeText(target)}${sends}`);
  let current: string | undefined;
  for (const reference of references) {
    const { address, kind, section, function: holder, target: matched, offset } = reference;
    const image = reference.image === undefined ? "" : ` in ${reference.image}`;
    const group = (holder ? hex(holder.address) : section) + image;
    if (group !== current) terminal.heading(escapeText((holder?.demangled ?? holder?.name ?? section) + image));
    current = group;
    const place = holder ? style.dim(`  +${hex(address - holder.address)}`) : "";
    const name =
      matched === undefined ? "" : `  ${style.note(escapeText(matched) + (offset ? `+${hex(offset)}` : ""))}`;
    terminal.line(
      `  ${style.address(hex(address))}  ${holder ? kind.padEnd(7) : kind}${place}${name}${remarksOn(reference)}`,
    );
  }
}

function printTree(title: string, root: CallNode, terminal: Terminal): void {
  const { style } = terminal;
  terminal.line(style.heading(`${title} ${escapeText(root.demangled ?? root.name)}`));
  if (root.children?.length === 0) terminal.line("(none)");
  const below = ({ children = [] }: CallNode, indent: string): (readonly [CallNode, string, boolean])[] =>
    children.map((child, index) => [child, indent, index === children.length - 1] as const).reverse();
  for (const waiting = below(root, ""); waiting.length > 0;) {
    const [node, indent, isLast] = waiting.pop() as readonly [CallNode, string, boolean];
    const { name, demangled = name, references, isRepeated } = node;
    const first = references.find(({ isPossible }) => !isPossible) ?? references[0];
    const more = references.length > 1 ? ` and ${references.length - 1} more` : "";
    const detail = `${first.kind} at ${hex(first.address)}${more}${remarksOn(first)}${isRepeated ? "  (repeated)" : ""}`;
    terminal.line(`${indent}${isLast ? "└─" : "├─"} ${escapeText(demangled)}  ${style.dim(detail)}`);
    for (const entry of below(node, indent + (isLast ? "   " : "│  "))) waiting.push(entry);
  }
}

async function treeReport(
  target: string,
  trees: CallTrees,
  output: string | undefined,
  terminal: Terminal,
): Promise<Report> {
  const { callers, callees } = trees;
  if (output !== undefined) saveGraph(output, await (isSvg(output) ? callGraphAsSvg : callGraphAsDot)(target, trees));
  return {
    json: () => Object.entries({ target, callers, callees }),
    text() {
      if (output !== undefined)
        return terminal.line(`Wrote the calls of ${escapeText(target)} to ${escapeText(output)}.`);
      if (callers) printTree("Callers of", callers, terminal);
      if (callers && callees) terminal.line();
      if (callees) printTree("Callees of", callees, terminal);
    },
  };
}

function parseDepth(text: string): number {
  const depth = parseCount(text);
  if (depth < 1) throw usageError("the depth is 1 or more.");
  return depth;
}

function checkOutput({ output, callers, callees, arch }: XrefsOptions): void {
  if (output === undefined) return;
  checkGraphPath("--output", output);
  if (!callers && !callees) throw usageError("--output draws a call graph. Add --callers or --callees.");
  if (arch === "all") throw usageError("--output draws one slice. Name it with --arch.");
}

export const command: CommandSpec<XrefsOptions> = {
  summary: "list what refers to a symbol, address, string or selector",
  arguments: [
    FILE_ARGUMENT,
    [
      "<target>",
      'a symbol, function, method, class, ivar, selector, 0xADDRESS or whole string (in "" if a symbol has its name), or a pattern with *',
    ],
  ],
  options: [
    { flags: "--callers <depth>", description: "show a tree of callers, so many levels up", parse: parseDepth },
    { flags: "--callees <depth>", description: "show a tree of callees, so many levels down", parse: parseDepth },
    outputOption("draw those trees as a graph in a .dot or .svg file"),
    NO_DEMANGLE_OPTION,
    NO_LABELS_OPTION,
    ...INPUT_OPTIONS,
    NO_PAGER_OPTION,
  ],
  examples: [
    "xrefs App _malloc",
    "xrefs App 'Hello, world'",
    "xrefs App '-[AppDelegate openURL:]'",
    "xrefs App '*Image*'",
    "xrefs App _open --callers 3",
    "xrefs App _main --callees 2 -o calls.svg",
  ],
  run([path, target], options, terminal) {
    checkOutput(options);
    const wanted = /^0x[0-9a-f]+$/i.test(target) ? parseAddress(target) : target;
    const inWholeCache = async (cache: SharedCache): Promise<Report> => {
      if (options.callers || options.callees) throw usageError("a call tree is of one image. Pick it with --library.");
      const { referencesInCache } = await import("../../../inspect/cache/references.js");
      const references = [...referencesInCache(cache, wanted, { demangleSwift: options.demangle })];
      return {
        json: () => Object.entries({ target, references }),
        text: () => printReferences(target, references, terminal),
      };
    };
    const inImage = async (image: AnyBinary): Promise<Report> => {
      const disassembler = await openDisassembler(image, { demangleSwift: options.demangle });
      if (options.callers || options.callees) {
        const callees = options.callees ? disassembler.calleesOf(wanted, options.callees) : undefined;
        const callers = options.callers ? disassembler.callersOf(wanted, options.callers) : undefined;
        return treeReport(target, { callers, callees }, options.output, terminal);
      }
      const references =
        image.format === "mach-o" && image.inCache
          ? (await import("../../../inspect/cache/references.js")).referencesAcrossCache(image, disassembler, wanted)
          : disassembler.referencesTo(wanted);
      return {
        json: () => Object.entries({ target, references }),
        text: () => printReferences(target, references, terminal),
      };
    };
    return reportOnEach(path, options, terminal, inImage, undefined, inWholeCache);
  },
};
