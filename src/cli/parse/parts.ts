import type { LoadCommandType } from "../../macho/file/commands/load-commands.js";
import type { ELFPart, ImagePart, ImagePartContext, Part, PEPart } from "./part.js";

type Test = (context: ImagePartContext) => boolean;

export interface PartRow {
  readonly flag: string;
  readonly description: string;
  /** An option that narrows this part, and so asks for it. */
  readonly impliedBy?: string;
  /** A cheap look at the headers. Where it says no, --all prints nothing for this part. */
  readonly hasContent?: Test;
  load(): Promise<Part | ImagePart>;
  /** Where ELF and PE need parts of their own. */
  loadELF?(): Promise<ELFPart>;
  loadPE?(): Promise<PEPart>;
}

function hasSection(name: RegExp): Test {
  return ({ image }) => image.allSections.some((section) => section.hasFileData && name.test(section.name));
}

function hasCommand(...types: LoadCommandType[]): Test {
  return ({ image }) =>
    image.format === "mach-o" &&
    image.commands(...types).some((command) => !("dataSize" in command) || command.dataSize > 0);
}

const isLinked: Test = ({ image }) =>
  !/^(MH_OBJECT|MH_DSYM|MH_CORE|ET_REL|ET_CORE)$/.test(String(image.header.fileType));
/** Unlike other tables, an empty signature is damage, which must be told. */
const isSigned: Test = ({ image }) => image.format === "mach-o" && image.isSigned;
const hasCode: Test = ({ image }) => image.allSections.some(({ isCode }) => isCode);

const hasRelocations: Test = ({ image }) => {
  if (image.format !== "mach-o") return false;
  const { externalRelocationCount = 0, localRelocationCount = 0 } = image.command("LC_DYSYMTAB") ?? {};
  return (
    externalRelocationCount + localRelocationCount > 0 ||
    image.allSections.some((section) => section.relocationCount > 0)
  );
};

const hasInitializers: Test = (context) =>
  context.image.allSections.some(
    (section) => section.hasFileData && "type" in section && /INIT_|_TERM_/.test(String(section.type)),
  ) || hasCommand("LC_ROUTINES", "LC_ROUTINES_64")(context);

/** The flags of `parse`, in the order that their parts are printed. */
export const PARTS: readonly PartRow[] = [
  {
    flag: "headers",
    description: "the universal header, and the Mach-O, ELF or PE header",
    load: async () => (await import("./macho/layout.js")).headers,
    loadELF: async () => (await import("./elf.js")).headers,
    loadPE: async () => (await import("./pe.js")).headers,
  },
  {
    flag: "load-commands",
    description: "every load command, with its fields",
    load: async () => (await import("./macho/load-commands.js")).loadCommands,
  },
  {
    flag: "segments",
    description: "segments and their sections",
    load: async () => (await import("./macho/layout.js")).segments,
    loadELF: async () => (await import("./elf.js")).segments,
    loadPE: async () => (await import("./pe.js")).segments,
  },
  {
    flag: "dylibs",
    description: "linked libraries and run paths",
    load: async () => (await import("./macho/layout.js")).dylibs,
    loadELF: async () => (await import("./elf.js")).dylibs,
    loadPE: async () => (await import("./pe.js")).dylibs,
    hasContent: isLinked,
  },
  {
    flag: "symbols",
    description: "the symbol table",
    load: async () => (await import("./macho/symbols.js")).symbols,
    loadELF: async () => (await import("./elf.js")).symbols,
    loadPE: async () => (await import("./pe.js")).symbols,
  },
  {
    flag: "indirect-symbols",
    description: "the symbol of each stub and pointer slot",
    load: async () => (await import("./macho/symbols.js")).indirectSymbols,
    hasContent: ({ image }) => image.format === "mach-o" && Boolean(image.command("LC_DYSYMTAB")?.indirectSymbolCount),
  },
  {
    flag: "strings",
    description: "C and UTF-16 string literals",
    load: async () => (await import("./macho/contents.js")).strings,
    hasContent: ({ image }) => image.allSections.length > 0 && image.header.fileType !== "MH_DSYM",
  },
  {
    flag: "data-in-code",
    description: "data ranges inside code",
    load: async () => (await import("./macho/contents.js")).dataInCode,
    hasContent: hasCommand("LC_DATA_IN_CODE"),
  },
  {
    flag: "imports",
    description: "imported symbols, with their library",
    load: async () => (await import("./macho/dyld.js")).imports,
    loadELF: async () => (await import("./elf.js")).imports,
    loadPE: async () => (await import("./pe.js")).imports,
    hasContent: isLinked,
  },
  {
    flag: "exports",
    description: "exported symbols",
    load: async () => (await import("./macho/dyld.js")).exports,
    loadELF: async () => (await import("./elf.js")).exports,
    loadPE: async () => (await import("./pe.js")).exports,
    hasContent: isLinked,
  },
  {
    flag: "fixups",
    description: "the pointers that dyld rebases and binds",
    load: async () => (await import("./macho/dyld.js")).fixups,
    hasContent: isLinked,
  },
  {
    flag: "relocations",
    description: "relocation entries",
    load: async () => (await import("./macho/linker.js")).relocations,
    hasContent: hasRelocations,
  },
  {
    flag: "functions",
    description: "function starts, with their names",
    load: async () => (await import("./macho/code.js")).functions,
    hasContent: hasCode,
  },
  {
    flag: "initializers",
    description: "functions that run at load and unload",
    load: async () => (await import("./macho/code.js")).initializers,
    hasContent: hasInitializers,
  },
  {
    flag: "unwind",
    description: "compact unwind entries",
    load: async () => (await import("./macho/code.js")).unwind,
    hasContent: hasSection(/^__(unwind_info|compact_unwind)$/),
  },
  {
    flag: "linker-info",
    description: "linker options, hints, split-segment info and bitcode",
    load: async () => (await import("./macho/linker.js")).linkerInfo,
    hasContent: (context) =>
      hasCommand("LC_LINKER_OPTION", "LC_LINKER_OPTIMIZATION_HINT", "LC_SEGMENT_SPLIT_INFO")(context) ||
      hasSection(/^__(bundle|bitcode)$/)(context),
  },
  {
    flag: "info-plist",
    description: "the embedded Info.plist, and that of the bundle",
    load: async () => (await import("./macho/info-plist.js")).infoPlist,
    hasContent: (context) => context.origin.bundle !== undefined || hasSection(/^__info_plist$/)(context),
  },
  {
    flag: "threads",
    description: "the threads and notes of a core file",
    load: async () => (await import("./macho/core.js")).threads,
    hasContent: hasCommand("LC_THREAD", "LC_NOTE"),
  },
  {
    flag: "signatures",
    description: "the code signature",
    load: async () => (await import("./macho/signatures.js")).signatures,
    hasContent: isSigned,
  },
  {
    flag: "entitlements",
    description: "entitlements",
    load: async () => (await import("./macho/signatures.js")).entitlements,
    hasContent: isSigned,
  },
  {
    flag: "objc",
    description: "Objective-C classes, categories and protocols",
    load: async () => (await import("./languages/objc.js")).objc,
    impliedBy: "class",
    hasContent: hasSection(/^__(objc_(n?l?(class|cat)|proto)list|module_info)$/),
  },
  {
    flag: "swift",
    description: "Swift types, protocols and conformances",
    load: async () => (await import("./languages/swift.js")).swift,
    hasContent: hasSection(/^__swift[1-5]_/),
  },
  {
    flag: "go",
    description: "a Go program's version, modules and build settings",
    load: async () => (await import("./languages/go.js")).go,
    hasContent: hasSection(/^(__go_buildinfo|\.go\.buildinfo)$|gopclntab$/),
  },
  {
    flag: "dwarf",
    description: "DWARF units",
    load: async () => (await import("./languages/dwarf.js")).dwarf,
    impliedBy: "die",
    hasContent: hasSection(/^(__|\.)z?debug_info$/),
  },
];
