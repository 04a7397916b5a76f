export { type GoFunction, GoTable, goTable } from "./table.js";
export type { GoLayout } from "./header.js";
