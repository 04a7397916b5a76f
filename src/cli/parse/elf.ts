// The parts of `parse` for an ELF file. The JSON of the first three is in every `parse --json`.
import { escapeText, hex } from "../../support/text.js";
import { demangledName } from "../../demangle/demangle.js";
import type { ELFBinary } from "../../elf/binary.js";
import type { ELFSymbol } from "../../elf/symbols.js";
import { paddedAddress } from "../text/format.js";
import { type ELFPart, limited } from "./part.js";
import { layoutText, printFacts } from "./summary/summary-layout.js";

export const headers: ELFPart = {
  json: () => ({}),
  text({ image: { header, programHeaders, allSections }, terminal }) {
    terminal.heading("Header");
    printFacts(terminal, {
      Class: layoutText(header) + (header.littleEndian ? " little-endian" : ""),
      "OS ABI": `${header.osABI}, version ${header.abiVersion}`,
      "File type": String(header.fileType),
      Machine: `${header.arch} (${header.machine})`,
      "Entry point": hex(header.entry),
      Flags: hex(header.flags),
      "Program headers": `${programHeaders.length} at ${hex(header.programHeadersOffset)}`,
      Sections: `${allSections.length} at ${hex(header.sectionHeadersOffset)}`,
    });
  },
};

export const segments: ELFPart = {
  json: () => ({}),
  text(context) {
    const { image, terminal } = context;
    const { address, dim } = terminal.style;
    const table = (title: string, titles: string[], rows: string[][]): void => {
      terminal.heading(title);
      if (rows.length > 0) terminal.columns([titles.map((text) => dim(text)), ...rows]);
    };
    const segmentRows = Array.from(limited(context, "program headers", image.programHeaders), (segment) => {
      const numbers = [segment.vmSize, segment.fileOffset, segment.fileSize].map(hex);
      return [segment.name, address(hex(segment.vmAddress)), ...numbers, segment.protection];
    });
    table(
      `Program headers (${image.programHeaders.length})`,
      ["name", "address", "size", "offset", "file size"],
      segmentRows,
    );
    const sectionRows = Array.from(limited(context, "sections", image.allSections), (section) => {
      const type = typeof section.type === "number" ? hex(section.type) : section.type;
      const traits = [type, ...section.flagNames].filter((trait) => trait !== "SHT_PROGBITS" && trait !== "SHF_ALLOC");
      return [
        escapeText(section.name),
        section.isLoaded ? address(hex(section.address)) : "-",
        hex(section.size),
        section.hasFileData ? hex(section.fileOffset) : "-",
        dim(traits.map((trait) => trait.replace(/^SH[TF]_/, "").toLowerCase()).join(" ")),
      ];
    });
    table(`Sections (${image.allSections.length})`, ["name", "address", "size", "offset"], sectionRows);
  },
};

export const dylibs: ELFPart = {
  json: () => ({}),
  text(context) {
    const { image, terminal } = context;
    const { neededLibraries, rpaths } = image;
    terminal.heading(`Libraries (${neededLibraries.length})`);
    for (const name of limited(context, "libraries", neededLibraries)) terminal.line(`  ${escapeText(name)}`);
    if (rpaths.length > 0) terminal.heading(`Run paths (${rpaths.length})`);
    for (const path of limited(context, "run paths", rpaths)) terminal.line(`  ${escapeText(path)}`);
  },
};

function traitsOf({ type, size, visibility, version, isDefaultVersion, library }: ELFSymbol): string[] {
  const traits = [
    type !== "none" && (typeof type === "number" ? `type ${type}` : type),
    size > 0 && `size ${size}`,
    visibility !== "default" && visibility,
    version !== undefined && (isDefaultVersion ? "@@" : "@") + version,
    library !== undefined && `from ${library}`,
  ];
  return traits.filter((trait) => trait !== false);
}

function symbolList(
  key: string,
  titleOf: (symbol?: ELFSymbol) => string,
  rowsOf: (image: ELFBinary) => readonly ELFSymbol[],
): ELFPart {
  return {
    json(context) {
      function* rows(): Generator<object> {
        for (const { name, ...fields } of limited(context, key, rowsOf(context.image))) {
          yield { name, demangled: context.options.demangle === false ? undefined : demangledName(name), ...fields };
        }
      }
      return { [key]: rows() };
    },
    text(context) {
      const { image, terminal, options } = context;
      const { style } = terminal;
      const all = rowsOf(image);
      let title: string | undefined;
      for (const symbol of limited(context, key, all)) {
        if (titleOf(symbol) !== title) {
          title = titleOf(symbol);
          terminal.heading(`${title} (${all.filter((other) => titleOf(other) === title).length})`);
        }
        const digits = paddedAddress(symbol.address, image);
        const address = symbol.kind === "undefined" ? " ".repeat(digits.length) : style.address(digits);
        const place = `${escapeText(symbol.section ?? symbol.kind).padEnd(12)} ${String(symbol.binding).padEnd(6)}`;
        const name = (options.demangle !== false && demangledName(symbol.name)) || symbol.name;
        const traits = escapeText(traitsOf(symbol).join(", "));
        terminal.line(
          `  ${address}  ${style.dim(place)}  ${escapeText(name)}${traits && `  ${style.dim(`(${traits})`)}`}`,
        );
      }
      if (title === undefined) terminal.heading(`${titleOf()} (${all.length})`);
    },
  };
}

export const symbols = symbolList(
  "symbols",
  (symbol) => (symbol ? `Symbols in ${symbol.table}` : "Symbols"),
  (image) => image.symbols,
);
export const imports = symbolList(
  "imports",
  () => "Imports",
  (image) => image.imports,
);
export const exports = symbolList(
  "exports",
  () => "Exports",
  (image) => image.exports,
);
