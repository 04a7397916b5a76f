// The inputs that are mutated. A string is mutated as text. Recipes name these, so they must not change from run to run.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { deflateSync, gzipSync, inflateSync } from "node:zlib";
import { der, sequence } from "../test/macho/codesign/pki.js";
import {
  blob,
  designated,
  ENTITLEMENTS,
  INTEL,
  operand,
  signedMachO,
  universal,
} from "../test/macho/codesign/signing.js";
import { goProgram } from "../test/go/raw-go.js";
import { chain, chainedFixups } from "../test/support/builders/fixup-chains.js";
import { flatTrie, imageWithData, PAGE, program, uleb } from "../test/support/builders/linked-macho.js";
import { fixture, ROOT, SAMPLE } from "../test/support/paths.js";
import { pack } from "../test/support/builders/raw-macho.js";
import { framesOnly, REPORTS } from "../test/support/builders/reports.js";
import { diskImage, rawCpio, rawPackage, rawPbzx } from "../test/support/builders/raw-package.js";
import { rawZip } from "../test/support/builders/raw-zip.js";
import { cutFromCache, encryptedProgram, fileset, withSection } from "../test/support/builders/unusual-macho.js";

const textOf = (...path) => readFileSync(join(ROOT, ...path), "utf8");

export const fixtures = (pattern) =>
  Object.fromEntries(
    readdirSync(fixture(""))
      .filter((name) => pattern.test(name))
      .map((name) => [name, readFileSync(fixture(name))]),
  );

export const labelFiles = () => ({ "version 1": textOf("test", "fixtures", "labels", "version-1.json") });

export const XML_PLIST = `<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE plist PUBLIC "-//Apple//DTD PLIST 1.0//EN" "PropertyList-1.0.dtd">
<plist version="1.0"><dict><key>CFBundleExecutable</key><string>Main</string><key>a &amp; b</key><array><true/>
<integer>-16</integer><real>1.5</real><date>2020-01-02T03:04:05Z</date><data>AQID</data><dict/></array></dict></plist>`;

function binaryPlist() {
  const objects = ["d201020304", "516b", "6100e9", "a405060708", "4f1002abcd", "09", "130000000100000000"]
    .concat("3341c1de0000000000", "233ff8000000000000")
    .map((digits) => Buffer.from(digits, "hex"));
  let end = 8;
  const offsets = Buffer.from(objects.map(({ length }) => (end += length) - length));
  const trailer = Object.assign(Buffer.alloc(32), { 6: 1, 7: 1, 15: objects.length, 31: end });
  return Buffer.concat([Buffer.from("bplist00"), ...objects, offsets, trailer]);
}

export const plists = () => ({ xml: XML_PLIST, binary: binaryPlist() });

export function derPlist() {
  const values = [der(1, [0xff]), der(2, [1, 0]), sequence(der(12, "é")), der(4, [1]), der(0x18, "20200102030405Z")];
  return der(0x70, der(2, [1]), der(0xb0, ...values.map((value, index) => sequence(der(12, `k${index}`), value))));
}

/** `cms` gives the CMS blob. The one in seeds/ is from test/macho/codesign/pki.js, whose keys are new at each run. */
export function fullySigned(cms = () => readFileSync(join(ROOT, "fuzz", "seeds", "signer.cms"))) {
  const requirement = designated(
    6,
    2,
    operand("org.example.tool"),
    7,
    15,
    11,
    0,
    operand("subject.OU"),
    1,
    operand("T"),
  );
  const blobs = { 2: requirement, 5: ENTITLEMENTS, 7: blob(0xfade7172, derPlist()), 9: blob(0xfade8181, derPlist()) };
  return signedMachO({ team: "TEAM123456", hashTypes: ["sha1", "sha256"], blobs, cms });
}

export const signedFiles = () => ({
  certificate: fullySigned(),
  adHoc: signedMachO({ blobs: { 2: designated(9, 2, operand("a")), 5: ENTITLEMENTS } }),
  universal: universal(signedMachO(), signedMachO(INTEL)),
});

function chained(format, stride, [rebase, bind], more) {
  const links = [0, 8, 24].map((at, index) => [at, index === 1 ? bind : rebase, {}]);
  const segments = [null, { offset: PAGE, starts: [0] }];
  const tables = { chainedFixups: chainedFixups({ format, segments, imports: [{ name: "_a" }], ...more }) };
  return imageWithData(chain(stride, links), { tables });
}

/** The commands that no fixture has. A body that starts with 32 reads as an offset, a count or an address. */
function rareCommands() {
  const named = [0x6, 0x9, 0x12, 0x13, 0x14, 0x15, 0x27, 0x39, 0x8000001f, 0x80000023].map((cmd) => [
    cmd,
    32,
    0,
    0,
    0,
    0,
    0,
    "name",
  ]);
  const data = [0x1e, 0x29, 0x2e, 0x36, 0x37, 0x3a].map((cmd) => [cmd, PAGE, 32]);
  const thread = [0x5, 6, 68, Buffer.alloc(272)];
  const commands = [...named, ...data, thread, [0x8, "ident"], [0x1a, Buffer.alloc(64)], [0x2d, 2, "-lz", "-lm"]];
  return imageWithData(Buffer.from("7f0101020101010110010400".padEnd(64, "0"), "hex"), { commands });
}

export const machOFiles = () => ({
  ...fixtures(/^(arm64|libloader|libsymbols|libflow\.|relocations|symbols|crasher$)/),
  sample: readFileSync(SAMPLE),
  fileset: fileset(),
  rareCommands: rareCommands(),
  encrypted: encryptedProgram(1),
  cutFromCache: cutFromCache(),
  infoPlist: withSection("__info_plist", XML_PLIST),
  bind24: chained(12, 8, ["arm64e_auth_rebase", "arm64e_auth_bind24"], { importsFormat: 3, isCompressed: true }),
  kernelChains: chained(8, 4, ["64_kernel_cache_rebase", "64_kernel_cache_rebase"]),
});

export const goPrograms = () => ({
  ...fixtures(/^go-/),
  ...Object.fromEntries(["1.16", "1.18", "1.20"].map((layout) => [layout, goProgram({ layout })])),
});

export function zips() {
  const files = { "A.app/Info.plist": XML_PLIST, "A.app/d/": {}, "A.app/d/l": { link: "../Main" } };
  const data = encryptedProgram(0);
  return {
    deflated: rawZip({ ...files, "A.app/Main": { data } }),
    zip64: rawZip({ a: { data, size: 0xffffffff, extra: pack([0x80001, BigInt(data.length)]) } }, { isZip64: true }),
    stored: rawZip({ a: { data: data.subarray(0, 300), method: 0 }, "._a": { data: "x", method: 0 } }),
  };
}

const CRASHER = { name: "crasher", uuid: "4C4C44C7-5555-3144-A16C-87201D3F1BEF" };
const seedFile = (name) => readFileSync(join(ROOT, "fuzz", "seeds", name));

/** The table of contents is under zlib's checksum, which no mutation would pass, so it is a seed by itself. */
export function signedPackage() {
  const file = seedFile("signed.pkg");
  const heap = 28 + Number(file.readBigUInt64BE(8));
  const withContents = (xml) => {
    const packed = deflateSync(xml);
    return pack(
      [Buffer.from("xar!"), 0x1c0001, BigInt(packed.length), BigInt(xml.length), 1, packed, file.subarray(heap)],
      false,
    );
  };
  return { file, contents: inflateSync(file.subarray(28, heap)).toString(), withContents };
}

export function packages() {
  const payload = rawCpio({ "A.app/Info.plist": XML_PLIST, "A.app/l": { link: "Info.plist" } });
  return {
    signed: signedPackage().file,
    plain: rawPackage({ Payload: payload }),
    gzip: rawPackage({ Payload: gzipSync(payload) }),
    pbzx: rawPackage({ Payload: rawPbzx([[payload.length, payload]]) }),
    dmg: diskImage(),
  };
}

/** They hold a certificate and no key, under an empty password. */
export const identities = () => ({ rc2: seedFile("rc2.p12"), aes: seedFile("aes.p12") });

export const crashReports = () => ({
  ips: textOf("test/inspect/reports/crasher.ips"),
  crash: textOf("test/inspect/reports/crasher.crash"),
  ...Object.fromEntries(
    Object.entries(REPORTS).map(([kind, write]) => [`${kind} of ours`, write(CRASHER, [0x328, 0x364])]),
  ),
  frames: framesOnly(CRASHER, [0x328, 0x364]),
});

/** Every mangled name that the demangler's tests quote. */
export function mangledNames(kind) {
  const text = textOf("test", "demangle", `${kind}.test.js`);
  return Object.fromEntries(text.match(/(?<=")(_?\$[sSe]|_T|_+Z|_R)[\w$.]{4,}(?=")/g).map((name) => [name, name]));
}

/** Enough symbols and rebases for WebAssembly to write them. */
export function longLists() {
  const names = Object.keys({ ...mangledNames("native"), ...mangledNames("swift") });
  const rows = Array.from({ length: 600 }, (_, index) => index);
  const symbols = rows.map((row) => ({ name: names[row % names.length], address: BigInt(row), section: 1 }));
  const exports = flatTrie(
    Object.fromEntries(rows.slice(0, 200).map((row) => [`__Z4f${row + 100}v`, [0, ...uleb(row)]])),
  );
  const rebase = program(0x11, 0x21, 0, 0x60, uleb(rows.length), 0);
  return { lists: imageWithData(Buffer.alloc(rows.length * 8, 1), { symbols, tables: { rebase, exports } }) };
}

export const requirements = () => ({
  developerID:
    'identifier "a.b" and anchor apple generic and certificate 1[field.1.2.840.113635.100.6.2.6] /* exists */',
  mixed:
    '!(info[CFBundleVersion] >= "1.2" or entitlement["a"] = *b*) and cdhash H"00112233445566778899aabbccddeeff00112233"',
  leaf: 'certificate leaf[subject.OU] = TEAM123456 or anchor trusted or certificate root = H"0011223344556677889900112233445566778899"',
});
