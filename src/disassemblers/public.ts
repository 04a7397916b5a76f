export type { AnyDisassembler, ListingOptions } from "./any-disassembler.js";
export { openDisassembler } from "./open.js";
