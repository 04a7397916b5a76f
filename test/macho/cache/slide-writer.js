// Encodes pointers as slide info 1 to 5, from the bit fields of dyld_cache_format.h and fixup-chains.h.
import { pack } from "../../support/builders/raw-macho.js";

const KEYS = ["IA", "IB", "DA", "DB"];
const u16s = (values) => Buffer.from(Uint16Array.from(values).buffer);
const fields = (...parts) => parts.reduce((word, [value, shift]) => word | (BigInt(value) << BigInt(shift)), 0n);

function signedWord(version, { target, auth }, next, base) {
  const [address, tag] = [BigInt.asUintN(56, target), target >> 56n];
  if (version === 3 && !auth) return fields([address, 0], [tag, 43], [next / 8, 51]);
  if (!auth) return fields([address - base, 0], [tag, 34], [next / 8, 52]);
  const { key, diversity, addressDiversity } = auth;
  return version === 3
    ? fields(
        [address - base, 0],
        [diversity, 32],
        [addressDiversity, 48],
        [KEYS.indexOf(key), 49],
        [next / 8, 51],
        [1, 63],
      )
    : fields(
        [address - base, 0],
        [diversity, 34],
        [addressDiversity, 50],
        [key[0] === "D", 51],
        [next / 8, 52],
        [1, 63],
      );
}

/**
 * Stores `pointers`, each `{at, target, auth}`, in the bytes of a mapping, and gives its slide info. One that has a
 * `number` in place of a target is what version 4 chains through. `size` may be more than `bytes` holds.
 */
export function encodePointers(version, bytes, pointers, { base, is64Bit, size = bytes.length }) {
  const pageSize = version === 5 ? 0x4000 : 0x1000;
  const pages = Array.from({ length: Math.ceil(size / pageSize) }, () => []);
  for (const pointer of pointers.toSorted((a, b) => a.at - b.at))
    pages[Math.floor(pointer.at / pageSize)].push(pointer);
  const store = (at, word) => (is64Bit ? bytes.writeBigUInt64LE(word, at) : bytes.writeUInt32LE(Number(word), at));
  if (version === 1) {
    const bitmaps = Buffer.alloc(pages.length * 128);
    for (const { at, target } of pointers) {
      store(at, target);
      bitmaps[at >> 5] |= 1 << ((at >> 2) & 7);
    }
    const starts = u16s(pages.keys());
    return Buffer.concat([pack([1, 24, pages.length, 24 + starts.length, pages.length, 128]), starts, bitmaps]);
  }
  if (version === 3 || version === 5) {
    for (const page of pages)
      page.forEach((one, index) => store(one.at, signedWord(version, one, (page[index + 1] ?? one).at - one.at, base)));
    const starts = u16s(pages.map((page) => (page.length > 0 ? page[0].at % pageSize : 0xffff)));
    return Buffer.concat([pack([version, pageSize, pages.length, 0, base]), starts]);
  }
  const [mask, shift, reach] = is64Bit ? [0x00ff_ff00_0000_0000n, 40, 64] : [0xc000_0000n, 30, 12];
  const extras = [];
  const starts = pages.map((page) => {
    // A gap of more than `reach` starts another chain, which takes the list of extras.
    const chains = page.filter((one, index) => index === 0 || one.at - page[index - 1].at > reach);
    page.forEach((one, index) => {
      const gap = (page[index + 1] ?? one).at - one.at;
      const value = one.number === undefined ? one.target - base : BigInt(one.number) & ~mask & 0xffff_ffffn;
      store(one.at, fields([value, 0], [gap > reach ? 0 : gap / 4, shift]));
    });
    const offsets = chains.map(({ at }) => (at % pageSize) / 4);
    if (offsets.length < 2) return offsets[0] ?? (version === 2 ? 0x4000 : 0xffff);
    offsets[offsets.length - 1] |= 0x8000;
    return 0x8000 | (extras.push(...offsets) - offsets.length);
  });
  const header = pack([version, pageSize, 40, starts.length, 40 + starts.length * 2, extras.length, mask, base]);
  return Buffer.concat([header, u16s(starts), u16s(extras)]);
}
