// Symbolic links, on a host that may not be allowed to make them. There an archive's link is unpacked as a copy of its
// target, so that paths through it work, and is remembered here. Code that must tell links from files asks this file.
import * as fs from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { MachScopeError, succeeds } from "../errors.js";
import { isWithin, portable } from "./paths.js";

export type FolderEntry = Pick<fs.Dirent, "name" | "isFile" | "isDirectory" | "isSymbolicLink">;

const MAX_HOPS = 40;
const MAX_COPIES = 200_000;
const NOT_ALLOWED = ["EPERM", "ENOTSUP", "ENOSYS"];

/** By the real path of a folder: the name and target of each link that is only a copy there. */
const standIns = new Map<string, Map<string, string>>();

function throughStandIns(path: string, hops = { left: MAX_HOPS }): string {
  if (dirname(path) === path) return path;
  const folder = throughStandIns(dirname(path), hops);
  const target = standIns.get(folder)?.get(basename(path));
  if (target === undefined) return join(folder, basename(path));
  if (hops.left-- === 0) throw new MachScopeError("FILE_UNREADABLE", "its links go in a circle.");
  return throughStandIns(resolve(folder, target), hops);
}

/** Only the native call lets ".." follow a link, as the kernel does. */
export function realPath(path: string): string {
  const real = fs.realpathSync.native(path);
  return standIns.size === 0 ? real : throughStandIns(real);
}

const standInsOf = (folder: string): ReadonlyMap<string, string> | undefined =>
  standIns.size === 0 ? undefined : standIns.get(realPath(folder));

/** The text of a link. Undefined for anything else. */
export function linkTarget(path: string): string | undefined {
  const target = standInsOf(dirname(path))?.get(basename(path));
  return target ?? (fs.lstatSync(path).isSymbolicLink() ? portable(fs.readlinkSync(path)) : undefined);
}

const asLink = (name: string): FolderEntry => {
  return { name, isFile: () => false, isDirectory: () => false, isSymbolicLink: () => true };
};

/** In order of name. */
export function entriesOf(folder: string): FolderEntry[] {
  const links = standInsOf(folder);
  const listed = fs.readdirSync(links ? realPath(folder) : folder, { withFileTypes: true });
  const entries = links ? [...listed.filter(({ name }) => !links.has(name)), ...[...links.keys()].map(asLink)] : listed;
  return entries.sort((a, b) => (a.name < b.name ? -1 : 1));
}

/** Windows would store another text, even where it allows links, and a seal holds the text. */
function tryLink(target: string, path: string): boolean {
  try {
    if (process.platform !== "win32") fs.symlinkSync(target, path);
    return process.platform !== "win32";
  } catch (error) {
    if (NOT_ALLOWED.includes((error as NodeJS.ErrnoException).code ?? "")) return false;
    throw error;
  }
}

/** Makes links below one folder, in which nothing else is made afterwards. No target may lead out of it. */
export class LinkMaker {
  readonly #root: string;
  readonly #uncopied: string[] = [];
  #copiesLeft = MAX_COPIES;

  constructor(root: string) {
    this.#root = fs.realpathSync.native(root);
  }

  add(name: string, target: string): void {
    const path = join(this.#root, name);
    if (tryLink(target, path)) return;
    // Fails as making the link would, if the name is taken.
    fs.writeFileSync(path, "", { flag: "wx" });
    fs.unlinkSync(path);
    standIns.set(dirname(path), (standIns.get(dirname(path)) ?? new Map<string, string>()).set(basename(path), target));
    this.#uncopied.push(path);
  }

  /** Call it after the last link, since one may lead through another. */
  finish(): void {
    for (const path of this.#uncopied.splice(0)) this.#copy(path, path, []);
  }

  forget(): void {
    for (const folder of standIns.keys()) if (isWithin(this.#root, folder)) standIns.delete(folder);
  }

  /** A link that dangles, or that leads to a folder above itself, gets no copy. */
  #copy(from: string, to: string, above: readonly string[]): void {
    let real = "";
    if (!succeeds(() => fs.statSync((real = throughStandIns(from)))) || above.includes(real) || isWithin(real, to))
      return;
    if (this.#copiesLeft-- === 0) {
      const message = `its links stand for more than ${MAX_COPIES} files, and this machine allows no links.`;
      throw new MachScopeError("LIMIT_EXCEEDED", message);
    }
    if (fs.statSync(real).isFile()) return void (succeeds(() => fs.linkSync(real, to)) || fs.copyFileSync(real, to));
    fs.mkdirSync(to);
    for (const { name } of entriesOf(real)) this.#copy(join(real, name), join(to, name), [...above, real]);
  }
}
