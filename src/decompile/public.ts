export type { CompilableFile } from "./compilable/file.js";
export {
  type DecompiledFunction,
  type DecompiledLine,
  Decompiler,
  type DecompilerOptions,
  type DecompileTarget,
} from "./decompiler.js";
