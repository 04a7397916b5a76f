// Which registers outlast a call. The ABI names some, but not all code keeps to it.
import { cached } from "../../../support/cached.js";
import { MachOBinary } from "../../../macho/binary.js";
import { functionsWithLandingPads } from "../../../macho/unwind/landing-pads.js";
import { roleOf, writtenRegisters } from "../../engine/engine.js";
import { Role, X86Register } from "../../engine/facts.js";
import type { FunctionMap } from "../functions.js";

interface Convention {
  readonly saved: number;
  /** Swift returns an error in this one, and its async functions change their context's. */
  readonly lostInSwift: number;
  /** An async function changes this one too, but only another async function calls it. */
  readonly swiftSelf: number;
}

const bits = (...registers: number[]): number => registers.reduce((all, register) => all | (1 << register), 0);

const ARM64: Convention = { saved: 0x1ff8_0000, lostInSwift: bits(21, 22), swiftSelf: bits(20) };
const X86_64: Convention = {
  saved: bits(X86Register.Rbx, X86Register.Rbp, X86Register.R12, X86Register.R13, X86Register.R14, X86Register.R15),
  lostInSwift: bits(X86Register.R12, X86Register.R14),
  swiftSelf: bits(X86Register.R13),
};
const I386: Convention = {
  saved: bits(X86Register.Rbx, X86Register.Rbp, X86Register.Rsi, X86Register.Rdi),
  lostInSwift: 0,
  swiftSelf: 0,
};
const FIRST_ARGUMENT = 1;
const RETURNS_ITS_ARGUMENT =
  /^_(objc_(retain(Autorelease(d?ReturnValue)?)?|claimAutoreleasedReturnValue|opt_self)|swift_(retain|unknownObjectRetain|getInitializedObjCClass))$/;
const MAX_OUTLINED_WORDS = 64;

export class CallEffects {
  /** A bit for each register that a function must leave as it was. */
  readonly calleeSaved: number;
  readonly #functions: FunctionMap;
  readonly #swiftSelf: number;
  readonly #keptByCallee = new Map<number, number>();
  #hasLandingPads: ((functionStart: number) => boolean) | undefined;

  constructor(functions: FunctionMap) {
    const { image, regions } = functions;
    const { saved, lostInSwift, swiftSelf } = image.cpuFamily === "arm64" ? ARM64 : image.is64Bit ? X86_64 : I386;
    const hasSwift = regions.has(/swift5_/);
    this.#functions = functions;
    this.#swiftSelf = hasSwift ? swiftSelf : 0;
    // Go saves no register.
    this.calleeSaved = regions.has(/gopclntab$/) ? 0 : hasSwift ? saved & ~lostInSwift : saved;
  }

  /**
   * Those of the `known` registers that hold the same after a call from the function at `caller`. The first argument
   * counts when the callee returns it. NaN is an unknown callee, and a slot holds a pointer to the callee.
   */
  survivors(known: number, callee: number, isSlot: boolean, caller: number): number {
    // After a call that throws may come a landing pad, which other calls reach with other values.
    if ((this.#hasLandingPads ??= this.#readLandingPads())(caller)) return 0;
    if (known & this.#swiftSelf && this.#functions.classes.selfIn(caller) < 0) known &= ~this.#swiftSelf;
    if (Number.isNaN(callee)) return known & this.calleeSaved;
    return known & cached(this.#keptByCallee, callee, () => this.#keptBy(callee, isSlot));
  }

  #keptBy(callee: number, isSlot: boolean): number {
    const name = this.#functions.importAt(callee, isSlot);
    if (name !== undefined) return this.calleeSaved | (RETURNS_ITS_ARGUMENT.test(name) ? FIRST_ARGUMENT : 0);
    const mayBeOutlined = !isSlot && this.#functions.image.cpuFamily === "arm64";
    return mayBeOutlined ? this.calleeSaved & ~this.#writtenIfOutlined(callee) : this.calleeSaved;
  }

  /** An outlined function is a straight run that was cut from its callers, and may write any of their registers. */
  #writtenIfOutlined(callee: number): number {
    const { regions } = this.#functions;
    const region = regions.at(callee);
    const code = region && regions.bytesOf(region);
    let written = 0;
    for (let count = 0; region && code && count < MAX_OUTLINED_WORDS; count++) {
      const position = callee - region.start + count * 4;
      if (position + 4 > code.length) break;
      const word = code.readInt32LE(position);
      const role = roleOf(word);
      if (role === Role.ConditionalJump) break;
      if (role === Role.Stop || role === Role.Jump || role === Role.IndirectJump) return written;
      written |= writtenRegisters(word);
    }
    return 0;
  }

  #readLandingPads(): (functionStart: number) => boolean {
    const { image } = this.#functions;
    const hasAny = image.allSections.some(({ name }) => /^(__gcc_except_tab|\.gcc_except_table)/.test(name));
    const listed =
      hasAny && image instanceof MachOBinary
        ? image.warningLog.attempt(() => functionsWithLandingPads(image))
        : undefined;
    return (start) => listed?.has(start) ?? hasAny;
  }
}
