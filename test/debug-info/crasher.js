// The committed sample program, laid out in folders as builds leave it.
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { MachOBinary } from "../../src/macho/binary.js";
import { fixture } from "../support/paths.js";
import { scratchFolder } from "../support/scratch.js";

/** llvm-symbolizer's names and positions for each instruction. */
export const JUDGED = readFileSync(new URL("crasher-frames.tsv", import.meta.url), "utf8")
  .trim()
  .split("\n")
  .map((row) => row.split("\t"))
  .map(([address, names, positions]) => ({ address: BigInt(address), names, positions }));

export const bytesOf = (name) => readFileSync(fixture(name));
export const inDsym = (bundle) => `${bundle}.dSYM/Contents/Resources/DWARF/crasher`;
export const UUID = "4C4C44C7-5555-3144-A16C-87201D3F1BEF";
export const OTHER_UUID = UUID.replace("4C4C", "004C");

/** A new folder with these files. Each is bytes, or the name of a fixture. */
export function folderWith(files) {
  const folder = scratchFolder();
  for (const [path, contents] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), typeof contents === "string" ? bytesOf(contents) : contents);
  }
  return folder;
}

export function dsymOfAnotherBuild() {
  const bytes = bytesOf("crasher.dwarf");
  bytes[bytes.indexOf(UUID.replaceAll("-", ""), "hex")] = 0;
  return bytes;
}

/** The dSYM, after `change` has had the bytes of one section. */
export function dsymWith(sectionName, change) {
  const bytes = bytesOf("crasher.dwarf");
  const { fileOffset, size } = MachOBinary.from(bytes).section(sectionName);
  change(bytes.subarray(fileOffset, fileOffset + size));
  return bytes;
}
