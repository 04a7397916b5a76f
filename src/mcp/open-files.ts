// The binaries that the assistant has asked about lately.
import { statSync } from "node:fs";
import { openImage } from "../input/open.js";
import { Workspace } from "../workspace/workspace.js";
import type { Roots } from "./roots.js";

export interface FileChoice {
  readonly path: string;
  readonly arch?: string;
  readonly library?: string;
  readonly member?: string;
}

export const MAX_OPEN_FILES = 4;

function stampOf(path: string | undefined): string {
  try {
    const { ino, mtimeMs, size } = statSync(path ?? "");
    return `${ino} ${mtimeMs} ${size}`;
  } catch {
    return "";
  }
}

export class OpenFiles {
  readonly #roots: Roots;
  /** The one that was used last comes last. */
  readonly #open = new Map<string, { workspace: Workspace; stamp: string }>();

  constructor(roots: Roots) {
    this.#roots = roots;
  }

  /** A file that has been built again is opened again. */
  async workspace({ path, arch: architecture, library, member }: FileChoice): Promise<Workspace> {
    const real = this.#roots.resolve(path);
    const key = JSON.stringify([real, architecture, library, member]);
    const stampNow = ({ image }: Workspace): string => stampOf(real) + stampOf(image.path);
    const old = this.#open.get(key);
    this.#open.delete(key);
    const isCurrent = old !== undefined && old.stamp === stampNow(old.workspace);
    if (!isCurrent) old?.workspace.close();
    const workspace = isCurrent
      ? old.workspace
      : await Workspace.open(openImage(real, { architecture, library, member, allowsPE: true }), path);
    this.#open.set(key, { workspace, stamp: stampNow(workspace) });
    for (const [oldest, entry] of this.#open) {
      if (this.#open.size <= MAX_OPEN_FILES) break;
      entry.workspace.close();
      this.#open.delete(oldest);
    }
    return workspace;
  }
}
