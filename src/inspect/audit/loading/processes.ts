// Chooses where loading starts: at each program, then at each plug-in or library that nothing has loaded.
import { basename } from "node:path";
import { cached } from "../../../support/cached.js";
import type { FindingLog } from "../findings.js";
import type { ImageFacts, Images } from "../images.js";
import { type LoadedImage, Process, sliceFor } from "./loader.js";
import type { Dependency } from "../model.js";
import { type Place, realPath } from "../place.js";

export const isProgram = ({ fileType }: ImageFacts): boolean => fileType === "MH_EXECUTE";

/** The slices of the main executable of the innermost bundle, round this file, that has a program for one. */
function programAround(path: string, images: Images, log: FindingLog): ImageFacts[] {
  for (const { executablePath } of log.place.bundlesAround(path)) {
    const real = executablePath && log.attempt({ path: executablePath }, () => realPath(executablePath));
    const slices = real ? images.at(real).filter(isProgram) : [];
    if (slices.length > 0) return slices;
  }
  return [];
}

/** `files` holds the audited slices of each file, and `host` those of the program that the user named. */
export function* processesOf(
  files: readonly (readonly ImageFacts[])[],
  host: readonly ImageFacts[] | undefined,
  images: Images,
  log: FindingLog,
): Generator<Process> {
  const reached = new Set<string>();
  const hosts = new Map<ImageFacts, Process>();
  const start = (root: ImageFacts, program?: ImageFacts): Process => {
    const around = program && cached(hosts, program, () => new Process(program, undefined, images, log.place));
    const process = new Process(root, around, images, log.place);
    for (const { facts } of process.loaded) reached.add(facts.path);
    return process;
  };
  for (const program of files.flat().filter(isProgram)) yield start(program);

  // A library that another names must wait for it, so as to inherit its rpaths.
  const named = new Set(files.flat().flatMap(({ libraries }) => libraries.map(({ name }) => basename(name))));
  const waits = ([{ path, installName = path }]: readonly ImageFacts[]): number =>
    Number(named.has(basename(path)) || named.has(basename(installName)));
  for (const slices of files.toSorted((a, b) => waits(a) - waits(b))) {
    const [{ path, fileType }] = slices;
    if (reached.has(path) || fileType === "MH_KEXT_BUNDLE") continue;
    const programs = host ?? programAround(path, images, log);
    const choices = programs.map((program) => ({ program, slice: sliceFor(program, slices) }));
    const hosted = choices.flatMap(({ program, slice }) => ("path" in slice ? [{ program, slice }] : []));
    for (const { program, slice } of hosted) yield start(slice, program);
    if (hosted.length > 0) continue;
    // An app may carry code for other machines, but a host that the user named is meant to load it.
    for (const { program, slice } of host ? choices : []) {
      if ("rule" in slice)
        log.add(slice.rule, { path }, `${basename(program.path)} cannot load it: it ${slice.reason}.`);
    }
    for (const slice of slices) yield start(slice);
  }
}

export function dependenciesOf(image: LoadedImage, place: Place): Dependency[] {
  const shown = new Set<LoadedImage>();
  return image.links.map(({ library: { name, isWeak }, status, target, tried }) => {
    const isFirst = target?.parent === image && shown.size < shown.add(target).size;
    const path = target && place.show(target.facts.path);
    return { name, status, isWeak, path, tried, dependencies: isFirst ? dependenciesOf(target, place) : undefined };
  });
}
