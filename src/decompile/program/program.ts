// What both printings know of an image.
import type { Disassembler, FunctionInfo, Instruction } from "../../disasm/public.js";
import type { MachOBinary } from "../../macho/binary.js";
import { checkNotEncrypted } from "../../disasm/analysis/ranges.js";
import { MachScopeError } from "../../support/errors.js";
import type { Node } from "../ir/node.js";
import type { LiftContext } from "../lift/lift.js";
import { MAX_INSTRUCTIONS } from "../limits.js";
import { Code } from "./code.js";
import { Data } from "./data.js";

export class Program implements LiftContext {
  readonly image: MachOBinary;
  readonly code: Code;
  readonly data: Data;
  readonly hasSwift: boolean;

  constructor(image: MachOBinary, disassembler: Disassembler) {
    this.image = image;
    this.code = new Code(image, disassembler);
    this.data = new Data(image);
    this.hasSwift = image.allSections.some(({ name }) => name.startsWith("__swift5_"));
  }

  /** Throws for a function that is past the limit. */
  instructionsOf(info: FunctionInfo): Instruction[] {
    checkNotEncrypted(this.image, info);
    const count = Math.floor(info.size / 4);
    if (count > MAX_INSTRUCTIONS)
      throw new MachScopeError("LIMIT_EXCEEDED", `it has ${count} instructions, and the limit is ${MAX_INSTRUCTIONS}`);
    if (count === 0 || info.address % 4n !== 0n)
      throw new MachScopeError("DAMAGED_FILE", "no instruction starts there");
    return this.code.instructionsOf(info);
  }

  pieceAt(address: bigint): readonly Instruction[] | undefined {
    return this.code.pieceAt(address);
  }

  neverReturns(address: bigint): boolean {
    return this.code.neverReturns(address);
  }

  constantAt(address: Node, bits: number): Node | undefined {
    return (
      this.data.constantAt(address, bits) ??
      (address.op === "address" && bits === 64 ? this.code.linking.pointerAt(address.value) : undefined)
    );
  }

  calleeName({ op, value, text }: Node): string | undefined {
    if (op === "symbol") return value === 0n ? text : undefined;
    return op === "address"
      ? (this.code.functionStartingAt(value)?.name ?? this.code.linking.symbolAt(value))
      : undefined;
  }

  /** The function of this image that a value points to. A stub is none. */
  functionIn({ op, value }: Node): FunctionInfo | undefined {
    return op === "address" && !this.code.isStub(value) ? this.code.functionStartingAt(value) : undefined;
  }
}
