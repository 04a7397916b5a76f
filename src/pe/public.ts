export { PEBinary } from "./binary.js";
export type { PDBReference } from "./contents.js";
export type { PEExport } from "./exports.js";
export type { PEDirectory, PEHeader } from "./header.js";
export type { PEImport, PELibrary } from "./imports.js";
export type { PESection } from "./sections.js";
export type { PESymbol } from "./symbols.js";
