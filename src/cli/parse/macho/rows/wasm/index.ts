// Writes the common rows of long lists, in AssemblyScript. Exports in ../row-writer.ts describes it.
export { putExports, putRebases, putSymbols } from "./lists.js";
export { begin, frameOf, takeText } from "./row.js";
