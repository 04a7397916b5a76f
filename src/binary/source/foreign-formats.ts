import { MachScopeError } from "../../support/errors.js";
import type { ByteSource } from "./source.js";

const DISK_IMAGE = [
  "a disk image (.dmg)",
  'To get at its files, run "7z x FILE" or, on a Mac, "hdiutil attach FILE".',
] as const;
/** Most disk images start with packed data of any kind, and are known by a trailer. */
export const DISK_IMAGE_TRAILER = { size: 512, start: "koly\0\0\0\x04" };
const PACKED_KERNEL = 'It can be read, as by "parse" or openImage(), and "extract" writes out its images.';
/** Enough to reach the property list in a provisioning profile. */
const HEAD_SIZE = 128;

/** What a file starts with, as Latin-1; what it is; and what to do next. */
/* eslint-disable no-control-regex */
const FOREIGN_FORMATS: readonly (readonly [start: RegExp, what: string, advice?: string])[] = [
  [/^version https:\/\/git-lfs/, "a Git LFS pointer", 'Run "git lfs pull".'],
  [/^(\xef\xbb\xbf)?#!/, "a script", "Try the program that it starts."],
  [/^\xca\xfe\xba\xbe(?!\0\0\0[\0-\x2c])/, "a Java class file", "Both formats can start with 0xcafebabe."],
  [/^(\xfe\xed\xfa[\xce\xcf]|[\xce\xcf]\xfa\xed\xfe|\xca\xfe\xba[\xbe\xbf])/, "a Mach-O file"],
  [/^MZ/, "a Windows PE file"],
  [/^\x7fELF/, "an ELF file"],
  [/^!<arch>\n/, "a static library"],
  [/^!<thin>\n/, "a GNU thin archive", "It holds only the paths of its members: name one of those files."],
  [/^PK(\x03\x04|\x05\x06)/, "a zip archive", "Unpack it first."],
  [/^dyld_v\d/, "a dyld shared cache", 'Pick a library with --library, or write one out with "extract".'],
  [/^\x30[^]{1,5}\x16\x04IM4M/, "an IMG4 manifest", "It holds signatures and no code."],
  [/^\x30[^]{1,5}\x16\x04(IMG4|IM4P)/, "an IMG4 container", PACKED_KERNEL],
  [/^(complz(ss|vn)|bvx[2n1-])/, "a compressed kernel or firmware image", PACKED_KERNEL],
  [
    /^(--- !tapi-tbd|---\s+archs:|\{\s*"(tapi_tbd_version|main_library)")/,
    "a text-based stub (.tbd)",
    "It lists a library's symbols and holds no code: read it as text.",
  ],
  [/^encrcdsa/, ...DISK_IMAGE],
  [
    /^\x30[^]{1,5}\x06\t\*\x86H\x86\xf7\r\x01\x07\x02[^]*<\?xml/,
    "a provisioning profile or other signed property list",
    'Read it with "openssl cms -verify -noverify -inform der -in FILE".',
  ],
  [/^xar!/, "an installer package or xar archive", 'Unpack it first, as "pkgutil --expand-full" does.'],
  [/^(bplist0|<\?xml[^]*<(!DOCTYPE )?plist)/, "a property list", "Name the bundle or its executable."],
  [/^\0asm/, "a WebAssembly module"],
  [
    /^(BC\xc0\xde|\xde\xc0\x17\v)/,
    "LLVM bitcode",
    "It holds no machine code yet: build it without -flto, or use llvm-dis.",
  ],
  [/^(\x1f\x8b\x08|BZh|\xfd7zXZ|\(\xb5\/\xfd)/, "a compressed file", "Unpack it first."],
  [/^(?:[\t\n\r -~]{64}|[\t\n\r -~]+$)/, "a text file"],
];
/* eslint-enable no-control-regex */

export function isDiskImage(file: ByteSource): boolean {
  const { size, start } = DISK_IMAGE_TRAILER;
  return file.size >= size && file.bytes(file.size - size, start.length, "trailer").toString("latin1") === start;
}

/** The error for a file that is not in the `wanted` format. */
export function unsupportedFormat(file: ByteSource, wanted = "a Mach-O"): MachScopeError {
  const head = file.head(HEAD_SIZE);
  const text = head.toString("latin1");
  const [, ...byStart] = FOREIGN_FORMATS.find(([start]) => start.test(text)) ?? [];
  const [what, advice] = isDiskImage(file) ? DISK_IMAGE : byStart;
  let message = `is not ${wanted} file: it starts with 0x${head.toString("hex", 0, 4)}.`;
  if (what) message = `is ${what}, not ${wanted} file.${advice ? ` ${advice}` : ""}`;
  if (head.length === 0) message = "is empty. Is the download complete?";
  return new MachScopeError("UNSUPPORTED_FORMAT", message);
}
