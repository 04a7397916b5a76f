// Verifies each sealed bundle, and then each signed file that no bundle covered, so that code is hashed once.
import { join } from "node:path";
import { type Bundle, isFolder, readBundle, SIGNATURE_FOLDER } from "../../../macho/bundle.js";
import type { ProblemCode, Verification } from "../../../macho/codesign/verify/verification.js";
import { verifyCodeSignature } from "../../../macho/codesign/verify/verify.js";
import type { FindingLog } from "../findings.js";
import type { ImageFacts } from "../images.js";

/** These are about what lies round the code. */
const SEAL_PROBLEMS: readonly ProblemCode[] = [
  "specialSlot",
  "unsignedData",
  "resourceChanged",
  "resourceMissing",
  "resourceAdded",
  "nestedCode",
  "weakSeal",
];
/** A file that was replaced has a problem for every page, and a folder that was lost has one for every file. */
const MAX_PROBLEMS_OF_A_KIND = 10;
/** Xcode leaves these out of the test frameworks that it embeds, and does not sign those again. */
const BUILD_ONLY_FILE = /\.app\/.*\.framework\/(Versions\/[^/]+\/)?(Headers|PrivateHeaders|Modules)\//;

export class SignatureChecker {
  readonly #log: FindingLog;
  readonly #architecture: string | undefined;
  readonly #verified = new Set<string>();

  constructor(log: FindingLog, architecture: string | undefined) {
    this.#log = log;
    this.#architecture = architecture;
  }

  check(slices: readonly ImageFacts[]): void {
    const [{ path }] = slices;
    const isSigned = slices.some((slice) => slice.isSigned);
    const log = this.#log;
    // A linker signs the code in a bundle without sealing it. That runs, but does not ship.
    const needsSeal = log.distribution ? isSigned : slices.some(({ signer }) => signer?.bindsSeal);
    for (const bundle of log.place.bundlesAround(path).reverse()) {
      const mustBeSealed = needsSeal && bundle.executablePath === path;
      if (!log.place.holds(bundle.path) || this.#verified.has(bundle.path)) continue;
      log.attempt(bundle, () => {
        if (mustBeSealed || isFolder(join(bundle.contentsPath, SIGNATURE_FOLDER))) this.#checkBundle(bundle);
      });
    }
    if (!isSigned || this.#verified.has(path)) return;
    log.attempt({ path }, () => this.#report(path, verifyCodeSignature(path, { ignoreResources: true }), true));
  }

  #checkBundle({ path, extension }: Bundle): void {
    this.#verified.add(path);
    const result = verifyCodeSignature(path, { strict: true });
    for (const code of result.code) {
      const inner = join(path, code.path);
      this.#verified.add(inner);
      if (code.type === "bundle" && code.slices.length > 0)
        this.#verified.add(readBundle(inner)?.executablePath ?? inner);
    }
    this.#report(path, result, extension === "app");
    // Intel code may go unsigned, but not in place of code that a seal lists by its signature.
    for (const code of this.#log.distribution ? [] : result.code) {
      if (!code.isNested || code.slices.length === 0 || code.slices.some(({ kind }) => kind !== "unsigned")) continue;
      const rule = extension === "app" ? "invalid-signature" : "broken-seal";
      this.#log.add(
        rule,
        { path: join(path, code.path) },
        "its bundle sealed it as signed code, but it has no signature.",
      );
    }
  }

  /** Unless `isFinal`, the seal is one that embedding in an app makes again. */
  #report(root: string, { problems, omittedProblemCount }: Verification, isFinal: boolean): void {
    const counts = new Map<string, number>();
    let omitted = omittedProblemCount;
    for (const { code, path, arch, message } of problems) {
      if (code === "unsigned" || (arch && this.#architecture && arch !== this.#architecture)) continue;
      const isExcused =
        code === "resourceMissing" && !this.#log.distribution && BUILD_ONLY_FILE.test(`${root}/${path}`);
      if (isExcused) continue;
      if (code === "link") {
        this.#log.add("stray-link", { path: join(root, path) }, message);
        continue;
      }
      const key = code.startsWith("resource") ? code : `${code} ${arch} ${path}`;
      counts.set(key, (counts.get(key) ?? 0) + 1);
      const rule = !isFinal && SEAL_PROBLEMS.includes(code) ? "broken-seal" : "invalid-signature";
      if (counts.get(key)! > MAX_PROBLEMS_OF_A_KIND) omitted++;
      else this.#log.add(code === "unreadable" ? "unreadable-file" : rule, { path: join(root, path), arch }, message);
    }
    if (omitted === 0) return;
    const rule = isFinal ? "invalid-signature" : "broken-seal";
    this.#log.add(rule, { path: root }, `it has ${omitted} more such problems, which "verify" lists.`);
  }
}

/** An installer package has a signature of its own, beside those of the code in it. */
export function checkPackageSignature(path: string, log: FindingLog): void {
  const { problems, valid, isAppleAnchored, isDeveloperID } = verifyCodeSignature(path);
  const itself = { path: log.place.root };
  for (const { code, path: inner, message } of problems.slice(0, MAX_PROBLEMS_OF_A_KIND)) {
    if (code === "unsigned") log.add("unsigned", itself, "the package is not signed.");
    else log.add("invalid-signature", itself, inner === "." ? message : `${inner}: ${message}`);
  }
  if (valid && !(log.distribution === "notarization" ? isDeveloperID : isAppleAnchored && !isDeveloperID)) {
    log.add(
      "wrong-certificate",
      itself,
      "the package is not signed with Apple's installer certificate for this way of shipping.",
    );
  }
}
