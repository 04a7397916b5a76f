// A sample of scripts/sweep-debugger.js, which is too long for CI: each kind of backend once, at both levels.
import { compareBackends } from "../../test/debugger/against-gdb/suite.js";

const ROWS = /^(ptrace gcc c(pp)? -O.|gdbserver gcc c -O0|lldb-server clang cpp -O2|emulator Mach-O (c -O.|cpp -O2))$/;

export default (tally) => compareBackends(tally, { lineSteps: 200, probes: 12, only: ROWS });
