// --section: a hex dump, or with --raw the bytes themselves.
import { MachScopeError } from "../../support/errors.js";
import { asBuffer, escapeText, hex, quote } from "../../support/text.js";
import { sectionWithData } from "../../disasm/analysis/ranges.js";
import type { ELFSection } from "../../elf/layout.js";
import { encryptedRangeIn } from "../../macho/file/encryption.js";
import type { Section } from "../../macho/file/segments.js";
import type { PESection } from "../../pe/sections.js";
import { countOf } from "../text/format.js";
import { type BoundPart, type ImagePartContext, noteLimit } from "./part.js";

const ROW_SIZE = 16;
/** Four groups of eight digits. */
const HEX_WIDTH = 35;
/** JSON holds the bytes as one string of digits, and V8's strings end at 512 Mi characters. */
const MAX_JSON_SIZE = 128 << 20;

function printRows({ terminal }: ImagePartContext, address: bigint, bytes: Buffer): void {
  const digits = (address + BigInt(bytes.length)).toString(16).length;
  for (let start = 0; start < bytes.length; start += ROW_SIZE) {
    const end = Math.min(start + ROW_SIZE, bytes.length);
    const where = `0x${(address + BigInt(start)).toString(16).padStart(digits, "0")}`;
    const groups = bytes.toString("hex", start, end).replace(/.{8}(?=.)/g, "$& ");
    const text = bytes.toString("latin1", start, end).replace(/[^ -~]/g, ".");
    terminal.line(`  ${terminal.style.address(where)}  ${groups.padEnd(HEX_WIDTH)}  ${text}`);
  }
}

/** Throws if there is no such section, before anything is printed. */
export function sectionDump(context: ImagePartContext, wanted: string): BoundPart & { raw(): void } {
  const { image, terminal, options } = context;
  const section = sectionWithData(image, wanted);
  const { name, segmentName, address } = section;
  const data = asBuffer(image.readSectionData(section as Section & ELFSection & PESection));
  const encrypted = encryptedRangeIn(image, section);
  if (encrypted) {
    const message = `section ${quote(wanted)} is encrypted (${encrypted.reason}): these are the stored bytes.`;
    image.warningLog.add({ code: "UNSUPPORTED_FORMAT", message, offset: section.fileOffset });
  }
  const shown = data.subarray(0, (options.limit ?? Infinity) * ROW_SIZE);
  if (options.json && shown.length > MAX_JSON_SIZE) {
    throw new MachScopeError(
      "LIMIT_EXCEEDED",
      `section ${quote(wanted)} is over 128 MiB, too large for JSON. Use --raw.`,
    );
  }
  const noteIfCut = (): void => void (shown.length < data.length && noteLimit(context, `rows of ${ROW_SIZE} bytes`));
  return {
    raw() {
      terminal.out.writeBytes(shown);
      noteIfCut();
    },
    text() {
      const fullName = escapeText(segmentName === "" ? name : `${segmentName},${name}`);
      terminal.heading(`Section ${fullName} (${countOf(data.length, "byte")} at ${hex(address)})`);
      printRows(context, address, shown);
      noteIfCut();
    },
    json() {
      noteIfCut();
      return { section: { name, segmentName, address, size: data.length, data: shown } };
    },
  };
}
