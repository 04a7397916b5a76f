import { badAccess } from "../../../process/memory.js";
import type { MemoryRegion } from "../../../process/target.js";
import { check, KERN, mach, type Port } from "./calls.js";
import { hostCpu } from "./thread-state.js";

// osfmk/mach/vm_prot.h, vm_region.h and vm_attributes.h
const VM_PROT = { READ: 0x1, WRITE: 0x2, EXECUTE: 0x4, COPY: 0x10 };
const VM_REGION_SUBMAP_SHORT_INFO_COUNT_64 = 12;
const MATTR_CACHE = 1;
const MATTR_VAL_CACHE_FLUSH = 6;
/** Deep enough to see into the shared cache, which is a submap. */
const SUBMAP_DEPTH = 1024;
const SMALLEST_PAGE = 4096n;
const LARGEST_TRANSFER = 1 << 20;
const ADDRESS_LIMIT = 1n << 64n;

interface Region {
  readonly start: bigint;
  readonly end: bigint;
  readonly protection: number;
}

/** The region that holds `address`, or else the next one. */
function regionFrom(task: Port, address: bigint): Region | undefined {
  if (address < 0n || address >= ADDRESS_LIMIT) return undefined;
  const [start, size] = [BigUint64Array.of(address), BigUint64Array.of(0n)];
  const info = new Int32Array(VM_REGION_SUBMAP_SHORT_INFO_COUNT_64);
  const [depth, count] = [Uint32Array.of(SUBMAP_DEPTH), Uint32Array.of(info.length)];
  const result = mach().mach_vm_region_recurse(task, start, size, depth, info, count);
  if (result === KERN.INVALID_ADDRESS) return undefined;
  check("mach_vm_region_recurse", result);
  return { start: start[0], end: start[0] + size[0], protection: info[0] };
}

export function* codeRegions(task: Port): Generator<bigint> {
  for (let region = regionFrom(task, 0n); region; region = regionFrom(task, region.end)) {
    if (region.protection & VM_PROT.EXECUTE) yield region.start;
  }
}

export function memoryRegions(task: Port): MemoryRegion[] {
  const regions: MemoryRegion[] = [];
  for (let region = regionFrom(task, 0n); region; region = regionFrom(task, region.end)) {
    const { start, end, protection } = region;
    const letters = [..."rwx"].map((letter, bit) => (protection & (1 << bit) ? letter : "-"));
    regions.push({ address: start, size: Number(end - start), protection: letters.join("") });
  }
  return regions;
}

/** As many of the bytes as can be read. */
export function readTask(task: Port, address: bigint, length: number): Buffer {
  const parts: Buffer[] = [];
  const end = address + BigInt(length);
  let limit = LARGEST_TRANSFER;
  for (let next = address; next >= 0n && next < end && next < ADDRESS_LIMIT;) {
    const restOfPage = Number(SMALLEST_PAGE - (next % SMALLEST_PAGE));
    const part = Buffer.alloc(Math.min(Number(end - next), Math.max(limit, restOfPage)));
    const result = mach().mach_vm_read_overwrite(task, next, part.length, part, BigUint64Array.of(0n));
    if (result > KERN.FAILURE) check("mach_vm_read_overwrite", result);
    if (result === KERN.SUCCESS) {
      parts.push(part);
      next += BigInt(part.length);
    } else if (part.length <= restOfPage) break;
    // One bad page fails the whole read, so go on a page at a time.
    else limit = 0;
  }
  return Buffer.concat(parts);
}

function writeInRegion(task: Port, address: bigint, bytes: Uint8Array, protection: number): boolean {
  const protect = (wanted: number): number => mach().mach_vm_protect(task, address, bytes.length, 0, wanted);
  const isLocked = (protection & VM_PROT.WRITE) === 0;
  // The copy keeps the change from reaching the file, or other processes. A page cannot be written and run at once.
  if (isLocked && protect(VM_PROT.READ | VM_PROT.WRITE | VM_PROT.COPY) !== KERN.SUCCESS) return false;
  const result = mach().mach_vm_write(task, address, bytes, bytes.length);
  if (protection & VM_PROT.EXECUTE && hostCpu() === "arm64") {
    mach().mach_vm_machine_attribute(task, address, bytes.length, MATTR_CACHE, Int32Array.of(MATTR_VAL_CACHE_FLUSH));
  }
  if (isLocked) check("mach_vm_protect", protect(protection));
  return result === KERN.SUCCESS;
}

/** Writes to code too. No thread may run meanwhile, as the pages are not executable for a moment. */
export function writeTask(task: Port, address: bigint, bytes: Uint8Array): void {
  for (let offset = 0; offset < bytes.length;) {
    const next = address + BigInt(offset);
    const region = regionFrom(task, next);
    if (!region || region.start > next || region.protection === 0) throw badAccess("write", next);
    const part = bytes.subarray(offset, offset + Math.min(Number(region.end - next), LARGEST_TRANSFER));
    if (!writeInRegion(task, next, part, region.protection)) throw badAccess("write", next);
    offset += part.length;
  }
}
