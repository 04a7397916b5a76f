// Builds fixtures/src/settings.c for Windows, Linux and macOS targets.
import { join } from "node:path";
import { fixtureSource } from "./paths.js";
import { scratchFile, scratchFolder } from "./scratch.js";
import { compile, link } from "./toolchain.js";
import { runTool } from "./tools.js";

const SOURCE = fixtureSource("settings.c");
const MACHINES = { i686: "i386", x86_64: "i386:x86-64", aarch64: "arm64", thumbv7: "arm" };
const EXPORTS = [
  "start",
  "greet",
  "is_loud",
  "verbosity_address",
  "verbosity,DATA",
  "others,@9,NONAME",
  "nap=clock.Sleep",
];

function importLibrary(cpu, name, ...exports) {
  const definition = scratchFile("library.def", [`LIBRARY ${name}`, "EXPORTS", ...exports, ""].join("\n"));
  runTool("llvm-dlltool", ["-m", MACHINES[cpu], "-d", definition, "-l", `${definition}.lib`]);
  return `${definition}.lib`;
}

/** With `dwarf` it has COFF symbols and DWARF, as MinGW leaves them, and otherwise a reference to a PDB. */
export function windowsSettings(cpu, { dwarf = false, output = join(scratchFolder(), "settings.dll") } = {}) {
  const target = `${cpu}-pc-windows-${dwarf ? "gnu" : "msvc"}`;
  const object = compile(SOURCE, { target, flags: ["-O1", ...(dwarf ? ["-gdwarf-4"] : [])] });
  const libraries = [
    importLibrary(cpu, "link.dll", "open_link", "write_log", "by_ordinal @7 NONAME"),
    importLibrary(cpu, "late.dll", "delayed"),
  ];
  const debug = dwarf ? ["/debug:dwarf", "/lldmingw"] : ["/debug", `/pdb:${object}.pdb`, "/pdbaltpath:settings.pdb"];
  const flags = [
    "/dll",
    "/entry:start",
    "/nodefaultlib",
    "/delayload:late.dll",
    "/timestamp:1",
    "/noimplib",
    "/safeseh:no",
  ];
  const exports = EXPORTS.map((name) => `/export:${name}`);
  runTool("ld.lld", ["-flavor", "link", ...flags, ...debug, ...exports, object, ...libraries, `/out:${output}`]);
  return output;
}

/** A stripped shared library if `flags` has -fPIC, and otherwise a program. */
export function linuxSettings(target, flags, output = join(scratchFolder(), "settings")) {
  const object = compile(SOURCE, { target, flags: ["-O1", "-fno-unwind-tables", ...flags] });
  const kind = flags.includes("-fPIC") ? ["-shared", "-s"] : ["-e", "start", "--unresolved-symbols=ignore-all"];
  const order = target.startsWith("armeb") ? ["--be8"] : [];
  runTool("ld.lld", [...kind, ...order, "-z", "max-page-size=4096", object, "-o", output]);
  return output;
}

export function macSettings(arch, output) {
  const object = compile(SOURCE, { target: `${arch}-apple-macos14`, flags: ["-O1"] });
  const flags = [
    "-dylib",
    "-install_name",
    "libsettings.dylib",
    "-undefined",
    "dynamic_lookup",
    "-fixup_chains",
    "-ignore_optimization_hints",
  ];
  return link([object], { arch, flags, output });
}
