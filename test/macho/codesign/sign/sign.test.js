import { createHash } from "node:crypto";
import { readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { writePlist } from "../../../../src/support/plist.js";
import {
  EditableMachO,
  editFile,
  editMachO,
  MachOBinary,
  signFile,
  signMachO,
  verifyCodeSignature,
} from "../../../../src/index.js";
import { lipoThin } from "../../../../src/macho/edit/lipo/public.js";
import { machscope, output } from "../../../support/cli.js";
import { fixture, SAMPLE } from "../../../support/paths.js";
import { scratchFile, scratchFolder } from "../../../support/scratch.js";
import {
  CODE,
  expectValid,
  failsWith,
  program,
  sealedApp,
  signatureOf,
  signed,
  version,
  writeTree,
} from "../../edit/support.js";

const refusal = (message) => failsWith("EDIT_REFUSED", message);

function slotBytes(bytes, wanted) {
  const { offset, size } = signatureOf(bytes).slots.find(({ slot }) => slot === wanted);
  return Buffer.from(bytes.subarray(offset, offset + size));
}

function pageHashes(bytes) {
  const directory = slotBytes(bytes, 0);
  return directory.subarray(directory.readUInt32BE(16)).toString("hex");
}

test("lld's page hashes are reproduced", () => {
  for (const bytes of [lipoThin(readFileSync(SAMPLE), "arm64"), readFileSync(fixture("libsymbols.dylib"))]) {
    expect(pageHashes(signMachO(bytes, { linkerSigned: true }).bytes)).toBe(pageHashes(bytes));
  }
});

test("the command signs every slice, signed or not, with one identity", () => {
  const path = scratchFile("tool", readFileSync(SAMPLE));
  const entitlements = { "get-task-allow": true };
  output([
    "sign",
    path,
    "--runtime",
    "--identifier",
    "a.b",
    "--entitlements",
    scratchFile("e.plist", writePlist(entitlements)),
  ]);
  for (const arch of ["x86_64", "arm64"]) {
    const signature = signatureOf(readFileSync(path), arch);
    expect(signature).toMatchObject({ identifier: "a.b", flags: 0x10002, runtimeVersion: "14.0.0", entitlements });
    expect(signature.codeDirectories[0].executableSegment.flags).toBe(0x11);
  }
  expectValid(path);
  output(["sign", path]);
  expect(signatureOf(readFileSync(path))).toMatchObject({ identifier: "a.b", flags: 0x10002, entitlements });
  output(["sign", path, "--fresh"]);
  expect(signatureOf(readFileSync(path))).toMatchObject({ identifier: "tool", flags: 2, entitlements: undefined });
  expectValid(path);
});

test("an unsigned slice takes the identifier of a signed one", () => {
  const { slices } = signMachO(readFileSync(SAMPLE), { path: "renamed" });
  expect(slices.map(({ identifier }) => identifier)).toEqual(["sample", "sample"]);
});

test("signing twice gives the same bytes", () => {
  const once = signed({ entitlements: { a: 1 }, runtime: true });
  expect(Buffer.compare(signMachO(once).bytes, once)).toBe(0);
});

test("an embedded Info.plist is bound, and gives the identifier", () => {
  const plist = Buffer.from(writePlist({ CFBundleIdentifier: "from.plist" }));
  const sections = [
    { name: "__text", contents: CODE },
    { name: "__info_plist", contents: plist },
  ];
  const bytes = signed(
    { identifier: undefined },
    { segments: [{ name: "__TEXT", sections }], symbols: [], entryPoint: undefined },
  );
  const { identifier, codeDirectories } = signatureOf(bytes);
  expect([identifier, codeDirectories[0].specialSlots[0].hash]).toEqual([
    "from.plist",
    createHash("sha256").update(plist).digest("hex"),
  ]);
});

describe("DER entitlements", () => {
  // What codesign writes for these, as the tests of the apple-codesign crate record it.
  test.for([
    [{}, "7005020101b000"],
    [{ key: -1 }, "700f020101b00a30080c036b65790201ff"],
    [{ key: "" }, "700e020101b00930070c036b65790c00"],
    [{ key: [true, "foo"] }, "7016020101b011300f0c036b657930080101ff0c03666f6f"],
    [{ key: { inner: false } }, "701a020101b01530130c036b6579b00c300a0c05696e6e6572010100"],
    [
      { key3: 42, key: false, key2: true },
      "7025020101b02030080c036b657901010030090c046b6579320101ff30090c046b65793302012a",
    ],
  ])("%j is in slot 7, beside the XML", ([entitlements, der]) => {
    const bytes = signed({ entitlements });
    expect(
      slotBytes(bytes, 7)
        .toString("hex")
        .replace(/^fade7172.{8}/, ""),
    ).toBe(der);
    expect(slotBytes(bytes, 5).readUInt32BE()).toBe(0xfade7171);
  });

  test("every other kind of value is read back, and a real is refused", () => {
    const entitlements = { "é😀": "x".repeat(300), n: [128, -129, 2n ** 63n - 1n], d: Buffer.of(1), t: new Date(0) };
    expect(signatureOf(signed({ entitlements }))).toMatchObject({
      derEntitlements: entitlements,
      xmlEntitlements: entitlements,
    });
    expect(() => signed({ entitlements: { k: 1.5 } })).toThrow(refusal(/"k" holds the real/));
  });

  test("UTF-16 and a byte-order mark are read, and a legacy code page is refused", () => {
    const text = writePlist({ k: "café" });
    for (const encoding of ["utf8", "utf16le"]) {
      const entitlements = Buffer.from(`\ufeff${text}`, encoding);
      expect(signatureOf(signed({ entitlements })).entitlements).toEqual({ k: "café" });
    }
    expect(() => signed({ entitlements: Buffer.from(text, "latin1") })).toThrow(/not UTF-8, at line 6/);
  });

  test("a file that is no dictionary is named, and nothing is written", () => {
    const path = scratchFile("tool", program());
    const result = machscope(["sign", path, "--entitlements", scratchFile("e.plist", writePlist([]))]);
    expect(result).toMatchObject({ status: 4, stderr: expect.stringMatching(/e\.plist: .*not a dictionary/) });
    expect(readFileSync(path).equals(program())).toBe(true);
  });
});

describe("layout", () => {
  test("LC_CODE_SIGNATURE needs its 16 bytes, and never takes them from __text", () => {
    expect(() => signed({}, { headerPadding: 12 })).toThrow(refusal(/: 4 bytes are missing/));
    const binary = MachOBinary.from(signed({}, { headerPadding: 16 }));
    expect(Buffer.from(binary.readSectionData(binary.section("__text")))).toEqual(CODE);
  });

  test("tables stay where they were, and the signature is aligned to 16 inside __LINKEDIT", () => {
    const parts = { tables: { LC_FUNCTION_STARTS: Buffer.alloc(16) } };
    expect(program(parts).length % 16).toBe(8);
    const [before, after] = [program(parts), signed({}, parts)].map((bytes) => MachOBinary.from(bytes));
    expect(after.command("LC_SYMTAB")).toEqual(before.command("LC_SYMTAB"));
    expect(after.command("LC_CODE_SIGNATURE").dataOffset).toBe(before.fileSize + 8);
    const { fileOffset, fileSize, vmSize } = after.segment("__LINKEDIT");
    expect([fileOffset + fileSize, vmSize]).toEqual([after.fileSize, 0x8000]);
  });

  test("a gap between segments is kept, with its bytes", () => {
    const file = EditableMachO.from(program());
    file.slice().removeCommand(file.slice().commandsOf("LC_SEGMENT_64")[2]);
    const holed = file.toBytes();
    const { bytes } = signMachO(holed, { identifier: "x" });
    expect(Buffer.compare(bytes.subarray(0x4000, holed.length), holed.subarray(0x4000))).toBe(0);
    expectValid(bytes);
  });

  test("an old system gets SHA-1 beside SHA-256, and renewing keeps both and 16 KiB pages", () => {
    const { bytes } = signMachO(signed({ pageSize: 16384 }, { commands: [version("iOS", "9.0")] }));
    const directories = signatureOf(bytes).codeDirectories.map(({ slot, hashType, pageSize }) => [
      slot,
      hashType,
      pageSize,
    ]);
    expect(directories).toEqual([
      [0, "sha1", 16384],
      [0x1000, "sha256", 16384],
    ]);
    expectValid(bytes);
  });

  test("zeros after the signature, inside __LINKEDIT, are dropped; other bytes there are not", () => {
    const paddedWith = (tail) => {
      const file = EditableMachO.from(Buffer.concat([signed(), tail]));
      file.slice().commandsOf("LC_SEGMENT_64").at(-1).fileSize += tail.length;
      return file.toBytes();
    };
    const padded = paddedWith(Buffer.alloc(16));
    expect(verifyCodeSignature(padded).valid).toBe(false);
    expect(Buffer.from(signMachO(padded).bytes)).toEqual(Buffer.from(signMachO(signed()).bytes));
    const unsigned = (bytes) => Buffer.from(editMachO(bytes, [], { signature: "remove" }).bytes);
    expect(unsigned(padded)).toEqual(unsigned(signed()));
    expect(() => signMachO(paddedWith(Buffer.of(0, 1)))).toThrow(refusal(/2 bytes after the signature/));
  });

  test("what a signature would cut off, or could not cover, is refused", () => {
    const sign = (bytes) => () => signMachO(bytes, { identifier: "x" });
    const withPayload = (bytes) => Buffer.concat([bytes, Buffer.from("payload")]);
    expect(sign(withPayload(program()))).toThrow(refusal(/7 bytes after __LINKEDIT/));
    expect(sign(withPayload(signed()))).toThrow(refusal(/7 bytes after the signature/));
    expect(sign(withPayload(readFileSync(SAMPLE)))).toThrow(refusal(/outside its slices/));
    expect(sign(readFileSync(fixture("crasher.o")))).toThrow(refusal(/MH_OBJECT/));
    const encryption = {
      type: "LC_ENCRYPTION_INFO_64",
      cryptOffset: 0x1000,
      cryptSize: 0x1000,
      cryptID: 1,
      padding: 0,
    };
    expect(sign(program({ commands: [encryption] }))).toThrow(refusal(/encrypted/));
  });
});

describe("bundles", () => {
  const ADD = [{ kind: "addRpath", path: "/new" }];

  test("the main executable is changed, and stays bound to its bundle", () => {
    const app = sealedApp();
    expect(editFile(app, ADD).path).toBe(join(app, "App"));
    expectValid(app);
    signFile(join(app, "App"), { fresh: true, runtime: true });
    expectValid(app);
    expect(signatureOf(readFileSync(join(app, "App")))).toMatchObject({
      identifier: "com.example.app",
      flags: 0x10002,
    });
  });

  test("a copy outside is signed as a lone file, and says so", () => {
    const { output: copy, notes } = editFile(sealedApp(), ADD, { output: join(scratchFolder(), "App") });
    expect(notes.join()).toMatch(/lone file/);
    expectValid(copy);
  });

  test("nothing under a seal is written unless asked, even through a link", () => {
    const app = sealedApp();
    const link = join(scratchFolder(), "link");
    symlinkSync(join(app, "Frameworks/lib.dylib"), link);
    expect(() => editFile(link, ADD)).toThrow(refusal(/resource seal of .*App\.app/));
    expect(() => signFile(app, { output: join(app, "new") })).toThrow(refusal(/resource seal/));
    expectValid(app);
    expect(editFile(link, ADD, { ignoreSeal: true }).notes.join()).toMatch(/now stale/);
    expect(() => signFile(app)).toThrow(refusal(/seal is stale.*lib\.dylib/));
  });

  test("one with no seal can be edited but not signed, and a link out of it is not followed", () => {
    const plist = writePlist({ CFBundleExecutable: "A" });
    const app = writeTree(join(scratchFolder(), "A.app"), {
      "Contents/Info.plist": plist,
      "Contents/MacOS/A": program(),
    });
    expect(editFile(app, ADD).path).toBe(join(app, "Contents/MacOS/A"));
    expect(() => signFile(app)).toThrow(refusal(/no resource seal.*MacOS\/A/));
    const linked = writeTree(join(scratchFolder(), "A.app"), { "Info.plist": plist });
    symlinkSync(scratchFile("outside", program()), join(linked, "A"));
    expect(() => editFile(linked, ADD)).toThrow(refusal(/outside the bundle/));
  });
});
