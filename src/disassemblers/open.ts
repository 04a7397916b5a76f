import type { Image } from "../binary/image/image.js";
import { Disassembler } from "../disasm/disassembler.js";
import type { AnyDisassembler, ListingOptions } from "./any-disassembler.js";

export type DisassemblerMaker = (options: ListingOptions) => AnyDisassembler;

/** Loads the code for an image's disassembler, for a caller that makes several. */
export async function disassemblerMaker(image: Image): Promise<DisassemblerMaker> {
  if (image.cpuFamily === "arm") return (await import("./arm32/disassembler.js")).arm32Maker(image);
  const windows = image.format === "pe" ? await import("./windows.js") : undefined;
  return (options) => windows?.windowsDisassembler(image, options) ?? new Disassembler(image, options);
}

/** The disassembler that suits an image: `Disassembler` itself, or one for 32-bit ARM or for Windows. */
export async function openDisassembler(image: Image, options: ListingOptions = {}): Promise<AnyDisassembler> {
  return (await disassemblerMaker(image))(options);
}
