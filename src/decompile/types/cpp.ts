// The parameters that a C++ name spells out.
import type { Signature } from "../ir/signature.js";
import { layOut, type Parameter } from "./abi.js";
import { pointerTo, typeNamed, VOID } from "./c-types.js";

/** Splits at each separator that is outside all brackets. */
function splitOutside(text: string, separator: string): string[] {
  const parts = [""];
  let depth = 0;
  for (let at = 0; at < text.length; at++) {
    const character = text[at];
    depth += "<([{".includes(character) ? 1 : ">)]}".includes(character) ? -1 : 0;
    if (depth === 0 && text.startsWith(separator, at)) {
      parts.push("");
      at += separator.length - 1;
    } else parts[parts.length - 1] += character;
  }
  return parts;
}

export interface CppName {
  /** With its scopes, but with no parameters or result. */
  readonly name: string;
  readonly parameters: readonly string[];
  readonly isConst: boolean;
}

export function parseCppName(demangled: string): CppName | undefined {
  const text = demangled
    .replace(/ \(\.[\w.]+\)$/, "")
    .replace(/\[abi:\w+\]/g, "")
    .replaceAll("std::__1::", "std::")
    .replaceAll("(anonymous namespace)::", "");
  const qualifiers = /\)((?: const| volatile| &&?)*)$/.exec(text);
  if (!qualifiers) return undefined;
  let open = qualifiers.index;
  for (let depth = 1; depth > 0 && open > 0;) depth += text[--open] === ")" ? 1 : text[open] === "(" ? -1 : 0;
  const [head, list] = [text.slice(0, open), text.slice(open + 1, qualifiers.index)];
  // A template's name starts with its result.
  const name = head.endsWith(">") && !head.includes("operator") ? (splitOutside(head, " ").at(-1) as string) : head;
  return { name, parameters: list === "" ? [] : splitOutside(list, ", "), isConst: qualifiers[1] !== "" };
}

/** Long arguments of templates hide the name that they follow. */
export function shortened(name: string): string {
  if (name.length <= 60 || name.includes("operator<") || name.includes("operator>")) return name;
  let depth = 0;
  return name.replace(/[<>]|[^<>]+/g, (part) => {
    if (part === "<") return depth++ === 0 ? "<…" : "";
    return part === ">" ? (--depth === 0 ? ">" : "") : depth === 0 ? part : "";
  });
}

/**
 * A name does not say whether its scope is a class, or the function static. `seen` is how many general registers the
 * function's code reads, where that is known.
 */
export function cppSignature({ name, parameters, isConst }: CppName, seen: number | undefined): Signature {
  const scopes = splitOutside(name.replace(/operator.*/, "operator"), "::");
  const [owner, own] = [scopes.at(-2), scopes.at(-1) as string];
  const isVariadic = parameters.at(-1) === "...";
  const all = parameters
    .slice(0, isVariadic ? -1 : undefined)
    .map((text): Parameter => ({ type: typeNamed(shortened(text)) }));
  const count = all.filter(({ type }) => type.kind !== "float").length;
  const isSpecial = owner?.replace(/<.*/, "") === own.replace(/^~|<.*/g, "");
  const looksLikeClass = /^[A-Z]|[>]$|^(locale|ios_base|mutex|thread|\w*exception|\w+_error)$/.test(owner ?? "");
  const isGuessed =
    seen === undefined || seen < count
      ? looksLikeClass
      : seen > count && (looksLikeClass || all.every(({ type }) => type.bits > 0));
  const self =
    owner !== undefined && (isConst || isSpecial || isGuessed)
      ? [{ name: "this", type: pointerTo(typeNamed(shortened(scopes.slice(0, -1).join("::")))) }]
      : [];
  // After a class that is passed by value, nobody knows which register comes next.
  const unknown = all.findIndex(({ type }) => type.bits === 0);
  return layOut(
    [...self, ...all.slice(0, unknown < 0 ? undefined : unknown + 1)],
    isSpecial ? VOID : undefined,
    isVariadic ? "other" : undefined,
  );
}
