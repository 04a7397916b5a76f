import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { Debugger } from "../../src/debugger/debugger.js";
import { MachOBinary } from "../../src/macho/binary.js";
import { machscope } from "../support/cli.js";
import { emulated, needUnicorn } from "../support/emulator.js";
import { fixture, fixtureSource, SAMPLE } from "../support/paths.js";
import { scratchFile, scratchFolder } from "../support/scratch.js";
import { needTools, runTool } from "../support/tools.js";

const LIBRARY = fixture("libemulated.dylib");
const commands = (...lines) => lines.flatMap((line) => ["-c", line]);

describe("whole programs", () => {
  test("the C library does what the host's does", async (context) => {
    needTools(context, "cc");
    const native = join(scratchFolder(), "native");
    runTool("cc", ["-w", "-fno-builtin", fixtureSource("emulated-libc.c"), "-o", native]);
    const { stdout, status } = spawnSync(native, ["word"], { encoding: "utf8" });
    const { session, output } = await emulated(context, fixture("emulated-libc"), { args: ["word"], slide: 0x8000n });
    expect(await session.continueExecution()).toEqual({ reason: "exit", exitCode: status });
    expect(output()).toBe(stdout);
  });

  test("arm64e pointers are signed, and one that is not fails", async (context) => {
    const start = () => emulated(context, fixture("arm64e-executable"), { slide: 0x4000n });
    const [handlers, helper] = [0x10000c000n, 0x100007f40n];
    const { session, output } = await start();
    const signed = Buffer.from(await session.readMemory(handlers, 8)).readBigUInt64LE();
    expect(signed).not.toBe(helper);
    expect((await session.locate(signed)).address).toBe(helper);
    expect(await session.continueExecution()).toEqual({ reason: "exit", exitCode: 0 });
    expect(output()).toBe("hello from arm64e\ngoodbye\n");

    const forged = (await start()).session;
    await forged.writeMemory(handlers, new Uint8Array(BigUint64Array.of(helper).buffer));
    expect((await forged.continueExecution()).description).toBe("EXC_BAD_ACCESS (execute)");
  });
});

describe("files that cannot be emulated", () => {
  /** The library with one 64-bit field of a segment's command changed. */
  function withField(segment, field, value) {
    const bytes = readFileSync(LIBRARY);
    const { offset } = MachOBinary.from(bytes)
      .commands("LC_SEGMENT_64")
      .find(({ name }) => name === segment);
    bytes.writeBigUInt64LE(value, offset + { address: 24, size: 32, fileOffset: 40 }[field]);
    return scratchFile("changed.dylib", bytes);
  }

  test.for([
    ["another CPU", () => SAMPLE, { architecture: "x86_64" }, "UNSUPPORTED_ARCHITECTURE"],
    ["an object", () => fixture("crasher.o"), {}, "UNSUPPORTED_FORMAT"],
    ["an odd slide", () => SAMPLE, { slide: 8n }, "INVALID_ARGUMENT"],
    ["a slide into the stack", () => SAMPLE, { slide: 1n << 40n }, "INVALID_ARGUMENT"],
    ["a segment of a terabyte", () => withField("__LINKEDIT", "size", 1n << 40n), {}, "LIMIT_EXCEEDED"],
    ["segments that overlap", () => withField("__LINKEDIT", "address", 0n), {}, "DAMAGED_FILE"],
    ["a segment past the file", () => withField("__DATA", "fileOffset", 1n << 30n), {}, "DAMAGED_FILE"],
  ])("%s", async ([, file, options, code], context) => {
    needUnicorn(context);
    const path = file();
    await expect(Debugger.emulate(path, [], options)).rejects.toMatchObject({
      code,
      message: expect.stringContaining(path),
    });
  });
});

describe("debug --emulate", () => {
  test("runs the sample to its exit", (context) => {
    needUnicorn(context);
    const { status, stdout } = machscope([
      "debug",
      "--emulate",
      SAMPLE,
      "--slide",
      "4000",
      "-c",
      "continue",
      "--",
      "you",
    ]);
    expect(stdout).toMatch(/^0x100004\w+ {2}_main in sample$/m);
    expect(stdout).toContain("Hello, YOU!\nfibonacci(10) = 55\nGoodbye.\nProcess (sample) exited with status 0.\n");
    expect(status).toBe(0);
  });

  test("shows the calls that led to a bad access", (context) => {
    needUnicorn(context);
    const { stdout } = machscope(["debug", "--emulate", SAMPLE, "-c", "call greet 5"]);
    expect(stdout).toMatch(/EXC_BAD_ACCESS \(read\) at address 0x5,[^]*#0 .*_strlen.*\n#1 .*_shout.*\n#2 .*_greet/);
  });

  test("has call, return, watch and trace, in text and in JSON", (context) => {
    needUnicorn(context);
    const script = commands(
      'call strdup "a \\"b\\"\\x21"',
      "call next_pid",
      "return -3",
      "watch counter 4",
      "trace",
      "call bump",
      "info watchpoints",
      "unwatch all",
      "trace off",
      "continue",
      "call count_down 0",
      'call strlen "open',
    );
    const args = ["debug", "--emulate", LIBRARY, "--max-instructions", "100000", ...script];
    const { status, stdout, stderr } = machscope(args);
    for (const line of [
      /^Returned 0x72\w+ {2}\d+ {2}"a \\?"b\\?"!"$/m,
      /^Stopped: import _fork is not served.*\n {2}x0=0x0 /m,
      /^#1 .*_next_pid/m,
      /^Returned 0xfffffffe /m,
      /^0x\w+ {2}_bump\(0x0, /m,
      /: 0x0 -> 0x5$/m,
      /^1 +1 hit +4 bytes at /m,
      /^Stopped: the limit of 100000 instructions/m,
    ]) {
      expect(stdout).toMatch(line);
    }
    expect([status, stderr]).toEqual([64, expect.stringContaining("close each quote")]);
    const objects = machscope([...args, "--json"])
      .stdout.trim()
      .split("\n")
      .map((line) => JSON.parse(line));
    expect(objects.flatMap(({ stop }) => stop?.reason ?? [])).toEqual([
      "launch",
      "return",
      "import",
      "return",
      "watchpoint",
      "return",
      "limit",
    ]);
    expect(objects.filter(({ event }) => event === "trace")).toMatchObject([{ call: { target: { name: "_bump" } } }]);
  });

  test("says how to get Unicorn, as check-permissions does", () => {
    const env = { MACHSCOPE_UNICORN: join(scratchFolder(), "absent") };
    const { capabilities } = JSON.parse(machscope(["check-permissions", "--json"], { env }).stdout);
    const { available, remedy } = capabilities.find(({ id }) => id === "emulation");
    expect([available, remedy]).toEqual([false, expect.stringMatching(/install (lib)?unicorn/)]);
    expect(machscope(["debug", "--emulate", SAMPLE], { env })).toMatchObject({
      status: 13,
      stderr: expect.stringContaining(remedy),
    });
  });
});
