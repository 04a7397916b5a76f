// Expected values come from the host's C and C++ libraries, or from the sources in test/fixtures/src/emulated.
import { spawnSync } from "node:child_process";
import { copyFileSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { namesOf } from "../debugger/shared-suite.js";
import { emulated, needUnicorn } from "../support/emulator.js";
import { fixture, fixtureSource } from "../support/paths.js";
import { scratchFolder } from "../support/scratch.js";
import { needTools, runTool } from "../support/tools.js";

const COMMAND = join(fixture(""), "../../../bin/machscope.js");
const [SYSTEM, LAYERS] = ["emulated-system", "emulated-layers"].map((name) => fixture(name));
const [ENOENT, EACCES, EBUSY, EROFS, ELOOP] = [2, 13, 16, 30, 62];

function run(context, args, options) {
  needUnicorn(context);
  return spawnSync(process.execPath, [COMMAND, "run", ...args], { encoding: "latin1", ...options });
}

describe("run", () => {
  test.for([
    ["system.c", "emulated-system", []],
    ["exceptions.cpp", "emulated-exceptions", ["-l:libstdc++.so.6"]],
  ])("%s does what it does on the host", ([source, program, libraries], context) => {
    needTools(context, "clang");
    const native = join(scratchFolder(), "native");
    runTool("clang", ["-w", "-fno-builtin", fixtureSource(`emulated/${source}`), "-lm", ...libraries, "-o", native]);
    const { stdout, status } = spawnSync(native, { encoding: "latin1" });
    expect(run(context, [fixture(program)])).toMatchObject({ stderr: "", stdout, status });
  });

  test("passes bytes through unchanged, and only the environment that is given", (context) => {
    const input = Buffer.from([...Array(256).keys()]);
    const options = { input, env: { ...process.env, KEPT: "host" } };
    expect(run(context, [SYSTEM, "--", "KEPT"], options)).toMatchObject({
      stdout: input.toString("latin1"),
      status: 0,
    });
    expect(run(context, [SYSTEM, "--env", "KEPT=A", "--", "KEPT"], options).status).toBe(65);
  });

  test("names an import that is not served, and its caller", (context) => {
    const { status, stderr } = run(context, [SYSTEM, "--", "fork", "now"]);
    expect([status, stderr]).toEqual([
      13,
      expect.stringMatching(/import _fork is not served.* _main \+ \d+ in emulated-system/),
    ]);
    expect(run(context, [SYSTEM, "--max-instructions", "500"])).toMatchObject({
      status: 4,
      stderr: expect.stringContaining("limit of 500"),
    });
  });

  test("shows the program only the folders that it is given", (context) => {
    const cwd = scratchFolder();
    for (const folder of ["ro", "rw", "rw/kept"]) mkdirSync(join(cwd, folder));
    for (const file of ["private", "ro/file", "rw/kept/file"]) writeFileSync(join(cwd, file), "");
    for (const [target, link] of [
      ["../private", "ro/out"],
      ["..", "rw/up"],
      ["../made", "rw/dangling"],
      ["file", "ro/in"],
      ["loop", "ro/loop"],
    ])
      symlinkSync(target, join(cwd, link));
    const steps = [
      ...["ro/file", "ro/in", "rw/up/ro/file", join(cwd, "ro/file")].map((path) => ["read", path, 0]),
      ...["private", "ro/../private", "ro/out", "rw/up/private", join(cwd, "private")].map((path) => [
        "read",
        path,
        ENOENT,
      ]),
      ...["write", "remove", "move", "link"].map((verb) => [verb, "ro/file", EROFS]),
      ["read", "ro/loop", ELOOP],
      ["write", "rw/dangling", EACCES],
      ["write", "rw/kept/file", EROFS],
      ["move", "rw", EBUSY],
      ["point", join(cwd, "private"), 0],
      ["read", "rw/pointer", ENOENT],
      ["write", "rw/new", 0],
      ["call", "rw/new", 0],
      ["call", "private", ENOENT],
    ];
    const folders = ["ro", "rw:rw", "rw/kept"].flatMap((folder) => ["--dir", folder]);
    const { stdout } = run(context, [SYSTEM, ...folders, "--", ...steps.flatMap(([verb, path]) => [verb, path])], {
      cwd,
    });
    const results = stdout.trim().split(" ").map(Number);
    expect(steps.map(([verb, path], index) => [verb, path, results[index]])).toEqual(steps);
    expect(readdirSync(cwd).sort()).toEqual(["private", "ro", "rw"]);
    expect(run(context, [SYSTEM, "--", "read", "ro/file"], { cwd }).stdout).toBe(`${ENOENT} `);
  });
});

describe("libraries", () => {
  const LOADED = "inner outer other main 7 3 8 3 outer 9 3 ";

  test("are bound, initialized in order, and seen by the debugger", async (context) => {
    const { session, output } = await emulated(context, LAYERS, { folders: [{ path: fixture("") }] });
    expect(output()).toBe("inner outer other main ");
    await session.setBreakpoint("deepest");
    await session.setBreakpoint("answer");
    await session.continueExecution();
    expect(namesOf(await session.backtrace())).toEqual(["deepest", "through", "main"]);
    await session.continueExecution();
    expect((await session.continueExecution()).location.name).toBe("_answer");
    expect(await session.continueExecution()).toEqual({ reason: "exit", exitCode: 42 });
    expect(output()).toBe(`${LOADED}plugin `);
  });

  test("are opened only in a shared folder, and one that is missing is named", (context) => {
    expect(run(context, [LAYERS])).toMatchObject({ stdout: LOADED, status: 1 });
    const alone = join(scratchFolder(), "alone");
    copyFileSync(LAYERS, alone);
    expect(run(context, [alone]).stderr).toContain("@rpath/liblayer-outer.dylib, which alone needs, was not found");
  });
});

test("call sends a message to one of the image's classes", async (context) => {
  const { session } = await emulated(context, fixture("libemulated-notes.dylib"));
  expect((await session.call("-[Memo greet:times:]", ["né", -2])).object).toBe('@"café: NÉ x-2"');
  expect((await session.call("+[Memo scale:]", [21])).float).toBe(42);
  expect((await session.call("+[Memo lengths:]", [{ object: ["ab", "cde"] }])).object).toBe('@{@"ab": @2, @"cde": @5}');
  expect((await session.call("+[Memo survivors]")).returnValue).toBe(0n);
  await expect(session.call("+[Memo scale:]")).rejects.toThrow("takes 1 argument");
  expect(await session.call("-[Note fold]")).toMatchObject({
    reason: "import",
    name: "-[NSString stringByFoldingWithOptions:]",
  });
  expect((await session.forceReturn(0)).object).toBe("nil");
});
