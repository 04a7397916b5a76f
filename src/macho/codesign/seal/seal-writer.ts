// Writes _CodeSignature/CodeResources as codesign does, byte for byte.
import { type PlistDictionary, type PlistValue, writePlist } from "../../../support/plist.js";
import type { BundleLayout } from "../../bundle.js";
import { readRules, type Rule, ruleFor } from "./resource-seal.js";
import { defaultRules } from "./rules.js";

/** Hashes are in hex. A file has the SHA-1 hash only if `algorithmsFor` asked for it. */
export type SealedItem =
  | { readonly kind: "file"; readonly sha256?: string; readonly sha1?: string }
  | { readonly kind: "link"; readonly target: string }
  | { readonly kind: "code"; readonly cdHash: string; readonly requirement: string };

const bytesOf = (hash: string | undefined): Buffer | undefined =>
  hash === undefined ? undefined : Buffer.from(hash, "hex");
const seals = (rule: Rule | undefined): rule is Rule => rule?.omits === false;

export class SealWriter {
  readonly #tables: ReturnType<typeof defaultRules>;
  readonly #oldRules: readonly Rule[];
  readonly #rules: readonly Rule[];
  readonly #hasSha1: boolean;

  /** `hasSha1` is for code with a SHA-1 CodeDirectory, since the systems that need one read no other hash. */
  constructor(layout: BundleLayout, hasSha1: boolean) {
    this.#tables = defaultRules(layout);
    this.#oldRules = readRules(this.#tables.rules);
    this.#rules = readRules(this.#tables.rules2);
    this.#hasSha1 = hasSha1;
  }

  /** Whether a file, or a folder with a dot in its name, is sealed there by its signature. */
  isPlaceForCode(name: string): boolean {
    return ruleFor(this.#rules, name)?.isNested ?? false;
  }

  algorithmsFor(name: string): ("sha1" | "sha256")[] {
    const [inOld, inNew] = [this.#oldRules, this.#rules].map((rules) => seals(ruleFor(rules, name)));
    return [...(inOld || (inNew && this.#hasSha1) ? ["sha1" as const] : []), ...(inNew ? ["sha256" as const] : [])];
  }

  write(items: ReadonlyMap<string, SealedItem>): Buffer {
    const [files, files2]: [string, PlistValue][][] = [[], []];
    for (const [name, item] of items) {
      const [oldRule, rule] = [ruleFor(this.#oldRules, name), ruleFor(this.#rules, name)];
      if (seals(rule)) files2.push([name, { ...this.#entryOf(item), optional: rule.isOptional || undefined }]);
      if (item.kind !== "file" || !seals(oldRule)) continue;
      const hash = bytesOf(item.sha1)!;
      files.push([name, oldRule.isOptional ? { hash, optional: true } : hash]);
    }
    const xml = writePlist({ files: Object.fromEntries(files), files2: Object.fromEntries(files2), ...this.#tables });
    // The only numbers are the weights, which Apple writes as reals.
    return Buffer.from(xml.replace(/(<\/?)integer>/g, "$1real>"));
  }

  #entryOf(item: SealedItem): PlistDictionary {
    if (item.kind === "link") return { symlink: item.target };
    if (item.kind === "code") return { cdhash: bytesOf(item.cdHash), requirement: item.requirement };
    return { hash: this.#hasSha1 ? bytesOf(item.sha1) : undefined, hash2: bytesOf(item.sha256) };
  }
}
