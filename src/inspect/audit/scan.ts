// Finds binaries by their first bytes. One file is open at a time, and no link is followed, so a loop cannot hold it.
import { join } from "node:path";
import { MachScopeError } from "../../support/errors.js";
import { closingOnError } from "../../binary/image/file-image.js";
import { unsupportedFormat } from "../../binary/source/foreign-formats.js";
import { ByteSource } from "../../binary/source/source.js";
import { formatOf, headOf } from "../../input/sniff.js";
import { isFile, isFolder } from "../../macho/bundle.js";
import { walk } from "../../macho/codesign/verify/bundle-tree.js";
import { Findings } from "../../macho/codesign/verify/verification.js";
import type { FindingLog } from "./findings.js";

export function mayBeMachO(head: Buffer): boolean {
  const format = formatOf(head);
  return format === "mach-o" || format === "universal" || format === "archive";
}

export function findBinaries(log: FindingLog, onFile: (count: number) => void): { paths: string[]; fileCount: number } {
  const { root } = log.place;
  if (!isFolder(root)) {
    if (!isFile(root)) throw new MachScopeError("UNSUPPORTED_FORMAT", 'is no file or folder. For a pipe, give "-".');
    if (mayBeMachO(headOf(root))) return { paths: [root], fileCount: 1 };
    return closingOnError(ByteSource.open(root), (file) => {
      throw unsupportedFormat(file);
    });
  }
  const paths: string[] = [];
  let fileCount = 0;
  const folders = new Findings();
  walk(root, folders, (name, entry) => {
    if (!entry.isFile()) return true;
    const path = join(root, name);
    if (log.attempt({ path }, () => mayBeMachO(headOf(path)))) paths.push(path);
    onFile(++fileCount);
    return false;
  });
  for (const { path, message } of folders.log.problems) log.add("unreadable-file", { path: join(root, path) }, message);
  return { paths, fileCount };
}
