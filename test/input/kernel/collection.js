import { chainedFixups } from "../../support/builders/fixup-chains.js";
import { name16, pack, rawMachO } from "../../support/builders/raw-macho.js";

const base = 0xfffffe0007000000n;

function segment(name, offset, protection, section) {
  const [address, start] = [base + BigInt(offset), offset + (section?.at ?? 0)];
  const row = section
    ? [name16(section.name), name16(name), base + BigInt(start), 16n, start, 2, 0, 0, 0, 0, 0, 0]
    : [];
  return [
    0x19,
    name16(name),
    address,
    0x4000n,
    BigInt(offset),
    0x4000n,
    protection,
    protection,
    section ? 1 : 0,
    0,
    ...row,
  ];
}

/** A kernel collection with one driver, whose data has a pointer to its own code and a signed one that leaves it. */
export function chainedFileset() {
  const fixups = chainedFixups({ format: 8, segments: [null, null, { offset: 0x8000, starts: [0] }], imports: [] });
  const bytes = Buffer.alloc(0xc000 + fixups.length);
  const own = [segment("__TEXT", 0, 1), segment("__PRELINK_TEXT", 0x4000, 5), segment("__DATA", 0x8000, 3)];
  const entry = [0x80000035, base + 0x4000n, 0x4000n, 32, 0, "com.example.driver"];
  bytes.set(rawMachO([...own, entry, [0x80000034, 0xc000, fixups.length]], { fileType: 12 }));
  const parts = [
    segment("__TEXT", 0x4000, 5, { name: "__text", at: 0x400 }),
    segment("__DATA", 0x8000, 3, { name: "__data" }),
  ];
  bytes.set(rawMachO(parts, { fileType: 11 }), 0x4000);
  bytes.set(pack([0x4400n | (2n << 51n), 0x20n | (1n << 63n)]), 0x8000);
  bytes.set(fixups, 0xc000);
  return { bytes, base };
}
