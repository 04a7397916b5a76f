export type { Die, DieAttribute, DwarfUnit } from "./describe.js";
export { Dwarf } from "./dwarf.js";
export type { DwarfSectionName, DwarfSource } from "./sections.js";
export type { DwarfFrame, LineAddress, LineRow, SourceLookup, SourcePosition } from "./source-lookup.js";
export type { DwarfUnitType } from "./units/unit.js";
