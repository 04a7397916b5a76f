import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Decompiler } from "../../src/decompile/decompiler.js";
import { MachOBinary } from "../../src/macho/binary.js";
import {
  buildForMac,
  csmithProgram,
  expectedOutput,
  JUDGE_TOOLS,
  LEVELS,
  outputOfDecompiled,
  PROGRAMS,
} from "../support/judges/decompile-judge.js";
import { needTools } from "../support/tools.js";

/** With `onPass`, the graph is checked after every pass. */
function expectSameOutput(source, levels, hostFlags) {
  const expected = expectedOutput(source);
  expect(expected).toMatch(/\w/);
  for (const level of levels) {
    const { code, problems } = new Decompiler(MachOBinary.open(buildForMac(source, [level])), {
      onPass() {},
    }).compilable();
    expect(problems, level).toEqual([]);
    expect(outputOfDecompiled(code, hostFlags), level).toBe(expected);
  }
}

const OWN = readdirSync(PROGRAMS).filter((name) => name.endsWith(".c"));

test.for(OWN)("%s prints the same when it is stripped, decompiled and built again", (name, context) => {
  needTools(context, ...JUDGE_TOOLS);
  // -Oz brings outlined pieces.
  expectSameOutput(join(PROGRAMS, name), [...LEVELS, "-Oz"], []);
});

test("the C does not rest on undefined behaviour that an optimiser would change", (context) => {
  needTools(context, ...JUDGE_TOOLS);
  for (const name of ["integers.c", "structs.c"]) expectSameOutput(join(PROGRAMS, name), ["-O2"], ["-O2"]);
});

test.for([2, 3, 4])("csmith's program %i prints its checksum", (seed, context) => {
  needTools(context, "csmith", ...JUDGE_TOOLS);
  expectSameOutput(csmithProgram(seed), LEVELS, []);
});
