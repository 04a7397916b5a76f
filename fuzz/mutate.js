// An edit is `[offset, bytesRemoved, hexInserted]`, and a list of them is the recipe for a mutant.
import { uleb } from "../test/support/builders/linked-macho.js";

const POWERS = [7, 8, 12, 15, 16, 20, 24, 28, 31, 32, 52, 53, 63, 64].map((bits) => 1n << BigInt(bits));
const NUMBERS = ["0", "-1", "1e999", "0x", "4294967296", "9007199254740993", "ffffffffffffffff", "9".repeat(400), ".5"];
const HOSTILE_TEXT = ["\x1b[2J", "\n", "\r", '"', "\\", "<a>&", "\xff\xc0", "\xc2\x9b", "\xe2\x80\xae", "../", "\0"];
const TOKENS = [
  ...NUMBERS,
  ...HOSTILE_TEXT,
  "",
  "null",
  "[]",
  "{}",
  "__proto__",
  "constructor",
  "(",
  ")",
  ";",
  ":",
  ",",
];

const pick = (random, choices) => choices[random() % choices.length];
const hexOf = (text) => Buffer.from(text, "latin1").toString("hex");
const overwrite = (offset, digits) => [offset, digits.length / 2, digits];

function valueAt(bytes, { offset, size, littleEndian }) {
  const stored = Buffer.from(bytes.subarray(offset, offset + (size || 1)));
  return BigInt(`0x${(littleEndian ? stored.reverse() : stored).toString("hex")}`);
}

function encode(value, { size, littleEndian }) {
  if (size === 0) return Buffer.from(uleb(BigInt.asUintN(64, value))).toString("hex");
  const digits = BigInt.asUintN(size * 8, value).toString(16);
  const bytes = Buffer.from(digits.padStart(size * 2, "0"), "hex");
  return (littleEndian ? bytes.reverse() : bytes).toString("hex");
}

function editField(random, { bytes, groups }) {
  const group = pick(random, groups);
  const field = pick(random, group);
  const other = pick(random, random() % 4 ? group : pick(random, groups));
  const value = valueAt(bytes, field);
  const near = BigInt((random() % 17) - 8);
  const choose = pick(random, [
    () => BigInt((random() % 4) - 1),
    () => BigInt(random() % 256),
    () => pick(random, POWERS) - BigInt(random() % 2),
    () => pick(random, POWERS) + near,
    () => value + near * pick(random, [1n, 4n, 8n]),
    () => value ^ (1n << BigInt(random() % ((field.size || 1) * 8))),
    () => BigInt(bytes.length) + near,
    // The rest make cycles and overlaps: another's pointer, a relative one, an offset in the table, one in the file.
    () => valueAt(bytes, other),
    () => BigInt(other.offset - field.offset),
    () => near * 4n,
    () => BigInt(pick(random, [field, other]).offset - field.start) - BigInt(random() % 4),
    () => (value & ~0xffffffn) | BigInt((field.offset & ~7) - (random() % 6) * 8),
  ]);
  return overwrite(field.offset, encode(choose(), field));
}

/** Keeps every offset in the file as it was. */
function editBytes(random, { bytes, used }) {
  const at = pick(random, used);
  const from = pick(random, used);
  return pick(random, [
    () => overwrite(at, encode(BigInt(random()), { size: 1 })),
    () => overwrite(at, encode(BigInt(bytes[at] ^ (1 << (random() % 8))), { size: 1 })),
    () => overwrite(at & ~3, encode(BigInt(random()), { size: 4 })),
    () => overwrite(at, pick(random, ["00", "ff", "80", "7f", "41"]).repeat(1 + (random() % 24))),
    () => overwrite(at, bytes.toString("hex", from, from + 1 + (random() % 32))),
    () => overwrite(at, hexOf(pick(random, HOSTILE_TEXT))),
  ])();
}

/** Replaces, repeats or splices in words and pieces. */
function editText(random, { bytes, words, lines = TOKENS }, seeds) {
  const at = random() % (bytes.length + 1);
  const [start, length] = pick(random, words);
  const donor = pick(random, seeds).bytes;
  const from = random() % donor.length;
  const piece = donor.toString("hex", from, from + 1 + (random() % 12));
  const afterFirstWord = bytes.indexOf(" ", bytes.lastIndexOf("\n", at) + 1) + 1;
  return pick(random, [
    () => [
      afterFirstWord,
      Math.max(0, bytes.indexOf("\n", afterFirstWord) - afterFirstWord),
      hexOf(pick(random, lines)),
    ],
    () => [start, length, hexOf(pick(random, TOKENS))],
    () => [at, random() % 4, hexOf(pick(random, TOKENS))],
    () => [at, random() % 2, (0x21 + (random() % 94)).toString(16)],
    () => [start, length, piece],
    () => [at, random() % 12, piece],
    () => [at, 0, piece.repeat(random() % 16 ? 2 : 1 << (random() % 11))],
  ])();
}

/** Adds what `editsFor` needs to know of a seed. */
export function survey(bytes, groups) {
  const used = [...bytes.keys()].filter((index) => bytes[index] !== 0);
  const words = Array.from(bytes.toString("latin1").matchAll(/\w+/g), ({ index, 0: word }) => [index, word.length]);
  return { bytes, groups, used, words };
}

export function editsFor(random, seed, seeds) {
  if (random() % 50 === 0) return [[pick(random, seed.used), seed.bytes.length, ""]];
  return Array.from({ length: 1 + (random() % pick(random, [1, 2, 4, 8])) }, () => {
    if (seed.isText) return editText(random, seed, seeds);
    return seed.groups.length > 0 && random() % 4 ? editField(random, seed) : editBytes(random, seed);
  });
}

export function applyEdits(original, edits) {
  let bytes = Buffer.from(original);
  for (const [offset, removed, digits] of edits) {
    const inserted = Buffer.from(digits, "hex");
    if (inserted.length === removed && offset + removed <= bytes.length) bytes.set(inserted, offset);
    else bytes = Buffer.concat([bytes.subarray(0, offset), inserted, bytes.subarray(offset + removed)]);
  }
  return bytes;
}
