export { lipoCreate, lipoInfo, type LipoInfo, type LipoInput, lipoRemove, lipoThin } from "./lipo.js";
export type { LipoSlice } from "./parts.js";
