// What an image says, with its addresses counted from its header, so that a dylib and its copy in a cache compare equal.
import { Disassembler, readObjCMetadata, readSwiftMetadata } from "../../../dist/index.js";

const sorted = (rows) => rows.map((row) => row.join(" ")).sort();

export function factsOf(binary) {
  const start = binary.headerAddress;
  const moved = (value) =>
    JSON.parse(
      JSON.stringify(value, (_, item) =>
        typeof item === "bigint" ? Number(item - start) : typeof item === "string" ? relative(item) : item,
      ),
    );
  const relative = (text) =>
    text.replace(/(?<=0x|sub_)[\da-f]+/g, (digits) => {
      const value = BigInt(`0x${digits}`);
      return (value >= start ? value - start : value).toString(16);
    });
  const defined = binary.symbols.filter(({ isDefined }) => isDefined);
  return {
    symbols: () =>
      sorted(
        defined.map(({ name, address, kind, section, nType }) => [
          name,
          kind === "section" ? address - start : address,
          section,
          nType,
        ]),
      ),
    exports: () =>
      moved(binary.exports.map((one) => (one.kind === "absolute" ? { ...one, address: one.address + start } : one))),
    stubs: () => moved(binary.stubs),
    objc: () => moved(readObjCMetadata(binary)),
    swift: () => moved(readSwiftMetadata(binary)),
    functions: () => moved(new Disassembler(binary).listFunctions()),
    /** At the places of another image's fixups. A string may have moved, so a pointer to one is only a rebase. */
    pointers: (original, withAuth = true) =>
      Array.from(original.fixups, ({ address }) => {
        const { kind, symbol, addend, target, auth } = binary.pointerAt(start + address);
        // A cache keeps no addend. Only that of a vtable can be told.
        const { addend: stored, symbol: name, target: defined } = original.pointerAt(address);
        if (stored && defined === undefined && !/^__ZTV|_vtable$/.test(name)) return [];
        const own = original.pointerAt(address).target;
        const isShared = own !== undefined && original.sectionAt(own)?.name.match(/^__objc_(meth|const)/);
        const meaning = target === undefined ? [kind, symbol, addend] : isShared || target - start;
        return [
          address,
          meaning && String(meaning),
          withAuth && auth && [auth.key[0], auth.diversity, auth.addressDiversity],
        ];
      }),
    /** Each instruction's note. */
    notes() {
      const disassembler = new Disassembler(binary);
      const lines = disassembler.disassembleSection("__text").map((instruction) => disassembler.format(instruction));
      // A note adds the image's base to some 64-bit constants, such as the first word of a long Swift string.
      return lines.map((line) => relative((/ ; (.*)/.exec(line)?.[1] ?? "").replace(/=-0x\w{16}/g, "=")));
    },
  };
}
