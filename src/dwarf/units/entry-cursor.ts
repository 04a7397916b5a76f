import { FORM, readForm } from "../forms.js";
import type { Abbreviation } from "./abbreviations.js";
import type { Unit } from "./unit.js";

/** Steps through an entry and all that lies under it, decoding no values. */
export class EntryCursor {
  /** Of the current entry. */
  offset = 0;
  abbreviation!: Abbreviation;
  /** 0 for the entry that the walk starts at. */
  depth = 0;
  readonly #unit: Unit;
  #position: number;
  #nextDepth = 0;
  #isStarted = false;

  constructor(unit: Unit, offset: number) {
    this.#unit = unit;
    this.#position = offset - unit.offset;
  }

  /** Moves to the next entry, or to the next that has this tag. False at the end. */
  next(tag?: number): boolean {
    const unit = this.#unit;
    const reader = unit.reader.seek(this.#position);
    const end = reader.bytes.length;
    let depth = this.#nextDepth;
    while (reader.position < end && (depth > 0 || !this.#isStarted)) {
      this.#isStarted = true;
      const start = reader.position;
      const abbreviation = unit.readAbbreviation();
      if (!abbreviation) {
        depth--;
        continue;
      }
      const { skips } = abbreviation;
      reader.skip(skips[0]);
      for (let index = 1; index < skips.length; index += 2) {
        // Expressions are most of what varies in size, and reading one would make a Buffer.
        if (skips[index] === FORM.exprloc) reader.skip(reader.uleb());
        else readForm(reader, skips[index], unit);
        reader.skip(skips[index + 1]);
      }
      this.depth = depth;
      if (abbreviation.hasChildren) depth++;
      if (tag !== undefined && abbreviation.tag !== tag) continue;
      this.offset = unit.offset + start;
      this.abbreviation = abbreviation;
      this.#position = reader.position;
      this.#nextDepth = depth;
      return true;
    }
    this.#position = end;
    return false;
  }
}
