// Embedded bitcode: one module in an object file, and in a linked image a xar archive of all its modules.
import type { ByteReader } from "../../binary/reader.js";
import { ByteSource } from "../../binary/source/source.js";
import { child, children, numberIn, readXar, type XarElement } from "../archive/xar.js";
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

const STRUCTURE = "bitcode bundle";

const texts = (elements: XarElement[]): string[] => elements.map(({ text }) => text);

function fileOf(element: XarElement, heap: ByteReader): BitcodeFile {
  const name = child(element, "name")?.text ?? "";
  const [offset, storedSize, size] = ["offset", "length", "size"].map((field) =>
    numberIn(child(element, "data"), field, STRUCTURE),
  );
  heap.seek(offset).skip(storedSize);
  const compiler = (["clang", "swift"] as const).find((tool) => child(element, tool));
  const compilerArguments = compiler ? texts(children(child(element, compiler), "cmd")) : [];
  const type = child(element, "file-type")?.text;
  return { name, type, fileOffset: heap.fileOffset + offset, storedSize, size, compiler, compilerArguments };
}

function bundleOf(root: XarElement | undefined, heap: ByteReader): BitcodeBundle {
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

function readBundle(data: ByteReader): BitcodeBundle {
  const { root, heapOffset } = readXar(ByteSource.from(data.bytes), STRUCTURE);
  return bundleOf(root, data.seek(heapOffset).subReader(data.remaining, STRUCTURE));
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
