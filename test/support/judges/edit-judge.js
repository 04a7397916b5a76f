// What LLVM makes of an edited file, and of the same edit done by its own tools.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { scratchFolder } from "../scratch.js";
import { runTool } from "../tools.js";

/** llvm-install-name-tool rebuilds __LINKEDIT and signs in its own way, so where those bytes lie is left out. */
const LINKEDIT_PLACE = /^\s*(\w+off|\w+_off|datasize|strsize|\w+_size) /;

/** Each load command of each slice, in llvm-objdump's words. It fails on a malformed file. */
export function judgedCommands(path) {
  const text = runTool("llvm-objdump", ["--macho", "--private-headers", "--arch=all", path]);
  const blocks = text.replace(/^\S.*:\nMach header\n.*\n.*\n/gm, "").split(/^Load command \d+\n/m);
  return blocks.slice(1).map((block) => {
    const isSegment = block.includes("LC_SEGMENT");
    const isPlace = (line) =>
      block.includes("segname __LINKEDIT")
        ? /^\s*(vmsize|filesize) /.test(line)
        : (!isSegment || block.includes("SPLIT_INFO")) && LINKEDIT_PLACE.test(line);
    const lines = block.trimEnd().split("\n");
    return lines.filter((line) => !isPlace(line)).join("\n");
  });
}

/** The path of what an LLVM tool writes. `args` gets that path. */
function writtenBy(tool, args) {
  const output = join(scratchFolder(), "judged");
  runTool(tool, args(output));
  return output;
}

export const llvmLipo = (...args) => writtenBy("llvm-lipo", (output) => [...args, "-output", output]);
export const appleLipo = (...args) => writtenBy("apple-lipo", (output) => [...args, "-output", output]);

export function llvmEdit(path, args) {
  return writtenBy("llvm-install-name-tool", (output) => {
    writeFileSync(output, readFileSync(path));
    return [...args, output];
  });
}

/** llvm-lipo has no -remove, so this joins the other slices, each with the alignment that it had. */
export function llvmRemove(path, removed) {
  const headers = runTool("llvm-objdump", ["--macho", "--universal-headers", path]);
  const slices = [...headers.matchAll(/^architecture (\S+)[^]*?align 2\^(\d+)/gm)].filter(
    ([, arch]) => arch !== removed,
  );
  const inputs = slices.flatMap(([, arch, power]) => {
    return [llvmLipo(path, "-thin", arch), "-segalign", arch, (2 ** power).toString(16)];
  });
  return llvmLipo("-create", ...inputs);
}
