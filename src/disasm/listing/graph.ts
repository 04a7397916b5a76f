// Draws control-flow graphs and call graphs, through Graphviz.
import type * as Viz from "@viz-js/viz";
import { MachScopeError } from "../../support/errors.js";
import { lazyPackage } from "../../support/packages.js";
import { escapeText, hex } from "../../support/text.js";
import type { BasicBlock, BlockEdge } from "../analysis/blocks.js";
import type { Instruction } from "../instruction.js";
import type { CallNode } from "../references/call-tree.js";

/** Layout time grows faster than the graph. */
const MAX_SVG_NODES = 3000;

const loadViz = lazyPackage<typeof Viz>("@viz-js/viz");

const EDGE_COLORS: Readonly<Record<BlockEdge["kind"], string>> = {
  next: "#57606a",
  jump: "#0969da",
  taken: "#1a7f37",
  notTaken: "#cf222e",
  case: "#8250df",
};

/** Graphviz reads backslash escapes and entities inside a label. XML has no place for U+FFFE and U+FFFF. */
function labelText(text: string): string {
  return escapeText(text)
    .replace(/["\\]/g, "\\$&")
    .replaceAll("&", "&amp;")
    .replace(/[\ufffe\uffff]/g, "\ufffd");
}

/** The graph in Graphviz's language. `format` gives the line for an instruction, without colour. */
export function graphAsDot(
  title: string,
  blocks: readonly BasicBlock[],
  format: (instruction: Instruction) => string,
): string {
  const node = (address: bigint): string => `"${hex(address)}"`;
  const lines = blocks.flatMap(({ address, instructions, successors }) => [
    `${node(address)} [label="${instructions.map((instruction) => `${labelText(format(instruction))}\\l`).join("")}"];`,
    ...successors.map((edge) => `${node(address)} -> ${node(edge.address)} [color="${EDGE_COLORS[edge.kind]}"];`),
  ]);
  return digraph("cfg", title, lines);
}

function digraph(name: string, title: string, lines: readonly string[]): string {
  const settings = [
    `graph [label="${labelText(title)}", labelloc=t, fontname="Courier-Bold", fontsize=12];`,
    'node [shape=box, style=filled, fillcolor="#f6f8fa", color="#8c959f", fontname=Courier, fontsize=10];',
  ];
  return `digraph ${name} {\n${[...settings, ...lines].map((line) => `  ${line}\n`).join("")}}\n`;
}

/** `what` has a place for the count, as in "the function has # blocks". */
async function laidOut(count: number, what: string, dot: () => string): Promise<string> {
  if (count > MAX_SVG_NODES) {
    const message = `${what.replace("#", String(count))}, and at most ${MAX_SVG_NODES} are laid out. Write a .dot file instead.`;
    throw new MachScopeError("LIMIT_EXCEEDED", message, { value: count });
  }
  return (await loadViz().instance()).renderString(dot(), { format: "svg" });
}

export function graphAsSvg(
  title: string,
  blocks: readonly BasicBlock[],
  format: (instruction: Instruction) => string,
): Promise<string> {
  return laidOut(blocks.length, "the function has # blocks", () => graphAsDot(title, blocks, format));
}

/** What `callersOf` and `calleesOf` give. With both, they have the same function at their roots. */
export interface CallTrees {
  readonly callers?: CallNode;
  readonly callees?: CallNode;
}

function callGraph({ callers, callees }: CallTrees): { nodes: Map<string, string>; edges: Set<string> } {
  const [nodes, edges] = [new Map<string, string>(), new Set<string>()];
  const idOf = ({ address, name, demangled = name }: CallNode): string => {
    const id = `"${address === undefined ? labelText(name) : hex(address)}"`;
    nodes.set(id, `${id} [label="${labelText(demangled)}"];`);
    return id;
  };
  for (const root of [callers, callees]) {
    const waiting = root ? [root] : [];
    for (const node of waiting) {
      const id = idOf(node);
      for (const child of node.children ?? []) {
        const isSure = child.references.some(({ kind, isPossible }) => !isPossible && !/address|pointer/.test(kind));
        const ends = root === callers ? [idOf(child), id] : [id, idOf(child)];
        edges.add(`${ends.join(" -> ")}${isSure ? "" : " [style=dashed]"};`);
        waiting.push(child);
      }
    }
  }
  return { nodes, edges };
}

/** Arrows lead from caller to callee. A dashed one is a possible call, or a place that takes the function's address. */
export function callGraphAsDot(title: string, trees: CallTrees): string {
  const { nodes, edges } = callGraph(trees);
  return digraph("calls", title, ["rankdir=LR;", ...nodes.values(), ...edges]);
}

export function callGraphAsSvg(title: string, trees: CallTrees): Promise<string> {
  return laidOut(callGraph(trees).nodes.size, "the graph has # functions", () => callGraphAsDot(title, trees));
}

export interface GraphLayout {
  readonly width: number;
  readonly height: number;
  /** The top left of each box. */
  readonly corners: readonly { readonly x: number; readonly y: number }[];
  /** For each edge, the points of a cubic spline and then the tip of its arrow. */
  readonly paths: readonly (readonly number[])[][];
}

/** Graphviz's JSON gives places as "x,y" in points from the bottom left, and takes sizes in inches. */
interface Placed {
  readonly bb: string;
  readonly objects?: readonly { readonly name: string; readonly pos: string }[];
  readonly edges?: readonly { readonly id: string; readonly pos?: string }[];
}

const POINTS_PER_INCH = 72;
/** Laying out more than this takes longer than a person at a screen would wait. */
export const MAX_SHOWN_NODES = 600;

/** Places boxes of these sizes, for a caller that draws them itself. */
export async function graphLayout(
  sizes: readonly { readonly width: number; readonly height: number }[],
  edges: readonly { readonly from: number; readonly to: number }[],
): Promise<GraphLayout> {
  if (sizes.length > MAX_SHOWN_NODES) {
    const message = `the function has ${sizes.length} blocks, and at most ${MAX_SHOWN_NODES} are shown. "disasm --cfg" draws more.`;
    throw new MachScopeError("LIMIT_EXCEEDED", message, { value: sizes.length });
  }
  const lines = [
    'graph [nslimit=4, mclimit=0.5]; node [shape=box, fixedsize=true, label=""];',
    ...sizes.map(
      ({ width, height }, node) => `${node} [width=${width / POINTS_PER_INCH}, height=${height / POINTS_PER_INCH}];`,
    ),
    ...edges.map(({ from, to }, edge) => `${from} -> ${to} [id=${edge}];`),
  ];
  const placed = (await loadViz().instance()).renderJSON(`digraph {${lines.join("\n")}}`) as Placed;
  const [, , width, height] = placed.bb.split(",").map(Number);
  const pointOf = (text: string): number[] =>
    text
      .split(",")
      .slice(-2)
      .map((part, axis) => (axis ? height - Number(part) : Number(part)));
  const corners: { x: number; y: number }[] = [];
  for (const { name, pos } of placed.objects ?? []) {
    const [[x, y], size] = [pointOf(pos), sizes[Number(name)]];
    corners[Number(name)] = { x: x - size.width / 2, y: y - size.height / 2 };
  }
  const paths = edges.map((): number[][] => []);
  for (const { id, pos } of placed.edges ?? []) {
    const [tip, ...spline] = pos?.split(" ").map(pointOf) ?? [];
    if (tip) paths[Number(id)] = [...spline, tip];
  }
  return { width, height, corners, paths };
}
