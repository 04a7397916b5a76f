import { readdirSync, readFileSync } from "node:fs";
import { join, sep } from "node:path";
import { ROOT } from "../support/paths.js";

const inDocs = readdirSync(join(ROOT, "docs"), { recursive: true })
  .filter((name) => name.endsWith(".md"))
  .map((name) => `docs/${name.replaceAll(sep, "/")}`);

/** The text of each page of the manual, by its path. */
export const PAGES = new Map(
  ["README.md", "native/README.md", ...inDocs].map((path) => [path, readFileSync(join(ROOT, path), "utf8")]),
);

export const blocksOf = (text, language) =>
  [...text.matchAll(/^```(\w*)\n(.*?)^```$/gms)].filter((match) => match[1] === language).map((match) => match[2]);
