// What the pclntab holds for one function: the runtime's `_func`.
import type { Image } from "../binary/image/image.js";
import type { ByteReader } from "../binary/reader.js";
import { array, i32, struct, u32, u8 } from "../binary/struct.js";
import { entrySize } from "./function-list.js";
import { TABLE, type TableParts } from "./header.js";
import { type ModuleData, pointerIn } from "./module-data.js";
import { readerAt } from "./sections.js";
import { ValueRuns } from "./values.js";

/** After the function's start. Go 1.20 on has the line of its declaration next. */
const Head = struct({
  nameOffset: i32,
  argumentsSize: i32,
  deferReturn: u32,
  frameSizes: u32, // these three are positions in the table's `values`
  files: u32,
  lines: u32,
  valueTableCount: u32,
  unit: u32, // the index in the table's `units` of this unit's first file
});

/** The positions of more value tables follow it, and then where each piece of the function's data is. */
const Tail = struct({ kind: u8, flags: u8, padding: u8, dataCount: u8 });

const InlinedCallBefore120 = struct({ unused: array(u32, 3), nameOffset: i32, callOffset: i32 });
const InlinedCall = struct({ kind: u32, nameOffset: i32, callOffset: i32, startLine: i32 });

const INLINED_CALL_VALUES = 2;
const INLINED_CALL_DATA = 3;
const NONE = 0xffff_ffff;
const TOP_FRAME = 1;
const WRITES_STACK_POINTER = 2;
const IS_ASSEMBLY = 4;
/** The longest check of the stack, with the first instruction of the frame, is about half of this. */
const LONGEST_STACK_CHECK = 96;

export interface TableContext {
  readonly image: Image;
  readonly parts: TableParts;
  readonly module: ModuleData;
}

export class FunctionRecord {
  readonly #size: number;
  readonly #context: TableContext;
  readonly #head: ReturnType<typeof Head.read>;
  readonly #tail: ReturnType<typeof Tail.read>;
  /** Of what follows the tail. */
  readonly #position: number;
  #inlinedCalls: ByteReader | undefined;

  constructor(context: TableContext, position: number, size: number) {
    const { parts } = context;
    const reader = parts.functions.seek(position + entrySize(parts));
    this.#size = size;
    this.#context = context;
    this.#head = Head.read(reader);
    if (parts.layout === "1.20") reader.skip(4);
    this.#tail = Tail.read(reader);
    this.#position = reader.position;
  }

  /** Whether it is the first function of a stack, and has no caller. */
  get isOutermost(): boolean {
    return (this.#tail.flags & TOP_FRAME) !== 0;
  }
  /** Whether it moves to another stack, which `frameSizes` does not follow. */
  get switchesStacks(): boolean {
    return (this.#tail.flags & WRITES_STACK_POINTER) !== 0;
  }

  /**
   * Where the function is sure to be, once for each call. Its first instructions check that the stack has room, and
   * run again after the runtime has grown the stack or run another goroutine. Making the frame comes next.
   */
  get bodyOffset(): number {
    const { starts, values } = this.frameSizes();
    const isUsual = (this.#tail.flags & IS_ASSEMBLY) === 0 && values[1] > 0 && starts[1] <= LONGEST_STACK_CHECK;
    return isUsual ? starts[1] : 0;
  }

  /** How far the stack pointer is below where it was on entry. */
  frameSizes(): ValueRuns {
    return this.#runs(this.#head.frameSizes);
  }
  lines(): ValueRuns {
    return this.#runs(this.#head.lines);
  }
  /** Numbers for `fileOffset`. */
  files(): ValueRuns {
    return this.#runs(this.#head.files);
  }
  /** Numbers for `inlinedCall`, and -1 in the function's own code. */
  inlinedCalls(): ValueRuns {
    if (this.#head.valueTableCount <= INLINED_CALL_VALUES) return this.#runs(0);
    return this.#runs(this.#context.parts.functions.seek(this.#position + INLINED_CALL_VALUES * 4).u32());
  }

  #runs(position: number): ValueRuns {
    return new ValueRuns(this.#context.parts, position, this.#size);
  }

  /** Where in the table's `files` a file is named. */
  fileOffset(file: number): number | undefined {
    const offset = file < 0 ? NONE : this.#context.parts.units.seek((this.#head.unit + file) * 4).u32();
    return offset === NONE ? undefined : offset;
  }

  hasFile(isWanted: (fileOffset: number) => boolean): boolean {
    const offsets = this.files().values.map((file) => this.fileOffset(file));
    return offsets.some((offset) => offset !== undefined && isWanted(offset));
  }

  /** The name of the function that was inlined, and the offset of an instruction that has the line of the call. */
  inlinedCall(index: number): { readonly nameOffset: number; readonly callOffset: number } | undefined {
    const { image, parts } = this.#context;
    if (!this.#inlinedCalls) {
      const address = this.#dataAddress(INLINED_CALL_DATA);
      if (!address) return undefined;
      this.#inlinedCalls = readerAt(image, address, `${TABLE}'s list of inlined calls`);
    }
    return parts.layout === "1.20"
      ? InlinedCall.read(this.#inlinedCalls.seek(index * 16))
      : InlinedCallBefore120.read(this.#inlinedCalls.seek(index * 20));
  }

  #dataAddress(index: number): bigint | undefined {
    const { image, parts, module } = this.#context;
    if (index >= this.#tail.dataCount) return undefined;
    const start = this.#position + this.#head.valueTableCount * 4;
    if (parts.layout === "1.16") {
      const size = entrySize(parts);
      const slot = parts.functionsAddress + BigInt((Math.ceil(start / size) + index) * size);
      return pointerIn(image, slot, module.hasPlainPointers);
    }
    const offset = parts.functions.seek(start + index * 4).u32();
    return offset === NONE || module.functionData === undefined ? undefined : module.functionData + BigInt(offset);
  }
}
