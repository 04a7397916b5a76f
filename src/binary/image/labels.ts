// The names and comments that a user has given to places in an image.
import type { Image } from "./image.js";

export interface Label {
  /** Unslid. For a variable, it is the start of its function. */
  readonly address: bigint;
  /** Set for a variable of the pseudocode: its name when it has no label. */
  readonly variable?: string;
  readonly name?: string;
  readonly comment?: string;
}

/** Offsets count from the image's base address. */
export class ShownLabels {
  readonly names: Map<number, string> = new Map();
  readonly comments: Map<number, string> = new Map();
  readonly offsetsByName: Map<string, number> = new Map();
  /** By the start of their function. */
  readonly variables: Map<number, Label[]> = new Map();

  constructor(labels: Iterable<Label>, baseAddress: bigint) {
    for (const label of labels) {
      const { address, variable, name, comment } = label;
      const offset = Number(address - baseAddress);
      if (variable !== undefined) {
        this.variables.set(offset, [...(this.variables.get(offset) ?? []), label]);
        continue;
      }
      if (comment !== undefined) this.comments.set(offset, comment);
      if (name === undefined) continue;
      this.names.set(offset, name);
      this.offsetsByName.set(name, offset);
    }
  }
}

const NONE = new ShownLabels([], 0n);
const shown = new WeakMap<Image, ShownLabels>();

/** From now on, lookups in this image show and accept these labels, and so do new disassemblers and decompilers of it. */
export function showLabels(image: Image, labels: Iterable<Label>): void {
  shown.set(image, new ShownLabels(labels, image.baseAddress));
}

/** For another view of the same image. */
export const shareLabels = (image: Image, view: Image): void => void shown.set(view, labelsOf(image));

export const labelsOf = (image: Image): ShownLabels => shown.get(image) ?? NONE;
