import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { diffBinaries } from "../../../src/inspect/public.js";
import { MachOBinary } from "../../../src/macho/binary.js";
import { universal } from "../../macho/codesign/signing.js";
import { machscope } from "../../support/cli.js";
import { fixture } from "../../support/paths.js";
import { randomWords } from "../../support/random.js";
import { scratchFile } from "../../support/scratch.js";
import { ARM64, program } from "../images.js";

const shop = (name) => fixture(`libshop-${name}.dylib`);
const open = (file) => (typeof file === "string" ? MachOBinary.open(file) : MachOBinary.from(file));
const diff = (before, after, options) => diffBinaries(open(before), open(after), options);
const lines = ({ changes }, wanted) =>
  changes
    .filter(({ category }) => wanted === undefined || category === wanted)
    .map((one) => [one.change, one.owner, one.name, one.old, one.new].filter(Boolean).join(" | "));

test("a new UUID and moved addresses are no difference", () => {
  const [before, after] = [open(shop("old")), open(shop("moved"))];
  expect(after.uuid).not.toBe(before.uuid);
  expect(after.symbol("_serve").address).not.toBe(before.symbol("_serve").address);
  expect(diffBinaries(before, after)).toMatchObject({ same: true, isCodeIdentical: false, changes: [], functions: [] });
});

test("finds what the source changed", () => {
  const result = diff(shop("old"), shop("new"));
  expect(lines(result, "versions")).toEqual(["changed | current version | 1.0.0 | 2.0.0"]);
  expect(lines(result, "rpaths")).toEqual(["added | @loader_path"]);
  expect(lines(result, "exports")).toEqual([
    "added | _OBJC_CLASS_$_Shelf",
    "added | _OBJC_METACLASS_$_Shelf",
    "removed | _barter",
    "added | _haggle",
  ]);
  expect(lines(result, "imports")).toContain("removed | _lock_door | from flat-namespace");
  expect(lines(result, "objc")).toEqual([
    "added | @interface Shelf",
    "removed | @interface Till | - (void)rattle;",
    "added | @interface Till | - (void)refund:(int)arg1;",
  ]);
  const [oldSize, newSize] = ["old", "new"].map((name) => open(shop(name)).section("__text").size);
  expect(result.sections).toContainEqual({ name: "__TEXT,__text", oldSize, newSize, growth: newSize - oldSize });
  expect(result.functions[0].name).toBe("_serve");
  expect(result.functions.reduce((sum, { growth }) => sum + growth, 0)).toBe(newSize - oldSize);
});

test("compares libraries, the order of rpaths, and entitlements, but not the system's versions", () => {
  const libz = (version) => ({ name: "/usr/lib/libz.1.dylib", version });
  const before = program({
    libraries: ["@rpath/a", "@rpath/b", libz("1.0")],
    rpaths: ["/a", "/b"],
    entitlements: { same: { x: 1, y: 2 }, groups: ["a"] },
  });
  const after = program({
    libraries: [{ name: "@rpath/a", kind: "weak" }, libz("2.0")],
    rpaths: ["/b", "/a"],
    entitlements: { groups: ["a", "b"], same: { y: 2, x: 1 } },
    minOS: "15.0",
  });
  expect(lines(diff(before, after))).toEqual([
    "changed | macOS minimum | 14.0 | 15.0",
    "changed | @rpath/a | weak",
    "removed | @rpath/b",
    "changed | search order | /a, /b | /b, /a",
    'changed | groups | ["a"] | ["a", "b"]',
  ]);
  expect(diff(before, after, { ignore: ["versions", "libraries", "rpaths", "entitlements"] }).same).toBe(true);
});

test("Swift declarations are the same at other addresses, and differ by a field's name", () => {
  const bytes = readFileSync(fixture("swift-chains.dylib"));
  expect(lines(diff(bytes, fixture("swift-opcodes-32.dylib")), "swift")).toEqual([]);
  const renamed = Buffer.from(bytes);
  const start = open(bytes).section("__swift5_reflstr").fileOffset;
  const name = bytes.toString("latin1", start, bytes.indexOf(0, start));
  renamed.write("Z", start);
  const changes = diff(bytes, renamed).changes.map((one) => `${one.category} ${one.change} ${one.name}`);
  expect(changes).toEqual([`swift added Z${name.slice(1)}`, `swift removed ${name}`]);
});

test("damage is a warning, never a throw", () => {
  const next = randomWords(5);
  let damaged = 0;
  for (let round = 0; round < 100; round++) {
    const bytes = readFileSync(shop("new"));
    for (let count = 0; count < 6; count++) bytes[32 + (next() % (count % 2 ? 1800 : bytes.length - 32))] = next();
    damaged += Math.sign(diff(shop("old"), bytes).new.warnings.length);
  }
  expect(damaged).toBeGreaterThan(0);
});

test("the command exits with 0 for the same, 8 for different and 4 for damaged", () => {
  expect(machscope(["diff", shop("old"), shop("moved")])).toMatchObject({
    status: 0,
    stdout: expect.stringContaining("No differences"),
  });
  const { status, stdout } = machscope(["diff", shop("old"), shop("new"), "--top", "1"]);
  expect(status).toBe(8);
  expect(stdout).toMatch(/Exports\n[^]*- _barter\n[^]*grew most, in bytes\n.* _serve\n\nIn all/);
  const cut = scratchFile("cut", readFileSync(shop("old")).subarray(0, 0x4000));
  expect(machscope(["diff", shop("old"), cut]).status).toBe(4);
  expect(machscope(["diff", shop("old"), shop("old"), "--ignore", "colour"]).status).toBe(64);
});

test("the command compares slices that both files have", () => {
  const both = scratchFile("both", universal(program(), program({ cpu: ARM64 })));
  const thin = JSON.parse(machscope(["diff", both, scratchFile("thin", program()), "--json"]).stdout);
  expect([thin.old.arch, ...lines(thin)]).toEqual(["x86_64", "changed | architectures | arm64, x86_64 | x86_64"]);
  const newer = scratchFile("newer", universal(program({ sdk: "15.0" }), program({ cpu: ARM64 })));
  const all = machscope(["diff", both, newer, "--arch", "all", "--json"]);
  expect([all.status, ...JSON.parse(all.stdout).map(({ same }) => same)]).toEqual([8, false, true]);
});
