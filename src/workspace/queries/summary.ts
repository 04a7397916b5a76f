// What a binary is, on one screen.
import { MachOBinary } from "../../macho/binary.js";
import type { LookupImage } from "../../inspect/lookup.js";

export interface Summary {
  readonly path: string;
  /** By their titles. */
  readonly facts: Readonly<Record<string, string | undefined>>;
  readonly entryPoint: bigint | undefined;
  readonly sections: readonly { name: string; address: bigint; size: number; isCode: boolean }[];
  readonly libraries: readonly string[];
  readonly warnings: readonly string[];
}

const MOST_LISTED = 300;

export function summaryOf(image: LookupImage, path: string): Summary {
  const machO = image instanceof MachOBinary ? image : undefined;
  const build = machO?.buildVersion;
  const others = machO?.architectures.filter((arch) => arch !== image.arch) ?? [];
  const facts = {
    Format: machO ? `Mach-O, ${machO.header.fileType}` : image.format.toUpperCase(),
    Architecture: image.arch,
    "Other slices": others.join(", ") || undefined,
    Size: `${image.source.size.toLocaleString("en")} bytes`,
    UUID: machO?.uuid,
    Platform: build && `${build.platform} ${build.minOS}, SDK ${build.sdk}`,
    "Install name": machO?.installName,
    Signed: machO && (machO.isSigned ? "yes" : "no"),
    Encrypted: image.encryptedRanges.length > 0 ? "yes" : undefined,
  };
  return {
    path,
    facts,
    entryPoint: image.entryPoint,
    sections: image.allSections.slice(0, MOST_LISTED).map(({ segmentName, name, address, size, isCode }) => {
      return { name: segmentName ? `${segmentName},${name}` : name, address, size, isCode };
    }),
    libraries: machO?.dylibDependencies.slice(0, MOST_LISTED).map(({ name }) => name) ?? [],
    warnings: image.warningLog.all.slice(0, MOST_LISTED).map(({ message }) => message),
  };
}
