// The command lines whose exit codes and JSON keys are recorded. The record names them, so add lines and change none.
import { stageInputs } from "./inputs.js";
import { prefixesOf } from "./prompt.js";

const words = (text) => text.trim().split(/\s+/);
const plain = (line, more) => ({ name: line, args: words(line), ...more });
const json = (subject, lines, more) => lines.map((line) => plain(`${line} --json`, { subject, ...more }));
const command = (name, lines) =>
  json(
    name,
    lines.map((line) => `${name} ${line}`),
  );

const MACH_O_FILES = words(`
  sample arm64.core arm64e-executable crasher crasher.dwarf crasher.o libloader-chains.dylib libloader-opcodes.dylib
  libmangled.dylib libshapes-opcodes.dylib libshapes-stripped.dylib libshop-new.dylib libsymbols.dylib
  relocations-arm64.o relocations-armv7.o relocations-i386.o shapes-arm64e.o swift-chains.dylib symbols-armv7.o
  fileset rareCommands encrypted infoPlist bind24 certificate App.app App.ipa`);
const PARTS = words(`
  headers load-commands segments dylibs symbols indirect-symbols strings data-in-code imports exports fixups relocations
  functions initializers unwind linker-info info-plist threads signatures entitlements objc swift dwarf`);
const FILE_WITH_PART = {
  "info-plist": "infoPlist",
  threads: "arm64.core",
  signatures: "certificate",
  entitlements: "certificate",
  objc: "libshapes-opcodes.dylib",
  swift: "swift-chains.dylib",
  dwarf: "crasher.dwarf",
};
const TOP_LEVEL = /^(\[\])?\.?\w*:/;

const PARSE = [
  ...command("parse", [
    ...MACH_O_FILES.map((file) => `${file} --all`),
    "sample --section __TEXT,__cstring",
    "crasher.dwarf --die c",
    "libuniversal.a --member a-name-longer-than-sixteen.o",
    "truncated --symbols",
  ]),
  ...json(
    "parse (ELF)",
    words("elf-x86_64 elf-libgreet.so elf-arm64.o").map((file) => `parse ${file} --all`),
  ),
  ...json("parse (containers)", ["parse libuniversal.a", "parse Kit.xcframework"]),
  ...json("parse (several)", ["parse sample --arch all", "parse crasher-shapes.a --symbols"], { keys: TOP_LEVEL }),
  // --all has recorded what is in each part. This is about which flag gives which.
  ...PARTS.flatMap((part) =>
    json(`parse --${part}`, [`parse ${FILE_WITH_PART[part] ?? "sample"} --${part}`], { keys: TOP_LEVEL }),
  ),
];

const READ = [
  ...command("disasm", [
    "sample",
    "sample --arch x86_64 -f _main --syntax intel",
    "libmangled.dylib",
    "libmangled.dylib --list-functions",
    "libflow.dylib",
    "libshapes-opcodes.dylib",
    "crasher.o --source",
    "sample -f _shout --cfg shout.dot",
  ]),
  ...command("lookup", [
    "sample 100000858 100008000 100004000",
    "libmangled.dylib --offset 0x378",
    "sample --container-offset 0x8860",
  ]),
  ...command("xrefs", ["sample _puts", "sample Goodbye.", "sample _ports", "crasher _counter"]),
  ...command("demangle", ["$s4main3fooyyF __ZN2v87Isolate3NewEv plain"]),
  ...json("symbolicate (addresses)", ["symbolicate --image App.dSYM 100000330 1000003b0 1000003c8"]),
  ...json("symbolicate (report)", ["symbolicate reports/ips --search App.dSYM", "symbolicate reports/crash"]),
];

const LESSER_HOSTS = {
  "no WebAssembly": "--jitless",
  "a CPU that cannot be debugged": "--import=data:text/javascript,Object.defineProperty(process,'arch',{value:'mips'})",
};

const CHECK = [
  ...command("verify", ["sample --arch arm64", "certificate", "tampered", "App.app", "App.ipa"]),
  ...command("audit", [
    "App.app --tree --uses _puts --sizes 3 --fail-on never",
    "App.ipa --for app-store",
    "crasher.o --sizes 3 --fail-on never",
    "certificate --for notarization --fail-on never",
  ]),
  ...command("diff", [
    "libshop-old.dylib libshop-new.dylib",
    "sample sample",
    "App.app App.ipa",
    "libshop-old.dylib libshop-new.dylib --ignore header,versions,libraries,rpaths,exports,imports,entitlements,objc,swift,sections,functions",
  ]),
  // Which capabilities have a remedy, and what a probe finds, depends on the machine.
  ...json("check-permissions", ["check-permissions"], {
    anyStatus: true,
    keys: /^\.(platform|tier|status|capabilities|hostProbes|processProbes)\b(?!.*\.(code|remedy|note|value):)/,
  }),
  ...Object.entries(LESSER_HOSTS).map(([host, NODE_OPTIONS]) =>
    plain("check-permissions --json", {
      name: `check-permissions (${host})`,
      subject: "check-permissions",
      env: { NODE_OPTIONS },
      keys: /^\.(guidance|capabilities\[\]\.remedy):/,
    }),
  ),
];

const CHANGE = [
  ...command("edit", [
    "sample --add-rpath /a --set-build-version macos 13.0 14.2 --patch 100000858 1f2003d5 --arch arm64 -o edited",
    "certificate --remove-signature -o unsigned",
    "libshop-old.dylib --id /new.dylib -o renamed",
  ]),
  ...command("sign", [
    "sample --entitlements entitlements.plist --runtime --page-size 16384 -o signed",
    "certificate --page-size 4096 -o resigned",
  ]),
  ...json("lipo --info", ["lipo --info sample", "lipo --info libuniversal.a"]),
  ...json("lipo --info (several)", ["lipo --info sample crasher"]),
  ...json("lipo --thin", ["lipo sample --thin x86_64 -o thin"]),
  ...json("lipo --create", ["lipo --create thin crasher -o joined"]),
  ...json("lipo --remove", ["lipo sample --remove x86_64 -o removed"]),
];

function session(name, file, script, more) {
  const lines = script.split(/[;\n]/).map((line) => line.trim());
  const args = ["debug", "--json", "--emulate", file, ...lines.flatMap((line) => ["-c", line])];
  return { name: `debug (${name})`, args, subject: "debug", isStream: true, ...more };
}

const TRACE_MODES = ["calls", "instructions", "off"].flatMap(prefixesOf);

const DEBUG = [
  session(
    "a whole run",
    "sample",
    `help; help break; break greet; break later; info breakpoints; continue; backtrace; thread; info threads; info images
    registers; info registers; print $pc; x $sp 16; x 0x10000bff8 0x8000; disasm; set $x9 = 1; set u32 config = 2; step; next
    finish; delete all; trace calls; continue`,
  ),
  session(
    "calls",
    "libemulated.dylib",
    `watch counter; info watchpoints; call bump; unwatch all; continue; call next_pid; return 7
    trace instructions; call sum10 1 2; trace off; call create; call create_directly; call halt; kill`,
  ),
  session("a crash", "crasher", "break area; continue; backtrace; set $pc = 8; continue; quit"),
  session("an unknown symbol", "sample", "print nowhere"),
  session("a bad address", "sample", "x 8"),
  session("modes of trace", "sample", TRACE_MODES.map((mode) => `trace ${mode}`).join(";"), {
    spellings: (replies) =>
      replies.filter(({ trace }) => trace).map(({ trace, command }) => `trace ${trace} <= ${command}`),
  }),
];

const EXITS = [
  ...["--version", "-V", "--help", "-h", "help parse", "parse -h"].map((line) => plain(line)),
  ...["bash", "zsh", "fish"].map((shell) => plain(`completion ${shell}`)),
  ...[
    "parse missing",
    "parse text.txt",
    "parse sample --arch ppc",
    "disasm sample -f nowhere",
    "disasm sample -a 8",
    "parse sample --section __TEXT,__nowhere",
    "edit sample --delete-rpath /nowhere -o refused",
    "check-permissions --pid 2147483647",
  ].map((line) => plain(line)),
  plain("parse sample --symbols", { name: "parse sample --symbols > /dev/full", stdoutPath: "/dev/full" }),
  plain("demangle", { name: "demangle < text", input: "_Z1fv\n" }),
  ...["no-such-command", "parse", "parse sample --no-such-flag"].map((line) => plain(line, { isMisuse: true })),
];

export const scenarios = () => ({
  folder: stageInputs(),
  list: [...PARSE, ...READ, ...CHECK, ...CHANGE, ...DEBUG, ...EXITS],
});
