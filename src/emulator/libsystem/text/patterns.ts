// fnmatch.h and libgen.h.
import { functions } from "../../abi/signature.js";
import { notServed } from "../../abi/tasks.js";
import { PATH_MAX } from "../../kernel/paths.js";
import { lowerCase } from "./string.js";

const [NO_ESCAPE, PATHNAME, PERIOD, LEADING_FOLDER, CASE_FOLD] = [1, 2, 4, 8, 16];
const PIECE = /\[[!^]?\]?[^\]]*\]|\\[^]|[^]/g;

function isInSet(set: string, letter: string): boolean {
  const isNegated = /^\[[!^]/.test(set);
  const ranges = [...set.slice(isNegated ? 2 : 1, -1).matchAll(/([^])(?:-([^]))?/g)];
  return isNegated !== ranges.some(([, first, last = first]) => letter >= first && letter <= last);
}

/** Follows every way through the pattern at once, so no pattern takes long. */
function matches(pattern: string, text: string, flags: number): boolean {
  if (pattern.includes("[:")) notServed();
  const pieces = (flags & NO_ESCAPE ? pattern.replaceAll("\\", "\\\\") : pattern).match(PIECE) ?? [];
  const withStars = (places: Set<number>): Set<number> => {
    for (const place of places) if (pieces[place] === "*") places.add(place + 1);
    return places;
  };
  let places = withStars(new Set([0]));
  for (const [index, letter] of [...text].entries()) {
    if (flags & LEADING_FOLDER && letter === "/" && places.has(pieces.length)) return true;
    const isLeading = index === 0 || (flags & PATHNAME && text[index - 1] === "/");
    const isLiteral = (flags & PATHNAME && letter === "/") || (flags & PERIOD && letter === "." && isLeading);
    const next = [...places].flatMap((place) => {
      const piece = pieces.at(place) ?? "";
      if (piece === "*") return isLiteral ? [] : place;
      const isWild = piece === "?" || (piece.length > 2 && isInSet(piece, letter));
      return (isWild ? !isLiteral : piece.length <= 2 && piece.at(-1) === letter) ? place + 1 : [];
    });
    places = withStars(new Set(next));
  }
  return places.has(pieces.length);
}

export function baseName(path: string): string {
  return path.split("/").findLast(Boolean) ?? (path === "" ? "." : "/");
}

function folderName(path: string): string {
  const names = path.split("/");
  const last = names.findLastIndex(Boolean);
  const before = names.slice(0, Math.max(last, 0)).findLastIndex(Boolean);
  return names.slice(0, before + 1).join("/") || (path.startsWith("/") ? "/" : ".");
}

export const PATTERNS = functions({
  "int fnmatch(const char*, const char*, int)": (_, pattern, text, flags) =>
    !(flags & CASE_FOLD ? matches(lowerCase(pattern), lowerCase(text), flags) : matches(pattern, text, flags)),
  "char* basename(char*)": (c, path) =>
    c.memory.setString(c.scratch("basename", PATH_MAX), baseName(path ? c.memory.string(path, PATH_MAX - 1) : "")),
  "char* dirname(char*)": (c, path) =>
    c.memory.setString(c.scratch("dirname", PATH_MAX), folderName(path ? c.memory.string(path, PATH_MAX - 1) : "")),
});
