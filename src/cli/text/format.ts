import type { Layout } from "../../binary/reader.js";

/** Padded to the file's word size, so that a column of addresses lines up. */
export function paddedAddress(address: bigint, { is64Bit }: Layout): string {
  return `0x${address.toString(16).padStart(is64Bit ? 16 : 8, "0")}`;
}

export function byteSize(size: number): string {
  const units = ["B", "KiB", "MiB", "GiB", "TiB", "PiB"];
  const power = size < 1024 ? 0 : Math.floor(Math.log2(size) / 10);
  return power === 0 ? `${size} B` : `${(size / 1024 ** power).toFixed(1)} ${units[power]}`;
}

export function countOf(count: number, singular: string, plural = `${singular}s`): string {
  return `${count} ${count === 1 ? singular : plural}`;
}
