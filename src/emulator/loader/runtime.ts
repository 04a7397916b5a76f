// The image that stands in for the system's libraries: a real Mach-O image in memory, so that the debugger finds its symbols as
// it finds any others. Each function in it is "svc; ret", and the emulator answers the svc.
import { MachScopeError } from "../../support/errors.js";
import { LITTLE_ENDIAN_64 } from "../../binary/reader.js";
import { ByteWriter } from "../../binary/writer.js";
import { COMMAND_PREFIX_SIZE, LOAD_COMMANDS } from "../../macho/file/commands/load-commands.js";
import { SegmentCommand, SymtabCommand } from "../../macho/file/commands/structs.js";
import { MachHeaderStruct, MH_MAGIC_64 } from "../../macho/file/header.js";
import { N_EXT, N_SECT } from "../../macho/file/symbols/symbol.js";
import type { ImageDescription } from "../../process/target.js";
import type { AddressSpace } from "../cpu/address-space.js";
import { EXECUTE, PAGE_SIZE, roundUp, RUNTIME_START } from "../cpu/layout.js";

const MAX_IMPORTS = 1 << 18;
const MAX_NAME_BYTES = 32 << 20;
const CPU_TYPE_ARM64 = 0x0100_000c;
const PURE_INSTRUCTIONS = 0x8000_0400;
const [SVC, RET, BLR_X16] = [0xd400_1021, 0xd65f_03c0, 0xd63f_0200];
const SLOT_SIZE = 8;
const CODE_OFFSET = 0x400;
const CODE_START = Number(RUNTIME_START) + CODE_OFFSET;

/** The first slots are "blr x16; svc": they call main, a function for `call`, or a callback, and catch its return. */
const CALLERS = ["start", "debugger_call", "library_callback"];
export const [START, CALL, CALLBACK] = CALLERS.map((_, index) => CODE_START + index * SLOT_SIZE);

export class Runtime {
  /** The first, and one more for each `dlopen` that brings new imports. */
  readonly images: ImageDescription[] = [];
  readonly #names = new Map<number, string>();
  readonly #slots = new Map<string, number>();
  /** The names that no image has yet, and where theirs will be. */
  #waiting: (string | undefined)[] = [];
  #start = RUNTIME_START;
  #nameBytes = 0;

  constructor() {
    for (const name of CALLERS) this.slot(name);
  }

  /** The address that stands for an import. It is mapped by the next `mapInto`. */
  slot(name: string): number {
    let address = this.#slots.get(name);
    if (address !== undefined) return address;
    this.#nameBytes += name.length;
    if (this.#names.size >= MAX_IMPORTS || this.#nameBytes > MAX_NAME_BYTES) {
      const message = `has too many imports to emulate: the limits are ${MAX_IMPORTS}, and ${MAX_NAME_BYTES} bytes of names.`;
      throw new MachScopeError("LIMIT_EXCEEDED", message);
    }
    address = Number(this.#start) + CODE_OFFSET + (this.#waiting.push(name) - 1) * SLOT_SIZE;
    this.#slots.set(name, address);
    this.#names.set(address, name);
    return address;
  }

  /** Unicorn lets a page be read once code has run in it, so imports that may be variables start a new one. */
  startPage(): void {
    while ((CODE_OFFSET + this.#waiting.length * SLOT_SIZE) % PAGE_SIZE !== 0) this.#waiting.push(undefined);
  }

  existingSlot(name: string): number | undefined {
    return this.#slots.get(name);
  }

  nameAt(address: number): string | undefined {
    return this.#names.get(address - (address % SLOT_SIZE));
  }

  /** The program cannot read it, so that reading an imported variable is a stop and not a wrong value. */
  mapInto(memory: AddressSpace): void {
    const [names, start, isFirst] = [this.#waiting, this.#start, this.images.length === 0];
    const symbolCount = names.filter((name) => name !== undefined).length;
    if (symbolCount === 0) return;
    const code = Uint32Array.from(
      names.flatMap((_, index) => (isFirst && index < CALLERS.length ? [BLR_X16, SVC] : [SVC, RET])),
    );
    const symbols = new ByteWriter(LITTLE_ENDIAN_64);
    const strings = new ByteWriter(LITTLE_ENDIAN_64).zeros(1);
    for (const [index, name] of names.entries()) {
      if (name === undefined) continue;
      symbols
        .integer(strings.length, 4)
        .integer(N_SECT | N_EXT, 1)
        .integer(1, 1)
        .zeros(2);
      symbols.integer(start + BigInt(CODE_OFFSET + index * SLOT_SIZE), 8);
      strings.cString(name);
    }
    const textSize = roundUp(CODE_OFFSET + code.byteLength, PAGE_SIZE);
    const tablesSize = roundUp(symbols.length + strings.length, PAGE_SIZE);
    const symtab = SymtabCommand.write({
      symbolsOffset: textSize,
      symbolCount,
      stringsOffset: textSize + symbols.length,
      stringsSize: strings.length,
    });
    const image = memory.map(start, textSize + tablesSize, EXECUTE);
    image.set(
      headerOf([
        ["LC_SEGMENT_64", segment(start, "__TEXT", 0, textSize, code.byteLength)],
        ["LC_SEGMENT_64", segment(start, "__LINKEDIT", textSize, tablesSize)],
        ["LC_SYMTAB", symtab],
      ]),
    );
    image.set(new Uint8Array(code.buffer), CODE_OFFSET);
    image.set(symbols.bytes(strings.toBytes()).toBytes(), textSize);
    this.images.push({ path: "[runtime]", loadAddress: start });
    this.#waiting = [];
    this.#start += BigInt(image.length);
  }
}

function segment(start: bigint, name: string, fileOffset: number, size: number, codeSize?: number): Uint8Array {
  const unused = { relocationsOffset: 0, relocationCount: 0, reserved1: 0, reserved2: 0, reserved3: 0 };
  const text = {
    name: "__text",
    segmentName: name,
    address: start + BigInt(CODE_OFFSET),
    fileOffset: CODE_OFFSET,
    alignmentLog2: 2,
  };
  const sections = codeSize ? [{ ...text, ...unused, size: codeSize, flags: PURE_INSTRUCTIONS }] : [];
  const protection = codeSize ? EXECUTE : 0;
  return SegmentCommand.write({
    name,
    vmAddress: start + BigInt(fileOffset),
    vmSize: size,
    fileOffset,
    fileSize: size,
    maxProtection: protection,
    initialProtection: protection,
    sectionCount: sections.length,
    flags: 0,
    sections,
  });
}

function headerOf(commands: readonly (readonly [keyof typeof LOAD_COMMANDS, Uint8Array])[]): Buffer {
  const list = new ByteWriter(LITTLE_ENDIAN_64);
  for (const [type, body] of commands) {
    list
      .integer(LOAD_COMMANDS[type][0], 4)
      .integer(COMMAND_PREFIX_SIZE + body.length, 4)
      .bytes(body);
  }
  const header = MachHeaderStruct.write({
    magic: MH_MAGIC_64,
    cpuType: CPU_TYPE_ARM64,
    cpuSubtype: 0,
    fileType: "MH_DYLIB",
    commandCount: commands.length,
    commandsSize: list.length,
    flags: 0,
    reserved: 0,
  });
  return Buffer.concat([header, list.toBytes()]);
}
