// A kernel cache as Apple ships it: a Mach-O file, compressed, in an IM4P payload, perhaps in an IMG4 with its manifest.
import { BIG_ENDIAN_32, ByteReader } from "../../binary/reader.js";
import { ByteSource } from "../../binary/source/source.js";
import { fixedString, struct, u32 } from "../../binary/struct.js";
import { objectFormatOf } from "../../macho/archive/magic.js";
import { damaged, MachScopeError } from "../../support/errors.js";
import { asBuffer, quote } from "../../support/text.js";
import { decodeLzfse } from "./lzfse.js";
import { decodeLzss } from "./lzss.js";
import { decodeLzvn } from "./lzvn.js";
import { Output } from "./output.js";

// eslint-disable-next-line no-control-regex
const IMG4 = /^\x30[^]{1,5}\x16\x04IM(G4|4P)/;
const COMPRESSED = /^(bvx[12n-]|complz(ss|vn))/;
const HEAD_SIZE = 16;
const [SEQUENCE, IA5_STRING, OCTET_STRING] = [0x30, 0x16, 0x04];

const CompressedHeader = struct({ method: fixedString(8), checksum: u32, size: u32, packedSize: u32 });
const COMPRESSED_DATA = 0x180;

const startsAs = (bytes: Buffer, pattern: RegExp): boolean => pattern.test(bytes.toString("latin1", 0, HEAD_SIZE));
const unsupported = (message: string): MachScopeError => new MachScopeError("UNSUPPORTED_FORMAT", message);

/** The contents of the next DER element. */
function element(reader: ByteReader, tag: number): ByteReader {
  if (reader.u8() !== tag) throw reader.error("has a field of the wrong type");
  const first = reader.u8();
  const length = first < 0x80 ? first : reader.take(first & 0x7f).reduce((sum, byte) => sum * 256 + byte, 0);
  if (length > reader.remaining) throw damaged(reader.structure, "is cut short. Is the download complete?");
  return reader.subReader(length);
}

function payloadOf(file: Buffer): readonly [type: string, payload: Buffer] {
  const text = (reader: ByteReader): string => element(reader, IA5_STRING).bytes.toString("latin1");
  let fields = element(new ByteReader(file, BIG_ENDIAN_32, "IMG4 container"), SEQUENCE);
  if (text(fields) === "IMG4" && text((fields = element(fields, SEQUENCE))) !== "IM4P")
    throw fields.error("has no IM4P payload");
  const [type] = [text(fields), text(fields)];
  const payload = element(fields, OCTET_STRING).bytes;
  // A tool that decrypts a payload may leave its key bags behind.
  const hasKeyBags = fields.bytes[fields.position] === OCTET_STRING;
  if (hasKeyBags && !startsAs(payload, COMPRESSED) && !objectFormatOf(payload))
    throw unsupported(`is an encrypted IM4P payload of type ${quote(type)}. Decrypt it first, with its key and IV.`);
  return [type, payload];
}

function adler32(bytes: Buffer): number {
  let [low, high] = [1, 0];
  for (let start = 0; start < bytes.length; start += 2048, low %= 65521, high %= 65521)
    for (let at = start, end = Math.min(start + 2048, bytes.length); at < end; at++) high += low += bytes[at];
  return high * 0x1_0000 + low;
}

function decompress(packed: Buffer): Buffer {
  if (startsAs(packed, /^bvx/)) return decodeLzfse(packed);
  const structure = "compressed kernel";
  const reader = new ByteReader(packed, BIG_ENDIAN_32, structure);
  const { method, checksum, size, packedSize } = CompressedHeader.read(reader);
  const output = new Output(size, structure);
  (method === "complzss" ? decodeLzss : decodeLzvn)(reader.seek(COMPRESSED_DATA).take(packedSize), output);
  output.checkFull();
  if (adler32(output.bytes) !== checksum) throw damaged(structure, "does not match its checksum.");
  return output.bytes;
}

/** What an IMG4, an IM4P, or an LZFSE, LZSS or LZVN stream holds. Any other bytes come back as they are. */
export function unpackKernelCache(bytes: Uint8Array): Uint8Array {
  const payload = startsAs(asBuffer(bytes), IMG4) ? payloadOf(asBuffer(bytes))[1] : asBuffer(bytes);
  return startsAs(payload, COMPRESSED) ? decompress(payload) : payload;
}

/** Takes over `source`, and gives it back unless it is wrapped or compressed. */
export function unwrapped(source: ByteSource): ByteSource {
  const head = source.head(HEAD_SIZE);
  if (!startsAs(head, IMG4) && !startsAs(head, COMPRESSED)) return source;
  try {
    const file = source.bytes(0, source.size, "kernel cache");
    const inner = asBuffer(unpackKernelCache(file));
    if (objectFormatOf(inner)) return ByteSource.from(inner);
    const what = startsAs(head, IMG4) ? `an IMG4 container of type ${quote(payloadOf(file)[0])}` : "a compressed file";
    throw unsupported(
      `is ${what} that holds no Mach-O file: its contents start with 0x${inner.toString("hex", 0, 4)}.`,
    );
  } finally {
    source.close();
  }
}
