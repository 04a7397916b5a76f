import { escapeText, hex } from "../../../support/text.js";
import type { MachOBinary } from "../../../macho/binary.js";
import type { BuildVersion } from "../../../macho/file/build-version.js";
import type { DylibDependency, FixedLibrary } from "../../../macho/file/dylibs.js";
import { isGuardSegment } from "../../../macho/file/segments.js";
import { byteSize, countOf } from "../../text/format.js";
import type { Origin } from "../../input.js";
import { goFacts, goSummaryJson } from "./go-summary.js";
import type { ImagePartContext } from "../part.js";
import {
  archText,
  layoutText,
  printFacts,
  printList,
  printSegmentBars,
  printTitle,
  type Summary,
} from "./summary-layout.js";

/** What is left of 80 columns, broken at spaces. */
const LINES_OF_FLAGS = /\S.{0,61}(?= |$)/g;

const FILE_TYPES: Readonly<Record<string, string | undefined>> = {
  MH_OBJECT: "object file",
  MH_EXECUTE: "executable",
  MH_FVMLIB: "fixed VM library",
  MH_CORE: "core file",
  MH_PRELOAD: "preloaded executable",
  MH_DYLIB: "dynamic library",
  MH_DYLINKER: "dynamic linker",
  MH_BUNDLE: "bundle",
  MH_DYLIB_STUB: "stub library",
  MH_DSYM: "debug symbols (dSYM)",
  MH_KEXT_BUNDLE: "kernel extension",
  MH_FILESET: "kernel collection",
  MH_GPU_EXECUTE: "GPU program",
  MH_GPU_DYLIB: "GPU library",
};

type Context = ImagePartContext<MachOBinary>;

/** What makes other output partial comes right under the title, whichever parts were asked for. */
function printMachOTitle({ image, origin, terminal }: Context): void {
  const { header, filesetEntry } = image;
  const kind = FILE_TYPES[header.fileType] ?? `file of type ${header.fileType}`;
  const name = filesetEntry ? `${origin.name}(${filesetEntry.name})` : origin.name;
  printTitle(terminal, name, `Mach-O ${layoutText(image)} ${kind}, ${archText(image.arch, origin.architectures)}`);
  const caution = (text: string): void => terminal.line(`  ${terminal.style.warning(text)}`);
  for (const { address, size, reason } of image.encryptedRanges) {
    caution(`Encrypted: ${hex(address)}-${hex(address + BigInt(size))} (${reason})`);
  }
  if (image.isFromSharedCache && !image.inCache)
    caution("Cut from a dyld shared cache: pointers may lead out of this file.");
}

function bundleOf({ bundle }: Origin): { identifier?: string; version?: string } | undefined {
  const version = bundle?.info.CFBundleShortVersionString ?? bundle?.info.CFBundleVersion;
  return bundle && { identifier: bundle.identifier, version: typeof version === "string" ? version : undefined };
}

function platformText({ platform, minOS, sdk }: BuildVersion): string {
  const name = typeof platform === "number" ? `platform ${platform}` : platform.replace("Simulator", " Simulator");
  return `${name} ${minOS} or later${sdk === "0.0" ? "" : ` (SDK ${sdk})`}`;
}

export function dylibTraits(dylib: Partial<DylibDependency>): string[] {
  const { isWeak, isReexported, isUpward, isLazy, isDelayInit } = dylib;
  const traits = {
    weak: isWeak,
    "re-exported": isReexported,
    upward: isUpward,
    lazy: isLazy,
    "delay-init": isDelayInit,
  };
  return Object.entries(traits).flatMap(([name, applies]) => (applies ? [name] : []));
}

/** Those that have an ordinal, those that dyld loads at first use, and those at fixed addresses. */
export function allDylibs(binary: MachOBinary): (Partial<DylibDependency & FixedLibrary> & { name: string })[] {
  const lazy = binary.lazyDylibs.map((dylib) => ({ ...dylib, isLazy: true }));
  return [...binary.dylibDependencies, ...lazy, ...binary.fixedLibraries];
}

function printSummary({ image: binary, origin, terminal }: Context): void {
  const { style } = terminal;
  const { entryPoint, installName, header, filesetEntries } = binary;
  const threadCount = binary.commands("LC_THREAD").length;
  const isCore = header.fileType === "MH_CORE";
  printFacts(terminal, {
    Bundle: escapeText(
      Object.values(bundleOf(origin) ?? {})
        .join(" ")
        .trim(),
    ),
    Platform: binary.buildVersions.map(platformText).join("; "),
    ...goFacts(binary),
    "Install name": installName && escapeText(installName),
    UUID: binary.uuid,
    "Entry point": entryPoint !== undefined && style.address(hex(entryPoint)),
    Flags:
      header.flagNames
        .map((name) => name.replace("MH_", ""))
        .join(" ")
        .match(LINES_OF_FLAGS) ?? undefined,
    Signature: !isCore && (binary.isSigned ? "present" : "none"),
    Threads: isCore && `${threadCount}, with ${countOf(binary.commands("LC_NOTE").length, "note")}: see --threads`,
    Contents: [
      ...(binary.fileset ? [] : [byteSize(binary.slice.size)]),
      countOf(header.commandCount, "load command"),
      countOf(binary.command("LC_SYMTAB")?.symbolCount ?? 0, "symbol"),
    ].join(", "),
  });
  printSegmentBars(
    terminal,
    "Segments",
    binary.segments.filter((segment) => !isGuardSegment(segment)),
  );

  const libraryRows = allDylibs(binary).map((dylib) => {
    const traits = dylibTraits(dylib).join(", ");
    return [escapeText(dylib.name) + (traits && style.dim(` (${traits})`))];
  });
  printList(terminal, "Libraries", "--dylibs", libraryRows);
  const entryRows = filesetEntries.map(({ name, address }) => [style.address(hex(address)), escapeText(name)]);
  printList(terminal, `Entries (${entryRows.length}; pick one with --entry)`, "--headers", entryRows);
}

/** All that is known once a file is open. */
function summaryJson({ image: binary, origin }: Context): Record<string, unknown> {
  const { fileSize, slices, header, uuid, entryPoint, installName, buildVersion, buildVersions, isSigned } = binary;
  const { loadCommands, segments, dylibDependencies: dylibs, lazyDylibs, fixedLibraries, rpaths } = binary;
  const { encryptedRanges, isFromSharedCache, filesetEntries } = binary;
  const facts = { fileSize, slices, header, uuid, entryPoint, installName, buildVersion, buildVersions, isSigned };
  const traits = {
    bundle: bundleOf(origin),
    go: goSummaryJson(binary),
    encryptedRanges,
    isFromSharedCache,
    filesetEntries,
  };
  return { ...facts, ...traits, loadCommands, segments, dylibs, lazyDylibs, fixedLibraries, rpaths };
}

export function machOSummary(context: Context): Summary {
  return { title: () => printMachOTitle(context), text: () => printSummary(context), json: () => summaryJson(context) };
}
