import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { editMachO, MachOBinary } from "../../../src/index.js";
import { lipoCreate, lipoThin } from "../../../src/macho/edit/lipo/public.js";
import { jsonOutput, machscope, output } from "../../support/cli.js";
import { judgedCommands, llvmEdit } from "../../support/judges/edit-judge.js";
import { fixture, SAMPLE } from "../../support/paths.js";
import { scratchFile } from "../../support/scratch.js";
import { needTools } from "../../support/tools.js";
import { dylib, expectValid, failsWith, LIB_SYSTEM, program, signatureOf, signed, version } from "./support.js";

const ADD = [{ kind: "addRpath", path: "/new" }];
const edited = (bytes, ...edits) => MachOBinary.from(editMachO(bytes, edits).bytes);
const refusal = (message) => failsWith("EDIT_REFUSED", message);

/** Clears the ad hoc flag, and leaves the CMS blob empty. */
function withNoSigner(parts) {
  const bytes = signed({ entitlements: { a: true }, runtime: true }, parts);
  bytes[signatureOf(bytes).slots[0].offset + 15] &= ~2;
  return bytes;
}

/** The CMS blob is the last, and may grow into the padding. An edit does not read what it holds. */
function certified(parts) {
  const bytes = withNoSigner(parts);
  const { offset, slots } = signatureOf(bytes);
  for (const length of [offset + 4, slots.at(-1).offset + 4])
    bytes.writeUInt32BE(bytes.readUInt32BE(length) + 1, length);
  return bytes;
}

test("every slice's commands match llvm-install-name-tool's", (context) => {
  needTools(context, "llvm-install-name-tool", "llvm-objdump");
  const path = scratchFile("sample", readFileSync(SAMPLE));
  output([
    "edit",
    "--add-rpath",
    "@loader_path/../lib",
    "--change",
    LIB_SYSTEM,
    "@rpath/a/longer/libSystem.dylib",
    path,
  ]);
  const args = ["-add_rpath", "@loader_path/../lib", "-change", LIB_SYSTEM, "@rpath/a/longer/libSystem.dylib"];
  expect(judgedCommands(path)).toEqual(judgedCommands(llvmEdit(SAMPLE, args)));
  expectValid(lipoThin(readFileSync(path), "arm64"));
});

test("each flag of the command makes its edit", () => {
  const commands = [
    dylib("id", "LC_ID_DYLIB"),
    dylib("a"),
    dylib("b"),
    ...["/1", "/2"].map((path) => ({ type: "LC_RPATH", path })),
  ];
  const path = scratchFile("lib", signed({}, { fileType: "MH_DYLIB", entryPoint: undefined, commands }));
  const flags = "--id new --change a b --change b a --delete-rpath /1 --rpath /2 /3 --add-rpath /1 --add-dylib c";
  const more = "--add-weak-dylib d --set-build-version iossim 15 17.2.1 --patch 0x4000 CAFE";
  const { slices } = jsonOutput(["edit", path, ...`${flags} ${more}`.split(" ")]);
  expect(slices[0].changes.at(-1)).toBe("patched 0x4000: 6461 -> cafe");
  const binary = MachOBinary.open(path);
  expect([binary.installName, binary.rpaths]).toEqual(["new", ["/3", "/1"]]);
  expect(binary.dylibDependencies.map(({ name, isWeak }) => name + (isWeak ? "?" : ""))).toEqual(["b", "a", "c", "d?"]);
  expect(binary.buildVersion).toMatchObject({ platform: "iOSSimulator", minOS: "15.0", sdk: "17.2.1" });
  expect(Buffer.from(binary.read(0x4000n, 4)).toString("hex")).toBe("cafe7461");
  expectValid(path);
});

test.for([
  [[], 64, /no edit/],
  [["--change", "a"], 64, /--change takes OLD NEW/],
  [["--patch", "0x100004000", "0xd503201f"], 64, /file order/],
  [["--patch", "0x100006000000", "00"], 6, /no data/],
  [["--patch", "0x100000010", "00"], 9, /load commands/],
  [["--set-build-version", "beos", "1", "1"], 64, /not a platform/],
  [["--set-build-version", "macos", "1.256", "1"], 64, /not a version/],
  [["--add-rpath", "/x", "--arch", "ppc"], 3, /no ppc slice/],
  [["--add-rpath", "/x", "--delete-rpath", "/typo"], 9, /no rpath "\/typo". It has these: \/old/],
  [["--id", "x"], 9, /no install name/],
])("edit %j exits %i and changes nothing", ([args, status, message]) => {
  const path = scratchFile("tool", signed());
  expect(machscope(["edit", path, ...args])).toMatchObject({ status, stderr: expect.stringMatching(message) });
  expect(readFileSync(path).equals(signed())).toBe(true);
});

test("no edit leaves a library or an rpath twice", () => {
  const twice = [
    [{ kind: "addRpath", path: "/old" }],
    [...ADD, ...ADD],
    [...ADD, { kind: "changeRpath", from: "/old", to: "/new" }],
  ];
  for (const edits of twice) expect(() => editMachO(program(), edits)).toThrow(refusal(/already has|twice/));
  expect(() => edited(program(), { kind: "addDylib", name: LIB_SYSTEM })).toThrow(refusal(/already loads/));
  const doubled = program({ commands: ["/a", "/a"].map((path) => ({ type: "LC_RPATH", path })) });
  expect(edited(doubled, { kind: "deleteRpath", path: "/a" }).rpaths).toEqual(["/a"]);
});

test("a build version replaces an old-style one, and leaves the other platform of a zippered library", () => {
  const edit = { kind: "buildVersion", platform: "macOS", minOS: "13.0", sdk: "14.0" };
  const versions = (...commands) =>
    edited(program({ commands }), edit).buildVersions.map((each) => `${each.platform} ${each.minOS}`);
  expect(versions({ type: "LC_VERSION_MIN_IPHONEOS", minOS: "9.0", sdk: "9.0" })).toEqual(["macOS 13.0"]);
  expect(versions(version("macOS", "11.0"), version("macCatalyst", "14.0"))).toEqual([
    "macOS 13.0",
    "macCatalyst 14.0",
  ]);
});

test("a longer path fills the header to its last byte, and then is refused with the count", () => {
  const path = scratchFile("tool", program({ headerPadding: 16 }));
  const before = readFileSync(path);
  const result = machscope(["edit", path, "--change", LIB_SYSTEM, "x".repeat(48)]);
  expect(result).toMatchObject({ status: 9, stderr: expect.stringContaining(": 8 bytes are missing") });
  expect(readFileSync(path).equals(before)).toBe(true);
  const binary = edited(before, { kind: "changeDylib", from: LIB_SYSTEM, to: "x".repeat(47) });
  expect(32 + binary.header.commandsSize).toBe(binary.section("__text").fileOffset);
});

test("an object file, which has no padding, is not overrun", () => {
  expect(() => editMachO(readFileSync(fixture("symbols-i386.o")), ADD)).toThrow(refusal(/24 bytes are missing/));
});

test("--arch leaves the other slices as they are", () => {
  const sample = readFileSync(SAMPLE);
  const { bytes } = editMachO(sample, ADD, { architecture: "x86_64" });
  expect(Buffer.compare(lipoThin(bytes, "arm64"), lipoThin(sample, "arm64"))).toBe(0);
  expect(MachOBinary.from(bytes, { architecture: "x86_64" }).rpaths).toEqual(["/new"]);
});

describe("signatures", () => {
  test("an ad hoc one keeps its identifier, flags and entitlements", () => {
    const { bytes } = editMachO(signed({ identifier: "a.b", runtime: true, entitlements: { k: ["v"] } }), ADD);
    const entitlements = { k: ["v"] };
    const kept = { identifier: "a.b", flags: 0x10002, xmlEntitlements: entitlements, derEntitlements: entitlements };
    expect(signatureOf(bytes)).toMatchObject(kept);
    expectValid(bytes);
  });

  test("the linker's stays the linker's, and an unsigned slice stays unsigned", () => {
    const { bytes } = editMachO(readFileSync(SAMPLE), ADD);
    expect([signatureOf(bytes, "arm64").flags, signatureOf(bytes, "x86_64")]).toEqual([0x20002, undefined]);
  });

  test("a certificate's is dropped only on request, and then from every slice", () => {
    const both = lipoCreate([{ bytes: certified() }, { bytes: certified({ architecture: "x86_64" }) }]);
    expect(() => editMachO(both, ADD)).toThrow(refusal(/--resign.*--remove-signature/));
    const { bytes, notes } = editMachO(both, ADD, { signature: "resign", architecture: "arm64" });
    expect(notes.join()).toMatch(/x86_64 slice is signed ad hoc too.*certificate signature is replaced/);
    expect(signatureOf(bytes)).toMatchObject({ kind: "adHoc", hasHardenedRuntime: true, entitlements: { a: true } });
    expectValid(bytes);
    expect(signatureOf(editMachO(both, ADD, { signature: "remove" }).bytes)).toBeUndefined();
  });

  test("one with no signer is marked ad hoc only on request", () => {
    expect(() => editMachO(withNoSigner(), ADD)).toThrow(refusal(/not ad hoc.*--resign/));
    const { slices, notes } = editMachO(withNoSigner(), ADD, { signature: "resign" });
    expect(slices).toMatchObject([{ signatureBefore: "noSigner", signatureAfter: "adHoc" }]);
    expect(notes.join()).toMatch(/had no certificate/);
  });

  test("a damaged one is not replaced without asking", () => {
    const bytes = signed();
    bytes[signatureOf(bytes).offset] = 0;
    expect(() => editMachO(bytes, ADD)).toThrow(refusal(/damaged signature/));
    expectValid(editMachO(bytes, ADD, { signature: "resign", path: "tool" }).bytes);
  });

  test("removing one leaves the string table at the end of the file, and frees room", () => {
    const bytes = editMachO(signed({}, { headerPadding: 16 }), [{ kind: "addRpath", path: "/ab" }], {
      signature: "remove",
    }).bytes;
    const { stringsOffset, stringsSize } = MachOBinary.from(bytes).command("LC_SYMTAB");
    const { fileOffset, fileSize } = MachOBinary.from(bytes).segment("__LINKEDIT");
    expect([stringsOffset + stringsSize, fileOffset + fileSize]).toEqual([bytes.length, bytes.length]);
  });
});

test("a file that is cut short, or is no Mach-O file, is not edited", () => {
  expect(() => editMachO(program().subarray(0, 0x5000), ADD)).toThrow(failsWith("DAMAGED_FILE", /past the end/));
  expect(() => editMachO(readFileSync(fixture("libuniversal.a")), ADD)).toThrow(
    failsWith("UNSUPPORTED_FORMAT", /static library/),
  );
});
