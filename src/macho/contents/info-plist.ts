import { parsePlistDictionary, type PlistDictionary } from "../../support/plist.js";
import type { MachOBinary } from "../binary.js";
import { sectionReader } from "../file/section-tables.js";

/** The Info.plist that a tool with no bundle carries in __TEXT,__info_plist. Undefined if there is none. */
export function readInfoPlist(binary: MachOBinary): PlistDictionary | undefined {
  const reader = sectionReader(binary, binary.section("__TEXT", "__info_plist"));
  return reader && parsePlistDictionary(reader.bytes, "embedded Info.plist");
}
