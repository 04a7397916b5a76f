import { readdirSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { audit, listLibraries, openImage } from "../../src/index.js";
import { infoPlist, library, program } from "../inspect/images.js";
import { under } from "../macho/codesign/bundles.js";
import { certificate } from "../macho/codesign/pki.js";
import { flipped } from "../macho/codesign/signing.js";
import { rawCpio, rawPackage, rawPbzx } from "../support/builders/raw-package.js";
import { jsonOutput, machscope } from "../support/cli.js";
import { scratchFile, scratchFolder } from "../support/scratch.js";
import { needTools, runTool } from "../support/tools.js";

const APP = rawCpio({
  ...under("Applications/A.app/Contents", {
    "Info.plist": infoPlist("A"),
    "MacOS/A": program({ libraries: ["@loader_path/../Frameworks/libgone.dylib"] }),
    "Frameworks/libhere.dylib": library("libhere.dylib"),
  }),
});
const pkg = (tree, options) => scratchFile("A.pkg", rawPackage(tree, options));
const EXECUTABLE = "Payload/Applications/A.app/Contents/MacOS/A";

test("the only app of a package is opened, and a printed path leads back to it", () => {
  const path = pkg({ Distribution: Buffer.from("<xml/>"), "a.pkg": { Payload: gzipSync(APP) } });
  expect(openImage(path).path).toBe(`${path}/a.pkg/${EXECUTABLE}`);
  expect(openImage(`${path}/a.pkg/${EXECUTABLE}`).header.fileType).toBe("MH_EXECUTE");
  expect(openImage(path, { library: "libhere" }).installName).toBe("@rpath/libhere.dylib");
});

test("the binaries of several components, and of their scripts, are listed", () => {
  const tools = {
    Payload: gzipSync(rawCpio({ "bin/tool": program() })),
    Scripts: gzipSync(rawCpio({ helper: program() })),
  };
  const path = pkg({ "a.pkg": { Payload: APP }, "b.pkg": tools });
  expect(listLibraries(path).map(({ name }) => name)).toEqual([
    "a.pkg/Payload/Applications/A.app",
    "a.pkg/Payload/Applications/A.app/Contents/Frameworks/libhere.dylib",
    "b.pkg/Payload/bin/tool",
    "b.pkg/Scripts/helper",
  ]);
  expect(jsonOutput(["parse", path]).format).toBe("package");
});

test("a payload may be pbzx, in blocks that xz packed or that are stored", (context) => {
  needTools(context, "xz");
  const packed = (bytes) => [bytes.length, runTool("xz", ["-c"], { input: bytes, encoding: null })];
  const blocks = [packed(APP.subarray(0, 9000)), [100, APP.subarray(9000, 9100)], packed(APP.subarray(9100))];
  const payload = rawPbzx(blocks);
  expect(machscope(["parse", pkg({ Payload: payload })]).stdout).toContain(EXECUTABLE);
  expect(() => openImage(pkg({ Payload: flipped(payload, 120) }))).toThrow(/block that cannot be unpacked/);
});

test("audit looks at the code inside, and at the package's own signature", async () => {
  const rulesOf = async (path, options) =>
    (await audit(path, options)).findings.filter(({ path: at }) => at === path).map(({ rule }) => rule);
  const tree = { Payload: APP, Scripts: rawCpio({ link: { link: "/usr/bin/true" } }) };
  const signed = rawPackage(tree, { signer: certificate("Installer", { purpose: "installer" }) });
  const { findings } = await audit(pkg(tree));
  expect(findings).toMatchObject([
    { rule: "missing-library", path: expect.stringContaining(`A.pkg/${EXECUTABLE}`) },
    { rule: "not-inspected" },
  ]);
  expect(await rulesOf(pkg(tree), { distribution: "notarization" })).toContain("unsigned");
  expect(await rulesOf(scratchFile("A.pkg", signed), { distribution: "notarization" })).toContain("wrong-certificate");
  expect(await rulesOf(scratchFile("A.pkg", flipped(signed, signed.indexOf("CFBundle"))))).toContain(
    "invalid-signature",
  );
});

test.for([
  [4, /outside itself/, rawCpio({ "../../../escape": "text" })],
  [4, /two entries/, Buffer.concat([rawCpio({ a: { link: "." } }).subarray(0, -87), rawCpio({ "a/b": "text" })])],
  [4, /cannot be unpacked.*download/, gzipSync(APP).subarray(0, 200)],
  [4, /past the end/, APP.subarray(0, 1000)],
  [2, /not a cpio archive.*pkgutil/, Buffer.from("BZh91AY&SY")],
  [4, /more than 64 MiB/, rawPbzx([[2 ** 40, Buffer.alloc(8)]])],
])("a payload that gives exit %i and %s leaves nothing behind", ([status, message, Payload]) => {
  const TMPDIR = scratchFolder();
  expect(machscope(["audit", pkg({ Payload })], { env: { TMPDIR } })).toMatchObject({
    status,
    stderr: expect.stringMatching(message),
  });
  expect(readdirSync(TMPDIR)).toEqual([]);
});
