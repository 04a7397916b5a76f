// A zip is read the same on a host that refuses to make links, as Windows does for most users.
import * as fs from "node:fs";
import { expect, test, vi } from "vitest";
import { audit, listLibraries, openImage, verifyCodeSignature, withUnpacked } from "../../src/index.js";
import { infoPlist, library, program } from "../inspect/images.js";
import { sealed, under } from "../macho/codesign/bundles.js";
import { rawZip } from "../support/builders/raw-zip.js";
import { scratchFile } from "../support/scratch.js";

vi.mock("node:fs", { spy: true });

const refuse = () => {
  throw Object.assign(new Error("not permitted"), { code: "EPERM", syscall: "symlink" });
};

async function bothWays(files, read) {
  const zip = scratchFile("A.zip", rawZip(files));
  const withLinks = await read(zip);
  let without;
  await vi.mocked(fs.symlinkSync).withImplementation(refuse, async () => (without = await read(zip)));
  expect(without).toEqual(withLinks);
  return without;
}

const LINKS = { "Versions/Current": { link: "A" }, Resources: { link: "Versions/Current/Resources" } };

test("a library is found through a framework's links, and counted once", async () => {
  const files = under("A.app/Contents", {
    "Info.plist": infoPlist("A"),
    "MacOS/A": program({ libraries: ["@rpath/Kit.framework/Kit"], rpaths: ["@loader_path/../Frameworks"] }),
    ...under("Frameworks/Kit.framework", {
      ...LINKS,
      Kit: { link: "Versions/Current/Kit" },
      "Versions/A/Kit": library("Kit.framework/Kit"),
      "Versions/A/Resources/Info.plist": infoPlist("Kit"),
    }),
  });
  expect(await bothWays(files, audit)).toMatchObject({ findings: [], binaryCount: 2 });
  expect(await bothWays(files, listLibraries)).toHaveLength(1);
  expect(await bothWays(files, (zip) => openImage(zip, { library: "Kit" }).installName)).toBe(
    "@rpath/Kit.framework/Kit",
  );
});

test("sealed links verify, those that dangle or loop too, and a changed one does not", async () => {
  const resources = {
    "Resources/a": "a",
    "Resources/b": { link: "a" },
    up: { link: "." },
    x: { link: "x" },
    y: { link: "z" },
  };
  const framework = { ...under("Versions/A", sealed(resources, { layout: "versioned" })), ...LINKS };
  const problemsOf = (zip) => withUnpacked(zip, ({ content }) => verifyCodeSignature(content).problems);
  expect(await bothWays(under("A.framework", framework), problemsOf)).toEqual([]);
  const changed = under("A.framework", { ...framework, "Versions/A/Resources/b": { link: "./a" } });
  expect(await bothWays(changed, problemsOf)).toMatchObject([{ code: "resourceChanged" }]);
});
