// Holds every new file of a signing aside, so that nothing in the bundle changes until all of them are ready.
import * as fs from "node:fs";
import { basename, dirname, join } from "node:path";
import { setImmediate } from "node:timers/promises";
import { promisify } from "node:util";
import { cached } from "../../../support/cached.js";
import { MachScopeError, succeeds } from "../../../support/errors.js";
import { entriesOf } from "../../../support/files/links.js";
import { portable } from "../../../support/files/paths.js";
import { TemporaryFolder } from "../../../support/files/temporary.js";
import { copyAttributes, writeError } from "../safe-write.js";

export type EntryKind = "file" | "folder" | "link" | "other";

const ENDING_SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;
const flush = promisify(fs.fsync);

const statusOf = (path: string): fs.Stats | undefined => fs.lstatSync(path, { throwIfNoEntry: false });

/** A signal that ended the process between two renames would leave half of a bundle signed. */
function uninterrupted(work: () => void): void {
  const ignore = (): void => undefined;
  for (const signal of ENDING_SIGNALS) process.on(signal, ignore);
  try {
    work();
  } finally {
    for (const signal of ENDING_SIGNALS) process.off(signal, ignore);
  }
}

/** Beside `path`, or else in it: a rename cannot cross from one file system to another. */
function folderNear(path: string): TemporaryFolder {
  const [parent, own] = [dirname(path), statusOf(path)];
  const isUsable = (): boolean =>
    succeeds(() => fs.accessSync(parent, fs.constants.W_OK)) && fs.statSync(parent).dev === own?.dev;
  try {
    return new TemporaryFolder(!own?.isDirectory() || isUsable() ? parent : path, ".machscope-");
  } catch (error) {
    throw writeError(path, error);
  }
}

/** Paths have no links in them. */
export class Staging {
  /** By path, the file that is to replace it, or undefined to remove it. */
  readonly changes = new Map<string, string | undefined>();
  readonly #names = new Map<string, Map<string, EntryKind | undefined>>();
  readonly #temporary: TemporaryFolder;
  readonly #flushes: Promise<unknown>[] = [];
  readonly #isForCommit: boolean;
  #count = 0;

  constructor(near: string, isForCommit = true) {
    this.#temporary = folderNear(near);
    this.#isForCommit = isForCommit;
  }

  /** A name that nothing has yet, on the same file system. */
  newPath(): string {
    return join(this.#temporary.path, String(this.#count++));
  }

  /** Where the bytes that `path` is to have are now. */
  current(path: string): string {
    return this.changes.get(path) ?? path;
  }

  /** What the folder is to hold. */
  entriesOf(folder: string): Map<string, EntryKind> {
    const entries = new Map<string, EntryKind>();
    for (const entry of statusOf(folder) ? entriesOf(folder) : []) {
      entries.set(
        entry.name,
        entry.isFile() ? "file" : entry.isDirectory() ? "folder" : entry.isSymbolicLink() ? "link" : "other",
      );
    }
    for (const [name, kind] of this.#names.get(folder) ?? []) {
      if (kind) entries.set(name, kind);
      else entries.delete(name);
    }
    if (folder === dirname(this.#temporary.path)) entries.delete(basename(this.#temporary.path));
    return entries;
  }

  /** `staged` is from `newPath`, and is written in full. Gives a note on each attribute that could not be kept. */
  replace(path: string, staged: string, mode = 0o644): string[] {
    const fd = fs.openSync(staged, "r+");
    const flushed = this.#isForCommit ? flush(fd) : Promise.resolve();
    this.#flushes.push(
      flushed
        .then(
          () => undefined,
          (error) => writeError(path, error),
        )
        .finally(() => fs.closeSync(fd)),
    );
    this.#record(path, staged);
    const old = statusOf(path);
    const notes = copyAttributes(fd, old?.isFile() ? old : undefined, mode);
    return this.#isForCommit ? notes : [];
  }

  write(path: string, bytes: Uint8Array): void {
    const staged = this.newPath();
    try {
      fs.writeFileSync(staged, bytes, { flag: "wx" });
      this.replace(path, staged);
    } catch (error) {
      throw writeError(path, error);
    }
  }

  remove(path: string): void {
    this.#record(path, undefined);
  }

  /** Puts every change in place, and then calls `last`. If any of that fails, it takes all back. */
  async commit(last?: () => void): Promise<void> {
    const failure = (await Promise.all(this.#flushes)).find(Boolean);
    if (failure) throw failure as Error;
    // Twice round the event loop, so that a signal that came during the work is seen before anything changes.
    await setImmediate().then(() => setImmediate());
    uninterrupted(() => {
      const undo: (() => void)[] = [];
      let path = "";
      try {
        for (path of this.changes.keys()) this.#apply(path, undo);
        last?.();
      } catch (error) {
        if (undo.reverse().filter((step) => !succeeds(step)).length === 0) throw writeError(path, error);
        this.#temporary.keep();
        this.close = () => undefined;
        const message = `cannot write ${path}, nor put all of the old files back. They are in ${portable(this.#temporary.path)}.`;
        throw new MachScopeError("WRITE_FAILED", message);
      }
    });
  }

  close = (): void => this.#temporary.remove();

  #record(path: string, staged: string | undefined): void {
    const namesIn = (folder: string): Map<string, EntryKind | undefined> =>
      cached(this.#names, folder, () => new Map<string, EntryKind | undefined>());
    this.changes.set(path, staged);
    namesIn(dirname(path)).set(basename(path), staged === undefined ? undefined : "file");
    if (staged) namesIn(dirname(dirname(path))).set(basename(dirname(path)), "folder");
  }

  #apply(path: string, undo: (() => void)[]): void {
    const staged = this.changes.get(path);
    if (!statusOf(dirname(path))) {
      fs.mkdirSync(dirname(path));
      undo.push(() => fs.rmdirSync(dirname(path)));
    }
    const isThere = statusOf(path) !== undefined;
    if (isThere) {
      const old = `${this.newPath()}-${basename(path).slice(0, 100)}`;
      // With a second link, the name never leads nowhere.
      if (!staged || !succeeds(() => fs.linkSync(path, old))) fs.renameSync(path, old);
      undo.push(() => statusOf(path)?.ino === statusOf(old)?.ino || fs.renameSync(old, path));
    }
    if (!staged) return;
    fs.renameSync(staged, path);
    if (!isThere) undo.push(() => fs.unlinkSync(path));
  }
}
