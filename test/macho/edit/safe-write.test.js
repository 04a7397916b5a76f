import { spawnSync } from "node:child_process";
import * as fs from "node:fs";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { editFile, MachOBinary, writeFileSafely } from "../../../src/index.js";
import { machscope } from "../../support/cli.js";
import { LAUNCHER } from "../../support/paths.js";
import { scratchFile, scratchFolder } from "../../support/scratch.js";
import { needTools } from "../../support/tools.js";
import { failsWith, signed } from "./support.js";

const ADD = [{ kind: "addRpath", path: "/new" }];
const ORIGINAL = signed();
const tool = () => scratchFile("tool", ORIGINAL);
const isOriginal = (path) => fs.readFileSync(path).equals(ORIGINAL);
const isEdited = (path) => MachOBinary.open(path).rpaths.includes("/new");
const modeOf = (path) => fs.statSync(path).mode & 0o7777;
const editArguments = (path) => [process.execPath, LAUNCHER, "edit", path, "--add-rpath", "/new"];

test("a limit on file size leaves the original, and no other file", (context) => {
  needTools(context, "sh");
  const path = tool();
  const { status, stderr } = spawnSync("sh", ["-c", 'ulimit -f 16 && exec "$@"', "sh", ...editArguments(path)]);
  const missing = Number(/file size was reached, and (\d+) bytes are missing/.exec(stderr)?.[1]);
  expect(status).toBe(9);
  expect([16 * 512, 16 * 1024]).toContain(ORIGINAL.length - missing); // shells differ on the size of a block
  expect([isOriginal(path), fs.readdirSync(dirname(path))]).toEqual([true, ["tool"]]);
});

test("a full disk leaves the original, and no other file", (context) => {
  const [path, disk] = [tool(), scratchFolder()];
  const onSmallDisk = (script, ...args) => {
    const mount = 'mount -t tmpfs -o size=64k none "$DISK"';
    const env = { ...process.env, DISK: disk, TOOL: path };
    return spawnSync("unshare", ["-rm", "sh", "-c", `${mount} && ${script}`, "sh", ...args], { env, encoding: "utf8" });
  };
  if (onSmallDisk("true").status !== 0) context.skip("needs a mount namespace of its own");
  const script = 'cp "$TOOL" "$DISK" && { "$@"; echo $?; cmp "$TOOL" "$DISK/tool" && ls -A "$DISK"; }';
  const { stdout, stderr } = onSmallDisk(script, ...editArguments(join(disk, "tool")));
  expect(stdout).toBe("9\ntool\n");
  expect(stderr).toMatch(/the disk is full, and \d+ bytes are missing/);
});

test.for([
  ["halfway through the bytes", "writeSync", "real(args[0], args[1], 0, 9000)"],
  ["just before the rename", "renameSync", ""],
])("a kill %s leaves the original", ([, call, first]) => {
  const path = tool();
  const hook = `import fs from "node:fs"; import { syncBuiltinESMExports } from "node:module";
    const real = fs.${call};
    fs.${call} = (...args) => { ${first}; process.kill(process.pid, "SIGKILL"); };
    syncBuiltinESMExports();`;
  const [node, ...args] = editArguments(path);
  const { signal } = spawnSync(node, ["--import", pathToFileURL(scratchFile("hook.mjs", hook)).href, ...args]);
  expect([signal, isOriginal(path)]).toEqual(["SIGKILL", true]);
  const [left] = fs.readdirSync(dirname(path)).filter((name) => name !== "tool");
  expect(fs.statSync(join(dirname(path), left)).size).toBe(first ? 9000 : ORIGINAL.length);
  expect(isEdited(editFile(path, ADD).output)).toBe(true);
});

test("the file gets a new inode, so an open one and other hard links keep the old bytes", () => {
  const path = tool();
  const other = join(dirname(path), "other");
  fs.linkSync(path, other);
  expect(editFile(path, ADD).notes.join()).toMatch(/hard links/);
  expect(fs.statSync(path).ino).not.toBe(fs.statSync(other).ino);
  expect([isEdited(path), isOriginal(other)]).toEqual([true, true]);
});

test.for([0o755, 0o640, 0o555, 0o4711])("mode %i is kept, and a copy gets it without setuid", (mode) => {
  const path = tool();
  fs.chmodSync(path, mode);
  expect(modeOf(editFile(path, ADD, { output: `${path}.new` }).output)).toBe(mode & 0o777);
  expect(isOriginal(path)).toBe(true);
  expect(modeOf(editFile(path, ADD).output)).toBe(mode);
});

test("the owner is kept", (context) => {
  const path = tool();
  try {
    fs.chownSync(path, 1234, 5678);
  } catch {
    context.skip("needs the right to give files away");
  }
  expect(fs.statSync(editFile(path, ADD).output)).toMatchObject({ uid: 1234, gid: 5678 });
});

test("links are followed and stay links, even to a file that is not there yet", () => {
  const path = tool();
  const [link, chain, dangling] = ["link", "chain", "dangling"].map((name) => join(dirname(path), name));
  fs.symlinkSync("tool", link);
  fs.symlinkSync(link, chain);
  fs.symlinkSync("later", dangling);
  editFile(chain, ADD, { output: dangling });
  expect([isOriginal(path), isEdited(join(dirname(path), "later"))]).toEqual([true, true]);
  editFile(chain, ADD);
  expect(isEdited(path)).toBe(true);
  expect([link, chain, dangling].every((each) => fs.lstatSync(each).isSymbolicLink())).toBe(true);
});

test("an output that is the input under another name replaces it", () => {
  const path = tool();
  expect(machscope(["edit", path, "--add-rpath", "/new", "-o", "./tool"], { cwd: dirname(path) }).status).toBe(0);
  expect([isEdited(path), fs.readdirSync(dirname(path))]).toEqual([true, ["tool"]]);
});

test("only a regular file is replaced", (context) => {
  needTools(context, "mkfifo");
  const folder = scratchFolder();
  const write = (name) => () => writeFileSafely(`${folder}/${name}`, ORIGINAL);
  spawnSync("mkfifo", [join(folder, "pipe")]);
  fs.symlinkSync("loop", join(folder, "loop"));
  for (const name of ["", "pipe", "new/"]) expect(write(name)).toThrow(failsWith("WRITE_FAILED", /not a regular file/));
  expect(write("loop")).toThrow(failsWith("WRITE_FAILED", /links/));
  expect(write("no/such")).toThrow(failsWith("WRITE_FAILED", /folder does not exist/));
  expect(fs.readdirSync(folder)).toEqual(["loop", "pipe"]);
});
