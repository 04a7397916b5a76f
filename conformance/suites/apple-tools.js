// Apple's own otool, nm and lipo as judges, in the builds for Linux that conda-forge makes from Apple's source.
import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { lipoCreate, lipoInfo, lipoRemove, lipoThin, MachOBinary } from "../../dist/index.js";
import * as apple from "../../test/support/judges/apple-judge.js";
import { headerNumbers, inJudgesForm, symbolRow } from "../../test/support/judges/load-command-judge.js";
import { scratchFolder } from "../../test/support/scratch.js";
import { runTool } from "../../test/support/tools.js";
import { machOFiles, shortName, slicesOf, staticLibraries } from "../corpus.js";

function otoolAndNm(tally) {
  const commands = tally("headers and load commands, with otool -h -l");
  const libraries = tally("libraries, with otool -L");
  const indirect = tally("stubs and pointer slots, with otool -I");
  const dataInCode = tally("data in code, with otool -G");
  const chains = tally("chained fixups, with otool -dyld_info");
  const symbols = tally("symbols as stored, with nm -x");
  const meanings = tally("symbols' sections and scopes, with nm -m");
  for (const { path, arch, name } of slicesOf()) {
    const binary = MachOBinary.open(path, { architecture: arch });
    const judged = apple.judgeHeaders(path, arch);
    commands.compareRows(
      [headerNumbers(binary.header), ...binary.loadCommands.map((ours, at) => inJudgesForm(ours, judged.commands[at]))],
      [judged.header, ...judged.commands],
      name,
    );
    libraries.compareRows(apple.ourLibraries(binary), apple.judgeLibraries(path, arch), name);
    if (binary.section("__gopclntab")) indirect.excuse("otool trusts the wrong stub size that Go's linker states");
    else indirect.compareRows(apple.ourIndirectSymbols(binary), apple.judgeIndirectSymbols(path, arch), name);
    dataInCode.compareRows(apple.ourDataInCode(binary), apple.judgeDataInCode(path, arch), name);
    if (binary.command("LC_DYLD_CHAINED_FIXUPS")) {
      chains.compareRows(apple.ourChains(binary), apple.judgeChains(path, arch), name);
    }
    symbols.compareRows(Array.from(binary.symbolTable, symbolRow), apple.judgeSymbols(path, arch), name);
    meanings.compareRows(apple.ourMeanings(binary), apple.judgeMeanings(path, arch), name);
    binary.close();
  }
}

const SLICE_INFO = /^architecture (\S+)\n(?:.*\n){3} +offset (\d+)\n +size (\d+)\n +align 2\^(\d+)/gm;

/** We align an image to its CPU's page, as llvm-lipo does. Left to itself, Apple's lipo goes by its segments' addresses. */
const pageAlignments = (slices) =>
  slices.flatMap(({ arch, format }) =>
    format === "mach-o" ? ["-segalign", arch, arch.startsWith("arm") ? "4000" : "1000"] : [],
  );

function lipo(tally) {
  const info = tally("slices of universal files, with lipo -detailed_info");
  const written = tally("files from lipo -thin, -create and -remove, byte for byte");
  for (const path of [...machOFiles(), ...staticLibraries()]) {
    const bytes = readFileSync(path);
    const { isUniversal, slices } = lipoInfo(bytes);
    if (!isUniversal) continue;
    info.compareRows(
      slices.map(({ arch, offset, size, alignmentLog2 }) => [arch, offset, size, alignmentLog2].join()),
      Array.from(runTool("apple-lipo", ["-detailed_info", path]).matchAll(SLICE_INFO), (row) => row.slice(1).join()),
      shortName(path),
    );
    const folder = scratchFolder();
    const compare = (ours, output, ...args) => {
      runTool("apple-lipo", [...args, "-output", join(folder, output)]);
      written.compare(readFileSync(join(folder, output)).equals(ours), true, `${shortName(path)}, ${output}`);
      return join(folder, output);
    };
    const thin = slices.map(({ arch }) => compare(lipoThin(bytes, arch), arch, path, "-thin", arch));
    const created = lipoCreate(thin.map((file) => ({ bytes: readFileSync(file) })));
    compare(created, "created", "-create", ...thin, ...pageAlignments(slices));
    if (slices.length > 1) compare(lipoRemove(bytes, [slices[0].arch]), "removed", path, "-remove", slices[0].arch);
    rmSync(folder, { recursive: true });
  }
}

export default function suite(tally) {
  otoolAndNm(tally);
  lipo(tally);
}
