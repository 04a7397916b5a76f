// PE files whose tables ask for more than the limits allow.
import { readFileSync } from "node:fs";
import { product } from "../../fuzz/product.js";
import { fixture } from "../support/paths.js";
import { probe } from "./probe.js";

const SIZE = 8 << 20;

/** The x64 fixture, whose last section is made large. `fill` gets its bytes and RVA, and gives the directories. */
function withLargeSection(fill) {
  const small = readFileSync(fixture("settings-x64.dll"));
  const { header, allSections } = product.PEBinary.from(small);
  const { index, fileOffset, rva } = allSections.at(-1);
  const bytes = Buffer.concat([small.subarray(0, fileOffset)], fileOffset + SIZE);
  for (const field of [8, 16]) bytes.writeUInt32LE(SIZE, header.sectionTableOffset + (index - 1) * 40 + field);
  const directory = fill(bytes.subarray(fileOffset), rva);
  bytes.writeUInt32LE(rva, header.sectionTableOffset - 128 + directory * 8);
  return product.PEBinary.from(bytes);
}

const words = (bytes, at, ...values) => values.forEach((value, index) => bytes.writeUInt32LE(value, at + index * 4));
const outcome = (image, table) => `${image[table].length} ${image.warnings.map(({ message }) => message)}`;

/** Many libraries share one long list, whose entries share one name. */
const sharedImports = (nameLength) =>
  withLargeSection((bytes, rva) => {
    for (let at = 0; at < 1 << 20; at += 20) words(bytes, at, rva + (2 << 20), 0, 0, rva + (7 << 20), rva + (2 << 20));
    for (let at = 2 << 20; at < 6 << 20; at += 8) words(bytes, at, rva + (7 << 20));
    bytes.fill("n", 7 << 20, (7 << 20) + nameLength);
    return 1;
  });

export const PE = {
  "imports of a PE file": probe(/^\d{6} .*more than 262144 imports/, () => outcome(sharedImports(8), "imports")),
  "names in a PE file": probe(/^\d{5} .*MiB of names/, () => outcome(sharedImports(1 << 19), "imports")),
  "exports of a PE file": probe(/^0 .*more than 262144 exports/, () => {
    const image = withLargeSection((bytes, rva) => (words(bytes.fill(1, 40), 12, 0, 1, 1 << 20, 0, rva + 40), 0));
    return outcome(image, "exports");
  }),
};
