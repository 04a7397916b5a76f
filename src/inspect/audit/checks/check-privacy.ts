// Compares the required-reason APIs that each image uses with the privacy manifests of the bundle that holds it.
import { basename, join } from "node:path";
import { demangledName } from "../../../demangle/demangle.js";
import { Disassembler } from "../../../disasm/disassembler.js";
import type { MachOBinary } from "../../../macho/binary.js";
import { type Bundle, isFile } from "../../../macho/bundle.js";
import { readBound } from "../../../macho/codesign/verify/bundle-tree.js";
import { readObjCMetadata } from "../../../macho/objc/metadata.js";
import { cached } from "../../../support/cached.js";
import { listOfChoices } from "../../../support/choices.js";
import { isDamage, MachScopeError } from "../../../support/errors.js";
import { entriesOf } from "../../../support/files/links.js";
import { isDictionary, parsePlistDictionary, type PlistValue } from "../../../support/plist.js";
import { quote } from "../../../support/text.js";
import type { FindingLog } from "../findings.js";
import type { ImageFacts, Images } from "../images.js";
import { isMac } from "../loading/platforms.js";
import { API_CATEGORIES } from "./required-reasons.js";

const MANIFEST = "PrivacyInfo.xcprivacy";

const listOf = (value: PlistValue | undefined): PlistValue[] => (Array.isArray(value) ? value : []);

/** A library that is linked statically brings its manifest in a bundle of resources. */
function manifestsOf({ contentsPath }: Bundle): string[] {
  const inner = entriesOf(contentsPath).filter((entry) => entry.isDirectory() && entry.name.endsWith(".bundle"));
  return ["", ...inner.map(({ name }) => name)].map((name) => join(contentsPath, name, MANIFEST)).filter(isFile);
}

function apisUsedBy(binary: MachOBinary): string[] {
  const selectors = binary.encryptedRanges.length > 0 ? [] : readObjCMetadata(binary).selectorReferences;
  const used = new Set([...binary.imports, ...selectors].map(({ name }) => name));
  const all = [...API_CATEGORIES.values()].flatMap(({ imports, selectors }) => [...imports, ...selectors]);
  return [...new Set(all)].filter((name) => used.has(name));
}

/** Empty where the code cannot be read, as when it is encrypted or 32-bit ARM. */
function callersOf(binary: MachOBinary, api: string, disassemblers: Map<MachOBinary, Disassembler>): string[] {
  try {
    const references = cached(disassemblers, binary, () => new Disassembler(binary)).referencesTo(api);
    const inCode = references.filter(({ section }) => !/stub/.test(section));
    const names = inCode.flatMap((reference) => reference.function?.name ?? []);
    return [...new Set(names)].map((name) => demangledName(name) ?? name);
  } catch (error) {
    if (error instanceof MachScopeError) return [];
    throw error;
  }
}

export class PrivacyChecker {
  readonly #images: Images;
  readonly #log: FindingLog;
  /** By bundle, the categories that its manifests declare. */
  readonly #declared = new Map<string, ReadonlySet<string>>();

  constructor(images: Images, log: FindingLog) {
    this.#images = images;
    this.#log = log;
  }

  check(image: ImageFacts): void {
    const bundle = this.#log.place.bundlesAround(image.path).at(0);
    // Apps for the Mac need give no reasons, and the Swift runtime is Apple's own.
    if (!bundle || isMac(image.builds.at(0)?.platform) || basename(image.path).startsWith("libswift")) return;
    const declared = cached(this.#declared, bundle.path, () => {
      const paths = this.#log.attempt(bundle, () => manifestsOf(bundle)) ?? [];
      return new Set(paths.flatMap((path) => this.#log.attempt({ path }, () => this.#categoriesIn(path)) ?? []));
    });
    this.#images.use(image, (binary) => {
      const disassemblers = new Map<MachOBinary, Disassembler>();
      for (const api of apisUsedBy(binary)) {
        const categories = [...API_CATEGORIES]
          .filter(([, { imports, selectors }]) => imports.includes(api) || selectors.includes(api))
          .map(([name]) => name);
        if (categories.some((name) => declared.has(name))) continue;
        const names = callersOf(binary, api, disassemblers);
        const use = `it uses ${api.replace(/^_(OBJC_CLASS_\$_)?/, "")}${names.length > 0 ? ` in ${listOfChoices(names)}` : ""}`;
        const message = `${use}, but ${basename(bundle.path)} declares no ${categories.join(" or ")}.`;
        this.#log.add("undeclared-api", image, message, { names });
      }
    });
  }

  #categoriesIn(path: string): string[] {
    const report = (message: string): void => this.#log.add("bad-privacy-manifest", { path }, message);
    let rows: PlistValue[];
    try {
      rows = listOf(parsePlistDictionary(readBound(path)!, "the manifest").NSPrivacyAccessedAPITypes);
    } catch (error) {
      if (!isDamage(error)) throw error;
      report(error.message);
      return [];
    }
    return rows.filter(isDictionary).map((row) => {
      const name = typeof row.NSPrivacyAccessedAPIType === "string" ? row.NSPrivacyAccessedAPIType : "";
      const reasons = listOf(row.NSPrivacyAccessedAPITypeReasons).filter((reason) => typeof reason === "string");
      const known = API_CATEGORIES.get(name)?.reasons;
      if (!known) report(`it declares the unknown category ${quote(name)}.`);
      else if (reasons.length === 0 || !reasons.every((reason) => known.includes(reason))) {
        report(
          `it gives ${reasons.map(quote).join(", ") || "no reason"} for ${name}, whose reasons are ${known.join(", ")}.`,
        );
      }
      return name;
    });
  }
}
