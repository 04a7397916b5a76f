// Opens what the user named, runs a command on each chosen image, and reports what went wrong with the file.
import { existsSync } from "node:fs";
import { oneOf } from "../support/choices.js";
import { MachScopeError, type WarningLog, withSubject } from "../support/errors.js";
import { escapeText } from "../support/text.js";
import type { ELFBinary } from "../elf/binary.js";
import type { LibraryList, LocatedFile } from "../input/locate.js";
import { contentFormat, isSharedCache, sourceOf, STANDARD_INPUT } from "../input/sniff.js";
import type { StaticLibrary } from "../macho/archive/static-library.js";
import { MachOBinary } from "../macho/binary.js";
import type { SharedCache } from "../macho/cache/shared-cache.js";
import type { PEBinary } from "../pe/binary.js";
import { labelsFolder } from "../workspace/labels/home.js";
import { archOption, CACHE_OPTION, COLOR_OPTION, JSON_OPTION, type OptionSpec } from "./command.js";
import { debugDylibAdvice } from "./debug-dylib.js";
import { EXIT_CODES } from "./exit-codes.js";
import { printJson, StreamedObject } from "./json.js";
import type { Terminal } from "./terminal.js";
import { about } from "../support/refusal.js";
import { portable } from "../support/files/paths.js";

export type AnyBinary = MachOBinary | ELFBinary | PEBinary;

export interface InputOptions {
  readonly arch?: string;
  readonly member?: string;
  readonly entry?: string;
  readonly library?: string;
  readonly cache?: string;
  readonly json?: boolean;
  readonly labels?: boolean;
}

/** The options of every command that reads one binary. */
export const INPUT_OPTIONS: readonly OptionSpec[] = [
  { ...archOption('the slice to read, or "all" (default: arm64e, else arm64, else x86_64)'), group: "Input" },
  { flags: "--member <name>", description: "the object in a static library (default: each)", group: "Input" },
  { flags: "--entry <name>", description: "the image in a kernel collection", group: "Input" },
  {
    flags: "--library <name>",
    description: "the binary in an .xcframework, a zip, an app or a shared cache",
    group: "Input",
  },
  { ...CACHE_OPTION, group: "Input" },
  JSON_OPTION,
  COLOR_OPTION,
];

export const FILE_ARGUMENT = [
  "<file>",
  'a Mach-O, ELF or PE file, a bundle, an .ipa, zip or .pkg, a static library, a shared cache, or "-" for standard input',
] as const;

/** What a command has to say about one image. Only one of the two is called. */
export interface Report {
  text(): void;
  /** Follows path, format, arch and architectures. A list may be any iterable, and is streamed. */
  json(): Iterable<readonly [key: string, value: unknown]>;
  /** Whether `text` starts by naming the image and its slices. If not, that is said for it where it matters. */
  readonly hasTitle?: boolean;
}

/** How the path that the user gave led to an image. */
export interface Origin extends Pick<LocatedFile, "library" | "bundle"> {
  /** As in "App.app/App" or "lib.a(main.o)". */
  readonly name: string;
  /** Those of the whole file, which a member of a static library does not know. */
  readonly architectures: readonly string[];
  readonly member?: string;
}

/** Reports on a static library or a list of libraries as a whole. */
export type Describe = (container: StaticLibrary | LibraryList, name: string) => Promise<Report>;
/** Reports on a shared cache as a whole. */
export type DescribeCache = (cache: SharedCache) => Promise<Report>;
type Prepare = (image: AnyBinary, origin: Origin) => Report | Promise<Report>;

/** Runs `work`, and puts `path` before the message of any error about the file. */
export async function withPath<T>(path: string, work: () => T | Promise<T>): Promise<T> {
  return about(path, work);
}

/** `feature` is a command or a flag, as in "--objc". */
export function requireMachO(image: AnyBinary, feature: string): MachOBinary {
  if (image.format === "mach-o") return image;
  throw new MachScopeError(
    "UNSUPPORTED_FORMAT",
    `is ${image.format === "elf" ? "an ELF" : "a PE"} file, and ${feature} is only for Mach-O files. "parse --all" shows what it holds.`,
  );
}

/** Prints each warning once. Damage sets the exit code, though all that could be read was printed. */
export function reportWarnings(path: string, image: { readonly warningLog: WarningLog }, terminal: Terminal): void {
  for (const { code, message } of image.warningLog.all) {
    terminal.notice(withSubject(path, message));
    if (code === "DAMAGED_FILE" || code === "LIMIT_EXCEEDED") terminal.exitCode ||= EXIT_CODES[code];
  }
}

/** For a command that chose a slice by itself, and whose output does not name it. */
export function noteOtherSlices(
  path: string,
  { arch, architectures }: Pick<Opened, "arch" | "architectures">,
  terminal: Terminal,
): void {
  const others = architectures.filter((other) => other !== arch);
  if (others.length > 0) terminal.notice(`${path}: reading the ${arch} slice; --arch picks ${oneOf(others)}.`);
}

/** A report, with what goes round it. */
interface Output {
  readonly report: Report;
  readonly identity: Record<string, unknown>;
  readonly warningLog?: WarningLog;
  /** Set for a member of a static library. */
  readonly title?: string;
}

type Opened = AnyBinary | StaticLibrary;

/** The chosen slices, or the list to choose from. A plain Mach-O file loads none of the code for other inputs. */
async function open(
  path: string,
  options: InputOptions,
  prefersList: boolean,
): Promise<[LocatedFile, Opened[]] | LibraryList | SharedCache> {
  const { arch, member, entry, library } = options;
  const slicesOf = (openSlice: (architecture?: string) => Opened): Opened[] => {
    const first = openSlice(arch === "all" ? undefined : arch);
    return arch === "all" && first.architectures.length > 1 ? first.architectures.map(openSlice) : [first];
  };
  const isThere = path === STANDARD_INPUT || existsSync(path);
  const source = isThere ? sourceOf(path) : undefined;
  if (source && member === undefined && library === undefined && contentFormat(source) === "mach-o") {
    return [{ path, source }, slicesOf((architecture) => MachOBinary.from(source, { path, architecture, entry }))];
  }
  const inCache = { ...options, architecture: arch };
  const located = (image: MachOBinary): [LocatedFile, Opened[]] => [
    { path, source: image.source, library: image.pathInCache },
    [image],
  ];
  if (source && isSharedCache(source.head(8))) {
    const { checkChoice, openCacheFile, openOnlyImage } = await import("../input/cache.js");
    const cache = openCacheFile(path, source);
    checkChoice(cache, inCache);
    return library === undefined ? cache : located(openOnlyImage(cache, inCache));
  }
  const { libraryNeeded, locate, locateInZip, openLocated } = await import("../input/open.js");
  const choice = { library, prefersList };
  const inZip = isThere ? undefined : locateInZip(path, choice);
  const cached = isThere || inZip ? undefined : (await import("../input/cache.js")).openFromSystemCache(path, inCache);
  if (cached) return located(cached);
  const found = inZip ?? locate(path, isThere ? source : sourceOf(path), choice);
  if ("source" in found)
    return [found, slicesOf((architecture) => openLocated(found, { architecture, member, entry, allowsPE: true }))];
  if (prefersList) return found;
  throw libraryNeeded(path, found);
}

/** What one image may lack, though another member or library has it. */
const NOT_IN_THIS_IMAGE = ["SYMBOL_NOT_FOUND", "ADDRESS_NOT_FOUND", "SECTION_NOT_FOUND"];
const UNREADABLE_MEMBER = ["UNSUPPORTED_FORMAT", "DAMAGED_FILE", "LIMIT_EXCEEDED"];

/** Most users have none, and then none of the code for labels is run. */
async function showLabelsOf(image: AnyBinary, terminal: Terminal): Promise<void> {
  if (!existsSync(labelsFolder())) return;
  const complaint = (await import("../workspace/labels/saved.js")).showSavedLabels(image);
  if (complaint) terminal.notice(complaint);
}

/** Advice on where else to look is a warning, or the end of an error that says that something was not found. */
async function withAdvice(
  advice: string | undefined,
  image: AnyBinary,
  prepare: () => Report | Promise<Report>,
): Promise<Report> {
  if (advice === undefined) return prepare();
  image.warningLog.add({ code: "UNSUPPORTED_FORMAT", message: advice[0].toLowerCase() + advice.slice(1) });
  try {
    return await prepare();
  } catch (error) {
    if (error instanceof MachScopeError && NOT_IN_THIS_IMAGE.includes(error.code)) error.message += ` ${advice}`;
    throw error;
  }
}

/** Passes over the members that `prepare` fails on, unless it fails on all. */
async function eachMember(
  library: StaticLibrary,
  outputOf: (member: string, image: AnyBinary) => Promise<Output>,
): Promise<Output[]> {
  const outputs: Output[] = [];
  const errors: MachScopeError[] = [];
  for (const member of library.members) {
    try {
      outputs.push(await outputOf(member.id, library.openMember(member)));
    } catch (error) {
      if (!(error instanceof MachScopeError)) throw error;
      if (UNREADABLE_MEMBER.includes(error.code)) library.warningLog.add(error);
      else if (!NOT_IN_THIS_IMAGE.includes(error.code)) throw error;
      errors.push(error);
    }
  }
  if (outputs.length > 0) return outputs;
  const telling = errors.find(({ message }) => message.includes("Did you mean")) ?? errors.at(0);
  throw telling ?? (await import("../input/open.js")).noMembers(library);
}

function* jsonEntries({ identity, report, warningLog }: Output): Generator<readonly [string, unknown]> {
  yield* Object.entries(identity);
  yield* report.json();
  yield ["warnings", warningLog?.all ?? []];
}

function print(outputs: readonly Output[], isList: boolean, options: InputOptions, terminal: Terminal): void {
  if (options.json) {
    const objects = outputs.map((output) => new StreamedObject(jsonEntries(output)));
    return printJson(terminal.out, isList ? objects : objects[0]);
  }
  outputs.forEach(({ report, title, identity }, index) => {
    if (index > 0) terminal.line();
    if (isList && !report.hasTitle) {
      terminal.line(`${terminal.style.name(escapeText(title ?? String(identity.path)))} (${String(identity.arch)}):`);
    }
    report.text();
  });
}

/**
 * `prepare` should throw for a request that it cannot meet, so that nothing is printed before the error. Without
 * --member, a static library goes to `describe` if there is one, and otherwise each member goes to `prepare`.
 */
export async function reportOnEach(
  typedPath: string,
  options: InputOptions,
  terminal: Terminal,
  prepare: Prepare,
  describe?: Describe,
  describeCache?: DescribeCache,
): Promise<void> {
  const path = portable(typedPath);
  await withPath(path, async () => {
    const found = await open(path, options, describe !== undefined && options.member === undefined);
    if ("baseAddress" in found) {
      if (!describeCache) throw (await import("../input/cache.js")).libraryNeededIn(found);
      const { format, arch, warningLog } = found;
      const identity = { path, format, arch, architectures: [arch] };
      print([{ report: await describeCache(found), identity, warningLog }], false, options, terminal);
      return reportWarnings(path, found, terminal);
    }
    if ("libraries" in found) {
      const identity = { path, format: found.format };
      return describe && print([{ report: await describe(found, path), identity }], false, options, terminal);
    }
    const [file, slices] = found;
    const { path: filePath, library, bundle } = file;
    const binaryPath = filePath === path ? undefined : filePath;
    const outputs: Output[] = [];
    const libraries = slices.filter((slice) => slice.format === "archive");
    for (const slice of slices) {
      const { architectures, warningLog } = slice;
      const identify = ({ format, arch }: Opened, member?: string): Output["identity"] => {
        return { path, format, arch, architectures, binaryPath, library, member, entry: options.entry };
      };
      const outputOf = async (member: string | undefined, image: AnyBinary): Promise<Output> => {
        const name = image.path ?? path;
        const origin = { name, architectures, member, library, bundle };
        if (options.labels) await showLabelsOf(image, terminal);
        const report = await withAdvice(debugDylibAdvice(image, file), image, () => prepare(image, origin));
        return { report, identity: identify(image, member), warningLog: image.warningLog, title: member && name };
      };
      for (const warning of bundle?.warnings ?? []) warningLog.add(warning);
      if (bundle?.caseWarning) warningLog.add(bundle.caseWarning);
      if (slice.format !== "archive") outputs.push(await outputOf(undefined, slice));
      else if (options.member !== undefined)
        outputs.push(await outputOf(options.member, slice.openMember(options.member)));
      else if (describe)
        outputs.push({
          report: { ...(await describe(slice, filePath)), hasTitle: true },
          identity: identify(slice),
          warningLog,
        });
      else for (const output of await eachMember(slice, outputOf)) outputs.push(output);
    }
    const isEachMember = libraries.length > 0 && options.member === undefined && !describe;
    if (options.arch === undefined && !options.json && !outputs[0].report.hasTitle)
      noteOtherSlices(path, slices[0], terminal);
    print(outputs, options.arch === "all" || isEachMember, options, terminal);
    for (const { warningLog, title } of outputs)
      if (warningLog) reportWarnings(title ?? path, { warningLog }, terminal);
    if (isEachMember || options.member !== undefined)
      for (const slice of libraries) reportWarnings(path, slice, terminal);
  });
}
