import type { Image } from "../../../binary/image/image.js";
import { MachOBinary } from "../../../macho/binary.js";
import { objcFunctionNames } from "../../../macho/objc/metadata.js";
import { swiftFunctionNames } from "../../../macho/swift/function-names.js";

/** Names that Objective-C and Swift metadata give to code, by offset from the base address. */
export function metadataNames(image: Image): Map<number, string> {
  const names = new Map<number, string>();
  if (!(image instanceof MachOBinary)) return names;
  for (const { address, name } of [...objcFunctionNames(image), ...swiftFunctionNames(image)]) {
    const offset = Number(address - image.baseAddress);
    if (!names.has(offset)) names.set(offset, name);
  }
  return names;
}
