// Each kind of report, made of addresses in the corpus's dSYMs, against llvm-symbolizer.
import { openImage, parseCrashReport, symbolicateCrashReport } from "../../dist/index.js";
import { framesIn, REPORTS } from "../../test/support/builders/reports.js";
import { judgeFrames, positionsOf, sampleCodeAddresses } from "../../test/support/judges/dwarf-judge.js";
import { machOFiles, slicesOf } from "../corpus.js";

export default function suite(tally) {
  const tallies = Object.keys(REPORTS).map((kind) => [kind, tally(`frames of ${kind}`)]);
  const again = tally("reports that a second run leaves as they are");
  const dsyms = slicesOf(machOFiles().filter((path) => path.includes(".dSYM")));
  for (const { path, arch, name } of dsyms.filter(({ arch }) => arch === "arm64")) {
    const dsym = openImage(path, { architecture: arch });
    const image = { name: "My App (Beta)", uuid: dsym.uuid };
    const addresses = sampleCodeAddresses(dsym, 200);
    const offsets = addresses.map((address) => Number(address - dsym.headerAddress));
    const run = (text) => symbolicateCrashReport(parseCrashReport(text), { search: [path] });
    for (const [kind, counts] of tallies) {
      const calls = addresses.map((address, index) => (index === 0 && kind !== "leaks" ? address : address - 1n));
      const result = run(REPORTS[kind](image, offsets));
      const ours = framesIn(result, image).map(({ frames }) => positionsOf(frames));
      counts.compareRows(ours, judgeFrames(path, calls, arch).map(positionsOf), name);
      again.compareRows(run(result.text).text.split("\n"), result.text.split("\n"), `${kind} of ${name}`);
    }
  }
}
