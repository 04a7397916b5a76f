// Finds the file of a loaded image. A path may name another build, or a file of another machine, so memory decides.
import { statSync } from "node:fs";
import { MachScopeError, withSubject } from "../../support/errors.js";
import { ByteSource } from "../../binary/source/source.js";
import { ELFBinary } from "../../elf/binary.js";
import { MachOBinary } from "../../macho/binary.js";
import { readSlices } from "../../macho/file/universal.js";
import type { TargetCpu } from "../../process/registers.js";
import type { ImageDescription, TargetMemory } from "../../process/target.js";
import { type Binary, readHeaders } from "./from-memory.js";

/** Past the ELF header, which stripping changes, come the program headers and as a rule the build ID. */
const ELF_FINGERPRINT = { start: 64, end: 1024 };

export interface Identity {
  /** The file, or else the headers in memory. */
  readonly binary: Binary;
  readonly isFile: boolean;
  readonly slide: bigint;
}

export function headerAddress(binary: Binary): bigint {
  return binary.format === "elf" ? (binary.addressOfOffset(0) ?? binary.baseAddress) : binary.headerAddress;
}

/** Each slice of the file that is for `cpu`. */
function openSlices(path: string, cpu: TargetCpu): Binary[] {
  const source = ByteSource.open(path);
  const slices =
    source.head(4).toString("latin1") === "\x7fELF"
      ? [ELFBinary.from(source, { path })]
      : readSlices(source).map(({ arch }) => MachOBinary.from(source, { path, architecture: arch }));
  return slices.filter(({ cpuFamily, is64Bit }) => cpuFamily === cpu && is64Bit);
}

/** At least one slice, or an error that names the file. */
export function openGivenFile(path: string, cpu: TargetCpu): Binary[] {
  try {
    const slices = openSlices(path, cpu);
    if (slices.length > 0) return slices;
    throw new MachScopeError("ARCHITECTURE_NOT_FOUND", `has no code for the target's CPU, ${cpu}.`);
  } catch (error) {
    if (error instanceof MachScopeError) error.message = withSubject(path, error.message);
    throw error;
  }
}

/** The path came from the process, and may be anything: reading a pipe, or a file of /proc, could wait for ever. */
function slicesIfAny(path: string, cpu: TargetCpu): Binary[] {
  try {
    const status = statSync(path);
    return status.isFile() && status.size > 0 ? openSlices(path, cpu) : [];
  } catch (error) {
    if (error instanceof MachScopeError || (error instanceof Error && "code" in error)) return [];
    throw error;
  }
}

function fingerprint(binary: Binary): string | undefined {
  if (binary.format === "mach-o") return binary.uuid ?? binary.source.head(binary.header.commandsSize).toString("hex");
  const end = Math.min(ELF_FINGERPRINT.end, binary.segments.at(0)?.fileSize ?? 0);
  return binary.source.head(end).toString("hex", ELF_FINGERPRINT.start);
}

/** `offered` are the user's files, which come before those that the description names. */
export async function identify(
  memory: TargetMemory,
  cpu: TargetCpu,
  { path, file, loadAddress, slide }: ImageDescription,
  offered: readonly Binary[],
): Promise<Identity | undefined> {
  const slideOf = (binary: Binary): bigint => slide ?? (loadAddress ?? 0n) - headerAddress(binary);
  const headers = await readHeaders(memory, loadAddress ?? slide ?? 0n);
  function* candidates(): Generator<Binary> {
    yield* offered;
    for (const name of [file, path]) if (name) yield* slicesIfAny(name, cpu);
  }
  for (const binary of candidates()) {
    // Where only the slide is known, the file says where its header would be.
    const address = BigInt.asUintN(64, headerAddress(binary) + slideOf(binary));
    const loaded = address === (loadAddress ?? slide) ? headers : await readHeaders(memory, address);
    if (loaded && fingerprint(loaded) === fingerprint(binary)) return { binary, isFile: true, slide: slideOf(binary) };
  }
  return headers?.cpuFamily === cpu ? { binary: headers, isFile: false, slide: slideOf(headers) } : undefined;
}
