// The passes, in order. Each is a function of one routine.
import type { FunctionInfo, Instruction } from "../disasm/public.js";
import { bindResults, resolveCalls } from "./frames/calls.js";
import {
  bindParameters,
  chooseResults,
  findParameters,
  forgetOtherRegisters,
  narrowResults,
} from "./frames/interface.js";
import type { Context, Routine } from "./frames/routine.js";
import { promoteSlots } from "./frames/slots.js";
import { check, dump } from "./ir/check.js";
import { collect } from "./ir/graph.js";
import type { Signature } from "./ir/signature.js";
import { lift, type Lifted, type Watcher } from "./lift/lift.js";
import { findSwitches } from "./simplify/comparisons.js";
import { foldDivision } from "./simplify/division.js";
import { findFloats, narrowValues } from "./simplify/narrow.js";
import { foldProduct } from "./simplify/products.js";
import { mergeReturns, splitReturns } from "./simplify/returns.js";
import { rewrite, simplify } from "./simplify/simplify.js";
import { findSwitchIndexes } from "./simplify/switches.js";
import { missedTables } from "./simplify/tables.js";

/** "outline" is for finding only what a callee takes and gives. */
export type Purpose = "outline" | "readable" | "exact";

export interface Pass {
  readonly name: string;
  /** It gives false when it has changed nothing. */
  run(routine: Routine): boolean | void;
  /** By default, all. */
  readonly purposes?: readonly Purpose[];
  /** What renews the graph afterwards. By default its values are only collected. */
  readonly then?: "simplify" | "nothing";
}

/** A jump table may lead to code that has another. */
const MAX_ATTEMPTS = 4;
const PRINTED: readonly Purpose[] = ["readable", "exact"];

const FIRST_PASSES: readonly Pass[] = [
  // The stack pointer must be known before arguments on the stack can be found.
  { name: "lift", run: () => true, then: "simplify" },
  { name: "calls", run: resolveCalls, then: "nothing" },
  // Until calls and returns have dropped the registers that they do not use, every address in one seems to escape.
  { name: "results", run: chooseResults },
  { name: "bind", run: (routine) => bindResults(routine, false), then: "simplify" },
  { name: "slots", run: promoteSlots, then: "simplify" },
];

/** These come after every jump table is known. */
const LATER_PASSES: readonly Pass[] = [
  { name: "switches", run: findSwitchIndexes, purposes: PRINTED, then: "simplify" },
  { name: "other registers", run: forgetOtherRegisters, purposes: ["exact"], then: "simplify" },
  {
    name: "declared parameters",
    run: (routine) => bindParameters(routine, routine.context.isExact ? undefined : routine.declared),
    then: "simplify",
  },
  // Narrowing would change the terms that a remainder is recognised by.
  { name: "division", run: ({ graph }) => rewrite(graph, foldDivision), purposes: PRINTED, then: "simplify" },
  { name: "narrow", run: ({ graph }) => narrowValues(graph), then: "simplify" },
  // A sum that was done in 64 bits for 32 shows as a part of a division only now.
  {
    name: "products",
    run: ({ graph }) => rewrite(graph, (node) => foldDivision(node) ?? foldProduct(node)),
    purposes: PRINTED,
  },
  { name: "narrow results", run: narrowResults, then: "simplify" },
  { name: "floats", run: ({ graph }) => findFloats(graph), purposes: PRINTED, then: "simplify" },
  { name: "bare returns", run: ({ graph }) => mergeReturns(graph), purposes: PRINTED, then: "simplify" },
  { name: "comparisons", run: ({ graph }) => findSwitches(graph), purposes: PRINTED, then: "simplify" },
  { name: "returns", run: ({ graph }) => splitReturns(graph), purposes: PRINTED, then: "simplify" },
  { name: "parameters", run: findParameters, then: "nothing" },
];

export type Analysed = Routine & Omit<Lifted, "graph">;

/** Called after each pass, with a way to get the graph as text. With one, the graph is also checked there. */
export type Observer = (pass: string, text: () => string) => void;

export interface Request {
  readonly info: FunctionInfo;
  readonly instructions: readonly Instruction[];
  readonly declared: Signature | undefined;
  readonly purpose: Purpose;
  readonly observer?: Observer;
  /** More passes, each list by the name of the pass that it follows. */
  readonly additions?: Readonly<Record<string, readonly Pass[]>>;
  readonly watch?: Watcher;
  readonly onStore?: Routine["onStore"];
}

function runPasses(passes: readonly Pass[], routine: Routine, { purpose, observer, additions = {} }: Request): void {
  const { graph, context } = routine;
  const runOne = ({ name, run, purposes, then }: Pass): void => {
    if (purposes && !purposes.includes(purpose)) return;
    try {
      if (run(routine) === false || then === "nothing") return;
      if (then === "simplify") simplify(graph, context);
      else collect(graph);
      observer?.(name, () => dump(graph));
      if (observer) check(graph);
    } catch (error) {
      if (error instanceof Error) error.message += ` (in the pass "${name}")`;
      throw error;
    }
  };
  for (const pass of passes) {
    runOne(pass);
    additions[pass.name]?.forEach(runOne);
  }
}

export function analyse(request: Request, context: Context): Analysed {
  const { info, declared, watch, onStore } = request;
  let { instructions } = request;
  for (let attempt = 1; ; attempt++) {
    const signature = { parameters: [], results: [] };
    const { graph, unlifted, unreached } = lift(instructions, info.address, context, watch);
    const routine = {
      graph,
      unlifted,
      unreached,
      localsEnd: 0,
      onStore,
      info,
      context,
      declared,
      signature,
      argumentLoads: new Set<never>(),
      escapes: [],
    };
    runPasses(FIRST_PASSES, routine, request);
    const tables = attempt < MAX_ATTEMPTS ? missedTables(routine) : undefined;
    if (!tables?.size) {
      runPasses(LATER_PASSES, routine, request);
      return routine;
    }
    instructions = instructions.map((each, index) => ({ ...each, cases: tables.get(4 * index) ?? each.cases }));
  }
}
