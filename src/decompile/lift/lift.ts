// Lifts a function, block by block. Where paths meet with different values in a register, it gets a phi.
import type { Instruction } from "../../disasm/instruction.js";
import { apply, compare, constant, leaf, not, resize, withNumber } from "../ir/build.js";
import type { Block, Graph } from "../ir/graph.js";
import { type Helper, isSame, Node, setOrigin } from "../ir/node.js";
import { findBlocks, type Step, type Surroundings } from "./blocks.js";
import { type Condition, type Flags, holds } from "./flags.js";
import { Footprints, isIn } from "./footprint.js";
import { liftInstruction, trap } from "./instruction.js";
import { Machine, numberOf, type State } from "./machine.js";
import {
  BIT_OF,
  isPreserved,
  PLACE_NUMBERS,
  REGISTER_COUNT,
  RESULTS,
  SP,
  SWIFT_ERROR,
  WATCHED,
  widthOf,
} from "./places.js";

export interface LiftContext extends Surroundings {
  readonly hasSwift: boolean;
  /** What a load gives, if the file fixes it. */
  constantAt(address: Node, bits: number): Node | undefined;
  /** The symbol of the function that a value points to. */
  calleeName(target: Node): string | undefined;
}

/** Is shown the registers as they are before the instruction at an offset. */
export type Watcher = (offset: number, values: readonly Node[]) => void;

export interface Lifted {
  readonly graph: Graph;
  /** How many instructions are kept as `asm`. */
  readonly unlifted: number;
  readonly unreached: number;
}

export const THREAD_LOCAL: Helper = { name: "thread_local_address", body: "return ((uint64_t *)a)[2];" };

const ALL_PLACES = Array.from({ length: REGISTER_COUNT }, (_, place) => place);
const CLOBBERED = ALL_PLACES.filter((place) => !isPreserved(place));
const NO_FLAGS: Flags = () => leaf("undefined", 0n, 1);

/**
 * Swift's error register is zero at a call that can throw, and is looked at straight afterwards. It may be zero because it
 * was just cleared, or because the function's own caller or the last such call left it so.
 */
function mayThrow({ values, unread }: State, callee: string, following: readonly Step[]): boolean {
  const { op, value } = values[SWIFT_ERROR];
  if (/^_[^$]/.test(callee)) return false;
  if (op === "constant" && value === 0n && (unread & BIT_OF[SWIFT_ERROR]) !== 0) return true;
  const next = following.find(
    ({ instruction, role }) => role === "call" || instruction.operands.some(({ text }) => text === "x21"),
  )?.instruction;
  if (next && /^(cbn?z|cmp)$/.test(next.mnemonic))
    return op === "entry" || op === "phi" || (op === "result" && value === BigInt(SWIFT_ERROR));
  return (
    next?.mnemonic === "mov" &&
    next.operands[1].text === "x21" &&
    (op === "entry" || (op === "result" && value === BigInt(SWIFT_ERROR)))
  );
}

function call(machine: Machine, { instruction, role }: Step, following: readonly Step[], context: LiftContext): void {
  const { state } = machine;
  const { values } = state;
  const target =
    instruction.target === undefined ? machine.read(instruction.operands[0]) : leaf("address", instruction.target);
  const name = context.calleeName(target) ?? "";
  // These two keep every register, but for the second one's result.
  if (name === "___chkstk_darwin") return;
  if (name === "__tlv_bootstrap") return machine.set(0, apply(THREAD_LOCAL, 64, [machine.get(0)]));
  const inRegister = name.startsWith("_objc_re") ? /^_objc_re(?:tain|lease)_x(\d+)$/.exec(name)?.[1] : undefined;
  if (inRegister && Number(inRegister) < SP) machine.set(0, resize(values[Number(inRegister)], 64));

  const operands = [target];
  for (const place of WATCHED) operands.push(values[place]);
  const node = machine.add(new Node("call", 0, operands));
  const canThrow = context.hasSwift && mayThrow(state, name, following);
  node.site = {
    written: state.written,
    unread: state.unread,
    isTail: role === "tail",
    canThrow,
    callee: undefined,
    signature: undefined,
    fixedCount: undefined,
    selector: undefined,
  };
  const [integer, vector] = [leaf("undefined", 0n, 64), leaf("undefined", 0n, 128)];
  for (const place of CLOBBERED) values[place] = place < SP ? integer : vector;
  for (const place of RESULTS) if (place !== SWIFT_ERROR || canThrow) machine.setResult(place, node);
  state.written = state.unread = 0;
  state.flags = NO_FLAGS;
}

function branchCondition(machine: Machine, { mnemonic, operands }: Instruction): Node {
  if (mnemonic.includes(".")) return holds(machine.state.flags, mnemonic.slice(-2));
  const value = machine.read(operands[0]);
  const zero = constant(0, value.bits);
  const bit = mnemonic[0] === "t" ? Number(numberOf(operands[1])) : undefined;
  const isZero =
    bit === value.bits - 1
      ? compare("sle", zero, value)
      : compare("eq", bit === undefined ? value : withNumber("and", value, 1n << BigInt(bit)), zero);
  return mnemonic.endsWith("nz") ? not(isZero) : isZero;
}

function liftBlock(machine: Machine, steps: readonly Step[], context: LiftContext, watch?: Watcher): number {
  const { block, state } = machine;
  let unlifted = 0;
  for (let at = 0; at < steps.length; at++) {
    const step = steps[at];
    const { instruction, role } = step;
    setOrigin(step.origin);
    watch?.(step.origin, state.values);
    if (role === "plain") unlifted += liftInstruction(machine, instruction) ? 0 : 1;
    else if (role === "trap") trap(machine);
    else if (role === "call" || role === "tail")
      call(machine, step, context.hasSwift ? steps.slice(at + 1, at + 8) : [], context);
    else if (block.exit === "branch") block.operands = [branchCondition(machine, instruction)];
    else if (block.exit === "switch") {
      // For now the switch is on the address. A later pass finds the index that chose it.
      const cases = instruction.cases as readonly bigint[];
      block.operands = [machine.read(instruction.operands[0])];
      const order = new Map([...new Set(cases)].map((address, index) => [address, index]));
      block.cases = block.successors.map(() => []);
      cases.forEach((address, index) => block.cases[order.get(address) as number].push(BigInt(index)));
    }
    if (role === "return" || role === "tail") {
      block.exit = "return";
      block.operands = RESULTS.map((place) => state.values[place]);
      block.evidence = { written: state.written, unread: state.unread };
    }
  }
  return unlifted;
}

export function lift(
  instructions: readonly Instruction[],
  start: bigint,
  context: LiftContext,
  watch?: Watcher,
): Lifted {
  const { graph, steps, unreached } = findBlocks(instructions, start, context);
  const footprints = new Footprints(graph, steps);
  const used = ALL_PLACES.filter((place) => isIn(footprints.used, place));
  const exits: State[] = [];
  /** Each phi, with the way to get its operand from a predecessor once that has been lifted. */
  const open: [Node, Block, (exit: State) => Node][] = [];
  const newPhi = (block: Block, bits: number, operandIn: (exit: State) => Node): Node => {
    const phi = new Node("phi", bits, []);
    block.phis.push(phi);
    open.push([phi, block, operandIn]);
    return phi;
  };

  const merged = (block: Block): State => {
    const known: State[] = [];
    for (const { index } of block.predecessors) if (index < block.index) known.push(exits[index]);
    const [first] = known;
    const isLoop = known.length < block.predecessors.length;
    const state = { values: first.values.slice(), flags: first.flags, written: first.written, unread: first.unread };
    if (block.predecessors.length === 1) return state;
    const changed = isLoop ? footprints.changedInLoop(block) : undefined;
    for (const place of used) {
      const value = first.values[place];
      let differs = changed !== undefined && isIn(changed, place);
      for (let at = 1; at < known.length && !differs; at++) differs = !isSame(known[at].values[place], value);
      if (differs) state.values[place] = newPhi(block, widthOf(place), (exit) => exit.values[place]);
    }
    for (const { written, unread } of known) {
      state.written |= written;
      state.unread |= unread;
    }
    // A register that one path leaves undefined holds no argument.
    for (const { values } of known)
      for (const place of WATCHED) if (values[place].op === "undefined") state.written &= ~BIT_OF[place];
    state.unread &= state.written;
    if (isLoop || known.some(({ flags }) => flags !== first.flags)) {
      const phis: Partial<Record<Condition, Node>> = {};
      state.flags = (condition) => (phis[condition] ??= newPhi(block, 1, (exit) => exit.flags(condition)));
    }
    return state;
  };

  setOrigin(0);
  const values = new Array<Node>(REGISTER_COUNT).fill(leaf("undefined", 0n));
  for (const place of used)
    values[place] = place === SP ? leaf("frame", 0n) : leaf("entry", PLACE_NUMBERS[place], widthOf(place));
  const machine = new Machine(graph.blocks[0], { values, flags: NO_FLAGS, written: 0, unread: 0 }, (address, bits) =>
    context.constantAt(address, bits),
  );
  let unlifted = 0;
  for (const block of graph.blocks) {
    setOrigin(block.offset);
    machine.block = block;
    if (block.index > 0) machine.state = merged(block);
    unlifted += liftBlock(machine, steps.get(block) ?? [], context, watch);
    exits[block.index] = machine.state;
  }
  for (const [phi, block, operandIn] of open)
    phi.operands = block.predecessors.map(({ index }) => operandIn(exits[index]));
  return { graph, unlifted, unreached };
}
