import type { Instruction } from "../instruction.js";

export interface BlockEdge {
  /** "taken" and "notTaken" leave a conditional branch, and "case" a jump table. */
  readonly kind: "next" | "jump" | "taken" | "notTaken" | "case";
  /** Where the next block starts. */
  readonly address: bigint;
}

/** Instructions that run one after the other, entered only at the first. A call does not end a block. */
export interface BasicBlock {
  readonly address: bigint;
  readonly size: number;
  readonly instructions: readonly Instruction[];
  /** Those within the function: a tail call has none. */
  readonly successors: readonly BlockEdge[];
}

const UNCONDITIONAL = /^(b|b\.al|b\.nv|br|bra[ab]z?|(notrack |bnd )?jmp\w?)$/;
const TRAP = /^(brk|hlt|udf|ud2|int3)$/;

/** Undefined for an instruction that only goes on to the next. */
function exitsOf({ address, size, category, mnemonic, operands, cases }: Instruction): BlockEdge[] | undefined {
  if (category === "return" || category === "unknown" || TRAP.test(mnemonic)) return [];
  if (category !== "branch") return undefined;
  const last = operands.at(-1);
  if (last?.kind !== "label") return [...new Set(cases)].map((target) => ({ kind: "case", address: target }));
  if (UNCONDITIONAL.test(mnemonic)) return [{ kind: "jump", address: last.address }];
  return [
    { kind: "taken", address: last.address },
    { kind: "notTaken", address: address + BigInt(size) },
  ];
}

export function basicBlocks(listing: readonly Instruction[]): BasicBlock[] {
  const code = listing.filter(({ category }) => category !== "data");
  const addresses = new Set(code.map(({ address }) => address));
  const exits = code.map(exitsOf);
  const leaders = new Set(exits.flatMap((edges = []) => edges.map(({ address }) => address)));
  const blocks: BasicBlock[] = [];
  let first = 0;
  code.forEach((instruction, index) => {
    const next = instruction.address + BigInt(instruction.size);
    if (!exits[index] && addresses.has(next) && !leaders.has(next)) return;
    const { address } = code[first];
    const successors = (exits[index] ?? [{ kind: "next", address: next }]).filter((edge) =>
      addresses.has(edge.address),
    );
    blocks.push({ address, size: Number(next - address), instructions: code.slice(first, index + 1), successors });
    first = index + 1;
  });
  return blocks;
}
