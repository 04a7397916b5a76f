// Each check of dyld's mach_o/UnsafeHeader.cpp, with the last SDK that passes it and the first that fails, by Policy.cpp.
import { expect, test } from "vitest";
import { audit } from "../../../src/index.js";
import { flipped, universal } from "../../macho/codesign/signing.js";
import { scratchFile } from "../../support/scratch.js";
import { ARM64, library, plugIn, program } from "../images.js";

const FIELDS = {
  vmAddress: 16,
  vmSize: 24,
  fileOffset: 32,
  fileSize: 40,
  protection: 52,
  firstAddress: 96,
  firstSize: 104,
};
const DATA = [{ name: "__DATA_CONST", flags: 0x10 }, { name: "__DATA" }];
const lib = (options) => library("a", { segments: DATA, ...options });

/** Adds to fields of segments' commands, as in `{ __TEXT: { vmSize: 1 } }`. */
const moved =
  (changes, make = lib) =>
  (options) => {
    const bytes = make({ segments: DATA, ...options });
    for (const [segment, fields] of Object.entries(changes)) {
      for (const [field, amount] of Object.entries(fields)) {
        const at = bytes.indexOf(`${segment}\0`) + FIELDS[field];
        bytes.writeUInt32LE(bytes.readUInt32LE(at) + amount, at);
      }
    }
    return bytes;
  };
const having =
  (more, make = lib) =>
  (options) =>
    make({ ...more, ...options });
const renamed = (from, to) => (options) => Buffer.from(lib(options).toString("latin1").replace(from, to), "latin1");
const SWAPPED = (field) => ({ __DATA_CONST: { [field]: 0x4000 }, __DATA: { [field]: -0x4000 } });
const ALWAYS = [undefined, "10.9"];

async function errorsIn(bytes) {
  const { findings } = await audit(scratchFile("file", bytes));
  return findings.filter(({ severity }) => severity === "error").map(({ message }) => message);
}

test.for([
  [/LC_UUID has the wrong size/, ALWAYS, having({ hasUUID: false, commands: [[0x1b, Buffer.alloc(24)]] })],
  [/0x800000ff is unknown/, ALWAYS, having({ commands: [[0x800000ff, 0, 0]] })],
  [/file type, 99, is unknown/, ALWAYS, (options) => flipped(lib(options), 12, 6 ^ 99)],
  [/platform, 99, is unknown/, ALWAYS, having({ commands: [[0x32, 99, 0, 0, 0]] })],
  [/both macOS and iOS/, ALWAYS, having({ commands: [[0x32, 2, 0, 0, 0]] })],
  [/more than one LC_UUID/, ALWAYS, having({ commands: [[0x1b, Buffer.alloc(16)]] })],
  [/more than one LC_ID_DYLIB/, ALWAYS, having({ commands: [[0xd, 24, 1, 0, 0, "b"]] })],
  [/no LC_ID_DYLIB/, ALWAYS, having({ id: undefined })],
  [/LC_ID_DYLIB, but is no library/, ALWAYS, having({ id: "a" }, plugIn)],
  [/2 of LC_MAIN/, ALWAYS, having({ commands: [[0x80000028, 0n, 0n]] }, program)],
  [/no __TEXT/, ALWAYS, renamed("__TEXT", "__TEXX")],
  [/__TEXT does not start/, ALWAYS, moved({ __TEXT: { fileOffset: 8, fileSize: -8 } })],
  [/do not fit in __TEXT/, ALWAYS, moved({ __TEXT: { fileSize: -0x3f00 } })],
  [/larger in the file/, ALWAYS, moved({ __DATA: { vmSize: -0x1000 } })],
  [/unknown protection 0xb/, ALWAYS, moved({ __DATA: { protection: 8 } })],
  [/__DATA_CONST and __DATA overlap in memory/, ALWAYS, moved({ __DATA_CONST: { vmSize: 0x1000 } })],
  [/overlap in the file/, ALWAYS, moved({ __DATA: { fileOffset: -0x1000 } })],
  [/__text starts before __TEXT/, ALWAYS, moved({ __TEXT: { vmAddress: 0x3800, vmSize: -0x3800 } })],
  [
    /not on a page/,
    ALWAYS,
    (options) => {
      const fat = universal(lib({ ...options, cpu: ARM64 }));
      fat.writeUInt32BE(0x7000, 16);
      return fat.copyWithin(0x7000, 0x8000);
    },
  ],
  [/says x86_64h, but the slice is x86_64/, ALWAYS, (options) => flipped(universal(lib(options)), 15, 0xb)],
  [/__LINKEDIT starts as rw-/, ["10.10", "10.11"], moved({ __LINKEDIT: { protection: 2 } })],
  [/__LINKEDIT starts as rw-/, ["15.5", "26.0"], moved({ __LINKEDIT: { protection: 2 } }, program)],
  [/__TEXT starts as rwx/, ["10.14", "10.15"], having({ textProtection: 7 })],
  [/__DATA comes before __DATA_CONST in the file/, ["10.14", "10.15"], moved(SWAPPED("fileOffset"))],
  [/__DATA comes before __DATA_CONST in memory/, ["15.5", "26.0"], moved(SWAPPED("vmAddress"), program)],
  [/__text ends after __TEXT/, ["10.15", "11.0"], moved({ __TEXT: { firstSize: 0x1000 } })],
  [/MH_DYLIB_IN_CACHE/, ["11.3", "12.0"], having({ flags: 0x80200085 }, program)],
  [/lacks the flag SG_READ_ONLY/, ["15.2", "15.4"], having({ segments: [{ name: "__DATA_CONST" }] })],
  [/lacks the flag SG_READ_ONLY/, ["18.2", "18.4"], having({ platform: "iOS", segments: [{ name: "__DATA_CONST" }] })],
  [/__DATA starts as r--/, ["15.5", "26.0"], moved({ __DATA: { protection: -2 } })],
])("%s, by SDK %j", async ([message, [passes, fails], make]) => {
  expect(await errorsIn(make({ sdk: fails }))).toContainEqual(expect.stringMatching(message));
  if (passes) expect(await errorsIn(make({ sdk: passes }))).toEqual([]);
});

test.for([
  ["an ordinary library", lib({ sdk: "26.0" })],
  ["one for both macOS and Mac Catalyst", lib({ commands: [[0x32, 6, 0xe0000, 0xe0000, 0]] })],
  [
    "one meant for the shared cache",
    lib({ sdk: "26.0", segments: [{ name: "__DATA_CONST" }], tables: { splitInfo: Buffer.alloc(8) } }),
  ],
  ["a static program", program({ sdk: "26.0", flags: 1, hasLibSystem: false, segments: [{ name: "__DATA_CONST" }] })],
  ["a part of libSystem", lib({ sdk: "26.0", id: "/usr/lib/system/libx.dylib", hasLibSystem: false })],
])("%s passes", async ([, bytes]) => expect(await errorsIn(bytes)).toEqual([]));
