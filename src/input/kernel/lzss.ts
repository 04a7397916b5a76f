// The LZSS of older kernel caches. A copy names a place in a ring of the last 4096 bytes, which starts full of spaces.
import type { Output } from "./output.js";

const RING_SIZE = 4096;
const FIRST_WRITTEN = 4078;
const SPACE = Buffer.from(" ");

export function decodeLzss(packed: Buffer, output: Output): void {
  // Above the flags that are left lies a 1, so that the last of them is seen to go.
  for (let at = 0, flags = 1; at < packed.length && output.length < output.end; flags >>= 1) {
    if (flags === 1) flags = packed[at++] | 0x100;
    if (flags & 1) {
      output.append(packed, at++, 1);
      continue;
    }
    if (at + 2 > packed.length) throw output.fault("ends early");
    const place = packed[at] | ((packed[at + 1] & 0xf0) << 4);
    const distance = (FIRST_WRITTEN + output.length - place) & (RING_SIZE - 1) || RING_SIZE;
    let count = (packed[at + 1] & 15) + 3;
    for (; count > 0 && distance > output.length; count--) output.append(SPACE, 0, 1);
    output.repeat(distance, count);
    at += 2;
  }
}
