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
import { isBitcode } from "../../macho/archive/bitcode-target.js";

export function mayBeMachO(head: Buffer): boolean {
  const format = formatOf(head);
  return format === "mach-o" || format === "universal" || format === "archive";
}

/** What may hold code that the walk does not reach. */
function closedFormat(name: string, head: Buffer): string | undefined {
  if (isBitcode(head)) return "LLVM bitcode";
  if (formatOf(head) === "zip") return "a zip archive";
  if (formatOf(head) === "package") return "an installer package";
  if (/\.dmg$/i.test(name)) return "a disk image";
  return /\.(asar|7z|t[bgx]z|tar(\.\w+)?)$/i.test(name) ? "an archive" : undefined;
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
    const head = log.attempt({ path }, () => headOf(path));
    const closed = head && closedFormat(name, head);
    if (head && mayBeMachO(head)) paths.push(path);
    else if (closed) log.add("not-inspected", { path }, `it is ${closed}, and any code in it was not audited.`);
    onFile(++fileCount);
    return false;
  });
  for (const { path, message } of folders.log.problems) log.add("unreadable-file", { path: join(root, path) }, message);
  return { paths, fileCount };
}
