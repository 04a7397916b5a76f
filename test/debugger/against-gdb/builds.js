// Builds the programs of test/fixtures/src/stepped for each kind of target.
import { join } from "node:path";
import { fixtureSource } from "../../support/paths.js";
import { scratchFolder } from "../../support/scratch.js";
import { compile, link, stubLibrary } from "../../support/toolchain.js";
import { runTool } from "../../support/tools.js";

const sourcesOf = (language) => [`program.${language}`, "common.c"].map((name) => fixtureSource(`stepped/${name}`));
const PLAIN = ["-g", "-fno-stack-protector", "-fno-exceptions"];
/** With these, clang makes much the same code for Linux as for macOS. */
const ARM64 = [
  "-ffreestanding",
  "-mcpu=apple-m1",
  "-fsigned-char",
  "-fno-omit-frame-pointer",
  "-momit-leaf-frame-pointer",
  "-fno-stack-check",
];

function objects(language, target, flags) {
  return sourcesOf(language).map((source) => {
    const own = source.endsWith(".cpp") ? ["-fno-rtti"] : [];
    return compile(source, { target, flags: [...PLAIN, ...ARM64, ...flags, ...own] });
  });
}

/** `compiler` is "cc" or "clang". */
export function hostBuild(language, compiler, flags) {
  const path = join(scratchFolder(), "stepped");
  const [program, common] = sourcesOf(language);
  const object = `${path}.o`;
  runTool(compiler, [...PLAIN, ...flags, ...(language === "cpp" ? ["-fno-rtti"] : []), "-c", program, "-o", object]);
  runTool(compiler, [...PLAIN, ...flags, object, common, "-o", path]);
  return path;
}

export function arm64LinuxBuild(language, flags) {
  const path = join(scratchFolder(), "stepped");
  runTool("ld.lld", [
    "-static",
    "--eh-frame-hdr",
    ...objects(language, "aarch64-linux-gnu", ["-fasynchronous-unwind-tables", ...flags]),
    "-o",
    path,
  ]);
  return path;
}

/** Its DWARF stays in the objects, which the debug map names, unless `withDsym` gathers it. */
export function machOBuild(language, flags, withDsym = false) {
  const output = join(scratchFolder(), "stepped");
  link([...objects(language, "arm64-apple-macos14", flags), stubLibrary("/usr/lib/libSystem.B.dylib", ["_write"])], {
    flags: ["-fixup_chains"],
    output,
  });
  if (withDsym) runTool("dsymutil", [output]);
  return output;
}
