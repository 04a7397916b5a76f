// How a watched range is spelled in each CPU's debug registers. Linux and Darwin both pass these words through.
import type { TargetCpu } from "../../process/registers.js";
import type { WatchedRange } from "../../process/target.js";

/** What one register can watch: on x86-64 1, 2, 4 or 8 aligned bytes, and on arm64 any within 8 that are aligned. */
export type WatchSlot = WatchedRange;

export const X86_SLOTS = 4;
const X86_LENGTHS: Readonly<Record<number, number>> = { 1: 0, 2: 1, 4: 3, 8: 2 };

export function watchSlots(ranges: readonly WatchedRange[], cpu: TargetCpu): WatchSlot[] {
  const slots: WatchSlot[] = [];
  for (const { address, size: whole, includesReads } of ranges) {
    for (let done = 0; done < whole;) {
      const start = address + BigInt(done);
      const within = Number(start & 7n);
      const room = Math.min(whole - done, 8 - within);
      const size = cpu === "arm64" ? room : ([8, 4, 2].find((each) => each <= room && within % each === 0) ?? 1);
      slots.push({ address: start, size, includesReads });
      done += size;
    }
  }
  return slots;
}

/** dr7. */
export function x86Control(slots: readonly WatchSlot[]): bigint {
  return slots.reduce((control, { size, includesReads }, index) => {
    const kind = (includesReads ? 3 : 1) | (X86_LENGTHS[size] << 2);
    return control | BigInt(1 << (2 * index)) | (BigInt(kind) << BigInt(16 + 4 * index));
  }, 0n);
}

/** DBGWCR: enabled, for user code, on stores and perhaps loads, of these bytes. */
export function armWatchControl({ address, size, includesReads }: WatchSlot): number {
  const bytes = ((1 << size) - 1) << Number(address & 7n);
  return 1 | (2 << 1) | ((includesReads ? 3 : 2) << 3) | (bytes << 5);
}
