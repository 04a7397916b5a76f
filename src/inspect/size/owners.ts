// Says whose code a symbol is: a Swift module, a C++ namespace, a Rust crate, a Go package or an Objective-C class.
import { demangledName } from "../../demangle/demangle.js";

const OBJC = /^(?:_*\d*)[-+]\[(\w+)|^_OBJC_\w+?_\$_(\w+)/;
/** The words before a name, as in "vtable for" and "closure #1 () -> () in". */
const LEADING = /^(?:[a-z][\w -]* (?:for|to|of) |static |merged |@objc |dyn |[<&*]+(?:mut |const )?)+/;

function swiftModule(symbol: string, text: string): string | undefined {
  const [, length, rest] = /^_*\$[sSe](\d+)(.*)/.exec(symbol) ?? [];
  if (length && !length.startsWith("0")) return rest.slice(0, Number(length));
  // An extension of another module's type, or a conformance that is declared for one, belongs where it is written.
  return (/\(extension in (\w+)\)/.exec(text) ?? / in (\w+)$/.exec(text) ?? /(\w+)\./.exec(text))?.[1];
}

/** Undefined for a plain name, such as C's. */
export function ownerOf(symbol: string, isGo: boolean): string | undefined {
  if (isGo) return /^_?((?:[^[(]*\/)?[^./]+)\./.exec(symbol.replace(/^type:\.\w+\.(\[\d*\])?/, ""))?.[1];
  const objc = OBJC.exec(symbol);
  if (objc) return objc[1] ?? objc[2];
  const text = demangledName(symbol);
  if (text === undefined) return undefined;
  return /^_*\$/.test(symbol)
    ? swiftModule(symbol, text)
    : /^(\w+|\(anonymous namespace\))(?=::|<)/.exec(text.replace(LEADING, ""))?.[1];
}
