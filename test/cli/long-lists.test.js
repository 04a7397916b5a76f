// Lists of 500 rows or more are written by WebAssembly, which hands each unusual row back.
import { describe, expect, test } from "vitest";
import { output } from "../support/cli.js";
import { scratchFile } from "../support/scratch.js";
import { compile, link } from "../support/toolchain.js";
import { needTools, runTool } from "../support/tools.js";

const COUNT = 9000;
const ODD_NAMES = [
  "_caf\u00e9",
  "_bell\x07",
  "_$s3App3run5timesySi_tF",
  "__Z2\u03c0v",
  "__Z3a\x1bbv",
  "__Znope",
  "_Ready",
];
const nameAt = (index) => ODD_NAMES[index / 77] ?? (index % 2 ? `_plain${index}` : `__ZN2ns6f${10_000 + index}Ei`);

function build(arch, platform, pointer) {
  const lines = Array.from({ length: COUNT }, (_, index) => {
    const name = `"${nameAt(index)}"`;
    const traits = [index % 7 !== 6 && `.globl ${name}`, index % 35 === 0 && `.weak_definition ${name}`];
    const target = index % 1000 === 999 ? "_imported" : `"${nameAt((index * 31) % COUNT)}"`;
    return [...traits.filter(Boolean), `${name}: ${pointer} ${target}`].join("\n");
  });
  const source = [".data", ".p2align 3", ...lines, ".comm _common, 24", ".globl _fixed", "_fixed = 0x1234", ""];
  const object = compile(scratchFile("many.s", source.join("\n")), { target: `${arch}-apple-${platform}9` });
  const flags = ["-dylib", "-no_fixup_chains", "-undefined", "dynamic_lookup"];
  return { object, library: link([object], { arch, platform: [platform, "9", "9"], flags }) };
}

describe.for([
  ["arm64", "ios", ".quad"],
  ["arm64_32", "watchos", ".long"],
])("%s", (target) => {
  let files;
  const built = (context) => {
    needTools(context, "clang", "ld64.lld", "llvm-nm", "llvm-objdump");
    return (files ??= build(...target));
  };

  test.for(["never", "always"])(
    "the rows are those that TypeScript alone prints, with colour %s",
    (colour, context) => {
      for (const path of Object.values(built(context))) {
        const args = ["parse", path, "--symbols", "--fixups", "--exports", "--no-demangle"];
        const env = { MACHSCOPE_COLOR: colour };
        const [quick, slow] = [env, { ...env, NODE_OPTIONS: "--jitless" }].map((env) => output(args, { env }));
        expect(quick.includes("\x1b[")).toBe(colour === "always");
        expect(quick.split("\n").length).toBeGreaterThan(COUNT);
        expect(quick === slow).toBe(true);
      }
    },
  );

  test("rebases and exports have llvm-objdump's addresses", (context) => {
    const { library } = built(context);
    const addresses = (text, pattern) => text.match(pattern).map(Number).sort();
    const judged = (flag) => addresses(runTool("llvm-objdump", ["--macho", flag, library]), /\b0x[\dA-F]{8}\b/g);
    const ours = (flag, pattern) => addresses(output(["parse", library, flag]), pattern);
    expect(ours("--fixups", /0x\w+(?= +rebase)/g)).toEqual(judged("--rebase"));
    expect(ours("--exports", /(?<=^ +)0x\w+/gm)).toEqual(judged("--exports-trie"));
  });

  test("names are demangled and escaped, and --limit counts rows", (context) => {
    const { library } = built(context);
    for (const flag of ["--symbols", "--exports"]) {
      const text = output(["parse", library, flag]);
      for (const name of ["_café", "App.run(times: Swift.Int) -> ()", "π()", "__Znope", "_Ready", "ns::f18998(int)"]) {
        expect(text.includes(`  ${name}`), name).toBe(true);
      }
      expect(text.includes("\x07") || text.includes("\x1b")).toBe(false);
      expect(output(["parse", library, flag, "--limit", "777"]).match(/^ {2}0x/gm)).toHaveLength(777);
    }
  });
});
