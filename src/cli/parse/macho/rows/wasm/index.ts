// Writes the common rows of long lists, in AssemblyScript. Exports in ../row-writer.ts describes it.
export { putExports, putFixups, putSymbols, setSlots } from "./lists.js";
export { begin, frameOf, takeText } from "./row.js";
