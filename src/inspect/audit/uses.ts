// Which files import a symbol or use a selector. Objects and static libraries are searched too.
import { namePattern } from "../../support/name-pattern.js";
import type { ByteSource } from "../../binary/source/source.js";
import { asBuffer } from "../../support/text.js";
import { demangledName } from "../../demangle/demangle.js";
import { MAGIC_SIZE } from "../../macho/archive/magic.js";
import { contentFormat, formatOf } from "../../input/sniff.js";
import { StaticLibrary } from "../../macho/archive/static-library.js";
import { MachOBinary } from "../../macho/binary.js";
import { machOLayout } from "../../macho/file/header.js";
import { readObjCMetadata } from "../../macho/objc/metadata.js";
import { readSlices } from "../../macho/file/universal.js";
import { BySlice, type FindingLog } from "./findings.js";
import { withSource } from "./images.js";
import type { NameUse } from "./model.js";
import { isBitcode } from "../../macho/archive/bitcode-target.js";
import { listOfChoices } from "../../support/choices.js";

type Visit = (binary: MachOBinary, member?: string) => void;

export class UseFinder {
  readonly found = new BySlice<Omit<NameUse, "architectures">>();
  readonly #patterns: ((name: string) => boolean)[];
  readonly #architecture: string | undefined;
  readonly #log: FindingLog;

  constructor(patterns: readonly string[], architecture: string | undefined, log: FindingLog) {
    this.#patterns = patterns.map(namePattern);
    this.#architecture = architecture;
    this.#log = log;
  }

  search(path: string): void {
    const visit: Visit = (binary, member) => {
      if (this.#architecture !== undefined && binary.arch !== this.#architecture) return;
      if (binary.header.fileType !== "MH_DSYM") this.#searchImage(binary, path, member);
    };
    this.#log.attempt({ path }, () => withSource(path, (source) => this.#eachImage(path, source, visit)));
  }

  #eachImage(path: string, source: ByteSource, visit: Visit): void {
    const isThinArchive = formatOf(source.head(MAGIC_SIZE)) === "archive";
    for (const arch of isThinArchive ? [undefined] : new Set(readSlices(source).map((slice) => slice.arch))) {
      this.#log.attempt({ path, arch }, () => {
        if (contentFormat(source) !== "archive") return visit(MachOBinary.from(source, { architecture: arch }));
        const library = StaticLibrary.from(source, { architecture: arch });
        const unsearched: string[] = [];
        for (const member of library.members) {
          const data = asBuffer(library.readMemberData(member));
          if (machOLayout(data)) {
            this.#log.attempt({ path, arch }, () => visit(library.openMember(member) as MachOBinary, member.id));
          } else if (formatOf(data.subarray(0, MAGIC_SIZE)) === "elf" || isBitcode(data)) unsearched.push(member.id);
        }
        if (unsearched.length > 0) {
          const message = `members that are LLVM bitcode or ELF were not searched: ${listOfChoices(unsearched)}.`;
          this.#log.add("not-inspected", { path, arch }, message, { severity: "warning", names: unsearched });
        }
        this.#log.addDamage({ path, arch }, library.warnings);
      });
    }
  }

  #searchImage(binary: MachOBinary, realPath: string, member: string | undefined): void {
    const { arch } = binary;
    const path = this.#log.place.show(realPath);
    const matches = (name: string | undefined): boolean =>
      name !== undefined && this.#patterns.some((pattern) => pattern(name));
    for (const { name, library } of binary.imports) {
      const demangled = demangledName(name);
      const inSource = name.replace(/^_(OBJC_(META)?CLASS_\$_)?/, "");
      if (![name, inSource, demangled].some(matches)) continue;
      this.found.add({ path, member, kind: "import", name, demangled, library }, arch);
    }
    const selectors = binary.encryptedRanges.length > 0 ? [] : readObjCMetadata(binary).selectorReferences;
    for (const { name } of selectors) if (matches(name)) this.found.add({ path, member, kind: "selector", name }, arch);
    this.#log.addDamage({ path: realPath, arch }, binary.warnings);
  }
}
