// Images as a process has them, for code that was written for files.
import { AddressIndex } from "../../binary/image/address-index.js";
import { MachScopeError, WarningLog } from "../../support/errors.js";
import type { Image, ImageSection } from "../../binary/image/image.js";
import { hex } from "../../support/text.js";
import type { AddressRange } from "../../disasm/analysis/ranges.js";
import type { TargetCpu } from "../../process/registers.js";

/** `image` with some members replaced. It is no instance of its class, so nothing takes it for a whole file. */
export function overriding<T extends Image>(image: T, members: Partial<Image>): T {
  return new Proxy({} as T, {
    get(_, key) {
      const value: unknown = Reflect.get(key in members ? members : image, key);
      return typeof value === "function" ? (value.bind(image) as unknown) : value;
    },
  });
}

type Sections = Pick<Image, "allSections" | "section" | "sectionAt">;

/** For listings, which find sections by address. None is found by name, so no metadata is looked for. */
export function sectionsOf(allSections: readonly ImageSection[]): Sections {
  return {
    allSections,
    section: () => undefined,
    sectionAt: (wanted) => allSections.find(({ address, size }) => wanted >= address && wanted - address < size),
  };
}

/** Stands in for sections where an image has none. */
export function codeSections(ranges: readonly AddressRange[]): Sections {
  const fields = { name: "code", segmentName: "", fileOffset: 0, hasFileData: true, isCode: true };
  return sectionsOf(ranges.map((range) => ({ ...range, ...fields })));
}

/** Code that belongs to no image, such as a JIT's. */
export function looseCode(cpu: TargetCpu, address: bigint, bytes: Uint8Array): Image {
  const { length } = bytes;
  return {
    path: undefined,
    format: "mach-o",
    arch: cpu,
    cpuFamily: cpu,
    littleEndian: true,
    is64Bit: true,
    baseAddress: address,
    entryPoint: undefined,
    segments: [
      { name: "code", vmAddress: address, vmSize: length, fileOffset: 0, fileSize: length, protection: "r-x" },
    ],
    ...codeSections([{ address, size: length }]),
    symbolIndex: AddressIndex.sorting(new Float64Array(0), [], String),
    functionStartOffsets: new Float64Array(0),
    stubs: [],
    dataInCode: [],
    encryptedRanges: [],
    warningLog: new WarningLog(),
    symbol: () => undefined,
    pointerAt: () => undefined,
    close: () => undefined,
    read(from, size) {
      const start = Number(from - address);
      if (start >= 0 && start + size <= length) return bytes.subarray(start, start + size);
      throw new MachScopeError("ADDRESS_NOT_FOUND", `no code at ${hex(from)}.`, { value: from });
    },
  };
}
