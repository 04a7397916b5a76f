// Finds and runs the outside tools that judge our output.
import { execFileSync } from "node:child_process";
import { closeSync, existsSync, openSync, readFileSync } from "node:fs";
import { delimiter, isAbsolute, join } from "node:path";
import { ROOT } from "./paths.js";
import { scratchFolder } from "./scratch.js";

const LLVM_VERSION = 22;
/** Where .ci/install-tools puts what it takes from conda-forge. */
const CONDA_BIN = join(process.env.MACHSCOPE_TOOLS ?? join(ROOT, ".cache", "tools"), "bin");

/** Tools that go by a name of ours, as another program on the path may have their own. */
function placeOf(name) {
  if (isAbsolute(name)) return name;
  if (name.startsWith("apple-")) return join(CONDA_BIN, name.replace("apple", "arm64-apple-darwin20.0.0"));
  return { go: join(CONDA_BIN, "go"), "go-1.19": "/usr/lib/go-1.19/bin/go" }[name];
}

/**
 * The path of a tool, or undefined. LLVM's tools must be those of version 22, which LLVM_BIN may point to. Apple's are
 * "apple-ld", "apple-otool" and so on.
 */
export function findTool(name) {
  const place = placeOf(name);
  if (place) return existsSync(place) ? place : undefined;
  const onPath = (file) => (process.env.PATH ?? "").split(delimiter).map((folder) => join(folder, file));
  const isLLVM = /^(llvm-|clang|ld64|ld\.lld|lldb|dsymutil|yaml2obj|obj2yaml)/.test(name);
  const folders = [process.env.LLVM_BIN, `/usr/lib/llvm-${LLVM_VERSION}/bin`].filter(Boolean);
  const inLLVM = [...folders.map((folder) => join(folder, name)), ...onPath(`${name}-${LLVM_VERSION}`)];
  return (isLLVM ? inLLVM : onPath(name)).find((path) => existsSync(path));
}

export function toolPath(name) {
  const path = findTool(name);
  if (!path) throw new Error(`${name} is not installed; run .ci/install-tools`);
  return path;
}

let folder;

/** The tool's standard output, as text unless `encoding` is null. A failure throws, with its `status` and `stderr`. */
export function runTool(name, args, { encoding = "utf8", ...options } = {}) {
  // LLVM's tools write a line at a time, which is three times as fast to a file as to a pipe.
  const path = join((folder ??= scratchFolder()), "stdout");
  const fd = openSync(path, "w");
  try {
    execFileSync(toolPath(name), args, { maxBuffer: 2 ** 30, stdio: ["pipe", fd, "pipe"], ...options });
  } finally {
    closeSync(fd);
  }
  return readFileSync(path, encoding);
}

/** Call first in a test, with vitest's context: a missing tool skips the test, or in CI fails it. */
export function needTools(context, ...names) {
  const missing = names.filter((name) => !findTool(name));
  if (missing.length === 0) return;
  if (process.env.CI) throw new Error(`CI needs ${missing.join(", ")}`);
  context.skip(`needs ${missing.join(", ")}`);
}
