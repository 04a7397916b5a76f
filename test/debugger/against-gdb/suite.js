// The built debugger against gdb, on a C and a C++ program, through every backend that runs on Linux.
import { Debugger } from "../../../dist/index.js";
import { startGdbserver, startLldbServer, startQemu } from "../targets/remote/servers.js";
import { arm64LinuxBuild, hostBuild, linuxTwinOf, machOBuild } from "./builds.js";
import { compareWithGdb, hitPlan, linePlan, underGdb, valuePlan } from "./compare.js";

const cleanups = [];
const context = { onTestFinished: (cleanup) => cleanups.push(cleanup) };
const through = (start) => async (program) => Debugger.connect((await start(context, [program])).address);
/** A value that the compiler has described wrongly may hold an address, so they must be gdb's. */
const ptrace = (program) => Debugger.launch(program, [], { aslr: false });

const BUILDS = {
  gcc: (language, level) => ({ program: hostBuild(language, "cc", [level]) }),
  clang: (language, level) => ({ program: hostBuild(language, "clang", [level]) }),
  "ARM64 ELF"(language, level) {
    const program = arm64LinuxBuild(language, [level]);
    return { program, inQemu: program };
  },
  "Mach-O"(language, level) {
    // gdb needs exact unwind tables, and does not know the stubs through which weak functions are called.
    const program = machOBuild(
      language,
      [level, "-fforce-dwarf-frame", "-fasynchronous-unwind-tables", "-fvisibility=hidden"],
      true,
    );
    return { program, inQemu: linuxTwinOf(program) };
  },
};

const BACKENDS = [
  ["ptrace", "gcc", ptrace],
  ["gdbserver", "gcc", through(startGdbserver)],
  ["ptrace", "clang", ptrace],
  ["lldb-server", "clang", through(startLldbServer)],
  ["qemu", "ARM64 ELF", through(startQemu)],
  ["emulator", "Mach-O", (program) => Debugger.emulate(program)],
];

function memoized(make) {
  const made = new Map();
  return (...args) => made.get(String(args)) ?? made.set(String(args), make(...args)).get(String(args));
}

/** `only` picks rows such as "ptrace gcc cpp -O2". */
export async function compareBackends(tally, { lineSteps, probes, only }) {
  const tallyOf = memoized(tally);
  const built = memoized((kind, language, level) => BUILDS[kind](language, level));
  const recorded = memoized(async (kind, language, level, commands) => {
    const { program, inQemu } = built(kind, language, level);
    return underGdb(inQemu ?? program, language, commands, inQemu && (await startQemu(context, [inQemu])).address);
  });
  const rows = ["-O0", "-O2"].flatMap((level) =>
    BACKENDS.flatMap((backend) => ["c", "cpp"].map((language) => [...backend, language, level])),
  );
  for (const [name, kind, open, language, level] of rows) {
    if (!only.test(`${name} ${kind} ${language} ${level}`)) continue;
    const title = `${name}, ${kind}, ${level}`;
    const report = (what, ours, theirs, place) => {
      const where = `${language}: ${place}`;
      const isExact = level === "-O0";
      if (what === "hits") tallyOf(`${title}: hit counts`).compare(ours, theirs, where);
      if (what === "line" && isExact)
        tallyOf(`${title}: lines of every frame at each step`).compare(ours, theirs, where);
      if (what === "value" && !isExact)
        tallyOf(`${title}: values that are shown`, 0.99).compare(ours !== undefined, true, where);
      if (what === "value" && (isExact || ours !== undefined)) tallyOf(`${title}: values`).compare(ours, theirs, where);
    };
    for (const commands of [level === "-O0" ? linePlan(lineSteps) : valuePlan(probes), hitPlan(language)]) {
      try {
        const record = await recorded(kind, language, level, commands);
        const session = await open(built(kind, language, level).program);
        cleanups.unshift(() => session.close());
        await compareWithGdb(session, language, commands, record, report);
      } finally {
        for (const cleanup of cleanups.splice(0)) await cleanup();
      }
    }
  }
}
