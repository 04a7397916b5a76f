// Picks a variable's name out of a selector or a function's name.

const PREPOSITION = /^(with|by|for|at|to|from|in|of|using|as|on|into|and)$/;
const EMPTY_VERB =
  /^(get|set|copy|create|make|new|init|shared|default|standard|current|main|add|remove|did|will|objc|swift|cf|ns|cg)$/;

const wordsIn = (name: string): string[] =>
  (name.match(/[A-Z]{2,}s?(?![a-z])|[A-Z]?[a-z]+\d*|[A-Z]\d*/g) ?? []).map((word) => word.toLowerCase());

function camelCase(words: readonly string[]): string | undefined {
  return words.map((word, at) => (at === 0 ? word : word[0].toUpperCase() + word.slice(1))).join("") || undefined;
}

/** What a keyword's argument is: "path" for "fileURLWithPath:". */
export function nounIn(keyword: string): string | undefined {
  const words = wordsIn(keyword);
  const last = words.findLastIndex((word, at) => PREPOSITION.test(word) && at < words.length - 1);
  const rest = words.slice(last + 1);
  return camelCase(
    last >= 0 || words[0] === "set" ? rest.filter((word, at) => at > 0 || word !== "set").slice(-2) : rest.slice(-1),
  );
}

/** What a call gives: "url" for "URLByAppendingPathComponent:". */
export function productOf(name: string): string | undefined {
  const words = wordsIn(name.replace(/:.*/s, ""));
  const end = words.findIndex((word, at) => at > 0 && PREPOSITION.test(word));
  const kept = words.slice(0, end < 0 ? undefined : end).filter((word) => !EMPTY_VERB.test(word));
  return camelCase(kept.length > 3 ? kept.slice(-2) : kept);
}
