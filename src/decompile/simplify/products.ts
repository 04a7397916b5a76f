// Compilers multiply by a small constant with shifts and sums.
import { withNumber } from "../ir/build.js";
import { isSame, type Node } from "../ir/node.js";

function factored(node: Node): [value: Node, factor: bigint] {
  const [a, b] = node.operands;
  if ((node.op !== "shl" && node.op !== "mul") || b.op !== "constant") return [node, 1n];
  return [a, node.op === "shl" ? 1n << b.value : b.value];
}

export function foldProduct(node: Node): Node | undefined {
  const [a, b] = node.operands;
  if (node.op === "shl" && a.op === "mul" && b.op === "constant" && a.operands[1].op === "constant")
    return withNumber("mul", a.operands[0], a.operands[1].value << b.value);
  if ((node.op !== "add" && node.op !== "sub") || b.op === "constant") return undefined;
  const [[left, first], [right, second]] = [factored(a), factored(b)];
  return isSame(left, right) ? withNumber("mul", left, node.op === "add" ? first + second : first - second) : undefined;
}
