// Structs and XML property lists have theirs in test/binary/structs.test.js and test/support/plist.test.js.
import fc from "fast-check";
import { expect, test } from "vitest";
import { ByteReader, LITTLE_ENDIAN_64 } from "../../src/binary/reader.js";
import { isDamage } from "../../src/support/errors.js";
import { parseDerDictionary } from "../../src/macho/codesign/read/der-entitlements.js";
import { commandLayout, LOAD_COMMANDS } from "../../src/macho/file/commands/load-commands.js";
import { derEntitlements } from "../../src/macho/codesign/sign/entitlements-writer.js";
import { ByteWriter } from "../../src/binary/writer.js";
import { der, sequence } from "../macho/codesign/pki.js";

const check = (...args) => fc.assert(fc.property(...args), { seed: 13, numRuns: 200 });

/** DWARF 5, appendix C, with `padding` bytes that add nothing. */
function leb(value, isSigned, padding) {
  const groups = [];
  const isWhole = () => (isSigned ? value === (groups.at(-1) & 0x40 ? -1n : 0n) : value === 0n);
  while (groups.length === 0 || !isWhole() || (padding-- > 0 && groups.length < 10)) {
    groups.push(Number(value & 0x7fn));
    value >>= 7n;
  }
  return groups.map((group, index) => (index < groups.length - 1 ? group | 0x80 : group));
}

test.for([
  ["uleb", 53, (bits) => BigInt.asUintN(53, bits), Number],
  ["uleb64", 64, (bits) => BigInt.asUintN(64, bits), BigInt],
  ["sleb64", 64, (bits) => BigInt.asIntN(64, bits), BigInt],
])("%s reads any number of up to %i bits, padded or not, and no more", ([method, , narrow, type]) => {
  check(fc.bigInt(-(2n ** 64n), 2n ** 64n), fc.bigInt(0n, 64n), fc.nat(3), (bits, shift, padding) => {
    const value = narrow(bits >> shift);
    const reader = new ByteReader(Buffer.of(...leb(value, method === "sleb64", padding), 0xff), LITTLE_ENDIAN_64);
    expect([reader[method](), reader.remaining]).toEqual([type(value), 1]);
  });
});

test.for(Object.keys(LOAD_COMMANDS))("%s writes whatever it reads, in both byte orders", (type) => {
  const [, body] = LOAD_COMMANDS[type];
  // Small words make counts and offsets that fit. Every byte is ASCII, so that strings keep their bytes.
  const word = fc.oneof(
    fc.constantFrom(0, 0, 0, 1, 0x60, 0x70),
    fc.constantFrom(0, 0x68),
    fc.nat().map((n) => n & 0x7f7f7f7f),
  );
  let written = 0;
  check(fc.noBias(fc.array(word, { minLength: 40, maxLength: 40 })), fc.boolean(), (words, littleEndian) => {
    const layout = commandLayout(type, { littleEndian });
    const read = (bytes) => body.read(new ByteReader(bytes, layout).seek(8));
    const stored = words
      .reduce((writer, value) => writer.integer(value, 4), new ByteWriter(layout))
      .zeros(8)
      .toBytes();
    const writer = new ByteWriter(layout).zeros(8);
    let fields;
    try {
      body.encode(writer, (fields = read(stored)), {});
    } catch (error) {
      // A string may be read from among the fixed fields, but is not written there.
      if (isDamage(error) || /lies within/.test(error.message)) return;
      throw error;
    }
    written++;
    expect(read(writer.toBytes())).toEqual(fields);
  });
  expect(written).toBeGreaterThan(0);
});

function derOf(value) {
  if (typeof value === "boolean") return der(1, [value ? 0xff : 0]);
  if (typeof value === "string") return der(12, value);
  if (Buffer.isBuffer(value)) return der(4, value);
  if (Array.isArray(value)) return sequence(...value.map(derOf));
  if (value instanceof Date) return der(0x18, value.toISOString().replace(/[-:T]|\.000/g, ""));
  if (typeof value === "object") return der(0xb0, ...Object.entries(value).map((entry) => derOf(entry)));
  let size = 1;
  while (BigInt.asIntN(size * 8, BigInt(value)) !== BigInt(value)) size++;
  return der(
    2,
    Buffer.from(
      BigInt.asUintN(size * 8, BigInt(value))
        .toString(16)
        .padStart(size * 2, "0"),
      "hex",
    ),
  );
}

test("a property list comes back from DER, whether we wrote it or X.690's rules did", () => {
  const text = fc.string({ unit: "binary" });
  const { dictionary } = fc.letrec((tie) => ({
    dictionary: fc.dictionary(text, tie("value"), { noNullPrototype: true, maxKeys: 4 }),
    value: fc.oneof(
      { maxDepth: 3 },
      text,
      fc.boolean(),
      fc.maxSafeInteger(),
      fc.bigInt(2n ** 53n, 2n ** 64n),
      fc.nat().map((seconds) => new Date(seconds * 1000)),
      fc.uint8Array().map((bytes) => Buffer.from(bytes)),
      fc.array(tie("value"), { maxLength: 4 }),
      tie("dictionary"),
    ),
  }));
  check(dictionary, (value) => {
    for (const bytes of [der(0x70, derOf(1), derOf(value)), derEntitlements(value)])
      expect(parseDerDictionary(bytes, "DER")).toEqual(value);
  });
});
