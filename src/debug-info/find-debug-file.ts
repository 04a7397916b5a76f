// Finds the file that an ELF image's DWARF was moved to, in the places that gdb's manual lists.
import { realpathSync } from "node:fs";
import { basename, delimiter, dirname, join } from "node:path";
import * as zlib from "node:zlib";
import { asBuffer, stringEnd } from "../support/text.js";
import { ELFBinary } from "../elf/binary.js";
import { isFile } from "../macho/bundle.js";
import { hasDwarf } from "./containers.js";
import { ifReadable } from "./files.js";

export const SYSTEM_DEBUG_FOLDER = "/usr/lib/debug";
const CHECKSUM_CHUNK = 1 << 24;

interface DebugLink {
  readonly name: string;
  readonly checksum: number;
}

function readDebugLink(image: ELFBinary): DebugLink | undefined {
  const section = image.section(".gnu_debuglink");
  const bytes = section && ifReadable(() => asBuffer(image.readSectionData(section)));
  if (!bytes || bytes.length < 8) return undefined;
  const checksum = image.littleEndian ? bytes.readUInt32LE(bytes.length - 4) : bytes.readUInt32BE(bytes.length - 4);
  return { name: basename(bytes.toString("utf8", 0, stringEnd(bytes, 0))), checksum };
}

/** Undefined before Node 20.15, whose zlib has no crc32. */
function checksumOf({ source, fileSize }: ELFBinary): number | undefined {
  const { crc32 } = zlib as Partial<typeof zlib>;
  if (!crc32) return undefined;
  let sum = 0;
  for (let at = 0; at < fileSize; at += CHECKSUM_CHUNK)
    sum = crc32(source.bytes(at, Math.min(CHECKSUM_CHUNK, fileSize - at), "debug file"), sum);
  return sum;
}

function candidates({ buildID, path }: ELFBinary, link: DebugLink | undefined): string[] {
  const roots = (process.env.MACHSCOPE_DEBUG_PATH ?? SYSTEM_DEBUG_FOLDER).split(delimiter).filter(Boolean);
  const byId = buildID
    ? roots.map((root) => join(root, ".build-id", buildID.slice(0, 2), `${buildID.slice(2)}.debug`))
    : [];
  if (!link || path === undefined) return byId;
  const folder = dirname(ifReadable(() => realpathSync(path)) ?? path);
  const folders = [folder, join(folder, ".debug"), ...roots.map((root) => join(root, folder))];
  return [...byId, ...folders.map((place) => join(place, link.name))];
}

/** The file must have the image's build ID or, where the image has none, the checksum in the link. */
export function findDebugFile(image: ELFBinary): ELFBinary | undefined {
  const link = readDebugLink(image);
  for (const path of ifReadable(() => candidates(image, link)) ?? []) {
    const file = ifReadable(() => (isFile(path) ? ELFBinary.open(path) : undefined));
    if (file && ifReadable(() => hasDwarf(file))) {
      if (ifReadable(() => (image.buildID ? file.buildID === image.buildID : checksumOf(file) === link?.checksum)))
        return file;
      image.warningLog.add({ code: "FILE_NOT_FOUND", message: `${path} is not used: it is from another build.` });
    }
    file?.close();
  }
  return undefined;
}
