// Files that only Apple's own tools and servers make: kernel collections, encrypted apps and parts of a shared cache.
import { name16, pack, rawMachO } from "./raw-macho.js";

const RET = 0xd65f03c0;
const CODE = 0x80000400;
const MH_DYLIB_IN_CACHE = 0x80000000;

/** An LC_SEGMENT_64. Each section is `{name, at, size, flags}`, with `at` from the start of the segment. */
export function segment(name, address, offset, size, sections = [], segmentFlags = 0) {
  const headers = sections.flatMap(({ name: section, at, size: length, flags = 0 }) => {
    return [name16(section), name16(name), address + BigInt(at), BigInt(length), offset + at, 0, 0, 0, flags, 0, 0, 0];
  });
  return [
    0x19,
    name16(name),
    address,
    ...[size, offset, size].map(BigInt),
    5,
    5,
    sections.length,
    segmentFlags,
    ...headers,
  ];
}

/** `start`, then each of `parts` at the offset that is its key. */
export function withData(start, parts) {
  const place = (file, [offset, data]) => Buffer.concat([Buffer.concat([file], Number(offset)), Buffer.from(data)]);
  return Object.entries(parts).reduce(place, start);
}

export function fileset() {
  const base = 0xfffffe0007000000n;
  const image = (offset, fileType, row) => {
    const text = segment("__TEXT", base + BigInt(offset), offset, 0x400, [
      { name: "__text", at: 0x200, size: 4, flags: CODE },
    ]);
    const header = rawMachO([text, [0x2, 0xc00 + row * 16, 1, 0xd00, 17]], { fileType, flags: MH_DYLIB_IN_CACHE });
    return withData(header, { 0x200: pack([RET]) });
  };
  const entry = (name, offset) => [0x80000035, base + BigInt(offset), BigInt(offset), 32, 0, name];
  const commands = [
    segment("__TEXT", base, 0, 0xc00),
    entry("com.apple.kernel", 0x400),
    entry("com.example.driver", 0x800),
  ];
  return withData(rawMachO(commands, { fileType: 12 }), {
    0x400: image(0x400, 2, 0),
    0x800: image(0x800, 11, 1),
    0xc00: pack([1, 0x010f, base + 0x600n, 9, 0x010f, base + 0xa00n]),
    0xd00: "\0_kernel\0_driver\0",
  });
}

export function encryptedProgram(cryptID) {
  const sections = [
    { name: "__text", at: 0x400, size: 4, flags: CODE },
    { name: "__cstring", at: 0x500, size: 7, flags: 2 },
  ];
  const header = rawMachO([segment("__TEXT", 0x100000000n, 0, 0x600, sections), [0x2c, 0x400, 0x200, cryptID, 0]]);
  return withData(header, { 0x400: pack([RET]), 0x500: "secret\0", 0x600: "" });
}

/** Its symbol table is still in the cache. */
export function cutFromCache() {
  const commands = [
    [0x2, 0x7000_0000, 100, 0x7100_0000, 100],
    [0xc, 24, 0, 0, 0, "/usr/lib/libSystem.B.dylib"],
  ];
  return rawMachO(commands, { fileType: 6, flags: MH_DYLIB_IN_CACHE });
}

export function withSection(name, contents) {
  const size = Buffer.byteLength(contents);
  return withData(rawMachO([segment("__TEXT", 0x1000n, 0, 0x100 + size, [{ name, at: 0x100, size }])]), {
    0x100: contents,
  });
}
