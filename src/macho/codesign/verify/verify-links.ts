// Where sealed links lead. A seal holds only a link's text, so only Apple's strict mode asks.
import { join, posix } from "node:path";
import { succeeds } from "../../../support/errors.js";
import { linkTarget, realPath } from "../../../support/files/links.js";
import { isWithin, slashed } from "../../../support/files/paths.js";
import { quote } from "../../../support/text.js";
import { type ResourceSeal, rulesFor } from "../seal/resource-seal.js";
import type { Findings } from "./verification.js";

export interface SealedRoot {
  readonly root: string;
  readonly seal: ResourceSeal;
  /** The main executable, from `root`. */
  readonly mainName: string;
}

/** `links` are names from the first of `roots`. The others are the bundles around it. */
export function checkLinks(links: readonly string[], roots: readonly SealedRoot[], findings: Findings): void {
  const refuse = (name: string, fault: string): void => {
    const target = quote(linkTarget(join(roots[0].root, name))!);
    findings.inside(name).strictProblem("link", `the link leads to ${target}, which ${fault}.`);
  };
  const uncovered = new Map<string, string>();
  for (const name of links) {
    const path = join(roots[0].root, name);
    const target = linkTarget(path)!;
    if (target.startsWith("/")) {
      if (!/^\/(System|Library)\//.test(posix.normalize(target))) refuse(name, "is outside the bundle and the system");
    } else if (!succeeds(() => uncovered.set(name, realPath(path)))) refuse(name, "is not there");
  }
  for (const { root, seal, mainName } of uncovered.size > 0 ? roots : []) {
    const realRoot = realPath(root);
    const inside = [...uncovered].filter(([, real]) => real !== realRoot && isWithin(realRoot, real));
    const targets = inside.map(([, real]) => slashed(realRoot, real));
    rulesFor(seal, targets).forEach((rule, index) => {
      if (rule?.omits === false || targets[index] === mainName) uncovered.delete(inside[index][0]);
    });
  }
  for (const name of uncovered.keys()) refuse(name, "no seal covers");
}
