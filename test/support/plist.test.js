import fc from "fast-check";
import { expect, test } from "vitest";
import { parsePlist, parsePlistDictionary, writePlist } from "../../src/support/plist.js";

const xml = (body) => `<?xml version="1.0" encoding="UTF-8"?>\n<plist version="1.0">\n${body}\n</plist>\n`;
const parse = (body) => parsePlist(Buffer.from(xml(body)));
const DAMAGED = expect.objectContaining({ code: "DAMAGED_FILE" });

/** Each object is its bytes; references and offsets take one byte. */
function binaryPlist(objects) {
  let end = 8;
  const offsets = objects.map(({ length }) => (end += length) - length);
  const trailer = Buffer.alloc(32);
  Object.assign(trailer, { 6: 1, 7: 1, 15: objects.length, 31: end });
  return Buffer.concat([Buffer.from("bplist00"), Buffer.from([...objects.flat(), ...offsets]), trailer]);
}

test("reads every kind of XML value", () => {
  const body = `<array><string>a &amp; <![CDATA[<b>]]></string><string/><integer>-0x10</integer>
    <integer>18446744073709551615</integer><real>1.5e3</real><true/><false/><!-- note -->
    <date>2020-01-02T03:04:05Z</date><data> AQ\n ID </data><dict><key>Icon\r</key><array/></dict></array>`;
  const rest = [new Date("2020-01-02T03:04:05Z"), Buffer.from([1, 2, 3]), { "Icon\r": [] }];
  expect(parse(body)).toEqual(["a & <b>", "", -16, 2n ** 64n - 1n, 1500, true, false, ...rest]);
});

test("reads a byte order mark, UTF-16, CRLF and padding", () => {
  const text = xml("<dict><key>é</key><string>雪</string></dict>");
  const wide = (prefix) => Buffer.from(prefix + text, "utf16le");
  const narrow = [`\ufeff${text}`, text.replaceAll("\n", "\r\n"), `\n${text}\0\0`].map((form) => Buffer.from(form));
  for (const bytes of [...narrow, wide("\ufeff"), wide("\ufeff").swap16(), wide(""), wide("").swap16()]) {
    expect(parsePlist(bytes)).toEqual({ é: "雪" });
  }
});

test("a legacy code page is read only when it is declared", () => {
  const text = xml("<string>café</string>");
  expect(parsePlist(Buffer.from(text.replace("UTF-8", "ISO-8859-1"), "latin1"))).toBe("café");
  expect(() => parsePlist(Buffer.from(text, "latin1"))).toThrow(/not UTF-8; save it as UTF-8/);
});

test("reads a binary list", () => {
  const bytes = binaryPlist([[0xd1, 1, 2], [0x51, 0x6b], [0xa2, 3, 4], [0x09], [0x13, 0, 0, 0, 1, 0, 0, 0, 0]]);
  expect(parsePlist(bytes)).toEqual({ k: [true, 2 ** 32] });
});

test("a __proto__ key is only a key", () => {
  const value = parse("<dict><key>__proto__</key><dict><key>admin</key><true/></dict></dict>");
  expect([Object.keys(value), value.admin]).toEqual([["__proto__"], undefined]);
});

test.for([
  ["an entity", Buffer.from('<!DOCTYPE plist [<!ENTITY a "aaaa">]><plist><string>&a;</string></plist>')],
  ["deep XML", Buffer.from(xml("<array>".repeat(1e5) + "</array>".repeat(1e5)))],
  ["a key with no value", Buffer.from(xml("<dict><key>a</key></dict>"))],
  ["a bad integer", Buffer.from(xml("<integer>1x</integer>"))],
  ["nothing", Buffer.alloc(0)],
  ["a cycle", binaryPlist([[0xa1, 0]])],
  ["a doubling chain", binaryPlist([...Array.from({ length: 60 }, (_, at) => [0xa2, at + 1, at + 1]), [0x09]])],
  ["a cut binary list", binaryPlist([[0x09]]).subarray(0, 20)],
])("refuses %s with a typed error", ([, bytes]) => {
  expect(() => parsePlist(bytes)).toThrow(DAMAGED);
});

test("names a list that is no dictionary", () => {
  expect(() => parsePlistDictionary(Buffer.from(xml("<true/>")), "Info.plist")).toThrow(/^Info.plist .* not a dict/);
});

test("writes what it reads back", () => {
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      fc.string(),
      fc.boolean(),
      fc.integer(),
      fc.constantFrom(0.5, 1e300, -Infinity, 2n ** 63n, "a\r\nb", new Date(1e12)),
      fc.uint8Array().map((bytes) => Buffer.from(bytes)),
      fc.array(tie("value")),
      fc.dictionary(fc.string(), tie("value"), { noNullPrototype: true }),
    ),
  }));
  const roundTrip = (data) => void expect(parsePlist(Buffer.from(writePlist(data)))).toEqual(data);
  fc.assert(fc.property(value, roundTrip), { seed: 5 });
  expect(() => writePlist("\0")).toThrow(/XML cannot carry/);
});
