// Turns the slots of the stack frame into values, where no pointer can reach them.
import { binary, leaf, maskOf, reshape, resize, withNumber } from "../ir/build.js";
import type { Block, Graph } from "../ir/graph.js";
import { current, Node, setOrigin, uncast } from "../ir/node.js";
import { STACK } from "../ir/signature.js";
import { isPreserved, SP } from "../lift/places.js";
import type { Routine } from "./routine.js";

/** The bytes that some overlapping loads and stores cover. */
interface Cell {
  readonly start: number;
  end: number;
  bits: number;
  readonly accesses: Node[];
  /** By block: what it holds at the end of those that store to it, and at the start of those that were asked about. */
  readonly atExit: Map<Block, Node>;
  readonly atEntry: Map<Block, Node>;
}

const LARGEST_CELL = 16;

export const isFrameAccess = ({ op, operands }: Node): boolean =>
  (op === "load" || op === "store") && operands[0].op === "frame";
export const accessedBits = ({ op, bits, operands }: Node): number => (op === "load" ? bits : operands[1].bits);
const offsetOf = (access: Node): number => Number(access.operands[0].value);

export function findEscapes({ nodes, blocks }: Graph): number[] {
  const escapes = new Set<number>();
  const scan = (operands: readonly Node[], first: number): void => {
    for (let at = first; at < operands.length; at++)
      if (operands[at].op === "frame") escapes.add(Number(operands[at].value));
  };
  for (const node of nodes) scan(node.operands, node.op === "load" || node.op === "store" ? 1 : 0);
  for (const { operands } of blocks) scan(operands, 0);
  return [...escapes].sort((a, b) => a - b);
}

function cellsOf(accesses: Node[]): Cell[] {
  const cells: Cell[] = [];
  for (const access of accesses.sort((a, b) => offsetOf(a) - offsetOf(b))) {
    const start = offsetOf(access);
    let cell = cells.at(-1);
    if (!cell || start >= cell.end)
      cells.push((cell = { start, end: start, bits: 8, accesses: [], atExit: new Map(), atEntry: new Map() }));
    cell.end = Math.max(cell.end, start + accessedBits(access) / 8);
    while (cell.bits < 8 * (cell.end - cell.start)) cell.bits *= 2;
    cell.accesses.push(access);
  }
  return cells;
}

/** The caller's registers are saved at the top of the frame, each once. An odd one leaves a gap. */
function saveAreaStart(cells: readonly Cell[]): number {
  const saved = new Set<bigint>();
  let start = 0;
  for (const cell of cells.filter(({ end }) => end <= 0).reverse()) {
    const stored = cell.accesses.find(({ op }) => op === "store")?.operands[1];
    // Swift marks the saved frame pointer of an async function.
    const value = stored && uncast(stored.op === "or" ? stored.operands[0] : stored);
    if (start - cell.end > 8 || value?.op !== "entry" || !isPreserved(Number(value.value)) || saved.has(value.value))
      break;
    saved.add(value.value);
    start = cell.start;
  }
  return start;
}

function promotableCells(routine: Routine, cells: readonly Cell[]): Cell[] {
  const { escapes, argumentLoads, context, graph } = routine;
  const saved = saveAreaStart(cells);
  routine.localsEnd = Math.min(routine.localsEnd, saved);
  // A callee that is given the stack pointer reads arguments that no load here stands for.
  if (graph.nodes.some(({ site }) => site?.signature?.parameters.some(({ place }) => place === SP)))
    argumentLoads.clear();
  return cells.filter(({ start, end, accesses }) => {
    if (end - start > LARGEST_CELL) return false;
    if (escapes.length === 0) return true;
    if (start >= 0) return escapes[escapes.length - 1] < 0;
    if (start >= saved || accesses.some((access) => argumentLoads.has(access))) return true;
    // A pointer may lead back from where it was taken, but seldom does.
    return !context.isExact && end <= escapes[0];
  });
}

class Promotion {
  readonly #open: [Cell, Block, Node][] = [];
  /** For a value that a narrow store made: what was there before, and what was stored where. */
  readonly #insertions = new Map<Node, { old: Node; shift: number; value: Node }>();

  load(cell: Cell, block: Block, access: Node): Node {
    const shift = 8 * (offsetOf(access) - cell.start);
    let held = cell.atExit.get(block) ?? this.#atEntry(cell, block);
    for (let insertion; (insertion = this.#insertions.get(held)); held = insertion.old) {
      const within = shift - insertion.shift;
      if (within >= 0 && within + access.bits <= insertion.value.bits)
        return resize(withNumber("lshr", insertion.value, within), access.bits);
      if (within < insertion.value.bits && within + access.bits > 0) break;
    }
    return resize(withNumber("lshr", held, shift), access.bits);
  }

  store(cell: Cell, block: Block, access: Node): void {
    const value = reshape(current(access.operands[1]), accessedBits(access), false);
    if (value.bits === cell.bits) return void cell.atExit.set(block, value);
    const shift = 8 * (offsetOf(access) - cell.start);
    const old = cell.atExit.get(block) ?? this.#atEntry(cell, block);
    const kept = withNumber("and", old, ~(maskOf(value.bits) << BigInt(shift)));
    const merged = binary("or", kept, withNumber("shl", resize(value, cell.bits), shift));
    if (merged !== old && !this.#insertions.has(merged) && merged.op === "or" && merged.operands[0] === kept)
      this.#insertions.set(merged, { old, shift, value });
    cell.atExit.set(block, merged);
  }

  /** Call when every store is known. */
  fillPhis(): void {
    for (const [cell, block, phi] of this.#open) {
      phi.operands = block.predecessors.map((from) => {
        while (!cell.atExit.has(from) && !cell.atEntry.has(from) && from.predecessors.length === 1)
          [from] = from.predecessors;
        return cell.atExit.get(from) ?? this.#atEntry(cell, from);
      });
    }
  }

  #atEntry(cell: Cell, block: Block): Node {
    let value = cell.atEntry.get(block);
    if (value) return value;
    if (block.index > 0) {
      setOrigin(block.offset);
      block.phis.push((value = new Node("phi", cell.bits, [])));
      this.#open.push([cell, block, value]);
    } else
      value = cell.start < 0 ? leaf("undefined", 0n, cell.bits) : leaf("entry", BigInt(STACK + cell.start), cell.bits);
    cell.atEntry.set(block, value);
    return value;
  }
}

export function promoteSlots(routine: Routine): boolean {
  const { graph } = routine;
  routine.escapes = findEscapes(graph);
  const cellOf = new Map<Node, Cell | undefined>();
  for (const cell of promotableCells(routine, cellsOf(graph.nodes.filter(isFrameAccess)))) {
    const isRead = cell.accesses.some(({ op }) => op === "load");
    for (const access of cell.accesses) cellOf.set(access, isRead ? cell : undefined);
  }
  if (cellOf.size === 0) return false;
  const promotion = new Promotion();
  for (const block of graph.blocks) {
    block.effects = block.effects.filter((effect) => {
      const cell = cellOf.get(effect);
      if (effect.op === "store" && cellOf.has(effect)) routine.onStore?.(offsetOf(effect), effect.operands[1]);
      if (!cell) return !cellOf.has(effect);
      setOrigin(effect.origin);
      if (effect.op === "store") promotion.store(cell, block, effect);
      else effect.replacement = reshape(promotion.load(cell, block, effect), effect.bits, effect.isFloat);
      return false;
    });
  }
  promotion.fillPhis();
  return true;
}
