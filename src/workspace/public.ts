export { type Label, showLabels } from "../binary/image/labels.js";
export { type LabelledImage, LabelStore } from "./labels/store.js";
