// Every name in a file is given a hostile part, and every command is run on it. runCommand itself refuses control
// characters, invalid UTF-8 and broken JSON.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parseXml } from "@rgrove/parse-xml";
import { describe, expect, test } from "vitest";
import { runCommand } from "../../fuzz/command.js";
import { crashReports, fixtures, machOFiles, signedFiles, XML_PLIST } from "../../fuzz/seeds.js";
import { COMMANDS } from "../../src/cli/commands/index.js";
import { ELFBinary, MachOBinary } from "../../src/index.js";
import { folderOf } from "../macho/codesign/folders.js";
import { fixture } from "../support/paths.js";
import { rawZip } from "../support/builders/raw-zip.js";
import { scratchFile, scratchFolder } from "../support/scratch.js";

globalThis.PACKAGE_VERSION = "0";

/** Four bytes each, with a Q to find them by. */
const PAYLOADS = {
  "an escape sequence": "\x1b[Q\x07",
  "a newline": "\nQQ\r",
  "quotes and markup": '"<Q&',
  "a backslash and a quote": 'Q\\"\\',
  "invalid UTF-8": "\xffQ\xc0\x9b",
  "an 8-bit escape": "\xc2\x9bQQ",
  "a right-to-left mark": "\xe2\x80\xaeQ",
};
const FILES = {
  ...machOFiles(),
  ...fixtures(/shapes|swift-chains|mangled|crasher\.dwarf|\.a$|elf-(x86_64|libg)/),
  signed: signedFiles().certificate,
};

/** Sections are found by name, so theirs change only when `everywhere`. Mangled names keep their lengths. */
function poisoned(bytes, payload, everywhere) {
  const poison = (name) =>
    /^(__[a-z]|\.[a-z])/.test(name) && !everywhere
      ? name
      : name.replace(/^(.*)[a-z]{4}/i, (_, start) => start + payload);
  return Buffer.from(
    bytes.toString("latin1").replace(/(?<![<\w]|<\/)[\w$./]{4,}/g, (name, at) => (at < 8 ? name : poison(name))),
    "latin1",
  );
}

function addressesIn(bytes) {
  if (bytes[0] === 0x21 || bytes[0] === 0xca) return ["0"];
  const image = (bytes[0] === 0x7f ? ELFBinary : MachOBinary).from(bytes);
  const symbols = image.warningLog.attempt(() => image.symbols) ?? [];
  return [...symbols.filter(({ address }) => address), ...image.allSections, { address: 0n }]
    .slice(0, 12)
    .map(({ address }) => `0x${address.toString(16)}`);
}

/** For each command, the arguments to try on a file. */
const ON_A_FILE = {
  parse: (path) => [[path], [path, "--all"], [path, "--all", "--no-demangle", "--arch", "all"], [path, "--die", "0xc"]],
  disasm: (path) => [
    [path, "--source"],
    [path, "--list-functions"],
    [path, "--function", "_mai"],
  ],
  decompile: (path) => [
    [path, "--all"],
    [path, "--all", "--compilable"],
  ],
  lookup: (path, addresses) => [[path, ...addresses]],
  xrefs: (path, addresses) => addresses.slice(0, 2).map((address) => [path, address]),
  symbolicate: (path, addresses) => [["--image", path, ...addresses]],
  verify: (path) => [[path]],
  edit: (path) => [
    [path, "--delete-rpath", "/none", "-o", `${path}.new`],
    [path, "--id", "a", "-o", `${path}.new`],
  ],
  audit: (path) => [[path, "--tree", "--for", "app-store", "--uses", "*", "--sizes", "9"]],
  diff: (path) => [[fixture("libflow.dylib"), path]],
  size: (path) => [[path, "--by", "symbol", "--limit", "99"]],
  label: (path) => [[path, "_mai", "--name", "a"]],
  extract: (path) => [[path, "--all", "-o", `${path}.out`]],
  lipo: (path) => [["--info", path]],
  sign: (path) => [[path, "-o", `${path}.new`]],
};
/** These read no file's names, or have a test of their own, below or beside their source. */
const OTHERS = ["check-permissions", "completion", "demangle", "debug", "run", "explore", "mcp"];

/** Gives all that was printed. */
async function inEachForm(args) {
  let printed = "";
  for (const form of args[0] === "demangle" ? [[], ["--json"]] : [["--color", "always"], ["--json"]]) {
    const { stdout, stderr } = await runCommand([...args, ...form]);
    expect(stdout + stderr, args.join(" ")).not.toMatch(/^QQ/m);
    printed += stdout + stderr;
  }
  return printed;
}

test("no command is left out", () => {
  expect([...Object.keys(ON_A_FILE), ...OTHERS].sort()).toEqual(Object.keys(COMMANDS).sort());
});

describe.skipIf(process.platform === "win32")("a hostile name stays inert", () => {
  // One payload holds a byte of each kind that must not be printed. Each on its own is tried below.
  test.for(Object.keys(FILES))("in every part of %s", async (name) => {
    for (const [payload, everywhere] of [
      ["\nQQ\x1b", false],
      ["\xff\xc2\x9b\n", true],
    ]) {
      const path = scratchFile("a\x1b[2J\nQQ", poisoned(FILES[name], payload, everywhere));
      for (const [command, argumentsFor] of Object.entries(ON_A_FILE))
        for (const args of argumentsFor(path, addressesIn(FILES[name]))) await inEachForm([command, ...args]);
    }
  });

  describe.for(Object.entries(PAYLOADS))("with %s", ([, payload]) => {
    const text = Buffer.from(payload, "latin1").toString();
    const program = () => scratchFile("program", poisoned(FILES["libflow.dylib"], payload));

    test("JSON gives the name back, and the text shows it", async () => {
      const { symbols } = JSON.parse((await runCommand(["parse", program(), "--symbols", "--json"])).stdout);
      expect(symbols.filter(({ name }) => name.includes(text)).length).toBeGreaterThan(3);
      expect(await inEachForm(["parse", program(), "--all"])).toContain("Q");
      expect(await inEachForm(["demangle", `_Z4${text}v`, `$s4${text}1fyyF`])).toContain("Q");
    });

    test("a graph has the same shape, and its SVG only Graphviz's elements", async () => {
      const [path, folder] = [program(), scratchFolder()];
      const { address } = MachOBinary.open(path).symbols.find(({ name, address }) => address && name.includes(text));
      const draw = async (file, name) => {
        await runCommand(["disasm", file, "--address", address.toString(16), "--cfg", join(folder, name)]);
        return readFileSync(join(folder, name), "utf8");
      };
      const withoutStrings = (dot) => dot.replace(/"([^"\\\n]|\\.)*"/g, "");
      const elements = ({ name, children = [] }) => [name ?? [], ...children.map(elements)].flat();
      const [dot, svg] = [await draw(path, "a.dot"), await draw(path, "a.svg")];
      expect(withoutStrings(dot)).toBe(withoutStrings(await draw(fixture("libflow.dylib"), "b.dot")));
      expect(elements(parseXml(svg))).toEqual(elements(parseXml(await draw(fixture("libflow.dylib"), "b.svg"))));
      for (const drawing of [dot, svg]) {
        expect(drawing).toContain("Q");
        expect(drawing).not.toMatch(/^QQ|[^\P{Cc}\n]|\u202e/mu);
      }
    });

    test("in bundles, zips and crash reports", async () => {
      const info = XML_PLIST.replace("a &amp; b", `<![CDATA[${text.replace(/[^\P{Cc}\n\x9b]/gu, "")}]]>`);
      const main = FILES.signed;
      const files = { "Info.plist": info, Main: main, [`Frameworks/${text}.dylib`]: main, [text]: "x" };
      const zip = scratchFile(
        "a.zip",
        rawZip({ [`a${text}a`]: main, [`b${text}b`]: main, [`c${text}c`]: { link: "/" } }),
      );
      for (const path of [folderOf(`${text}.app`, files), zip])
        for (const [command, argumentsFor] of Object.entries(ON_A_FILE))
          await inEachForm([command, ...argumentsFor(path, ["0"])[0]]);
      const { ips, crash } = crashReports();
      const inJson = JSON.stringify(text).slice(1, -1);
      const reports = [ips.replace(/rasher|start/g, inJson), crash.replace(/rasher|start/g, text.replace("\n", ""))];
      for (const report of reports)
        expect(await inEachForm(["symbolicate", scratchFile("report", report)])).toContain("Q");
    });
  });
});
