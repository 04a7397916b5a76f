// Registers as values of an expression: $x0, $eax, $arg1, $d0, $xmm0.f64[0].
import type { DataType } from "../../dwarf/program/data-type.js";
import { fieldNamed } from "../threads/register-file.js";
import { ADDRESS, DOUBLE, FLOAT, float, INT, LONG, UNSIGNED, VECTOR } from "../values/builtin-types.js";
import { unavailable, type Value } from "../values/value.js";
import type { FrameMachine } from "./frame-machine.js";

const ARM64_VIEWS: Readonly<Record<string, DataType | undefined>> = {
  q: VECTOR,
  d: DOUBLE,
  s: FLOAT,
  h: float("_Float16", 2),
};
const LONG_DOUBLE = float("long double", 16);

/** Undefined for a name that is no register. */
export function registerReader(spelling: string, machine: FrameMachine): (() => Promise<Value>) | undefined {
  const { registers } = machine.process;
  const { set } = registers;
  const { isTop } = machine.frame;
  const name = (/^arg\d$/.test(spelling) && set.argumentNames[Number(spelling[3]) - 1]) || spelling;
  const field = fieldNamed(set, name);
  if (field) {
    const type =
      [set.pc, set.sp, set.fp, set.lr].includes(field.register) && field.width === 64
        ? ADDRESS
        : field.width === 64
          ? LONG
          : INT;
    const bits = registers.field(machine.frame.registers, name);
    const register = isTop ? { name, bitOffset: 0 } : undefined;
    return () => Promise.resolve(bits === undefined ? unavailable(type, "not saved") : { type, bits, register });
  }
  const view = /^[qdsh]\d+$/.test(name) ? ARM64_VIEWS[name[0]] : undefined;
  const whole = view ? `v${name.slice(1)}` : name;
  if (!set.vectorNames.includes(whole)) return undefined;
  const type = view ?? (/^(v|xmm)/.test(name) ? VECTOR : name.startsWith("st") ? LONG_DOUBLE : UNSIGNED);
  return async () => {
    if (!isTop && type.size > 8) return unavailable(type, "not saved");
    return {
      type,
      bits: await machine.registerNamed(whole),
      register: isTop ? { name: whole, bitOffset: 0 } : undefined,
    };
  };
}
