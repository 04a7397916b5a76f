// Reads what lipo needs to know of each slice: Mach-O files, LLVM bitcode and static libraries alike.
import { damaged, MachScopeError } from "../../../support/errors.js";
import { unsupportedFormat } from "../../../binary/source/foreign-formats.js";
import { ByteSource } from "../../../binary/source/source.js";
import { asBuffer, quote } from "../../../support/text.js";
import { is64BitCpu } from "../../file/architecture.js";
import { MachOBinary } from "../../binary.js";
import type { Platform } from "../../file/commands/fields.js";
import { refused } from "../../../support/refusal.js";
import { MAX_ALIGNMENT_LOG2, readDisjointSlices } from "../universal-writer.js";
import { type BitcodeTarget, isBitcode, readBitcodeTarget } from "../../archive/bitcode-target.js";
import { MAGIC_SIZE, objectFormatOf } from "../../archive/magic.js";
import { StaticLibrary } from "../../archive/static-library.js";

export interface LipoSlice {
  readonly arch: string;
  readonly cpuType: number;
  readonly cpuSubtype: number;
  readonly format: "mach-o" | "archive" | "bitcode";
  /** Empty if it names none. */
  readonly platforms: readonly Platform[];
  readonly offset: number;
  readonly size: number;
  /** In a thin file, the alignment that it would get in a universal one. */
  readonly alignmentLog2: number;
}

export interface Part extends LipoSlice {
  readonly bytes: Uint8Array;
}

// prettier-ignore
const PAGE_SIZE_LOG2: Readonly<Record<string, number | undefined>> = {
  X86: 12, X86_64: 12, POWERPC: 12, POWERPC64: 12, ARM: 14, ARM64: 14, ARM64_32: 14,
};

/** A page; or for another CPU, what the addresses of its segments or the sections of an object ask for. */
function alignmentOf({ header, segments }: MachOBinary): number {
  const asked = segments.map(({ vmAddress, sections }) => {
    if (header.fileType !== "MH_OBJECT") return vmAddress === 0n ? Infinity : Math.log2(Number(vmAddress & -vmAddress));
    return sections.length === 0 ? Infinity : sections.reduce((most, each) => Math.max(most, each.alignmentLog2), 0);
  });
  const least = asked.reduce((a, b) => Math.min(a, b), MAX_ALIGNMENT_LOG2);
  return PAGE_SIZE_LOG2[header.cpuTypeName] ?? Math.max(2, least);
}

function refuseDamage({ warnings }: MachOBinary | StaticLibrary): void {
  if (warnings.length > 0) throw new MachScopeError(warnings[0].code, warnings[0].message, warnings[0]);
}

type Described = Omit<LipoSlice, "offset" | "size">;

function describeMachO(binary: MachOBinary): Described {
  const { arch, cpuType, cpuSubtype } = binary.header;
  const platforms = [...new Set(binary.buildVersions.map(({ platform }) => platform))];
  return { arch, cpuType, cpuSubtype, format: "mach-o", platforms, alignmentLog2: alignmentOf(binary) };
}

function describeBitcode({ cpu, platform }: BitcodeTarget): Described | undefined {
  return cpu && { ...cpu, format: "bitcode", platforms: platform ? [platform] : [], alignmentLog2: 0 };
}

/** Each member that has a Mach-O architecture. */
function objectsIn(bytes: Uint8Array): (Described & { readonly id: string })[] {
  const library = StaticLibrary.from(bytes);
  const objects = library.members.flatMap((member) => {
    const data = asBuffer(library.readMemberData(member));
    const format = objectFormatOf(data);
    if (format === "universal") throw refused(`member ${quote(member.id)} is universal, which no linker accepts.`);
    const target = library.bitcodeTarget(member);
    const object = format === "mach-o" ? describeMachO(MachOBinary.from(data)) : target && describeBitcode(target);
    return object ? [{ ...object, id: member.id }] : [];
  });
  refuseDamage(library);
  return objects;
}

function describeLibrary(objects: readonly Described[]): Described | undefined {
  if (objects.length === 0) return undefined;
  const [{ arch, cpuType, cpuSubtype }] = objects;
  const platforms = [...new Set(objects.flatMap((object) => object.platforms))];
  return { arch, cpuType, cpuSubtype, format: "archive", platforms, alignmentLog2: is64BitCpu(cpuType) ? 3 : 2 };
}

function describeThinLibrary(bytes: Buffer): Described {
  const objects = objectsIn(bytes);
  const other = objects.find(({ arch }) => arch !== objects[0].arch);
  if (other) {
    const both = [objects[0], other].map(({ id, arch }) => `${quote(id)} is ${arch}`).join(" and ");
    throw refused(`is a static library of more than one architecture: ${both}.`);
  }
  const described = describeLibrary(objects);
  if (described) return described;
  throw new MachScopeError("UNSUPPORTED_FORMAT", "is a static library with no Mach-O object to give its architecture.");
}

function describeThin(bytes: Buffer): Described {
  if (objectFormatOf(bytes) === "archive") return describeThinLibrary(bytes);
  if (objectFormatOf(bytes) === "mach-o") {
    const binary = MachOBinary.from(bytes);
    refuseDamage(binary);
    return describeMachO(binary);
  }
  if (!isBitcode(bytes)) throw unsupportedFormat(ByteSource.from(bytes));
  const target = readBitcodeTarget(bytes);
  const described = describeBitcode(target);
  if (described) return described;
  throw new MachScopeError(
    "UNSUPPORTED_FORMAT",
    `is LLVM bitcode for ${quote(target.triple)}, which is no Mach-O target.`,
  );
}

export function readParts(bytes: Uint8Array): Part[] {
  const file = ByteSource.from(bytes);
  if (objectFormatOf(file.head(MAGIC_SIZE)) !== "universal") {
    return [{ ...describeThin(asBuffer(bytes)), offset: 0, size: bytes.length, bytes }];
  }
  return readDisjointSlices(file).map(({ alignmentLog2 = 0, ...slice }) => {
    const data = file.bytes(slice.offset, slice.size, `${slice.arch} slice`);
    const format = isBitcode(data) ? "bitcode" : objectFormatOf(data);
    if (format !== "mach-o" && format !== "archive" && format !== "bitcode") {
      throw damaged(`${slice.arch} slice`, "is neither a Mach-O file nor a static library.", slice.offset);
    }
    // The universal header names the CPU of a library that is empty.
    const inside = format === "archive" ? describeLibrary(objectsIn(data)) : describeThin(data);
    return { format, platforms: [], ...slice, ...inside, alignmentLog2, bytes: data };
  });
}
