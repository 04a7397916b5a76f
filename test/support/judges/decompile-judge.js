// Judges the decompiler by running its output. What a program should print comes from its source, built for this host.
import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../paths.js";
import { scratchFolder } from "../scratch.js";
import { compile, link } from "../toolchain.js";
import { runTool } from "../tools.js";

export const PROGRAMS = join(ROOT, "test", "decompile", "programs");
export const LEVELS = ["-O0", "-O2", "-Os"];
export const JUDGE_TOOLS = ["clang", "ld64.lld", "llvm-strip"];
const CSMITH_HEADERS = "/usr/include/csmith";
/** A product and a sum that were fused on one CPU only would round differently. */
const SHARED_FLAGS = ["-w", "-ffp-contract=off", "-fsigned-char", `-I${CSMITH_HEADERS}`];

/** Builds C for this host and runs it. Undefined if it does not end well within the time. */
export function outputOnHost(source, { flags = ["-O0"], seconds = 10 } = {}) {
  const program = join(scratchFolder(), "program");
  runTool("clang", [...flags, source, "-lm", "-o", program]);
  const { status, stdout } = spawnSync(program, { encoding: "utf8", timeout: seconds * 1000 });
  return status === 0 ? stdout : undefined;
}

export const expectedOutput = (source, seconds) => outputOnHost(source, { flags: SHARED_FLAGS, seconds });

export function buildForMac(source, flags, { isStripped = true, linkFlags = [] } = {}) {
  const object = compile(source, {
    flags: [...flags, ...SHARED_FLAGS, "-nostdlibinc", `-I${join(PROGRAMS, "include")}`],
  });
  const path = link([object], { flags: ["-undefined", "dynamic_lookup", "-fixup_chains", ...linkFlags] });
  if (isStripped) runTool("llvm-strip", [path]);
  return path;
}

export function csmithProgram(seed) {
  const cwd = scratchFolder();
  const source = join(cwd, `csmith-${seed}.c`);
  writeFileSync(source, runTool("csmith", ["--seed", String(seed)], { cwd }));
  return source;
}

/** What the decompiled program prints. */
export function outputOfDecompiled(code, flags) {
  const source = join(scratchFolder(), "decompiled.c");
  writeFileSync(source, code);
  return outputOnHost(source, { flags });
}
