// Which source file imports which, counting type-only and dynamic imports.
import { readdirSync, readFileSync, statSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import ts from "typescript";

function specifierOf(node) {
  if (ts.isImportDeclaration(node) || ts.isExportDeclaration(node)) return node.moduleSpecifier;
  if (ts.isImportTypeNode(node)) return node.argument.literal;
  if (ts.isCallExpression(node) && node.expression.kind === ts.SyntaxKind.ImportKeyword) return node.arguments[0];
}

/** Each relative import, with the `target` file and the `start` and `end` of its name in the text. */
export function importsOf(path, text) {
  const file = ts.createSourceFile(path, text, {
    languageVersion: ts.ScriptTarget.Latest,
    jsDocParsingMode: ts.JSDocParsingMode.ParseNone,
  });
  const imports = [];
  const visit = (node) => {
    const name = specifierOf(node);
    if (name && ts.isStringLiteralLike(name) && name.text.startsWith(".")) {
      const target = resolve(dirname(path), name.text).replace(/\.js$/, ".ts");
      imports.push({ target, start: name.getStart(file), end: name.end });
    }
    ts.forEachChild(node, visit);
  };
  visit(file);
  return imports;
}

const known = new Map();

/** The files that the one on disk imports. An editor keeps the linter running, so a changed file is read again. */
export function targetsOf(path) {
  const changed = statSync(path, { throwIfNoEntry: false })?.ctimeMs;
  if (changed === undefined) return [];
  if (known.get(path)?.changed !== changed) {
    known.set(path, { changed, targets: importsOf(path, readFileSync(path, "utf8")).map(({ target }) => target) });
  }
  return known.get(path).targets;
}

/** The shortest chain of imports from one file to another, both included. */
export function chainOfImports(from, to, targets = targetsOf) {
  const chains = new Map([[from, [from]]]);
  for (const [path, chain] of chains) {
    if (path === to) return chain;
    for (const target of targets(path)) if (!chains.has(target)) chains.set(target, [...chain, target]);
  }
}

/** The strongly connected components that hold a circle, largest first, by Tarjan's algorithm. */
export function circlesIn(folder) {
  const [order, stack, circles] = [new Map(), [], []];
  const visit = (path) => {
    if (order.has(path)) return order.get(path);
    const [index, depth] = [order.size, stack.length];
    order.set(path, index);
    stack.push(path);
    const lowest = Math.min(index, ...targetsOf(path).map(visit));
    if (lowest < index) return lowest;
    const component = stack.splice(depth);
    for (const member of component) order.set(member, Infinity);
    if (component.length > 1 || targetsOf(path).includes(path)) circles.push(component.sort());
    return Infinity;
  };
  for (const name of readdirSync(folder, { recursive: true })) if (name.endsWith(".ts")) visit(join(folder, name));
  return circles.sort((a, b) => b.length - a.length);
}
