import { renameSync } from "node:fs";
import { join } from "node:path";
import { DebugInfo, openImage, StaticLibrary, Symbolicator } from "../../dist/index.js";
import {
  buildCrasher,
  CRASHER_FLAGS,
  CRASHER_SOURCES,
  entryPairs,
  everyCodeAddress,
  hex,
  judgeEntries,
  judgeFrames,
  positionsOf,
  sampleCodeAddresses,
} from "../../test/support/judges/dwarf-judge.js";
import { scratchFile, scratchFolder } from "../../test/support/scratch.js";
import { compile } from "../../test/support/toolchain.js";
import { runTool } from "../../test/support/tools.js";
import { corpusPath, machOFiles, slicesOf } from "../corpus.js";

const SAMPLE_SIZE = 10_000;
/** LLVM gives the padding after a function to none, and we give it to that function. Only ELF symbols tell them apart. */
const NO_PADDING = "-Os";
const ONE_SECTION = ["-fno-function-sections", "-mllvm", "-profile-guided-section-prefix=false"];

/** llvm-symbolizer drops Mach-O's underscore. */
const bare = (name = "") => name.replace(/^_+/, "");

/** `judgedPath` is the file that LLVM reads, where it cannot read `image`. */
function compareFrames(tally, image, addresses, where, judgedPath = image.path) {
  const symbolicator = new Symbolicator(image, { demangle: false });
  const judged = judgeFrames(judgedPath, addresses, image.format === "mach-o" ? image.arch : undefined);
  // Where the linker folded functions, several names are right for the outermost frame: each stands for its address.
  const places = new Map(
    image.symbols.filter(({ isDefined }) => isDefined).map(({ name, address }) => [bare(name), hex(address)]),
  );
  const outerName = (name) => places.get(bare(name)) ?? bare(name);
  const text = (frames) =>
    `${frames.map(({ name }, index) => (index < frames.length - 1 ? name : outerName(name))).join(" < ")} at ${positionsOf(frames)}`;
  addresses.forEach((address, index) => {
    tally.compare(text(symbolicator.symbolicate(address)), text(judged[index]), () => `${where} ${hex(address)}`);
  });
  tally.compare(image.warnings, [], where);
}

function compareEntries(tally, image, where, path = image.path) {
  const [{ dwarf }] = DebugInfo.find(image).files();
  const judged = judgeEntries(path, image.format === "mach-o" ? [`--arch=${image.arch}`] : []);
  for (const [ours, theirs, offset] of entryPairs(dwarf, judged)) tally.compare(ours, theirs, `${where} at ${offset}`);
}

function* builtFiles() {
  for (const [arch, ...flags] of [
    ["arm64", "-gdwarf-2"],
    ["x86_64", "-gdwarf-3", NO_PADDING],
    ["arm64", "-gdwarf-4", "-O0"],
    ["x86_64", "-gdwarf-5", NO_PADDING],
  ]) {
    const { binary, object, dsym } = buildCrasher({ arch, flags });
    yield { name: `dSYM ${arch} ${flags}`, path: dsym };
    yield { name: `object ${arch} ${flags}`, path: object };
    const judgedPath = join(scratchFolder(), "dsym");
    renameSync(dsym, judgedPath);
    yield { name: `debug map ${arch} ${flags}`, path: binary, judgedPath };
  }
  const elfFiles = [
    ["aarch64", "-gdwarf-5", "-gdwarf64", "-ffunction-sections"],
    ["x86_64", "-gdwarf-5", "-gz=zlib", "-fdebug-types-section"],
    ["x86_64", "-gdwarf-4", "-ffunction-sections"],
    ["i386", "-gdwarf-2", "-fno-pic"],
    ["powerpc", "-gdwarf-5"],
  ];
  for (const [cpu, ...flags] of elfFiles) {
    const options = { target: `${cpu}-linux-gnu`, flags: [...CRASHER_FLAGS, ...flags] };
    const objects = CRASHER_SOURCES.map((source) => compile(source, options));
    const path = join(scratchFolder(), "linked");
    const compression = flags.includes("-gz=zlib") ? ["--compress-debug-sections=zlib"] : [];
    runTool("ld.lld", ["-e", "main", "--gc-sections", ...compression, ...objects, "-o", path]);
    yield { name: `ELF ${cpu} ${flags}`, path };
    // LLVM leaves every section of an object at 0, where we lay them end to end, so these have one for all their code.
    const object = compile(CRASHER_SOURCES[0], { ...options, flags: [...options.flags, ...ONE_SECTION] });
    yield { name: `ELF object ${cpu} ${flags}`, path: object };
  }
}

export default function suite(tally) {
  const entries = tally("entries and attributes, against llvm-dwarfdump");
  for (const { path, arch, name } of slicesOf(machOFiles().filter((path) => path.includes(".dSYM")))) {
    const image = openImage(path, { architecture: arch });
    const title = name.replace(/.*\/(\w+)\.xcframework\/([^/]+)\/.* /, "$1 $2 ").replace(/.*\//, "");
    compareFrames(tally(`frames in ${title}`, 0.999), image, sampleCodeAddresses(image, SAMPLE_SIZE), title);
    if (/^(DetoxXCUITestRunner|NSCWinterTC ios-arm64) \(arm64/.test(title)) compareEntries(entries, image, title);
  }

  const members = tally("frames in the members of a static library");
  for (const architecture of ["armv7", "arm64"]) {
    const library = StaticLibrary.open(corpusPath("wechat", "ios", "libWeChatSDK.a"), { architecture });
    for (const member of library.members.slice(0, 6)) {
      const image = library.openMember(member);
      const path = scratchFile("member.o", library.readMemberData(member));
      compareFrames(members, image, sampleCodeAddresses(image, 500), `${member.name} (${architecture})`, path);
    }
  }

  const built = tally("frames in dSYMs, objects, debug maps and ELF files of DWARF 2 to 5");
  for (const { name, path, judgedPath } of builtFiles()) {
    const image = openImage(path);
    compareFrames(
      built,
      image,
      everyCodeAddress(image).filter((address) => image.symbolAt(address)),
      name,
      judgedPath,
    );
    if (!judgedPath) compareEntries(entries, image, name);
  }
}
