// Tells whether a function's name is the one that a user means.
import { demangledName } from "../../demangle/demangle.js";
import { splitName } from "../../dwarf/program/names.js";

/** Every function of a name, those that fit a pattern, or the Objective-C methods of a selector. */
export type FunctionQuery = (
  { readonly name: string } | { readonly pattern: RegExp } | { readonly selector: string }
) & {
  /** The start of the image's file name. */
  readonly image?: string;
};

/** What compilers add to the name of a whole copy of a function. ".cold" and ".part" are only pieces of one. */
const COPY_SUFFIX = /(\.(isra|constprop|lto_priv|llvm|__uniq|specialized|clone|localalias)(\.\d+)?)+$/;
const PIECE_SUFFIX = /\.(cold|part)\b/;
const OBJC_METHOD = /^[-+]\[\S+ (\S+)\]$/;
const SWIFT_NAME = /^_?(\$[sSe]|_T)/;
const RUST_HASH = /::h[\da-f]{16}$/;

/** A demangler writes "const char *" as "char const*". */
const squeezed = (text: string): string =>
  text
    .replace(/(?<=[(,<]\s*)const\s+([\w:\s]+(?:<[^()]*?>)?)(?=\s*[*&])/g, "$1 const")
    .replace(/\(\s*void\s*\)/, "()")
    .replace(/\s+/g, "");

/** Cuts off the brackets that `text` ends with, and what is in them. */
function withoutLast(text: string, open: string, close: string): string {
  for (let index = text.length - 1, depth = 0; index > 0 && text.endsWith(close); index--) {
    depth += text[index] === close ? 1 : text[index] === open ? -1 : 0;
    if (depth === 0) return text.slice(0, index);
  }
  return text;
}

function withoutTemplates(text: string): string {
  const shorter = text.replace(/(?<!operator<?)<[^<>]*>/g, "");
  return shorter === text ? text : withoutTemplates(shorter);
}

/** Each way to name the function, with all of its scope. The first is the one that patterns are tried on. */
function spellingsOf(raw: string): string[] {
  if (OBJC_METHOD.test(raw)) return [raw, raw.replace(/\(.*?\)/, "")];
  if (SWIFT_NAME.test(raw)) {
    const text = demangledName(raw, { simplified: true }) ?? raw;
    const whole = demangledName(raw)?.replace(/\(.*/, "") ?? text;
    // A closure or a thunk names the function that it belongs to.
    return / (in|for) /.test(text)
      ? []
      : [text, withoutTemplates(withoutLast(text, "(", ")")), withoutTemplates(whole)];
  }
  const text = (demangledName(raw) ?? raw).replace(/\[abi:\w+\]/g, "").replace(RUST_HASH, "");
  if (/^(non-virtual |virtual |covariant return )thunk/.test(text)) return [];
  const signature = text.replace(/(?<=\))( const| volatile| &&?)+$/, "");
  const head = withoutLast(signature, "(", ")");
  return [head, text, signature, withoutLast(head, "<", ">"), withoutTemplates(head)];
}

function endsWithName(spelling: string, name: string): boolean {
  if (spelling === name || (name.includes("(") && `::${squeezed(spelling)}`.endsWith(`::${squeezed(name)}`)))
    return true;
  const before = spelling.slice(0, -name.length);
  const isOutermost = before.split(/[(<]/).length === before.split(/[)>]/).length;
  return spelling.endsWith(name) && /(::|[. ])$/.test(before) && !before.endsWith("operator ") && isOutermost;
}

/** A word that every name of the function holds, even in DWARF. */
export function keywordOf(query: FunctionQuery): string {
  if ("pattern" in query) return "";
  return "selector" in query
    ? query.selector
    : (/^[\w$]*/.exec(splitName(query.name)[1].replace(/^[^(<]*\./, ""))?.[0] ?? "");
}

/** `raw` is a symbol with no underscore of Mach-O's before a C name, or a name from DWARF. */
export function fits(query: FunctionQuery, raw: string): boolean {
  if ("selector" in query) return OBJC_METHOD.exec(raw)?.[1] === query.selector;
  if ("name" in query && raw === query.name) return true;
  if (PIECE_SUFFIX.test(raw)) return false;
  const whole = raw.replace(COPY_SUFFIX, "");
  if ("pattern" in query)
    return spellingsOf(whole)
      .slice(0, 1)
      .some((text) => text.search(query.pattern) >= 0);
  if (whole === query.name) return true;
  if (OBJC_METHOD.test(raw) || !(demangledName(whole) ?? raw.includes("::")))
    return spellingsOf(whole).includes(query.name);
  return spellingsOf(whole).some((spelling) => endsWithName(spelling, query.name));
}
