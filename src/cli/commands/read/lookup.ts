import { existsSync } from "node:fs";
import { labelsOf } from "../../../binary/image/labels.js";
import { labelsFolder } from "../../../workspace/labels/home.js";
import { MachScopeError } from "../../../support/errors.js";
import type { Pointer } from "../../../binary/image/pointer.js";
import { escapeText, hex, quote } from "../../../support/text.js";
import { type AddressLocation, lookupAddress, type LookupImage, lookupOffset } from "../../../inspect/lookup.js";
import type { CacheLocation } from "../../../inspect/cache/lookup.js";
import type { SharedCache } from "../../../macho/cache/shared-cache.js";
import { findExport } from "../../../macho/dyld/exports/exports.js";
import type { exportsReport } from "../../cache/exports.js";
import {
  type CommandSpec,
  NO_LABELS_OPTION,
  NO_DEMANGLE_OPTION,
  parseAddress,
  parseCount,
  usageError,
} from "../../command.js";
import { EXIT_CODES } from "../../exit-codes.js";
import {
  type AnyBinary,
  FILE_ARGUMENT,
  INPUT_OPTIONS,
  type InputOptions,
  type Origin,
  type Report,
  reportOnEach,
  requireMachO,
} from "../../input.js";
import { authText, demangledIfAsked, shownName, withAddend } from "../../text/pointer-text.js";
import type { Terminal } from "../../terminal.js";

interface LookupOptions extends InputOptions {
  readonly symbol?: string;
  readonly offset?: boolean;
  readonly containerOffset?: boolean;
  readonly rva?: boolean;
  readonly demangle?: boolean;
}

/** `query` is the operand as it was typed. */
type Answer = { readonly query: string } & ({ readonly location: AddressLocation } | { readonly error: string });

function locate(image: LookupImage, value: bigint | number, options: LookupOptions): AddressLocation {
  if (typeof value === "bigint") return lookupAddress(image, options.rva ? image.baseAddress + value : value);
  if (!options.containerOffset) return lookupOffset(image, value);
  const { fileOffset: start, size } = image.source;
  if (value >= start && value < start + size) return lookupOffset(image, value - start);
  const message = `offset ${hex(value)} is outside the ${image.arch} image (${hex(start)} to ${hex(start + size)}).`;
  throw new MachScopeError("ADDRESS_NOT_FOUND", start > 0 ? `${message} Try another --arch or --member.` : message);
}

function answer(query: string, find: () => AddressLocation): Answer {
  try {
    return { query, location: find() };
  } catch (error) {
    if (error instanceof MachScopeError && error.code === "ADDRESS_NOT_FOUND") return { query, error: error.message };
    throw error;
  }
}

function symbolText({ symbol }: AddressLocation, options: LookupOptions): string | undefined {
  return (
    symbol &&
    withAddend(`${symbol.kind === "stub" ? "stub for " : ""}${shownName(symbol.name, options)}`, symbol.offset)
  );
}

function pointerText(pointer: Pointer, options: LookupOptions): string {
  if (pointer.kind === "plain") return `${hex(pointer.target)}, no fixup`;
  if (pointer.kind === "rebase") return `rebased to ${hex(pointer.target)}`;
  const library = pointer.library === undefined ? "" : ` (${escapeText(pointer.library)})`;
  return `bound to ${withAddend(shownName(pointer.symbol, options), pointer.addend)}${library}`;
}

function pointeeText(pointee: AddressLocation, options: LookupOptions): string {
  if (pointee.string !== undefined) return quote(pointee.string);
  const { image } = pointee as Partial<CacheLocation>;
  const place =
    symbolText(pointee, options) ?? escapeText([pointee.segment, pointee.section].filter(Boolean).join(","));
  return image === undefined ? place : `${place} in ${escapeText(image)}`;
}

/** A line for each frame. The symbol names the last. */
function sourceLines({ frames = [] }: AddressLocation): string[] {
  return frames.flatMap(({ name, file, line, isInlined }) =>
    file === undefined ? [] : escapeText(`${file}:${line}${isInlined ? `, in ${name}, inlined at` : ""}`),
  );
}

function printLocation(location: AddressLocation, arch: string, options: LookupOptions, terminal: Terminal): void {
  const { address, fileOffset, containerOffset, segment, section, string, pointer, pointee, label } = location;
  const { style } = terminal;
  const { image, file } = location as Partial<CacheLocation>;
  const inFile = file === undefined ? "" : ` in ${escapeText(file)}`;
  const outer =
    containerOffset === fileOffset ? inFile : ` in the ${arch} image, ${hex(containerOffset ?? 0)} in the whole file`;
  const facts = {
    Image: file && escapeText(image ?? "none: it lies between images"),
    Offset: fileOffset === undefined ? "none: the file does not hold these bytes" : hex(fileOffset) + outer,
    RVA: location.rva === undefined ? undefined : hex(location.rva),
    Segment: segment && escapeText(segment),
    Section: section && escapeText(section),
    Symbol: symbolText(location, options),
    Label: label?.name && withAddend(label.name, Number((address ?? 0n) - label.address)),
    Comment: label?.comment && escapeText(label.comment),
    Source: sourceLines(location),
    String: string === undefined ? undefined : quote(string),
    Pointer: pointer && pointerText(pointer, options),
    Signed: pointer && pointer.kind !== "plain" && pointer.auth && authText(pointer.auth),
    "Points to": pointee && pointeeText(pointee, options),
  };
  terminal.line(address === undefined ? "not loaded" : style.address(hex(address)));
  terminal.columns(
    Object.entries(facts).flatMap(([label, text]) =>
      [text || []].flat().map((line, index) => [index === 0 ? style.dim(label.padEnd(9)) : "", line]),
    ),
  );
}

function locationJson(location: AddressLocation, options: LookupOptions): object {
  const { symbol, pointer, pointee } = location;
  return {
    ...location,
    symbol: symbol && { ...symbol, demangled: demangledIfAsked(symbol.name, options) },
    pointer: pointer?.kind === "bind" ? { ...pointer, demangled: demangledIfAsked(pointer.symbol, options) } : pointer,
    pointee: pointee && locationJson(pointee, options),
  };
}

function reportOf(
  answers: readonly Answer[],
  [path, arch]: readonly string[],
  options: LookupOptions,
  terminal: Terminal,
): Report {
  const fail = (error: string): void => {
    terminal.notice(`${path}: ${error}`);
    terminal.exitCode = EXIT_CODES.ADDRESS_NOT_FOUND;
  };
  return {
    text() {
      answers.forEach((item, index) => {
        if ("error" in item) return fail(item.error);
        if (index > 0) terminal.line();
        printLocation(item.location, arch, options, terminal);
      });
    },
    *json() {
      for (const item of answers) if ("error" in item) fail(item.error);
      const rows = answers.map((item) =>
        "error" in item ? item : { query: item.query, ...locationJson(item.location, options) },
      );
      yield ["locations", rows];
    },
  };
}

export const command: CommandSpec<LookupOptions> = {
  summary: "say what is at an address or a file offset",
  arguments: [FILE_ARGUMENT, ["[address...]", "unslid addresses in hex, labels, or offsets in decimal or as 0x…"]],
  options: [
    { flags: "--offset", description: "the numbers are offsets from the start of the slice" },
    {
      flags: "--container-offset",
      description: "the numbers are offsets in the whole universal file or static library",
      conflicts: ["offset"],
    },
    {
      flags: "--rva",
      description: "the numbers are hex distances from the image's base address, as in PE files",
      conflicts: ["offset", "containerOffset"],
    },
    {
      flags: "--symbol <name>",
      description: "say which images export this name",
      conflicts: ["offset", "containerOffset"],
    },
    NO_DEMANGLE_OPTION,
    NO_LABELS_OPTION,
    ...INPUT_OPTIONS,
  ],
  examples: [
    "lookup App 0x100003f40 0x100008010",
    "lookup App --offset 0x3f40",
    "lookup App --container-offset 49152",
    "lookup dyld_shared_cache_arm64e --symbol _malloc",
  ],
  async run([path, ...queries], options, terminal) {
    const { symbol, offset, containerOffset } = options;
    if ((symbol === undefined) === (queries.length === 0)) throw usageError("give either addresses or --symbol.");
    const isOffset = offset || containerOffset;
    const valueOf = (query: string, image?: LookupImage): bigint | number => {
      const labelled = image && !isOffset ? labelsOf(image).offsetsByName.get(query) : undefined;
      if (image && labelled !== undefined) return image.baseAddress + BigInt(labelled);
      return isOffset ? parseCount(query) : parseAddress(query);
    };
    // Only the image's labels can say whether a word is one of them.
    if (isOffset || !options.labels || !existsSync(labelsFolder())) queries.forEach((query) => valueOf(query));
    const exported = async (name: string, find: Parameters<typeof exportsReport>[1]): Promise<Report> =>
      (await import("../../cache/exports.js")).exportsReport(name, find, options, terminal);
    const inImage = (image: AnyBinary, { member, name }: Origin): Report | Promise<Report> => {
      if (symbol !== undefined) {
        const binary = requireMachO(image, "--symbol");
        return exported(symbol, (raw) =>
          [findExport(binary, raw) ?? []].flat().map((found) => ({ ...found, image: binary.pathInCache ?? name })),
        );
      }
      const answers = queries.map((query) => answer(query, () => locate(image, valueOf(query, image), options)));
      // Of a whole static library, show only the members that have something to say.
      const [first] = answers;
      if (member !== options.member && "error" in first && answers.every((item) => "error" in item)) {
        throw new MachScopeError("ADDRESS_NOT_FOUND", first.error);
      }
      return reportOf(answers, [path, image.arch], options, terminal);
    };
    const inWholeCache = async (cache: SharedCache): Promise<Report> => {
      if (symbol !== undefined)
        return exported(symbol, (raw) =>
          cache.findExports(raw).map((found) => ({ ...found, image: found.image.path })),
        );
      if (offset || containerOffset || options.rva)
        throw usageError("a cache has many files, so it takes addresses and no offsets.");
      const lookup = new (await import("../../../inspect/cache/lookup.js")).CacheLookup(cache);
      const answers = queries.map((query) => answer(query, () => lookup.at(valueOf(query))));
      return reportOf(answers, [path, cache.arch], options, terminal);
    };
    await reportOnEach(path, options, terminal, inImage, undefined, inWholeCache);
  },
};
