// The file that holds one binary's labels. docs/guides/labels.md describes it.
import type { Label } from "../../binary/image/labels.js";
import { MachScopeError } from "../../support/errors.js";
import { jsonLine } from "../../support/formats/json.js";
import { escapeText, hex, quote } from "../../support/text.js";

const FORMAT = "machscope-labels";
export const LABELS_VERSION = 1;
export const MAX_LABELS_SIZE = 64 << 20;
export const MAX_NAME_LENGTH = 512;
export const MAX_COMMENT_LENGTH = 4096;

export interface LabelFile {
  /** The binary's UUID, or "sha256-" and the hash of its bytes. */
  readonly id: string;
  /** Only to help a reader: what the binary was called when a label was last written. */
  readonly file?: string;
  readonly labels: readonly Label[];
}

const IDENTIFIER = /^[A-Za-z_$][\w$]*$/;
const LABEL_KEYS = ["address", "variable", "name", "comment"];
const FILE_KEYS = ["format", "version", "id", "file", "labels"];

export const keyOf = ({ address, variable }: Label): string => `${hex(address)} ${variable ?? ""}`;

/** What is wrong with a label, if anything is. */
export function faultIn({ variable, name, comment }: Label): string | undefined {
  if (comment !== undefined && comment.length > MAX_COMMENT_LENGTH)
    return `a comment has at most ${MAX_COMMENT_LENGTH} characters`;
  if (variable !== undefined && !IDENTIFIER.test(variable)) return `${quote(variable)} is not the name of a variable`;
  if (name === undefined) return undefined;
  if (name.length > MAX_NAME_LENGTH) return `a name has at most ${MAX_NAME_LENGTH} characters`;
  if (name === "" || name !== name.trim() || name !== escapeText(name))
    return `the name ${quote(name)} is empty, or has a control character in it or a space at its end`;
  if (/^(0x|sub_)[\da-f]+$/i.test(name)) return `the name ${quote(name)} would be read as an address`;
  return variable === undefined || IDENTIFIER.test(name)
    ? undefined
    : `the name ${quote(name)} does not suit a variable. Use letters, digits and underscores`;
}

/** A label to a line, in order of address, so that a change shows as one line in a diff. */
export function formatLabels({ id, file, labels }: LabelFile): string {
  const byVariable = ({ variable: a = "" }: Label, { variable: b = "" }: Label): number => (a < b ? -1 : +(a > b));
  const rows = [...labels]
    .sort((a, b) => Number(a.address - b.address) || byVariable(a, b))
    .map(({ address, variable, name, comment }) => `\n    ${jsonLine({ address, variable, name, comment })}`);
  const head = Object.entries({ format: FORMAT, version: LABELS_VERSION, id, file })
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => `  "${key}": ${jsonLine(value)},\n`);
  return `{\n${head.join("")}  "labels": [${rows.join(",")}\n  ]\n}\n`;
}

const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);
const isOptionalText = (value: unknown): value is string | undefined =>
  value === undefined || typeof value === "string";

/** An editor may have saved it with a byte order mark, or as UTF-16. */
function textOf(bytes: Uint8Array): string {
  const encoding = bytes[0] === 0xff && bytes[1] === 0xfe ? "utf-16le" : bytes[0] === 0xfe ? "utf-16be" : "utf-8";
  return new TextDecoder(encoding, { fatal: true }).decode(bytes);
}

/** A key that this version does not know is refused, since writing the file again would lose it. */
export function parseLabels(bytes: Uint8Array, path: string): LabelFile {
  const damaged = (problem: string): MachScopeError =>
    new MachScopeError(
      "DAMAGED_FILE",
      `the labels in ${path} cannot be read: ${problem}. Mend that file, or move it away.`,
    );
  const checkKeys = (record: object, known: readonly string[], where: string): void => {
    const unknown = Object.keys(record).find((key) => !known.includes(key));
    if (unknown !== undefined) throw damaged(`${where} has the unknown key ${quote(unknown)}`);
  };
  if (bytes.length > MAX_LABELS_SIZE) throw damaged(`it is larger than ${MAX_LABELS_SIZE >> 20} MiB`);
  let parsed: unknown;
  try {
    parsed = JSON.parse(textOf(bytes));
  } catch (error) {
    throw damaged(`it is not JSON (${escapeText((error as Error).message.slice(0, 120))})`);
  }
  if (!isRecord(parsed) || parsed.format !== FORMAT) throw damaged(`its "format" is not "${FORMAT}"`);
  const { version, id, file, labels } = parsed;
  if (typeof version === "number" && version > LABELS_VERSION) {
    const message = `the labels in ${path} are of version ${version}, from a newer machscope. Upgrade to use them.`;
    throw new MachScopeError("UNSUPPORTED_FORMAT", message, { value: version });
  }
  if (version !== LABELS_VERSION || typeof id !== "string" || !isOptionalText(file) || !Array.isArray(labels))
    throw damaged('it lacks its "version", "id" or "labels"');
  checkKeys(parsed, FILE_KEYS, "it");
  const seen = new Set<string>();
  const read = (row: unknown, index: number): Label => {
    const where = `label ${index + 1}`;
    if (!isRecord(row)) throw damaged(`${where} is not an object`);
    checkKeys(row, LABEL_KEYS, where);
    const { address, variable, name, comment } = row;
    if (typeof address !== "string" || !/^0x[\da-f]{1,16}$/i.test(address)) throw damaged(`${where} has no address`);
    if (!isOptionalText(variable) || !isOptionalText(name) || !isOptionalText(comment))
      throw damaged(`${where} has a value that is not a string`);
    const label = { address: BigInt(address), variable, name, comment };
    const fault = seen.has(keyOf(label)) ? "its place has a label already" : faultIn(label);
    if (fault) throw damaged(`in ${where}, ${fault}`);
    seen.add(keyOf(label));
    return label;
  };
  return { id, file, labels: labels.map(read) };
}
