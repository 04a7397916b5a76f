// Replaces a file so that, whatever happens, its name leads to all of the old bytes or all of the new.
import * as fs from "node:fs";
import { basename, dirname, isAbsolute, join, sep } from "node:path";
import { MachScopeError, succeeds } from "../../support/errors.js";
import { portable } from "../../support/files/paths.js";

export interface WrittenFile {
  /** Where the bytes went, with symbolic links followed. */
  readonly output: string;
  readonly size: number;
  readonly notes: readonly string[];
}

const MAX_LINKS = 40;
const MAX_WRITE = 1 << 26;
const SET_ID_BITS = 0o6000;

const REASONS: Readonly<Record<string, string | undefined>> = {
  ENOSPC: "the disk is full",
  EDQUOT: "the disk quota is used up",
  EFBIG: "the limit on file size was reached",
  EACCES: "its folder may not be written to",
  EPERM: "permission was denied",
  EROFS: "the file system is read-only",
  ENOENT: "its folder does not exist",
  ENOTDIR: "its folder does not exist",
};

const failure = (path: string, reason: string, missing?: number): MachScopeError =>
  new MachScopeError("WRITE_FAILED", `cannot write ${path}: ${reason}. Nothing was changed.`, { value: missing });

export function writeError(path: string, error: unknown, unwritten = 0): unknown {
  if (error instanceof MachScopeError || !(error instanceof Error) || !("code" in error)) return error;
  const code = String(error.code);
  const reason = REASONS[code] ?? error.message;
  const isShort = unwritten > 0 && ["ENOSPC", "EDQUOT", "EFBIG"].includes(code);
  return isShort ? failure(path, `${reason}, and ${unwritten} bytes are missing`, unwritten) : failure(path, reason);
}

/** The real path that writing to `path` reaches. A link is followed even to a file that is not there yet. */
export function destinationOf(path: string): string {
  try {
    for (let current = path, links = 0; links < MAX_LINKS; links++) {
      const status = fs.statSync(current, { throwIfNoEntry: false });
      if (status ? !status.isFile() : current.endsWith(sep)) throw failure(path, "it is not a regular file");
      const folder = fs.realpathSync.native(dirname(current));
      const real = join(folder, basename(current));
      if (!fs.lstatSync(real, { throwIfNoEntry: false })?.isSymbolicLink()) return real;
      const target = fs.readlinkSync(real);
      current = isAbsolute(target) ? target : folder + sep + target; // join() would fold ".." across a link
    }
    throw failure(path, "it leads through too many links");
  } catch (error) {
    throw writeError(path, error);
  }
}

/** Gives a note on each thing that could not be kept. */
export function copyAttributes(fd: number, old: fs.Stats | undefined, mode: number): string[] {
  const notes: string[] = [];
  // A file that is there keeps its mode, but a program must stay runnable by those who can read it.
  let wanted = old ? (old.mode & 0o7777) | (mode & 0o111 & (old.mode >> 2)) : mode & 0o777;
  const created = fs.fstatSync(fd);
  const hasOtherOwner = old && (old.uid !== created.uid || old.gid !== created.gid);
  if (hasOtherOwner && !succeeds(() => fs.fchownSync(fd, old.uid, old.gid))) {
    succeeds(() => fs.fchownSync(fd, created.uid, old.gid));
    wanted &= ~SET_ID_BITS;
    notes.push("its owner could not be kept, and so neither could a setuid or setgid bit.");
  }
  if (!succeeds(() => fs.fchmodSync(fd, wanted))) notes.push("its mode could not be set on this file system.");
  if (old && old.nlink > 1) notes.push("its other hard links still lead to the old contents.");
  return notes;
}

/**
 * Writes a new file beside `path` and renames it into place. That also gives it a new inode, which macOS needs: the
 * kernel remembers a signature by inode. `mode` is for a file that is not there yet. Throws WRITE_FAILED.
 */
export function writeFileSafely(path: string, bytes: Uint8Array, mode = 0o644): WrittenFile {
  const output = destinationOf(path);
  const temporary = join(dirname(output), `.machscope-${process.pid}-${Math.random().toString(36).slice(2)}.tmp`);
  let written = 0;
  let isCreated = false;
  try {
    const fd = fs.openSync(temporary, "wx", 0o600);
    isCreated = true;
    let notes: string[];
    try {
      while (written < bytes.length) {
        written += fs.writeSync(fd, bytes, written, Math.min(MAX_WRITE, bytes.length - written));
      }
      notes = copyAttributes(fd, fs.statSync(output, { throwIfNoEntry: false }), mode);
      fs.fsyncSync(fd); // or a power cut could leave the new name on an empty file
    } finally {
      fs.closeSync(fd);
    }
    fs.renameSync(temporary, output);
    return { output: portable(output), size: written, notes };
  } catch (error) {
    if (isCreated) succeeds(() => fs.unlinkSync(temporary));
    throw writeError(path, error, bytes.length - written);
  }
}
