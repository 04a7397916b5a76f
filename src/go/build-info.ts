// What the go command records of a build, and `go version -m` prints.
import type { Image } from "../binary/image/image.js";
import { MachScopeError } from "../support/errors.js";
import type { ByteReader } from "../binary/reader.js";
import { goSection, readerAt, sectionReader } from "./sections.js";

const STRUCTURE = "Go build information";
const MAGIC = Buffer.from("\xff Go buildinf:", "latin1");
const HEADER_SIZE = 32;
/** From Go 1.18 on, two strings follow the header. Before, it held pointers to them. */
const IS_INLINE = 2;
/** The list of modules lies between two marks, by which older tools search for it. */
const MARK_SIZE = 16;
const MAX_TEXT_SIZE = 4 * 2 ** 20;

export interface GoModule {
  readonly path: string;
  /** "(devel)" for one that was built from a folder. */
  readonly version: string;
  /** As in go.sum. */
  readonly sum: string | undefined;
  /** What go.mod's `replace` put in its place. */
  readonly replacement?: GoModule;
}

export interface GoBuildInfo {
  /** As in "go1.22.4". */
  readonly version: string;
  /** The import path of the main package. It and the rest are missing from a build that used no modules. */
  readonly path: string | undefined;
  readonly mainModule: GoModule | undefined;
  readonly dependencies: readonly GoModule[];
  /** Flags, the environment and the state of version control. Go 1.18 and later record them. */
  readonly settings: readonly { readonly key: string; readonly value: string }[];
}

function take(reader: ByteReader, length: number): Buffer {
  if (length <= MAX_TEXT_SIZE) return reader.take(length);
  const message = `${STRUCTURE} is larger than ${MAX_TEXT_SIZE / 2 ** 20} MiB.`;
  throw new MachScopeError("LIMIT_EXCEEDED", message, { structure: STRUCTURE, value: length });
}

/** `slot` points to a Go string: a pointer and a length. */
function stringThrough(image: Image, slot: bigint): Buffer {
  const address = image.pointerAt(slot)?.target;
  if (!address) return Buffer.alloc(0);
  // A string that is never set is in zero-filled memory.
  const length = Number(image.pointerAt(address + (image.is64Bit ? 8n : 4n))?.target ?? 0n);
  return length === 0 ? Buffer.alloc(0) : take(readerAt(image, image.pointerAt(address)?.target, STRUCTURE), length);
}

const ESCAPES: Readonly<Record<string, string | undefined>> = {
  a: "\x07",
  b: "\b",
  f: "\f",
  n: "\n",
  r: "\r",
  t: "\t",
  v: "\v",
};

/** A key or a value is written as a Go string literal if it holds a space or a quote. */
function unquoted(text: string): string {
  if (!text.startsWith('"')) return text;
  return text.slice(1, -1).replace(/\\(x[\da-f]{2}|u[\da-f]{4}|U00(?:0[\da-f]|10)[\da-f]{4}|.)/g, (_, code: string) => {
    return code.length > 1 ? String.fromCodePoint(parseInt(code.slice(1), 16)) : (ESCAPES[code] ?? code);
  });
}

/** Each line is a word and its fields, between tabs. */
function parseModules(text: string): Omit<GoBuildInfo, "version"> {
  type Replaceable = { -readonly [Key in keyof GoModule]: GoModule[Key] };
  let path: string | undefined;
  let mainModule: Replaceable | undefined;
  let last: Replaceable | undefined;
  const dependencies: Replaceable[] = [];
  const settings: { key: string; value: string }[] = [];
  for (const line of text.split("\n")) {
    const [word, first = "", version = "", sum = ""] = line.split("\t", 4);
    const module = { path: first, version, sum: sum || undefined };
    if (word === "path") path = first;
    else if (word === "mod") last = mainModule = module;
    else if (word === "dep") dependencies.push((last = module));
    else if (word === "=>" && last) last.replacement = module;
    else if (word === "build") {
      const end = first.startsWith('"') ? first.indexOf('"=') + 1 : first.indexOf("=");
      if (end > 0) settings.push({ key: unquoted(first.slice(0, end)), value: unquoted(first.slice(end + 1)) });
    }
  }
  return { path, mainModule, dependencies, settings };
}

function readBuildInfo(image: Image): GoBuildInfo | undefined {
  const section = goSection(image, ".go.buildinfo");
  if (!section) return undefined;
  const reader = sectionReader(image, section, STRUCTURE);
  if (!reader.take(MAGIC.length).equals(MAGIC)) throw reader.seek(0).error("does not start with its mark");
  const pointerSize = reader.u8();
  const isInline = (reader.u8() & IS_INLINE) !== 0;
  const slots = [0, pointerSize].map((distance) => section.address + BigInt(reader.position + distance));
  if (isInline) reader.seek(HEADER_SIZE);
  const [version, modules] = slots.map((slot) => (isInline ? take(reader, reader.uleb()) : stringThrough(image, slot)));
  if (version.length === 0) return undefined;
  return { version: version.toString(), ...parseModules(modules.subarray(MARK_SIZE, -MARK_SIZE).toString()) };
}

/** Undefined unless the image is from Go 1.13 or later, and has kept it. Damage gives a warning, and undefined. */
export function readGoBuildInfo(image: Image): GoBuildInfo | undefined {
  return image.warningLog.attempt(() => readBuildInfo(image));
}
