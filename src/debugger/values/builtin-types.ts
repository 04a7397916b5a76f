// The types that C has without any DWARF, and those that registers are seen through.
import { arrayOf, type DataType, type Member, pointerTo, VOID } from "../../dwarf/program/data-type.js";

export const integer = (
  name: string,
  size: number,
  isSigned: boolean,
  shownAs?: "character" | "boolean",
): DataType => ({
  kind: "integer",
  spelling: [name, ""],
  size,
  isSigned,
  shownAs,
});
export const float = (name: string, size: number): DataType => ({ kind: "float", spelling: [name, ""], size });

export const BOOL = integer("bool", 1, false, "boolean");
export const CHAR = integer("char", 1, true, "character");
export const INT = integer("int", 4, true);
export const UNSIGNED = integer("unsigned int", 4, false);
export const LONG = integer("long", 8, true);
export const UNSIGNED_LONG = integer("unsigned long", 8, false);
export const FLOAT = float("float", 4);
export const DOUBLE = float("double", 8);
export const ADDRESS = pointerTo(VOID);

export const TYPE_WORDS = /^(void|_Bool|bool|char|short|int|long|signed|unsigned|float|double|__int128)$/;

/** As in "unsigned long" or "uint8_t". */
export function builtinType(name: string): DataType | undefined {
  const [, unsigned, bits] = /^(u?)int(8|16|32|64|ptr)_t$/.exec(name) ?? [];
  if (bits) return integer(name, bits === "ptr" ? 8 : Number(bits) / 8, !unsigned);
  if (/^(s?size|ptrdiff)_t$/.test(name)) return integer(name, 8, name !== "size_t");
  const words = name.split(" ");
  if (!words.every((word) => TYPE_WORDS.test(word))) return undefined;
  const has = (word: string): boolean => words.includes(word);
  if (has("void")) return VOID;
  if (has("bool") || has("_Bool")) return BOOL;
  if (has("float") || has("double")) return has("float") ? FLOAT : DOUBLE;
  const size = has("char") ? 1 : has("short") ? 2 : has("long") ? 8 : has("__int128") ? 16 : 4;
  return integer(name, size, !has("unsigned"), has("char") ? "character" : undefined);
}

const LANES = {
  f32: FLOAT,
  f64: DOUBLE,
  ...Object.fromEntries([1, 2, 4, 8].map((size) => [`u${size * 8}`, integer(`uint${size * 8}_t`, size, false)])),
};
const VECTOR_VIEWS: readonly Member[] = Object.entries(LANES).map(([name, lane]) => ({
  name,
  type: arrayOf(lane, 16 / lane.size),
  bitOffset: 0,
  isBase: false,
}));

/** 16 bytes, as in $v0.f64[1]. */
export const VECTOR: DataType = {
  kind: "struct",
  spelling: ["vector", ""],
  size: 16,
  ownName: "vector",
  isUnion: true,
  isComplete: true,
  members: () => VECTOR_VIEWS,
  isPinned: () => false,
};
