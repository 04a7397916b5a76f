import type { ImageFile } from "../../debugger/images/loaded-images.js";
import type { InputOptions } from "../input.js";

export interface SymbolicateOptions extends InputOptions {
  readonly image?: ImageFile;
  readonly loadAddress?: bigint;
  readonly search?: string[];
  /** False with --no-demangle. */
  readonly demangle?: boolean;
}
