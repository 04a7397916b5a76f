// Backtraces of live arm64 code whose unwind tables do not cover every instruction.
import { connectRemote } from "../../src/debugger/targets/remote/index.js";
import { arm64LinuxProgram, NO_UNWIND_TABLES } from "./debuggee.js";
import { startQemu } from "./targets/remote/servers.js";
import { sharedSuite } from "./shared-suite.js";

const start = async (path, args, context) => connectRemote((await startQemu(context, [path, ...args])).address);

for (const [title, flags] of [
  ["with tables that hold only at calls", []],
  ["with no tables", NO_UNWIND_TABLES],
]) {
  sharedSuite(title, {
    program: arm64LinuxProgram(flags),
    start,
    tools: ["qemu-aarch64"],
    only: ["backtrace", "finish", "wild"],
  });
}
