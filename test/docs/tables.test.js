// Tables in the manual that repeat what the code says.
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { EXIT_CODES } from "../../src/cli/exit-codes.js";
import { COMMAND_TABLE } from "../support/command-table.js";
import { ROOT } from "../support/paths.js";
import { PAGES } from "./pages.js";

test("the README links to every page", () => {
  const pages = [...PAGES.keys()].filter((path) => path.startsWith("docs/"));
  expect(pages.filter((path) => !PAGES.get("README.md").includes(`](${path})`))).toEqual([]);
});

test("every command, and every flag of parse, is listed", () => {
  const page = PAGES.get("docs/reference/commands.md");
  expect(page.match(/(?<=^\| `)[a-z][\w-]*/gm)).toEqual([...COMMAND_TABLE.keys()]);
  expect(COMMAND_TABLE.get("parse").options.filter(({ long }) => !page.includes(`\`${long}`))).toEqual([]);
});

test("each error has its exit code", () => {
  const rows = [...PAGES.get("docs/reference/json.md").matchAll(/^\| (\d+) \|.*\| (.+) \|$/gm)];
  const listed = rows.flatMap(([, exit, codes]) => codes.match(/\w+/g).map((code) => [code, Number(exit)]));
  expect(Object.fromEntries(listed)).toEqual(EXIT_CODES);
});

test("the architecture names every folder of the source", () => {
  const folders = readdirSync(join(ROOT, "src")).filter((name) => !name.includes("."));
  expect(
    PAGES.get("docs/architecture.md")
      .match(/(?<=^\| `src\/)[\w-]+/gm)
      .sort(),
  ).toEqual(folders.sort());
});

test("every path of the source that a page names exists", () => {
  const paths = [...PAGES.values()].flatMap((text) => text.match(/(?<=`)(src|test|scripts|bin)\/[\w./-]+(?=`)/g) ?? []);
  expect(paths).toContain("src/cli/main.ts");
  expect(paths.filter((path) => !existsSync(join(ROOT, path)))).toEqual([]);
});
