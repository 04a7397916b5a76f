import { damaged, type WarningLog } from "../support/errors.js";
import { nameBudget } from "../binary/name-budget.js";
import { stringEnd } from "../support/text.js";
import type { FileImage } from "../binary/image/file-image.js";
import type { ImageSegment } from "../binary/image/image.js";

/** A part of the file. A section is one. */
export interface Extent {
  readonly fileOffset: number;
  readonly size: number;
}

/** NUL-terminated names, found by their offset. Each call counts against the budget, so keep what it gives. */
export class StringTable {
  readonly #bytes: Buffer;
  readonly #structure: string;
  readonly #log: WarningLog;
  #budget: number;

  constructor(binary: FileImage<ImageSegment>, { fileOffset, size }: Extent, structure: string) {
    this.#bytes = binary.reader(fileOffset, size, structure).bytes;
    this.#structure = structure;
    this.#log = binary.warningLog;
    this.#budget = nameBudget(size);
  }

  /** A bad offset gives a warning and an empty name. */
  at(offset: number): string {
    if (offset === 0) return "";
    if (offset >= this.#bytes.length) return this.#unnamed("is too short for some of the names in it.");
    if (this.#budget < 0) return this.#unnamed("has more overlapping names than a linker would write.");
    const name = this.#bytes.toString("utf8", offset, stringEnd(this.#bytes, offset));
    this.#budget -= name.length;
    return name;
  }

  #unnamed(problem: string): string {
    this.#log.add(damaged(this.#structure, problem));
    return "";
  }
}
