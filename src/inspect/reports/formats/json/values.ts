// In a report's JSON, any value may be absent, or of the wrong type.

export type JsonObject = Readonly<Record<string, unknown>>;

export const objectOf = (value: unknown): JsonObject =>
  typeof value === "object" && value ? (value as JsonObject) : {};
export const listOf = (value: unknown): readonly unknown[] => (Array.isArray(value) ? value : []);
export const textOf = (value: unknown): string | undefined =>
  typeof value === "string" || typeof value === "number" ? String(value) : undefined;

/** Numbers of 16 digits and more were made strings before parsing, so that they keep every bit. */
export function integerOf(value: unknown): bigint | undefined {
  const text = textOf(value);
  return text !== undefined && /^-?\d{1,20}$/.test(text) ? BigInt.asUintN(64, BigInt(text)) : undefined;
}

/** The values that are there, each in its pattern. */
export function phrase(...parts: (readonly [value: unknown, before?: string, after?: string])[]): string {
  const words = parts.map(([value, before = "", after = ""]) => (textOf(value) ? before + textOf(value) + after : ""));
  return words.filter(Boolean).join(" ");
}
