import { openImage } from "../../../input/open.js";
import { STANDARD_INPUT } from "../../../input/sniff.js";
import { compareSizes, type SizeGrowth } from "../../../inspect/size/growth.js";
import { measureSize, SIZE_GROUPINGS, type SizeGrouping, type SizeNode } from "../../../inspect/size/measure.js";
import { treemapAsHtml, treemapAsSvg } from "../../../inspect/size/treemap.js";
import { writeFileSafely } from "../../../macho/edit/safe-write.js";
import { escapeText } from "../../../support/text.js";
import { type CommandSpec, NO_DEMANGLE_OPTION, NO_PAGER_OPTION, parseCount, usageError } from "../../command.js";
import { outputOption } from "../../edit/output.js";
import { EXIT_CHECK_FAILED } from "../../exit-codes.js";
import { type AnyBinary, FILE_ARGUMENT, INPUT_OPTIONS, type InputOptions, reportOnEach } from "../../input.js";
import type { Terminal } from "../../terminal.js";
import { byteSize } from "../../text/format.js";

interface Budget {
  readonly bytes: number;
  readonly isGrowth: boolean;
}

interface SizeOptions extends InputOptions {
  readonly by?: SizeGrouping;
  readonly against?: string;
  readonly budget?: Budget;
  readonly limit?: number;
  readonly output?: string;
  readonly demangle?: boolean;
}

const USUAL_LIMIT = 10;

function parseBudget(text: string): Budget {
  const [, plus, digits, prefix, binary] = /^(\+?)(\d+(?:\.\d+)?) ?(?:([kmg])(i?))?b?$/i.exec(text) ?? [];
  if (!digits) throw usageError(`"${text}" is not a size. Give it as in 20MB, 512KiB or, for growth, +100KB.`);
  const power = prefix ? "kmg".indexOf(prefix.toLowerCase()) + 1 : 0;
  return { bytes: Math.round(Number(digits) * (binary ? 1024 : 1000) ** power), isGrowth: plus === "+" };
}

/** Without --arch, a universal file is measured whole, with a branch for each slice. */
function measure(image: AnyBinary, path: string, name: string, options: SizeOptions): SizeNode {
  const { arch, by, member, library, entry } = options;
  const treeOf = (slice: AnyBinary): SizeNode => measureSize(slice, by, options);
  if (image.format !== "mach-o" || image.slices.length < 2 || (arch ?? member ?? entry) !== undefined)
    return { ...treeOf(image), name };
  const slices = image.slices.map(({ arch: architecture, size }): SizeNode => {
    if (architecture === image.arch) return treeOf(image);
    return path === STANDARD_INPUT
      ? { name: architecture, size, children: [] }
      : treeOf(openImage(path, { architecture, library }));
  });
  const rest = image.fileSize - slices.reduce((sum, { size }) => sum + size, 0);
  const children = [
    ...slices,
    ...(rest > 0 ? [{ name: "(universal header and padding)", size: rest, children: [] }] : []),
  ];
  return {
    name,
    size: children.reduce((sum, { size }) => sum + size, 0),
    children: children.sort((a, b) => b.size - a.size),
  };
}

const signed = (change: number): string =>
  change === 0 ? "0 B" : `${change > 0 ? "+" : "-"}${byteSize(Math.abs(change))}`;
const changeOf = (node: SizeNode | SizeGrowth): number => ("oldSize" in node ? node.size - node.oldSize : 0);
const hasChanged = (node: SizeNode): boolean => changeOf(node) !== 0 || node.children.some(hasChanged);

function printTree(root: SizeNode, limit: number, terminal: Terminal): void {
  const { style } = terminal;
  const isGrowth = "oldSize" in root;
  const line = (size: number, change: number, indent: string, name: string): void => {
    const share = `${((100 * size) / (root.size || 1)).toFixed(1)}%`;
    const second = isGrowth
      ? (change > 0 ? style.warning : style.good)(signed(change).padStart(11))
      : style.dim(share.padStart(6));
    terminal.line(`${byteSize(size).padStart(10)}  ${second}  ${indent}${name}`);
  };
  const print = (node: SizeNode, indent: string): void => {
    line(node.size, changeOf(node), indent, (node.children.length > 0 ? style.name : String)(escapeText(node.name)));
    const children = isGrowth ? node.children.filter(hasChanged) : node.children;
    const rest = children.length > limit + 1 ? children.slice(limit) : [];
    for (const child of children.slice(0, children.length - rest.length)) print(child, `${indent}  `);
    const total = (amount: (child: SizeNode) => number): number => rest.reduce((sum, child) => sum + amount(child), 0);
    if (rest.length > 0)
      line(
        total(({ size }) => size),
        total(changeOf),
        `${indent}  `,
        style.dim(`${rest.length} more`),
      );
  };
  print(root, "");
}

function checkBudget(tree: SizeNode, { bytes, isGrowth }: Budget, terminal: Terminal): object {
  const excess = (isGrowth ? changeOf(tree) : tree.size) - bytes;
  if (excess > 0) {
    terminal.notice(
      `${tree.name} ${isGrowth ? "has grown" : "is"} ${byteSize(excess)} over its budget of ${byteSize(bytes)}.`,
    );
    terminal.exitCode = EXIT_CHECK_FAILED;
  }
  return { bytes, isGrowth, passed: excess <= 0 };
}

export const command: CommandSpec<SizeOptions> = {
  summary: "show where a binary's bytes go, and how it has grown",
  arguments: [FILE_ARGUMENT],
  options: [
    { flags: "--by <what>", description: "how to divide the bytes (default: section)", choices: SIZE_GROUPINGS },
    { flags: "--against <old>", description: "show what changed since this build" },
    {
      flags: "--budget <size>",
      description: "fail above this size, as in 20MB, or this growth, as in +100KB",
      parse: parseBudget,
    },
    {
      flags: "--limit <count>",
      description: `the most lines under each heading (default: ${USUAL_LIMIT})`,
      parse: parseCount,
    },
    outputOption("draw a treemap in this .svg or .html file"),
    NO_DEMANGLE_OPTION,
    ...INPUT_OPTIONS,
    NO_PAGER_OPTION,
  ],
  examples: ["size App", "size App --by module -o size.html", "size App --against Old/App --by symbol --budget +100KB"],
  run([path], options, terminal) {
    const { against, budget, output, library, entry } = options;
    if (budget?.isGrowth && against === undefined)
      throw usageError("a budget with + limits growth, so it needs --against.");
    if (output !== undefined && !/\.(svg|html?)$/i.test(output))
      throw usageError("--output takes a file name that ends in .svg or .html.");
    let hasDrawn = false;
    return reportOnEach(path, options, terminal, (image, { name, member }) => {
      const now = measure(image, path, name, { ...options, member });
      const isWhole = now.size !== image.source.size;
      const architecture = isWhole ? undefined : image.arch;
      const old =
        against === undefined
          ? undefined
          : openImage(against, { architecture, library, member, entry, allowsPE: true });
      const tree =
        old && against ? compareSizes(now, measure(old, against, name, { ...options, arch: architecture })) : now;
      if (output !== undefined) {
        if (hasDrawn) throw usageError("--output takes one image. Name it with --arch or --member.");
        hasDrawn = true;
        writeFileSafely(output, Buffer.from((/\.svg$/i.test(output) ? treemapAsSvg : treemapAsHtml)(now, byteSize)));
      }
      return {
        hasTitle: isWhole,
        json: () => Object.entries({ ...tree, budget: budget && checkBudget(tree, budget, terminal) }),
        text() {
          printTree(tree, options.limit ?? USUAL_LIMIT, terminal);
          if (output !== undefined) terminal.line(`\nWrote the treemap to ${escapeText(output)}.`);
          if (budget) checkBudget(tree, budget, terminal);
        },
      };
    });
  },
};
