// The target that LLVM bitcode was built for, by LLVM's "Bitcode File Format". Nothing else of a module is read.
import { damaged } from "../../support/errors.js";
import { architectureName, cpuNamed } from "../file/architecture.js";
import type { Platform } from "../file/commands/fields.js";

const STRUCTURE = "LLVM bitcode";
const STREAM_MAGIC = 0xdec04342;
/** For Apple's targets, five words come first: this, a version, the stream's offset and size, and a CPU type. */
const WRAPPER_MAGIC = 0x0b17c0de;
const WRAPPER_SIZE = 20;
const ENTRY = { block: 1, plainRecord: 3 };
const MODULE_BLOCK = 8;
const TRIPLE_RECORD = 2;
const MAX_TRIPLE_LENGTH = 256;

/** By the start of a triple's system: on a device, and in a simulator. */
const PLATFORMS: readonly (readonly [RegExp, Platform, Platform?])[] = [
  [/^(macos|darwin)/, "macOS"],
  [/^ios.*-macabi/, "macCatalyst"],
  [/^ios/, "iOS", "iOSSimulator"],
  [/^tvos/, "tvOS", "tvOSSimulator"],
  [/^watchos/, "watchOS", "watchOSSimulator"],
  [/^(xros|visionos)/, "visionOS", "visionOSSimulator"],
  [/^bridgeos/, "bridgeOS"],
  [/^driverkit/, "driverKit"],
];

export interface BitcodeTarget {
  /** As in "arm64-apple-macosx14.0.0". */
  readonly triple: string;
  /** Undefined unless the module compiles to Mach-O. */
  readonly cpu?: { readonly arch: string; readonly cpuType: number; readonly cpuSubtype: number };
  readonly platform?: Platform;
}

class BitReader {
  readonly #bytes: Buffer;
  #bit = 0;

  constructor(bytes: Buffer) {
    this.#bytes = bytes;
  }

  fixed(width: number): number {
    if (width > 32) throw damaged(STRUCTURE, `has a field of ${width} bits.`);
    if (this.#bit + width > this.#bytes.length * 8) throw damaged(STRUCTURE, "ends before it names its target.");
    let value = 0;
    for (let place = 0; place < width; place++, this.#bit++) {
      value += ((this.#bytes[Math.floor(this.#bit / 8)] >> (this.#bit % 8)) & 1) * 2 ** place;
    }
    return value;
  }

  /** In chunks, whose top bit says that another follows. */
  variable(width: number): number {
    const more = 1 << (width - 1);
    for (let value = 0, scale = 1; scale < 2 ** 64; scale *= more) {
      const chunk = this.fixed(width);
      value += (chunk % more) * scale;
      if (chunk < more) return value;
    }
    throw damaged(STRUCTURE, "has a number of more than 64 bits.");
  }

  /** To the next whole word, and then `count` more. */
  skipWords(count: number): void {
    this.#bit = (Math.ceil(this.#bit / 32) + count) * 32;
  }
}

export function isBitcode(head: Buffer): boolean {
  return head.length >= 4 && [STREAM_MAGIC, WRAPPER_MAGIC].includes(head.readUInt32LE());
}

function streamOf(bytes: Buffer): BitReader {
  const isWrapped = bytes.length >= WRAPPER_SIZE && bytes.readUInt32LE() === WRAPPER_MAGIC;
  const bits = new BitReader(isWrapped ? bytes.subarray(bytes.readUInt32LE(8)) : bytes);
  if (bits.fixed(32) !== STREAM_MAGIC) throw damaged(STRUCTURE, "has a wrapper that leads to no bitcode.");
  return bits;
}

/** LLVM writes the triple unabbreviated, and before the module defines any abbreviation of its own. */
function readTriple(bits: BitReader): string {
  for (let entryWidth = 2, isInModule = false; ;) {
    const entry = bits.fixed(entryWidth);
    if (entry === ENTRY.block) {
      const [id, width] = [bits.variable(8), bits.variable(4)];
      bits.skipWords(0);
      const words = bits.fixed(32);
      if (id !== MODULE_BLOCK || isInModule) bits.skipWords(words);
      else [entryWidth, isInModule] = [width, true];
    } else if (entry === ENTRY.plainRecord && isInModule) {
      const [code, count] = [bits.variable(6), bits.variable(6)];
      if (code === TRIPLE_RECORD) {
        if (count > MAX_TRIPLE_LENGTH) throw damaged(STRUCTURE, `has a target of ${count} characters.`);
        return String.fromCharCode(...Array.from({ length: count }, () => bits.variable(6)));
      }
      for (let left = count; left > 0; left--) bits.variable(6);
    } else return "";
  }
}

/** lipo's name for a triple's architecture. */
function lipoName(name: string): string {
  return name
    .replace(/^aarch64/, "arm64")
    .replace(/^thumb/, "arm")
    .replace(/^powerpc/, "ppc")
    .replace(/^i[4-6]86$/, "i386")
    .replace(/^(armv7)a$/, "$1");
}

/** Throws DAMAGED_FILE. A module that names no target has an empty triple. */
export function readBitcodeTarget(bytes: Buffer): BitcodeTarget {
  const triple = readTriple(streamOf(bytes));
  const [name, vendor, ...rest] = triple.split("-");
  const system = rest.join("-");
  const cpu = vendor === "apple" || system.endsWith("macho") ? cpuNamed(lipoName(name)) : undefined;
  const [, device, simulator = device] = PLATFORMS.find(([start]) => start.test(system)) ?? [];
  // Before arm64 Macs, a simulator was told by its CPU alone.
  const isSimulated = system.endsWith("-simulator") || /^(x86|i\d86)/.test(name);
  return {
    triple,
    cpu: cpu && { arch: architectureName(cpu.cpuType, cpu.cpuSubtype), ...cpu },
    platform: isSimulated ? simulator : device,
  };
}
