// Inputs other than Mach-O's own tables that pass a limit.
import { readFileSync } from "node:fs";
import { product } from "../../fuzz/product.js";
import { crashReports } from "../../fuzz/seeds.js";
import { folderOf } from "../macho/codesign/folders.js";
import { certificate, der, sequence, signedBy } from "../macho/codesign/pki.js";
import { big, blob, designated, signedMachO, superBlob } from "../macho/codesign/signing.js";
import { abbreviation, COMPILE_UNIT, HIGH_PC, INLINED, kit, LOW_PC, RANGES, SUBPROGRAM } from "../dwarf/raw-dwarf.js";
import { fixture } from "../support/paths.js";
import { pack } from "../support/builders/raw-macho.js";
import { rawZip } from "../support/builders/raw-zip.js";
import { withSection } from "../support/builders/unusual-macho.js";
import { command, probe } from "./probe.js";
import { MiB, repeated, times } from "./sizes.js";

const { ELFBinary, demangle, parseCrashReport, parseDerDictionary, parsePlist, parseRequirement } = product;

const xml = (body) => Buffer.from(`<plist>${body}</plist>`);

/** Each object is its bytes; references take one byte. */
function binaryPlist(objects) {
  let end = 8;
  const offsets = objects.map(({ length }) => (end += length) - length);
  const trailer = big(0, 0x0401, BigInt(objects.length), 0n, BigInt(end));
  return Buffer.concat([
    Buffer.from("bplist00"),
    ...objects.map((object) => Buffer.from(object)),
    big(...offsets),
    trailer,
  ]);
}

const PLISTS = {
  "plist size": probe(/larger than 128 MiB/, () => parsePlist(Buffer.alloc(128 * MiB + 1))),
  "binary plist size": probe(/larger than 4 MiB/, () => parsePlist(binaryPlist([Buffer.alloc(4 * MiB, 9)]))),
  "plist depth": probe(/more than 128 deep/, () => parsePlist(xml("<array>".repeat(130) + "</array>".repeat(130)))),
  "plist expansion": probe(/64 times/, () =>
    parsePlist(binaryPlist([...times(60, (at) => [0xa2, at + 1, at + 1]), [9]])),
  ),
  "elements in an XML plist": probe(/more than 4000000 tags/, () =>
    parsePlist(xml(`<array>${"<true/>".repeat(8e6)}</array>`)),
  ),
  "values in a binary plist": probe(
    /more than 1000000 values/,
    () =>
      parsePlist(binaryPlist([Buffer.concat([Buffer.of(0xaf, 0x12), big(2e6), Buffer.alloc(2e6, 1)]), [0xd0]])).length,
  ),
};

const signature = (options) => command("parse FILE --signatures", signedMachO(options));
const entitlement = (value) => parseDerDictionary(der(0xb0, sequence(der(12, "k"), value)), "DER");
/** The signature is at the end of the file, and may be as long as it likes. */
function withBlobs(entries) {
  const [file, blobs] = [signedMachO(), superBlob(0xfade0cc0, entries)];
  const { offset, dataOffset } = product.MachOBinary.from(file).command("LC_CODE_SIGNATURE");
  file.writeUInt32LE(blobs.length, offset + 12);
  const directory = file.subarray(dataOffset + file.readUInt32BE(dataOffset + 16));
  return {
    file: Buffer.concat([file.subarray(0, dataOffset), blobs]),
    directory: directory.subarray(0, directory.readUInt32BE(4)),
  };
}
const besideDirectory = (slot, bytes) =>
  withBlobs([
    [0, withBlobs([]).directory],
    [slot, bytes],
  ]).file;
const chainOf = (length) => {
  const root = times(length - 1, String).reduce((issuer, name) => certificate(name, { issuer }), undefined);
  return signedBy(certificate("leaf", { issuer: root, purpose: "code" }));
};
const withChain = (length) =>
  besideDirectory(
    0x10000,
    blob(0xfade0b01, chainOf(length)([{ bytes: withBlobs([]).directory, algorithm: "sha256" }])),
  );

const SIGNATURES = {
  blobs: probe(/at most 64/, () =>
    command("parse FILE --signatures", withBlobs(times(65, (slot) => [slot, blob(1, "")])).file),
  ),
  certificates: probe(/CMS signature/, () => command("parse FILE --signatures", withChain(34))),
  "certificate chain": probe(/longer than 8/, () => command("verify FILE", signedMachO({ cms: chainOf(10) }))),
  "changed pages": probe(/^8 (?:[^]*?page \d+ \(){20}(?![^]*page \d+ \()[^]*in all, 32 of/, () =>
    command("verify FILE", signedMachO({ pageLog2: 8 }).fill(0, 0x1000, 0x3000)),
  ),
  "requirement depth": probe(/more than 256 deep/, () =>
    signature({ blobs: { 2: designated(...Array(300).fill(9), 1) } }),
  ),
  "requirements size": probe(/past 262144 bytes/, () =>
    command("parse FILE --signatures", besideDirectory(2, designated(2, MiB, Buffer.alloc(MiB, 97)))),
  ),
  "requirement text depth": probe(/more than 256 deep/, () => parseRequirement("(".repeat(60_000))),
  "requirement text length": probe(/longer than 65536/, () => parseRequirement(" ".repeat(65_537))),
  "DER depth": probe(/DAMAGED_FILE/, () =>
    entitlement(times(70, String).reduce((inner) => sequence(inner), sequence())),
  ),
  "DER values": probe(/DAMAGED_FILE/, () => {
    const long = (tag, body) => Buffer.concat([Buffer.of(tag, 0x84), big(body.length), body]);
    return parseDerDictionary(
      long(0xb0, long(0x30, Buffer.concat([der(12, "k"), long(0x30, repeated(1e6, der(1, [0])))]))),
      "DER",
    );
  }),
  "DER integer": probe(/DAMAGED_FILE.*integer/, () => entitlement(der(2, Buffer.alloc(65, 1)))),
  "object identifier": probe(/overlong object identifier/, () =>
    signature({ cms: () => sequence(der(6, Buffer.alloc(65, 1)), der(0xa0, sequence())) }),
  ),
  "folder depth": probe(/more than 128 deep/, () => {
    const { problems } = product.verifyCodeSignature(
      folderOf("deep", { [`${"a/".repeat(130)}tool`]: "", tool: signedMachO() }),
    );
    return problems.map(({ message }) => message);
  }),
  "problems listed": probe(/^1000$/, () => {
    const files = Object.fromEntries(times(1010, (index) => [index, withSection("__text", "")]));
    return product.verifyCodeSignature(folderOf("many", files)).problems.length;
  }),
};

const isLeftAlone = (name) => probe(/^true$/, () => demangle(name()) === name());
const doubling = (count) => times(count, (index) => `SDyA2${String.fromCharCode(65 + index)}G`).join("");
const NAMES = {
  "Swift name length": isLeftAlone(() => `$s3App20000${"a".repeat(20_000)}V`),
  "Swift text length": isLeftAlone(() => `$sSiSg_${doubling(25)}tD`),
  "Swift name depth": isLeftAlone(() => `$sSi${"Sg".repeat(300)}D`),
  "Swift operands": isLeftAlone(() => "$sSi_S3000itD"),
  "C++ name length": isLeftAlone(() => `_Z20000${"a".repeat(20_000)}v`),
  "C++ text length": isLeftAlone(
    () =>
      `_Z1f1a${times(30, (index) => `Fv${`S${index ? (index - 1).toString(36).toUpperCase() : ""}_`.repeat(2)}E`).join("")}`,
  ),
};

const { int, unit, open } = kit(product);
const warningsOf = (dwarf) => [dwarf.framesAt(0x100n).length, ...dwarf.warnings.map(({ message }) => message)];
const CODE = [int(8, 0x100), 16];
const UNIT = abbreviation(1, COMPILE_UNIT, true, LOW_PC, HIGH_PC);
const DWARF = {
  "inline depth": probe(/^1001,.*1000 deep/, () => {
    const abbrev = [
      UNIT,
      abbreviation(2, SUBPROGRAM, true, LOW_PC, HIGH_PC),
      abbreviation(3, INLINED, true, LOW_PC, HIGH_PC),
    ];
    return warningsOf(open({ abbrev, info: unit(4, 1, CODE, 2, CODE, Array(3000).fill([3, CODE])) }));
  }),
  attributes: probe(/more than 256 attributes/, () =>
    warningsOf(
      open({ abbrev: abbreviation(1, COMPILE_UNIT, false, ...Array(300).fill([0x3f, 0x19])), info: unit(4, 1) }),
    ),
  ),
  "origin hops": probe(/^1$/, () => {
    const abbrev = [UNIT, abbreviation(2, SUBPROGRAM, false, LOW_PC, HIGH_PC, [0x31, 0x10])];
    return warningsOf(open({ abbrev, info: unit(4, 1, CODE, 2, CODE, int(4, 21), 0) }));
  }),
  "DWARF tables that overlap": probe(/4 times over/, () => {
    const abbrev = [UNIT, abbreviation(2, SUBPROGRAM, false, RANGES)];
    const info = unit(5, 1, CODE, Array(3000).fill([2, 0, 0, 0, 0]));
    return warningsOf(open({ abbrev, info, rnglists: [Array(3000).fill([4, 1, 1]), 0] }));
  }),
  "DWARF string": probe(/no end/, () => {
    const abbrev = abbreviation(1, COMPILE_UNIT, false, [3, 0x0e]);
    const dwarf = open({ abbrev, info: unit(4, 1, int(4, 0)), str: [Array(MiB + 1).fill(97), 0] });
    return [[...dwarf.units()].length, ...dwarf.warnings.map(({ message }) => message)];
  }),
  "compressed DWARF": probe(/^4 .*2 GiB/, () =>
    command(
      "parse FILE --dwarf",
      withSection("__zdebug_info", big(0x5a4c4942, 1n << 32n, 0)).fill("__DWARF\0", 120, 128),
    ),
  ),
};

/** The x86-64 fixture, with some of its sections replaced: each is its new bytes. */
function elfWith(sections) {
  let file = readFileSync(fixture("elf-x86_64"));
  const { allSections } = ELFBinary.from(file);
  const table = Number(file.readBigUInt64LE(0x28));
  for (const [name, bytes] of Object.entries(sections)) {
    const { fileOffset } = allSections.find((section) => section.name === name);
    const row = times(file.readUInt16LE(0x3c), (index) => table + index * 64).find(
      (at) => file.readUInt32LE(at + 24) === fileOffset,
    );
    file.set(pack([BigInt(file.length), BigInt(bytes.length)]), row + 24);
    file = Buffer.concat([file, bytes]);
  }
  return ELFBinary.from(file);
}

const arHeader = (name, size) =>
  Buffer.from(`${name.padEnd(16)}${"0".padEnd(12)}0     0     644     ${String(size).padEnd(10)}\`\n`);
const zipOf = (count, name = String) =>
  rawZip(Object.fromEntries(times(count, (index) => [name(index), { method: 0, crc: 0 }])), { isZip64: true });
const readZip = (bytes) => product.readZip(product.ByteSource.from(bytes));
const CONTAINERS = {
  "ELF symbols that share a name": probe(/overlapping names/, () => {
    const binary = elfWith({
      ".symtab": repeated(20_000, pack([1, 0x10012, 0n, 0n])),
      ".strtab": Buffer.from(`\0${"a".repeat(MiB)}\0`),
    });
    return [binary.symbols.length, ...binary.warnings.map(({ message }) => message)];
  }),
  "compressed ELF section": probe(/LIMIT_EXCEEDED/, () => {
    const binary = elfWith({ ".debug_info": pack([1, 0, 1n << 32n, 1n]) });
    return binary.readSectionData(binary.section(".debug_info"));
  }),
  "member name": probe(/^4 /, () =>
    command("parse FILE", Buffer.concat([Buffer.from("!<arch>\n"), arHeader("#1/5000", 5000), Buffer.alloc(5000, 97)])),
  ),
  "members of one name": probe(/^0 /, () =>
    command("parse FILE", Buffer.concat([Buffer.from("!<arch>\n"), repeated(20_000, arHeader("a.o", 0))])),
  ),
  "zip of as many entries as may be": probe(
    /^100000$/,
    () => readZip(zipOf(100_000)).filter((entry) => entry.head()).length,
  ),
  "zip entries": probe(/more than 100000 files/, () => {
    const zip = zipOf(1);
    zip.writeUInt32LE(100_001, zip.length - 66);
    return readZip(zip);
  }),
  "target of bitcode": probe(/target of 257 characters/, () => {
    // A module with entries of 2 bits, then a plain record: its code is 2, and its length takes two chunks.
    const [block, record] = [1 | (8 << 2) | (2 << 10), 3 | (2 << 2) | (33 << 8) | (8 << 14)];
    return product.lipoInfo(pack([0xdec04342, block, 1, record]));
  }),
  "zip size": probe(/more than 4 GiB/, () => readZip(rawZip({ a: { size: 2 ** 31 }, b: { size: 2 ** 31 + 1 } }))),
  "zip path": probe(/longer than 1024/, () => readZip(zipOf(1, () => "a".repeat(1025)))),
  "zips in zips": probe(/^0 [^]*No binary or dSYM found for:\n {2}Caf/, async () => {
    const deep = [1, 2, 3].reduce((data) => rawZip({ inner: data }), readFileSync(fixture("crasher.dwarf")));
    return command(`symbolicate FILE --search ${folderOf("search", { deep })}`, crashReports().ips);
  }),
};

const CRASHES = {
  "report size": probe(/larger than 32 MiB/, () => parseCrashReport(Buffer.alloc(32 * MiB + 1, 32))),
  "report lines": probe(/more than 200000 lines/, () => parseCrashReport(Buffer.alloc(32 * MiB, 10))),
  "report of one long line": probe(
    /^\d+$/,
    () => parseCrashReport(crashReports().crash + "0x1 - 0x2 ".repeat(1e6)).images.length,
  ),
  "indentation of a call tree": probe(/32 MiB to indent/, () =>
    parseCrashReport(`{"callStacks":[{"callStackRootFrames":${'[{"subFrames":'.repeat(1e5)}[]${"}]".repeat(1e5)}}]}`),
  ),
  "long lines that look like frames": probe(/^\d+$/, () => {
    const lines = ["1 ", " ", "(", "(in a) ", "1 a:1 in ", "+ ", "0x1 | "].map((unit) => unit.repeat(1e5));
    const reports = Object.values(crashReports()).filter((text) => !text.startsWith("{"));
    const long = lines.map((line) => `1 ${line} [0x1] ${line}x\n1 a 0x1 ${line}x\n${line}x\n`).join("");
    return reports.flatMap((text) => parseCrashReport(text.replace(/^.*dyld/m, `${long}$&`)).lines).length;
  }),
  "values in a report": probe(/more than 500000 objects/, () =>
    parseCrashReport(`{"usedImages":[],"threads":[${"{},".repeat(1e7)}{}]}`),
  ),
};

export const FORMATS = { ...PLISTS, ...SIGNATURES, ...NAMES, ...DWARF, ...CONTAINERS, ...CRASHES };
