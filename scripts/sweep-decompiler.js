// The decompiler's long checks. Build first.
//   node scripts/sweep-decompiler.js csmith FIRST_SEED COUNT   builds, strips, decompiles and runs random programs
//   node scripts/sweep-decompiler.js corpus [PATTERN]          decompiles every function of the corpus's arm64 files
import { rmSync } from "node:fs";
import { machOFiles, shortName } from "../conformance/corpus.js";
import { arm64Images, measure } from "../conformance/decompiled.js";
import { Decompiler, MachOBinary } from "../dist/index.js";
import {
  buildForMac,
  csmithProgram,
  expectedOutput,
  LEVELS,
  outputOfDecompiled,
} from "../test/support/judges/decompile-judge.js";
import { scratchRoot } from "../test/support/scratch.js";
import { runTool } from "../test/support/tools.js";

/** Some of csmith's programs never end. */
const SECONDS_TO_END = 1;

function agrees(source, level, expected) {
  try {
    const { code } = new Decompiler(MachOBinary.open(buildForMac(source, [level]))).compilable();
    return outputOfDecompiled(code, []) === expected;
  } catch (error) {
    console.log(error.message.slice(0, 400));
    return false;
  }
}

function csmith(firstSeed, count) {
  // The first run of a tool makes a folder that all later ones use, so it must not lie in one that is removed below.
  console.log(runTool("csmith", ["--version"]).trim());
  const passed = Object.fromEntries(LEVELS.map((level) => [level, 0]));
  for (let [seed, done] = [Number(firstSeed), 0]; done < Number(count); seed++) {
    const folder = (process.env.MACHSCOPE_SCRATCH = scratchRoot());
    const source = csmithProgram(seed);
    const expected = expectedOutput(source, SECONDS_TO_END);
    for (const level of expected === undefined ? [] : LEVELS) {
      if (agrees(source, level, expected)) passed[level]++;
      else console.log(`seed ${seed} differs at ${level}`);
    }
    if (expected !== undefined && ++done % 25 === 0) console.log(`of ${done}, up to seed ${seed}:`, passed);
    rmSync(folder, { recursive: true });
  }
  if (Object.values(passed).some((each) => each < 0.97 * count)) process.exitCode = 1;
}

function corpus(pattern = "") {
  for (const image of arm64Images(machOFiles().filter((path) => new RegExp(pattern).test(path)))) {
    const { functions, instructions, lines, gotos, withAsm, failures } = measure(image, Number(process.env.EVERY ?? 1));
    const figures = [
      `${functions} functions`,
      `${failures.length} failed`,
      `${(100 - (100 * withAsm.length) / functions).toFixed(2)}% with no asm`,
      `${(gotos / functions).toFixed(2)} gotos a function`,
      `${(lines / instructions).toFixed(2)} lines an instruction`,
    ];
    console.log(
      [`${shortName(image.path)} (${image.arch}): ${figures.join(", ")}`, ...failures.slice(0, 5)].join("\n  "),
    );
    if (failures.length > 0) process.exitCode = 1;
  }
}

process.setMaxListeners(0);
const [name, ...rest] = process.argv.slice(2);
({ csmith, corpus })[name](...rest);
