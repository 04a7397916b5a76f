import { floorIndex } from "../../../binary/image/address-index.js";
import { escapeText, hex } from "../../../support/text.js";
import type { ELFBinary } from "../../../elf/binary.js";
import type { ELFSection } from "../../../elf/layout.js";
import { byteSize, countOf } from "../../text/format.js";
import { goFacts, goSummaryJson } from "./go-summary.js";
import type { ImagePartContext } from "../part.js";
import { layoutText, printFacts, printList, printSegmentBars, printTitle, type Summary } from "./summary-layout.js";

const FILE_TYPES: Readonly<Record<string, string | undefined>> = {
  ET_REL: "object file",
  ET_EXEC: "executable",
  ET_DYN: "shared library",
  ET_CORE: "core file",
};

export function elfSummary({ image, origin, terminal }: ImagePartContext<ELFBinary>): Summary {
  const { header, fileSize, entryPoint, buildID, interpreter, soname, neededLibraries, rpaths, allSections } = image;
  const isPIE = header.fileType === "ET_DYN" && image.isExecutable;
  const kind = isPIE ? "PIE executable" : (FILE_TYPES[header.fileType] ?? `file of type ${header.fileType}`);
  return {
    title: () => printTitle(terminal, origin.name, `ELF ${layoutText(image)} ${kind}, ${image.arch}`),
    text() {
      const isStripped = !allSections.some(({ type }) => type === "SHT_SYMTAB");
      printFacts(terminal, {
        Interpreter: interpreter && escapeText(interpreter),
        Soname: soname && escapeText(soname),
        ...goFacts(image),
        "Build ID": buildID,
        "Entry point": entryPoint !== undefined && terminal.style.address(hex(entryPoint)),
        Contents: `${byteSize(fileSize)}, ${countOf(allSections.length, "section")}${isStripped ? ", stripped" : ""}`,
      });
      printSegmentBars(terminal, header.fileType === "ET_REL" ? "Sections" : "Segments", image.segments);
      printList(
        terminal,
        "Libraries",
        "--dylibs",
        neededLibraries.map((name) => [escapeText(name)]),
      );
    },
    json() {
      const segments = image.segments.map((segment) => ({ ...segment, sections: [] as ELFSection[] }));
      const sorted = segments.filter(({ vmSize }) => vmSize > 0).sort((a, b) => Number(a.vmAddress - b.vmAddress));
      const starts = sorted.map(({ vmAddress }) => Number(vmAddress - image.baseAddress));
      for (const section of allSections.filter(({ isLoaded }) => isLoaded)) {
        sorted[floorIndex(starts, Number(section.address - image.baseAddress))]?.sections.push(section);
      }
      const facts = { fileSize, header, buildID, entryPoint, interpreter, soname, go: goSummaryJson(image) };
      const dylibs = neededLibraries.map((name) => ({ name }));
      return { ...facts, programHeaders: image.programHeaders, segments, sections: allSections, dylibs, rpaths };
    },
  };
}
