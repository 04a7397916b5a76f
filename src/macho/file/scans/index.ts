// Passes over whole tables, in AssemblyScript. Exports in ../table-scans.ts describes them.
export { addUpDeltas } from "./deltas.js";
export { add, begin, finish } from "./symbols.js";
