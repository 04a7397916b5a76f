import { MachScopeError } from "../../../support/errors.js";
import { bytes, enumeration, type Field, mapped, u32, u64 } from "../../../binary/struct.js";

/** Numbers packed into bit fields of these widths, highest first, shown as "1.2.3". */
function dotted(field: Field<bigint>, widths: readonly number[], fewestParts: number): Field<string> {
  const unpack = (packed: bigint): string => {
    let shift = widths.reduce((sum, width) => sum + width);
    const parts = widths.map((width) => BigInt.asUintN(width, packed >> BigInt((shift -= width))));
    while (parts.length > fewestParts && parts.at(-1) === 0n) parts.pop();
    return parts.join(".");
  };
  const pack = (text: string): bigint => {
    const parts = text.split(".");
    if (!parts.every((part, index) => /^\d+$/.test(part) && Number(part) < 2 ** widths[index])) {
      const largest = widths.map((width) => 2 ** width - 1).join(".");
      throw new MachScopeError("INVALID_ARGUMENT", `"${text}" is not a version from 0 to ${largest}.`, { value: text });
    }
    return widths.reduce((packed, width, index) => (packed << BigInt(width)) | BigInt(parts[index] ?? 0), 0n);
  };
  return mapped(field, unpack, pack);
}

export const osVersion = dotted(mapped(u32, BigInt, Number), [16, 8, 8], 2);
export const libraryVersion = dotted(mapped(u32, BigInt, Number), [16, 8, 8], 3);
export const sourceVersion = dotted(u64, [24, 10, 10, 10, 10], 2);

export const uuid: Field<string> = mapped(
  bytes(16),
  (stored) =>
    Buffer.from(stored)
      .toString("hex")
      .toUpperCase()
      .replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-"),
  (text) => Buffer.from(text.replaceAll("-", ""), "hex"),
);

// prettier-ignore
export const PLATFORMS = {
  macOS: 1, iOS: 2, tvOS: 3, watchOS: 4, bridgeOS: 5, macCatalyst: 6, iOSSimulator: 7, tvOSSimulator: 8,
  watchOSSimulator: 9, driverKit: 10, visionOS: 11, visionOSSimulator: 12, firmware: 13, sepOS: 14,
  macOSExclaveCore: 15, macOSExclaveKit: 16, iOSExclaveCore: 17, iOSExclaveKit: 18, tvOSExclaveCore: 19,
  tvOSExclaveKit: 20, watchOSExclaveCore: 21, watchOSExclaveKit: 22, visionOSExclaveCore: 23, visionOSExclaveKit: 24,
} as const;

/** A platform newer than this list stays a number. */
export type Platform = keyof typeof PLATFORMS | number;
export const platform: Field<Platform> = enumeration(u32, PLATFORMS);

// prettier-ignore
export const buildTool = enumeration(u32, {
  clang: 1, swift: 2, ld: 3, lld: 4, metal: 1024, airlld: 1025, airnt: 1026, airntPlugin: 1027, airpack: 1028,
  gpuArchiver: 1031, metalFramework: 1032,
});
