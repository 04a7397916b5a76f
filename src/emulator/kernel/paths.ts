// The program's view of the host's files: the folders that it was given, at their own paths, and the way down to them.
// Every path is walked here, one name at a time, so the host never follows a ".." or a link for the program.
import { lstatSync, readdirSync, readlinkSync, realpathSync } from "node:fs";
import { resolve, sep } from "node:path";
import { fileError } from "../../binary/source/source.js";
import type { SharedFolder } from "../../process/emulation.js";
import { withSubject } from "../../support/errors.js";
import { fail } from "../abi/errno.js";

export const PATH_MAX = 1024;
const MAX_LINKS = 32;

/** As the program has it: one character to a byte. */
export const programText = (text: string): string => Buffer.from(text).toString("latin1");
export const hostText = (text: string): string => Buffer.from(text, "latin1").toString();
export const programPath = (path: string): string => programText(path.replaceAll(sep, "/").replace(/^(?!\/)/, "/"));

const isUnder = (folder: string, path: string): boolean => path === folder || path.startsWith(withSlash(folder));
/** Other systems may take a name in any case, which must not be a way round a read-only folder. */
const folded = (path: string): string =>
  process.platform === "linux" ? path : hostText(path).normalize().toLowerCase();
const withSlash = (folder: string): string => (folder.endsWith("/") ? folder : `${folder}/`);

export interface Place {
  /** Absolute, with no link, "." or "..". */
  readonly path: string;
  /** Undefined for a folder that only leads to a shared one, and for what is not there. */
  readonly host: Buffer | undefined;
  readonly isWritable: boolean;
  readonly exists: boolean;
}

export class Paths {
  workingFolder = programPath(process.cwd());
  readonly #firstFolder = this.workingFolder;
  /** The deepest first, since it decides. */
  readonly #shared: { readonly path: string; readonly isWritable: boolean }[] = [];
  /** A folder that was named through a link has that link too. */
  readonly #links = new Map<string, string>();

  constructor(folders: readonly SharedFolder[]) {
    for (const { path: given, isWritable = false } of folders) {
      let path: string;
      try {
        path = programPath(realpathSync(given));
      } catch (error) {
        const failure = fileError(error);
        if (failure instanceof Error) failure.message = withSubject(given, failure.message);
        throw failure;
      }
      this.#shared.unshift({ path, isWritable });
      if (programPath(resolve(given)) !== path) this.#links.set(programPath(resolve(given)), path);
    }
    this.#shared.sort((a, b) => b.path.length - a.path.length);
  }

  /** The last name need not exist. `follows` says whether it may be a link to follow. */
  locate(path: string, follows = true, from = this.workingFolder): Place {
    if (path === "") fail("ENOENT");
    if (path.length >= PATH_MAX) fail("ENAMETOOLONG");
    if (sep !== "/" && /\\|(?<!^\/\w):|[^./][. ]+(\/|$)|(^|\/)\.\.[. ]+(\/|$)/.test(path)) fail("ENOENT");
    const left = (path.startsWith("/") ? path : `${from}/${path}`).split("/").filter(Boolean);
    const needsFolder = path.endsWith("/");
    let [walked, links]: [string[], number] = [[], 0];
    for (let name = left.shift(); name !== undefined; name = left.shift()) {
      if (name === "..") walked.pop();
      if (name === "." || name === "..") continue;
      const next = `/${[...walked, name].join("/")}`;
      const { kind, target } = this.#look(next);
      const isLast = left.length === 0;
      if (target !== undefined && (!isLast || follows || needsFolder || !this.#sharing(next))) {
        if (++links > MAX_LINKS) fail("ELOOP");
        if (target.startsWith("/")) walked = [];
        left.unshift(...target.split("/").filter(Boolean));
        continue;
      }
      if (kind === "absent") return isLast ? this.#place(next, false) : fail("ENOENT");
      if (kind !== "folder" && (!isLast || needsFolder)) fail("ENOTDIR");
      walked.push(name);
    }
    return this.#place(`/${walked.join("/")}`, true);
  }

  existing(path: string, follows = true, from?: string): Place {
    const place = this.locate(path, follows, from);
    return place.exists ? place : fail("ENOENT");
  }

  /** The host's path of something to make or change. */
  writable({ host, isWritable }: Place): Buffer {
    return host && isWritable ? host : fail(host ? "EROFS" : "EACCES");
  }

  /** The same, for a name to remove or replace. To move a shared folder would change what is shared. */
  removable(place: Place): Buffer {
    const host = this.writable(place);
    return this.#shared.some(({ path }) => isUnder(folded(place.path), folded(path))) ? fail("EBUSY") : host;
  }

  list({ path, host }: Place): string[] {
    if (host) return readdirSync(host, "latin1");
    const below = this.#ends().filter((end) => end !== path && isUnder(path, end));
    return [...new Set(below.map((end) => end.slice(withSlash(path).length).split("/")[0]))];
  }

  #ends(): string[] {
    return [...this.#shared.map(({ path }) => path), ...this.#links.keys(), this.#firstFolder, "/dev"];
  }

  #sharing(path: string): { isWritable: boolean } | undefined {
    return this.#shared.find((folder) => isUnder(folder.path, path));
  }

  #place(path: string, exists: boolean): Place {
    const shared = this.#sharing(path);
    const host = shared && Buffer.from(sep === "/" ? path : path.replace(/^\/(\w:)\/?/, "$1/"), "latin1");
    const deepest = this.#shared.find((folder) => isUnder(folded(folder.path), folded(path)));
    return { path, host, isWritable: (shared?.isWritable && deepest?.isWritable) ?? false, exists };
  }

  #look(path: string): { kind: "absent" | "folder" | "other"; target?: string } {
    const { host } = this.#place(path, true);
    if (!host) {
      const target = this.#links.get(path);
      return { kind: this.#ends().some((end) => isUnder(path, end)) ? "folder" : "absent", target };
    }
    const status = lstatSync(host, { throwIfNoEntry: false });
    if (!status?.isSymbolicLink()) return { kind: status ? (status.isDirectory() ? "folder" : "other") : "absent" };
    const target = readlinkSync(host, "latin1");
    return { kind: "other", target: sep === "/" ? target : target.replaceAll(sep, "/").replace(/^\w:/, "/$&") };
  }
}
