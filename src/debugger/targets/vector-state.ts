// Where the kernels keep each floating-point and vector register in a thread's state.
import { REGISTER_SETS, type TargetCpu, vectorSize, type VectorValues } from "../../process/registers.js";

type System = "linux" | "darwin";

/** On x86-64 both use the layout of fxsave, which Darwin puts after two reserved words. */
function offsetOf(name: string, cpu: TargetCpu, system: System): number {
  const index = Number(/\d+$/.exec(name)?.[0]);
  if (cpu === "arm64") return { fpsr: 512, fpcr: 516 }[name] ?? 16 * index;
  return (system === "darwin" ? 8 : 0) + (name === "mxcsr" ? 24 : (name.startsWith("st") ? 32 : 160) + 16 * index);
}

export function vectorsIn(state: Buffer, cpu: TargetCpu, system: System): VectorValues {
  return Object.fromEntries(
    REGISTER_SETS[cpu].vectorNames.map((name) => {
      const offset = offsetOf(name, cpu, system);
      return [name, state.subarray(offset, offset + vectorSize(name))];
    }),
  );
}

/** Changes `state`, and gives it back. */
export function putVector(state: Buffer, cpu: TargetCpu, system: System, name: string, bytes: Uint8Array): Buffer {
  state.set(bytes, offsetOf(name, cpu, system));
  return state;
}
