import { spawn } from "node:child_process";
import { once } from "node:events";
import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { createInterface } from "node:readline";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { Disassembler, LabelStore, MachOBinary, showLabels } from "../../../src/index.js";
import { jsonOutput, machscope, output } from "../../support/cli.js";
import { needUnicorn } from "../../support/emulator.js";
import { FORMATTED, listingOf } from "../../support/listing.js";
import { strippedOpener } from "../../support/opener.js";
import { fixture, ROOT } from "../../support/paths.js";
import { scratchFile, scratchFolder } from "../../support/scratch.js";

const { path, addressOf } = strippedOpener("arm64");
const at = (name, distance = 0n) => `0x${(addressOf(name) + distance).toString(16)}`;
const VERSION_1 = join(ROOT, "test", "fixtures", "labels", "version-1.json");

function user(file = path) {
  const home = scratchFolder();
  const options = { env: { MACHSCOPE_HOME: home } };
  const store = new LabelStore(MachOBinary.open(file), { home });
  const [run, attempt] = [output, machscope].map(
    (how) =>
      (command, ...args) =>
        how([command, file, ...args], options),
  );
  return { home, options, store, run, attempt };
}

test("each command shows and accepts a label, and --no-labels turns that off", () => {
  const { run, attempt } = user();
  run("label", at("_read_hosts"), "--name", "read_hosts", "--comment", "opens the file");
  run("label", at("_type_cache"), "--name", "strings_type");
  expect(run("disasm")).toMatch(/; read_hosts\n[^]*; strings_type\n[^]*\nread_hosts:\n.* \/\/ opens the file\n/);
  expect(run("decompile", "-f", at("_prepare"))).toContain("read_hosts()");
  expect(run("decompile", "-f", "read_hosts")).toMatch(/read_hosts\(.*\/\/ opens the file/);
  expect(run("xrefs", "_open")).toContain("\nread_hosts\n");
  expect(run("xrefs", "strings_type")).toContain("1 reference");
  expect(run("lookup", "read_hosts")).toMatch(/Label +read_hosts\n +Comment +opens the file/);
  expect(run("disasm", "--no-labels")).toBe(output(["disasm", path]));
  expect(attempt("disasm", "-f", "read_hosts", "--no-labels").status).toBe(5);
});

test("the debugger stops at a label, and names the frame by it", (context) => {
  needUnicorn(context);
  const { run, options } = user();
  run("label", at("_choose"), "--name", "choose");
  const commands = ["-c", "break choose", "-c", "call choose 1", "-c", "backtrace"];
  expect(output(["debug", "--emulate", path, ...commands], options)).toMatch(/#0 .*choose/);
});

test("a variable is named by what the pseudocode shows now, and its literals are left alone", () => {
  const { run, attempt } = user();
  run("label", at("_choose"), "--variable", "arg1", "--name", "zero");
  run("label", at("_choose"), "--variable", "zero", "--name", "choice");
  expect(run("decompile", "-f", at("_choose"))).toMatch(/switch \(choice\)[^]*puts\("zero"\)/);
  expect(attempt("label", at("_choose"), "--variable", "nothing", "--name", "x").status).toBe(5);
  run("label", at("_choose"), "--variable", "choice", "--remove");
  expect(run("label", "--list")).toMatch(/^0 labels/);
});

test("the engine lists labels as format does", () => {
  const binary = MachOBinary.open(path);
  showLabels(binary, [
    { address: addressOf("_prepare"), name: "prépare <it>" },
    { address: addressOf("_choose") + 8n, name: "inside", comment: "a\nb" },
    { address: addressOf("_rust_texts") + 7n, name: "texts" },
  ]);
  const [fast, formatted] = [{}, FORMATTED].map((options) =>
    listingOf(new Disassembler(binary, options), binary.section("__text")),
  );
  expect(fast).toBe(formatted);
  expect(fast).toContain("// inside: a\\nb\n");
});

test.for([
  [["--name", "0x10"], 64, "read as an address"],
  [["--name", "a\x1b[2J"], 64, "control character"],
  [["--name", "_open"], 9, "already that of a symbol"],
  [["--name", "taken"], 9, "already the label of"],
  [["--remove"], 5, "has no label"],
  [[], 64, "give a target with"],
])("label with %j is refused", ([args, status, reason]) => {
  const { store, attempt } = user();
  store.write([{ address: addressOf("_choose"), name: "taken" }]);
  expect(attempt("label", at("_prepare"), ...args)).toMatchObject({ status, stderr: expect.stringContaining(reason) });
  expect(store.read()).toHaveLength(1);
});

test("a file of version 1 opens whole, and is exported byte for byte", () => {
  const { store, run } = user();
  mkdirSync(dirname(store.path));
  copyFileSync(VERSION_1, store.path);
  expect(store.read()).toEqual([
    { address: addressOf("_choose"), name: "choose", comment: "prints a number's name" },
    { address: addressOf("_choose"), variable: "arg1", name: "choice" },
    { address: addressOf("_read_hosts") + 8n, comment: 'the "hosts" file, déjà vu' },
  ]);
  expect(run("label", "--export")).toBe(readFileSync(VERSION_1, "utf8"));
});

test.for([
  ["as it is", (text) => text],
  ["with a byte order mark and CRLF", (text) => `\ufeff${text.replaceAll("\n", "\r\n")}`],
  ["as UTF-16", (text) => Buffer.from(`\ufeff${text}`, "utf16le")],
])("an export saved %s is imported, but not into another build", ([, saved]) => {
  const file = scratchFile("labels.json", saved(readFileSync(VERSION_1, "utf8")));
  const { options } = user();
  expect(jsonOutput(["label", path, "--import", file], options).labels).toHaveLength(3);
  expect(machscope(["label", fixture("opener-x86_64"), "--import", file], options)).toMatchObject({ status: 9 });
});

test.for([
  ["cut short", (text) => text.slice(0, 200), 4, "not JSON"],
  ["empty", () => "", 4, "not JSON"],
  ["with an unknown key", (text) => text.replace('"variable"', '"colour"'), 4, 'unknown key "colour"'],
  ["from a newer version", (text) => text.replace('"version": 1', '"version": 2'), 2, "newer machscope"],
])("a file that is %s is reported and left as it is", ([, change, status, reason]) => {
  const { store, attempt } = user();
  const text = change(readFileSync(VERSION_1, "utf8"));
  mkdirSync(dirname(store.path));
  writeFileSync(store.path, text);
  const stderr = expect.stringContaining(reason);
  expect(attempt("label", "_main", "--name", "start")).toMatchObject({ status, stderr });
  expect(attempt("disasm", "-f", "_main")).toMatchObject({ status: 0, stderr });
  expect(readFileSync(store.path, "utf8")).toBe(text);
});

test("a file with no UUID keeps its labels by its bytes, under any name", () => {
  const object = fixture("vectors.o");
  const { run, options, store } = user(object);
  run("label", "0x0", "--comment", "first");
  expect(store.id).toMatch(/^sha256-[\da-f]{64}$/);
  expect(output(["disasm", scratchFile("copy.o", readFileSync(object))], options)).toContain("// first");
});

test(
  "two writers that are killed again and again lose none of 1,000 acknowledged labels",
  { timeout: 300_000 },
  async () => {
    const { home, store } = user();
    const program = `
    import { writeSync } from "node:fs";
    import { LabelStore, MachOBinary } from ${JSON.stringify(pathToFileURL(join(ROOT, "dist", "index.js")).href)};
    const store = new LabelStore(MachOBinary.open(${JSON.stringify(path)}), { home: ${JSON.stringify(home)} });
    for (let number = Number(process.argv[1]); ; number++) {
      store.write([{ address: BigInt(number), name: "n" + number }]);
      writeSync(1, number + "\\n");
    }`;
    const acknowledged = [];
    let runs = 0;
    async function writer() {
      while (acknowledged.length < 1000) {
        const [first, life] = [++runs * 10_000, 40 + ((runs * 37) % 60)];
        const child = spawn(process.execPath, ["--input-type=module", "-e", program, first], {
          stdio: ["ignore", "pipe", "inherit"],
        });
        const exited = once(child, "exit");
        for await (const line of createInterface(child.stdout)) {
          acknowledged.push(`n${line}`);
          // A little later, so that the signal meets a different step of a write each time.
          if (Number(line) === first + life) setTimeout(() => child.kill("SIGKILL"), runs % 5);
        }
        expect(await exited).toEqual([null, "SIGKILL"]);
      }
    }
    await Promise.all([writer(), writer()]);
    const saved = new Set(store.read().map(({ name }) => name));
    expect(acknowledged.filter((name) => !saved.has(name))).toEqual([]);
  },
);
