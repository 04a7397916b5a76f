// A xar archive: the form of an installer package, and of a bundle of bitcode.
import type * as Xml from "@rgrove/parse-xml";
import { BIG_ENDIAN_32, ByteReader } from "../../binary/reader.js";
import type { ByteSource } from "../../binary/source/source.js";
import { asNumber, fixedString, struct, u16, u64 } from "../../binary/struct.js";
import { damaged, MachScopeError } from "../../support/errors.js";
import { lazyPackage, loadZlib } from "../../support/packages.js";
import { hasMoreThan } from "../../support/text.js";

export type XarElement = Xml.XmlElement;

export interface Xar {
  readonly root: XarElement | undefined;
  /** The table of contents as it is stored, which is what a checksum and a signature are over. */
  readonly storedContents: Buffer;
  /** Where the files start. Their offsets count from here. */
  readonly heapOffset: number;
}

/** A bundle of bitcode lists some 2 KiB for each object file. */
const MAX_XAR_CONTENTS_SIZE = 32 << 20;
const MAX_XAR_TAGS = 1_000_000;
const HEADER_SIZE = 28;

const loadXml = lazyPackage<typeof Xml>("@rgrove/parse-xml");

/** Big-endian. The table of contents, XML under zlib, follows the header; the files follow that. */
const XarHeader = struct({
  magic: fixedString(4),
  headerSize: u16,
  version: u16,
  storedContentsSize: asNumber(u64),
  contentsSize: asNumber(u64),
});

export function children(parent: XarElement | undefined, ...names: string[]): XarElement[] {
  const { XmlElement } = loadXml();
  const elements = parent?.children.filter((node) => node instanceof XmlElement) ?? [];
  return elements.filter(({ name }) => names.includes(name));
}

export const child = (parent: XarElement | undefined, name: string): XarElement | undefined =>
  children(parent, name)[0];

export function numberIn(parent: XarElement | undefined, field: string, structure: string): number {
  const text = child(parent, field)?.text.trim() ?? "0";
  if (!/^\d{1,15}$/.test(text)) throw damaged(structure, `gives a file a ${field} that is no number.`);
  return Number(text);
}

export function readXar(source: ByteSource, structure: string): Xar {
  const head = new ByteReader(source.head(HEADER_SIZE), BIG_ENDIAN_32, structure, source.fileOffset);
  const { magic, headerSize, storedContentsSize, contentsSize } = XarHeader.read(head);
  if (magic !== "xar!") throw head.seek(0).error("is not a xar archive");
  const tooLarge = (limit: string): MachScopeError =>
    new MachScopeError("LIMIT_EXCEEDED", `${structure} has a table of contents of more than ${limit}, the limit.`, {
      structure,
    });
  if (contentsSize > MAX_XAR_CONTENTS_SIZE) throw tooLarge(`${MAX_XAR_CONTENTS_SIZE >> 20} MiB`);
  const storedContents = source.bytes(headerSize, storedContentsSize, `${structure}'s table of contents`);
  try {
    const xml = loadZlib().inflateSync(storedContents, { maxOutputLength: contentsSize }).toString();
    if (hasMoreThan(xml, "<", MAX_XAR_TAGS) || hasMoreThan(xml, "=", MAX_XAR_TAGS))
      throw tooLarge(`${MAX_XAR_TAGS} tags or attributes`);
    return {
      root: loadXml().parseXml(xml).root ?? undefined,
      storedContents,
      heapOffset: headerSize + storedContentsSize,
    };
  } catch (error) {
    if (error instanceof MachScopeError || !(error instanceof Error)) throw error;
    throw damaged(
      structure,
      `has a table of contents that cannot be read: ${error.message.split("\n")[0]}.`,
      source.fileOffset,
    );
  }
}

const MAX_XAR_DEPTH = 128;

/** Every file and folder, with the names on its path, parents first. */
export function* filesIn(
  parent: XarElement | undefined,
  structure: string,
  above: readonly string[] = [],
): Generator<[path: string[], XarElement]> {
  if (above.length > MAX_XAR_DEPTH) throw damaged(structure, `has folders nested more than ${MAX_XAR_DEPTH} deep.`);
  for (const file of children(parent, "file")) {
    const name = child(file, "name");
    const text =
      name?.attributes.enctype === "base64" ? Buffer.from(name.text, "base64").toString() : (name?.text ?? "");
    const path = [...above, text];
    yield [path, file];
    yield* filesIn(file, structure, path);
  }
}
