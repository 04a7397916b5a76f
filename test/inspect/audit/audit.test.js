import { chmodSync, readdirSync, readFileSync } from "node:fs";
import { basename, join, relative } from "node:path";
import { afterEach, describe, expect, test, vi } from "vitest";
import { ProgressLine } from "../../../src/cli/audit/progress.js";
import { audit } from "../../../src/inspect/public.js";
import { under } from "../../macho/codesign/bundles.js";
import { folderOf } from "../../macho/codesign/folders.js";
import { universal } from "../../macho/codesign/signing.js";
import { machscope, output } from "../../support/cli.js";
import { flatTrie, program as bytesOf } from "../../support/builders/linked-macho.js";
import { fixture } from "../../support/paths.js";
import { randomWords } from "../../support/random.js";
import { rawZip } from "../../support/builders/raw-zip.js";
import { scratchFile } from "../../support/scratch.js";
import { needTools, runTool } from "../../support/tools.js";
import { ARM64, infoPlist, library, plugIn, program } from "../images.js";

const shop = (name) => readFileSync(fixture(`libshop-${name}.dylib`));
const rpath = (name) => `@rpath/${name}`;

/** The report, with each finding also as "rule path". */
async function run(files, options, inside = "") {
  const root = folderOf("root", files);
  const report = await audit(join(root, inside), options);
  return { ...report, root, brief: report.findings.map(({ rule, path }) => `${rule} ${relative(root, path)}`) };
}

describe("dyld's search", () => {
  test("tries an image's rpaths, then those of each image that led to it, each from its owner", async () => {
    const { findings, root } = await run({
      "bin/main": program({ libraries: [rpath("a")], rpaths: ["@executable_path/../lib", "/usr/lib/swift"] }),
      "lib/a": library("a", { libraries: [rpath("b")], rpaths: ["@loader_path/inner/"] }),
      "lib/inner/b": library("b", { libraries: [rpath("c")], rpaths: ["@loader_path"] }),
    });
    expect(findings).toMatchObject([{ rule: "missing-library", path: join(root, "lib/inner/b"), library: rpath("c") }]);
    const tried = findings[0].tried.map(({ path }) => path);
    expect(tried).toEqual([join(root, "lib/inner/c"), join(root, "lib/c"), "/usr/lib/swift/c"]);
  });

  test("reuses a loaded install name, and loads an image's libraries before theirs", async () => {
    const { brief } = await run({
      main: program({ libraries: ["@loader_path/a", "@loader_path/far/b"] }),
      a: library("a", { libraries: [rpath("b")] }),
      "far/b": library("b", { libraries: [rpath("a")] }),
    });
    expect(brief).toEqual([]);
  });

  test("passes over a file of the wrong kind, architecture or platform", async () => {
    const { brief, trees } = await run(
      {
        main: program({ libraries: [rpath("a")], rpaths: [1, 2, 3, 4].map((name) => `@loader_path/${name}`) }),
        "1/a": "text",
        "2/a": library("a", { cpu: ARM64, signing: {} }),
        "3/a": library("a", { platform: "iOSSimulator" }),
        "4/a": library("a"),
      },
      { tree: true },
    );
    expect(brief).toEqual([]);
    expect(trees[0].dependencies[0].tried.map(({ reason }) => reason)).toEqual([
      "not a dynamic library",
      "has arm64, but no x86_64",
      "is built for iOSSimulator, not macOS",
    ]);
  });

  test("takes @loader_path from where a link leads, as pnpm's layout needs", async () => {
    const { brief } = await run({
      main: program({ libraries: ["@loader_path/link/a"] }),
      link: { link: "store/one" },
      "store/one/a": library("a", { libraries: ["@loader_path/../two/b"] }),
      "store/two/b": library("b"),
    });
    expect(brief).toEqual([]);
  });

  test("checks each slice, and names those that fail", async () => {
    const slice = (cpu) => program({ cpu, signing: {}, libraries: ["@loader_path/a"] });
    const files = { main: universal(slice(undefined), slice(ARM64)), a: library("a") };
    expect((await run(files)).findings).toMatchObject([{ rule: "missing-architecture", architectures: ["arm64"] }]);
    expect((await run(files, { architecture: "x86_64" })).findings).toEqual([]);
    await expect(run(files, { architecture: "ppc" })).rejects.toMatchObject({ code: "ARCHITECTURE_NOT_FOUND" });
  });

  test("falls back to /usr/lib only for SDKs from before autumn 2023", async () => {
    const files = (sdk) => ({ main: program({ sdk, libraries: [rpath("libc++.1.dylib")] }) });
    expect((await run(files("13.3"))).brief).toEqual([]);
    expect((await run(files("14.0"))).brief).toEqual(["missing-library main"]);
  });

  test("a plug-in gets the rpaths of the app round it, or of the host that is named", async () => {
    const app = under("A.app", {
      "Info.plist": infoPlist("A"),
      A: program({ rpaths: ["@executable_path/Frameworks"] }),
      "Frameworks/a": library("a"),
    });
    const addon = plugIn({ libraries: [rpath("a")] });
    expect((await run({ ...app, "A.app/PlugIns/p": addon }, {}, "A.app/PlugIns/p")).brief).toEqual([]);
    expect((await run({ ...app, p: addon })).brief).toEqual(["unresolved-library p"]);
    const host = join(folderOf("host", app), "A.app");
    expect((await run({ p: addon }, { host })).brief).toEqual([]);
    expect((await run({ p: plugIn({ cpu: ARM64, signing: {} }) }, { host })).brief).toEqual(["missing-architecture p"]);
    const wanting = plugIn({ imports: [{ name: "_api", library: 0xff }] });
    expect((await run({ p: wanting }, { host })).findings).toMatchObject([{ rule: "missing-symbol", names: ["_api"] }]);
  });

  test("a host that is missing is told from one that is no program", async () => {
    const folder = folderOf("host", { a: library("a") });
    const withHost = (name) => run({ p: plugIn() }, { host: join(folder, name) });
    await expect(withHost("absent")).rejects.toMatchObject({ code: "FILE_NOT_FOUND" });
    await expect(withHost("a")).rejects.toMatchObject({ code: "INVALID_ARGUMENT" });
  });

  test("an addon that names the places beside it is held to them", async () => {
    const addon = plugIn({ libraries: [rpath("a")], rpaths: ["@loader_path/../lib"] });
    const { findings } = await run({ "addon/x.node": addon, "elsewhere/a": library("a") });
    expect(findings).toMatchObject([{ rule: "missing-library", message: expect.stringContaining("elsewhere/a") }]);
  });
});

describe("imports", () => {
  const missing = async (files, names) => {
    const imports = names.map((name) => ({ name, library: 1, isWeak: name === "_weak" }));
    const { findings } = await run({
      main: program({ libraries: [rpath("a")], rpaths: ["@loader_path"], imports }),
      ...files,
    });
    return findings.flatMap(({ names }) => names);
  };
  const reexporting = (name, source, exports) =>
    library(name, { libraries: [{ name: source, kind: "reexport" }], exports });

  test("follow re-exported libraries, round a circle too, and excuse weak ones", async () => {
    const files = { a: reexporting("a", rpath("b"), ["_a"]), b: reexporting("b", rpath("a"), ["_b"]) };
    expect(await missing(files, ["_a", "_b", "_gone", "_weak"])).toEqual(["_gone"]);
  });

  test("do not follow a library that is only linked", async () => {
    const files = { a: library("a", { libraries: [rpath("b")] }), b: library("b", { exports: ["_b"] }) };
    expect(await missing(files, ["_b"])).toEqual(["_b"]);
  });

  test("may come from a re-exported system library", async () => {
    expect(await missing({ a: reexporting("a", "/usr/lib/libz.1.dylib") }, ["_inflate"])).toEqual([]);
  });

  test("follow a symbol that is re-exported under another name", async () => {
    const exportsTrie = flatTrie({ _good: bytesOf(8, 1, "_b"), _bad: bytesOf(8, 1, "_gone") });
    const files = {
      a: library("a", { libraries: [rpath("b")], tables: { exportsTrie } }),
      b: library("b", { exports: ["_b"] }),
    };
    expect(await missing(files, ["_bad", "_good"])).toEqual(["_bad"]);
  });
});

describe("the walk", () => {
  test("goes by magic, ends on loops of links, and outlives a damaged file", async () => {
    const { brief, binaryCount, fileCount } = await run({
      "a/loop": { link: ".." },
      self: { link: "self" },
      "A.class": Buffer.from("cafebabe00000041", "hex"),
      "fake.dylib": "text",
      empty: "",
      cut: program().subarray(0, 20),
      "picture.png": program({ libraries: ["@loader_path/self"] }),
    });
    expect([fileCount, binaryCount, brief]).toEqual([5, 2, ["damaged-file cut", "missing-library picture.png"]]);
  });

  test("reports a file and a folder that it may not read", async (context) => {
    context.skip(process.getuid?.() === 0 || !process.getuid, "modes do not stop this user");
    const root = folderOf("root", { "shut/a": "", locked: program(), main: program() });
    for (const name of ["shut", "locked"]) chmodSync(join(root, name), 0);
    const { findings, images } = await audit(root).finally(() => chmodSync(join(root, "shut"), 0o700));
    expect(findings.map(({ rule }) => rule)).toEqual(["unreadable-file", "unreadable-file"]);
    expect(images).toHaveLength(1);
  });

  test("holds few files open", async (context) => {
    context.skip(process.platform !== "linux", "counts handles in /proc");
    const counts = [];
    // Only a file that is large enough to be mapped keeps its handle.
    const large = Buffer.concat(
      [plugIn({ libraries: ["@loader_path/a"], imports: [{ name: "_a", library: 1 }] })],
      1 << 20,
    );
    const files = Object.fromEntries(Array.from({ length: 29 }, (_, index) => [`f${index}`, large]));
    files.a = library("a", { exports: ["_a"] });
    await run(files, { onProgress: () => counts.push(readdirSync("/proc/self/fd").length) });
    expect(counts.length).toBeGreaterThan(3 * 30);
    expect(Math.max(...counts) - Math.min(...counts)).toBeLessThan(10);
  });

  test("names the files of an .ipa by their place in it", async () => {
    const app = { "Info.plist": infoPlist("A"), A: program({ libraries: ["@executable_path/gone"] }) };
    const path = scratchFile("A.ipa", rawZip(under("Payload/A.app", app)));
    const inside = (name) => join(path, "Payload/A.app", name);
    expect((await audit(path)).findings).toMatchObject([{ path: inside("A"), tried: [{ path: inside("gone") }] }]);
  });

  test("never throws on mutated files", async () => {
    const next = randomWords(11);
    const files = {
      main: program({ cpu: ARM64, libraries: Array.from({ length: 150 }, (_, index) => `@loader_path/${index}`) }),
    };
    for (let index = 0; index < 150; index++) {
      const bytes = (files[index] = shop("new"));
      for (let count = 0; count < 6; count++) bytes[4 + (next() % (count % 2 ? 1800 : bytes.length - 4))] = next();
    }
    const { binaryCount, passed } = await run(files, { uses: ["a"], tree: true, sizes: 1, distribution: "app-store" });
    expect([binaryCount, passed]).toEqual([151, false]);
  });
});

test("hardening and the highest minimum OS", async () => {
  const entitlements = { "com.apple.security.cs.allow-jit": true, "com.apple.security.app-sandbox": true };
  const main = program({ flags: 0x85, minOS: "15.1", cpu: ARM64, entitlements });
  const { images, minimumOS, root } = await run({ main, new: shop("new"), old: shop("old") });
  expect(images.map(({ hardening }) => hardening)).toMatchObject([
    { isPIE: false, riskyEntitlements: ["com.apple.security.cs.allow-jit"] },
    { isPIE: undefined, hasStackCanary: true, pointerAuthentication: "returns" },
    { hasStackCanary: false, pointerAuthentication: "none" },
  ]);
  expect(minimumOS).toEqual([{ platform: "macOS", arch: "arm64", version: "15.1", path: join(root, "main") }]);
});

test("uses finds imports and selectors, by part or by whole name", async () => {
  const found = async (...uses) =>
    (await run({ a: shop("old") }, { uses })).uses.map(({ kind, name }) => `${kind} ${name}`);
  expect(await found("door", "total")).toEqual(["import _lock_door", "import _open_door", "selector total"]);
  expect(await found("open*")).toEqual(["import _open_door"]);
  expect(await found("door*", "serve")).toEqual([]);
  const { uses } = await audit(fixture("libuniversal.a"), { uses: ["*"] });
  expect(uses[0]).toMatchObject({ kind: "import", member: expect.stringMatching(/\.o$/) });
});

test("sizes go by section, symbol and source file", async (context) => {
  needTools(context, "llvm-nm");
  const [{ sections, symbols, sourceFiles }] = (await audit(fixture("crasher"), { sizes: 1000 })).sizes;
  const code = runTool("llvm-nm", ["-n", fixture("crasher")])
    .match(/^\w+ [tT] .*/gm)
    .slice(1);
  const [[start, , name], [end]] = code.map((line) => line.split(" "));
  expect(symbols).toContainEqual(expect.objectContaining({ name, size: Number(`0x${end}`) - Number(`0x${start}`) }));
  expect(sections.map(({ name }) => name)).toContain("__LINKEDIT");
  expect(sourceFiles.map(({ name }) => basename(name))).toContain("crasher.c");
});

describe("the command", () => {
  afterEach(() => vi.useRealTimers());

  test("exits with 8 from the level of --fail-on", () => {
    const root = folderOf("root", { main: program({ rpaths: ["/Users/ci/\x1b[2J"] }) });
    const { status, stdout } = machscope(["audit", root]);
    expect([status, stdout.includes("\x1b")]).toEqual([0, false]);
    expect(stdout).toMatch(/PIE +Canary[^]*warning build-path: main \(x86_64\)[^]*Remedy: [^]*Passed: 1 warning\./);
    expect(machscope(["audit", root, "--fail-on", "warning"]).status).toBe(8);
    const shipped = machscope(["audit", root, "--for", "notarization", "--json"]);
    expect([shipped.status, JSON.parse(shipped.stdout).findings[0].severity]).toEqual([8, "error"]);
    expect(machscope(["audit", join(root, "gone")]).status).toBe(1);
    expect(machscope(["audit", scratchFile("a.txt", "words")]).status).toBe(2);
  });

  test("prints the tree", () => {
    const root = folderOf("root", {
      main: program({ libraries: [rpath("a")], rpaths: ["@loader_path"] }),
      a: library("a", { libraries: [rpath("b")] }),
    });
    expect(output(["audit", root, "--tree", "--fail-on", "never"])).toContain(
      [
        "main (x86_64)",
        "├─ @rpath/a => a",
        "│  ├─ @rpath/b => not found",
        "│  │    tried b (no such file)",
        "│  └─ /usr/lib/libSystem.B.dylib (system)",
        "└─ /usr/lib/libSystem.B.dylib (system)",
      ].join("\n"),
    );
  });

  test("shows progress only in a long run, and erases it", () => {
    vi.useFakeTimers();
    const written = [];
    const line = new ProgressLine((text) => written.push(text));
    for (const [done, wait] of [0, 600, 10].entries()) {
      vi.advanceTimersByTime(wait);
      line.update({ phase: "reading", done, total: 3 });
    }
    line.clear();
    expect(written).toEqual(["\r\x1b[Kreading: 1 of 3 binaries", "\r\x1b[K"]);
  });
});
