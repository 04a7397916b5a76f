// Expected values come from test/fixtures/src/emulated.c.
import { describe, expect, test } from "vitest";
import { EmulatorProcess } from "../../src/emulator/emulator-process.js";
import { emulated, needUnicorn } from "../support/emulator.js";
import { fixture } from "../support/paths.js";
import { int32, namesOf, readInt } from "../debugger/shared-suite.js";

const LIBRARY = fixture("libemulated.dylib");
const library = (context, options) => emulated(context, LIBRARY, options);
const returned = (returnValue) => ({ reason: "return", returnValue });
const longs = (...values) => Buffer.from(BigUint64Array.from(values).buffer);

describe("call", () => {
  test("passes arguments, holds breakpoints, nests, and puts the registers back", async (context) => {
    const { session, warnings, output } = await library(context);
    expect(warnings).toEqual([expect.stringMatching(/^1 of 2 initializers .* _reach_out: import _socket/)]);
    expect(await readInt(session, "initialized")).toBe(1);
    await expect(session.continueExecution()).rejects.toThrow("no entry point");
    await expect(session.call("counter")).rejects.toThrow("holds data");
    await expect(session.call("sum10", [0.5])).rejects.toThrow("whole number");
    const before = await session.readRegisters();
    await session.setBreakpoint("sum10");
    expect((await session.call("sum10", [1, 1, 1, 1, 1, 1, 1, -1n, 2, 3])).reason).toBe("breakpoint");
    expect(await session.call("strdup", ["né"])).toMatchObject({ reason: "return", string: "né" });
    await session.call("printf", ["%s %d\n", "variadic", -5]);
    expect(output()).toBe("variadic -5\n");
    expect(await session.continueExecution()).toMatchObject(returned(3206n));
    expect(await session.readRegisters()).toEqual(before);
    await session.call("sum10");
    expect(await session.forceReturn(9)).toMatchObject(returned(9n));
    await session.call("sum10");
    await session.singleStep();
    await expect(session.forceReturn(9)).rejects.toThrow("first instruction");
  });

  test("passes and shows floats and buffers", async (context) => {
    const { session } = await library(context);
    expect((await session.call("scale", [{ double: 1.5 }, 3, { float: 0.25 }])).float).toBe(4.75);
    expect((await session.call("pow", [2, 10])).float).toBe(1024);
    const { buffers } = await session.call("snprintf", [{ buffer: 4 }, 4, "%.1f", { double: 2.5 }]);
    expect(Buffer.from(buffers[0].bytes).toString()).toBe("2.5\0");
    // FIPS 180-2, appendix B.1.
    const digest = await session.call("CC_SHA256", ["abc", 3, { buffer: 32 }]);
    expect(Buffer.from(digest.buffers[0].bytes).toString("hex")).toMatch(/^ba7816bf8f01cfea.*f20015ad$/);
    // FIPS 197, appendix C.1.
    const [key, block] = ["000102030405060708090a0b0c0d0e0f", "00112233445566778899aabbccddeeff"].map((text) =>
      Buffer.from(text, "hex"),
    );
    const crypt = await session.call("CCCrypt", [0, 0, 2, key, 16, 0, block, 16, { buffer: 16 }, 16, 0]);
    expect(Buffer.from(crypt.buffers[0].bytes).toString("hex")).toBe("69c4e0d86a7b0430d8cdb78070b4c55a");
  });

  test("stops at what it does not serve, and passes nothing to the host", async (context) => {
    const { session } = await library(context);
    const stop = await session.call("create");
    expect([stop.reason, stop.name, stop.arguments[1]]).toEqual(["import", "_socket", 1n]);
    expect(namesOf(await session.backtrace())).toEqual(["socket", "create", "debugger_call"]);
    expect((await session.continueExecution()).name).toBe("_socket");
    expect(await session.forceReturn(4)).toMatchObject(returned(4n));
    expect(await session.call("create_directly")).toMatchObject({
      reason: "systemCall",
      number: 97,
      name: "system call 97: socket",
    });
    expect(await session.forceReturn(6)).toMatchObject(returned(6n));
    expect(await session.call("write", [3, "text", 4])).toMatchObject(returned(2n ** 64n - 1n));
    expect(await session.call("printf", ["%n", 0])).toMatchObject({ reason: "import", name: "_printf" });
    expect((await session.call("signal_names")).description).toContain("read of the import _sys_siglist");
  });

  test("asks the user's handlers first", async (context) => {
    const imports = {
      _fork: () => 41,
      malloc: () => 0n,
      socket: () => undefined,
      async getenv(call) {
        const value = await call.allocate(16);
        await call.writeMemory(value, Buffer.from(`/${await call.readString(call.arguments[0])}\0`));
        return value;
      },
    };
    const { session } = await library(context, { imports, systemCalls: { 97: () => 7 }, instructionLimit: 200_000 });
    expect(await session.call("next_pid")).toMatchObject(returned(42n));
    expect((await session.call("home")).string).toBe("/HOME");
    expect(await session.call("hoard")).toMatchObject(returned(0n));
    expect(await session.call("create_directly", [0])).toMatchObject(returned(7n));
    expect((await session.call("create", [0])).reason).toBe("import");
    expect((await session.call("poll_pid")).reason).toBe("limit");
  });
});

test("watch stops once after each write, whoever makes it", async (context) => {
  const { session } = await library(context);
  const pair = await session.evaluate("pair");
  const written = async (name, args) => {
    const { reason, before, after } = await session.call(name, args);
    return [reason, Buffer.from(before), Buffer.from(after), (await session.continueExecution()).returnValue];
  };
  // Both have been translated before there is a watchpoint.
  await session.call("store_pair", [pair, 0, 0]);
  await session.call("bump");
  const { id } = await session.setWatchpoint("pair + 8");
  await session.setWatchpoint("counter", 1);
  expect(await written("store_pair", [pair, 1, 2])).toEqual(["watchpoint", longs(0n), longs(2n), pair + 16n]);
  expect(await written("bump")).toEqual(["watchpoint", Buffer.of(5), Buffer.of(10), 10n]);
  expect(await readInt(session, "counter")).toBe(10);
  expect((await written("clear")).slice(1, 3)).toEqual([longs(2n), Buffer.alloc(8, 7)]);
  expect(session.watchpoints.map(({ hitCount }) => hitCount)).toEqual([2, 1]);
  await session.removeWatchpoint(id);
  expect((await session.call("store_pair", [pair, 1, 2])).reason).toBe("return");
  await expect(session.setWatchpoint(8n)).rejects.toMatchObject({ code: "BAD_ACCESS" });
});

test("trace tells of calls, or of every instruction, until it is off", async (context) => {
  const { session } = await library(context, { imports: { fork: () => 1 } });
  const events = [];
  await session.trace("calls", (event) => events.push(event));
  await session.call("next_pid");
  expect(events.splice(0).map(({ depth, call }) => [depth, call.target.name])).toEqual([
    [0, "_next_pid"],
    [1, "_fork"],
  ]);
  await session.trace("instructions", (event) => events.push(event));
  await session.setBreakpoint("count_down + 4");
  await session.call("count_down", [2]);
  await session.continueExecution();
  await session.continueExecution();
  await session.trace("off");
  await session.call("next_pid");
  expect(events.map(({ instruction }) => instruction.mnemonic)).toEqual(["blr", "subs", "b.ne", "subs", "b.ne", "ret"]);
});

describe("a program that misbehaves", () => {
  test("stops at the fault, with its registers as they were", async (context) => {
    const { session } = await library(context);
    const [code, pair] = [await session.evaluate("sum10"), await session.evaluate("pair")];
    expect(await session.call("load_over", [24])).toMatchObject({
      faultAddress: 24n,
      location: { name: "_load_over", offset: 0 },
    });
    expect((await session.readRegisters()).x0).toBe(24n);
    await session.writeRegisters({ x0: pair | (0x5an << 56n) });
    expect(await session.continueExecution()).toMatchObject(returned(0n));
    await session.call("store_pair", [pair | (0x80n << 56n), 3, 4]);
    expect(Buffer.from(await session.readMemory(pair, 16))).toEqual(longs(3n, 4n));
    const original = await session.readMemory(code, 16);
    for (const [name, args, description] of [
      ["store_pair", [code], "EXC_BAD_ACCESS (write)"],
      ["store_pair", [code | (1n << 56n)], "EXC_BAD_ACCESS (write)"],
      ["memset", [code, 0, 4], "EXC_BAD_ACCESS (write)"],
      ["memset", [pair, 0, -1], "EXC_BAD_ACCESS (write)"],
      ["load_over", [0x4141414141414141n], "EXC_BAD_ACCESS (read)"],
      ["forge_return", [], "EXC_BAD_ACCESS (execute)"],
      ["enable_mmu", [1], "EXC_BAD_INSTRUCTION"],
      ["halt", [], "EXC_BAD_INSTRUCTION"],
      ["free_twice", [], "is not allocated"],
      ["smash", [16], "stack was overwritten"],
      ["descend", [0], "EXC_BAD_ACCESS (write)"],
    ]) {
      expect((await session.call(name, args)).description, name).toContain(description);
    }
    expect(await session.readMemory(code, 16)).toEqual(original);
    expect(namesOf(await session.backtrace(3))).toEqual(["descend", "descend", "descend"]);
  });

  test("meets the limits on instructions and memory", async (context) => {
    const { session } = await library(context, { instructionLimit: 1_000_001, memoryLimit: 32 << 20 });
    expect(await session.call("count_down", [700_000])).toMatchObject({ reason: "limit", instructionLimit: 1_000_001 });
    expect((await session.readRegisters()).x0).toBe(200_000n);
    expect((await session.continueExecution()).reason).toBe("return");
    expect((await session.call("churn")).reason).toBe("limit");
    // The stack has 8 MiB, churn has 1, and the images a part of one.
    expect(await session.call("hoard")).toMatchObject(returned(22n));
  });

  test("is ended when its process grows too large", async (context) => {
    needUnicorn(context);
    // This takes away the room for overhead, so that any process is too large.
    const emulator = new EmulatorProcess({ memoryLimit: -(1 << 30) });
    const request = { path: LIBRARY, args: [], overridden: [], memoryLimit: 32 << 20 };
    await expect(emulator.ask("describe", request)).rejects.toThrow("MiB of memory, and was ended");
    await emulator.end();
  });

  test("costs only the session when Unicorn aborts", async (context) => {
    const { session } = await library(context);
    // Unicorn 2.0.1 fails an assertion at this fscale. A version that does not will refuse the instruction.
    await session.writeMemory(await session.evaluate("halt"), int32(0x2ed93c57));
    const outcome = await session.call("halt").then(
      ({ description }) => description,
      ({ code, message }) => `${code}: ${message}`,
    );
    expect(outcome).toMatch(/^(TARGET_GONE: the emulator crashed|EXC_BAD_INSTRUCTION)/);
    expect(session.isAttached).toBe(!outcome.startsWith("TARGET_GONE"));
  });
});
