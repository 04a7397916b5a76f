// The memory map of a stub's process. LLVM's stubs list it, and gdbserver lets us read it from /proc.
import type { MemoryRegion } from "../../../process/target.js";
import { parseMaps } from "../linux-images.js";
import { hexNumber, hexToText, keyValues, textToHex, unescapeBinary } from "./protocol/packets.js";
import type { Stub } from "./protocol/stub.js";

const MAX_REGIONS = 1 << 16;
const MAX_FILE_PARTS = 4096;

async function askedOneByOne(stub: Stub): Promise<MemoryRegion[]> {
  const regions: MemoryRegion[] = [];
  for (let next = 0n, count = 0; next < 1n << 64n && count < MAX_REGIONS; count++) {
    const fields = new Map(keyValues((await stub.ask(`qMemoryRegionInfo:${next.toString(16)}`)) ?? ""));
    const [address, size] = [hexNumber(fields.get("start")), hexNumber(fields.get("size"))];
    if (address === undefined || !size || address + size <= next) break;
    const letters = fields.get("permissions") ?? "";
    const protection = [..."rwx"].map((letter) => (letters.includes(letter) ? letter : "-")).join("");
    if (letters)
      regions.push({ address, size: Number(size), protection, name: hexToText(fields.get("name") ?? "") || undefined });
    next = address + size;
  }
  return regions;
}

async function readFromProc(stub: Stub, pid: number): Promise<MemoryRegion[]> {
  const fd = /^F([\da-f]+)$/.exec(await stub.request(`vFile:open:${textToHex(`/proc/${pid}/maps`)},0,0`))?.[1];
  if (fd === undefined) return [];
  const parts: Buffer[] = [];
  for (let offset = 0; parts.length < MAX_FILE_PARTS; offset += parts[parts.length - 1].length) {
    const reply = await stub.request(`vFile:pread:${fd},${stub.transferSize.toString(16)},${offset.toString(16)}`);
    if (!/^F[\da-f]+;./s.test(reply)) break;
    parts.push(unescapeBinary(reply.slice(reply.indexOf(";") + 1)));
  }
  await stub.request(`vFile:close:${fd}`);
  return parseMaps(Buffer.concat(parts).toString());
}

export async function listRegions(stub: Stub, pid: number | undefined): Promise<MemoryRegion[] | undefined> {
  const regions = stub.dialect !== "gdb" ? await askedOneByOne(stub) : pid ? await readFromProc(stub, pid) : [];
  return regions.length > 0 ? regions : undefined;
}
