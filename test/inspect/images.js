// Small linked images whose load commands, symbols and signature a test chooses.
import { blob, INTEL, signatureBlobs, superBlob } from "../macho/codesign/signing.js";
import { LIB_SYSTEM, linkedMachO } from "../support/builders/linked-macho.js";

export const ARM64 = { cpuType: 0x100000c, cpuSubtype: 0 };
export const PLATFORM = { macOS: 1, iOS: 2, macCatalyst: 6, iOSSimulator: 7 };
const LOAD = { plain: 0xc, weak: 0x80000018, reexport: 0x8000001f };
const SIGNATURE_ROOM = 0x2000;

function xmlOf(value) {
  if (typeof value === "boolean") return `<${value}/>`;
  if (value instanceof Date) return `<date>${value.toISOString().replace(".000", "")}</date>`;
  if (value instanceof Uint8Array) return `<data>${value.toString("base64")}</data>`;
  if (typeof value !== "object") return `<string>${value}</string>`;
  if (Array.isArray(value)) return `<array>${value.map(xmlOf).join("")}</array>`;
  const entries = Object.entries(value).map(([key, item]) => `<key>${key}</key>${xmlOf(item)}`);
  return `<dict>${entries.join("")}</dict>`;
}
export const plistOf = (value) => `<plist>${xmlOf(value)}</plist>`;

const packed = (version) => version.split(".").reduce((sum, part, index) => sum + (part << (16 - 8 * index)), 0);

/**
 * x86_64 unless `cpu` says otherwise, since that needs no signature.
 * - `libraries`: install names, or `{name, kind, version}`. The first has ordinal 1, and libSystem comes last.
 * - `imports`: `{name, library, isWeak}`; `exports`: names; `signing`: the options of `signatureBlobs`
 */
function image(fileType, options) {
  const { cpu = INTEL, platform = "macOS", minOS = "14.0", sdk = "14.0", flags = 0x200085, hasUUID = true } = options;
  const { id, libraries = [], rpaths = [], imports = [], exports = [], segments = [], tables, entitlements } = options;
  const { signing = entitlements && {} } = options;
  const commands = [
    ...(id ? [[0xd, 24, 1, 0x10000, 0x10000, id]] : []),
    ...[...libraries, ...(options.hasLibSystem === false ? [] : [LIB_SYSTEM])].map((library) => {
      const { name = library, kind = "plain", version = "1.0" } = library;
      return [LOAD[kind], 24, 2, packed(version), 0x10000, name];
    }),
    ...rpaths.map((path) => [0x8000001c, 12, path]),
    ...(hasUUID ? [[0x1b, Buffer.alloc(16, 7)]] : []),
    [0x32, PLATFORM[platform], packed(minOS), packed(sdk), 0],
    ...(fileType === 2 && options.hasMain !== false ? [[0x80000028, 0x3000n, 0n]] : []),
    ...(options.commands ?? []),
  ];
  const text = { name: "__text", at: 0x3000, bytes: Buffer.alloc(16), flags: 0x80000400 };
  const build = (more) => {
    const file = linkedMachO({
      ...{ ...cpu, flags, tables, libraries: [], commands: [...commands, ...more] },
      fileType: fileType === 6 ? 8 : fileType, // or it would get a second LC_ID_DYLIB
      segments: [{ name: "__TEXT", protection: options.textProtection ?? 5, sections: [text] }, ...segments],
      symbols: [...exports.map((name) => ({ name, section: 1, address: 0x1_0000_3000n })), ...imports],
    });
    file.writeUInt32LE(fileType, 12);
    return file;
  };
  const unsigned = build([]);
  if (!signing) return unsigned;
  const code = build([[0x1d, unsigned.length, SIGNATURE_ROOM]]);
  const linkedit = code.indexOf("__LINKEDIT");
  code.writeBigUInt64LE(code.readBigUInt64LE(linkedit + 40) + BigInt(SIGNATURE_ROOM), linkedit + 40);
  const blobs = entitlements ? { 5: blob(0xfade7171, plistOf(entitlements)) } : {};
  const signature = superBlob(0xfade0cc0, Object.entries(signatureBlobs(code, { blobs, ...signing })));
  return Buffer.concat([code, signature], code.length + SIGNATURE_ROOM);
}

export const program = (options = {}) => image(2, options);
export const library = (name, options = {}) => image(6, { id: `@rpath/${name}`, ...options });
export const plugIn = (options = {}) => image(8, options);
export const infoPlist = (name, more) => plistOf({ CFBundleExecutable: name, ...more });
