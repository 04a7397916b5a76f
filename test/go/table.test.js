// Tables laid out by hand. conformance/suites/go.js compares real ones with Go's tools.
import { describe, expect, test } from "vitest";
import { DebugInfo, goTable, MachOBinary, readGoBuildInfo } from "../../src/index.js";
import { jsonOutput, machscope, output } from "../support/cli.js";
import { SAMPLE } from "../support/paths.js";
import { scratchFile } from "../support/scratch.js";
import { FUNCTIONS, goProgram, TABLE_AT, TEXT } from "./raw-go.js";

const open = (options) => MachOBinary.from(goProgram(options));
const hex = (offset) => `0x${(TEXT + BigInt(offset)).toString(16)}`;

describe.for(["1.16", "1.18", "1.20"])("the layout of Go %s", (layout) => {
  test("gives functions, lines and inlined calls", () => {
    const binary = open({ layout });
    const table = goTable(binary);
    expect(goTable(binary)).toBe(table);
    expect([table.layout, ...table.starts, table.end]).toEqual([layout, 0x1040, 0x1070, 0x1080]);
    expect(table.names.toString("latin1", table.nameOffset(0))).toMatch(/^main\.main\0/);
    expect(table.functionAt(TEXT + 63n)).toEqual({ name: "lib.Add", address: TEXT + 48n, size: 16 });
    expect([table.functionAt(TEXT - 1n), table.functionAt(TEXT + 64n)]).toEqual([undefined, undefined]);
    expect(table.lineAt(TEXT + 19n)).toEqual({
      file: "app/main.go",
      line: 11,
      address: TEXT + 16n,
      endAddress: TEXT + 24n,
    });
    expect(table.framesAt(TEXT + 28n)).toEqual([
      { name: "lib.Add", file: "lib/add.go", line: 3, isInlined: true },
      { name: "main.main", file: "app/main.go", line: 11, isInlined: false },
    ]);
    expect(table.framesAt(TEXT + 44n)).toEqual([{ name: "main.main", isInlined: false }]);
    expect(binary.warnings).toEqual([]);
  });

  test("gives a line's places: in each inlined copy, on the next line with code, and past the check of the stack", () => {
    const info = DebugInfo.find(open({ layout }));
    const stops = (...place) =>
      info.addressesOfLine(...place).map(({ address, line }) => [Number(address - TEXT), line]);
    expect(info.origin).toBe("go");
    expect(stops("add.go", 3)).toEqual([
      [24, 3],
      [52, 3],
    ]);
    expect(stops("app/main.go", 12)).toEqual([[32, 14]]);
    expect(stops("main.go", 10)).toEqual([[16, 10]]);
    expect([stops("main.go", 15), stops("ain.go", 10)]).toEqual([[], []]);
  });

  test("comes with build information", () => {
    expect(readGoBuildInfo(open({ layout }))).toEqual({
      version: `go${layout}`,
      path: "app/cmd",
      mainModule: { path: "app", version: "(devel)" },
      dependencies: [
        { path: "lib", version: "v1.0.0", replacement: { path: "fork/lib", version: "v1.0.1", sum: "h1:AA=" } },
        { path: "other", version: "v2.0.0", sum: "h1:BB=" },
      ],
      settings: [
        { key: "-ldflags", value: '-s -X "a=é"' },
        { key: "GOOS", value: "darwin" },
      ],
    });
  });
});

test("code that was split into sections is followed", () => {
  const table = goTable(
    open({
      textSections: [
        [0n, TEXT],
        [48n, TEXT + 128n],
      ],
    }),
  );
  expect([...table.starts, table.end]).toEqual([0x1040, 0x10c0, 0x10d0]);
});

test("without the runtime's record, the header says where the code starts, or else the section", () => {
  const startOf = (textStart) => goTable(open({ textStart, moduleSection: "__other" })).starts[0];
  expect([startOf(TEXT), startOf(0n)]).toEqual([0x1040, 0x1000]);
});

test.for([
  [0, 0x12345678, /unknown number 0x12345678/],
  [4, 0x0404_0000, /another kind of CPU/],
  [8, 0xffff_ffff, /claims 4294967296 entries/],
  [32, 0xffff_ffff, /outside its/],
])("damage at byte %i of the header is a warning", ([offset, value, message]) => {
  const bytes = goProgram();
  bytes.writeUInt32LE(value, TABLE_AT + offset);
  const binary = MachOBinary.from(bytes);
  expect(goTable(binary)).toBeUndefined();
  expect(binary.warnings).toMatchObject([{ code: "DAMAGED_FILE", message: expect.stringMatching(message) }]);
});

test("functions outside the file are a warning, and damaged lines leave a function its name", () => {
  const long = open({ functions: [{ ...FUNCTIONS[1], size: 1 << 20 }] });
  expect([goTable(long), long.warnings[0].message]).toEqual([undefined, expect.stringContaining("outside the code")]);
  const binary = open({ functions: [{ ...FUNCTIONS[1], lines: [[2, 0]] }] });
  expect(goTable(binary).framesAt(TEXT)).toEqual([{ name: "lib.Add", isInlined: false }]);
  expect(binary.warnings[0].message).toContain("gives a value to no code");
});

test("other programs have no table, and nor has Go before 1.16", () => {
  const bytes = goProgram();
  bytes.writeUInt32LE(0xfffffffb, TABLE_AT);
  for (const binary of [MachOBinary.open(SAMPLE), MachOBinary.from(bytes)])
    expect([goTable(binary), binary.warnings]).toEqual([undefined, []]);
  expect(output(["parse", SAMPLE, "--all"])).not.toMatch(/^ *Go\b/m);
});

describe("the commands", () => {
  const path = scratchFile("app", goProgram());

  test("lookup, symbolicate and disasm --source name lines", () => {
    expect(output(["lookup", path, hex(28)])).toMatch(
      /Symbol +main\.main \+ 0x1c\n +Source +lib\/add\.go:3, in lib\.Add, inlined at\n +app\/main\.go:11\n/,
    );
    expect(jsonOutput(["lookup", path, hex(52)]).locations[0].frames).toEqual([
      { name: "lib.Add", file: "lib/add.go", line: 3, isInlined: false },
    ]);
    expect(output(["symbolicate", "--image", path, hex(28)])).toMatch(
      /lib\.Add \(inlined\) at lib\/add\.go:3\n +main\.main \+ 28 at app\/main\.go:11\n$/,
    );
    const listing = output(["disasm", path, "--source"]);
    expect(listing.match(/(?<=\.go:)\d+/g)).toEqual(["10", "11", "3", "14", "2", "3"]);
  });

  test("parse shows the version and the modules, and finds no DWARF", () => {
    expect(output(["parse", path])).toMatch(/Go +go1\.20\n +Go module +app \(devel\), with 2 dependencies: see --go/);
    expect(output(["parse", path, "--all"])).toMatch(/^ {2}lib +v1\.0\.0 +=> fork\/lib v1\.0\.1$/m);
    const { go, goBuildInfo } = jsonOutput(["parse", path, "--go"]);
    expect(go).toEqual({ version: "go1.20", mainModule: { path: "app", version: "(devel)" }, dependencyCount: 2 });
    expect(goBuildInfo).toEqual(readGoBuildInfo(open()));
    expect(machscope(["parse", path, "--die", "0"]).stderr).toContain("has no DWARF");
  });
});
