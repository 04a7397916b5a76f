import { isDamage, MachScopeError } from "../../support/errors.js";
import { cached, once } from "../../support/cached.js";
import { hex } from "../../support/text.js";
import type { LoadedImages } from "../images/loaded-images.js";
import type { Module } from "../images/module.js";
import type { Listing } from "../listing.js";
import { readPointer } from "../../process/memory.js";
import { REGISTER_SETS, type RegisterSet } from "../../process/registers.js";
import type { CodeLocation } from "../stop.js";
import type { Target } from "../../process/target.js";
import { addressOfCallFrame, callerByCallFrame } from "./call-frame.js";
import { type CallFrame, callFrameAt } from "./eh-frame.js";
import type { Caller, FrameRegisters, MachineFrame } from "./frame.js";
import { callerOfGoFrame } from "./go-frame.js";
import { AT_ENTRY, type FrameShape, frameShapeAt } from "./prologue.js";
import { callerOfLinuxHandler, callerOfSigtramp } from "./signal-frame.js";

/** `address` is the thread's pc in the first frame, and a return address in the others. */
export interface StackFrame extends CodeLocation {
  readonly sp: bigint;
}

/** On both CPUs, the frame pointer points to the caller's, and the return address follows. */
const FRAME_RECORD_SIZE = 16;
const FRAME_RECORD: FrameShape = { sp: undefined, fp: FRAME_RECORD_SIZE, savedFp: FRAME_RECORD_SIZE, savedReturn: 8 };

const MAX_KEPT_ROWS = 4096;

function unlessDamage(error: unknown): undefined {
  if (!isDamage(error)) throw error;
  return undefined;
}

type Step = Omit<MachineFrame, "address" | "caller">;

export function describeFrame({ module, pc, inside, sp }: MachineFrame): StackFrame {
  return { ...(module?.locate(pc, inside) ?? { address: pc }), sp };
}

/** Walks a stack by the best means for each frame: Go's table or .eh_frame, else the function's code, else frame pointers. */
export class Unwinder {
  readonly #target: Target;
  readonly #set: RegisterSet;
  readonly #images: LoadedImages;
  readonly #listing: Listing;
  readonly #rows = new Map<bigint, { module: Module; row: CallFrame | undefined }>();

  constructor(target: Target, images: LoadedImages, listing: Listing) {
    this.#target = target;
    this.#set = REGISTER_SETS[target.cpu];
    this.#images = images;
    this.#listing = listing;
  }

  async top(registers: FrameRegisters): Promise<MachineFrame> {
    const pc = this.#images.stripPAC(registers[this.#set.pc] ?? 0n);
    const module = await this.#images.moduleAt(pc);
    const sp = registers[this.#set.sp] ?? 0n;
    return this.#frame({ registers, pc, inside: pc, sp, module, wasInterrupted: true, isTop: true }, new Map());
  }

  /** The caller's frame, if it is sure enough for a trap to go at its address. */
  async returnFrame(frame: MachineFrame): Promise<MachineFrame> {
    const caller = await frame.caller();
    if (!caller) throw new MachScopeError("INVALID_ARGUMENT", "this is the outermost frame: it has no caller.");
    const { pc: address, inside, module, sp } = caller;
    // A signal's handler returns to a function that made no call.
    const isSure =
      (module?.disassembler.functionAt(inside) && (await this.#listing.instructionStart(address)) === address) ||
      (await this.#listing.followsCall(address)) ||
      (await callerOfLinuxHandler(address, sp, this.#target));
    if (isSure) return caller;
    throw new MachScopeError(
      "INVALID_ARGUMENT",
      `no call comes before ${hex(address)}, the return address. Is the stack damaged?`,
    );
  }

  /** `shapes` lasts for one walk, in which a recursion meets the same address many times. */
  #frame(step: Step, shapes: Map<bigint, FrameShape>): MachineFrame {
    const unwound = once(() => this.#unwind(step, shapes));
    return {
      ...step,
      address: once(async () => {
        const row = this.#rowFor(step);
        const stated =
          row && (await addressOfCallFrame(row, step.registers, this.#set, this.#target).catch(unlessDamage));
        return stated ?? (await unwound()).registers[this.#set.sp];
      }),
      caller: once(async () => {
        const caller = await this.#checked(await unwound(), step);
        return caller && this.#frame(caller, shapes);
      }),
    };
  }

  async #unwind(step: Step, shapes: Map<bigint, FrameShape>): Promise<Caller> {
    const { module, pc, inside, sp, registers } = step;
    const target = this.#target;
    const inGo = module && (await callerOfGoFrame(step, module, inside, target));
    if (inGo) return inGo;
    const row = this.#rowFor(step);
    const mayEndHandler = module?.binary.format !== "mach-o" && (!row || row.isSignalFrame);
    const described =
      (mayEndHandler ? await callerOfLinuxHandler(pc, sp, target) : undefined) ??
      (row && (await callerByCallFrame(row, registers, this.#set, target).catch(unlessDamage)));
    if (described) return described;
    if (!shapes.has(inside)) shapes.set(inside, await this.#shapeAt(module, pc, inside));
    const caller = await this.#byShape(registers, shapes.get(inside) ?? FRAME_RECORD);
    const isSigtramp =
      module?.binary.format === "mach-o" && module.disassembler.functionAt(inside)?.name === "__sigtramp";
    return (isSigtramp ? await callerOfSigtramp(registers, caller.registers, target) : undefined) ?? caller;
  }

  /** A caller is in code, and further up the stack. Anything else is the end of the stack, or a damaged one. */
  async #checked(caller: Caller, callee: Step): Promise<Step | undefined> {
    const { [this.#set.pc]: signed, [this.#set.sp]: sp } = caller.registers;
    if (signed === undefined || sp === undefined) return undefined;
    const pc = this.#images.stripPAC(signed);
    const inside = caller.wasInterrupted ? pc : BigInt.asUintN(64, pc - 1n);
    const module = await this.#images.moduleAt(inside);
    const step = { ...caller, pc, inside, sp, module, isTop: false };
    if (caller.wasInterrupted) return step;
    if (pc === 0n || (!caller.isOnAnotherStack && (sp < callee.sp || (sp === callee.sp && pc === callee.pc))))
      return undefined;
    return (module ? !module.isData(inside) || !module.isData(pc) : await this.#isReadable(pc)) ? step : undefined;
  }

  async #isReadable(address: bigint): Promise<boolean> {
    return (await this.#target.readMemory(address, 1)).length > 0;
  }

  #rowFor({ module, inside, wasInterrupted }: Step): CallFrame | undefined {
    // Many arm64 tables are exact only at calls. Elsewhere, a function that starts with no frame is read instead.
    const start = wasInterrupted && this.#target.cpu === "arm64" && module?.disassembler.functionAt(inside);
    const atStart = start ? this.#rowAt(module, start.address) : undefined;
    return atStart?.rules.size === 0 && !atStart.isSignalFrame ? undefined : this.#rowAt(module, inside);
  }

  #rowAt(module: Module | undefined, address: bigint): CallFrame | undefined {
    if (module?.binary.format !== "elf") return undefined;
    const { binary, slide } = module;
    if (this.#rows.size > MAX_KEPT_ROWS) this.#rows.clear();
    if (this.#rows.get(address)?.module !== module) this.#rows.delete(address);
    return cached(this.#rows, address, () => {
      try {
        return { module, row: callFrameAt(binary, address - slide) };
      } catch (error) {
        return { module, row: unlessDamage(error) };
      }
    }).row;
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
    const { pc, sp, fp, lr, preserved } = this.#set;
    const base = callee[shape.fp === undefined ? sp : fp];
    if (!base) return { registers: {} };
    const callerSp = base + BigInt(shape.fp ?? shape.sp ?? 0);
    const restore = async (depth: number | undefined, name = ""): Promise<bigint | undefined> =>
      depth === undefined ? callee[name] : readPointer(this.#target, callerSp - BigInt(depth));
    const kept: Record<string, bigint | undefined> = {};
    for (const name of preserved) {
      // Where only the frame record is known, so is nothing else that the function has saved.
      if (shape === FRAME_RECORD || (shape.saved && name in shape.saved))
        kept[name] = await restore(shape.saved?.[name]);
      else if (name in callee) kept[name] = callee[name];
    }
    return {
      registers: {
        ...(shape.savedReturn === undefined && callee), // a leaf may be outlined code, which keeps its caller's registers
        ...kept,
        [sp]: callerSp,
        [pc]: await restore(shape.savedReturn, shape.returnIn ?? lr),
        [fp]: await restore(shape.savedFp, fp),
      },
    };
  }
}
