// Facts about the library: what it exports, the members of its types, and how its functions can be called.
import { existsSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import ts from "typescript";
import { ROOT } from "../test/support/paths.js";
import { scratchFile } from "../test/support/scratch.js";

const OPTIONS = {
  strict: true,
  skipLibCheck: true,
  target: ts.ScriptTarget.ES2023,
  module: ts.ModuleKind.NodeNext,
  lib: ["lib.es2023.d.ts", "lib.esnext.disposable.d.ts"],
  types: ["node"],
  typeRoots: [join(ROOT, "node_modules", "@types")],
};
const { Class, Interface, TypeAlias, Type, Value, Optional, Prototype, Alias } = ts.SymbolFlags;
const CALLABLE = " is callable as ";
const NEEDS = " needs no more than ";
/** A parameter such as `{ path }?: Options`, which tsc prints but does not accept in a type. */
const DESTRUCTURED = /(?<=\(|, )\{[^{};]*\}(?=\??:)/g;

/** Both programs read the same declarations, which are parsed once. */
function programMaker() {
  const host = ts.createCompilerHost(OPTIONS);
  const [read, files] = [host.getSourceFile, new Map()];
  host.getSourceFile = (path, ...rest) => files.get(path) ?? files.set(path, read(path, ...rest)).get(path);
  return (path) => ts.createProgram([path], OPTIONS, host);
}

const isHidden = (node) => ts.getCombinedModifierFlags(node) & ts.ModifierFlags.NonPublicAccessibilityModifier;

/** "A.b" is a member of the value A, and "A#b" one of the type A. */
function declaredFacts(program, entry, recorded) {
  const checker = program.getTypeChecker();
  const isOurs = (node) => resolve(node.getSourceFile().fileName).startsWith(dirname(entry));
  const nameOf = ({ name }) => name.replace(/^__@(\w+)@\d+$/, "[Symbol.$1]");
  const membersOf = (type) =>
    (type.flags & (ts.TypeFlags.Object | ts.TypeFlags.Intersection) ? checker.getPropertiesOfType(type) : []).filter(
      ({ name, flags, declarations = [] }) =>
        !name.startsWith("#") && !(flags & Prototype) && declarations.every((node) => isOurs(node) && !isHidden(node)),
    );

  function* signatures(name, type) {
    const flags =
      ts.TypeFormatFlags.NoTruncation |
      ts.TypeFormatFlags.WriteArrowStyleSignature |
      ts.TypeFormatFlags.UseAliasDefinedOutsideCurrentScope;
    for (const kind of [ts.SignatureKind.Call, ts.SignatureKind.Construct]) {
      for (const signature of checker.getSignaturesOfType(type, kind)) {
        if (signature.declaration && isHidden(signature.declaration)) continue;
        const text = checker.signatureToString(signature, undefined, flags, kind);
        yield name + CALLABLE + text.replace(DESTRUCTURED, "options");
      }
    }
  }

  function* members(prefix, type, withSignatures) {
    for (const member of membersOf(type)) {
      yield prefix + nameOf(member);
      if (withSignatures) yield* signatures(prefix + nameOf(member), checker.getTypeOfSymbol(member));
    }
  }

  /** Callers write options themselves, so a member that becomes required breaks them. */
  function* requirements(name, type) {
    const required = membersOf(type)
      .filter(({ flags }) => !(flags & Optional))
      .map(nameOf);
    yield `${name}${NEEDS}{${required.sort().join(", ")}}`;
    yield* recorded.filter(
      (fact) =>
        fact.startsWith(name + NEEDS) && required.every((key) => fact.split("{")[1].split(/, |\}/).includes(key)),
    );
  }

  function* exported(symbol) {
    const { name } = symbol;
    const target = symbol.flags & Alias ? checker.getAliasedSymbol(symbol) : symbol;
    if (target.flags & Value) {
      yield `${name} is declared as a value`;
      yield* signatures(name, checker.getTypeOfSymbol(target));
      yield* members(`${name}.`, checker.getTypeOfSymbol(target), true);
    }
    if (target.flags & Type) yield `${name} is declared as a type`;
    if (!(target.flags & (Class | Interface | TypeAlias))) return;
    const type = checker.getDeclaredTypeOfSymbol(target);
    // The signatures of a union's or a generic type's members cannot be written down by themselves.
    const isPlain = !type.isUnion() && !target.declarations.some((node) => node.typeParameters);
    for (const part of type.isUnion() ? type.types : [type]) {
      if (part.isStringLiteral()) yield `${name} includes ${JSON.stringify(part.value)}`;
      yield* members(`${name}#`, part, isPlain);
    }
    if (name.endsWith("Options")) yield* requirements(name, type);
  }

  const symbols = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(entry)));
  return { names: symbols.map(({ name }) => name), facts: symbols.flatMap((symbol) => [...exported(symbol)]) };
}

function typeFor(path) {
  const [, owner, separator, member] = /^([\w$]+)([.#]?)(.*)$/.exec(path);
  const key = member.startsWith("[") ? `typeof ${member.slice(1, -1)}` : JSON.stringify(member);
  return `${separator === "#" ? owner : `(typeof ${owner})`}${separator ? `[${key}]` : ""}`;
}

/** Those of the signatures that tsc finds today's declarations assignable to. */
function stillCallable(makeProgram, entry, names, facts) {
  const lines = facts.map((fact, index) => {
    const [path, signature] = fact.split(CALLABLE);
    return `const call${index}: ${signature} = null! as ${typeFor(path)};`;
  });
  const imports = `import type { ${names.join(", ")} } from ${JSON.stringify(entry.replace(/\.d\.ts$/, ".js"))};`;
  const path = scratchFile("calls.mts", [...lines, imports].join("\n"));
  const program = makeProgram(path);
  const file = program.getSourceFile(path);
  // A type that the library uses but does not export has no name here, and counts as any.
  const isUnknownName = ({ messageText }) => /^Cannot find name/.test(messageText);
  const errors = [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)];
  const failed = new Set(
    errors.filter((error) => !isUnknownName(error)).map(({ start }) => file.getLineAndCharacterOfPosition(start).line),
  );
  if (failed.has(lines.length)) throw new Error(`tsc cannot import ${entry}.`);
  return facts.filter((_, index) => !failed.has(index));
}

export async function libraryFacts(checkout, recorded) {
  const entry = join(checkout, "dist", "index.d.ts");
  if (!existsSync(entry)) throw new Error(`${entry} is missing. Run "npm run build" in ${checkout}.`);
  const library = await import(pathToFileURL(join(checkout, "dist", "index.js")).href);
  const makeProgram = programMaker();
  const { names, facts } = declaredFacts(makeProgram(entry), entry, recorded);
  const plain = new Set(facts.filter((fact) => !fact.includes(CALLABLE)));
  const hasOwner = (fact) => names.includes(/^[\w$]+/.exec(fact)[0]);
  const calls = [...new Set([...facts, ...recorded])].filter((fact) => fact.includes(CALLABLE) && hasOwner(fact));
  return [
    ...Object.entries(library).map(([name, value]) => `${name} is exported as ${typeof value}`),
    ...plain,
    ...stillCallable(makeProgram, entry, names, calls),
  ];
}
