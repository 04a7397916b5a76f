import { expect, test } from "vitest";
import { Decompiler } from "../../src/decompile/decompiler.js";
import { MAX_INSTRUCTIONS, MAX_NESTING } from "../../src/decompile/limits.js";
import { comment, shownName } from "../../src/decompile/print/text.js";
import { MachOBinary } from "../../src/macho/binary.js";
import { buildForMac, JUDGE_TOOLS, outputOfDecompiled } from "../support/judges/decompile-judge.js";
import { scratchFile } from "../support/scratch.js";
import { needTools } from "../support/tools.js";

function decompilerOf(context, name, text, flags = []) {
  needTools(context, ...JUDGE_TOOLS);
  return new Decompiler(MachOBinary.open(buildForMac(scratchFile(name, text), flags, { isStripped: false })));
}

test("a function past the limit is listed with the cause, and the next is decompiled", (context) => {
  const decompiler = decompilerOf(
    context,
    "long.s",
    `_long:\n.rept ${MAX_INSTRUCTIONS}\nadd x0, x0, #1\n.endr\nret\n.globl _main\n_main: mov w0, #7\nret\n`,
  );
  const [long, main] = ["_long", "_main"].map((name) => decompiler.decompile(name));
  expect(long).toMatchObject({
    unlifted: MAX_INSTRUCTIONS + 1,
    failure: expect.stringContaining(`the limit is ${MAX_INSTRUCTIONS}`),
  });
  expect(long.lines.filter(({ text }) => !text.startsWith("// "))).toEqual([]);
  expect(main.code).toContain("return 7;");
});

test("a long chain of values overflows no stack", (context) => {
  const text = ".globl _main\n_main:\n.rept 10000\neor x0, x0, x1\nmul x0, x0, x1\n.endr\nret\n";
  expect(decompilerOf(context, "chain.s", text).decompile("_main").failure).toBeUndefined();
});

test("statements nested past the limit are written flat, and still run", (context) => {
  const depth = MAX_NESTING + 12;
  const opening = Array.from({ length: depth }, (_, at) =>
    at % 5 ? `if (n > ${at}) { n--;` : `for (int i = 0; i < one; i++) { sum += n;`,
  );
  const text = `int printf(const char *, ...); volatile int n = 500, one = 1, sum;
    int main(void) { ${opening.join("\n")} ${"sum++; }".repeat(depth)} printf("%d %d", n, sum); }`;
  const { code } = decompilerOf(context, "deep.c", text, ["-O1"]).compilable();
  const loops = depth / 5;
  expect(code).toContain("goto ");
  // Each loop adds n, which four tests then lower, and each of the closing braces adds one.
  expect(outputOfDecompiled(code, [])).toBe(`${500 - 4 * loops} ${500 * loops - 2 * loops * (loops - 1) + depth}`);
});

test("a name can end no comment and open no literal", (context) => {
  const name = String.raw`_a*/b\"c'/*d\\`;
  const decompiler = decompilerOf(context, "names.s", `.globl _main\n_main: b "${name}"\n"${name}": mov w0, #0\nret\n`);
  expect(decompiler.decompile("_main").code).not.toMatch(/\*\/|\/\*|["'\\]/);
  expect(outputOfDecompiled(decompiler.compilable().code, [])).toBe("");
  expect(comment("a\nb\\")).toBe("// a\\nb\\.");
  expect(shownName("operator//")).not.toContain("//");
});
