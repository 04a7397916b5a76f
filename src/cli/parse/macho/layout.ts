// The parts that show the header and what the load commands lay out. Their JSON is in every `parse --json`.
import { escapeText, hex } from "../../../support/text.js";
import { limited, type Part } from "../part.js";
import { allDylibs, dylibTraits } from "../summary/summary.js";

export const headers: Part = {
  json: () => ({}),
  text(context) {
    const { binary, terminal } = context;
    const { header, slices, filesetEntries } = binary;
    const { dim } = terminal.style;
    if (slices[0].alignmentLog2 !== undefined) {
      terminal.heading("Universal header");
      const rows = slices.map(({ arch, offset, size, alignmentLog2 }) => [
        arch,
        hex(offset),
        String(size),
        `2^${alignmentLog2}`,
      ]);
      terminal.columns([["arch", "offset", "size", "alignment"].map((title) => dim(title)), ...rows]);
    }
    const abi = header.pointerAuthABI;
    const fields = {
      Magic: `${hex(header.magic)} (${header.littleEndian ? "little" : "big"}-endian)`,
      "CPU type": `${header.cpuTypeName} (${hex(header.cpuType)})`,
      "CPU subtype": `${header.arch} (${hex(header.cpuSubtype)})`,
      ...(abi && { "Ptrauth ABI": `version ${abi.version}, ${abi.isKernel ? "kernel" : "user space"}` }),
      "File type": String(header.fileType),
      "Load commands": `${header.commandCount} (${header.commandsSize} bytes)`,
      Flags: [hex(header.flags), ...header.flagNames].join(" "),
    };
    terminal.heading("Header");
    terminal.columns(Object.entries(fields).map(([name, value]) => [dim(name), value]));
    if (filesetEntries.length > 0) terminal.heading(`Fileset entries (${filesetEntries.length})`);
    for (const { address, name } of limited(context, "fileset entries", filesetEntries)) {
      terminal.line(`  ${terminal.style.address(hex(address))}  ${escapeText(name)}`);
    }
  },
};

export const segments: Part = {
  json: () => ({}),
  text(context) {
    const { binary, terminal } = context;
    const { address, dim, name: bold } = terminal.style;
    const rows = [["name", "address", "size", "offset", "file size", ""].map((title) => dim(title))];
    for (const segment of limited(context, "segments", binary.segments)) {
      const traits = [`${segment.protection}/${segment.maxProtection}`, ...segment.flagNames].join(" ");
      const numbers = [segment.vmSize, segment.fileOffset, segment.fileSize].map(hex);
      rows.push([bold(escapeText(segment.name) || "(unnamed)"), address(hex(segment.vmAddress)), ...numbers, traits]);
      for (const section of segment.sections) {
        const name = section.segmentName === segment.name ? section.name : `${section.segmentName},${section.name}`;
        const kind =
          section.type === "S_REGULAR" ? (section.isCode ? "code" : "") : section.type.slice(2).toLowerCase();
        const offset = section.hasFileData ? hex(section.fileOffset) : "-";
        rows.push([
          `  ${escapeText(name)}`,
          address(hex(section.address)),
          hex(section.size),
          offset,
          "",
          kind && dim(kind),
        ]);
      }
    }
    terminal.heading(`Segments (${binary.segments.length}) and sections (${binary.allSections.length})`);
    terminal.columns(rows);
  },
};

export const dylibs: Part = {
  json: () => ({}),
  text(context) {
    const { binary, terminal } = context;
    const all = allDylibs(binary);
    terminal.heading(`Libraries (${all.length})`);
    for (const dylib of limited(context, "libraries", all)) {
      const versions = dylib.currentVersion
        ? [dylib.currentVersion, `compatibility ${dylib.compatibilityVersion}`]
        : [];
      const fixed =
        dylib.address === undefined ? [] : [`version ${dylib.minorVersion}`, `fixed at ${hex(dylib.address)}`];
      const details = [...versions, ...fixed, ...dylibTraits(dylib)];
      terminal.line(`  ${escapeText(dylib.name)} ${terminal.style.dim(`(${details.join(", ")})`)}`);
    }
    if (binary.rpaths.length > 0) terminal.heading(`Run paths (${binary.rpaths.length})`);
    for (const path of limited(context, "run paths", binary.rpaths)) terminal.line(`  ${escapeText(path)}`);
  },
};
