// Instructions a second between stops, and what a JavaScript callback for each would allow; and a whole program.
import { programsFor, sampleInput } from "../../conformance/programs.js";
import { Debugger } from "../../dist/index.js";
import { fixture } from "../../test/support/paths.js";
import { against, ours, seconds } from "../measure.js";

/** count_down runs two instructions a round. */
async function rate(session, rounds) {
  const started = performance.now();
  const { reason } = await session.call("count_down", [rounds]);
  if (reason !== "return") throw new Error(`count_down ended with ${reason}`);
  return (2 * rounds) / ((performance.now() - started) / 1000);
}

function compression(report) {
  const sysroot = programsFor("linux-aarch64", "aarch64-conda-linux-gnu", "sysroot");
  const commands = [
    ours("run", programsFor("osx-arm64", "bin", "bzip2"), "--", "-9"),
    ["qemu-aarch64", "-L", sysroot, programsFor("linux-aarch64", "bin", "bzip2"), "-9"],
  ];
  const [emulated, qemu] = seconds(commands, { runs: 3, input: sampleInput(1 << 20) });
  report({
    work: "run of bzip2 -9 on 1 MiB",
    value: emulated / qemu,
    unit: "x the time of qemu-aarch64",
    atMost: 6,
    detail: against(emulated, qemu),
  });
}

export default async function bench(report) {
  compression(report);
  const session = await Debugger.emulate(fixture("libemulated.dylib"));
  try {
    await session.setBreakpoint("sum10");
    await session.setWatchpoint("counter");
    const free = await rate(session, 100_000_000);
    await session.trace("calls");
    const traced = await rate(session, 50_000);
    report({
      work: "a loop, with a breakpoint and a watchpoint elsewhere",
      value: free / 1e6,
      unit: "million instructions a second",
    });
    report({
      work: "the same loop",
      value: free / traced,
      unit: "x the speed of trace, which enters JavaScript for each instruction",
      atLeast: 50,
      detail: `trace runs ${traced.toFixed(0)} a second`,
    });
  } finally {
    await session.close();
  }
}
