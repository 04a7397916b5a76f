import { libvips, nodeBinary } from "../../conformance/corpus.js";
import { buildForMac } from "../../test/support/judges/decompile-judge.js";
import { scratchFile } from "../../test/support/scratch.js";
import { against, BARE_NODE, ours, peakMegabytes, peer, seconds } from "../measure.js";

/** Sixteen instructions with a loop, a choice, a call and a slot of the frame. */
const PIECE = `ldr x8, [x19, #8]; cbz x8, 2f; mov x9, #0
1: ldr w10, [x8, x9, lsl #2]; add w20, w20, w10; add x9, x9, #1; cmp x9, x21; b.lo 1b
str w20, [sp, #16]; b 3f
2: mov x0, x19; ldr w1, [sp, #16]; bl _report; mov x21, x0
3: eor w20, w20, w21; str w20, [x19]`.replaceAll(";", "\n");

function functionOf(instructions) {
  const text = `.globl _main\n_main: sub sp, sp, #32\nmov x19, x1\n.rept ${instructions / 16}\n${PIECE}\n.endr\nadd sp, sp, #32\nret\n`;
  return ours("decompile", buildForMac(scratchFile("long.s", text), []), "-f", "_main");
}

export default function bench(report) {
  const [one, bare] = seconds([ours("decompile", nodeBinary(), "-f", "_uv_fs_scandir_next"), BARE_NODE]);
  report({
    work: "one function of node",
    value: one / bare,
    unit: "x the time of node -e 0",
    atMost: 4,
    detail: against(one, bare),
  });

  const [large, small] = seconds([functionOf(50_000), functionOf(5_008)], { runs: 3 });
  report({
    work: "a function of 50,000 instructions",
    value: large / small,
    unit: "x the time of a tenth",
    atMost: 10,
    detail: against(large, small),
  });

  const all = ours("decompile", libvips(), "--all");
  const [objdump] = seconds([peer("llvm-objdump", "-d", libvips())], { runs: 2 });
  const started = performance.now();
  const megabytes = peakMegabytes(all);
  const time = (performance.now() - started) / 1000;
  report({
    work: "all of libvips",
    value: time / objdump,
    unit: "x the time of llvm-objdump",
    atMost: 10,
    detail: against(time, objdump),
  });
  report({ work: "all of libvips", value: megabytes, unit: "MB", atMost: 1000 });
}
