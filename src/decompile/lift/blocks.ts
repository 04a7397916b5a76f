// Cuts a function's instructions into blocks.
import type { Instruction } from "../../disasm/instruction.js";
import { arrange, Block, connect, type Graph } from "../ir/graph.js";

/** What lifting needs to know of the code outside the function. */
export interface Surroundings {
  /** The instructions of an outlined piece that starts there. */
  pieceAt(address: bigint): readonly Instruction[] | undefined;
  neverReturns(address: bigint): boolean;
}

export interface Step {
  readonly instruction: Instruction;
  /** From the start of the function. The instructions of an outlined piece have that of the call. */
  readonly origin: number;
  /** "call" comes back, "tail" is a call and a return, and after a "trap" nothing runs. */
  readonly role: "plain" | "call" | "tail" | "return" | "trap" | "branch";
}

export interface Skeleton {
  readonly graph: Graph;
  readonly steps: ReadonlyMap<Block, readonly Step[]>;
  /** How many instructions no path from the entry reaches, such as those that handle exceptions. */
  readonly unreached: number;
}

const MAX_PIECE_DEPTH = 3;
const isTrap = ({ mnemonic, category }: Instruction): boolean =>
  mnemonic === "brk" || mnemonic === "udf" || mnemonic === "hlt" || category === "data";
const isConditional = ({ mnemonic, category }: Instruction): boolean =>
  category === "branch" && mnemonic !== "b" && !mnemonic.startsWith("br");

/** There is one of `instructions` for each word. */
export function findBlocks(instructions: readonly Instruction[], start: bigint, around: Surroundings): Skeleton {
  const indexOf = (address: bigint | undefined): number | undefined => {
    const index = address === undefined ? -1 : Number(address - start) / 4;
    return index >= 0 && index < instructions.length && Number.isInteger(index) ? index : undefined;
  };
  const isLeader = new Uint8Array(instructions.length + 1);
  for (const { category, target, cases } of instructions) {
    if (category === "branch") for (const address of cases ?? [target]) isLeader[indexOf(address) ?? 0] = 1;
  }

  const steps = new Map<Block, Step[]>();
  const byIndex = new Map<number, Block>();
  const pending: [Block, number][] = [];
  const newBlock = (offset: number): Block => {
    const block = new Block(offset);
    block.exitOrigin = offset;
    steps.set(block, []);
    return block;
  };
  const blockAt = (index: number): Block => {
    let block = byIndex.get(index);
    if (!block) {
      byIndex.set(index, (block = newBlock(4 * index)));
      pending.push([block, index]);
    }
    return block;
  };

  /** Adds a call or a jump that leaves the function, and says whether the code after it runs. */
  const leave = (into: Step[], instruction: Instruction, origin: number, isTail: boolean, depth: number): boolean => {
    const { target } = instruction;
    const piece = target === undefined || depth === MAX_PIECE_DEPTH ? undefined : around.pieceAt(target);
    if (!piece) {
      const returns = target === undefined || !around.neverReturns(target);
      into.push({ instruction, origin, role: isTail && returns ? "tail" : "call" });
      return returns && !isTail;
    }
    for (const inner of piece) {
      if (inner.category === "branch") return leave(into, inner, origin, isTail, depth + 1);
      if (inner.category === "call" && !leave(into, inner, origin, false, depth + 1)) return false;
      if (inner.category === "return" && isTail) into.push({ instruction: inner, origin, role: "return" });
      if (inner.category !== "call" && inner.category !== "return")
        into.push({ instruction: inner, origin, role: "plain" });
    }
    return !isTail;
  };

  const destination = (instruction: Instruction, address: bigint, origin: number): Block => {
    const index = indexOf(address);
    if (index !== undefined) return blockAt(index);
    const block = newBlock(origin);
    leave(steps.get(block) as Step[], { ...instruction, target: address }, origin, true, 0);
    return block;
  };

  const fill = (block: Block, first: number): number => {
    const into = steps.get(block) as Step[];
    for (let index = first; index < instructions.length; index++) {
      if (index > first && isLeader[index]) {
        block.exit = "jump";
        connect(block, blockAt(index));
        return index - first;
      }
      const instruction = instructions[index];
      const { category, target, cases } = instruction;
      const origin = (block.exitOrigin = 4 * index);
      if (category === "call") {
        if (leave(into, instruction, origin, false, 0)) continue;
      } else if (category === "return" || isTrap(instruction)) {
        into.push({ instruction, origin, role: category === "return" ? "return" : "trap" });
      } else if (category !== "branch") {
        into.push({ instruction, origin, role: "plain" });
        continue;
      } else if (cases?.length) {
        into.push({ instruction, origin, role: "branch" });
        block.exit = "switch";
        for (const address of new Set(cases)) connect(block, destination(instruction, address, origin));
      } else if (target !== undefined && (isConditional(instruction) || indexOf(target) !== undefined)) {
        const taken = destination(instruction, target, origin);
        const next = isConditional(instruction) ? blockAt(index + 1) : taken;
        block.exit = next === taken ? "jump" : "branch";
        connect(block, taken);
        if (next !== taken) {
          connect(block, next);
          into.push({ instruction, origin, role: "branch" });
        }
      } else leave(into, instruction, origin, true, 0);
      return index + 1 - first;
    }
    return instructions.length - first;
  };

  const entry = newBlock(0);
  entry.exit = "jump";
  connect(entry, blockAt(0));
  let reached = 0;
  for (let next = pending.pop(); next; next = pending.pop()) reached += fill(...next);
  const graph: Graph = { blocks: [entry], nodes: [] };
  arrange(graph);
  const padding = (reached === instructions.length ? [] : instructions).filter(
    (item, index) => !byIndex.has(index) && (isTrap(item) || item.mnemonic === "nop"),
  );
  return { graph, steps, unreached: Math.max(0, instructions.length - reached - padding.length) };
}
