// The parts of `parse` for a PE file. The JSON of the first three is in every `parse --json`.
import { escapeText, hex } from "../../support/text.js";
import { paddedAddress } from "../text/format.js";
import { demangledIfAsked, shownName, traitsText, withDemangled } from "../text/pointer-text.js";
import { limited, type PEPart } from "./part.js";
import { printFacts } from "./summary/summary-layout.js";

const lowered = (names: readonly string[]): string => names.join(" ").toLowerCase();

export const headers: PEPart = {
  json: () => ({}),
  text({ image: { header }, terminal }) {
    terminal.heading("Header");
    printFacts(terminal, {
      Format: header.is64Bit ? "PE32+" : "PE32",
      Machine: `${header.arch} (${hex(header.machine)})`,
      "Time stamp": hex(header.timeDateStamp),
      Flags: lowered(header.flagNames),
      "DLL flags": lowered(header.dllFlagNames),
      Linker: `${header.majorLinkerVersion}.${header.minorLinkerVersion}`,
      Subsystem: `${header.subsystem}, version ${header.majorSubsystemVersion}.${header.minorSubsystemVersion}`,
      "Image base": hex(header.imageBase),
      "Image size": hex(header.imageSize),
      "Entry RVA": hex(header.entryRVA),
      Alignment: `${hex(header.sectionAlignment)} in memory, ${hex(header.fileAlignment)} in the file`,
      Checksum: hex(header.checksum),
    });
    terminal.heading(`Directories (${header.directories.length})`);
    const rows = header.directories.map(({ name, rva, size }) => [name, hex(rva), hex(size)]);
    if (rows.length > 0) terminal.columns([["name", "RVA", "size"].map((text) => terminal.style.dim(text)), ...rows]);
  },
};

export const segments: PEPart = {
  json: () => ({}),
  text(context) {
    const { image, terminal } = context;
    const { address, dim } = terminal.style;
    const rows = Array.from(limited(context, "sections", image.allSections), (section) => [
      escapeText(section.name),
      address(hex(section.address)),
      hex(section.rva),
      hex(section.virtualSize),
      section.hasFileData ? hex(section.fileOffset) : "-",
      hex(section.rawSize),
      section.protection,
      dim(
        lowered(
          section.flagNames
            .filter((flag) => !/READ|WRITE|EXECUTE/.test(flag))
            .map((flag) => flag.replace(/^(CNT|MEM)_/, "")),
        ),
      ),
    ]);
    terminal.heading(`Sections (${image.allSections.length})`);
    const titles = ["name", "address", "RVA", "size", "offset", "file size"];
    if (rows.length > 0) terminal.columns([titles.map((text) => dim(text)), ...rows]);
  },
};

export const dylibs: PEPart = {
  json: () => ({}),
  text(context) {
    const { image, terminal } = context;
    terminal.heading(`Libraries (${image.libraries.length})`);
    for (const { name, isDelayed } of limited(context, "libraries", image.libraries)) {
      terminal.line(`  ${escapeText(name)}${traitsText([isDelayed && "delayed"], terminal.style.dim)}`);
    }
  },
};

export const symbols: PEPart = {
  json: (context) => ({
    symbols: withDemangled(limited(context, "symbols", context.image.symbols), "name", context.options),
  }),
  text(context) {
    const { image, terminal, options } = context;
    const { style } = terminal;
    terminal.heading(`Symbols (${image.symbols.length})`);
    for (const { name, address, isDefined, section = "undefined", source } of limited(
      context,
      "symbols",
      image.symbols,
    )) {
      const digits = paddedAddress(address, image);
      const place = style.dim(`${escapeText(section).padEnd(12)} ${source.padEnd(6)}`);
      terminal.line(
        `  ${isDefined ? style.address(digits) : " ".repeat(digits.length)}  ${place}  ${shownName(name, options)}`,
      );
    }
  },
};

export const imports: PEPart = {
  json: (context) => ({
    imports: withDemangled(limited(context, "imports", context.image.imports), "name", context.options),
  }),
  text(context) {
    const { image, terminal, options } = context;
    const { style } = terminal;
    terminal.heading(`Imports (${image.imports.length})`);
    let current: string | undefined;
    for (const { name, library, address, isDelayed } of limited(context, "imports", image.imports)) {
      const title = `  ${style.name(escapeText(library))}${traitsText([isDelayed && "delayed"], style.dim)}`;
      if (title !== current) terminal.line((current = title));
      terminal.line(`    ${style.address(hex(address))}  ${shownName(name, options)}`);
    }
  },
};

export const exports: PEPart = {
  json(context) {
    function* rows(): Generator<object> {
      for (const { name, ...facts } of limited(context, "exports", context.image.exports)) {
        yield { name, demangled: name === undefined ? undefined : demangledIfAsked(name, context.options), ...facts };
      }
    }
    return { exports: rows() };
  },
  text(context) {
    const { image, terminal, options } = context;
    const { style } = terminal;
    terminal.heading(`Exports (${image.exports.length})`);
    for (const { name, ordinal, address, forwardedTo } of limited(context, "exports", image.exports)) {
      const place = address === undefined ? " ".repeat(hex(image.baseAddress).length) : style.address(hex(address));
      const traits = traitsText([forwardedTo !== undefined && `forwarded to ${escapeText(forwardedTo)}`], style.dim);
      terminal.line(
        `  ${place}  ${String(ordinal).padStart(5)}  ${name === undefined ? style.dim("(no name)") : shownName(name, options)}${traits}`,
      );
    }
  },
};
