// Where Apple's ARM64 calling convention puts parameters and results.
import { type Signature, type Slot, STACK } from "../ir/signature.js";
import type { Member, SourceType } from "../ir/type.js";
import { ARGUMENT_COUNT, INDIRECT_RESULT, V0 } from "../lift/places.js";
import { plainType, pointerTo } from "./c-types.js";

export interface Parameter {
  readonly type: SourceType;
  readonly name?: string;
  readonly label?: string;
}

interface Part {
  readonly type: SourceType;
  readonly member?: string;
}

const MOST_BITS_IN_REGISTERS = 128;

/** One to four floats of one size go in a vector register each. */
function floatMembers({ members = [] }: SourceType): readonly Member[] | undefined {
  const areAlike = members.every(({ type }) => type.kind === "float" && type.bits === members[0].type.bits);
  return members.length > 0 && members.length <= 4 && areAlike ? members : undefined;
}

const isIndirect = (type: SourceType): boolean => type.bits > MOST_BITS_IN_REGISTERS && !floatMembers(type);

/** A parameter, as the values of one register each that it is cut into. */
function partsOf(type: SourceType): Part[] {
  if (isIndirect(type)) return [{ type: pointerTo(type) }];
  const floats = floatMembers(type);
  if (floats) return floats.map(({ name, type }) => ({ member: name, type }));
  if (type.bits <= 64)
    return [{ type: type.kind === "record" ? { ...type, bits: type.bits > 0 && type.bits <= 32 ? 32 : 64 } : type }];
  return [0, 8].map((offset) => {
    const field = type.fieldAt?.(offset, 64);
    return {
      member: field?.path ?? `word${offset / 8}`,
      type: field?.type && field.type.kind !== "float" ? field.type : plainType(64, false),
    };
  });
}

/** Hands out registers, and then the stack, on which Apple packs each value at its own alignment. */
export class Allocator {
  #next = [0, 0];
  #stack = 0;

  take(parameter: Parameter): Slot[] {
    const parts = partsOf(parameter.type);
    const isFloat = parts[0].type.kind === "float";
    const bank = Number(isFloat);
    if (this.#next[bank] + parts.length > ARGUMENT_COUNT) this.#next[bank] = ARGUMENT_COUNT;
    return parts.map(({ member, type }, index) => {
      const slot = {
        name: parameter.name,
        label: parameter.label,
        member,
        type,
        isFloat,
        continues: index > 0,
        whole: parts.length > 1 ? parameter.type : undefined,
      };
      // In a register, a small integer is extended to 32 bits.
      if (this.#next[bank] < ARGUMENT_COUNT)
        return { ...slot, place: (isFloat ? V0 : 0) + this.#next[bank]++, bits: Math.max(32, type.bits) };
      const size = Math.max(1, type.bits / 8);
      const offset = Math.ceil(this.#stack / size) * size;
      this.#stack = offset + size;
      return { ...slot, place: STACK + offset, bits: 8 * size };
    });
  }
}

const hasNoSize = (type: SourceType): boolean => type.bits === 0 && type.kind !== "void";

/** With no `result`, the results are left to be inferred. A type of unknown size is taken to need one register. */
export function layOut(
  parameters: readonly Parameter[],
  result: SourceType | undefined,
  variadic?: Signature["variadic"],
): Signature {
  const allocator = new Allocator();
  const slots = parameters.flatMap((parameter) => allocator.take(parameter));
  const isPartial = parameters.some(({ type }) => hasNoSize(type));
  if (!result || hasNoSize(result)) return { parameters: slots, results: [], variadic, isPartial };
  if (isIndirect(result))
    slots.unshift({ place: INDIRECT_RESULT, bits: 64, isFloat: false, name: "result", type: pointerTo(result) });
  const results = result.kind === "void" || isIndirect(result) ? [] : new Allocator().take({ type: result });
  return { parameters: slots, results, variadic, resultType: result, isPartial };
}
