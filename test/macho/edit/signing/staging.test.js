import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { Staging } from "../../../../src/macho/edit/signing/staging.js";
import { folderOf } from "../../codesign/folders.js";
import { stateAround } from "./support.js";

function staged() {
  const root = folderOf("App", { old: "old", gone: "gone" });
  const before = stateAround(root);
  const staging = new Staging(root);
  staging.write(`${root}/old`, Buffer.from("new"));
  staging.write(`${root}/folder/added`, Buffer.from("added"));
  staging.remove(`${root}/gone`);
  return { root, before, staging };
}

test("a failure among the renames takes back those before it", async () => {
  const { root, before, staging } = staged();
  const fail = () => {
    expect(readFileSync(`${root}/old`, "utf8")).toBe("new");
    throw Object.assign(new Error(), { code: "ENOSPC" });
  };
  await expect(staging.commit(fail)).rejects.toThrow(/the disk is full. Nothing was changed/);
  staging.close();
  expect(stateAround(root)).toEqual(before);
});

test("a folder is listed as it is to be", () => {
  const { root, staging } = staged();
  expect(Object.fromEntries(staging.entriesOf(root))).toEqual({ old: "file", folder: "folder" });
  staging.close();
});
