// LZFSE: a list of blocks. The usual block has literal bytes, and triples of a literal count, a copy's length and distance.
import { ByteReader, LITTLE_ENDIAN_64 } from "../../binary/reader.js";
import { BackwardBits, Decoder, stateTable, STRUCTURE } from "./entropy.js";
import { decodeLzvn } from "./lzvn.js";
import { Output } from "./output.js";

/** One of a block's two streams of bits. */
interface Stream {
  readonly count: number;
  readonly size: number;
  readonly unusedBits: number;
  readonly states: readonly number[];
}

/** Of literal counts, lengths, distances and literals, in that order. */
const FREQUENCY_COUNTS = [20, 20, 64, 256];
const FREQUENCY_COUNT = 360;
const PLAIN = Array<number>(16).fill(0);
const COUNT_BITS = [...PLAIN, 2, 3, 5, 8];
const LENGTH_BITS = [...PLAIN, 3, 5, 8, 11];
const DISTANCE_BITS = Array.from({ length: 64 }, (_, symbol) => symbol >> 2);
const MAX_TRIPLES = 10_000;
const PACKED_HEADER_SIZE = 32;

type Header = readonly [literals: Stream, triples: Stream, frequencies: () => Uint16Array];

function plainHeader(reader: ByteReader): Header {
  const [, literalCount, tripleCount, literalSize, tripleSize] = Array.from({ length: 5 }, () => reader.u32());
  const stream = (count: number, size: number, length: number): Stream => {
    return { count, size, unusedBits: -reader.i32(), states: Array.from({ length }, () => reader.u16()) };
  };
  const [literals, triples] = [stream(literalCount, literalSize, 4), stream(tripleCount, tripleSize, 3)];
  const table = reader.subReader(FREQUENCY_COUNT * 2 + 2); // with its padding
  return [literals, triples, () => Uint16Array.from({ length: FREQUENCY_COUNT }, () => table.u16())];
}

/** Each starts with up to four ones, lowest bit first, which say how many bits follow and what is added to them. */
function unpackFrequencies(bytes: Buffer): Uint16Array {
  // prettier-ignore
  const forms = [[1, 1, 0], [2, 1, 2], [3, 2, 4], [4, 4, 8], [4, 10, 24]];
  const padded = Buffer.concat([bytes], FREQUENCY_COUNT * 2 + 4);
  const frequencies = new Uint16Array(FREQUENCY_COUNT);
  for (let index = 0, position = 0; index < FREQUENCY_COUNT; index++) {
    const word = padded.readUInt32LE(position >>> 3) >>> (position & 7);
    const [prefix, width, least] = forms[Math.min(4, 31 - Math.clz32(~word & (word + 1)))] ?? forms[4];
    frequencies[index] = least + ((word >>> prefix) & ((1 << width) - 1));
    position += prefix + width;
  }
  return frequencies;
}

function packedHeader(reader: ByteReader): Header {
  const fields = (...widths: number[]): number[] => {
    let rest = reader.u64();
    return widths.map((width) => {
      const value = Number(BigInt.asUintN(width, rest));
      rest >>= BigInt(width);
      return value;
    });
  };
  const [literalCount, literalSize, tripleCount, literalBits] = fields(20, 20, 20, 3);
  const second = fields(10, 10, 10, 10, 20, 3);
  const [headerSize, ...states] = fields(32, 10, 10, 10);
  const table = reader.take(headerSize - PACKED_HEADER_SIZE);
  return [
    { count: literalCount, size: literalSize, unusedBits: 7 - literalBits, states: second.slice(0, 4) },
    { count: tripleCount, size: second[4], unusedBits: 7 - second[5], states },
    () => unpackFrequencies(table),
  ];
}

function entropyBlock(reader: ByteReader, [literals, triples, readFrequencies]: Header): (output: Output) => void {
  const isSound = ({ unusedBits }: Stream): boolean => unusedBits >= 0 && unusedBits < 8;
  if (literals.count > 4 * MAX_TRIPLES || triples.count > MAX_TRIPLES || !isSound(literals) || !isSound(triples))
    throw reader.error("has a block with an impossible header");
  const [literalBytes, tripleBytes] = [reader.take(literals.size), reader.take(triples.size)];
  return (output) => {
    const all = readFrequencies();
    let start = 0;
    const frequencies = FREQUENCY_COUNTS.map((count) => all.subarray(start, (start += count)));
    const [table, literalBits] = [
      stateTable(1024, frequencies[3]),
      new BackwardBits(literalBytes, literals.unusedBits),
    ];
    const lanes = literals.states.map((state) => new Decoder(table, state, literalBits));
    const text = Buffer.allocUnsafe(literals.count);
    for (let index = 0; index < text.length; index++) text[index] = lanes[index & 3].next();

    const bits = new BackwardBits(tripleBytes, triples.unusedBits);
    const counts = new Decoder(stateTable(64, frequencies[0], COUNT_BITS), triples.states[0], bits);
    const lengths = new Decoder(stateTable(64, frequencies[1], LENGTH_BITS), triples.states[1], bits);
    const distances = new Decoder(stateTable(256, frequencies[2], DISTANCE_BITS), triples.states[2], bits);
    for (let left = triples.count, used = 0, distance = 0; left > 0; left--) {
      const count = counts.next();
      const length = lengths.next();
      distance = distances.next() || distance;
      output.append(text, used, count);
      output.repeat(distance, length);
      used += count;
    }
  };
}

function blockOf(magic: string, size: number, reader: ByteReader): (output: Output) => void {
  if (magic === "bvx1") return entropyBlock(reader, plainHeader(reader));
  if (magic === "bvx2") return entropyBlock(reader, packedHeader(reader));
  if (magic !== "bvx-" && magic !== "bvxn") throw reader.error("has a block of an unknown kind");
  const bytes = reader.take(magic === "bvxn" ? reader.u32() : size);
  return (output) => (magic === "bvxn" ? decodeLzvn(bytes, output) : output.append(bytes, 0, size));
}

function* blocksOf(packed: Buffer): Generator<readonly [size: number, decode: (output: Output) => void]> {
  const reader = new ByteReader(packed, LITTLE_ENDIAN_64, STRUCTURE);
  for (let magic; (magic = reader.take(4).toString("latin1")) !== "bvx$";) {
    const size = reader.u32();
    yield [size, blockOf(magic, size, reader)];
  }
}

/** What follows the end of the stream is ignored. */
export function decodeLzfse(packed: Buffer): Buffer {
  let total = 0;
  for (const [size] of blocksOf(packed)) total += size;
  const output = new Output(total, STRUCTURE);
  for (const [size, decode] of blocksOf(packed)) {
    output.end = output.length + size;
    decode(output);
    output.checkFull();
  }
  return output.bytes;
}
