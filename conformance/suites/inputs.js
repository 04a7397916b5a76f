import { execFileSync, spawnSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { listLibraries, openImage, StaticLibrary, withUnpacked } from "../../dist/index.js";
import { compareWithLLVM } from "../../test/support/judges/archive-judge.js";
import { scratchFolder } from "../../test/support/scratch.js";
import { runTool } from "../../test/support/tools.js";
import { corpusPath, machOFiles, shortName, slicesOf, staticLibraries } from "../corpus.js";

function archives(tally) {
  const tallies = {};
  for (const { path, arch, name } of slicesOf(staticLibraries())) {
    const library = StaticLibrary.open(path, { architecture: arch });
    for (const [title, [ours, theirs]] of Object.entries(compareWithLLVM(library))) {
      tallies[title] ??= tally(title);
      tallies[title].compareRows(ours, theirs, name);
    }
  }
}

/** Each Mach-O file that has the name of the bundle round it is that bundle's executable. */
function bundles(tally) {
  const found = tally("bundles' executables");
  for (const path of machOFiles()) {
    const bundle =
      /^(.*\/([^/]+?)(?:\.(?:app|framework|xctest|appex))(?:\.dSYM)?)\/(?:Contents\/MacOS\/|Contents\/Resources\/DWARF\/|Versions\/A\/)?\2$/.exec(
        path,
      )?.[1];
    if (bundle) found.compare(readFileSync(openImage(bundle).path).equals(readFileSync(path)), true, shortName(bundle));
  }
}

function xcframeworks(tally) {
  const slices = tally("architectures of .xcframework libraries, as listed, as opened and as opened from a zip");
  const unpacked = tally("zips by Info-ZIP, unpacked and compared by diff");
  const folder = corpusPath("nativescript", "platforms", "ios");
  for (const name of readdirSync(folder).filter((entry) => entry.endsWith(".xcframework"))) {
    const [path, zip] = [join(folder, name), join(scratchFolder(), "zipped.zip")];
    execFileSync("zip", ["-q1ry", zip, name], { cwd: folder });
    for (const library of listLibraries(path)) {
      const [direct, zipped] = [path, zip].map((input) => openImage(input, { library: library.name }));
      const judged = runTool("llvm-lipo", ["-archs", direct.path]).trim().split(" ").sort();
      for (const { architectures } of [library, direct, zipped])
        slices.compare(architectures.toSorted(), judged, library.name);
    }
    withUnpacked(zip, ({ content }) => {
      unpacked.compare(spawnSync("diff", ["-r", "--no-dereference", content, path]).status, 0, name);
    });
  }
}

export default function suite(tally) {
  archives(tally);
  bundles(tally);
  xcframeworks(tally);
}
