// ESLint rules for the shape of the source. Paths in their options start at `settings.root`.
import { readdirSync } from "node:fs";
import { basename, dirname, join, relative, sep } from "node:path";
import { chainOfImports, importsOf, targetsOf } from "./imports.js";

const shown = (context, path) => relative(context.settings.root, path).replaceAll(sep, "/");
const isWithin = (path, folder) => `${path}/`.startsWith(`${folder}/`);
const rule = (create) => ({ meta: { type: "problem", schema: false }, create });

/** `checker` gives a function that says what is wrong with importing a file, if anything. */
const importRule = (checker) =>
  rule((context) => ({
    Program() {
      const { sourceCode, filename } = context;
      const problemWith = checker(context);
      for (const { target, start, end } of importsOf(filename, sourceCode.text)) {
        const message = problemWith(target);
        const loc = { start: sourceCode.getLocFromIndex(start), end: sourceCode.getLocFromIndex(end) };
        if (message) context.report({ loc, message });
      }
    },
  }));

/** Only the folder in which the two paths part has a say. */
function layerProblem(from, to, layers) {
  const paths = [from.split("/"), to.split("/")];
  const depth = paths[0].findIndex((name, index) => name !== paths[1][index]);
  const folder = paths[0].slice(0, depth).join("/");
  if (depth < 0 || !layers[folder]) return;

  const rows = layers[folder].map((row) => [row].flat());
  const names = paths.map((path) => (path.length === depth + 1 ? "." : path[depth]));
  const listed = names.map((name) => (rows.flat().includes(name) ? name : "*"));
  if (names[0] === names[1] || (listed[0] === listed[1] && rows.flat().includes("*"))) return;
  const ranks = listed.map((name) => rows.findIndex((row) => row.includes(name)));
  const [importer, imported] = names.map((name) =>
    name === "." ? `the loose files of ${folder}` : `${folder}/${name}`,
  );
  if (ranks.includes(-1))
    return `Give ${ranks[0] < 0 ? importer : imported} a place among the layers in eslint.config.js.`;
  if (ranks[0] >= ranks[1]) return `Imports point down the layers, so ${importer} may not import ${imported}.`;
}

const layers = importRule((context) => (target) => {
  const [{ layers, unknownTo = {} }] = context.options;
  const [from, to] = [context.filename, target].map((path) => shown(context, path));
  for (const [folder, unknown] of Object.entries(unknownTo)) {
    const known = isWithin(from, folder) && unknown.find((other) => isWithin(to, other));
    if (known) return `${folder} may not import ${known}.`;
  }
  return layerProblem(from, to, layers);
});

const noCircles = importRule((context) => {
  // One file's imports lead to much the same files, and a file from which there is no way back needs no second look.
  const deadEnds = new Set();
  return (target) => {
    const visited = [];
    const targets = (path) => (deadEnds.has(path) ? [] : (visited.push(path), targetsOf(path)));
    const chain = chainOfImports(target, context.filename, targets);
    if (chain)
      return `Imports go in a circle: ${[context.filename, ...chain].map((path) => shown(context, path)).join(" -> ")}.`;
    for (const path of visited) deadEnds.add(path);
  };
});

const folderSize = rule((context) => ({
  Program() {
    const [{ most, tables = [] }] = context.options;
    const folder = dirname(context.filename);
    const isTable = (name) => tables.some((table) => isWithin(shown(context, join(folder, name)), table));
    const files = readdirSync(folder, { withFileTypes: true })
      .filter((entry) => entry.isFile() && !entry.name.startsWith(".") && !isTable(entry.name))
      .map(({ name }) => name)
      .sort();
    // Said once for a folder, at its first source file.
    if (files.length <= most || basename(context.filename) !== files.find((name) => name.endsWith(".ts"))) return;
    const message = `${shown(context, folder)} has ${files.length} loose files, and may have ${most}. Group some in a folder.`;
    context.report({ loc: { line: 1, column: 0 }, message });
  },
}));

export default { rules: { layers, "no-circles": noCircles, "folder-size": folderSize } };
