import { demangleNative } from "./native/native.js";
import { parseSwiftName, printSwift } from "./swift/swift.js";

export interface DemangleOptions {
  /** Swift's short text, without modules and types. */
  readonly simplified?: boolean;
}

const UNDERSCORE = 0x5f;
/** A block invocation has three, and Mach-O adds one to every name. */
const MOST_UNDERSCORES = 4;
/** After its underscores, every mangled name starts with one of these. */
const MANGLED_STARTS: readonly string[] = "Z R $ @ T0 Tt as sS ss s0 s1 s2 s3 s4 s5 s6 s7 s8 s9".split(" ");

function demangleSwift(name: string, options: DemangleOptions | undefined): string | undefined {
  const tree = parseSwiftName(name);
  return (tree && printSwift(tree, options?.simplified ? "simplified" : "full")) || undefined;
}

/** The `demangled` that stands beside a raw name: undefined when that name is not mangled, or cannot be read. */
export function demangledName(name: string, options?: DemangleOptions): string | undefined {
  let underscores = 0;
  while (underscores < MOST_UNDERSCORES && name.charCodeAt(underscores) === UNDERSCORE) underscores++;
  switch (name.charAt(underscores)) {
    case "Z":
      return underscores > 0 ? demangleNative(name) : undefined;
    case "R":
      return /^__?R[CNMXYI][\w$.]*\d/.test(name) ? demangleNative(name) : undefined;
    case "$":
    case "@":
    case "T":
    case "a":
    case "s":
      return demangleSwift(name, options);
    default:
      return undefined;
  }
}

/** A Swift, C++ or Rust name as source code would write it. Any other name comes back unchanged. */
export function demangle(name: string, options?: DemangleOptions): string {
  return demangledName(name, options) ?? name;
}

/** The Swift name behind an Objective-C class or protocol name, as in "_TtC3App4View". Others come back unchanged. */
export function demangleObjCName(name: string, options?: DemangleOptions): string {
  return name.startsWith("_Tt") ? demangle(name, options) : name;
}

let pairs: Uint8Array | undefined;

/** 1 for each two characters, high byte first, that may follow the underscores of a mangled name. */
export function mangledPairs(): Uint8Array {
  if (pairs) return pairs;
  pairs = new Uint8Array(1 << 16);
  for (const start of MANGLED_STARTS) {
    const first = (start.charCodeAt(0) << 8) | start.charCodeAt(1);
    pairs.fill(1, first, first + (start.length === 1 ? 256 : 1));
  }
  return pairs;
}
