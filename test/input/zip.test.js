import { spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { pathToFileURL } from "node:url";
import { existsSync, lstatSync, readdirSync, readFileSync, readlinkSync } from "node:fs";
import { join } from "node:path";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { openImage, withUnpacked } from "../../src/index.js";
import { folderOf } from "../macho/codesign/folders.js";
import { output } from "../support/cli.js";
import { ROOT, SAMPLE } from "../support/paths.js";
import { pack } from "../support/builders/raw-macho.js";
import { rawZip } from "../support/builders/raw-zip.js";
import { scratchFile } from "../support/scratch.js";
import { APP, failure, LIBRARY, prefixed } from "./support.js";

const zipOf = (files) => scratchFile("App.ipa", rawZip(files));
const listing = (folder) => readdirSync(folder, { recursive: true }).sort();

/** Holds the temporary folder and a file beside it. Every test must leave it as it was. */
let outside;
beforeEach(() => {
  outside = folderOf("outside", { "tmp/keep": "", victim: "untouched" });
  for (const name of ["TMPDIR", "TEMP"]) vi.stubEnv(name, join(outside, "tmp"));
});
afterEach(() => {
  vi.unstubAllEnvs();
  expect(listing(outside)).toEqual(["tmp", join("tmp", "keep"), "victim"]);
  expect(readFileSync(join(outside, "victim"), "utf8")).toBe("untouched");
});

test("modes and inner links are kept, and the Finder's extra files are not", () => {
  const path = zipOf({
    "Payload/A.app/tool": { data: "x", mode: 0o104755 },
    "Payload/A.app/locked/": { mode: 0o040500 },
    "Payload/A.app/locked/file": { data: "y", mode: 0o100444 },
    "Payload/A.app/locked/link": { link: "../tool" },
    "Payload/A.app/._tool": Buffer.from("0005160700020000", "hex"),
    "__MACOSX/Payload/._A.app": "",
  });
  withUnpacked(path, ({ folder, content, nameOf, warnings }) => {
    expect(folder.startsWith(outside)).toBe(true);
    expect(readdirSync(folder)).toEqual(["Payload"]);
    expect(readdirSync(content).sort()).toEqual(["locked", "tool"]);
    expect(["tool", "locked/file"].map((name) => lstatSync(join(content, name)).mode & 0o7777)).toEqual([0o755, 0o444]);
    expect(readlinkSync(join(content, "locked/link"))).toBe("../tool");
    expect([nameOf(content), warnings]).toEqual([join(path, "Payload", "A.app"), []]);
  });
});

test("the folder lasts until a promise settles, and goes when the work throws", async () => {
  const path = zipOf(prefixed("Payload/A.app/", APP));
  const later = withUnpacked(path, async ({ content }) => {
    await Promise.resolve();
    return existsSync(join(content, "icon.png"));
  });
  expect(await later).toBe(true);
  await expect(withUnpacked(path, () => Promise.reject(new Error("mine")))).rejects.toThrow("mine");
  expect(() => withUnpacked(path, () => JSON.parse("{"))).toThrow(SyntaxError);
});

test("what is not a zip is passed through", () => {
  expect(withUnpacked(SAMPLE, ({ content }) => content)).toBe(SAMPLE);
});

test.for(["../../victim", "a/../../../victim", "..\\..\\victim", "OUTSIDE/victim", "C:/victim", "a\0b"])(
  "an entry named %j stops the unpacking",
  (name) => {
    const path = zipOf({ first: LIBRARY, [name.replace("OUTSIDE", outside)]: LIBRARY });
    expect(() => withUnpacked(path, () => undefined)).toThrow(failure("DAMAGED_FILE", /outside the archive/));
    expect(() => openImage(path)).toThrow(failure("DAMAGED_FILE", /outside the archive/));
  },
);

test("a link that may lead out is left out, even by way of another link", () => {
  const links = { absolute: outside, up: "..", "a/up": "../..", self: ".", through: "self/..", "a/root": ".." };
  const path = zipOf(Object.fromEntries(Object.entries(links).map(([name, link]) => [name, { link }])));
  withUnpacked(path, ({ folder, warnings }) => {
    expect([...readdirSync(folder).sort(), ...readdirSync(join(folder, "a"))]).toEqual(["a", "self", "root"]);
    expect(warnings.map(({ message }) => /"(.*)"/.exec(message)[1])).toEqual(["absolute", "up", "a/up", "through"]);
  });
});

test("nothing is written through a link", () => {
  withUnpacked(zipOf({ door: { link: outside }, "door/victim": "changed" }), ({ folder }) => {
    expect(lstatSync(join(folder, "door")).isDirectory()).toBe(true);
  });
  const inner = zipOf({ "real/": {}, door: { link: "real" }, "door/file": "x" });
  expect(() => withUnpacked(inner, () => undefined)).toThrow(failure("DAMAGED_FILE", /two entries for "door"/));
  withUnpacked(zipOf({ file: { link: join(outside, "victim") }, "./file": "changed" }), ({ folder }) => {
    expect(readFileSync(join(folder, "file"), "utf8")).toBe("changed");
  });
});

const deepPaths = () =>
  Object.fromEntries(Array.from({ length: 250 }, (_, index) => [`${index}/${"a/".repeat(500)}f`, LIBRARY]));
const zip64Size = Buffer.concat([Buffer.from("01000800", "hex"), pack([5n << 30n])]);

test.for([
  ["over 4 GiB in all", { a: { size: 3 * 2 ** 30 }, b: { size: 2 ** 31 } }, "LIMIT_EXCEEDED", /more than 4 GiB/],
  ["a Zip64 size of 5 GiB", { a: { size: 0xffffffff, extra: zip64Size } }, "LIMIT_EXCEEDED", /more than 4 GiB/],
  [
    "more data than it states",
    { a: { data: Buffer.concat([LIBRARY], 1 << 20), size: 99 } },
    "DAMAGED_FILE",
    /more than the size/,
  ],
  ["too many folders", deepPaths(), "LIMIT_EXCEEDED", /more than 100000 files and folders/],
  ["a very long path", { ["a/".repeat(30000) + "f"]: "" }, "LIMIT_EXCEEDED", /longer than 1024/],
  ["a wrong checksum", { a: { data: LIBRARY, crc: 1 } }, "DAMAGED_FILE", /CRC/],
  ["a password", { a: { data: "x", flags: 1 } }, "UNSUPPORTED_FORMAT", /needs a password/],
  ["another compression method", { a: { data: "x", method: 99 } }, "UNSUPPORTED_FORMAT", /method 99/],
])("a zip with %s is refused", ([, files, code, message]) => {
  expect(() => withUnpacked(zipOf(files), () => undefined)).toThrow(failure(code, message));
  expect(() => openImage(zipOf(files))).toThrow(failure(code, message));
});

test("a zip that was cut short says so", () => {
  const path = scratchFile("App.ipa", rawZip(APP).subarray(0, 2000));
  expect(() => openImage(path)).toThrow(failure("DAMAGED_FILE", /download complete/));
});

test("a path into a zip is taken as it is printed", () => {
  const path = zipOf(prefixed("Payload/A.app/", APP));
  const printed = openImage(path, { library: "Kit" }).path;
  expect(printed).toMatch(/App\.ipa\/Payload\/A\.app\/Frameworks\/Kit\.framework\/Kit$/);
  expect(openImage(printed).fileSize).toBe(LIBRARY.length);
  expect(JSON.parse(output(["parse", printed, "--json"])).header.fileType).toBe("MH_DYLIB");
  expect(openImage(path, { library: "Frameworks/Kit.framework/Kit" }).path).toBe(printed);
  expect(() => openImage(`${path}/Payload/B.app`)).toThrow(failure("FILE_NOT_FOUND"));
});

test("a large entry comes out whole, and its size and CRC are still checked", () => {
  const data = Buffer.concat([randomBytes(3 << 20), Buffer.alloc(6 << 20, "text")]);
  const read = (entry) => withUnpacked(zipOf({ large: entry }), ({ content }) => readFileSync(content));
  for (const method of [0, 8]) expect(read({ data, method }).equals(data)).toBe(true);
  expect(() => read({ data, crc: 1 })).toThrow(failure("DAMAGED_FILE", /CRC/));
  expect(() => read({ data, size: 5 << 20 })).toThrow(failure("DAMAGED_FILE", /more than the size/));
});

test.skipIf(process.platform === "win32").for(["SIGINT", "SIGTERM", "SIGKILL"])(
  "%s ends busy work at once, and the folder goes too",
  async (signal) => {
    const url = pathToFileURL(join(ROOT, "dist", "index.js")).href;
    const code = `import(${JSON.stringify(url)}).then(({ withUnpacked }) =>
      withUnpacked(process.argv[1], ({ folder }) => { fs.writeSync(1, folder); for (;;); }))`;
    const child = spawn(process.execPath, ["-e", code, zipOf(APP)]);
    const folder = String(await once(child.stdout, "data"));
    expect(existsSync(join(folder, "Main"))).toBe(true);
    child.kill(signal);
    expect(await once(child, "exit")).toEqual([null, signal]);
    await expect.poll(() => existsSync(folder), { timeout: 10_000 }).toBe(false);
  },
);
