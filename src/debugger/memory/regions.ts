// The map of a process's memory, and a search through it.
import { MachScopeError } from "../../support/errors.js";
import { asBuffer } from "../../support/text.js";
import type { MemoryRegion } from "../../process/target.js";
import { checkCount } from "../errors.js";
import type { ProcessState } from "../frames/frame-machine.js";

const CHUNK_SIZE = 1 << 20;
const MAX_MATCHES = 100_000;

export interface SearchOptions {
  readonly start?: bigint;
  /** The first address that is left out. */
  readonly end?: bigint;
  /** Default: 256. */
  readonly limit?: number;
}

/** Where the backend has no map, the segments of the images. */
export async function memoryRegions({ target, images }: ProcessState): Promise<MemoryRegion[]> {
  const known = await target.memoryRegions?.();
  if (known) return known;
  const regions = (await images.chosen(() => true)).flatMap(({ binary, slide, path }) =>
    binary.segments.map(({ vmAddress, vmSize, protection }) => ({
      address: vmAddress + slide,
      size: vmSize,
      protection,
      name: path,
    })),
  );
  return regions
    .filter(({ size, protection }) => size > 0 && protection !== "---")
    .sort((a, b) => Number(a.address - b.address));
}

export async function findBytes(
  process: ProcessState,
  wanted: Uint8Array,
  { start, end, limit = 256 }: SearchOptions,
): Promise<bigint[]> {
  checkCount(limit, MAX_MATCHES, "matches");
  if (wanted.length === 0 || wanted.length > CHUNK_SIZE)
    throw new MachScopeError("INVALID_ARGUMENT", `a search takes from 1 to ${CHUNK_SIZE} bytes.`);
  const known =
    start === undefined || end === undefined ? await memoryRegions(process) : await process.target.memoryRegions?.();
  const regions = known ?? [{ address: start ?? 0n, size: Number((end ?? 0n) - (start ?? 0n)), protection: "r" }];
  const matches: bigint[] = [];
  for (const { address, size } of regions.filter(({ protection }) => protection.startsWith("r"))) {
    const last = end !== undefined && end < address + BigInt(size) ? end : address + BigInt(size);
    for (let at = start !== undefined && start > address ? start : address; at < last; at += BigInt(CHUNK_SIZE)) {
      // A match may run on into the next chunk, or into the next region.
      const length = Math.min(CHUNK_SIZE, Number(last - at));
      const bytes = asBuffer(
        await process.target.readMemory(
          at,
          Math.min(length + wanted.length - 1, end === undefined ? Infinity : Number(end - at)),
        ),
      );
      for (let index = bytes.indexOf(wanted); index >= 0 && index < length; index = bytes.indexOf(wanted, index + 1)) {
        if (matches.length >= limit) return matches;
        matches.push(at + BigInt(index));
      }
      if (bytes.length < length) break;
    }
  }
  return matches;
}
