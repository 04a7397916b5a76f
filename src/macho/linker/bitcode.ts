// Embedded bitcode: one module in an object file, and in a linked image a xar archive of all its modules.
import type * as Xml from "@rgrove/parse-xml";
import { damaged, MachScopeError } from "../../support/errors.js";
import { lazyPackage, loadZlib } from "../../support/packages.js";
import { BIG_ENDIAN_32, ByteReader } from "../../binary/reader.js";
import { asNumber, fixedString, struct, u16, u64 } from "../../binary/struct.js";
import { hasMoreThan } from "../../support/text.js";
import type { MachOBinary } from "../binary.js";
import { sectionName, sectionReader } from "../file/section-tables.js";

export interface BitcodeFile {
  /** The linker numbers its inputs; their own names are not kept. */
  readonly name: string;
  /** "Bitcode", "Object", "LTO" or "Bundle". */
  readonly type: string | undefined;
  /** Where the stored bytes are, from the start of the slice. */
  readonly fileOffset: number;
  readonly storedSize: number;
  /** Once unpacked. */
  readonly size: number;
  readonly compiler: "clang" | "swift" | undefined;
  readonly compilerArguments: readonly string[];
}

/** What the linker recorded so that the image can be built again. */
export interface BitcodeBundle {
  readonly version: string | undefined;
  readonly architecture: string | undefined;
  readonly platform: string | undefined;
  readonly sdkVersion: string | undefined;
  readonly libraries: readonly string[];
  readonly linkOptions: readonly string[];
  readonly files: readonly BitcodeFile[];
}

export interface EmbeddedBitcode {
  /** A marker only says that bitcode was asked for; it holds none. */
  readonly kind: "bundle" | "module" | "marker";
  readonly section: string;
  readonly size: number;
  /** Of a bundle whose table of contents could be read. */
  readonly bundle?: BitcodeBundle;
  /** Of a module. */
  readonly compilerArguments?: readonly string[];
}

/** A bundle lists some 2 KiB for each object file. */
const MAX_XAR_CONTENTS_SIZE = 32 << 20;
const MAX_XAR_TAGS = 1_000_000;
const STRUCTURE = "bitcode bundle";

const loadXml = lazyPackage<typeof Xml>("@rgrove/parse-xml");

/** Big-endian. The table of contents, XML under zlib, follows the header; the files follow that. */
const XarHeader = struct({
  magic: fixedString(4),
  headerSize: u16,
  version: u16,
  storedContentsSize: asNumber(u64),
  contentsSize: asNumber(u64),
});

function children(parent: Xml.XmlElement | undefined, ...names: string[]): Xml.XmlElement[] {
  const { XmlElement } = loadXml();
  const elements = parent?.children.filter((node) => node instanceof XmlElement) ?? [];
  return elements.filter(({ name }) => names.includes(name));
}
const child = (parent: Xml.XmlElement | undefined, name: string): Xml.XmlElement | undefined =>
  children(parent, name)[0];
const texts = (elements: Xml.XmlElement[]): string[] => elements.map(({ text }) => text);

function fileOf(element: Xml.XmlElement, heap: ByteReader): BitcodeFile {
  const name = child(element, "name")?.text ?? "";
  const [offset, storedSize, size] = ["offset", "length", "size"].map((field) => {
    const text = child(child(element, "data"), field)?.text ?? "0";
    if (!/^\d{1,15}$/.test(text)) throw damaged(STRUCTURE, `gives a file a ${field} that is no number.`);
    return Number(text);
  });
  heap.seek(offset).skip(storedSize);
  const compiler = (["clang", "swift"] as const).find((tool) => child(element, tool));
  const compilerArguments = compiler ? texts(children(child(element, compiler), "cmd")) : [];
  const type = child(element, "file-type")?.text;
  return { name, type, fileOffset: heap.fileOffset + offset, storedSize, size, compiler, compilerArguments };
}

function bundleOf(root: Xml.XmlElement | undefined, heap: ByteReader): BitcodeBundle {
  const linker = child(root, "subdoc");
  return {
    version: child(linker, "version")?.text,
    architecture: child(linker, "architecture")?.text,
    platform: child(linker, "platform")?.text,
    sdkVersion: child(linker, "sdkversion")?.text,
    libraries: texts(children(child(linker, "dylibs"), "lib", "weak")),
    linkOptions: texts(children(child(linker, "link-options"), "option")),
    files: children(child(root, "toc"), "file").map((element) => fileOf(element, heap)),
  };
}

function readBundle({ bytes, fileOffset }: ByteReader): BitcodeBundle {
  const data = new ByteReader(bytes, BIG_ENDIAN_32, STRUCTURE, fileOffset);
  const { magic, headerSize, storedContentsSize, contentsSize } = XarHeader.read(data);
  if (magic !== "xar!") throw data.seek(0).error("is not a xar archive");
  if (contentsSize > MAX_XAR_CONTENTS_SIZE) {
    const message = `${STRUCTURE} has a table of contents of more than ${MAX_XAR_CONTENTS_SIZE >> 20} MiB, the limit.`;
    throw new MachScopeError("LIMIT_EXCEEDED", message, { structure: STRUCTURE, value: contentsSize });
  }
  const stored = data.seek(headerSize).take(storedContentsSize);
  try {
    const xml = loadZlib().inflateSync(stored, { maxOutputLength: contentsSize }).toString();
    if (hasMoreThan(xml, "<", MAX_XAR_TAGS) || hasMoreThan(xml, "=", MAX_XAR_TAGS)) {
      const message = `${STRUCTURE} has a table of contents of more than ${MAX_XAR_TAGS} tags or attributes, the limit.`;
      throw new MachScopeError("LIMIT_EXCEEDED", message, { structure: STRUCTURE });
    }
    return bundleOf(loadXml().parseXml(xml).root ?? undefined, data.subReader(data.remaining));
  } catch (error) {
    if (error instanceof MachScopeError || !(error instanceof Error)) throw error;
    throw damaged(
      STRUCTURE,
      `has a table of contents that cannot be read: ${error.message.split("\n")[0]}.`,
      fileOffset,
    );
  }
}

/** Undefined for a file built without bitcode. Nothing is unpacked but a bundle's table of contents. */
export function readEmbeddedBitcode(binary: MachOBinary): EmbeddedBitcode | undefined {
  const found = binary.section("__LLVM", "__bundle") ?? binary.section("__LLVM", "__bitcode");
  if (!found?.hasFileData) return undefined;
  const log = binary.warningLog;
  const place = { section: sectionName(found), size: found.size };
  if (found.size <= 1) return { kind: "marker", ...place };
  if (found.name === "__bundle") {
    const data = log.attempt(() => sectionReader(binary, found));
    return { kind: "bundle", ...place, bundle: data && log.attempt(() => readBundle(data)) };
  }
  const commandLine = log.attempt(() => sectionReader(binary, binary.section("__LLVM", "__cmdline")));
  const compilerArguments = commandLine?.bytes.toString().split("\0").filter(Boolean) ?? [];
  return { kind: "module", ...place, compilerArguments };
}
