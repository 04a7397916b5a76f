// Writes zips by APPNOTE.TXT, with whatever names and sizes a test wants: zip tools refuse to write the bad ones.
import { deflateRawSync, gzipSync } from "node:zlib";

const fields = (...sized) =>
  Buffer.concat(sized.map(([size, value]) => Buffer.from(value.toString(16).padStart(size * 2, "0"), "hex").reverse()));
const crcOf = (data) => gzipSync(data).subarray(-8).readUInt32LE();

/** Each value is a file's contents, or `{link}`, or `{data, mode, size, method, flags, crc, extra}`. */
export function rawZip(entries, { isZip64 } = {}) {
  const [locals, directory] = [[], []];
  let offset = 0;
  for (const [path, value] of Object.entries(entries)) {
    const entry = typeof value === "string" || value instanceof Uint8Array ? { data: value } : value;
    const [name, data] = [Buffer.from(path), Buffer.from(entry.link ?? entry.data ?? "")];
    const { size = data.length, method = 8, flags = 0, crc = crcOf(data), extra = Buffer.alloc(0) } = entry;
    const { mode = entry.link === undefined ? 0o100644 : 0o120777 } = entry;
    const stored = method === 8 ? deflateRawSync(data) : data;
    const sizes = fields([4, crc], [4, stored.length], [4, size], [2, name.length], [2, extra.length]);
    const shared = Buffer.concat([fields([2, 20], [2, flags], [2, method], [4, 0]), sizes]);
    const local = Buffer.concat([fields([4, 0x04034b50]), shared, name, extra, stored]);
    const place = fields([6, 0], [2, 0], [2, mode], [4, offset]);
    directory.push(Buffer.concat([fields([4, 0x02014b50], [2, 0x314]), shared, place, name, extra]));
    locals.push(local);
    offset += local.length;
  }
  const [count, list] = [directory.length, Buffer.concat(directory)];
  const short = Math.min(count, 0xffff);
  const end = fields([4, 0x06054b50], [4, 0], [2, short], [2, short], [4, list.length], [4, offset], [2, 0]);
  const end64 = fields(
    [4, 0x06064b50],
    [8, 44],
    [4, 45],
    [8, 0],
    [8, count],
    [8, count],
    [8, list.length],
    [8, offset],
  );
  const locator = fields([4, 0x07064b50], [4, 0], [8, offset + list.length], [4, 1]);
  return Buffer.concat([...locals, list, ...(isZip64 ? [end64, locator] : []), end]);
}
