import { realpathSync } from "node:fs";
import { basename, dirname, extname, join, resolve } from "node:path";
import { ByteSource } from "../binary/source/source.js";
import type { MachOBinary } from "../macho/binary.js";
import { isFile, readBundle } from "../macho/bundle.js";
import { ifReadable, namesIn, readableSlices } from "./files.js";

const BUNDLE_EXTENSION = /^\.(app|appex|bundle|dext|framework|kext|plugin|systemextension|xctest|xpc)$/i;

const real = (path: string): string => ifReadable(() => realpathSync(path)) ?? resolve(path);

function isExecutableOf(bundle: string, path: string): boolean {
  return real(ifReadable(() => readBundle(bundle))?.executablePath ?? path) === real(path);
}

/** The dSYMs that may belong to the binary at `path`; those named after it, or after its own bundle, come first. */
function candidates(path: string): { dsym: string; isNamed: boolean }[] {
  const paths = new Set([resolve(path), real(path)]);
  const names = new Set<string>();
  const folders = new Set<string>();
  for (const start of paths) {
    let hasBundle = false;
    for (let part = start; part !== dirname(part); part = dirname(part)) {
      if (extname(part) === ".xcarchive") folders.add(join(part, "dSYMs"));
      if (part !== start && !BUNDLE_EXTENSION.test(extname(part))) continue;
      // An .xcframework keeps them in dSYMs, beside the framework.
      folders.add(dirname(part)).add(join(dirname(part), "dSYMs"));
      // A bundle's dSYM is that of its executable, and not of a loose library in it.
      const isOwn = part === start || (!hasBundle && isExecutableOf(part, start));
      if (isOwn) names.add(`${basename(part)}.dSYM`.toLowerCase()).add(`${basename(part)}.dwarf`.toLowerCase());
      hasBundle ||= part !== start;
    }
  }
  const found = [...folders].flatMap((folder) =>
    namesIn(folder)
      .filter((name) => /\.dsym$/i.test(name) || names.has(name.toLowerCase()))
      .map((name) => ({ dsym: join(folder, name), isNamed: names.has(name.toLowerCase()) })),
  );
  return found.sort((a, b) => Number(b.isNamed) - Number(a.isNamed));
}

/** A dSYM is a bundle, or with `dsymutil --flat` one file. */
function dwarfFiles(dsym: string): string[] {
  const folder = join(dsym, "Contents", "Resources", "DWARF");
  const inside = namesIn(folder).flatMap((name) => (name.startsWith(".") ? [] : [join(folder, name)]));
  return [dsym, ...inside].filter((path) => ifReadable(() => isFile(path)));
}

/** The slice of a dSYM near `binary` that has its UUID. One that has its name, and is no use, gives a warning. */
export function findDsym(binary: MachOBinary): MachOBinary | undefined {
  if (binary.path === undefined) return undefined;
  const problems: string[] = [];
  for (const { dsym, isNamed } of candidates(binary.path)) {
    const seen: MachOBinary[] = [];
    for (const path of dwarfFiles(dsym)) {
      const file = ifReadable(() => ByteSource.open(path));
      const slices = file ? readableSlices(file, path) : [];
      const match = slices.find(({ uuid }) => uuid !== undefined && uuid === binary.uuid);
      if (match) return match;
      seen.push(...slices);
      file?.close();
    }
    if (isNamed) problems.push(`${dsym} is not used: ${whyNot(binary, seen)}`);
  }
  for (const message of problems) binary.warningLog.add({ code: "FILE_NOT_FOUND", message });
  return undefined;
}

function whyNot(binary: MachOBinary, slices: readonly MachOBinary[]): string {
  if (slices.length === 0) return "it holds no Mach-O file that can be read.";
  if (binary.uuid === undefined) return "the binary has no UUID to match it by. Name the dSYM itself to use it.";
  const slice = slices.find(({ arch }) => arch === binary.arch);
  if (!slice) return `it has no ${binary.arch} slice.`;
  return `its UUID is ${slice.uuid ?? "missing"}, and the binary's is ${binary.uuid}. It is from another build.`;
}
