import { join } from "node:path";
import { corpusPath, libvips, nodeBinary } from "../../conformance/corpus.js";
import { MachOBinary } from "../../dist/index.js";
import { ROOT } from "../../test/support/paths.js";
import { scratchFile, scratchFolder } from "../../test/support/scratch.js";
import { runTool } from "../../test/support/tools.js";
import { against, ours, peakMegabytes, peer, seconds } from "../measure.js";

function capstoneLoop(path) {
  const program = join(scratchFolder(), "capstone-loop");
  runTool("cc", ["-O2", join(ROOT, "bench", "capstone-loop.c"), "-lcapstone", "-o", program]);
  const binary = MachOBinary.open(path);
  return [program, scratchFile("code", binary.readSectionData(binary.section("__text")))];
}

/** Each file, and how many times llvm-objdump's speed its listing must have. */
const listings = () => [
  ["libvips", libvips(), 12],
  ["node", nodeBinary(), 10],
  ["dprint", corpusPath("dprint", "dprint"), 10],
  ["dprint with legacy names", corpusPath("dprint-legacy", "dprint"), 10],
  ["esbuild", corpusPath("esbuild", "bin", "esbuild"), 6],
  ["node for x86-64", corpusPath("node-x64", "bin", "node"), 4],
];

function benchListing([work, path, atLeast], report) {
  const hasCapstoneRow = work === "libvips" || work === "node";
  const times = [[], [], []];
  // A run of LLVM's takes as long as ten of ours, so each of its turns is set against several.
  for (let round = 0; round < 3; round++) {
    times[0].push(...seconds([peer("llvm-objdump", "-d", "--no-show-raw-insn", path)], { runs: 1 }));
    times[1].push(...seconds([ours("disasm", path)], { runs: 3 }));
    if (hasCapstoneRow) times[2].push(...seconds([capstoneLoop(path)], { runs: 1 }));
  }
  const [objdump, all, capstone] = times.map((runs) => Math.min(...runs));
  const speed = (peerName, theirs) => ({
    work,
    value: theirs / all,
    unit: `x the speed of ${peerName}`,
    detail: against(all, theirs),
  });
  report({ ...speed("llvm-objdump", objdump), atLeast });
  if (hasCapstoneRow) report({ ...speed("a C loop over Capstone", capstone), atLeast: 1 });
  // Only the pages of the mapping that are read are resident, so this is the most that can lie beyond it.
  report({ work, value: peakMegabytes(ours("disasm", path)), unit: "MB, mapped pages included", atMost: 250 });
  return objdump;
}

export default function bench(report) {
  const node = nodeBinary();
  const objdumpTimes = new Map(listings().map((listing) => [listing[1], benchListing(listing, report)]));
  const [xrefs] = seconds([ours("xrefs", node, "_malloc")], { runs: 5 });
  report({
    work: "xrefs over node",
    value: xrefs / objdumpTimes.get(node),
    unit: "x the time of llvm-objdump",
    atMost: 0.1,
    detail: against(xrefs, objdumpTimes.get(node)),
  });
  report({
    work: "libvips as JSON",
    value: peakMegabytes(ours("disasm", libvips(), "--json")),
    unit: "MB",
    atMost: 250,
  });
  const [one, theirs] = seconds([
    ours("disasm", node, "-f", "_main"),
    peer("llvm-objdump", "--disassemble-symbols=_main", node),
  ]);
  report({
    work: "_main of node",
    value: one / theirs,
    unit: "x the time of llvm-objdump",
    atMost: 1.5,
    detail: against(one, theirs),
  });
}
