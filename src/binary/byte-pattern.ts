// Searches an image for a pattern of bytes, and reads the pattern's named groups as fields.
import { MachScopeError } from "../support/errors.js";
import { asBuffer, quote } from "../support/text.js";
import type { Image } from "./image/image.js";
import { ImageReader } from "./image/image-reader.js";
import type { Field, StructValue } from "./struct.js";

/** Bytes are searched a window at a time. Windows overlap by this much, so a longer match may be missed. */
const MAX_MATCH_SIZE = 1 << 16;
const WINDOW_SIZE = 1 << 22;

export interface PatternMatch<T> {
  readonly address: bigint;
  readonly size: number;
  readonly value: T;
}

export interface PatternOptions {
  /** Only this section is searched. By default, all that the file holds of every segment is. */
  readonly section?: string;
  /** A match must start at a multiple of this. */
  readonly alignment?: number;
}

export interface BytePattern<T> {
  /** In order of address. Matches may overlap. */
  matches(image: Image, options?: PatternOptions): Generator<PatternMatch<T>>;
  find(image: Image, options?: PatternOptions): PatternMatch<T> | undefined;
}

const escaped = (byte: number): string => `\\x${byte.toString(16).padStart(2, "0")}`;

function masked(value: number, mask: number): string {
  if (mask === 0xff || mask === 0) return mask ? escaped(value) : ".";
  const bytes = Array.from({ length: 256 }, (_, byte) => byte).filter((byte) => (byte & mask) === (value & mask));
  return `[${bytes.map(escaped).join("")}]`;
}

const TOKENS: readonly (readonly [RegExp, (...parts: string[]) => string])[] = [
  [/^\s+/, () => ""],
  [/^([\da-f]{2})&([\da-f]{2})/i, (_, value, mask) => masked(parseInt(value, 16), parseInt(mask, 16))],
  [/^(\(\?<\w+>|[)|])/, (token) => token],
  [/^\(/, () => "(?:"],
  [
    /^[\da-f?]{2}/i,
    (pair) =>
      masked(parseInt(pair.replaceAll("?", "0"), 16), (pair[0] === "?" ? 0 : 0xf0) | (pair[1] === "?" ? 0 : 0xf)),
  ],
  [/^\[(\d{1,5})(?:-(\d{1,5}))?\]/, (_, least, most = least) => `.{${least},${most}}?`],
  [/^"([^"]*)"/, (_, text) => [...Buffer.from(text)].map(escaped).join("")],
];

function compiled(pattern: string | RegExp): RegExp {
  if (typeof pattern !== "string") return new RegExp(pattern.source, pattern.ignoreCase ? "dgis" : "dgs");
  const invalid = (problem: string): MachScopeError =>
    new MachScopeError("INVALID_ARGUMENT", `the pattern ${problem}.`, { value: pattern });
  let source = "";
  for (let rest = pattern; rest !== "";) {
    const [syntax, translate] = TOKENS.find(([each]) => each.test(rest)) ?? [];
    const match = syntax?.exec(rest);
    if (!match || !translate)
      throw invalid(`has ${quote(rest.slice(0, 12))} where a byte such as 4c, ?? or [1-8] should be`);
    source += translate(...match);
    rest = rest.slice(match[0].length);
  }
  if (source === "") throw invalid("is empty");
  try {
    return new RegExp(source, "dgs");
  } catch (error) {
    throw invalid(`is malformed: ${(error as Error).message.split(": ").pop()?.toLowerCase()}`);
  }
}

function rangesOf(image: Image, name: string | undefined): { address: bigint; size: number }[] {
  if (name === undefined) {
    const ranges = image.segments.map(({ vmAddress, fileSize, vmSize }) => ({
      address: vmAddress,
      size: Math.min(fileSize, vmSize),
    }));
    return ranges.sort((a, b) => Number(a.address - b.address));
  }
  const section = image.section(name);
  if (!section) throw new MachScopeError("SECTION_NOT_FOUND", `has no section ${quote(name)}.`, { value: name });
  return section.hasFileData ? [section] : [];
}

/**
 * `pattern` is hex bytes with wildcards and named groups, or a regular expression in which a character is a byte. Each
 * field is read where the group of its name starts, or with no such group after the field before it. A match is passed
 * over if its fields cannot be read, as when an instruction is of another kind.
 */
export function bytePattern<Fields extends Record<string, Field<unknown>> = Record<never, never>>(
  pattern: string | RegExp,
  fields: Fields = {} as Fields,
): BytePattern<StructValue<Fields>> {
  const expression = compiled(pattern);
  const groupNames = Object.keys(new RegExp(`${expression.source}|`).exec("")?.groups ?? {});
  const unread = groupNames.find((name) => !Object.hasOwn(fields, name));
  if (unread) throw new MachScopeError("INVALID_ARGUMENT", `the pattern's group ${quote(unread)} has no field.`);

  const read = (image: Image, window: bigint, { index, indices }: RegExpExecArray): StructValue<Fields> | undefined => {
    const value: Record<string, unknown> = {};
    try {
      let reader = new ImageReader(image, window + BigInt(index));
      for (const [name, field] of Object.entries(fields)) {
        const group = indices?.groups?.[name];
        if (group) reader = new ImageReader(image, window + BigInt(group[0]));
        // A group in an alternative that was not taken has no value.
        value[name] = !group && groupNames.includes(name) ? undefined : field.decode(reader, value);
      }
    } catch (error) {
      if (error instanceof MachScopeError && ["DAMAGED_FILE", "ADDRESS_NOT_FOUND"].includes(error.code))
        return undefined;
      throw error;
    }
    return value as StructValue<Fields>;
  };

  function* matches(
    image: Image,
    { section, alignment = 1 }: PatternOptions = {},
  ): Generator<PatternMatch<StructValue<Fields>>> {
    const search = new RegExp(expression);
    for (const range of rangesOf(image, section)) {
      for (let start = 0; start < range.size; start += WINDOW_SIZE) {
        const window = range.address + BigInt(start);
        const bytes = image.warningLog.attempt(() =>
          image.read(window, Math.min(WINDOW_SIZE + MAX_MATCH_SIZE, range.size - start)),
        );
        if (!bytes) break;
        const text = asBuffer(bytes).toString("latin1");
        search.lastIndex = 0;
        for (let match = search.exec(text); match && match.index < WINDOW_SIZE; match = search.exec(text)) {
          search.lastIndex = match.index + 1;
          const address = window + BigInt(match.index);
          const value = address % BigInt(alignment) === 0n ? read(image, window, match) : undefined;
          if (value) yield { address, size: match[0].length, value };
        }
      }
    }
  }

  return {
    matches,
    find(image, options) {
      for (const match of matches(image, options)) return match;
      return undefined;
    },
  };
}
