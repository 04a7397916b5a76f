// Compares the debugger's lines, values and hit counts with gdb's, through every backend. Too long for CI; build first.
// Usage: node scripts/sweep-debugger.js [PATTERN], where the pattern picks rows such as "ptrace gcc cpp -O2".
import { Tally } from "../conformance/tally.js";
import { compareBackends } from "../test/debugger/against-gdb/suite.js";

const tallies = [];
const tally = (title, leastShare = 1) => tallies[tallies.push(new Tally(title, leastShare)) - 1];
await compareBackends(tally, { lineSteps: 2000, probes: 60, only: new RegExp(process.argv[2] ?? "") });
console.log(tallies.join("\n"));
process.exitCode = tallies.length > 0 && tallies.every(({ passed }) => passed) ? 0 : 1;
