export { type GoBuildInfo, type GoModule, readGoBuildInfo } from "./build-info.js";
export type { GoFrame } from "./function-source.js";
export type { GoLayout } from "./header.js";
export { type GoFunction, type GoLine, GoTable, goTable } from "./table.js";
