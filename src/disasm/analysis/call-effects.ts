// Which registers outlast a call. The ABI says x19 to x28, but not all code keeps to it.
import { cached } from "../../support/cached.js";
import { MachOBinary } from "../../macho/binary.js";
import { functionsWithLandingPads } from "../../macho/unwind/landing-pads.js";
import { roleOf, writtenRegisters } from "../engine/engine.js";
import { Role } from "../engine/facts.js";
import type { FunctionMap } from "./functions.js";

const CALLEE_SAVED = 0x1ff8_0000;
/** Swift returns an error in x21, and its async functions also change x20 and x22. */
const SWIFT_CLOBBERED = 0x70_0000;
const MAX_OUTLINED_WORDS = 64;

export class CallEffects {
  /** A bit for each register that a function must leave as it was. */
  readonly calleeSaved: number;
  readonly #functions: FunctionMap;
  readonly #writtenByCallee = new Map<number, number>();
  #hasLandingPads: ((functionStart: number) => boolean) | undefined;

  constructor(functions: FunctionMap) {
    const has = (pattern: RegExp): boolean => functions.image.allSections.some(({ name }) => pattern.test(name));
    this.#functions = functions;
    // Go saves no register.
    this.calleeSaved = has(/gopclntab$/) ? 0 : has(/swift5_/) ? CALLEE_SAVED & ~SWIFT_CLOBBERED : CALLEE_SAVED;
  }

  /** Those of the `known`, callee-saved registers that hold the same after a call. NaN is an unknown callee. */
  survivors(known: number, callee: number, caller: number): number {
    // After a call that throws may come a landing pad, which other calls reach with other values.
    if ((this.#hasLandingPads ??= this.#readLandingPads())(caller)) return 0;
    return Number.isNaN(callee)
      ? known
      : known & ~cached(this.#writtenByCallee, callee, () => this.#writtenIfOutlined(callee));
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
