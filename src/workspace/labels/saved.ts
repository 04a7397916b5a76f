import { showLabels } from "../../binary/image/labels.js";
import { MachScopeError } from "../../support/errors.js";
import { type LabelledImage, LabelStore } from "./store.js";

/** Labels that cannot be read are no reason to stop, so this gives the complaint and does not throw it. */
export function showSavedLabels(image: LabelledImage): string | undefined {
  try {
    return void showLabels(image, new LabelStore(image).read());
  } catch (error) {
    if (error instanceof MachScopeError) return error.message;
    throw error;
  }
}
