// The debugger against gdb, on a C and a C++ program, through every backend that runs here. ONLY picks rows by a pattern.
import { Debugger } from "../../dist/index.js";
import { arm64LinuxBuild, hostBuild, machOBuild } from "../../test/debugger/against-gdb/builds.js";
import { compareWithGdb, hitPlan, linePlan, underGdb, valuePlan } from "../../test/debugger/against-gdb/compare.js";
import { startGdbserver, startLldbServer, startQemu } from "../../test/debugger/targets/remote/servers.js";

const LINE_STEPS = 2000;
const PROBES = 60;

const cleanups = [];
const context = { onTestFinished: (cleanup) => cleanups.push(cleanup) };
const through = (start) => async (program) => Debugger.connect((await start(context, [program])).address);
const ptrace = (program) => Debugger.launch(program);

/** gdb cannot run Mach-O, so the emulator is judged by the same source built for ARM64 Linux. */
function* pairings(language, level) {
  const [byGcc, byClang] = ["cc", "clang"].map((compiler) => hostBuild(language, compiler, [level]));
  const onArm = arm64LinuxBuild(language, [level]);
  yield { name: "ptrace, gcc", judged: byGcc, open: ptrace };
  yield { name: "gdbserver, gcc", judged: byGcc, open: through(startGdbserver) };
  yield { name: "ptrace, clang", judged: byClang, open: ptrace };
  yield { name: "lldb-server, clang", judged: byClang, open: through(startLldbServer) };
  yield { name: "qemu-aarch64", judged: onArm, isEmulated: true, open: through(startQemu) };
  const program = machOBuild(language, [level], language === "cpp");
  yield { name: "emulator", judged: onArm, isEmulated: true, program, open: (path) => Debugger.emulate(path) };
}

export default async function suite(tally) {
  const tallies = new Map();
  const tallyOf = (title, share) => tallies.get(title) ?? tallies.set(title, tally(title, share)).get(title);
  const records = new Map();
  for (const level of ["-O0", "-O2"]) {
    for (const language of ["c", "cpp"]) {
      for (const { name, judged, isEmulated, program = judged, open } of pairings(language, level)) {
        if (!new RegExp(process.env.ONLY ?? "").test(`${name} ${language} ${level}`)) continue;
        const plans = [
          level === "-O0" ? linePlan(LINE_STEPS) : valuePlan(PROBES, program === judged ? 3 : 0),
          hitPlan(language),
        ];
        for (const commands of plans) {
          const key = `${judged} ${commands}`;
          if (!records.has(key))
            records.set(
              key,
              await underGdb(
                judged,
                language,
                commands,
                isEmulated ? (await startQemu(context, [judged])).address : undefined,
              ),
            );
          const session = await open(program);
          await compareWithGdb(session, language, commands, records.get(key), (kind, ours, theirs, place) => {
            const [title, where] = [`${name}, ${level}`, `${language}: ${place}`];
            if (kind === "hits") tallyOf(`${title}: hit counts`).compare(ours, theirs, where);
            else if (kind === "line" && level === "-O0")
              tallyOf(`${title}: lines of every frame at each step`).compare(ours, theirs, where);
            else if (kind === "value" && level === "-O2")
              tallyOf(`${title}: values that are shown`, 0.99).compare(ours !== undefined, true, where);
            if (kind === "value" && (level === "-O0" || ours !== undefined))
              tallyOf(`${title}: values`).compare(ours, theirs, where);
          }).finally(() => session.close());
          for (const cleanup of cleanups.splice(0)) await cleanup();
        }
      }
    }
  }
}
