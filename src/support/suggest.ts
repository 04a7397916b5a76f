import { quote } from "./text.js";

const MAX_SUGGESTIONS = 3;

/** Levenshtein distance, or more than `limit` as soon as it must pass it. */
function editDistance(a: string, b: string, limit: number): number {
  if (Math.abs(a.length - b.length) > limit) return limit + 1;
  let previous = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let row = 1; row <= a.length; row++) {
    const current = [row];
    let best = row;
    for (let column = 1; column <= b.length; column++) {
      const substitution = previous[column - 1] + (a[row - 1] === b[column - 1] ? 0 : 1);
      current[column] = Math.min(substitution, previous[column] + 1, current[column - 1] + 1);
      best = Math.min(best, current[column]);
    }
    if (best > limit) return best;
    previous = current;
  }
  return previous[b.length];
}

/** ` Did you mean "x"?` with the candidates nearest to `wanted`, or nothing when none is near. */
export function didYouMean(wanted: string, candidates: Iterable<string>): string {
  const simplify = (name: string): string => name.replace(/^_+/, "").toLowerCase();
  const target = simplify(wanted);
  const limit = target.length < 4 ? 1 : target.length < 12 ? 2 : 3;
  const scores = new Map<string, number>();
  for (const name of candidates) {
    const simple = simplify(name);
    const distance = editDistance(target, simple, limit);
    if (distance <= limit) scores.set(name, distance);
    else if (target.length >= 3 && simple.includes(target)) scores.set(name, limit + simple.length);
  }
  const nearest = [...scores].sort((a, b) => a[1] - b[1]).slice(0, MAX_SUGGESTIONS);
  return nearest.length === 0 ? "" : ` Did you mean ${nearest.map(([name]) => quote(name)).join(" or ")}?`;
}
