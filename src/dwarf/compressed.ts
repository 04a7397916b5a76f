import { damaged, MachScopeError } from "../support/errors.js";
import { loadZlib } from "../support/packages.js";
import { BIG_ENDIAN_32, ByteReader } from "../binary/reader.js";

const MAX_UNPACKED_SIZE = 2 ** 31;

/** Unpacks a zlib stream that must give exactly `size` bytes. */
function inflateSection(stream: Uint8Array, size: number, structure: string): Uint8Array {
  if (size > MAX_UNPACKED_SIZE) {
    const message = `${structure} unpacks to more than 2 GiB, the most that is read.`;
    throw new MachScopeError("LIMIT_EXCEEDED", message, { structure, value: size });
  }
  let bytes: Uint8Array;
  try {
    bytes = loadZlib().inflateSync(stream, { maxOutputLength: Math.max(size, 1) });
  } catch (error) {
    throw damaged(structure, `cannot be unpacked (${(error as Error).message}).`);
  }
  if (bytes.length !== size) throw damaged(structure, `unpacks to ${bytes.length} bytes, not the ${size} it claims.`);
  return bytes;
}

/** A "zdebug" section is "ZLIB", a big-endian size and a stream. One that would not have shrunk is stored as it is. */
export function unpackZdebug(bytes: Uint8Array, structure: string): Uint8Array {
  const reader = new ByteReader(bytes, BIG_ENDIAN_32, structure);
  if (reader.remaining < 4 || reader.take(4).toString("latin1") !== "ZLIB") return bytes;
  const size = Number(reader.u64());
  return inflateSection(reader.take(reader.remaining), size, structure);
}
