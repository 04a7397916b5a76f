// The commands, on a built cache with sub-caches, islands and a shared GOT.
import { copyFileSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Disassembler, listLibraries, MachOBinary, openImage, SharedCache } from "../../../dist/index.js";
import { referencesAcrossCache } from "../../../dist/index.js";
import { CachedImages } from "../../../src/debugger/images/in-cache.js";
import { REPORTS } from "../../support/builders/reports.js";
import { jsonOutput, machscope, output } from "../../support/cli.js";
import { fixture } from "../../support/paths.js";
import { scratchFile, scratchFolder } from "../../support/scratch.js";
import { buildCache, MODERN, writeCache } from "./cache-builder.js";
import { FLAT_LIBRARY, libraryExporting } from "./cache-images.js";

const SHAPES = "/System/Library/Frameworks/Shapes.framework/Versions/A/Shapes";
const LINK = "/System/Library/Frameworks/Shapes.framework/Shapes";
const FLOW = "/usr/lib/libflow.1.dylib";
const dylib = (name) => readFileSync(fixture(`${name}.dylib`));
const dylibs = { [SHAPES]: dylib("libshapes-opcodes"), [FLOW]: dylib("libflow") };
const shapes = MachOBinary.from(dylibs[SHAPES]);
const built = buildCache(dylibs, { ...MODERN, aliases: { [LINK]: SHAPES }, keepsUuids: true });
const cache = writeCache(built);
const hex = (value) => `0x${value.toString(16)}`;
const placed = (address) => hex(built.addresses[SHAPES] + address);
const method = shapes.symbols.find(
  ({ name, isExternal, nSect }) => name.startsWith("-[") && !isExternal && nSect === 1,
);
const [stub] = shapes.stubs;
const fileOf = (path) => Object.values(built.files).findLast(({ address }) => address <= built.addresses[path]).suffix;

test("parse lists the images, from whichever file is named", () => {
  const json = jsonOutput(["parse", `${cache}.symbols`]);
  expect(json).toMatchObject({ format: "dyld-cache", platform: "macOS", osVersion: "15.4", warnings: [] });
  expect(json.images[0]).toEqual({ path: SHAPES, address: placed(0n), uuid: shapes.uuid });
  expect(json.subCaches.map(({ path }) => path.slice(cache.length))).toEqual(Object.keys(built.files).slice(1));
  expect(output(["parse", `${cache}.02.dylddata`])).toMatch(/dyld shared cache, arm64, with 4 images[^]*slide info v5/);
  expect(listLibraries(cache).map(({ name }) => name)).toEqual(Object.keys(built.addresses));
});

test("an image is found by its path, a link, the end of a path or a short name", () => {
  const opened = SharedCache.open(cache);
  for (const name of [SHAPES, LINK, `/System/Cryptexes/OS${SHAPES}`, "Shapes", "shapes", "Shapes.framework/Shapes"])
    expect(opened.imageNamed(name).path).toBe(SHAPES);
  for (const name of ["libflow", "libflow.1", "libflow.1.dylib"]) expect(opened.imageNamed(name).path).toBe(FLOW);
  expect(() => opened.imageNamed("Shape")).toThrow(/no library "Shape". Did you mean "Shapes"/);
  expect(machscope(["disasm", cache])).toMatchObject({ status: 64, stderr: expect.stringMatching(/--library/) });
});

test("a path that is not on disk is looked up in --cache", () => {
  expect(jsonOutput(["parse", LINK, "--cache", cache])).toMatchObject({ uuid: shapes.uuid, library: SHAPES });
  expect(() => openImage("/usr/lib/libnone.dylib", { cache })).toThrow(/no such file, and .* has no library/);
  const image = openImage(cache, { library: "Shapes" });
  image.close();
  expect(() => image.symbols).toThrow(/after close/);
});

test("lookup and symbolicate take an address in an image, on an island, or in the shared GOT", () => {
  const addresses = [placed(method.address + 4n), hex(built.islands + 4), hex(built.got)];
  const [inside, island, slot] = jsonOutput(["lookup", cache, ...addresses]).locations;
  expect(inside).toMatchObject({ image: SHAPES, symbol: { name: method.name, offset: 4 } });
  expect(island.symbol).toMatchObject({ kind: "stub", name: stub.name, offset: 4 });
  expect(slot.pointee).toMatchObject({ image: FLAT_LIBRARY, symbol: { name: stub.name } });
  const slid = hex(BigInt(addresses[0]) + 0x4000n);
  const text = output(["symbolicate", "--image", `${cache}@0x180004000`, slid]);
  expect(text).toBe(`${slid}  ${method.name} + 4 in ${SHAPES}\n`);
  expect(machscope(["lookup", cache, "0x1000"]).status).toBe(6);
});

test("lookup --symbol finds who exports a name", () => {
  const { address } = shapes.symbol("_OBJC_CLASS_$_Shape");
  const { exports } = jsonOutput(["lookup", cache, "--symbol", "Shape"]);
  expect(exports).toMatchObject([{ name: "_OBJC_CLASS_$_Shape", image: SHAPES, address: placed(address) }]);
  expect(machscope(["lookup", cache, "--symbol", "_none"]).status).toBe(5);
});

test("xrefs finds in each image what it finds in the dylib, through islands and the shared GOT", () => {
  const opened = SharedCache.open(cache);
  let count = 0;
  for (const [path, bytes] of Object.entries(dylibs)) {
    const [original, image] = [MachOBinary.from(bytes), opened.openImage(path)];
    const [before, after] = [new Disassembler(original), new Disassembler(image)];
    for (const { name } of original.imports) {
      const expected = before.referencesTo(name).map(({ address, kind }) => [address + image.headerAddress, kind]);
      expect(
        referencesAcrossCache(image, after, name).map(({ address, kind }) => [address, kind]),
        name,
      ).toEqual(expected);
      count += expected.length;
    }
  }
  expect(count).toBeGreaterThan(5);
  const calls = new Disassembler(shapes).referencesTo(stub.name).map(({ address }) => placed(address));
  const { references } = jsonOutput(["xrefs", cache, stub.name]);
  expect(references.filter(({ image }) => image === SHAPES)).toMatchObject(calls.map((address) => ({ address })));
});

test("diff says which images came, went and changed", () => {
  const [shop, extra] = ["/usr/lib/libshop.dylib", "/usr/lib/libextra.dylib"];
  const old = writeCache(buildCache({ [shop]: dylib("libshop-old") }));
  const current = writeCache(
    buildCache({ [shop]: dylib("libshop-new"), [extra]: libraryExporting(extra, ["_a"], "arm64") }, { build: "2" }),
  );
  const { status, stdout } = machscope(["diff", old, current, "--json"]);
  const { added, changed } = JSON.parse(stdout);
  const ofFiles = JSON.parse(
    machscope(["diff", fixture("libshop-old.dylib"), fixture("libshop-new.dylib"), "--json"]).stdout,
  );
  const declared = ({ changes }) => changes.filter(({ category }) => category !== "entitlements");
  expect([status, added]).toEqual([8, [extra]]);
  expect(declared(changed.find(({ path }) => path === shop))).toEqual(declared(ofFiles));
  expect(output(["diff", old, old])).toContain("No differences.");
});

test("a crash report takes its system frames from a cache", () => {
  const report = scratchFile(
    "report.ips",
    Object.values(REPORTS)[0]({ name: "Shapes", uuid: shapes.uuid }, [Number(method.address)]),
  );
  for (const args of [
    ["--search", join(cache, "..")],
    ["--cache", cache],
  ])
    expect(output(["symbolicate", report, ...args])).toContain(method.name);
});

test("the debugger takes a loaded image's local symbols from the cache that has its UUID and address", () => {
  const headers = {
    format: "mach-o",
    isFromSharedCache: true,
    uuid: shapes.uuid,
    headerAddress: built.addresses[SHAPES],
  };
  const images = new CachedImages(cache, "arm64", expect.unreachable);
  expect(hex(images.open(headers).symbol(method.name).address)).toBe(placed(method.address));
  expect(images.open({ ...headers, headerAddress: 0x4000n })).toBeUndefined();
  expect(() => new CachedImages(`${cache}-none`, "arm64").check()).toThrow(/no such file/);
});

test("a sub-cache that is missing or of another build is named, and the rest works", () => {
  const broken = writeCache(built);
  rmSync(broken + fileOf(FLOW));
  copyFileSync(`${writeCache(buildCache(dylibs, { ...MODERN, build: "2" }))}.symbols`, `${broken}.symbols`);
  const listed = machscope(["parse", broken]);
  expect(listed).toMatchObject({ status: 0, stdout: expect.stringContaining(FLOW) });
  expect(listed.stderr).toMatch(new RegExp(`${fileOf(FLOW)} is missing[^]*symbols is of another build`));
  const needed = machscope(["parse", broken, "--library", "libflow"]);
  expect(needed).toMatchObject({ status: 4, stderr: expect.stringContaining(`${fileOf(FLOW)} is missing`) });
  const other = machscope(["disasm", broken, "--library", "Shapes"]);
  expect(other).toMatchObject({ status: 0, stderr: expect.stringContaining("Local symbols are left out") });
  expect(other.stdout).toContain(stub.name);
  expect(other.stdout).not.toContain("<redacted>");
  const folder = scratchFolder();
  expect(machscope(["extract", broken, "--all", "-o", folder]).status).toBe(4);
  expect([SHAPES, FLOW].map((path) => existsSync(join(folder, path)))).toEqual([true, false]);
});

test("extract writes nothing outside its folder, and does not replace its input", () => {
  const paths = ["/usr/../../escaped", "/linked/escaped", "/usr/lib/good"];
  const path = writeCache(
    buildCache(Object.fromEntries(paths.map((name) => [name, libraryExporting(name, ["_a"], "arm64")]))),
  );
  const top = scratchFolder();
  const folder = join(top, "out");
  mkdirSync(folder);
  symlinkSync(top, join(folder, "linked"), "junction");
  const { status, stdout } = machscope(["extract", path, "--all", "-o", folder, "--json"]);
  expect(status).not.toBe(0);
  expect(JSON.parse(stdout)).toMatchObject({
    files: [{ name: paths[2] }],
    failures: [{ name: paths[0] }, { name: paths[1] }],
  });
  expect(readdirSync(top)).toEqual(["out"]);
  expect(machscope(["extract", path, "--library", "good", "-o", path]).stderr).toContain("is the input");
});
