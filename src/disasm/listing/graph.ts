// Draws a control-flow graph, through Graphviz.
import type * as Viz from "@viz-js/viz";
import { MachScopeError } from "../../support/errors.js";
import { lazyPackage } from "../../support/packages.js";
import { escapeText, hex } from "../../support/text.js";
import type { BasicBlock, BlockEdge } from "../analysis/blocks.js";
import type { Instruction } from "../instruction.js";

/** Layout time grows faster than the graph. */
const MAX_SVG_BLOCKS = 3000;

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
  const settings = [
    `graph [label="${labelText(title)}", labelloc=t, fontname="Courier-Bold", fontsize=12];`,
    'node [shape=box, style=filled, fillcolor="#f6f8fa", color="#8c959f", fontname=Courier, fontsize=10];',
  ];
  return `digraph cfg {\n${[...settings, ...lines].map((line) => `  ${line}\n`).join("")}}\n`;
}

export async function graphAsSvg(
  title: string,
  blocks: readonly BasicBlock[],
  format: (instruction: Instruction) => string,
): Promise<string> {
  if (blocks.length > MAX_SVG_BLOCKS) {
    const message = `the function has ${blocks.length} blocks, and at most ${MAX_SVG_BLOCKS} are laid out. Write a .dot file instead.`;
    throw new MachScopeError("LIMIT_EXCEEDED", message, { value: blocks.length });
  }
  return (await loadViz().instance()).renderString(graphAsDot(title, blocks, format), { format: "svg" });
}
