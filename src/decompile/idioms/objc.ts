// Objective-C as it is written: `super`, the runtime's shortcuts for messages, and blocks.
import type { Routine } from "../frames/routine.js";
import { accessedBits, isFrameAccess } from "../frames/slots.js";
import { leaf, named } from "../ir/build.js";
import { type Block, dominates } from "../ir/graph.js";
import { type CallSite, current, IVAR, Node, setOrigin } from "../ir/node.js";
import type { Knowledge } from "../readable/knowledge.js";
import { ID } from "../types/c-types.js";
import { replaceCalls, replaceResults, shown } from "./effects.js";

const SHORTCUTS: ReadonlyMap<string, string> = new Map([
  ["_objc_alloc", "alloc"],
  ["_objc_allocWithZone", "alloc"],
  ["_objc_opt_new", "new"],
  ["_objc_opt_class", "class"],
  ["_objc_opt_isKindOfClass", "isKindOfClass:"],
  ["_objc_opt_respondsToSelector", "respondsToSelector:"],
]);
const SAME_CLASS = /^_(objc_opt_self|swift_getInitializedObjCClass|swift_getObjCClass(Metadata|FromMetadata))$/;

/** A block is its class, flags, function, descriptor, and then what it captures. */
export const BLOCK = { function: 16n, descriptor: 24n, captures: 32n } as const;

export function foldMessages({ graph }: Routine): boolean {
  const values = new Map<Node, Node | undefined>();
  const records = new Set<bigint>();
  const hasChanged = replaceCalls(graph, (call, callee) => {
    const site = call.site as CallSite;
    const at = 1 + (site.signature?.parameters.findIndex(({ place }) => place === 0) ?? -1);
    const receiver = current(call.operands[at]);
    site.selector ??= SHORTCUTS.get(callee);
    if (SAME_CLASS.test(callee)) {
      values.set(call, receiver);
      return [];
    }
    if (callee === "_objc_alloc_init") {
      const allocation = Object.assign(new Node("call", 0, call.operands.slice()), {
        site: { ...site, selector: "alloc" },
      });
      call.operands[at] = new Node("result", 64, [allocation]);
      site.selector = "init";
      return [allocation, call];
    }
    if (!callee.startsWith("_objc_msgSendSuper") || !site.selector || receiver.op !== "frame") return undefined;
    records.add(receiver.value).add(receiver.value + 8n);
    call.operands[at] = named("literal", "super");
    return [call];
  });
  replaceResults(graph, values);
  if (records.size === 0) return hasChanged;
  for (const { effects } of graph.blocks)
    for (const effect of effects)
      if (effect.op === "load" && isFrameAccess(effect)) records.delete(effect.operands[0].value);
  for (const block of graph.blocks) {
    const last = block.effects.findLastIndex(({ operands }) => operands.some(({ text }) => text === "super"));
    block.effects = block.effects.filter(
      (effect, at) => at > last || !isFrameAccess(effect) || !records.has(effect.operands[0].value),
    );
  }
  return true;
}

/** The accessors of a property that is atomic or copied leave the work to the runtime. */
export function foldAccessors({ graph }: Routine): boolean {
  const values = new Map<Node, Node | undefined>();
  const hasChanged = replaceCalls(graph, (call, callee) => {
    const isGetter = callee === "_objc_getProperty";
    if (!isGetter && !callee.startsWith("_objc_setProperty_")) return undefined;
    const [, self, , third, fourth] = call.operands.map(current);
    const offset = isGetter ? third : fourth;
    if (offset.op !== "constant" && !(offset.op === "literal" && offset.value === IVAR)) return undefined;
    const address = new Node("add", 64, [self, offset]);
    const value = callee.endsWith("_copy") ? shown("apply", ["[", " copy]"], 64, [third]) : third;
    const access = isGetter ? new Node("load", 64, [address]) : new Node("store", 0, [address, value]);
    values.set(call, isGetter ? access : undefined);
    return [access];
  });
  replaceResults(graph, values);
  return hasChanged;
}

function foldBlock(
  { graph }: Routine,
  knowledge: Knowledge,
  block: Block,
  start: bigint,
  nameOf: (address: Node) => string,
): boolean {
  const stores = block.effects.filter(
    (effect) => effect.op === "store" && isFrameAccess(effect) && effect.operands[0].value >= start,
  );
  const storedAt = (offset: bigint): Node[] =>
    stores.filter(({ operands }) => operands[0].value === start + offset).map(({ operands }) => operands[1]);
  const [[body, another], [descriptor]] = [storedAt(BLOCK.function), storedAt(BLOCK.descriptor)];
  const size = descriptor?.op === "address" ? knowledge.data.numberAt(descriptor.value + 8n, 64) : undefined;
  if (body?.op !== "address" || another || size === undefined) return false;
  const own = stores.filter((store) => store.operands[0].value + BigInt(accessedBits(store) / 8) <= start + size);
  const isBlock = ({ op, value }: Node): boolean => op === "frame" && value === start;
  if (
    graph.nodes.some(({ op, operands }) => op !== "call" && op !== "store" && op !== "load" && operands.some(isBlock))
  )
    return false;

  const loaded = new Set(
    graph.nodes.filter((node) => node.op === "load" && isFrameAccess(node)).map(({ operands }) => operands[0].value),
  );
  const captures = own
    .filter(({ operands }) => operands[0].value >= start + BLOCK.captures)
    .sort((a, b) => Number(a.operands[0].value - b.operands[0].value));
  const last = own[own.length - 1];
  const usesIt = ({ op, operands }: Node): boolean =>
    operands.some((operand, at) => isBlock(operand) && (at > 0 || op === "call"));
  const after = block.effects.indexOf(last) + 1;
  if (block.effects.slice(0, after).some(usesIt)) return false;
  setOrigin(last.origin);
  const pieces = [`^{ ${nameOf(body)}(`, ...captures.map(() => ", ")];
  pieces[captures.length] = `${captures.length === 0 ? pieces[0] : ""}); }`;
  const literal = Object.assign(
    shown(
      "apply",
      pieces,
      64,
      captures.map(({ operands }) => operands[1]),
    ),
    { type: ID },
  );
  const value = captures.length === 0 ? named("literal", pieces[0]) : literal;
  for (const other of graph.blocks.filter((each) => dominates(block, each))) {
    for (const effect of other.effects.filter(usesIt))
      effect.operands = effect.operands.map((operand, at) => (at > 0 && isBlock(operand) ? value : operand));
  }
  block.effects = block.effects.filter((effect) => !own.includes(effect) || loaded.has(effect.operands[0].value));
  return true;
}

export function foldBlocks(routine: Routine, knowledge: Knowledge, nameOf: (address: Node) => string): boolean {
  const starts = routine.graph.blocks.flatMap((block) =>
    block.effects
      .filter(
        (effect) =>
          effect.op === "store" && isFrameAccess(effect) && effect.operands[1].text === "__NSConcreteStackBlock",
      )
      .map(({ operands }) => [block, operands[0].value] as const),
  );
  // One place in the frame may hold several in turn, and a use belongs to the last that comes before it.
  return starts.reverse().filter(([block, start]) => foldBlock(routine, knowledge, block, start, nameOf)).length > 0;
}

/** The function of a block that captures nothing, and so is constant data. */
export function constantBlockAt({ data }: Knowledge, address: bigint): Node | undefined {
  const isBlock =
    data.sectionAt(address)?.name === "__const" &&
    data.sectionAt(address)?.segmentName !== "__TEXT" &&
    data.pointee(address)?.text === "__NSConcreteGlobalBlock";
  return isBlock ? (data.pointee(address + BLOCK.function) ?? leaf("undefined", 0n)) : undefined;
}
