// Ways to change a graph's effects that the idioms share.
import { reshape } from "../ir/build.js";
import type { Graph } from "../ir/graph.js";
import { type Helper, Node, setOrigin } from "../ir/node.js";

/** Offers each call to `replace`, which gives the effects that take its place, or undefined to keep it. */
export function replaceCalls(
  { blocks }: Graph,
  replace: (call: Node, callee: string) => readonly Node[] | undefined,
): boolean {
  let hasChanged = false;
  for (const block of blocks) {
    let kept: Node[] | undefined;
    block.effects.forEach((effect, at) => {
      setOrigin(effect.origin);
      const others = effect.site?.callee === undefined ? undefined : replace(effect, effect.site.callee);
      if (others) (kept ??= block.effects.slice(0, at)).push(...others);
      else kept?.push(effect);
    });
    block.effects = kept ?? block.effects;
    hasChanged ||= kept !== undefined;
  }
  return hasChanged;
}

/** For calls that were taken out: each one's first result becomes the given value, and any other has none. */
export function replaceResults({ nodes }: Graph, values: ReadonlyMap<Node, Node | undefined>): void {
  for (const node of values.size > 0 ? nodes : []) {
    if (node.op !== "result" || !values.has(node.operands[0])) continue;
    const value = node.value === 0n ? values.get(node.operands[0]) : undefined;
    node.replacement = value
      ? reshape(value, node.bits, node.isFloat)
      : new Node("undefined", node.bits, [], 0n, node.isFloat);
  }
}

/** An effect or a value that is only ever read, so its helper has no body. */
export function shown(op: "effect" | "apply", pieces: readonly string[], bits: number, operands: Node[]): Node {
  const helper: Helper = { name: pieces[0], body: "", pieces };
  return Object.assign(new Node(op, bits, operands), { helper });
}
