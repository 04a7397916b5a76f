// An audit keeps a few facts about each slice, and never its symbols or its bytes: those are read again when needed.
import { cached } from "../../support/cached.js";
import { closingOnError } from "../../binary/image/file-image.js";
import { ByteSource } from "../../binary/source/source.js";
import { contentFormat } from "../../input/sniff.js";
import { headOf } from "../../input/sniff.js";
import { MachOBinary } from "../../macho/binary.js";
import type { BuildVersion } from "../../macho/file/build-version.js";
import { SLOT } from "../../macho/codesign/read/blobs.js";
import type { CodeSignature } from "../../macho/codesign/read/signature.js";
import type { DylibDependency } from "../../macho/file/dylibs.js";
import { readSlices } from "../../macho/file/universal.js";
import type { FindingLog } from "./findings.js";
import { hardeningOf } from "./hardening.js";
import type { Hardening } from "./model.js";
import { mayBeMachO } from "./scan.js";
import { type Refusal, refusalsOf } from "./loading/refusals.js";

const LOADED_TYPES: readonly unknown[] = ["MH_EXECUTE", "MH_DYLIB", "MH_BUNDLE", "MH_KEXT_BUNDLE"];
const MAX_OPEN_IMAGES = 8;

export interface Signer extends Pick<CodeSignature, "kind" | "teamID" | "isAppleAnchored" | "isDeveloperID"> {
  readonly name: string | undefined;
  readonly hasTimestamp: boolean;
  /** Whether it was signed as the main executable of a bundle. */
  readonly bindsSeal: boolean;
  readonly requiresLibraryValidation: boolean;
}

export interface LinkedLibrary extends Pick<DylibDependency, "name" | "isWeak" | "isReexported"> {
  /** Undefined for a library that is loaded at its first use. */
  readonly ordinal: number | undefined;
}

export interface ImageFacts {
  /** The real path. */
  readonly path: string;
  readonly arch: string;
  readonly cpuType: number;
  readonly fileType: string | number;
  readonly builds: readonly BuildVersion[];
  readonly installName: string | undefined;
  readonly rpaths: readonly string[];
  readonly libraries: readonly LinkedLibrary[];
  readonly isSigned: boolean;
  /** Undefined if there is no signature, or it cannot be read. */
  readonly signer: Signer | undefined;
  readonly hardening: Hardening;
  readonly hasUUID: boolean;
  readonly refusals: readonly Refusal[];
  readonly hasBitcode: boolean;
  readonly hasClasses: boolean;
  /** LC_DYLD_ENVIRONMENT may give dyld more places to search. */
  readonly setsEnvironment: boolean;
}

function signerOf(signature: CodeSignature): Signer {
  const { kind, teamID, isAppleAnchored, isDeveloperID, certificates, timestamp, flagNames } = signature;
  return {
    ...{ kind, teamID, isAppleAnchored, isDeveloperID },
    name: certificates.at(0)?.name,
    hasTimestamp: timestamp !== undefined,
    bindsSeal: signature.codeDirectories[0].specialSlots.some(({ slot }) => slot === SLOT.resources),
    requiresLibraryValidation: flagNames.includes("library-validation"),
  };
}

function factsOf(path: string, binary: MachOBinary): ImageFacts {
  const { header, installName, rpaths, isSigned } = binary;
  const signature = binary.warningLog.attempt(() => binary.parseCodeSignature());
  const linked = binary.dylibDependencies.map(({ name, isWeak, isReexported, ordinal }) => {
    return { name, isWeak, isReexported, ordinal };
  });
  const lazy = binary.lazyDylibs.map((library) => ({ ...library, isReexported: false, ordinal: undefined }));
  return {
    ...{ path, installName, rpaths, isSigned },
    arch: binary.slice.arch,
    cpuType: header.cpuType,
    fileType: header.fileType,
    builds: binary.buildVersions,
    libraries: [...linked, ...lazy],
    signer: signature && signerOf(signature),
    hardening: hardeningOf(binary, signature),
    refusals: refusalsOf(binary),
    hasUUID: binary.uuid !== undefined,
    hasBitcode: binary.section("__LLVM", "__bundle") !== undefined,
    hasClasses: binary.section("__objc_classlist") !== undefined,
    setsEnvironment: binary.command("LC_DYLD_ENVIRONMENT") !== undefined,
  };
}

export function withSource<T>(path: string, use: (source: ByteSource) => T): T {
  const source = ByteSource.open(path);
  const result = closingOnError(source, use);
  source.close();
  return result;
}

export class Images {
  readonly #log: FindingLog;
  readonly #facts = new Map<string, readonly ImageFacts[]>();
  /** The least recently used first. */
  readonly #open = new Map<ImageFacts, MachOBinary>();

  constructor(log: FindingLog) {
    this.#log = log;
  }

  /** The slices of a file that a system can load. Empty for any other file. */
  at(path: string): readonly ImageFacts[] {
    const read = (): ImageFacts[] =>
      mayBeMachO(headOf(path)) ? withSource(path, (source) => this.#read(path, source)) : [];
    return cached(this.#facts, path, () => this.#log.attempt({ path }, read) ?? []);
  }

  /** Reads from an image, whose damage becomes a finding. `read` must not call this again. */
  use<T>(image: ImageFacts, read: (binary: MachOBinary) => T): T | undefined {
    return this.#log.attempt(image, () => {
      const binary = this.#open.get(image) ?? MachOBinary.open(image.path, { architecture: image.arch });
      this.#open.delete(image);
      this.#open.set(image, binary);
      this.close(MAX_OPEN_IMAGES);
      const known = binary.warnings.length;
      const result = read(binary);
      this.#log.addDamage(image, binary.warnings.slice(known));
      return result;
    });
  }

  close(keep = 0): void {
    for (const [image, binary] of this.#open) {
      if (this.#open.size <= keep) return;
      binary.close();
      this.#open.delete(image);
    }
  }

  #read(path: string, source: ByteSource): ImageFacts[] {
    if (contentFormat(source) !== "mach-o") return [];
    return [...new Set(readSlices(source).map(({ arch }) => arch))].flatMap((arch) => {
      const facts = this.#log.attempt({ path, arch }, () => {
        const binary = MachOBinary.from(source, { architecture: arch });
        const { fileType } = binary.header;
        if (typeof fileType === "number")
          this.#log.add("bad-load-command", { path, arch }, `its file type, ${fileType}, is unknown.`);
        const found = LOADED_TYPES.includes(fileType) ? factsOf(path, binary) : undefined;
        this.#log.addDamage({ path, arch }, binary.warnings);
        return found;
      });
      return facts ?? [];
    });
  }
}
