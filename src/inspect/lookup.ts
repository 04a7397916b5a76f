// What is at an address or at a file offset, for an image of any format.
import { floorIndex } from "../binary/image/address-index.js";
import { type Address, toAddress } from "../support/address.js";
import { MachScopeError } from "../support/errors.js";
import type { Image, ImageSection, ImageSegment, ImageSymbol } from "../binary/image/image.js";
import { type Label, labelsOf } from "../binary/image/labels.js";
import { loadedAddress, loadedSegmentAt } from "../binary/image/loaded.js";
import type { Pointer } from "../binary/image/pointer.js";
import type { ByteSource } from "../binary/source/source.js";
import { asBuffer, hex } from "../support/text.js";
import type { GoFrame } from "../go/function-source.js";
import { goTable } from "../go/table.js";

/** An image that is read from a file, as `MachOBinary`, `ELFBinary` and `PEBinary` are. */
export interface LookupImage extends Image {
  readonly source: ByteSource;
  symbolAt(address: bigint): ImageSymbol | undefined;
}

/** The named thing that an address lies in. */
export interface NearestSymbol {
  /** A function that has no symbol has its name from Go's table, or else "sub_" and its address. */
  readonly name: string;
  readonly kind: "symbol" | "stub" | "function";
  readonly address: bigint;
  /** How far past it the address is. */
  readonly offset: number;
}

export interface AddressLocation {
  /** Undefined for bytes of the file that are not loaded. */
  readonly address: bigint | undefined;
  /** From the start of the slice. Undefined for memory that the file does not hold, such as zero-filled. */
  readonly fileOffset: number | undefined;
  /** From the start of the universal file or static library that holds the slice; in a thin file, `fileOffset`. */
  readonly containerOffset: number | undefined;
  /** In a PE file, the distance from the image base. */
  readonly rva?: number;
  readonly segment: string | undefined;
  readonly section: string | undefined;
  readonly symbol: NearestSymbol | undefined;
  /** The user's label of this address, or else of the function or symbol that it lies in. */
  readonly label?: Pick<Label, "address" | "name" | "comment">;
  /** In Go's code: the file and line, and the inlined calls that lead there, innermost first. */
  readonly frames?: readonly GoFrame[];
  /** The text from here to the next NUL, in a section of C strings. */
  readonly string: string | undefined;
  /** What a pointer here means. Left out in code and strings, and where it would be misaligned, unless it is fixed up. */
  readonly pointer?: Pointer;
  /** Where that pointer leads, when it stays in the image. */
  readonly pointee?: AddressLocation;
}

/** A longer string is cut here, and ends in "…". */
const MAX_STRING_LENGTH = 4096;

function nearestSymbol(image: LookupImage, address: bigint, section?: ImageSection): NearestSymbol | undefined {
  const log = image.warningLog;
  const named = (name: string, kind: NearestSymbol["kind"], start: bigint): NearestSymbol => {
    return { name, kind, address: start, offset: Number(address - start) };
  };
  const stub = log
    .attempt(() => image.stubs)
    ?.find((stub) => address >= stub.address && address - stub.address < stub.size);
  if (stub) return named(stub.name, "stub", stub.address);
  const symbol = log.attempt(() => image.symbolAt(address));
  const inGo = goTable(image)?.functionAt(address);
  // runtime.text only marks where Go's code starts.
  if (inGo && (!symbol || symbol.address < inGo.address || /^_?runtime\.text$/.test(symbol.name))) {
    return named(inGo.name, "function", inGo.address);
  }
  // In a stripped file the nearest symbol may be many functions back.
  const starts = (section?.isCode && log.attempt(() => image.functionStartOffsets)) || new Float64Array(0);
  const index = floorIndex(starts, Number(address - image.baseAddress));
  const start = index < 0 ? undefined : image.baseAddress + BigInt(starts[index]);
  if (section && start !== undefined && start >= section.address && start > (symbol?.address ?? -1n)) {
    return named(`sub_${start.toString(16)}`, "function", start);
  }
  return symbol && named(symbol.name, "symbol", symbol.address);
}

const holdsStrings = (section: ImageSection): boolean => "type" in section && section.type === "S_CSTRING_LITERALS";

function stringAt(image: Image, address: bigint, section: ImageSection): string | undefined {
  const length = Math.min(MAX_STRING_LENGTH + 1, section.size - Number(address - section.address));
  const segment = loadedSegmentAt(image, address);
  if (!segment || Number(address - segment.vmAddress) + length > segment.fileSize) return undefined;
  const bytes = asBuffer(image.read(address, length));
  const end = bytes.indexOf(0);
  if (end < 0 && length > MAX_STRING_LENGTH) return `${bytes.toString("utf8", 0, MAX_STRING_LENGTH)}…`;
  return bytes.toString("utf8", 0, end < 0 ? length : end);
}

const isEncrypted = (image: Image, address: bigint): boolean =>
  image.encryptedRanges.some((range) => address >= range.address && address - range.address < range.size);

function labelAt(image: Image, address: bigint): AddressLocation["label"] {
  const { names, comments } = labelsOf(image);
  const [name, comment] = [names, comments].map((texts) => texts.get(Number(address - image.baseAddress)));
  return (name ?? comment) === undefined ? undefined : { address, name, comment };
}

function describe(image: LookupImage, address: bigint, segment: ImageSegment): AddressLocation {
  const section = image.sectionAt(address);
  const distance = Number(address - segment.vmAddress);
  const isStored = distance < segment.fileSize && section?.hasFileData !== false;
  const fileOffset = isStored ? segment.fileOffset + distance : undefined;
  const hasString = isStored && section && holdsStrings(section) && !isEncrypted(image, address);
  const frames = goTable(image)?.framesAt(address) ?? [];
  const symbol = nearestSymbol(image, address, section);
  const label = labelAt(image, address) ?? (symbol && labelAt(image, symbol.address));
  return {
    address,
    fileOffset,
    containerOffset: fileOffset === undefined ? undefined : image.source.fileOffset + fileOffset,
    ...(image.format === "pe" && { rva: Number(address - image.baseAddress) }),
    segment: section?.segmentName || segment.name,
    section: section?.name,
    symbol,
    ...(label && { label }),
    ...(frames.length > 0 && { frames }),
    string: hasString ? image.warningLog.attempt(() => stringAt(image, address, section)) : undefined,
  };
}

function withPointer(image: LookupImage, address: bigint, segment: ImageSegment): AddressLocation {
  const location = describe(image, address, segment);
  const section = image.sectionAt(address);
  const pointer = image.warningLog.attempt(() => image.pointerAt(address));
  const isData = section ? !section.isCode && !holdsStrings(section) : !segment.protection.includes("x");
  const mayBePointer = isData && address % (image.is64Bit ? 8n : 4n) === 0n && location.fileOffset !== undefined;
  if (!pointer || (pointer.kind === "plain" && (!mayBePointer || isEncrypted(image, address)))) return location;
  // A plain number is an address only in an image that is never moved, and there a small one is hardly that.
  const isAddress = pointer.kind !== "plain" || image.baseAddress > 0n;
  const target = isAddress && pointer.target !== undefined ? loadedAddress(image, pointer.target) : undefined;
  const targetSegment = target === undefined ? undefined : loadedSegmentAt(image, target);
  if (target === undefined || !targetSegment) return { ...location, pointer };
  return { ...location, pointer, pointee: describe(image, target, targetSegment) };
}

/** What is at an unslid address. Throws ADDRESS_NOT_FOUND when no segment loads it. */
export function lookupAddress(image: LookupImage, address: Address): AddressLocation {
  address = toAddress(address);
  const segment = loadedSegmentAt(image, address);
  if (segment) return withPointer(image, address, segment);
  const end = image.segments.reduce((last, { vmAddress, vmSize }) => {
    return vmAddress + BigInt(vmSize) > last ? vmAddress + BigInt(vmSize) : last;
  }, image.baseAddress);
  const hint =
    image.format === "pe" && address < end - image.baseAddress
      ? "Is it an RVA, or a file offset?"
      : address < image.source.size
        ? "Is it a file offset?"
        : "If it is from a running process, take off the slide.";
  const message = `${hex(address)} is in no segment (they span ${hex(image.baseAddress)} to ${hex(end)}). ${hint}`;
  throw new MachScopeError("ADDRESS_NOT_FOUND", message, { value: address });
}

/** What is at an offset from the start of the slice. Throws ADDRESS_NOT_FOUND when the slice is shorter. */
export function lookupOffset(image: LookupImage, fileOffset: number): AddressLocation {
  const { source } = image;
  if (!Number.isInteger(fileOffset) || fileOffset < 0 || fileOffset >= source.size) {
    const message = `offset ${hex(fileOffset)} is outside the ${hex(source.size)} bytes of the ${image.arch} image.`;
    throw new MachScopeError("ADDRESS_NOT_FOUND", message, { value: fileOffset });
  }
  const segment = image.segments.find(({ fileOffset: start, fileSize, vmSize }) => {
    return fileOffset >= start && fileOffset - start < Math.min(fileSize, vmSize);
  });
  if (segment) return withPointer(image, segment.vmAddress + BigInt(fileOffset - segment.fileOffset), segment);
  const section = image.allSections.find(({ fileOffset: start, size, hasFileData }) => {
    return hasFileData && fileOffset >= start && fileOffset - start < size;
  });
  const offsets = { fileOffset, containerOffset: source.fileOffset + fileOffset };
  return {
    address: undefined,
    ...offsets,
    segment: undefined,
    section: section?.name,
    symbol: undefined,
    string: undefined,
  };
}
