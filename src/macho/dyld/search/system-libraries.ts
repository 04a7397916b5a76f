// The system's libraries are in dyld's shared cache and on no disk, so they are known by their paths alone.
import { posix } from "node:path";

const SYSTEM_FOLDER = /^\/(usr\/lib|System|Library\/Apple|Developer\/(Library|usr\/lib))(\/|$)/;
const SWIFT_RUNTIME = /^libswift\w+\.dylib$/;
/** Those of /usr/lib that files are commonly made to reach through an rpath. */
const COMMON_LIBRARY =
  /^lib(System(\.B)?|objc(\.A)?|c\+\+(\.1)?|c\+\+abi|z(\.1)?|bz2(\.1\.0)?|iconv(\.2)?|sqlite3|xml2(\.2)?|curl(\.4)?|resolv(\.9)?)\.dylib$/;

export const isSystemPath = (path: string): boolean => SYSTEM_FOLDER.test(posix.normalize(path));
export const isSwiftRuntime = (name: string): boolean => SWIFT_RUNTIME.test(posix.basename(name));
export const isCommonLibrary = (name: string): boolean => COMMON_LIBRARY.test(posix.basename(name));

export const isSwiftFolder = (folder: string): boolean =>
  /^(\/System\/iOSSupport)?\/usr\/lib\/swift\/?$/.test(posix.normalize(folder));

/** An rpath into the system makes a system path of any name, so such a path counts only if it is known. */
export function isKnownSystemLibrary(path: string): boolean {
  const folder = posix.dirname(posix.normalize(path));
  return folder === "/usr/lib" ? isCommonLibrary(path) : isSwiftFolder(folder) && isSwiftRuntime(path);
}
