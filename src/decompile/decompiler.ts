import type { DebugInfo } from "../debug-info/debug-info.js";
import { checkNotEncrypted } from "../disasm/analysis/ranges.js";
import { Disassembler } from "../disasm/disassembler.js";
import type { FunctionInfo } from "../disasm/public.js";
import type { Image } from "../binary/image/image.js";
import { labelsOf, type ShownLabels } from "../binary/image/labels.js";
import { MachOBinary } from "../macho/binary.js";
import { type Address, toAddress } from "../support/address.js";
import { oneOf } from "../support/choices.js";
import { MachScopeError } from "../support/errors.js";
import { namePattern } from "../support/name-pattern.js";
import { hex } from "../support/text.js";
import { type CompilableFile, compilableFile } from "./compilable/file.js";
import { Negotiation } from "./compilable/negotiation.js";
import type { Observer } from "./passes.js";
import { comment } from "./print/text.js";
import { type Printing, ReadablePrinter } from "./readable/function.js";
import { Knowledge } from "./readable/knowledge.js";
import { withLabels } from "./readable/labels.js";

export interface DecompilerOptions {
  /** Show the calls that retain and release objects. Default: false. */
  readonly showReferenceCounts?: boolean;
  /** @internal Where to take names and types from, or null for nowhere. By default, a dSYM is looked for. */
  readonly debugInfo?: DebugInfo | null;
  /** @internal Checks the graph after each pass, and offers it as text. */
  readonly onPass?: Observer;
}

export interface DecompiledLine {
  readonly text: string;
  /** Of the instructions that it stands for, ascending. */
  readonly addresses: readonly bigint[];
}

export interface DecompiledFunction {
  readonly name: string;
  readonly address: bigint;
  /** The lines, each ending in a newline. */
  readonly code: string;
  readonly lines: readonly DecompiledLine[];
  /** How many instructions are left as `asm`, or as a listing. */
  readonly unlifted: number;
  /** Why the function is only listed, if it is. */
  readonly failure?: string;
}

/** A function by its name, by any address in it, or as `functions` gives it. */
export type DecompileTarget = string | Address | FunctionInfo;

function checkSupported(image: Image): asserts image is MachOBinary {
  if (!(image instanceof MachOBinary))
    throw new MachScopeError("UNSUPPORTED_FORMAT", "is an ELF file, and only Mach-O files can be decompiled.");
  if (image.cpuFamily !== "arm64" || !image.is64Bit) {
    const others = image.architectures.filter((arch) => /^arm64(?!_32)/.test(arch));
    const advice = others.length > 0 ? `Choose ${oneOf(others)} with --arch.` : "Only arm64 and arm64e code can.";
    throw new MachScopeError("UNSUPPORTED_ARCHITECTURE", `${image.arch} code cannot be decompiled. ${advice}`, {
      value: image.arch,
    });
  }
  if (image.header.fileType === "MH_DSYM")
    throw new MachScopeError("UNSUPPORTED_FORMAT", "is a dSYM, which holds no code. Name the binary beside it.");
}

/** Turns the ARM64 functions of a Mach-O file into pseudocode, or into C that can be compiled. */
export class Decompiler implements Disposable {
  readonly #image: MachOBinary;
  readonly #disassembler: Disassembler;
  readonly #labels: ShownLabels;
  readonly #knowledge: Knowledge;
  readonly #printer: ReadablePrinter;
  readonly #observer: Observer | undefined;

  constructor(image: Image, options: DecompilerOptions = {}) {
    checkSupported(image);
    this.#image = image;
    this.#labels = labelsOf(image);
    this.#disassembler = new Disassembler(image);
    this.#knowledge = new Knowledge(image, this.#disassembler, options.debugInfo);
    this.#observer = options.onPass;
    this.#printer = new ReadablePrinter(this.#knowledge, options.showReferenceCounts ?? false, options.onPass);
  }

  /**
   * In order of address, without import stubs. With a pattern, only the methods of the Objective-C, Swift and C++ classes
   * that match it: with "*" it must match the whole name, and without, any part.
   */
  functions(classPattern?: string): FunctionInfo[] {
    const { code } = this.#knowledge;
    const all = this.#disassembler.listFunctions().filter(({ address }) => !code.isStub(address));
    if (classPattern === undefined) return all;
    const matches = namePattern(classPattern);
    return all.filter((info) => this.#knowledge.ownersOf(info).some(matches));
  }

  /** A function that fails, or is past a limit, comes back as a comment with the cause and its listing. */
  decompile(choice: DecompileTarget): DecompiledFunction {
    const info = this.#find(choice);
    checkNotEncrypted(this.#image, info);
    let printing: Printing;
    let failure: string | undefined;
    try {
      printing = this.#printer.print(info);
    } catch (error) {
      if (error instanceof MachScopeError && error.code === "CLOSED") throw error;
      failure =
        (error instanceof MachScopeError ? "" : "internal error: ") + (error as Error).message.replace(/\.$/, "");
      printing = this.#listing(info, failure);
    }
    const { address } = info;
    const lines = withLabels(printing.lines, this.#labels, Number(address - this.#image.baseAddress), info.size).map(
      ({ text, origins }) => ({
        text,
        addresses: origins.map((origin) => address + BigInt(origin)),
      }),
    );
    const code = lines.reduce((all, { text }) => `${all}${text}\n`, "");
    return { name: this.#knowledge.symbolOf(info), address, code, lines, unlifted: printing.unlifted, failure };
  }

  /** One C file with these functions, all that they reach, and the image's data. By default, the whole program. */
  compilable(choices?: readonly DecompileTarget[]): CompilableFile {
    const { entryPoint, header } = this.#image;
    if (header.fileType === "MH_OBJECT")
      throw new MachScopeError(
        "UNSUPPORTED_FORMAT",
        "is an object file, and only a linked file can be made compilable. Link it first.",
      );
    const roots = (choices ?? (entryPoint === undefined ? this.functions() : [entryPoint])).map((choice) =>
      this.#find(choice),
    );
    for (const root of roots) checkNotEncrypted(this.#image, root);
    const withResults = roots.map((info) => [info, this.#knowledge.resultsOf(info)] as const);
    return compilableFile(new Negotiation(this.#image, this.#disassembler), withResults, this.#observer);
  }

  /** Closes any dSYM that it opened. The image stays open. */
  close(): void {
    this.#knowledge.close();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  #find(choice: DecompileTarget): FunctionInfo {
    if (typeof choice === "object") return choice;
    if (typeof choice === "string") return this.#findByName(choice);
    const address = toAddress(choice);
    const info = this.#disassembler.functionAt(address);
    if (!info)
      throw new MachScopeError(
        "ADDRESS_NOT_FOUND",
        `no function holds ${hex(address)}. "disasm --list-functions" shows them all.`,
        { value: address },
      );
    return info;
  }

  /** A stripped function still has its name in the dSYM. */
  #findByName(name: string): FunctionInfo {
    try {
      return this.#disassembler.findFunction(name);
    } catch (error) {
      const dsym =
        error instanceof MachScopeError && error.code === "SYMBOL_NOT_FOUND"
          ? this.#knowledge.debugInfo?.dsym
          : undefined;
      if (!dsym) throw error;
      return this.#find(new Disassembler(dsym).findFunction(name).address);
    }
  }

  #listing(info: FunctionInfo, cause: string): Printing {
    const instructions = this.#image.warningLog.attempt(() => [...this.#disassembler.instructions(info)]) ?? [];
    const listed = instructions.map((instruction) => ({
      text: comment(this.#disassembler.format(instruction)),
      origins: [Number(instruction.address - info.address)],
    }));
    return {
      lines: [this.#printer.title(info), { text: comment(`Not decompiled: ${cause}.`), origins: [] }].concat(listed),
      unlifted: instructions.length,
    };
  }
}
