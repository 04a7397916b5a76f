// Single steps, conditions and watchpoints in a busy loop. The time of a run with next to none is taken off.
import { join } from "node:path";
import { hostProgram } from "../../test/debugger/debuggee.js";
import { fixtureSource } from "../../test/support/paths.js";
import { scratchFile, scratchFolder } from "../../test/support/scratch.js";
import { runTool } from "../../test/support/tools.js";
import { against, ours, peer, seconds } from "../measure.js";

const COUNTED_STEPS = 10_000;
const FALSE_HITS = 20_000;
const TYPED_STEPS = 2000;
/** At a stop, we and lldb list the code at pc. gdb has to be asked to. */
const GDB_LISTING = "display/5i $pc";

/** Each has its commands, and how many calls the program makes. */
const STOPS = [
  [`a false condition hit ${FALSE_HITS} times`, ["break step if call < 0"], FALSE_HITS],
  ["a watchpoint in a loop of 500 million calls, by the best means", ["watch rare"], 500_000_000],
  ["a watchpoint in a loop of 2,000 calls, without hardware", ["set can-use-hw-watchpoints 0", "watch rare"], 2000],
];

function benchStops(report) {
  const target = join(scratchFolder(), "tasks");
  runTool("cc", ["-g", fixtureSource("tasks.c"), "-pthread", "-o", target]);
  for (const [work, setup, rounds] of STOPS) {
    const lines = ["tbreak busy", "run", ...setup, "continue"];
    const both = (count) => [
      ours("debug", ...lines.flatMap((line) => ["-c", line]), "--", target, "busy", String(count)),
      peer("gdb", "-nx", "-batch", ...lines.flatMap((line) => ["-ex", line]), "--args", target, "busy", String(count)),
    ];
    const [ourStart, theirStart, our, their] = seconds([...both(1), ...both(rounds)], { runs: 3 });
    const times = [our - ourStart, their - theirStart];
    report({ work, value: times[1] / times[0], unit: "x the speed of gdb", atLeast: 1, detail: against(...times) });
  }
}

export default function bench(report) {
  const target = [hostProgram().build().path, "busy"];
  const script = (lines) => scratchFile("script", `${lines.join("\n")}\n`);
  const tools = {
    machscope: {
      step: (count) => `step ${count}`,
      run: (steps) =>
        ours(
          "debug",
          ...["break outer", "continue", "delete 1", ...steps].flatMap((line) => ["-c", line]),
          "--",
          ...target,
        ),
    },
    gdb: {
      step: (count) => `stepi ${count}`,
      run: (steps) =>
        peer(
          "gdb",
          "-nx",
          "-batch",
          "-x",
          script(["break outer", "run", "delete", ...(steps.length > 1 ? [GDB_LISTING] : []), ...steps]),
          "--args",
          ...target,
        ),
    },
    lldb: {
      step: (count) => `thread step-inst --count ${count}`,
      run(steps) {
        const setup = [
          "settings set target.disable-aslr false",
          "breakpoint set -n outer",
          "run",
          "breakpoint delete 1",
        ];
        return peer("lldb", "--no-lldbinit", "--batch", "--source", script([...setup, ...steps]), "--", ...target);
      },
    },
  };
  for (const [work, commands, count] of [
    [`${COUNTED_STEPS} steps in one command`, 1, COUNTED_STEPS],
    [`${TYPED_STEPS} step commands, each with a listing`, TYPED_STEPS, 1],
  ]) {
    const [our, ...others] = Object.entries(tools).map(([name, { step, run }]) => {
      const [without, whole] = seconds([run([]), run(Array(commands).fill(step(count)))], { runs: 2 });
      return { name, rate: (commands * count) / (whole - without) };
    });
    for (const { name, rate } of others) {
      const detail = `${our.rate.toFixed(0)} against ${rate.toFixed(0)} steps a second`;
      report({ work, value: our.rate / rate, unit: `x the speed of ${name}`, atLeast: 1, detail });
    }
  }
  benchStops(report);
}
