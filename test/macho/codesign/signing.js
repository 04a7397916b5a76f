// Lays out signed files from Apple's cs_blobs.h, sharing no code with what reads them.
import { name16, pack, rawMachO } from "../../support/builders/raw-macho.js";
import { hash } from "./pki.js";

export const CODE_SIZE = 0x3100;
export const big = (...values) => pack(values, false);
export const blob = (magic, body) => big(magic, body.length + 8, Buffer.from(body));

export function superBlob(magic, entries) {
  let offset = 12 + entries.length * 8;
  const index = entries.flatMap(([slot, { length }]) => [Number(slot), (offset += length) - length]);
  return blob(magic, big(entries.length, ...index, ...entries.map(([, bytes]) => bytes)));
}

/** A length-prefixed operand of a requirement. */
export const operand = (data) => big(data.length, Buffer.concat([Buffer.from(data)], (data.length + 3) & ~3));
export const designated = (...words) => superBlob(0xfade0c01, [[3, blob(0xfade0c00, big(1, ...words))]]);

const HASH_TYPES = { sha1: [1, 20], sha256: [2, 32], "sha256-truncated": [3, 20], sha384: [4, 48] };
const HEADER_SIZES = { 0x20001: 44, 0x20100: 48, 0x20200: 52, 0x20300: 64, 0x20400: 88, 0x20500: 96, 0x20600: 108 };

export function codeDirectory(code, options) {
  const { hashType = "sha256", version = 0x20500, identifier = "org.example.tool", team, special = {} } = options;
  const { flags = options.cms ? 0x10000 : 2, pageLog2 = 12, codeLimit = code.length } = options;
  const [typeNumber, size] = HASH_TYPES[hashType];
  const algorithm = hashType.split("-")[0];
  const digest = (bytes) => (bytes ? hash(algorithm, bytes).subarray(0, size) : Buffer.alloc(size));
  const pageSize = pageLog2 ? 2 ** pageLog2 : codeLimit;
  const pages = Array.from({ length: options.pageCount ?? Math.ceil(codeLimit / pageSize) }, (_, page) =>
    digest(code.subarray(page * pageSize, Math.min(codeLimit, (page + 1) * pageSize))),
  );
  const slotCount = Math.max(0, ...Object.keys(special));
  const slots = Array.from({ length: slotCount }, (_, index) => digest(special[slotCount - index]));
  const start = HEADER_SIZES[version];
  const names = Buffer.from(`${identifier}\0${team ?? ""}\0`);
  const counts = [start + names.length + slotCount * size, start, slotCount, pages.length, codeLimit];
  const later = [0, team ? start + identifier.length + 1 : 0, 0, 0n, 0n, 0x3000n, 0x41n, 0xe0201, 0, 0, 0, 0];
  const header = big(version, flags, ...counts, Buffer.of(size, typeNumber, 0, pageLog2), 0, ...later);
  return { algorithm, bytes: blob(0xfade0c02, big(header.subarray(0, start - 8), names, ...slots, ...pages)) };
}

/**
 * The blobs of a signature, by slot. `blobs` are embedded and hashed, `bound` only hashed, and `cms` signs the
 * CodeDirectories. `tamper` may then change the result.
 */
export function signatureBlobs(code, options) {
  const { hashTypes = ["sha256"], blobs = {}, bound = {}, cms, tamper } = options;
  const directory = (more) => codeDirectory(code, { ...options, special: { ...blobs, ...bound }, ...more });
  const directories = hashTypes.map((hashType) => directory({ hashType }));
  const all = { ...blobs, 0x10000: blob(0xfade0b01, cms?.(directories) ?? []) };
  directories.forEach(({ bytes }, index) => (all[index && 0xfff + index] = bytes));
  tamper?.(all, (more) => directory(more).bytes);
  return all;
}

const SIGNATURE_ROOM = 0x2000;

/** A small executable: page 1 is __text, page 2 is __const and page 3 is __LINKEDIT. `fill` is its every code byte. */
export function signedMachO(options = {}) {
  const { cpuType, cpuSubtype, fill = 0x1f, isSigned = true } = options;
  const section = (name, offset) => [
    name16(name),
    name16("__TEXT"),
    BigInt(offset),
    0x1000n,
    offset,
    0,
    0,
    0,
    0,
    0,
    0,
    0,
  ];
  const segment = (name, offset, size) => [0x19, name16(name), offset, size, offset, size, 5, 5];
  const commands = [
    [...segment("__TEXT", 0n, 0x3000n), 2, 0, ...section("__text", 0x1000), ...section("__const", 0x2000)],
    [...segment("__LINKEDIT", 0x3000n, BigInt(options.linkeditSize ?? 0x100 + (isSigned ? SIGNATURE_ROOM : 0))), 0, 0],
    ...(isSigned ? [[0x1d, CODE_SIZE, SIGNATURE_ROOM]] : []),
  ];
  const code = Buffer.concat([rawMachO(commands, { cpuType, cpuSubtype })], CODE_SIZE).fill(fill, 0x1000);
  if (!isSigned) return code;
  const signature = superBlob(0xfade0cc0, Object.entries(signatureBlobs(code, options)));
  return Buffer.concat([code, signature], CODE_SIZE + SIGNATURE_ROOM);
}

export const INTEL = { cpuType: 0x1000007, cpuSubtype: 3 };
export const SLICE_SPACING = 0x8000;

export function universal(...slices) {
  const offsetOf = (index) => (index + 1) * SLICE_SPACING;
  const entries = slices.flatMap((slice, index) => [
    slice.readUInt32LE(4),
    slice.readUInt32LE(8),
    offsetOf(index),
    slice.length,
    14,
  ]);
  const file = Buffer.concat(
    [big(0xcafebabe, slices.length, ...entries)],
    offsetOf(slices.length - 1) + slices.at(-1).length,
  );
  slices.forEach((slice, index) => slice.copy(file, offsetOf(index)));
  return file;
}

export function flipped(bytes, offset, mask = 1) {
  const copy = Buffer.from(bytes);
  copy[offset] ^= mask;
  return copy;
}

/** The CDHash of a thin file's first CodeDirectory, which must be SHA-256. */
export function cdHashOf(file) {
  const start = CODE_SIZE + file.readUInt32BE(CODE_SIZE + 16);
  return hash("sha256", file.subarray(start, start + file.readUInt32BE(start + 4))).subarray(0, 20);
}

export const ENTITLEMENTS = blob(0xfade7171, "<plist><dict><key>get-task-allow</key><true/></dict></plist>");
export const codesOf = ({ problems }) => [...new Set(problems.map(({ code }) => code))];
