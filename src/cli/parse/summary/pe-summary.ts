import { escapeText, hex } from "../../../support/text.js";
import type { PEBinary } from "../../../pe/binary.js";
import { byteSize, countOf } from "../../text/format.js";
import type { ImagePartContext } from "../part.js";
import { layoutText, printFacts, printList, printSegmentBars, printTitle, type Summary } from "./summary-layout.js";

export function peSummary({ image, origin, terminal }: ImagePartContext<PEBinary>): Summary {
  const { header, fileSize, entryPoint, pdb, overlay, exportName, libraries, allSections: sections } = image;
  const kind = header.fileType === "dll" ? "DLL" : "executable";
  return {
    title: () => printTitle(terminal, origin.name, `PE ${layoutText(image)} ${kind}, ${image.arch}`),
    text() {
      printFacts(terminal, {
        Name: exportName && escapeText(exportName),
        Subsystem: String(header.subsystem),
        Runtime: image.directory("clr") && ".NET, whose metadata and code are not read",
        PDB: pdb && [escapeText(pdb.path), `${pdb.guid}, age ${pdb.age}`],
        "Entry point": entryPoint !== undefined && terminal.style.address(hex(entryPoint)),
        Signature: image.directory("certificate") && "Authenticode, not checked",
        Contents: [
          byteSize(fileSize),
          countOf(image.imports.length, "import"),
          countOf(image.exports.length, "export"),
        ].join(", "),
        Overlay: overlay && `${byteSize(overlay.size)} at offset ${hex(overlay.fileOffset)}`,
      });
      printSegmentBars(terminal, "Sections", image.segments.slice(1));
      const rows = libraries.map(({ name, isDelayed }) => [
        escapeText(name),
        isDelayed ? terminal.style.dim("delayed") : "",
      ]);
      printList(terminal, "Libraries", "--dylibs", rows);
    },
    json() {
      const segments = image.segments.map((segment, index) => ({
        ...segment,
        sections: index > 0 ? [sections[index - 1]] : [],
      }));
      return { fileSize, header, entryPoint, exportName, pdb, overlay, segments, sections, dylibs: libraries };
    },
  };
}
