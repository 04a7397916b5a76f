// Windows files from Microsoft's linker, from lld and from Go's, against llvm-readobj and llvm-objdump.
import { PEBinary } from "../../dist/index.js";
import { judgeTables, judgeUnwound, ourTables } from "../../test/support/judges/pe-judge.js";
import { runTool } from "../../test/support/tools.js";
import { allFiles, shortName } from "../corpus.js";

/** Where llvm-objdump, reading straight on, starts an instruction. */
const instructionStarts = (path) =>
  new Set(runTool("llvm-objdump", ["-d", "-z", "--no-show-raw-insn", path]).match(/(?<=^ *)[\da-f]+(?=:)/gm));

export default function suite(tally) {
  const tallies = {};
  const unwound = tally("functions in the exception table that are function starts");
  const guessed = tally("function starts of x86 files that are instruction starts", 0.99);
  for (const path of allFiles().filter((path) => /windows.*\.(dll|exe|node)$/.test(shortName(path)))) {
    const image = PEBinary.open(path);
    const [ours, name] = [ourTables(image), shortName(path)];
    for (const [table, rows] of Object.entries(judgeTables(path))) {
      (tallies[table] ??= tally(table)).compareRows(ours[table], rows, name);
    }
    const starts = new Set(image.functionStartOffsets);
    for (const rva of judgeUnwound(path, image.baseAddress)) unwound.compare(starts.has(rva), true, `${name} ${rva}`);
    if (image.cpuFamily !== "arm64" && image.fileSize < 1 << 20) {
      const judged = instructionStarts(path);
      for (const start of image.functionStarts)
        guessed.compare(judged.has(start.toString(16)), true, `${name} ${start}`);
    }
    tallies.header.compare(image.warnings, [], name);
  }
}
