// A bundle's _CodeSignature/CodeResources: what each file must be, and the rules that say which files need sealing.
import type * as Vm from "node:vm";
import { damaged, MachScopeError } from "../../../support/errors.js";
import { lazyPackage } from "../../../support/packages.js";
import { isDictionary, parsePlistDictionary, type PlistDictionary, type PlistValue } from "../../../support/plist.js";
import { asBuffer, quote } from "../../../support/text.js";

const STRUCTURE = "the resource seal";
/** The rules are regular expressions from the bundle, and one can be written to backtrack for ever. */
const MAX_MATCHING_SECONDS = 2;
/** The key of each kind of hash in an entry. */
const HASH_KEYS = { hash: "sha1", hash2: "sha256", hash4: "sha384" } as const;

const loadVm = lazyPackage<typeof Vm>("node:vm");

/** Hashes are in hex. */
export type SealEntry = { readonly isOptional: boolean } & (
  | { readonly kind: "file"; readonly hashes: readonly (readonly [algorithm: string, hash: string])[] }
  | { readonly kind: "link"; readonly target: string }
  | { readonly kind: "code"; readonly requirement: string; readonly cdHash: string | undefined }
);

export interface Rule {
  /** As the seal spells it. */
  readonly source: string;
  readonly pattern: RegExp;
  readonly weight: number;
  readonly omits: boolean;
  readonly isOptional: boolean;
  readonly isNested: boolean;
  /** Whether its value is only `true`. */
  readonly isPlain: boolean;
}

export interface ResourceSeal {
  /** The first version seals neither links nor nested code. */
  readonly version: 1 | 2;
  /** By the exact name: Apple folds neither case nor Unicode forms here. */
  readonly entries: ReadonlyMap<string, SealEntry>;
  readonly rules: readonly Rule[];
}

const hexOf = (value: PlistValue | undefined): string | undefined =>
  value instanceof Uint8Array ? asBuffer(value).toString("hex") : undefined;

function entryOf(name: string, value: PlistValue | undefined): SealEntry {
  const fields = isDictionary(value) ? value : { hash: value };
  const { requirement, symlink } = fields;
  const isOptional = fields.optional === true;
  if (typeof requirement === "string") return { kind: "code", requirement, cdHash: hexOf(fields.cdhash), isOptional };
  if (typeof symlink === "string") return { kind: "link", target: symlink, isOptional };
  const hashes = Object.entries(HASH_KEYS).flatMap(([key, algorithm]) => {
    const hash = hexOf(fields[key]);
    return hash === undefined ? [] : [[algorithm, hash] as const];
  });
  if (hashes.length === 0) throw damaged(STRUCTURE, `has no hash for ${quote(name)}.`);
  return { kind: "file", hashes, isOptional };
}

function ruleOf(source: string, value: PlistValue | undefined): Rule {
  const { weight, omit, optional, nested }: PlistDictionary = isDictionary(value) ? value : { omit: value === false };
  try {
    // JavaScript would read a POSIX class such as [[:alpha:]] as something else, and say nothing.
    if (/\[[:=.]\w+[:=.]\]/.test(source)) throw new SyntaxError();
    return {
      source,
      pattern: new RegExp(source, "s"),
      weight: typeof weight === "number" ? weight : 1,
      omits: omit === true,
      isOptional: optional === true,
      isNested: nested === true,
      isPlain: value === true,
    };
  } catch {
    throw damaged(STRUCTURE, `has a rule that is not understood: ${quote(source)}.`);
  }
}

/** The heaviest first, since that one decides. In a tie, the file must be sealed. */
export function readRules(table: PlistDictionary): Rule[] {
  return Object.entries(table)
    .map(([source, value]) => ruleOf(source, value))
    .sort((a, b) => b.weight - a.weight || Number(a.omits) - Number(b.omits));
}

export const ruleFor = (rules: readonly Rule[], path: string): Rule | undefined =>
  rules.find(({ pattern }) => pattern.test(path));

export function readResourceSeal(bytes: Uint8Array): ResourceSeal {
  const plist = parsePlistDictionary(bytes, STRUCTURE);
  const version = plist.files2 === undefined ? 1 : 2;
  const [files, rules] = version === 2 ? [plist.files2, plist.rules2] : [plist.files, plist.rules];
  if (!isDictionary(files) || !isDictionary(rules)) throw damaged(STRUCTURE, "lacks its list of files or of rules.");
  return {
    version,
    entries: new Map(Object.entries(files).map(([name, value]) => [name, entryOf(name, value)])),
    rules: readRules(rules),
  };
}

/** The rule that decides on each path. A path with none is not sealed. */
export function rulesFor({ rules }: ResourceSeal, paths: readonly string[]): (Rule | undefined)[] {
  if (paths.length === 0) return [];
  const match = (): (Rule | undefined)[] => paths.map((path) => ruleFor(rules, path));
  try {
    // The context is only for its time limit, which can stop a match midway.
    return loadVm().runInNewContext("match()", { match }, { timeout: MAX_MATCHING_SECONDS * 1000 }) as (
      Rule | undefined
    )[];
  } catch {
    throw new MachScopeError(
      "LIMIT_EXCEEDED",
      `the rules of ${STRUCTURE} take over ${MAX_MATCHING_SECONDS} s to match, or are too large.`,
    );
  }
}
