import { machOFiles } from "../../conformance/corpus.js";
import { MachOBinary } from "../../dist/index.js";
import { hex, sampleCodeAddresses } from "../../test/support/judges/dwarf-judge.js";
import { ours, peer, seconds } from "../measure.js";

export default function bench(report) {
  for (const path of machOFiles().filter((file) => file.includes(".dSYM"))) {
    const dsym = MachOBinary.open(path);
    const input = `${sampleCodeAddresses(dsym, 10_000).map(hex).join("\n")}\n`;
    const commands = [
      ours("symbolicate", "--image", path, "--arch", dsym.arch),
      peer("llvm-symbolizer", `--obj=${path}`, `--default-arch=${dsym.arch}`, "--no-debuginfod"),
    ];
    const [mine, llvm] = seconds(commands, { input, runs: 5 });
    report({
      work: `10,000 addresses in ${path.replace(/.*\/(\w+)\.xcframework\/([^/]+)\/.*/, "$1 $2").replace(/.*\//, "")}`,
      value: mine / llvm,
      unit: "x the time of llvm-symbolizer",
      atMost: 2,
      detail: `${mine.toFixed(3)} s against ${llvm.toFixed(3)} s`,
    });
  }
}
