import { expect, test } from "vitest";
import { buildMachO } from "../../src/index.js";
import { output } from "../support/cli.js";
import { scratchFile } from "../support/scratch.js";
import { needTools, runTool } from "../support/tools.js";

const TYPES = "abcdfhijlmstxy";
const sized = (identifier) => `${identifier.length}${identifier}`;

test("a large table reads as llvm-cxxfilt reads it", (context) => {
  needTools(context, "llvm-cxxfilt");
  const names = Array.from({ length: 40_000 }, (_, index) => {
    const parameters = Array.from(index.toString(TYPES.length), (digit) => TYPES[parseInt(digit, TYPES.length)]);
    return `__ZN${sized(`space${index}`)}${sized("method")}E${parameters.join("")}${"y".repeat(32)}`;
  });
  const segments = [{ name: "__TEXT", sections: [{ name: "__text", contents: Buffer.alloc(4) }] }];
  const symbols = names.map((name) => ({ name, section: "__TEXT,__text", isLocal: true }));
  const path = scratchFile("many", buildMachO({ segments, symbols, entryPoint: names[0] }));
  const ours = output(["parse", path, "--symbols"])
    .match(/space\d+::.*/g)
    .sort();
  const expected = runTool("llvm-cxxfilt", ["--strip-underscore"], { input: names.join("\n") })
    .trim()
    .split("\n")
    .sort();
  expect(ours).toHaveLength(names.length);
  expect(ours.filter((text, index) => text !== expected[index])).toEqual([]);
});
