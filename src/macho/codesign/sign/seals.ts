// The resource seals that a file lies under. A seal covers all of its bundle but the main executable.
import { readFileSync, realpathSync } from "node:fs";
import { dirname, join } from "node:path";
import { type Bundle, isFile, readBundle, readVersion, SIGNATURE_FOLDER } from "../../bundle.js";
import type { SignatureOptions } from "./signature-plan.js";

export interface Seals {
  /** The sealed bundle whose main executable the file is. */
  readonly own: Bundle | undefined;
  /** The outermost bundle whose seal covers the file. */
  readonly covering: string | undefined;
}

const sealIn = (root: string): string => join(root, SIGNATURE_FOLDER, "CodeResources");

/** The bundle whose contents are at `root`: that folder itself, its Contents, or one of its Versions. */
function bundleRootedAt(root: string): Bundle | undefined {
  const framework = readBundle(dirname(dirname(root)));
  if (framework?.layout === "versioned" && dirname(root) === join(framework.path, "Versions")) {
    return readVersion(framework, root);
  }
  return [dirname(root), root].map(readBundle).find((bundle) => bundle?.contentsPath === root);
}

/** `path` has no links in it. */
export function sealsOver(path: string): Seals {
  let own: Bundle | undefined;
  let covering: string | undefined;
  for (let root = dirname(path); root !== dirname(root); root = dirname(root)) {
    const bundle = isFile(sealIn(root)) ? bundleRootedAt(root) : undefined;
    if (bundle?.executablePath && realpathSync.native(bundle.executablePath) === path) own = bundle;
    else if (bundle) covering = bundle.path;
  }
  return { own, covering };
}

export function boundFiles({ infoPlistPath, contentsPath }: Bundle): SignatureOptions["bundle"] {
  const infoPlist = infoPlistPath === undefined ? undefined : readFileSync(infoPlistPath);
  return { infoPlist, resourceSeal: readFileSync(sealIn(contentsPath)) };
}
