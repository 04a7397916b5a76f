// Follows a word to the symbol or the string that it points to, through other pointers on the way.
import { isUtf8 } from "node:buffer";
import { asBuffer, hex } from "../../support/text.js";
import { POINTER_SIZE } from "../../process/memory.js";
import type { ProcessState } from "../frames/frame-machine.js";
import { stringText } from "../values/describe.js";

const LONGEST_SHOWN_STRING = 48;
const SHORTEST_STRING = 3;
/** Neither system maps anything lower. */
const LOWEST_ADDRESS = 0x1000n;

export interface FollowedPointer {
  readonly value: bigint;
  /** As in "main+0x14". */
  readonly symbol?: string;
  /** The text there, or its start. */
  readonly string?: string;
  readonly isCutShort?: boolean;
  /** The word there, when that is neither code nor text. */
  readonly target?: FollowedPointer;
}

export async function followPointer(
  process: Pick<ProcessState, "target" | "images">,
  value: bigint,
  depth: number,
): Promise<FollowedPointer> {
  const address = process.images.stripPAC(value);
  const bytes = asBuffer(
    address < LOWEST_ADDRESS ? new Uint8Array() : await process.target.readMemory(address, LONGEST_SHOWN_STRING),
  );
  if (bytes.length === 0) return { value };
  const module = await process.images.moduleAt(address);
  const { name, demangled, offset } = module?.locate(address) ?? {};
  const named = { value, ...(name && { symbol: (demangled ?? name) + (offset ? `+${hex(offset)}` : "") }) };
  if (module?.codeAfter(address)) return named;
  const end = bytes.indexOf(0);
  const text = bytes.subarray(0, end < 0 ? bytes.length : end);
  // The bytes of a pointer are often letters too.
  const isPointer = async (): Promise<boolean> =>
    text.length <= 6 &&
    bytes.length >= POINTER_SIZE &&
    (await process.target.readMemory(bytes.readBigUInt64LE(), 1)).length > 0;
  const isText =
    text.length >= SHORTEST_STRING &&
    (end < 0 || isUtf8(text)) &&
    /^[\P{C}\n\t\r]+$/u.test(text.toString()) &&
    !text.subarray(0, -3).toString().slice(0, -1).includes("\ufffd");
  if (isText && !(await isPointer()))
    return { ...named, string: text.toString(), ...(end < 0 && { isCutShort: true }) };
  if (depth === 0 || bytes.length < POINTER_SIZE) return named;
  return { ...named, target: await followPointer(process, bytes.readBigUInt64LE(), depth - 1) };
}

/** As in `0x7ffc10 -> 0x4010 <name> "ab"`. */
export function pointerText({ value, symbol, string, isCutShort, target }: FollowedPointer): string {
  const text = string === undefined ? "" : ` ${stringText(Buffer.from(string))}${isCutShort ? "..." : ""}`;
  return `${hex(value)}${symbol ? ` <${symbol}>` : ""}${text}${target ? ` -> ${pointerText(target)}` : ""}`;
}
