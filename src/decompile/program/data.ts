// What the file fixes about an image's data: constants, pointers and strings.
import { isUtf8 } from "node:buffer";
import type { Pointer } from "../../binary/image/pointer.js";
import type { MachOBinary } from "../../macho/binary.js";
import type { Section } from "../../macho/file/segments.js";
import { CFSTRING_UTF16 } from "../../macho/objc/records.js";
import { asBuffer } from "../../support/text.js";
import { constant, leaf, named } from "../ir/build.js";
import type { Node } from "../ir/node.js";
import { MAX_STRING_LENGTH } from "../limits.js";

const IMPORT_SLOTS = /^__(auth_)?(got|ptr)$|_symbol_ptr$|^__thread_ptrs$/;
/** These are written only by the loader or the runtime, whichever segment they are in. */
const FIXED_POINTERS = /^__(const|objc_(sel|class|super|proto)refs)$/;
const STRINGS = /^__(cstring|objc_meth(name|type)|objc_classname|oslogstring|swift5_reflstr)$/;

export class Data {
  readonly #image: MachOBinary;
  #importSlots: Map<bigint, string> | undefined;

  constructor(image: MachOBinary) {
    this.#image = image;
  }

  sectionAt(address: bigint): Section | undefined {
    return this.#image.sectionAt(address);
  }

  /** Up to `length` bytes, as far as their section goes. */
  bytesAt(address: bigint, length: number): Buffer | undefined {
    const section = this.sectionAt(address);
    if (!section?.hasFileData) return undefined;
    const available = Math.min(length, section.size - Number(address - section.address));
    return this.#image.warningLog.attempt(() => asBuffer(this.#image.read(address, available)));
  }

  pointerAt(address: bigint): Pointer | undefined {
    return this.#image.warningLog.attempt(() => this.#image.pointerAt(address));
  }

  /** Undefined where the slot holds no pointer. */
  pointee(address: bigint): Node | undefined {
    const pointer = this.pointerAt(address);
    if (!pointer || pointer.kind === "plain") return undefined;
    if (pointer.kind === "bind" && pointer.target === undefined) return named("symbol", pointer.symbol, pointer.addend);
    return leaf("address", pointer.target as bigint);
  }

  numberAt(address: bigint, bits: number): bigint | undefined {
    const bytes = this.bytesAt(address, bits / 8);
    return bytes?.length === bits / 8
      ? bytes.reduceRight((value, byte) => (value << 8n) | BigInt(byte), 0n)
      : undefined;
  }

  /** What a load gives, if nothing can change it. */
  constantAt({ op, value: address }: Node, bits: number): Node | undefined {
    const section = op === "address" ? this.sectionAt(address) : undefined;
    if (!section) return undefined;
    if (section.segmentName === "__TEXT") {
      const value = this.numberAt(address, bits);
      return value === undefined ? undefined : constant(value, bits);
    }
    if (bits !== 64) return undefined;
    if (IMPORT_SLOTS.test(section.name)) return this.#importAt(address) ?? this.pointee(address);
    const isFixed = FIXED_POINTERS.test(section.name) || section.name === "__thread_vars";
    return isFixed ? this.pointee(address) : undefined;
  }

  /** The bytes of the C string there, if it lies among strings. */
  stringAt(address: bigint): Buffer | undefined {
    return STRINGS.test(this.sectionAt(address)?.name ?? "") ? this.#terminated(address) : undefined;
  }

  /** The text of a constant C string or CFString, wherever it lies. */
  textOf({ op, value: address }: Node): string | undefined {
    if (op !== "address") return undefined;
    if (this.sectionAt(address)?.segmentName === "__TEXT") return this.#terminated(address)?.toString();
    return this.cfStringAt(address)?.toString();
  }

  /** As UTF-8. A constant CFString is four words: its class, flags, characters and their count. */
  cfStringAt(address: bigint): Buffer | undefined {
    const section = this.sectionAt(address);
    if (section?.name !== "__cfstring" || (address - section.address) % 32n !== 0n) return undefined;
    const [record, characters] = [this.bytesAt(address, 32), this.pointerAt(address + 16n)?.target];
    if (record?.length !== 32 || characters === undefined) return undefined;
    const unit = record.readUInt32LE(8) === CFSTRING_UTF16 ? 2 : 1;
    const bytes = this.bytesAt(characters, Math.min(record.readUInt32LE(24), MAX_STRING_LENGTH + 1) * unit);
    return bytes && unit === 2 ? Buffer.from(bytes.toString("utf16le")) : bytes;
  }

  /** Constant text of a known length. */
  countedStringAt(address: bigint, length: number): Buffer | undefined {
    const isConstant = this.sectionAt(address)?.segmentName === "__TEXT";
    const bytes = isConstant && length <= MAX_STRING_LENGTH ? this.bytesAt(address, length) : undefined;
    return bytes?.length === length && isUtf8(bytes) ? bytes : undefined;
  }

  /** One byte more than the limit tells the printer that it was cut. */
  #terminated(address: bigint): Buffer | undefined {
    const bytes = this.bytesAt(address, MAX_STRING_LENGTH + 1);
    const end = bytes?.indexOf(0) ?? -1;
    return end < 0 ? bytes : bytes?.subarray(0, end);
  }

  /** The indirect symbol table names an import's slot far sooner than the fixups can. */
  #importAt(address: bigint): Node | undefined {
    const image = this.#image;
    this.#importSlots ??= new Map(
      (image.warningLog.attempt(() => image.indirectSymbols) ?? []).flatMap(({ kind, address, name }) =>
        kind === "pointer" && name ? [[address, name] as const] : [],
      ),
    );
    const name = this.#importSlots.get(address);
    return name === undefined ? undefined : named("symbol", name);
  }
}
