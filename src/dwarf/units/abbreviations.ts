import type { ByteReader } from "../../binary/reader.js";
import { fixedSize, FORM, type Format, readSigned } from "../forms.js";
import type { Sections } from "../sections.js";

/** An attribute can take no bytes at all, so without a limit one byte of .debug_info could cost any amount of work. */
const MAX_ATTRIBUTES = 256;

export interface Abbreviation {
  readonly tag: number;
  readonly hasChildren: boolean;
  readonly attributes: readonly number[];
  readonly forms: readonly number[];
  /** The value of each DW_FORM_implicit_const, at its attribute's index. */
  readonly constants: readonly (number | bigint)[];
  /** How to pass over the values: a count of bytes, then a form to read, and so on in turn, ending with a count. */
  readonly skips: readonly number[];
}

/** One table of .debug_abbrev, decoded only as far as the codes that were asked for. */
export class AbbreviationTable {
  readonly #sections: Sections;
  readonly #format: Format;
  readonly #byCode = new Map<number, Abbreviation>();
  /** Where decoding goes on. Undefined at the end, and after damage. */
  #next: number | undefined;

  constructor(sections: Sections, offset: number, format: Format) {
    this.#sections = sections;
    this.#format = format;
    this.#next = offset;
  }

  get(code: number): Abbreviation | undefined {
    let found = this.#byCode.get(code);
    while (!found && this.#next !== undefined) {
      const start = this.#next;
      this.#next = undefined;
      const reader = this.#sections.at("abbrev", start);
      const declared = reader.remaining > 0 ? reader.uleb() : 0;
      if (declared === 0) break;
      const abbreviation = readAbbreviation(reader, this.#format);
      this.#sections.spend(reader, reader.position - start);
      this.#next = reader.position;
      if (!this.#byCode.has(declared)) this.#byCode.set(declared, abbreviation);
      if (declared === code) found = abbreviation;
    }
    return found;
  }
}

function readAbbreviation(reader: ByteReader, format: Format): Abbreviation {
  const tag = reader.uleb();
  const hasChildren = reader.u8() !== 0;
  const attributes: number[] = [];
  const forms: number[] = [];
  const constants: (number | bigint)[] = [];
  const skips = [0];
  for (;;) {
    const attribute = reader.uleb();
    const form = reader.uleb();
    if (attribute === 0 && form === 0) return { tag, hasChildren, attributes, forms, constants, skips };
    if (forms.length === MAX_ATTRIBUTES) throw reader.error(`gives an entry more than ${MAX_ATTRIBUTES} attributes`);
    if (form === FORM.implicit_const) constants[forms.length] = readSigned(reader);
    attributes.push(attribute);
    forms.push(form);
    const size = fixedSize(form, format);
    if (size === undefined) skips.push(form, 0);
    else skips[skips.length - 1] += size;
  }
}
