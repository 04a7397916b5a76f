// Counts what the decompiler makes of whole files.
import { Decompiler, MachOBinary } from "../dist/index.js";

/** Each arm64 or arm64e slice that has code. */
export function* arm64Images(paths) {
  for (const path of paths) {
    for (const arch of MachOBinary.open(path).architectures.filter((name) => /^arm64e?$/.test(name))) {
      const image = MachOBinary.open(path, { arch });
      if (image.section("__text")?.hasFileData && image.section("__text").size > 0) yield image;
      image.close();
    }
  }
}

/** Of one function in `every`. Lines are all that is printed, with headings, braces and comments. */
export function measure(image, every = 1) {
  const totals = { functions: 0, instructions: 0, lines: 0, gotos: 0, withAsm: [], failures: [] };
  const decompiler = new Decompiler(image);
  for (const info of decompiler.functions().filter((_, index) => index % every === 0)) {
    const { name, code, lines, unlifted, failure } = decompiler.decompile(info);
    totals.functions++;
    totals.instructions += info.size / 4;
    totals.lines += lines.length;
    totals.gotos += code.match(/^ +goto label\d+;$/gm)?.length ?? 0;
    if (unlifted > 0) totals.withAsm.push(name);
    if (failure) totals.failures.push(`${name}: ${failure}`);
  }
  decompiler.close();
  return totals;
}
