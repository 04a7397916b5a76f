// The emulator runs in a process of its own, whose memory is capped: calls.test.js shows that the cap holds.
import { expect, test } from "vitest";
import { Debugger } from "../../src/debugger/debugger.js";
import { Heap } from "../../src/emulator/kernel/heap.js";
import { Runtime } from "../../src/emulator/loader/runtime.js";
import { program } from "../inspect/images.js";
import { emulated, needUnicorn } from "../support/emulator.js";
import { fixture, SAMPLE } from "../support/paths.js";
import { scratchFile } from "../support/scratch.js";
import { MiB, times } from "./sizes.js";

const library = (context) => emulated(context, fixture("libemulated.dylib"));
const cpu = { cpuType: 0x100000c, cpuSubtype: 0 };

test("a start with too much of anything is refused", async (context) => {
  needUnicorn(context);
  const segments = times(130, (index) => ({ name: `__S${index}`, sections: [] }));
  await expect(Debugger.emulate(scratchFile("many", program({ cpu, segments })))).rejects.toThrow("128");
  await expect(Debugger.emulate(SAMPLE, ["a".repeat(MiB)])).rejects.toThrow("more than 1048576 bytes");
  await expect(Debugger.emulate(SAMPLE, [], { memoryLimit: 2049 * MiB })).rejects.toThrow("up to 2147483648");
});

test("watchpoints, arguments and unfinished calls are counted", async (context) => {
  const { session } = await library(context);
  await expect(session.setWatchpoint("counter", 4097)).rejects.toThrow("up to 4096");
  for (let count = 0; count < 64; count++) await session.setWatchpoint("counter", 1);
  await expect(session.setWatchpoint("counter", 1)).rejects.toThrow("up to 64");
  await expect(session.call("sum10", Array(65).fill(0))).rejects.toThrow("up to 64");
  await session.setBreakpoint("sum10");
  for (let count = 0; count < 64; count++) await session.call("sum10");
  await expect(session.call("sum10")).rejects.toThrow("64 calls have yet to return");
});

test("a long write is cut, and a long format is not served", async (context) => {
  const { session, output } = await library(context);
  const { returnValue: block } = await session.call("malloc", [17 * MiB]);
  expect((await session.call("write", [1, block, 17 * MiB])).returnValue).toBe(BigInt(16 * MiB));
  expect(output()).toHaveLength(16 * MiB);
  expect(await session.call("printf", ["%1048577d", 1])).toMatchObject({ reason: "import" });
});

test("the heap runs out of blocks", () => {
  const heap = new Heap(2 ** 31);
  let count = 0;
  while (heap.allocate(1) !== 0) count++;
  expect(count).toBe(2_097_152);
});

test("imports are counted, and so are the bytes of their names", () => {
  const runtime = new Runtime();
  expect(() => times(262_000, (index) => runtime.slot(`_${index}`))).not.toThrow();
  expect(() => times(145, (index) => runtime.slot(`_more${index}`))).toThrow("the limits are 262144");
  expect(() => new Runtime().slot("_".repeat(32 * MiB + 1))).toThrow("33554432 bytes of names");
});
