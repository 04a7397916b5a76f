import type { Image } from "../binary/image/image.js";
import { Disassembler } from "../disasm/disassembler.js";
import type { AnyDisassembler, ListingOptions } from "./any-disassembler.js";

/** The disassembler that suits an image: `Disassembler` itself, or one for 32-bit ARM or for Windows. */
export async function openDisassembler(image: Image, options: ListingOptions = {}): Promise<AnyDisassembler> {
  if (image.cpuFamily === "arm") return (await import("./arm32/disassembler.js")).openARM32Disassembler(image, options);
  if (image.format === "pe") return (await import("./windows.js")).windowsDisassembler(image, options);
  return new Disassembler(image, options);
}
