// Lays a tree of sizes out as nested rectangles. It runs in the browser too.
import { hierarchy, treemap } from "d3-hierarchy";

export interface Sized {
  readonly name: string;
  readonly size: number;
  readonly children: readonly this[];
}

export interface Tile<Node> {
  readonly node: Node;
  readonly x: number;
  readonly y: number;
  readonly width: number;
  readonly height: number;
  /** From 1. */
  readonly depth: number;
  /** All that lies in one top tile has its hue. */
  readonly hue: number;
}

export const TITLE_HEIGHT = 18;
const SMALLEST_SIDE = 3;
const CHARACTER_WIDTH = 6.7;
/** Hues that are this far apart never come near each other. */
const GOLDEN_ANGLE = 137.5;

/** Parents come before their children. What is too small to see is left out, so that its parent shows through. */
export function tilesOf<Node extends Sized>(root: Node, width: number, height: number): Tile<Node>[] {
  const tree = hierarchy(root, ({ children }) => children as Node[]).sum(({ size, children }) =>
    children.length > 0 ? 0 : size,
  );
  const laidOut = treemap<Node>()
    .size([width, height])
    .round(true)
    .paddingInner(1)
    .paddingOuter(({ depth }) => (depth > 0 ? 2 : 0))
    .paddingTop(({ depth, y0, y1 }) => (depth === 0 ? 0 : y1 - y0 > 2 * TITLE_HEIGHT ? TITLE_HEIGHT : 2))(tree);
  return (laidOut.children ?? []).flatMap((top, index) =>
    top
      .descendants()
      .filter(({ x0, x1, y0, y1 }) => Math.min(x1 - x0, y1 - y0) >= SMALLEST_SIDE)
      .map(({ data: node, x0: x, y0: y, x1, y1, depth }) => {
        return { node, x, y, width: x1 - x, height: y1 - y, depth, hue: Math.round(215 + index * GOLDEN_ANGLE) % 360 };
      }),
  );
}

/** As much of a text as fits on a tile. */
export function caption({ node, width, height }: Tile<Sized>, text: string): string {
  const room = Math.floor((width - 8) / CHARACTER_WIDTH);
  if (room < 4 || height <= (node.children.length > 0 ? 2 : 1) * TITLE_HEIGHT) return "";
  const characters = [...text];
  return characters.length <= room ? text : `${characters.slice(0, room - 1).join("")}…`;
}
