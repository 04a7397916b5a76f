import { escapeText, hex } from "../../../support/text.js";
import { type BitcodeBundle, readEmbeddedBitcode } from "../../../macho/linker/bitcode.js";
import { readLinkerOptions, readOptimizationHints } from "../../../macho/linker/hints.js";
import { readSplitSegmentInfo } from "../../../macho/linker/split-segments.js";
import { readRelocations, type Relocation } from "../../../macho/dyld/relocations/table.js";
import { byteSize, countOf } from "../../text/format.js";
import {
  authText,
  type NameOptions,
  shownName,
  traitsText,
  withAddend,
  withDemangled,
} from "../../text/pointer-text.js";
import { limited, type Part, type PartContext } from "../part.js";

function expressionOf({ symbol, targetSection, addend, target, minus }: Relocation, options: NameOptions): string {
  const origin = symbol === undefined ? targetSection && escapeText(targetSection) : shownName(symbol, options);
  if (origin === undefined && !minus) return hex(target ?? addend);
  const taken = minus && (minus.symbol === undefined ? hex(minus.address ?? 0) : shownName(minus.symbol, options));
  return withAddend(`${origin ?? "0"}${taken === undefined ? "" : ` - ${taken}`}`, addend);
}

const shortType = (type: string): string => type.replace(/^(ARM64|X86_64|GENERIC|ARM)_|RELOC_/g, "");

export const relocations: Part = {
  json(context) {
    const rows = limited(context, "relocations", readRelocations(context.binary));
    return { relocations: withDemangled(rows, "symbol", context.options) };
  },
  text(context) {
    const { binary, terminal, options } = context;
    const { style } = terminal;
    const table = readRelocations(binary);
    const width = hex(
      binary.allSections.reduce(
        (last, { address, size }) => (address + BigInt(size) > last ? address + BigInt(size) : last),
        0n,
      ),
    ).length;
    const typeWidth = Math.max(
      0,
      ...Array.from(new Set(Array.from(table, ({ type }) => type)), (type) => shortType(type).length),
    );
    terminal.heading(`Relocations (${table.length})`);
    let current: string | undefined;
    for (const relocation of limited(context, "relocations", table)) {
      const { address, type, size, isPCRelative, auth, entries } = relocation;
      const group = relocation.section ?? (entries[0].isExternal ? "External" : "Local");
      if (group !== current) terminal.line(`  ${style.name(escapeText((current = group)))}`);
      const isScattered = entries[0].value !== undefined;
      const traits = traitsText(
        [size !== 4 && countOf(size, "byte"), isPCRelative && "pc-relative", isScattered && "scattered"],
        style.dim,
      );
      const signing = auth ? `  ${style.note(`[${authText(auth)}]`)}` : "";
      const kind = shortType(type).padEnd(typeWidth);
      terminal.line(
        `    ${style.address(hex(address).padStart(width))}  ${kind}  ${expressionOf(relocation, options)}${traits}${signing}`,
      );
    }
  },
};

function printOptions(context: PartContext): void {
  const { binary, terminal } = context;
  const all = readLinkerOptions(binary);
  terminal.heading(`Linker options (${all.length})`);
  for (const words of limited(context, "linker options", all)) terminal.line(`  ${escapeText(words.join(" "))}`);
}

function printHints(context: PartContext): void {
  const { binary, terminal } = context;
  const all = readOptimizationHints(binary);
  terminal.heading(`Optimization hints (${all.length})`);
  for (const { kind, addresses } of limited(context, "hints", all)) {
    terminal.line(`  ${String(kind).padEnd(13)}  ${terminal.style.address(addresses.map(hex).join(" "))}`);
  }
}

function printSplitInfo(context: PartContext): void {
  const { binary, terminal } = context;
  const { style } = terminal;
  const info = readSplitSegmentInfo(binary);
  if (!info) return terminal.heading("Split-segment info (none)");
  const { version, references } = info;
  terminal.heading(`Split-segment info (${version ? `${references.length}, version ${version}` : "empty"})`);
  let current: string | undefined;
  for (const { kind, address, section, target, targetSection } of limited(context, "split references", references)) {
    const group = version === 2 ? `${section ?? "header"} to ${targetSection ?? "header"}` : undefined;
    if (group !== undefined && group !== current) terminal.line(`  ${style.name(escapeText((current = group)))}`);
    const destination = target === undefined ? "" : hex(target);
    terminal.line(`    ${style.address(hex(address))}  ${String(kind).padEnd(19)}  ${destination}`.trimEnd());
  }
}

function printBundle(context: PartContext, bundle: BitcodeBundle): void {
  const { terminal } = context;
  const { dim } = terminal.style;
  const { version, architecture, platform, sdkVersion, libraries, linkOptions, files } = bundle;
  const facts = [
    ["Version", version],
    ["Architecture", architecture],
    ["Platform", platform],
    ["SDK", sdkVersion],
    ["Link options", linkOptions.join(" ")],
    ...libraries.map((library) => ["Library", library]),
  ];
  terminal.columns(facts.flatMap(([label = "", value]) => (value ? [[dim(label), escapeText(value)]] : [])));
  terminal.heading(`Bitcode files (${files.length})`);
  for (const { name, type, size, fileOffset, compiler, compilerArguments } of limited(
    context,
    "bitcode files",
    files,
  )) {
    terminal.line(
      `  ${escapeText(name)}${traitsText([type && escapeText(type), byteSize(size), `offset ${hex(fileOffset)}`], dim)}`,
    );
    if (compiler) terminal.line(`    ${escapeText([compiler, ...compilerArguments].join(" "))}`);
  }
}

function printBitcode(context: PartContext): void {
  const { binary, terminal } = context;
  const bitcode = readEmbeddedBitcode(binary);
  if (!bitcode) return terminal.heading("Bitcode (none)");
  const { kind, section, size, bundle, compilerArguments = [] } = bitcode;
  terminal.heading(`Bitcode (${kind === "marker" ? "only a marker" : `${kind} of ${byteSize(size)}`}, in ${section})`);
  if (compilerArguments.length > 0) terminal.line(`  ${escapeText(compilerArguments.join(" "))}`);
  if (bundle) printBundle(context, bundle);
}

export const linkerInfo: Part = {
  json(context) {
    const { binary } = context;
    const split = readSplitSegmentInfo(binary);
    const bitcode = readEmbeddedBitcode(binary);
    const bundle = bitcode?.bundle && {
      ...bitcode.bundle,
      files: limited(context, "bitcode files", bitcode.bundle.files),
    };
    return {
      linkerOptions: limited(context, "linker options", readLinkerOptions(binary)),
      optimizationHints: limited(context, "hints", readOptimizationHints(binary)),
      splitSegmentInfo: split && { ...split, references: limited(context, "split references", split.references) },
      bitcode: bitcode && { ...bitcode, bundle },
    };
  },
  text(context) {
    for (const print of [printOptions, printHints, printSplitInfo, printBitcode]) print(context);
  },
};
