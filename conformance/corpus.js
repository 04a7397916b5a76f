// Files built by Apple's tools, from the npm packages in corpus.json. Each is fetched once into .cache, and never run.
import { execFileSync } from "node:child_process";
import {
  closeSync,
  existsSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  readSync,
  renameSync,
  rmSync,
} from "node:fs";
import { basename, join, relative } from "node:path";
import { ROOT } from "../test/support/paths.js";
import { runTool } from "../test/support/tools.js";

export const CORPUS_ROOT = join(ROOT, ".cache", "corpus");
const PACKAGES = JSON.parse(readFileSync(new URL("corpus.json", import.meta.url), "utf8"));

function fetchPackage(spec, folder) {
  const partial = `${folder}.partial`;
  rmSync(partial, { recursive: true, force: true });
  mkdirSync(partial, { recursive: true });
  const run = (command, ...args) => execFileSync(command, args, { cwd: partial, encoding: "utf8" }).trim();
  const tarball = run("npm", "pack", "--silent", spec);
  run("tar", "--warning=none", "--strip-components=1", "-xf", tarball);
  rmSync(join(partial, tarball));
  for (const inner of readdirSync(partial).filter((name) => name.endsWith(".tbz"))) {
    mkdirSync(join(partial, basename(inner, ".tbz")));
    run("tar", "--warning=none", "--exclude=._*", "-xf", inner, "-C", basename(inner, ".tbz"));
  }
  renameSync(partial, folder);
}

/** A path inside a package, by its key in corpus.json. */
export function corpusPath(name, ...inside) {
  const folder = join(CORPUS_ROOT, name);
  if (!existsSync(folder)) fetchPackage(PACKAGES[name], folder);
  return join(folder, ...inside);
}

export const nodeBinary = () => corpusPath("node", "bin", "node");
export const libvips = () => filesIn(corpusPath("libvips", "lib")).find((path) => path.endsWith(".dylib"));
export const shortName = (path) => relative(CORPUS_ROOT, path);

export function filesIn(folder) {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const path = join(folder, entry.name);
    return entry.isDirectory() ? filesIn(path) : entry.isFile() ? [path] : [];
  });
}

/** "mach-o" or "archive", for a universal file too, or undefined. */
export function kindOf(path) {
  const fd = openSync(path, "r");
  const magicAt = (position) => {
    const bytes = Buffer.alloc(4);
    readSync(fd, bytes, 0, 4, position);
    return bytes.readUInt32BE();
  };
  const isUniversal = magicAt(0) === 0xcafebabe && magicAt(4) < 45;
  const magic = magicAt(isUniversal ? magicAt(16) : 0);
  closeSync(fd);
  if (magic === 0x213c6172) return "archive";
  return [0xcffaedfe, 0xcefaedfe, 0xfeedfacf, 0xfeedface].includes(magic) ? "mach-o" : undefined;
}

/** Every regular file of the corpus. */
export const allFiles = () => Object.keys(PACKAGES).flatMap((name) => filesIn(corpusPath(name)));
export const machOFiles = () => allFiles().filter((path) => kindOf(path) === "mach-o");
export const staticLibraries = () => allFiles().filter((path) => kindOf(path) === "archive");

/** Each `{path, arch, name}` of these files, by LLVM's account of them. */
export function slicesOf(paths = machOFiles()) {
  return paths.flatMap((path) => {
    const archs = runTool("llvm-lipo", ["-archs", path]).trim().split(" ");
    return archs.map((arch) => ({ path, arch, name: `${shortName(path)} (${arch})` }));
  });
}
