// Leaves SSA. A phi and its operands share a variable wherever their lives do not overlap, and are copied elsewhere.
import { leaf } from "../ir/build.js";
import type { Block, Graph } from "../ir/graph.js";
import { isFixed, type Node, type Variable } from "../ir/node.js";
import type { Schedule } from "./schedule.js";
import type { Simple } from "./tree.js";

/** Values that share a variable. For each block's index, it has the positions from and to which one is live, in pairs. */
interface Web {
  readonly members: Node[];
  readonly spans: Map<number, number[]>;
  hasParameter: boolean;
}

const BLOCK_END = 2 ** 30;

function findWebs({ blocks, nodes }: Graph, { steps, isNamed, results }: Schedule): Map<Node, Web> {
  const webs = new Map<Node, Web>();
  for (const { phis } of blocks) {
    for (const phi of phis)
      for (const node of [phi, ...phi.operands])
        if (!isFixed(node) && !webs.has(node))
          webs.set(node, { members: [node], spans: new Map(), hasParameter: node.op === "entry" });
  }
  if (webs.size === 0) return webs;
  // A value is live from just after the step that makes it. Its span is there even if nothing uses it.
  const define = (node: Node, block: Block, position: number): void =>
    void webs.get(node)?.spans.set(block.index, [position, position + 1]);
  for (const node of nodes) if (node.op === "entry") define(node, blocks[0], -1);
  for (const block of blocks) {
    for (const phi of block.phis) define(phi, block, -1);
    steps[block.index].forEach((step, at) => (results.get(step) ?? [step]).forEach((node) => define(node, block, at)));
  }
  const use = (node: Node, block: Block, position: number): void => {
    if (!isNamed[node.index]) return node.operands.forEach((operand) => use(operand, block, position));
    const spans = webs.get(node)?.spans;
    for (const pending = spans ? [block] : []; pending.length > 0; position = BLOCK_END) {
      const { index, predecessors } = pending.pop() as Block;
      const span = spans?.get(index);
      if (span) span[1] = Math.max(span[1], position);
      else {
        spans?.set(index, [-1, position]);
        predecessors.forEach((from) => pending.push(from));
      }
    }
  };
  for (const block of blocks) {
    const list = steps[block.index];
    list.forEach((step, at) => step.operands.forEach((operand) => use(operand, block, at)));
    for (const operand of block.operands) use(operand, block, list.length);
    for (const phi of block.phis)
      phi.operands.forEach((operand, way) => use(operand, block.predecessors[way], BLOCK_END));
  }
  return webs;
}

function overlap(small: Web, large: Web): boolean {
  for (const [block, ours] of small.spans) {
    const theirs = large.spans.get(block) ?? [];
    for (let a = 0; a < ours.length; a += 2)
      for (let b = 0; b < theirs.length; b += 2) if (ours[a] < theirs[b + 1] && theirs[b] < ours[a + 1]) return true;
  }
  return false;
}

function join(webs: Map<Node, Web>, a: Node, b: Node): void {
  let [small, large] = [webs.get(a), webs.get(b)];
  if (!small || !large || small === large) return;
  if (small.spans.size > large.spans.size) [small, large] = [large, small];
  if ((small.hasParameter && large.hasParameter) || overlap(small, large)) return;
  for (const [block, spans] of small.spans) large.spans.set(block, [...(large.spans.get(block) ?? []), ...spans]);
  for (const member of small.members) {
    large.members.push(member);
    webs.set(member, large);
  }
  large.hasParameter ||= small.hasParameter;
}

const variableFor = ({ bits, isFloat }: Node): Variable => ({ name: "", bits, isFloat });

/** The copies on one edge happen at once, so each waits until nothing more reads the variable that it writes. */
function copiesOn(from: Block, to: Block, variables: Variable[]): Simple[] {
  const way = to.predecessors.indexOf(from);
  const pending = to.phis
    .map((phi) => ({ variable: phi.variable as Variable, value: phi.operands[way] }))
    .filter(({ variable, value }) => value.op !== "undefined" && value.variable !== variable);
  const copies: Simple[] = [];
  const copy = (variable: Variable, value: Node): void =>
    void copies.push({ kind: "assign", variable, value, isCopy: true, origin: from.exitOrigin });
  while (pending.length > 0) {
    const free = pending.findIndex(({ variable }) => !pending.some(({ value }) => value.variable === variable));
    if (free >= 0) {
      const [{ variable, value }] = pending.splice(free, 1);
      copy(variable, value);
      continue;
    }
    const { value } = pending.find((each) => each.value.variable === pending[0].variable) as (typeof pending)[number];
    const saved = leaf("phi", 0n, value.bits, value.isFloat);
    variables.push((saved.variable = variableFor(value)));
    copy(saved.variable, value);
    for (const each of pending) if (each.value.variable === value.variable) each.value = saved;
  }
  return copies;
}

export interface Assigned {
  readonly variables: Variable[];
  /** By a block's index. */
  readonly statements: Simple[][];
}

export function assignVariables(graph: Graph, plan: Schedule): Assigned {
  const webs = findWebs(graph, plan);
  // A copy costs most on the way round a loop, so those edges come first.
  for (const isBackEdge of [true, false]) {
    for (const block of graph.blocks)
      for (const phi of block.phis)
        phi.operands.forEach(
          (operand, way) => block.predecessors[way].index >= block.index === isBackEdge && join(webs, phi, operand),
        );
  }
  const variables: Variable[] = [];
  for (const node of graph.nodes) {
    if (!plan.isNamed[node.index] || node.variable) continue;
    const members = webs.get(node)?.members ?? [node];
    const variable = variableFor(node);
    variable.isReassigned = members.length > 1 || node.op === "phi";
    variable.place = members.find(({ op }) => op === "entry")?.value;
    variables.push(variable);
    for (const member of members) member.variable = variable;
  }
  const statements = graph.blocks.map((block) => {
    const list = plan.steps[block.index].map((node): Simple => {
      const { variable, origin } = node;
      return variable
        ? { kind: "assign", variable, value: node, isCopy: false, origin }
        : { kind: "effect", node, results: plan.results.get(node) ?? [] };
    });
    return block.exit === "jump" ? list.concat(copiesOn(block, block.successors[0], variables)) : list;
  });
  return { variables, statements };
}
