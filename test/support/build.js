// Works out how much of the build some tests need, and builds that much unless it is up to date.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { dirname, join, resolve, sep } from "node:path";
import { ROOT } from "./paths.js";

/** Each level includes those before it. LOADED is what the source loads: WebAssembly, tables and workers. */
export const [NOTHING, LOADED, BUNDLES] = [0, 1, 2];

/** All that the build reads. The fixtures are there for the runs whose bytecode is saved. */
const INPUTS = ["src", "scripts", "bin", "examples", "test/fixtures/bin", "package.json", "package-lock.json"];
const SUPPORT = join(ROOT, "test", "support");
const RELATIVE_IMPORT = /(?:\bfrom |\bimport[ (]|\bnew URL\()\s*"((?:\.\.?\/)[^"]*\.[jt]s)"/g;
const TYPE_IMPORT = /^(?:import|export) type [^;]*;/gm;

function levelOf(path, text) {
  if (path.endsWith(".ts")) return /(?<!function )\bbuiltFile\(/.test(text) ? LOADED : NOTHING;
  const paths = /^import ([^;]*)paths\.js";/m.exec(text)?.[1] ?? "";
  // With ROOT a test can reach any built file. The helpers here use it to find tools.
  const mayUseAny = /\bROOT\b/.test(paths) && (!path.startsWith(SUPPORT + sep) || path.endsWith(".test.js"));
  return mayUseAny || /\bLAUNCHER\b/.test(paths) || /\bdist\/index\.js/.test(text) ? BUNDLES : NOTHING;
}

/** The most that these files, or any that they import, need. */
export function levelNeededBy(testFiles) {
  let level = NOTHING;
  const paths = new Set(testFiles.map((path) => resolve(path)));
  for (const written of paths) {
    const path = [written, written.replace(/\.js$/, ".ts")].find(existsSync);
    if (!path) continue;
    const text = readFileSync(path, "utf8").replace(TYPE_IMPORT, "");
    level = Math.max(level, levelOf(path, text));
    if (level === BUNDLES) break;
    for (const [, imported] of text.matchAll(RELATIVE_IMPORT)) paths.add(resolve(dirname(path), imported));
  }
  return level;
}

const digest = (text) => createHash("sha256").update(text).digest("hex");

function fingerprint(root, names) {
  const describe = (path) => {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (!stats?.isDirectory()) return `${path} ${stats?.size} ${stats?.ctimeMs}`;
    return readdirSync(path).map((name) => describe(join(path, name)));
  };
  return digest(String(names.map((name) => describe(join(root, name)))));
}

/** Says whether it had to build. `dist` is part of the stamp, so a file that is lost or changed there is made again. */
export function buildUpTo(level, root = ROOT) {
  if (level === NOTHING) return false;
  const stampPath = join(root, "node_modules", ".cache", "machscope", `built-${digest(root)}`);
  const inputs = fingerprint(root, INPUTS);
  const stampFor = (built) => `${built} ${process.version} ${inputs} ${fingerprint(root, ["dist"])}`;
  const stamp = existsSync(stampPath) && readFileSync(stampPath, "utf8");
  if (stamp === stampFor(BUNDLES) || stamp === stampFor(level)) return false;

  const flags = ["--no-types", ...(level === BUNDLES ? [] : ["--no-bundles"])];
  execFileSync(process.execPath, ["scripts/build.js", ...flags], { cwd: root, stdio: "inherit" });
  mkdirSync(dirname(stampPath), { recursive: true });
  writeFileSync(stampPath, stampFor(level));
  return true;
}
