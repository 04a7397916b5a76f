// What every instruction of an image reaches. Offsets count from its base address.
import type { ImageSection } from "../../binary/image/image.js";
import type { ReachVisitor } from "../analysis/flow/flow.js";
import type { FunctionMap } from "../analysis/functions.js";
import { Role } from "../engine/facts.js";
import { Reach } from "../engine/reach.js";
import { Links } from "./links.js";

export type CodeScanner = (section: ImageSection, visit: ReachVisitor) => void;

/** As Apple's linker and lld name them. */
const ISLAND_NAME = /\.(island|thunk)(\.\d+)?$/;
/** adrp, add and br, with a trap after them on arm64e. */
const LONGEST_ISLAND = 16;
/** In the place of a length, it marks a jump that is always taken. */
const ALWAYS = 1;

function accessOf(role: Role): Reach {
  if (role === Role.Load || role === Role.IndexedLoad || role === Role.IndexedRead) return Reach.Load;
  return role >= Role.IndexedStore ? Reach.Store : Reach.Address;
}

export class CodeLinks {
  /** A use of an instance variable leads to the variable that holds its offset. A small string's length is its number. */
  readonly links: Links = new Links();
  readonly #functions: FunctionMap;

  constructor(functions: FunctionMap, scan: CodeScanner) {
    this.#functions = functions;
    for (const { section } of functions.regions.all)
      if (section.isCode && section.hasFileData && section.name !== "__stub_helper") scan(section, this.#add);
  }

  /** The start of the branch island that this link leaves. In a stripped file, any function that only jumps on is one. */
  islandEndingIn(link: number): number | undefined {
    const [functions, links] = [this.#functions, this.links];
    if (links.reach(link) !== Reach.Jump || links.length(link) !== ALWAYS) return undefined;
    const from = links.from(link);
    const index = functions.indexAt(from);
    const start = index < 0 ? from : functions.starts[index];
    const [before] = links.startingIn(from - 4, from);
    const isFar = from - start === 8 && before !== undefined && links.to(before) === links.to(link);
    if (from !== start && !isFar) {
      // An island that the file does not list lies at the end of another function, which never branches to it.
      const isCalled = links.endingAt(from).some((other) => links.reach(other) === Reach.Call);
      return isCalled ? from : undefined;
    }
    const name = index < 0 ? undefined : functions.symbolName(index);
    const isSmall = index < 0 || functions.end(index) - start <= LONGEST_ISLAND;
    return (name === undefined ? isSmall : ISLAND_NAME.test(name)) ? start : undefined;
  }

  /** Where a branch to `offset` ends up, after any islands. */
  pastIslands(offset: number): number {
    const seen = new Set<number>();
    while (!seen.has(offset)) {
      seen.add(offset);
      const start = offset;
      const exit = this.links
        .startingIn(start, start + LONGEST_ISLAND)
        .find((link) => this.islandEndingIn(link) === start);
      if (exit !== undefined) offset = this.links.to(exit);
    }
    return offset;
  }

  readonly #add: ReachVisitor = (from, value, reach, length, role) => {
    const { links } = this;
    if (reach === Reach.Jump) links.add(from, value, reach, role === Role.ConditionalJump ? 0 : ALWAYS);
    else if (reach === Reach.SmallString) links.add(from, NaN, reach, value);
    else if (reach === Reach.ThroughOffset) links.add(from, value, accessOf(role));
    else if (reach !== Reach.Field) links.add(from, value, reach, length);
    else {
      const address = this.#functions.classes.field(value)?.ivar.offsetAddress;
      if (address !== undefined) links.add(from, this.#functions.offsetOf(address), accessOf(role));
    }
  };
}
