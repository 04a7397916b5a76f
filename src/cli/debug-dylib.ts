// Since Xcode 16, a debug build's program is a stub that loads the app's code from NAME.debug.dylib.
import { dirname, join, posix } from "node:path";
import { quote } from "../support/text.js";
import type { PEBinary } from "../pe/binary.js";
import type { ELFBinary } from "../elf/binary.js";
import type { LocatedFile } from "../input/locate.js";
import type { MachOBinary } from "../macho/binary.js";

/** Where the code of such a stub is, and how to open it. Undefined for any other image. */
export function debugDylibAdvice(
  image: MachOBinary | ELFBinary | PEBinary,
  { path, bundle, library }: LocatedFile,
): string | undefined {
  if (image.format !== "mach-o" || image.header.fileType !== "MH_EXECUTE") return undefined;
  const dylib = image.dylibDependencies.find(({ name }) => /^@.*\.debug\.dylib$/.test(name));
  if (!dylib) return undefined;
  const name = posix.basename(dylib.name);
  const how =
    bundle || library !== undefined ? `with --library ${quote(name)}` : `as ${quote(join(dirname(path), name))}`;
  return `This program is the stub of an Xcode debug build, and its code is in ${name}. Open that ${how}.`;
}
