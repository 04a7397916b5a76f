// Writes the blocks as nested statements. Any graph can be written, since `goto` is the last resort.
import type { Block, Graph } from "../ir/graph.js";
import { MAX_NESTING } from "../limits.js";
import { type Contents, negate } from "./conditions.js";
import { Regions } from "./regions.js";
import type { Case, Statement } from "./tree.js";

/** Where `continue` and `break` lead. */
interface Scope {
  readonly header: Block | undefined;
  readonly exit: Block | undefined;
  readonly depth: number;
}

const MAX_COPIED_BLOCKS = 3;

class Writer {
  readonly #contents: Contents;
  readonly #regions: Regions;

  constructor(graph: Graph, contents: Contents) {
    this.#contents = contents;
    this.#regions = new Regions(graph, contents);
  }

  /** Writes a block and all that it dominates. Running off the end leads to `follower`. */
  sequence(first: Block, follower: Block | undefined, scope: Scope, isLoopBody = false): Statement[] {
    const out: Statement[] = [];
    const waiting = [first];
    const wait = (blocks: readonly Block[]): Block | undefined => {
      for (let at = blocks.length - 1; at >= 0; at--) waiting.push(blocks[at]);
      return waiting.at(-1) ?? follower;
    };
    for (let block = waiting.pop(); block; block = waiting.pop()) {
      const isEntered = isLoopBody && block === first;
      const after = this.#regions.afterLoop[block.index];
      if (!isEntered) out.push({ kind: "label", label: block.index });
      if (after && !isEntered) {
        const inner = { header: block, exit: wait(after), depth: scope.depth + 1 };
        if (scope.depth < MAX_NESTING) {
          out.push({ kind: "loop", body: this.sequence(block, block, inner, true) });
          continue;
        }
      }
      for (const statement of this.#contents.get(block) ?? []) out.push(statement);
      const joins = this.#regions.joins[block.index];
      if (block.exit === "switch") this.#switch(block, out, wait, scope);
      else if (block.exit === "branch") this.#branch(block, out, wait(joins), wait, scope);
      else if (block.exit !== "jump") out.push(this.#end(block));
      else this.#goOn(block, block.successors[0], out, wait(joins), wait, scope);
    }
    return out;
  }

  #end({ exit, operands, exitOrigin }: Block): Statement {
    return exit === "return" ? { kind: "return", values: operands, origin: exitOrigin } : { kind: "unreachable" };
  }

  #isNestedIn(from: Block, to: Block): boolean {
    return to.dominator === from && this.#regions.isNested(to);
  }

  #goOn(
    from: Block,
    to: Block,
    out: Statement[],
    next: Block | undefined,
    wait: (blocks: Block[]) => void,
    scope: Scope,
  ): void {
    if (this.#isNestedIn(from, to)) wait([to]);
    else out.push(...this.#jump(to, next, scope));
  }

  #jumpWithoutGoto(to: Block, next: Block | undefined, scope: Scope, copies: number): Statement[] | undefined {
    if (to === next) return [];
    if (to === scope.header) return [{ kind: "continue" }];
    if (to === scope.exit) return [{ kind: "break" }];
    if (copies === 0 || !this.#regions.isShort(to) || this.#regions.afterLoop[to.index]) return undefined;
    const rest =
      to.exit === "jump" ? this.#jumpWithoutGoto(to.successors[0], next, scope, copies - 1) : [this.#end(to)];
    return rest && [...(this.#contents.get(to) ?? []).map((statement) => ({ ...statement })), ...rest];
  }

  #jump(to: Block, next: Block | undefined, scope: Scope): Statement[] {
    return this.#jumpWithoutGoto(to, next, scope, MAX_COPIED_BLOCKS) ?? [{ kind: "goto", label: to.index }];
  }

  #branch(
    block: Block,
    out: Statement[],
    next: Block | undefined,
    wait: (blocks: Block[]) => void,
    scope: Scope,
  ): void {
    const regions = this.#regions;
    const { successors, operands, exitOrigin: origin } = block;
    const inner = { ...scope, depth: scope.depth + 1 };
    const isNested = successors.map((to) => this.#isNestedIn(block, to));
    const arm = (side: number, follower: Block | undefined): Statement[] =>
      isNested[side] ? this.sequence(successors[side], follower, inner) : this.#jump(successors[side], follower, inner);
    const write = (side: number, then: Statement[], otherwise: Statement[] = []): void =>
      void out.push({ kind: "if", condition: side === 0 ? operands[0] : negate(operands[0]), then, otherwise, origin });

    if (scope.depth >= MAX_NESTING) {
      write(0, [{ kind: "goto", label: successors[0].index }]);
      out.push({ kind: "goto", label: successors[1].index });
      return wait(successors.filter((_, side) => isNested[side]));
    }
    const weights = successors.map((to, side) => (isNested[side] ? regions.weights[to.index] : 0));
    const leaves = successors.map((to, side) =>
      isNested[side] ? !regions.reaches(to, next) : !this.#runsOn(to, next, scope),
    );
    // An early return keeps a long function flat.
    const isBareEnd = next?.exit === "return" && this.#contents.get(next)?.length === 0;
    const early = isBareEnd ? successors.findIndex((to, side) => to === next && weights[1 - side] > 4) : -1;
    if (early >= 0) leaves[early] = true;
    if (!leaves[0] && !leaves[1]) {
      const first =
        successors[0] === next ? 1 : successors[1] === next ? 0 : Number(successors[1].offset < successors[0].offset);
      return write(first, arm(first, next), arm(1 - first, next));
    }
    const side = leaves[0] && leaves[1] ? this.#lighter(successors, weights, scope) : Number(leaves[1]);
    write(side, arm(side, undefined));
    this.#goOn(block, successors[1 - side], out, next, wait, scope);
  }

  /** Whether a jump there needs no statement to end it. */
  #runsOn(to: Block, next: Block | undefined, scope: Scope): boolean {
    const statements = this.#jumpWithoutGoto(to, next, scope, MAX_COPIED_BLOCKS);
    return statements !== undefined && [undefined, "assign", "effect"].includes(statements.at(-1)?.kind);
  }

  #lighter(successors: readonly Block[], weights: readonly number[], scope: Scope): number {
    const isDeadEnd = successors.map(({ exit }, side) => exit === "stop" && weights[side] <= 4);
    if (isDeadEnd[0] !== isDeadEnd[1]) return Number(isDeadEnd[1]);
    if (weights[0] !== weights[1]) return Number(weights[1] < weights[0]);
    return successors.includes(scope.exit as Block)
      ? successors.indexOf(scope.exit as Block)
      : Number(successors[1].offset < successors[0].offset);
  }

  #switch(block: Block, out: Statement[], wait: (blocks: Block[]) => Block | undefined, scope: Scope): void {
    const joins = this.#regions.joins[block.index];
    const valuesOf = new Map(block.successors.map((to, at) => [to, block.cases[at].toSorted((a, b) => Number(a - b))]));
    const busiest = joins.reduce(
      (best, join, at) => (join.predecessors.length >= joins[best].predecessors.length ? at : best),
      0,
    );
    const isFallenInto = valuesOf.get(joins[busiest])?.length && joins[busiest].predecessors.length === 2;
    const split = isFallenInto ? joins.length : busiest;
    const nested = block.successors.filter((to) => this.#isNestedIn(block, to));
    const isFlat = scope.depth >= MAX_NESTING;
    const inside = isFlat ? [] : [...nested, ...joins.slice(0, split)].sort((a, b) => a.index - b.index);
    const inner = { ...scope, exit: wait(isFlat ? [...nested, ...joins] : joins.slice(split)), depth: scope.depth + 1 };
    const fallback = block.successors.find((to) => valuesOf.get(to)?.length === 0) ?? inner.exit;
    const isInside = new Set(inside);
    const cases: Case[] = [];
    inside.forEach((to, at) => {
      const [values, body] = [valuesOf.get(to), this.sequence(to, inside.at(at + 1), inner)];
      if (values) cases.push({ values, body });
      else cases[cases.length - 1].body = cases[cases.length - 1].body.concat(body);
    });
    for (const [to, values] of valuesOf) {
      if (!isInside.has(to) && (to !== inner.exit || fallback !== to))
        cases.push({ values, body: this.#jump(to, undefined, inner) });
    }
    out.push({ kind: "switch", value: block.operands[0], cases, origin: block.exitOrigin });
  }
}

export function structure(graph: Graph, contents: Contents): Statement[] {
  return new Writer(graph, contents).sequence(graph.blocks[0], undefined, {
    header: undefined,
    exit: undefined,
    depth: 0,
  });
}
