// Lays out a header and load commands by hand, for files that no tool here will write.

/** Each value is a 32-bit number, a 64-bit bigint, a string (padded to four bytes) or bytes. */
export function pack(values, littleEndian = true) {
  const parts = values.map((value) => {
    if (value instanceof Uint8Array) return value;
    if (typeof value === "string") return Buffer.concat([Buffer.from(value)], (Buffer.byteLength(value) + 4) & ~3);
    const bytes = Buffer.from(value.toString(16).padStart(typeof value === "bigint" ? 16 : 8, "0"), "hex");
    return littleEndian ? bytes.reverse() : bytes;
  });
  return Buffer.concat(parts);
}

/** A segment's or a section's name. */
export const name16 = (text) => Buffer.concat([Buffer.from(text)], 16);

/** Each command is its number, then the values of its body. */
export function rawMachO(commands, options = {}) {
  const { cpuType = 0x100000c, cpuSubtype = 0, fileType = 2, flags = 0, littleEndian = true } = options;
  const is64Bit = (cpuType & 0x1000000) !== 0;
  const list = commands.map(([cmd, ...values]) => {
    const body = pack(values, littleEndian);
    const size = (body.length + 8 + (is64Bit ? 7 : 3)) & (is64Bit ? ~7 : ~3);
    return Buffer.concat([pack([cmd, size], littleEndian), body], size);
  });
  const body = Buffer.concat(list);
  const header = [is64Bit ? 0xfeedfacf : 0xfeedface, cpuType, cpuSubtype, fileType, list.length, body.length, flags];
  return pack([...header, ...(is64Bit ? [0] : []), body], littleEndian);
}
