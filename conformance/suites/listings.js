// The engine makes the common notes by itself. On real files, its listing must be the one that `format` gives.
import { Disassembler, MachOBinary } from "../../dist/index.js";
import { FORMATTED, listingOf } from "../../test/support/listing.js";
import { machOFiles, slicesOf } from "../corpus.js";

/** Formatting is slow, so a large section gives only its last tenth. FULL=1 takes all. */
const LARGEST = process.env.FULL ? Infinity : 2 << 20;

export default function suite(tally) {
  const lines = tally("lines of the two listings");
  const files = machOFiles().filter((path) => !path.includes(".dSYM"));
  for (const { path, arch, name } of slicesOf(files).filter((slice) => /^(arm64|x86_64|i386)/.test(slice.arch))) {
    const binary = MachOBinary.open(path, { architecture: arch });
    const { address, size } = binary.section("__text") ?? { size: 0 };
    if (size === 0) continue;
    const skipped = size > LARGEST ? (size * 0.9) & ~3 : 0;
    const range = { address: address + BigInt(skipped), size: size - skipped };
    const [fast, formatted] = [{}, FORMATTED].map((options) =>
      listingOf(new Disassembler(binary, options), range).split("\n"),
    );
    lines.compare(fast.length, formatted.length, name);
    fast.forEach((line, index) => lines.compare(line, formatted[index], name));
  }
}
