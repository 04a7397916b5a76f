import { isDamage, MachScopeError } from "../../support/errors.js";
import { hex } from "../../support/text.js";
import type { LoadedImages } from "../images/loaded-images.js";
import type { Module } from "../images/module.js";
import type { Listing } from "../listing.js";
import { readPointer } from "../../process/memory.js";
import { REGISTER_SETS, type RegisterSet } from "../../process/registers.js";
import type { CodeLocation } from "../stop.js";
import type { Target } from "../../process/target.js";
import { callerByCallFrame } from "./call-frame.js";
import { callFrameAt } from "./eh-frame.js";
import type { Caller, FrameRegisters } from "./frame.js";
import { callerOfGoFrame } from "./go-frame.js";
import { AT_ENTRY, type FrameShape, frameShapeAt } from "./prologue.js";

/** `address` is the thread's pc in the first frame, and a return address in the others. */
export interface StackFrame extends CodeLocation {
  readonly sp: bigint;
}

/** On both CPUs, the frame pointer points to the caller's, and the return address follows. */
const FRAME_RECORD_SIZE = 16;
const FRAME_RECORD: FrameShape = { sp: undefined, fp: FRAME_RECORD_SIZE, savedFp: FRAME_RECORD_SIZE, savedReturn: 8 };

/** Walks a stack by the best means for each frame: Go's table or .eh_frame, else the function's code, else frame pointers. */
export class Unwinder {
  readonly #target: Target;
  readonly #set: RegisterSet;
  readonly #images: LoadedImages;
  readonly #listing: Listing;

  constructor(target: Target, images: LoadedImages, listing: Listing) {
    this.#target = target;
    this.#set = REGISTER_SETS[target.cpu];
    this.#images = images;
    this.#listing = listing;
  }

  async backtrace(registers: FrameRegisters, limit: number): Promise<StackFrame[]> {
    const frames: StackFrame[] = [];
    const shapes = new Map<bigint, FrameShape>();
    let frame: Caller = { registers, wasInterrupted: true };
    while (frames.length < limit) {
      const { [this.#set.pc]: signed, [this.#set.sp]: sp } = frame.registers;
      if (signed === undefined || sp === undefined) break;
      const pc = this.#images.stripPAC(signed);
      const inside = frame.wasInterrupted ? pc : BigInt.asUintN(64, pc - 1n);
      const module = await this.#images.moduleAt(inside);
      const callee = frame.isOnAnotherStack ? undefined : frames.at(-1);
      if (!frame.wasInterrupted && !(await this.#isPlausible(pc, sp, module, callee))) break;
      frames.push({ ...(module?.locate(pc, inside) ?? { address: pc }), sp });
      if (frames.length === limit) break;
      const described =
        (module && (await callerOfGoFrame(frame, module, inside, this.#target))) ??
        (await this.#byCallFrame(frame, module, inside));
      if (!described && !shapes.has(inside)) shapes.set(inside, await this.#shapeAt(module, pc, inside));
      frame = described ?? (await this.#byShape(frame.registers, shapes.get(inside) ?? FRAME_RECORD));
    }
    return frames;
  }

  /** The caller's frame, if it is sure enough for a trap to go at its address. */
  async returnFrame(registers: FrameRegisters): Promise<StackFrame> {
    const caller = (await this.backtrace(registers, 2)).at(1);
    if (!caller) throw new MachScopeError("INVALID_ARGUMENT", "this is the outermost frame: it has no caller.");
    const { address, name } = caller;
    // A signal's handler returns to a function that made no call.
    const isSure =
      (name !== undefined && (await this.#listing.instructionStart(address)) === address) ||
      (await this.#listing.followsCall(address));
    if (isSure) return caller;
    throw new MachScopeError(
      "INVALID_ARGUMENT",
      `no call comes before ${hex(address)}, the return address. Is the stack damaged?`,
    );
  }

  /** A caller is in code, and further up the stack. Anything else is the end of the stack, or a damaged one. */
  async #isPlausible(pc: bigint, sp: bigint, module: Module | undefined, callee?: StackFrame): Promise<boolean> {
    if (pc === 0n || (callee && (sp < callee.sp || (sp === callee.sp && pc === callee.address)))) return false;
    return module ? !module.isData(pc - 1n) : this.#isReadable(pc);
  }

  async #isReadable(address: bigint): Promise<boolean> {
    return (await this.#target.readMemory(address, 1)).length > 0;
  }

  async #byCallFrame(callee: Caller, module: Module | undefined, address: bigint): Promise<Caller | undefined> {
    if (module?.binary.format !== "elf") return undefined;
    const { binary, slide } = module;
    try {
      // Many arm64 tables are exact only at calls. Elsewhere, a function that starts with no frame is read instead.
      const start = callee.wasInterrupted && this.#target.cpu === "arm64" && module.disassembler.functionAt(address);
      const atStart = start ? callFrameAt(binary, start.address - slide) : undefined;
      if (atStart?.rules.size === 0 && !atStart.isSignalFrame) return undefined;
      const frame = callFrameAt(binary, address - slide);
      return frame && (await callerByCallFrame(frame, callee.registers, this.#set, this.#target));
    } catch (error) {
      if (isDamage(error)) return undefined;
      throw error;
    }
  }

  async #shapeAt(module: Module | undefined, pc: bigint, inside: bigint): Promise<FrameShape> {
    const { cpu } = this.#target;
    const isReturnAddress = inside !== pc;
    const before = await this.#listing.fromFunctionStart(pc, inside);
    if (!before) {
      // A call through a bad pointer has got no further than a function's first instruction.
      const isCode = module ? !module.isData(pc) : await this.#isReadable(pc);
      return isCode || isReturnAddress ? FRAME_RECORD : AT_ENTRY[cpu];
    }
    // After a call that never returns comes other code, so a caller's shape is taken at its call.
    const call = isReturnAddress ? before.pop() : undefined;
    const shape = frameShapeAt(cpu, before, call?.address ?? pc);
    const hasReturn = !isReturnAddress || (shape.savedReturn ?? shape.returnIn) !== undefined;
    // A frame record that seems to lie in the caller's frame means that outlined code has moved sp for us.
    const isUsable = hasReturn && (shape.fp === undefined ? shape.sp !== undefined : shape.fp >= FRAME_RECORD_SIZE);
    return isUsable ? shape : FRAME_RECORD;
  }

  async #byShape(callee: FrameRegisters, shape: FrameShape): Promise<Caller> {
    const { pc, sp, fp, lr } = this.#set;
    const base = callee[shape.fp === undefined ? sp : fp];
    if (!base) return { registers: {} };
    const callerSp = base + BigInt(shape.fp ?? shape.sp ?? 0);
    const restore = async (depth: number | undefined, name = ""): Promise<bigint | undefined> =>
      depth === undefined ? callee[name] : readPointer(this.#target, callerSp - BigInt(depth));
    return {
      registers: {
        ...(shape.savedReturn === undefined && callee), // a leaf may be outlined code, which keeps its caller's registers
        [sp]: callerSp,
        [pc]: await restore(shape.savedReturn, shape.returnIn ?? lr),
        [fp]: await restore(shape.savedFp, fp),
      },
    };
  }
}
