import { describe } from "vitest";
import { emulate } from "../../src/debugger/targets/emulated/target.js";
import { launchPtrace } from "../../src/debugger/targets/ptrace/index.js";
import { connectRemote } from "../../src/debugger/targets/remote/index.js";
import { needUnicorn } from "../support/emulator.js";
import { arm64LinuxBuild, hostBuild, machOBuild } from "./against-gdb/builds.js";
import { sourceSuite, systemSuite } from "./source-suite.js";
import { startGdbserver, startLldbServer, startQemu } from "./targets/remote/servers.js";

const through = (startServer) => async (path, args, context) =>
  connectRemote((await startServer(context, [path, ...args])).address);
const withNoArguments = (start) => (path, context) => start(path, [], context);
const builtBy = (compiler) => (language, level) => hostBuild(language, compiler, [level]);

sourceSuite("the emulator", {
  build: (language, level) => machOBuild(language, [level]),
  start: (path, context) => (needUnicorn(context), emulate(path, [], { slide: 0x2a4000n })),
  tools: ["clang", "ld64.lld"],
});

describe.skipIf(process.platform !== "linux")("on Linux", () => {
  const ptrace = (path, args) => launchPtrace(path, args);
  sourceSuite("ptrace", { build: builtBy("cc"), start: withNoArguments(ptrace), tools: ["cc"] });
  sourceSuite("lldb-server", {
    build: builtBy("clang"),
    start: withNoArguments(through(startLldbServer)),
    tools: ["clang", "lldb-server"],
  });
  sourceSuite("qemu-aarch64", {
    build: (language, level) => arm64LinuxBuild(language, [level]),
    start: withNoArguments(through(startQemu)),
    tools: ["clang", "ld.lld", "qemu-aarch64"],
  });

  const methods = ["hardware", "stepping"];
  systemSuite("ptrace", {
    start: ptrace,
    tools: [],
    methods: process.arch === "x64" ? [...methods, "pageProtection"] : methods,
    catches: true,
  });
  systemSuite("gdbserver", { start: through(startGdbserver), tools: ["gdbserver"], methods, catches: true });
  systemSuite("lldb-server", { start: through(startLldbServer), tools: ["lldb-server"], methods, catches: false });
});
