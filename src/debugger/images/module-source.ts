// One image's debug information, at the addresses that it has in the process.
import { cached } from "../../support/cached.js";
import { DebugInfo } from "../../debug-info/debug-info.js";
import { SYSTEM_DEBUG_FOLDER } from "../../debug-info/find-debug-file.js";
import { plainNameOf } from "../../dwarf/program/entries.js";
import type { CallScope, FunctionBody } from "../../dwarf/program/function-body.js";
import { Program } from "../../dwarf/program/program.js";
import type { LineRow } from "../../dwarf/source-lookup.js";
import type { Entry } from "../../dwarf/units/unit.js";
import type { Binary } from "./from-memory.js";
import { fits, type FunctionQuery, keywordOf } from "./function-names.js";

const MAX_KEPT_PLACES = 4096;

/** A file of DWARF in the process. */
export interface LoadedProgram {
  readonly program: Program;
  readonly binary: Binary;
  /** Undefined for what the linker left out. */
  relocate(address: bigint): bigint | undefined;
}

/** What DWARF says of one address of code. */
export interface CodeScope extends LoadedProgram {
  /** From an address of this function in the file to one in the process. */
  readonly shift: bigint;
  readonly body: FunctionBody;
  /** Innermost first. */
  readonly scopes: readonly CallScope[];
}

/** Where to stop, and how many inlined calls that start there lie inside the function that was meant. */
export interface Site {
  readonly address: bigint;
  readonly hiddenCalls: number;
}

export class ModuleSource {
  readonly #binary: Binary;
  readonly #slide: bigint;
  /** Null when there is none. DWARF is never loaded, so an image that was read from memory has none. */
  #info: DebugInfo | null | undefined;
  #programs: LoadedProgram[] | undefined;
  readonly #scopes = new Map<bigint, CodeScope | null>();

  constructor(binary: Binary, slide: bigint, isFile: boolean) {
    this.#binary = binary;
    this.#slide = slide;
    this.#info = isFile ? undefined : null;
  }

  get info(): DebugInfo | undefined {
    if (this.#info === undefined)
      this.#info = this.#binary.warningLog.attempt(() => DebugInfo.find(this.#binary)) ?? null;
    return this.#info ?? undefined;
  }

  /** False for a library whose DWARF came with the system: steps do not go into it, and searches try it last. */
  get isUsers(): boolean {
    return this.info !== undefined && !this.info.debugFile?.path?.startsWith(SYSTEM_DEBUG_FOLDER);
  }

  get fileApart(): Binary | undefined {
    return this.info?.debugFile ?? this.info?.dsym;
  }

  get programs(): readonly LoadedProgram[] {
    return (this.#programs ??= this.#placed());
  }

  scopeAt(address: bigint): CodeScope | undefined {
    if (this.#scopes.size > MAX_KEPT_PLACES) this.#scopes.clear();
    const find = (): CodeScope | null => {
      const loaded = this.#placed(address).at(0);
      const body = loaded?.program.functionAt(address - loaded.shift);
      const scopes = body && loaded?.program.attempt(() => body.scopesAt(address - loaded.shift));
      return loaded && body && scopes ? { ...loaded, body, scopes } : null;
    };
    return cached(this.#scopes, address, find) ?? undefined;
  }

  /** The run of code around `address` that a step by line goes through. */
  statementAt(address: bigint): LineRow | undefined {
    const loaded = this.#placed(address).at(0);
    const described = loaded?.program.statementAt(address - loaded.shift);
    const [row, shift] =
      loaded && described ? [described, loaded.shift] : [this.info?.lineAt(address - this.#slide), this.#slide];
    return row?.line ? { ...row, address: row.address + shift, endAddress: row.endAddress + shift } : undefined;
  }

  /** For a function's first instruction, the end of its prologue. Any other address stays as it is. */
  afterPrologue(address: bigint): bigint {
    const range = this.prologueAround(address);
    return range?.start === address ? range.end : address;
  }

  prologueAround(address: bigint): { start: bigint; end: bigint } | undefined {
    const code = this.scopeAt(address);
    const start = code?.scopes.at(-1)?.ranges.at(0)?.start;
    const end = code?.program.attempt(() => code.program.bodyStart(address - code.shift));
    if (!code || start === undefined || end === undefined) return undefined;
    const range = { start: start + code.shift, end: end + code.shift };
    return address >= range.start && address < range.end ? range : undefined;
  }

  /** The first instruction of each function that fits, and of each inlined copy of one. */
  copiesOf(query: FunctionQuery): (Site & { readonly isInlined: boolean })[] {
    const keyword = keywordOf(query);
    return this.programs.flatMap((loaded) => {
      const { program } = loaded;
      const { units } = program.parts;
      const isWanted = (entry: Entry): boolean =>
        (plainNameOf(units, entry)?.includes(keyword) ?? false) &&
        [units.nameOf(entry), program.names.qualified(entry)].some((name) => name && fits(query, name));
      return (program.names.mentions(keyword) ? [...program.functionCopies(isWanted)] : []).flatMap(
        ({ entry, isInlined, ...own }) => {
          const address = loaded.relocate(own.address);
          const scopes = address === undefined ? undefined : this.scopeAt(address)?.scopes;
          const hiddenCalls = scopes?.findIndex((scope) => scope.entry.offset === entry.offset) ?? -1;
          return address === undefined || hiddenCalls < 0 ? [] : { address, hiddenCalls, isInlined };
        },
      );
    });
  }

  #placed(address?: bigint): (LoadedProgram & { shift: bigint })[] {
    const slide = this.#slide;
    return (this.info?.placed(address === undefined ? undefined : address - slide) ?? []).map(
      ({ dwarf, linked, shift }) => ({
        program: Program.of(dwarf),
        binary: this.#binary,
        shift: shift + slide,
        relocate(own) {
          const inFile = linked(own);
          return inFile === undefined ? undefined : inFile + slide;
        },
      }),
    );
  }
}
