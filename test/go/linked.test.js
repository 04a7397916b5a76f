// Programs that Go builds, with its own linker and with the system's.
import { expect, test } from "vitest";
import {
  Disassembler,
  goTable,
  openImage,
  parseCrashReport,
  readGoBuildInfo,
  symbolicateCrashReport,
} from "../../src/index.js";
import { buildGo, judgedBuildInfo, runGo } from "../support/go.js";
import { fixture } from "../support/paths.js";
import { needTools, runTool } from "../support/tools.js";

const functionsOf = (table) => Array.from(table.starts.keys(), (index) => table.function(index));

/** Each function of package main must be where LLVM finds its symbol, and one must have its inlined calls. */
function expectToMatchSymbols(path) {
  const image = openImage(path);
  const table = goTable(image);
  const symbols = runTool("llvm-nm", ["-n", path]).matchAll(/^(\w+) [Tt] _?(main\.[^[\n]*)$/gm);
  const own = functionsOf(table).filter(({ name }) => /^main\.[^[]*$/.test(name));
  expect(own.map(({ address, name }) => [address, name])).toEqual(
    [...symbols].map((row) => [BigInt(`0x${row[1]}`), row[2]]),
  );
  const { address, size } = own.find(({ name }) => name === "main.measure");
  const stacks = Array.from({ length: size }, (_, offset) => table.framesAt(address + BigInt(offset)));
  expect(stacks.map((frames) => frames.map(({ name }) => name).join())).toContain("main.inner,main.outer,main.measure");
  expect(image.warnings).toEqual([]);
  return image;
}

test.for(["go-arm64", "go-1.19-x86_64"])("%s, which is stripped, reads as Go's own tools read it", (name, context) => {
  needTools(context, "go");
  const image = openImage(fixture(name));
  const table = goTable(image);
  const places = functionsOf(table)
    .filter((each) => each.name.startsWith("main."))
    .flatMap(({ address, size }) => Array.from({ length: size }, (_, offset) => address + BigInt(offset)))
    .filter((address) => table.lineAt(address));
  const input = places.map((address) => `${address.toString(16)}\n`).join("");
  const stacks = places.map((address) => table.framesAt(address));
  expect(stacks.map((frames) => `${frames.at(-1).name}\n${frames[0].file}:${frames[0].line}\n`).join("")).toBe(
    runGo("go", ["tool", "addr2line", image.path], { input }),
  );
  expect(stacks.map((frames) => frames.map((frame) => frame.name).join())).toContain(
    "main.inner,main.outer,main.größe",
  );
  expect(readGoBuildInfo(image)).toEqual(judgedBuildInfo(image.path));
});

test("each stub is named for the slot that it loads, though Go's linker states the wrong size", (context) => {
  needTools(context, "go", "llvm-objdump");
  const path = buildGo({ target: "darwin/arm64", flags: ["-ldflags=-s"] });
  const binary = openImage(path);
  const section = binary.section("__symbol_stub1");
  expect(section.reserved2).toBe(6);
  const binds = runTool("llvm-objdump", ["--macho", "--bind", path]).matchAll(/ (0x\w+) +pointer .* (\S+)$/gm);
  const names = new Map([...binds].map(([, slot, name]) => [BigInt(slot), name]));
  const code = runTool("llvm-objdump", ["-d", "-j", section.name, path]);
  const loads = [...code.matchAll(/^ *(\w+):.*adrp\s+\w+, (0x\w+).*\n.*ldr.*?(?:#(0x\w+))?\]/gm)];
  expect(loads).toHaveLength(section.size / 12);
  expect(binary.stubs).toEqual(
    loads.map(([, address, page, offset = 0]) => ({
      address: BigInt(`0x${address}`),
      size: 12,
      name: names.get(BigInt(page) + BigInt(offset)),
    })),
  );
});

test("a crash report is filled in from a stripped program", (context) => {
  needTools(context, "go", "llvm-symbolizer");
  const [whole, stripped] = ["-compressdwarf=false", "-s"].map((flag) =>
    buildGo({ target: "darwin/arm64", flags: [`-ldflags=${flag}`] }),
  );
  const binary = openImage(stripped);
  const { address, size } = functionsOf(goTable(binary)).find(({ name }) => name === "main.measure");
  const call = [...new Disassembler(binary).instructions({ address, size })].find(({ mnemonic }) => mnemonic === "bl");
  const header = { app_name: "shapes", bug_type: "309" };
  const body = {
    threads: [{ frames: [{ imageIndex: 0, imageOffset: Number(call.address - binary.headerAddress) }] }],
    usedImages: [{ name: "shapes", uuid: binary.uuid, base: 0x4000, size: 0x100000, arch: "arm64" }],
  };
  const report = parseCrashReport(Buffer.from(`${JSON.stringify(header)}\n${JSON.stringify(body)}`));
  const [{ frames }] = symbolicateCrashReport(report, { search: [stripped] }).backtraces[0].frames;
  const judged = runTool("llvm-symbolizer", ["--output-style=JSON", `--obj=${whole}`, String(call.address)]);
  expect(frames.map((frame) => [frame.function, frame.line])).toEqual(
    JSON.parse(judged)[0].Symbol.map(({ FunctionName, Line }) => [FunctionName.replace(/^_/, ""), Line]),
  );
  expect(frames).toHaveLength(3);
});

test.for(["go", "go-1.19"])(
  "%s, in an ELF program that the system's linker made position-independent",
  (go, context) => {
    if (process.platform !== "linux") context.skip("builds an ELF program");
    needTools(context, go, "go", "cc", "llvm-nm");
    const flags = ["-buildmode=pie", "-ldflags=-linkmode=external -w"];
    const path = buildGo({ go, flags, env: { CGO_ENABLED: "1", CC: "cc" } });
    const image = expectToMatchSymbols(path);
    expect(goTable(image).function(0).address).toBeGreaterThan(image.section(".text").address);
    expect(readGoBuildInfo(image)).toEqual(judgedBuildInfo(path));
  },
);
