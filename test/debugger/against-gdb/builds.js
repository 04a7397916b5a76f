// Builds the programs of test/fixtures/src/stepped for each kind of target.
import { join } from "node:path";
import { fixtureSource } from "../../support/paths.js";
import { scratchFile, scratchFolder } from "../../support/scratch.js";
import { compile, link, stubLibrary } from "../../support/toolchain.js";
import { runTool } from "../../support/tools.js";

const sourcesOf = (language) => [`program.${language}`, "common.c"].map((name) => fixtureSource(`stepped/${name}`));
const MACH_O_BASE = 0x1_0000_0000;
const PLAIN = ["-g", "-fno-stack-protector", "-fno-exceptions"];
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
    flags: ["-no_fixup_chains"],
    output,
  });
  if (withDsym) runTool("dsymutil", [output]);
  return output;
}

/**
 * gdb cannot run Mach-O. This gives a Linux program with the very same bytes at the same addresses, and the DWARF of the
 * dSYM.
 */
export function linuxTwinOf(program) {
  const dwarf = `${program}.dSYM/Contents/Resources/DWARF/stepped`;
  const commandsOf = (path) => runTool("llvm-otool", ["-l", path]);
  const [, end] = /segname __LINKEDIT[^]*?fileoff (\d+)/.exec(commandsOf(program));
  const sections = [...commandsOf(dwarf).matchAll(/sectname __(debug_\w+)[^]*?size (\w+)\s+offset (\d+)/g)];
  const symbols = [...runTool("llvm-nm", [program]).matchAll(/^(\w+) [Tt] _(\w+)$/gm)];
  const lines = [
    `.section .image, "awx"\nimage: .incbin "${program}", 0, ${end}\n.space 0x4000`,
    ...symbols.map(([, address, name], index) => `.set "${name}.${index}", image + 0x${address} - ${MACH_O_BASE}`),
    `.set main, image + 0x${symbols.find(([, , name]) => name === "main")[1]} - ${MACH_O_BASE}`,
    ".globl _start\n_start: mov x29, #0\nbl main\nmov x8, #93\nsvc #0",
    ...sections.map(
      ([, name, size, offset]) =>
        `.section .${name.replace(/offs$/, "offsets")}\n.incbin "${dwarf}", ${offset}, ${size}`,
    ),
  ];
  const object = compile(scratchFile("twin.s", `${lines.join("\n")}\n`), { target: "aarch64-linux-gnu" });
  runTool("ld.lld", [
    "-static",
    "-O0",
    `--image-base=${MACH_O_BASE - 0x10000}`,
    `--section-start=.image=${MACH_O_BASE.toString(16)}`,
    object,
    "-o",
    `${object}.elf`,
  ]);
  return `${object}.elf`;
}
