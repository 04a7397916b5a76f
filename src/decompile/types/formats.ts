// The arguments that a format string asks for.
import type { SourceType } from "../ir/type.js";
import { DOUBLE, ID, typeNamed, VOID_POINTER } from "./c-types.js";

const PRINTED = /%(\d+\$)?[-+ #0']*(\*|\d*)(?:\.(\*|\d*))?(hh|h|ll|l|q|L|z|t|j)?(.?)/gs;
const SCANNED = /%(\*?)\d*(?:hh|h|ll|l|q|L|z|t|j)?(\[\^?\]?[^\]]*\]|.?)/gs;

function printedType(length: string, conversion: string): SourceType | undefined {
  if (/[diouxXcC]/.test(conversion)) return typeNamed(/[lqztj]/.test(length) ? "long" : "int");
  if (/[aAeEfFgG]/.test(conversion)) return DOUBLE;
  if (conversion === "s") return typeNamed("char *");
  return conversion === "@" ? ID : /[pnSK]/.test(conversion) ? VOID_POINTER : undefined;
}

/** Undefined for a format that cannot be followed, such as one that numbers its arguments. */
export function formatArguments(format: string, kind: "printf" | "scanf"): SourceType[] | undefined {
  if (kind === "scanf")
    return [...format.matchAll(SCANNED)].flatMap(([, skips, conversion]) =>
      skips || conversion === "%" ? [] : [VOID_POINTER],
    );
  const types: SourceType[] = [];
  for (const [, position, width, precision, length = "", conversion] of format.matchAll(PRINTED)) {
    if (conversion === "%") continue;
    const type = position ? undefined : printedType(length, conversion);
    if (!type) return undefined;
    for (const part of [width, precision]) if (part === "*") types.push(typeNamed("int"));
    types.push(type);
  }
  return types;
}
