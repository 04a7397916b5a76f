import { join } from "node:path";
import {
  findExport,
  MachOBinary,
  readOptimizationHints,
  readRelocations,
  readUnwindEntries,
  StaticLibrary,
} from "../../dist/index.js";
import * as judge from "../../test/support/judges/loader-judge.js";
import { scratchFolder } from "../../test/support/scratch.js";
import { runTool } from "../../test/support/tools.js";
import { machOFiles, shortName, staticLibraries } from "../corpus.js";

function slices() {
  return machOFiles().flatMap((path) => {
    return MachOBinary.open(path).architectures.map((arch) => ({ path, arch, name: `${shortName(path)} (${arch})` }));
  });
}

/** Each slice of a static library as a file of its own, since llvm-readobj cannot pick one. */
function* thinLibraries() {
  for (const universal of staticLibraries()) {
    for (const arch of StaticLibrary.open(universal).architectures) {
      const path = join(scratchFolder(), "thin.a");
      runTool("llvm-lipo", [universal, "-thin", arch, "-output", path]);
      yield { path, arch, name: `${shortName(universal)} (${arch})` };
    }
  }
}

export default function suite(tally) {
  const fixups = tally("rebases and binds");
  const exports = tally("exports");
  const found = tally("exports found by name");
  const imports = tally("imports");
  const unwindInfo = tally("entries of __unwind_info");
  const relocations = tally("relocation entries of static libraries");
  const compactUnwind = tally("rows of __compact_unwind");
  const hints = tally("linker optimization hints");
  const clean = tally("images read with no warning");

  for (const { path, arch, name } of slices()) {
    const binary = MachOBinary.open(path, { architecture: arch });
    if (binary.header.fileType === "MH_DSYM") {
      clean.compare([binary.fixups.length, readUnwindEntries(binary).length, binary.warnings], [0, 0, []], name);
      continue;
    }
    const judged = judge.judgeLinked(path, arch);
    const ourFixups = judge.ourFixups(binary).filter((row) => {
      if (judged.stoppedAt !== "--rebase" || !row.includes(" rebase text ")) return true;
      fixups.excuse("llvm-objdump stops at a rebase in a dylib's __TEXT");
    });
    fixups.compareRows(ourFixups, judged.fixups, name);
    exports.compareRows(judge.ourExports(binary), judged.exports, name);
    imports.compareRows(judge.ourImports(binary), judge.judgeImports(path, arch, judged.fixups)[0], name);
    const entries = readUnwindEntries(binary);
    const ourEntries = judge.ourUnwindInfo(binary, entries);
    if (/^\w+ -/.test(judged.unwind.at(-1))) {
      unwindInfo.excuse("the size of a last entry that lies past the index's end");
      for (const rows of [ourEntries, judged.unwind]) rows.push(rows.pop().replace(/ \S+/, ""));
    }
    unwindInfo.compareRows(ourEntries, judged.unwind, name);
    for (const item of binary.exports) found.compare(findExport(binary, item.name), item, name);
    clean.compare([entries.filter(({ rule }) => rule.mode === "unknown"), binary.warnings], [[], []], name);
    binary.close();
  }

  for (const { path, arch, name } of thinLibraries()) {
    const library = StaticLibrary.open(path);
    const judged = [judge.judgeRelocations(path), judge.judgeImports(path, arch), judge.judgeObjectTables(path, arch)];
    library.members.forEach((member, index) => {
      const object = library.openMember(member);
      const where = `${name} ${member.id}`;
      const [theirRelocations, theirImports, tables] = judged.map((members) => members[index]);
      relocations.compareRows(judge.ourRelocations(object, readRelocations(object)), theirRelocations, where);
      imports.compareRows(judge.ourImports(object), theirImports, where);
      compactUnwind.compareRows(judge.ourCompactUnwind(readUnwindEntries(object)), tables.unwind, where);
      hints.compareRows(judge.ourHints(readOptimizationHints(object)), tables.hints, where);
      clean.compare(object.warnings, [], where);
    });
  }
}
