// The line that most tools give a frame: its number, its image, its address, and what is known of that.
import type { FrameLine } from "../report-builder.js";
import { wouldWrap } from "./dialect.js";

const FRAME = /^(\s{0,64}(\d{1,9})\s+(\S(?:.{0,255}?\S)??)\s+(0x[\da-f]{1,16}|0{8,18}))(?:(\s+)(.*))?$/i;
const PAGE_SIZE = 4096n;

export const isNumberedFrame = (line: string): boolean => FRAME.test(line);

export const continuesNumberedFrame = (previous: string, line: string): boolean =>
  wouldWrap(previous, line) && FRAME.test(previous) && !FRAME.test(line) && !/^Thread \d/.test(line);

/** A frame with no name is "0x104000000 + 4856", or has its image's name or first symbol before the offset. */
function loadAddressIn(text: string, imageName: string, address: bigint): bigint | undefined {
  const [, base, offset] = /^(.{1,256}?) \+ (\d{1,10}|0x[\da-f]{1,8})(?: |$)/i.exec(text) ?? [];
  if (base === undefined) return undefined;
  if (/^0x[\da-f]{1,16}$/i.test(base)) return BigInt(base) || undefined;
  const start = address - BigInt(offset);
  const isImage = base === imageName || /^_+mh_\w+_header$/.test(base);
  return isImage && start > 0n && start % PAGE_SIZE === 0n ? start : undefined;
}

export function numberedFrame(whole: string, style: "crash" | "leaks" = "crash"): FrameLine | undefined {
  const match = FRAME.exec(whole);
  if (!match) return undefined;
  const [, start, number, imageName, digits, gap = " ", text = ""] = match;
  const [index, address] = [Number(number), BigInt(digits)];
  const loadAddress = loadAddressIn(text, imageName, address);
  const written = { style, whole, before: start + gap, after: "" };
  return { index, imageName, address, text, loadAddress, isReturnAddress: index > 0, written };
}
