import { copyFileSync, mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StdioClientTransport } from "@modelcontextprotocol/sdk/client/stdio.js";
import { afterAll, beforeAll, expect, test } from "vitest";
import { machscope, output } from "../support/cli.js";
import { needUnicorn } from "../support/emulator.js";
import { fixture, LAUNCHER, SAMPLE } from "../support/paths.js";
import { scratchFile, scratchFolder } from "../support/scratch.js";
import { compile, link } from "../support/toolchain.js";
import { needTools } from "../support/tools.js";

const [root, outside, home] = [scratchFolder(), scratchFolder(), scratchFolder()];
const client = new Client({ name: "test", version: "1" });

beforeAll(async () => {
  copyFileSync(fixture("opener-arm64-stripped"), join(root, "app"));
  copyFileSync(SAMPLE, join(root, "sample"));
  copyFileSync(SAMPLE, join(outside, "secret"));
  mkdirSync(join(root, "folder"));
  for (const link of ["link", "folder/link"]) symlinkSync(join(outside, "secret"), join(root, link));
  symlinkSync(outside, join(root, "door"));
  copyFileSync(fixture("crasher"), join(root, "crasher"));
  const env = { ...process.env, MACHSCOPE_HOME: home };
  await client.connect(
    new StdioClientTransport({ command: process.execPath, args: [LAUNCHER, "mcp", "--root", root], env }),
  );
});
afterAll(() => client.close());

async function call(name, input) {
  const { content, isError } = await client.callTool({ name, arguments: input });
  if (isError) throw new Error(content[0].text);
  return JSON.parse(content[0].text);
}

test("a client finds a string, reads the function that uses it, and names that function", async () => {
  const path = "app";
  const [string] = (await call("search", { path, text: "hosts" })).items;
  const [use] = (await call("references", { path, target: string.address })).items;
  expect((await call("read", { path, target: use.function.name })).items.join("\n")).toContain('open("/etc/hosts", ');
  await call("label", { path, target: use.function.address, name: "read_hosts" });
  expect((await call("references", { path, target: "_open" })).items).toMatchObject([
    { function: { name: "read_hosts" } },
  ]);
  expect(output(["disasm", join(root, path), "-f", "read_hosts"], { env: { MACHSCOPE_HOME: home } })).toContain(
    "_open(",
  );
});

test("only the tool for labels says that it writes", async () => {
  const { tools } = await client.listTools();
  expect(tools.filter(({ annotations }) => !annotations.readOnlyHint).map(({ name }) => name)).toEqual(["label"]);
});

test("lists come in pages of a bounded size", async () => {
  const page = await call("read", { path: "app", target: "_main", view: "listing", offset: 2, limit: 3 });
  expect([page.offset, page.items.length, page.total > 5]).toEqual([2, 3, true]);
  await expect(call("search", { path: "app", limit: 501 })).rejects.toThrow("500");
});

test("verify, audit, diff and sizes answer", async () => {
  expect(await call("verify", { path: "sample", arch: "arm64" })).toMatchObject({ valid: true });
  expect((await call("audit", { path: "app" })).findings.items).toContainEqual(
    expect.objectContaining({ rule: "unsigned-arm64" }),
  );
  expect([
    await call("diff", { path: "app", old: "app" }),
    await call("diff", { path: "app", old: "sample" }),
  ]).toMatchObject([{ same: true }, { same: false }]);
  expect((await call("sizes", { path: "app", within: ["__TEXT"] })).children.map(({ name }) => name)).toContain(
    "__text",
  );
});

test("a function is called in the emulator", async (context) => {
  needUnicorn(context);
  const [choose] = (await call("references", { path: "app", target: "seven" })).items;
  // puts("two") - 5, where puts gives a number that is not negative.
  const { stop, output: printed } = await call("call", {
    path: "app",
    target: choose.function.address,
    arguments: [2],
  });
  expect([stop.reason, printed]).toEqual(["return", "at load\ntwo\n"]);
});

test("an emulated library gets the libraries that it links from the roots alone", async (context) => {
  needUnicorn(context);
  needTools(context, "clang", "ld64.lld");
  const library = (path, source, ...needed) =>
    link([compile(scratchFile("part.c", source)), ...needed], {
      flags: ["-dylib", "-install_name", path],
      output: path,
    });
  const stops = [];
  for (const [name, folder] of Object.entries({ near: root, far: outside })) {
    const needed = library(join(folder, "libseven.dylib"), "int seven(void) { return 7; }");
    const path = library(join(root, name), "int seven(void); int twice(void) { return 2 * seven(); }", needed);
    stops.push((await call("call", { path, target: "twice" })).stop);
  }
  expect(stops).toMatchObject([{ reason: "return", returnValue: "0xe" }, { reason: "import" }]);
});

test.for([
  ["summary", () => ({ path: join(outside, "secret") })],
  ["summary", () => ({ path: `../${outside.split("/").at(-1)}/secret` })],
  ["summary", () => ({ path: "link" })],
  ["summary", () => ({ path: "door/secret" })],
  ["summary", () => ({ path: "door/missing" })],
  ["audit", () => ({ path: "folder" })],
  ["diff", () => ({ path: "app", old: "link" })],
  ["symbolicate", () => ({ report: "link" })],
  ["symbolicate", () => ({ report: "app", search: [outside] })],
  ["call", () => ({ path: "link", target: "_main" })],
])("%s refuses a path that leads out of the roots (%#)", async ([name, input]) => {
  await expect(call(name, input())).rejects.toThrow("outside the roots");
});

test("it needs a root that is a folder", () => {
  expect(machscope(["mcp"]).status).toBe(64);
  expect(machscope(["mcp", "--root", SAMPLE]).stderr).toContain("is not a folder");
});
