import { readFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { Worker } from "node:worker_threads";
import { once } from "node:events";
import { join } from "node:path";
import { expect, test } from "vitest";
import * as library from "../../src/index.js";
import { output } from "./cli.js";
import { ROOT, SAMPLE } from "./paths.js";
import { scratchFile } from "./scratch.js";

const { MachOBinary, ELFBinary, StaticLibrary, formatJson } = library;
const errorOf = (call) =>
  Promise.resolve()
    .then(call)
    .then(
      () => undefined,
      (error) => error,
    );

const TAKE_A_PATH = {
  "MachOBinary.open": (path) => MachOBinary.open(path),
  "ELFBinary.open": (path) => ELFBinary.open(path),
  "StaticLibrary.open": (path) => StaticLibrary.open(path),
  openImage: library.openImage,
  verifyCodeSignature: library.verifyCodeSignature,
  audit: library.audit,
  signFile: library.signFile,
  editFile: (path) => library.editFile(path, []),
};
const TAKE_BYTES = {
  "MachOBinary.from": (bytes) => MachOBinary.from(bytes),
  "ELFBinary.from": (bytes) => ELFBinary.from(bytes),
  "StaticLibrary.from": (bytes) => StaticLibrary.from(bytes),
  "EditableMachO.from": (bytes) => library.EditableMachO.from(bytes),
  signMachO: library.signMachO,
  lipoInfo: library.lipoInfo,
};

test.for(Object.entries(TAKE_A_PATH))("an error of %s starts with the path, once", async ([, call]) => {
  const text = scratchFile("notes.txt", "Only some words.");
  expect((await errorOf(() => call(text))).message).toMatch(new RegExp(`^${text}: is a text file`));
  expect((await errorOf(() => call(`${text}.gone`))).message).toBe(`${text}.gone: no such file. Check the path.`);
  for (const wrong of [undefined, 3, {}]) {
    expect(await errorOf(() => call(wrong))).toMatchObject({ name: "MachScopeError", code: "INVALID_ARGUMENT" });
  }
});

test.for(Object.entries(TAKE_BYTES))("an error of %s has a subject, though there is no path", async ([, call]) => {
  expect((await errorOf(() => call(Buffer.from("Only some words.")))).message).toMatch(/^the input is a text file/);
  expect(await errorOf(() => call(SAMPLE))).toMatchObject({ name: "MachScopeError", code: "INVALID_ARGUMENT" });
});

test("the constructor of the Swift library leads to ours, and a file URL is a path", () => {
  expect(() => new MachOBinary(SAMPLE)).toThrow(/MachOBinary\.open\(path\)/);
  expect(MachOBinary.open(pathToFileURL(SAMPLE)).arch).toBe("arm64");
});

test("formatJson gives what the command prints", async () => {
  expect(`${formatJson(await library.audit(SAMPLE))}\n`).toBe(output(["audit", SAMPLE, "--json"]));
  const binary = MachOBinary.open(SAMPLE);
  const printed = JSON.parse(output(["parse", SAMPLE, "--symbols", "--fixups", "--json"]));
  expect(JSON.parse(formatJson(binary.symbolTable))).toEqual(printed.symbols);
  expect(printed).toMatchObject(JSON.parse(formatJson({ fixups: binary.fixups })));
  expect(JSON.parse(formatJson(binary.symbol("_main")))).toEqual(printed.symbols.find(({ name }) => name === "_main"));
});

test("a worker thread reads shared bytes, and posts rows back", async () => {
  const file = readFileSync(SAMPLE);
  const bytes = new Uint8Array(new SharedArrayBuffer(file.length));
  bytes.set(file);
  const code = `const { parentPort, workerData: { url, bytes } } = require("node:worker_threads");
    import(url).then(({ MachOBinary, Disassembler }) =>
      parentPort.postMessage(new Disassembler(MachOBinary.from(bytes)).disassembleFunction("_main")));`;
  const url = pathToFileURL(join(ROOT, "dist", "index.js")).href;
  const [rows] = await once(new Worker(code, { eval: true, workerData: { url, bytes } }), "message");
  expect(rows).toEqual(new library.Disassembler(MachOBinary.open(SAMPLE)).disassembleFunction("_main"));
});
