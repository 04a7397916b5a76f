// Writes the containers and streams that a kernel cache comes in.
import { deflateSync } from "node:zlib";
import { der, sequence } from "../../macho/codesign/pki.js";
import { pack } from "../../support/builders/raw-macho.js";

const ia5 = (text) => der(0x16, text);
export const im4p = (payload, ...rest) => sequence(ia5("IM4P"), ia5("krnl"), ia5("a build"), der(4, payload), ...rest);
export const img4 = (payload) => sequence(ia5("IMG4"), im4p(payload), der(0xa0, sequence(ia5("IM4M"))));
export const KEY_BAGS = der(4, sequence(sequence(der(2, [1]), der(4, Buffer.alloc(16)), der(4, Buffer.alloc(32)))));

/** Greedy `[literals, length, distance]` triples. The last may have no copy. */
function triplesOf(bytes, longest, farthest) {
  const [triples, seen] = [[], new Map()];
  let start = 0;
  for (let at = 0; at < bytes.length;) {
    const key = bytes.toString("latin1", at, at + 3);
    const from = seen.get(key) ?? -Infinity;
    seen.set(key, at);
    let length = 0;
    while (
      at - from <= farthest &&
      length < longest &&
      at + length < bytes.length &&
      bytes[from + length] === bytes[at + length]
    )
      length++;
    if (length >= 3) triples.push([bytes.subarray(start, at), length, at - from]);
    if (length >= 3) start = at += length;
    else if (++at - start === 15) triples.push([bytes.subarray(start, (start = at)), 0, 0]);
  }
  return start < bytes.length ? [...triples, [bytes.subarray(start), 0, 0]] : triples;
}

export function lzss(bytes) {
  let written = 0;
  const items = triplesOf(bytes, 18, 4000).flatMap(([literals, length, distance]) => {
    const place = (4078 + (written += literals.length) - distance) & 4095;
    written += length;
    return [
      ...Array.from(literals, (byte) => [byte]),
      ...(length ? [[place & 255, ((place >> 4) & 0xf0) | (length - 3)]] : []),
    ];
  });
  const flagsAt = (index) =>
    items.slice(index, index + 8).reduce((all, item, bit) => all | ((2 - item.length) << bit), 0);
  return Buffer.from(items.flatMap((item, index) => (index % 8 === 0 ? [flagsAt(index), ...item] : item)));
}

export function lzvn(bytes) {
  const codes = triplesOf(bytes, 10, 0xffff).flatMap(([literals, length, distance]) => [
    ...(literals.length > 0 ? [0xe0 | literals.length, ...literals] : []),
    ...(length > 0 ? [((length - 3) << 3) | 7, distance & 255, distance >> 8] : []),
  ]);
  return Buffer.from([...codes, 6, 0, 0, 0, 0, 0, 0, 0]);
}

/** zlib's stream ends in the same checksum. */
export function compressed(method, bytes, packed = { lzss, lzvn }[method](bytes)) {
  const header = pack(
    [Buffer.from(`comp${method}`), deflateSync(bytes).subarray(-4), bytes.length, packed.length, 1],
    false,
  );
  return Buffer.concat([Buffer.concat([header], 0x180), packed]);
}

const END = Buffer.from("bvx$");
export const lzfseOf = (...blocks) => Buffer.concat([...blocks, END]);
export const storedBlock = (bytes) => Buffer.concat([pack([Buffer.from("bvx-"), bytes.length]), bytes]);
export const lzvnBlock = (bytes, packed = lzvn(bytes)) =>
  Buffer.concat([pack([Buffer.from("bvxn"), bytes.length, packed.length]), packed]);

/** Bit fields `[value, width]`, lowest first. */
function bitsOf(fields) {
  const bits = fields.flatMap(([value, width]) => Array.from({ length: width }, (_, bit) => (value >>> bit) & 1));
  const bytes = Buffer.alloc(Math.ceil(bits.length / 8));
  bits.forEach((bit, index) => (bytes[index >> 3] |= bit << (index & 7)));
  return Object.assign(bytes, { unused: bytes.length * 8 - bits.length });
}

/** Every symbol has the same frequency, a power of two, so each state is a symbol and the high bits of the next state. */
function encoder(frequency, stateCount) {
  const width = Math.log2(stateCount / frequency);
  const coder = (symbol) => {
    const field = [coder.state % 2 ** width, width];
    coder.state = symbol * frequency + (coder.state >> width);
    return field;
  };
  return Object.assign(coder, { state: 0 });
}

/** A "bvx1" or "bvx2" block. Its counts and lengths are under 16, and so have no extra bits. */
export function entropyBlock(bytes, magic) {
  const triples = triplesOf(bytes, 15, 60_000);
  const text = Buffer.concat(triples.map(([literals]) => literals));
  const literals = [...Buffer.concat([text], (text.length + 3) & ~3)];
  const lanes = [0, 1, 2, 3].map(() => encoder(4, 1024));
  // Both streams are read from their ends, so the last symbol is written first.
  const first = bitsOf([[0, 64], ...literals.map((_, back) => lanes[3 - (back & 3)](literals.at(-1 - back)))]);
  const [counts, lengths, distances] = [encoder(4, 64), encoder(4, 64), encoder(4, 256)];
  const fields = triples.toReversed().flatMap(([run, length, distance]) => {
    let [symbol, rest] = [0, distance || 1];
    while (rest >= 2 ** (symbol >> 2)) rest -= 2 ** (symbol++ >> 2);
    return [[rest, symbol >> 2], distances(symbol), lengths(length), counts(run.length)];
  });
  const second = bitsOf([[0, 64], ...fields]);
  const small = Array.from({ length: 20 }, (_, symbol) => (symbol < 16 ? 4 : 0));
  const frequencies = [...small, ...small, ...Array(64 + 256).fill(4)];
  const states = (coders, width) => coders.map(({ state }) => [state, width]);
  const [laneStates, tripleStates] = [lanes, [counts, lengths, distances]];
  const start = pack([Buffer.from(magic), bytes.length]);
  if (magic === "bvx1") {
    const sizes = [first.length + second.length, literals.length, triples.length, first.length, second.length];
    const header = [...sizes, -first.unused].map((value) => [value, 32]);
    header.push(...states(laneStates, 16), [-second.unused, 32], ...states(tripleStates, 16));
    return Buffer.concat([
      start,
      bitsOf([...header, ...frequencies.map((value) => [value, 16]), [0, 16]]),
      first,
      second,
    ]);
  }
  const table = bitsOf(frequencies.map((value) => (value === 4 ? [3, 5] : [0, 2])));
  const header = bitsOf([
    ...[
      [literals.length, 20],
      [first.length, 20],
      [triples.length, 20],
      [7 - first.unused, 4],
    ],
    ...[...states(laneStates, 10), [second.length, 20], [7 - second.unused, 4]],
    ...[[32 + table.length, 32], ...states(tripleStates, 10), [0, 2]],
  ]);
  return Buffer.concat([start, header, table, first, second]);
}
