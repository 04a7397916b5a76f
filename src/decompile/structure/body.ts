// From a graph to a tree of statements.
import { arrange, collect, type Graph, splitEdge } from "../ir/graph.js";
import type { Variable } from "../ir/node.js";
import { simplifyFlow } from "./conditions.js";
import { schedule } from "./schedule.js";
import { structure } from "./structure.js";
import { tidy } from "./tidy.js";
import type { Statement } from "./tree.js";
import { assignVariables } from "./variables.js";

export interface Body {
  readonly variables: readonly Variable[];
  readonly statements: readonly Statement[];
}

/** The graph's blocks are used up. Its nodes become the expressions. */
export function bodyOf(graph: Graph, isExact: boolean): Body {
  collect(graph);
  for (const block of graph.blocks) {
    if (block.phis.length > 0)
      for (const from of block.predecessors.slice()) if (from.exit !== "jump") splitEdge(from, block);
  }
  arrange(graph);
  const { variables, statements } = assignVariables(graph, schedule(graph, isExact));
  const contents = new Map(graph.blocks.map((block) => [block, statements[block.index]]));
  simplifyFlow(graph, contents);
  return { variables, statements: tidy(structure(graph, contents)) };
}
