// Pairs files with the images for which a report has no UUID: by name, or because the user says so.
import { basename } from "node:path";
import { type Address, toAddress } from "../../../support/address.js";
import { MachScopeError } from "../../../support/errors.js";
import { openImage } from "../../../input/open.js";
import type { MachOBinary } from "../../../macho/binary.js";
import { type CrashFrame, type CrashImage, type CrashReport, fileNameOf, isNamed, UNKNOWN_IMAGE } from "../report.js";

const PAGE_SIZE = 4096n;

const framesOf = (report: CrashReport): CrashFrame[] => report.backtraces.flatMap(({ frames }) => frames);

/** The slice that the frames ran in. With nothing else to go by, addresses that are all multiples of 4 are ARM64's. */
export function likelyArchitecture(choices: readonly string[], report: CrashReport, name: string): string | undefined {
  const stated = report.images.find((image) => image.name === name)?.arch;
  if (stated !== undefined) return choices.find((choice) => choice === stated);
  const processor = report.fields["Code Type"] ?? report.fields.Architecture;
  const isIntel = processor
    ? /86/.test(processor)
    : framesOf(report).some(({ imageName, address }) => imageName === name && address % 4n !== 0n);
  const [best, next] = isIntel ? [/^x86_64/, /^i386/] : [/^arm64/, /^arm/];
  const found = choices.find((choice) => best.test(choice)) ?? choices.find((choice) => next.test(choice));
  return found ?? (processor ? undefined : choices[0]);
}

export interface NamedBinaryOptions {
  /** The binary or dSYM for frames whose image has no UUID in the report. It is also searched by UUID. */
  readonly image?: string;
  /** Its slice, if the report leaves that open. */
  readonly architecture?: string;
  /** Its load address, if the frames do not give it. */
  readonly loadAddress?: Address;
}

/** The image that the user means: the one with the file's name, or else the only one whose frames lack names. */
function meantName(path: string, frames: readonly CrashFrame[]): string | undefined {
  const fileName = basename(path).replace(/(\.(app|appex|framework|dSYM|dwarf))+$/, "");
  const names = [...new Set(frames.filter((frame) => !isNamed(frame)).map(({ imageName }) => imageName))];
  if (frames.some(({ imageName }) => imageName === fileName)) return fileName;
  const named = names.length > 1 ? names.filter((name) => name !== UNKNOWN_IMAGE) : names;
  if (named.length <= 1) return named.at(0);
  const list = named.slice(0, 8).join(", ");
  throw new MachScopeError(
    "INVALID_ARGUMENT",
    `${path} has the name of no image in the report. Rename it to one of ${list}.`,
  );
}

/** From a frame such as "main + 24". Another build would hardly give the start of a page. */
function loadAddressBySymbol(frames: readonly CrashFrame[], file: MachOBinary): bigint | undefined {
  for (const { address, reported } of frames) {
    const [, name, offset] = /^(.+?) \+ (\d{1,9})(?: |$)/.exec(reported[reported.length - 1]) ?? [];
    const symbol = name ? (file.symbol(`_${name}`) ?? file.symbol(name)) : undefined;
    const start = symbol ? address - BigInt(offset) - (symbol.address - file.headerAddress) : 0n;
    if (start > 0n && start % PAGE_SIZE === 0n) return start;
  }
  return undefined;
}

function withImage(report: CrashReport, image: CrashImage, frames: readonly CrashFrame[]): CrashReport {
  const imageIndex = report.images.length;
  const placed = new Map<string | CrashFrame, CrashFrame>();
  for (const frame of frames) {
    const imageOffset = Number(frame.address - image.loadAddress);
    if (imageOffset >= 0 && imageOffset < 2 ** 32) placed.set(frame, { ...frame, imageIndex, imageOffset });
  }
  const moved = (frame: CrashFrame): CrashFrame => placed.get(frame) ?? frame;
  return {
    ...report,
    images: [...report.images, image],
    backtraces: report.backtraces.map((backtrace) => ({ ...backtrace, frames: backtrace.frames.map(moved) })),
    lines: report.lines.map((line) => placed.get(line) ?? line),
  };
}

/** Opens the binary that the user named, and finds its frames. Undefined if the report's UUIDs leave it nothing to do. */
export function pairNamedBinary(
  report: CrashReport,
  path: string,
  options: NamedBinaryOptions,
): { report: CrashReport; file: MachOBinary; images: CrashImage[] } | undefined {
  const imageOf = ({ imageIndex }: CrashFrame): CrashImage | undefined => report.images[imageIndex ?? -1];
  const open = (architecture: string | undefined): MachOBinary => {
    const file = openImage(path, { architecture });
    if (file.format === "mach-o") return file;
    file.close();
    throw new MachScopeError("UNSUPPORTED_FORMAT", `${path} is not a Mach-O file, so it is in no Apple report.`);
  };
  const first = open(options.architecture);
  const { architectures, uuid, path: filePath = path } = first;
  first.close();
  const isListed = (image: CrashImage): boolean =>
    image.uuid !== undefined && (image.uuid === uuid || fileNameOf(image) === basename(filePath));
  if (report.images.some(isListed)) return undefined;
  const unchecked = framesOf(report).filter((frame) => imageOf(frame)?.uuid === undefined);
  const inferred = report.images.filter(({ isInferred, uuid }) => isInferred && !uuid);
  const name = meantName(filePath, unchecked) ?? (inferred.length === 1 ? inferred[0].name : undefined);
  if (name === undefined) return undefined;
  const frames = unchecked.filter(({ imageName }) => imageName === name);
  const file = open(options.architecture ?? likelyArchitecture(architectures, report, name));
  const images = [...new Set(frames.flatMap((frame) => imageOf(frame) ?? []))];
  if (images.length > 0 && options.loadAddress === undefined) return { report, file, images };
  const loadAddress =
    options.loadAddress === undefined ? loadAddressBySymbol(frames, file) : toAddress(options.loadAddress);
  if (loadAddress === undefined) {
    file.close();
    throw new MachScopeError(
      "INVALID_ARGUMENT",
      `the frames do not say where ${name} was loaded. Give its load address.`,
    );
  }
  const image = {
    name,
    uuid: undefined,
    arch: undefined,
    loadAddress,
    size: undefined,
    path: undefined,
    isInferred: true,
  };
  return { report: withImage(report, image, frames), file, images: [image] };
}
