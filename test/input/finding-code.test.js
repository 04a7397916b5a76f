// Which file, and which slice of it, a bundle or a universal file stands for.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { writePlist } from "../../src/support/plist.js";
import { lipoCreate, MachOBinary, openImage, signMachO, verifyCodeSignature } from "../../src/index.js";
import { readBundle } from "../../src/macho/bundle.js";
import { folderOf } from "../macho/codesign/folders.js";
import { dylib, program, version } from "../macho/edit/support.js";
import { jsonOutput, machscope, output } from "../support/cli.js";
import { fixture } from "../support/paths.js";
import { rawZip } from "../support/builders/raw-zip.js";
import { scratchFile } from "../support/scratch.js";
import { infoOf, prefixed } from "./support.js";

const [COMPOSED, DECOMPOSED] = ["NFC", "NFD"].map((form) => "Café한".normalize(form));
const LAYOUTS = { flat: ["", ""], contents: ["Contents/", "Contents/MacOS/"] };

/** A sealed app whose Info.plist says `named`, and whose executable is stored as `stored`. */
function app(named, stored, layout = "flat") {
  const [top, folder] = LAYOUTS[layout];
  const infoPlist = Buffer.from(infoOf(named));
  const rules2 = { "^.*": true, "^Info\\.plist$": { omit: true, weight: 20 } };
  const resourceSeal = Buffer.from(writePlist({ files: {}, files2: {}, rules: {}, rules2 }));
  const { bytes } = signMachO(program(), { bundle: { infoPlist, resourceSeal } });
  return {
    ...prefixed(top, { "Info.plist": infoPlist, "_CodeSignature/CodeResources": resourceSeal }),
    [folder + stored]: bytes,
  };
}

describe.for([
  ["a folder", (files) => folderOf("Some.app", files)],
  ["a zip", (files) => scratchFile("Some.ipa", rawZip(prefixed("Payload/Some.app/", files)))],
])("in %s", ([, make]) => {
  test.for([
    ["composed", COMPOSED, DECOMPOSED, "flat"],
    ["decomposed", DECOMPOSED, COMPOSED, "contents"],
  ])("a name that is %s only in Info.plist is the same name", ([, ...names]) => {
    const path = make(app(...names));
    expect(jsonOutput(["parse", path])).toMatchObject({ binaryPath: expect.stringContaining(names[1]), warnings: [] });
    expect(jsonOutput(["verify", path])).toMatchObject({ valid: true, notes: [] });
  });

  test("an executable whose name differs in case is read and verified, with a word on where it fails", () => {
    const path = make(app(COMPOSED, DECOMPOSED.toUpperCase(), "contents"));
    const told = [{ message: expect.stringMatching(/differs in case.*case-sensitive/) }];
    expect(jsonOutput(["parse", path]).warnings).toMatchObject(told);
    expect(jsonOutput(["verify", path])).toMatchObject({ valid: true, notes: told });
  });

  test("--library takes either form of a name", () => {
    const path = make({ ...app("Main", "Main"), [`Frameworks/${DECOMPOSED}.dylib`]: program() });
    expect(openImage(path, { library: COMPOSED }).path).toContain(DECOMPOSED);
  });

  test("the stub of an Xcode debug build says where its code is", () => {
    const stub = program({ commands: [version("iOS", "18.0"), dylib("@rpath/Main.debug.dylib")] });
    const code = readFileSync(fixture("libshapes-opcodes.dylib"));
    const path = make({ "Info.plist": infoOf("Main"), Main: stub, "Main.debug.dylib": code });
    const stderr = expect.stringContaining(
      'its code is in Main.debug.dylib. Open that with --library "Main.debug.dylib"',
    );
    expect(machscope(["parse", path, "--objc"])).toMatchObject({ status: 0, stderr });
    expect(machscope(["disasm", path, "-f", "-[Shape init]"])).toMatchObject({ status: 5, stderr });
    expect(machscope(["xrefs", path, "describe"])).toMatchObject({ status: 5, stderr });
    expect(output(["disasm", path, "--library", "Main.debug.dylib", "-f", "-[Shape init]"])).toContain("ret");
  });
});

test("a stub that is named by itself gives the path of its library", () => {
  const folder = folderOf("build", { Main: program({ commands: [dylib("@rpath/Main.debug.dylib")] }) });
  expect(machscope(["parse", join(folder, "Main")]).stderr).toContain(`as "${join(folder, "Main.debug.dylib")}"`);
});

test("the name as spelt wins, and a plain folder is no bundle for a file of nearly its name", () => {
  const both = folderOf("Some.app", { ...app("main", "main"), Main: "another file" });
  expect(readBundle(both)).toMatchObject({ executablePath: join(both, "main"), caseWarning: undefined });
  expect(readBundle(folderOf("Tool", { "Info.plist": writePlist({}), tool: program() }))).toBeUndefined();
});

test("an executable without its bundle can be verified as its error advises", () => {
  const { Main } = app("Main", "Main");
  expect(verifyCodeSignature(Main).problems[0].message).toContain("--ignore-resources");
  expect(machscope(["verify", scratchFile("Main", Main), "--ignore-resources"]).status).toBe(0);
});

test.for([
  ["i386 x86_64", "x86_64"],
  ["ppc i386", "i386"],
  ["armv7k arm64_32", "arm64_32"],
  ["armv7 i386 x86_64h", "x86_64h"],
  ["x86_64 arm64 arm64e", "arm64e"],
  ["armv7 armv7s", "armv7"],
])("of the slices %s, the default is %s", ([names, wanted]) => {
  const inputs = names.split(" ").map((architecture) => ({ bytes: program({ architecture }) }));
  expect(MachOBinary.from(lipoCreate(inputs)).arch).toBe(wanted);
});
