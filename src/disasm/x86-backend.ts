import type { Backend, BackendContext, CodeWindow } from "./backend.js";
import type { Instruction } from "./instruction.js";
import { NO_NOTE } from "./notes/note-pool.js";
import { Reach, type ReachVisitor } from "./engine/reach.js";
import { type RelocatedName, relocatedNames } from "./analysis/names/relocated-names.js";
import type { Span } from "./analysis/spans.js";
import { decodeX86, type X86Syntax } from "./x86/decode.js";

export class X86Backend implements Backend {
  readonly #context: BackendContext;
  readonly #syntax: X86Syntax;
  readonly #relocations: Map<number, RelocatedName> | undefined;

  constructor(context: BackendContext, syntax: X86Syntax) {
    this.#context = context;
    this.#syntax = syntax;
    this.#relocations = relocatedNames(context.functions);
  }

  divide(_window: CodeWindow, span: Span): readonly Span[] {
    return [span];
  }

  /** Linkers mark x86 jump tables as data in code. */
  isTable(): boolean {
    return false;
  }

  *instructions(window: CodeWindow, span: Span): Generator<Instruction> {
    const { annotator, base } = this.#context;
    for (const instruction of this.#decode(window, span)) {
      const { target } = instruction;
      const relocated = this.#relocationIn(instruction);
      const reach = relocated ? Reach.None : this.#reachOf(instruction);
      const note =
        relocated && annotator.options.resolvesSymbols
          ? annotator.relocationNote(relocated)
          : annotator.noteFor(reach, Number((target ?? base) - base), span.functionIndex);
      const reference = reach >= Reach.Address ? target : undefined;
      yield note === NO_NOTE && reference === undefined
        ? instruction
        : { ...instruction, reference, annotation: note === NO_NOTE ? undefined : annotator.pool.text(note) };
    }
  }

  visitReaches(window: CodeWindow, span: Span, visit: ReachVisitor): void {
    const { base } = this.#context;
    for (const instruction of this.#decode(window, span)) {
      const { address, target } = instruction;
      if (target !== undefined && !this.#relocationIn(instruction))
        visit(Number(address - base), Number(target - base), this.#reachOf(instruction));
    }
  }

  #decode(window: CodeWindow, { start, end }: Span): Iterable<Instruction> {
    const { base, functions } = this.#context;
    const bits = functions.image.cpuFamily === "x86_64" ? 64 : 32;
    return decodeX86(window.bytes.subarray(start - window.start, end - window.start), base + BigInt(start), {
      bits,
      syntax: this.#syntax,
    });
  }

  #reachOf({ target, category, operands, mnemonic }: Instruction): Reach {
    if (target === undefined) return Reach.None;
    if (operands[0].kind === "label") return category === "call" ? Reach.Call : Reach.Jump;
    if (category === "call" || category === "branch") return Reach.ThroughPointer;
    if (mnemonic.startsWith("lea")) return Reach.Address;
    const destination = operands.at(this.#syntax === "att" ? -1 : 0);
    return destination?.kind === "memory" && !/^(cmp[bwlq]?$|test|push|bt[wlq]?$|f?ld|prefetch)/.test(mnemonic)
      ? Reach.Store
      : Reach.Load;
  }

  /** A relocation applies to a field somewhere after the opcode. */
  #relocationIn({ address, size }: Instruction): RelocatedName | undefined {
    const start = this.#relocations ? Number(address - this.#context.base) : 0;
    for (let offset = start + 1; this.#relocations && offset < start + size; offset++) {
      const found = this.#relocations.get(offset);
      if (!found) continue;
      // The addend leaves out any immediate that the type does not account for.
      const missing = found.bytesAfter === undefined ? 0 : start + size - (offset + 4) - found.bytesAfter;
      return {
        name: found.name,
        addend: found.addend + BigInt(missing),
        target: found.target === undefined ? undefined : found.target + missing,
      };
    }
    return undefined;
  }
}
