import { chmodSync, readFileSync, statSync } from "node:fs";
import { expect, test } from "vitest";
import { lipoCreate, lipoInfo, lipoRemove, lipoThin } from "../../../../src/macho/edit/lipo/public.js";
import { jsonOutput, machscope, output } from "../../../support/cli.js";
import { llvmLipo, llvmRemove } from "../../../support/judges/edit-judge.js";
import { fixture, SAMPLE } from "../../../support/paths.js";
import { scratchFile } from "../../../support/scratch.js";
import { needTools } from "../../../support/tools.js";
import { expectValid, failsWith, program, signed, version } from "../support.js";

const create = (paths) => lipoCreate(paths.map((path) => ({ path, bytes: readFileSync(path) })));
const expectSame = (bytes, path) => expect(Buffer.compare(bytes, readFileSync(path))).toBe(0);
const built = (architecture, parts) => scratchFile(architecture, program({ architecture, ...parts }));
const LIBRARY = fixture("libuniversal.a");

test.for([
  [
    "images",
    () =>
      ["arm64e", "armv7s", "armv7", "arm64", "x86_64h", "x86_64", "i386", "ppc", "arm64_32"].map((arch) => built(arch)),
  ],
  ["objects", () => ["arm64e", "arm64_32", "armv7", "i386"].map((arch) => fixture(`symbols-${arch}.o`))],
  ["one file", () => [built("arm64")]],
  ["a universal file and a thin one", () => [SAMPLE, built("i386")]],
  ["static libraries", () => ["arm64", "i386"].map((arch) => llvmLipo(LIBRARY, "-thin", arch))],
])("joining %s gives llvm-lipo's bytes", ([, inputs], context) => {
  needTools(context, "llvm-lipo");
  const paths = inputs();
  expectSame(create(paths), llvmLipo("-create", ...paths));
});

test("a universal static library, which llvm-lipo cannot take, joins as its slices would", (context) => {
  needTools(context, "llvm-lipo");
  const [object, ...slices] = [
    fixture("symbols-armv7.o"),
    ...["arm64", "i386"].map((arch) => llvmLipo(LIBRARY, "-thin", arch)),
  ];
  expectSame(create([LIBRARY, object]), llvmLipo("-create", ...slices, object));
});

test.for([SAMPLE, LIBRARY])("splitting %s gives llvm-lipo's bytes", (path, context) => {
  needTools(context, "llvm-lipo", "llvm-objdump");
  expectSame(lipoThin(readFileSync(path), "arm64"), llvmLipo(path, "-thin", "arm64"));
  expectSame(lipoRemove(readFileSync(path), ["arm64"]), llvmRemove(path, "arm64"));
});

test("signatures survive joining", () => {
  expectValid(lipoCreate([{ bytes: signed() }, { bytes: signed({}, { architecture: "x86_64" }) }]));
});

test("a clash names both files and their platforms", () => {
  const [device, simulator] = ["iOS", "iOSSimulator"].map((name) =>
    built("arm64", { commands: [version(name, "15.0")] }),
  );
  const { status, stderr } = machscope(["lipo", "--create", device, simulator, "-o", device]);
  expect(status).toBe(9);
  expect(stderr).toContain(`${device} (iOS) and ${simulator} (iOSSimulator) both hold arm64`);
  expect(stderr).toContain(".xcframework");
  expect(lipoInfo(readFileSync(device)).isUniversal).toBe(false);
});

test("the output may be an input, even a mapped one, and is runnable if an input is", () => {
  const big = { segments: [{ name: "__TEXT", sections: [{ name: "__text", contents: Buffer.alloc(2 << 20, 7) }] }] };
  const [first, second] = [built("arm64", { ...big, symbols: [], entryPoint: undefined }), built("x86_64")];
  const before = scratchFile("before", readFileSync(first));
  chmodSync(first, 0o640);
  chmodSync(second, 0o755);
  expect(jsonOutput(["lipo", "--create", first, second, "-o", first]).architectures).toEqual(["x86_64", "arm64"]);
  expect(statSync(first).mode & 0o777).toBe(0o750);
  output(["lipo", "--thin", "arm64", first, "-o", first]);
  expectSame(readFileSync(first), before);
});

test("--info gives each slice's platform", () => {
  expect(output(["lipo", "--info", SAMPLE])).toMatch(
    /universal, x86_64 arm64\n +x86_64 +macOS .*2\^12\n +arm64 +macOS .*2\^14\n$/,
  );
  expect(lipoInfo(readFileSync(LIBRARY)).slices.map(({ arch, format }) => `${arch} ${format}`)).toEqual([
    "i386 archive",
    "arm64 archive",
  ]);
});

test("bad requests and bad files are refused", () => {
  const sample = readFileSync(SAMPLE);
  expect(() => lipoThin(sample, "ppc")).toThrow(failsWith("ARCHITECTURE_NOT_FOUND", /x86_64, arm64/));
  expect(() => lipoRemove(sample, ["arm64", "x86_64"])).toThrow(failsWith("EDIT_REFUSED", /no slice left/));
  expect(() => lipoRemove(Buffer.concat([sample, Buffer.of(1)]), ["arm64"])).toThrow(
    failsWith("EDIT_REFUSED", /would be lost/),
  );
  expect(() => lipoInfo(sample.subarray(0, -1))).toThrow(failsWith("DAMAGED_FILE", /past the end/));
  expect(() => create([fixture("elf-arm64")])).toThrow(failsWith("UNSUPPORTED_FORMAT", /elf-arm64: is an ELF/));
  expect(() => create([fixture("libgnu.a")])).toThrow(failsWith("UNSUPPORTED_FORMAT", /no Mach-O object/));
  expect(machscope(["lipo", "--thin", "arm64", SAMPLE]).status).toBe(64);
  expect(machscope(["lipo", SAMPLE]).status).toBe(64);
});
