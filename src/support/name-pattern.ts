/** Tests names against a user's pattern: with "*", it must match the whole name; without, any part of it. */
export function namePattern(pattern: string): (name: string) => boolean {
  const [first, ...middle] = pattern.split("*");
  const last = middle.pop();
  if (last === undefined) return (name) => name.includes(pattern);
  return (name) => {
    let position = name.startsWith(first) ? first.length : Infinity;
    for (const part of middle)
      position = name.includes(part, position) ? name.indexOf(part, position) + part.length : Infinity;
    return position <= name.length - last.length && name.endsWith(last);
  };
}
