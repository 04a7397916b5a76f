import { mkdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { scratchFolder } from "../../support/scratch.js";

/** Each value is a file's contents, `{ link }`, or null to remove what is there. */
export function writeFiles(root, files) {
  for (const [name, contents] of Object.entries(files)) {
    const path = join(root, name);
    rmSync(path, { recursive: true, force: true });
    if (contents === null) continue;
    mkdirSync(dirname(path), { recursive: true });
    if (typeof contents.link === "string") symlinkSync(contents.link, path);
    else writeFileSync(path, contents);
  }
  return root;
}

export const folderOf = (name, files) => writeFiles(join(scratchFolder(), name), files);
