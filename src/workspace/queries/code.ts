// One function as rows of a listing, as lines of pseudocode, and as a graph. Names in them lead to addresses.
import type { DecompiledFunction } from "../../decompile/decompiler.js";
import { variablesIn } from "../../decompile/readable/labels.js";
import { demangle } from "../../demangle/demangle.js";
import type { BasicBlock, BlockEdge } from "../../disasm/analysis/blocks.js";
import type { Instruction } from "../../disasm/instruction.js";
import { graphLayout } from "../../disasm/listing/graph.js";
import { escapeText } from "../../support/text.js";
import { bounded } from "./page.js";

export interface ListingRow {
  readonly address: bigint;
  /** The part of the arrows that lies beside it. */
  readonly gutter?: string;
  readonly mnemonic: string;
  readonly operands: string;
  readonly note?: string;
  readonly comment?: string;
  /** Where it branches to, or what it reaches. */
  readonly link?: bigint;
}

const linkOf = ({ reference, target, mnemonic }: Instruction): bigint | undefined =>
  reference ?? (mnemonic === "adrp" ? undefined : target);

export function rowOf(instruction: Instruction, gutter?: string): ListingRow {
  const { address, mnemonic, operands, annotation, call = annotation, comment } = instruction;
  const texts = operands.map(({ text }) => text).join(", ");
  return {
    address,
    gutter,
    mnemonic,
    operands: texts,
    note: call && bounded(escapeText(call)),
    comment,
    link: linkOf(instruction),
  };
}

export interface PseudocodeLine {
  readonly text: string;
  readonly addresses: readonly bigint[];
  /** The words and literals in it that stand for an address. */
  readonly links?: readonly { readonly text: string; readonly address: bigint }[];
  readonly variables?: readonly string[];
}

/** The ways in which pseudocode may spell what a note names. */
function spellingsIn(note: string): string[] {
  const selector = /^(?:_objc_msgSend\$|@selector\()(\w+)/.exec(note)?.[1];
  if (selector || /^@?"/.test(note)) return [selector ?? note];
  const name = demangle(note).replace(/^(pointer to |_OBJC_CLASS_\$_|_)|\(.*/g, "");
  return [name, ...(/[\w$]+$/.exec(name) ?? [])];
}

export function pseudocodeLines({ lines }: DecompiledFunction, instructions: readonly Instruction[]): PseudocodeLine[] {
  // A spelling that two places share leads to neither.
  const places = new Map<string, bigint | undefined>();
  for (const instruction of instructions) {
    const address = linkOf(instruction);
    for (const text of address === undefined ? [] : spellingsIn(instruction.annotation ?? ""))
      places.set(text, places.has(text) && places.get(text) !== address ? undefined : address);
  }
  return lines.map(({ text, addresses }) => {
    const variables = variablesIn([{ text }]);
    const links = [...new Set(text.match(/@?"(?:[^"\\]|\\.)*"|[\w$]+/g))].flatMap((word) => {
      const digits = /^[a-z]+_([\da-f]{4,16})$/.exec(word)?.[1];
      const address = places.get(word) ?? (digits === undefined ? undefined : BigInt(`0x${digits}`));
      return address === undefined || (variables.has(word) && /^[a-z]/.test(word) && !word.includes("_"))
        ? []
        : [{ text: word, address }];
    });
    for (const link of links) variables.delete(link.text);
    return { text: bounded(text), addresses, links, variables: [...variables] };
  });
}

export interface FlowGraph {
  readonly width: number;
  readonly height: number;
  readonly blocks: readonly { x: number; y: number; width: number; height: number; rows: readonly ListingRow[] }[];
  /** A path's points are those of a cubic spline, and then the tip of its arrow. */
  readonly edges: readonly { kind: BlockEdge["kind"]; points: readonly (readonly number[])[] }[];
}

/** In pixels, as the page's style has them. */
const [CHARACTER_WIDTH, ROW_HEIGHT, PADDING] = [7.3, 20, 12];
const WIDEST_ROW = 72;

export async function flowGraph(blocks: readonly BasicBlock[]): Promise<FlowGraph> {
  const rows = blocks.map(({ instructions }) => instructions.map((instruction) => rowOf(instruction)));
  const lengthOf = ({ operands, note = "", comment = "" }: ListingRow): number =>
    14 + operands.length + note.length + comment.length;
  const sizes = rows.map((own) => ({
    width:
      own.reduce((most, row) => Math.max(most, Math.min(WIDEST_ROW, lengthOf(row))), 0) * CHARACTER_WIDTH + PADDING,
    height: own.length * ROW_HEIGHT + PADDING,
  }));
  const numbers = new Map(blocks.map(({ address }, index) => [address, index]));
  const edges = blocks.flatMap(({ successors }, from) =>
    successors.flatMap(({ address, kind }) =>
      numbers.has(address) ? [{ from, to: numbers.get(address) as number, kind }] : [],
    ),
  );
  const { width, height, corners, paths } = await graphLayout(sizes, edges);
  return {
    width,
    height,
    blocks: rows.map((own, index) => ({ ...corners[index], ...sizes[index], rows: own })),
    edges: edges.map(({ kind }, index) => ({ kind, points: paths[index] })),
  };
}
