// The rebase and bind programs of LC_DYLD_INFO. Each byte is an opcode in its high half and a number in its low.
import type { ByteReader } from "../../../binary/reader.js";
import { hex } from "../../../support/text.js";
import type { LoadCommandOf } from "../../file/commands/load-commands.js";
import { threadedFormat } from "./chain-formats.js";
import { type BindMode, type BindRule, type FixupList, type FixupType, WEAK_ORDINAL } from "./fixup-list.js";
import type { SegmentBytes } from "../../file/segment-map.js";

// prettier-ignore
export const REBASE = {
  DONE: 0x00, SET_TYPE_IMM: 0x10, SET_SEGMENT_AND_OFFSET_ULEB: 0x20, ADD_ADDR_ULEB: 0x30, ADD_ADDR_IMM_SCALED: 0x40,
  DO_IMM_TIMES: 0x50, DO_ULEB_TIMES: 0x60, DO_ADD_ADDR_ULEB: 0x70, DO_ULEB_TIMES_SKIPPING_ULEB: 0x80,
} as const;

// prettier-ignore
export const BIND = {
  DONE: 0x00, SET_DYLIB_ORDINAL_IMM: 0x10, SET_DYLIB_ORDINAL_ULEB: 0x20, SET_DYLIB_SPECIAL_IMM: 0x30,
  SET_SYMBOL_TRAILING_FLAGS_IMM: 0x40, SET_TYPE_IMM: 0x50, SET_ADDEND_SLEB: 0x60, SET_SEGMENT_AND_OFFSET_ULEB: 0x70,
  ADD_ADDR_ULEB: 0x80, DO: 0x90, DO_ADD_ADDR_ULEB: 0xa0, DO_ADD_ADDR_IMM_SCALED: 0xb0,
  DO_ULEB_TIMES_SKIPPING_ULEB: 0xc0, THREADED: 0xd0,
} as const;

const THREADED_SET_TABLE_SIZE = 0;
const THREADED_APPLY = 1;
export const SYMBOL_WEAK_IMPORT = 0x1;
const SYMBOL_NON_WEAK_DEFINITION = 0x8;
/** Numbered from 1. */
const TYPES: readonly FixupType[] = ["pointer", "textAbsolute32", "textPCRelative32"];

/** The place that a program's next fixup goes to. */
class Cursor {
  readonly #list: FixupList;
  readonly #program: ByteReader;
  #segment: SegmentBytes | undefined;
  #position = 0;

  constructor(list: FixupList, program: ByteReader) {
    this.#list = list;
    this.#program = program;
  }

  moveTo(segmentIndex: number): void {
    const { byIndex } = this.#list.segments;
    if (segmentIndex >= byIndex.length) {
      throw this.#program.error(`names segment ${segmentIndex}, but there are ${byIndex.length}`, segmentIndex);
    }
    this.#segment = byIndex[segmentIndex];
    this.#position = this.#program.wrappingUleb();
  }

  advance(distance: number): void {
    this.#position += distance;
    if (this.#list.pointerSize === 4) this.#position >>>= 0;
  }

  /** Fixes up `count` slots with `gap` bytes after each, and moves past them. */
  emit(ruleIndex: number, type: FixupType, count: number, gap: number): void {
    if (count === 0) return;
    const segment = this.#currentSegment();
    const size = type === "pointer" ? this.#list.pointerSize : 4;
    const step = this.#list.pointerSize + gap;
    if (!segment.holds(this.#position, size)) {
      throw this.#program.error(`fixes up ${hex(this.#position)}, outside segment ${segment.name}`, this.#position);
    }
    if (count > 1 && (step === 0 || !segment.holds(this.#position + (count - 1) * step, size))) {
      throw this.#program.error(`repeats a fixup ${count} times, more than segment ${segment.name} holds`, count);
    }
    this.#list.add(segment.start + this.#position, ruleIndex, count, step);
    this.advance(count * step);
  }

  emitChain(ruleIndex: number): void {
    this.#list.addChain(ruleIndex, this.#currentSegment(), this.#position);
  }

  #currentSegment(): SegmentBytes {
    if (!this.#segment) throw this.#program.error("has a fixup before it names a segment");
    return this.#segment;
  }
}

function typeOf(program: ByteReader, value: number): FixupType {
  if (value < 1 || value > TYPES.length) throw program.error(`has the unknown type ${value}`, value);
  return TYPES[value - 1];
}

function unknownOpcode(program: ByteReader, byte: number): Error {
  return program.seek(program.position - 1).error(`has the unknown opcode ${hex(byte)}`, byte);
}

function runRebases(list: FixupList, program: ByteReader): void {
  const cursor = new Cursor(list, program);
  const rules = TYPES.map((type) => list.define({ kind: "rebase", type }));
  let type: FixupType = "pointer";
  let rule = rules[0];
  while (program.remaining > 0) {
    const byte = program.u8();
    const immediate = byte & 0xf;
    switch (byte & 0xf0) {
      case REBASE.DONE:
        return;
      case REBASE.SET_TYPE_IMM:
        type = typeOf(program, immediate);
        rule = rules[immediate - 1];
        break;
      case REBASE.SET_SEGMENT_AND_OFFSET_ULEB:
        cursor.moveTo(immediate);
        break;
      case REBASE.ADD_ADDR_ULEB:
        cursor.advance(program.wrappingUleb());
        break;
      case REBASE.ADD_ADDR_IMM_SCALED:
        cursor.advance(immediate * list.pointerSize);
        break;
      case REBASE.DO_IMM_TIMES:
        cursor.emit(rule, type, immediate, 0);
        break;
      case REBASE.DO_ULEB_TIMES:
        cursor.emit(rule, type, program.uleb(), 0);
        break;
      case REBASE.DO_ADD_ADDR_ULEB:
        cursor.emit(rule, type, 1, program.wrappingUleb());
        break;
      case REBASE.DO_ULEB_TIMES_SKIPPING_ULEB:
        cursor.emit(rule, type, program.uleb(), program.wrappingUleb());
        break;
      default:
        throw unknownOpcode(program, byte);
    }
  }
}

function runBinds(list: FixupList, program: ByteReader, mode: BindMode): void {
  const cursor = new Cursor(list, program);
  let symbol: string | undefined;
  let type: FixupType = "pointer";
  let libraryOrdinal = mode === "weak" ? WEAK_ORDINAL : 0;
  let addend = 0n;
  let isWeakImport = false;
  /** The rule for the values above, until one of them changes. */
  let rule: number | undefined;
  /** In a threaded program a bind only fills this table, which the chains then index. */
  let threaded: { imports: BindRule[]; rule: number } | undefined;

  const bind = (count: number, gap: number): void => {
    if (symbol === undefined) throw program.error("binds before it names a symbol");
    rule ??= list.define({ kind: "bind", type, mode, symbol, libraryOrdinal, addend, isWeakImport });
    if (threaded) threaded.imports.push(list.rules[rule] as BindRule);
    else cursor.emit(rule, type, count, gap);
  };

  while (program.remaining > 0) {
    const byte = program.u8();
    const opcode = byte & 0xf0;
    const immediate = byte & 0xf;
    if (opcode <= BIND.SET_ADDEND_SLEB) rule = undefined;
    switch (opcode) {
      case BIND.DONE:
        if (mode !== "lazy") return;
        // dyld starts afresh at each lazy entry.
        addend = 0n;
        break;
      case BIND.SET_DYLIB_ORDINAL_IMM:
        libraryOrdinal = immediate;
        break;
      case BIND.SET_DYLIB_ORDINAL_ULEB:
        libraryOrdinal = program.uleb();
        break;
      case BIND.SET_DYLIB_SPECIAL_IMM:
        libraryOrdinal = immediate === 0 ? 0 : immediate - 16;
        break;
      case BIND.SET_SYMBOL_TRAILING_FLAGS_IMM:
        symbol = program.cString();
        isWeakImport = (immediate & SYMBOL_WEAK_IMPORT) !== 0;
        if (mode === "weak" && immediate & SYMBOL_NON_WEAK_DEFINITION) list.weakOverrides.push(symbol);
        break;
      case BIND.SET_TYPE_IMM:
        type = typeOf(program, immediate);
        break;
      case BIND.SET_ADDEND_SLEB:
        addend = program.sleb64();
        break;
      case BIND.SET_SEGMENT_AND_OFFSET_ULEB:
        cursor.moveTo(immediate);
        break;
      case BIND.ADD_ADDR_ULEB:
        cursor.advance(program.wrappingUleb());
        break;
      case BIND.DO:
        bind(1, 0);
        break;
      case BIND.DO_ADD_ADDR_ULEB:
        bind(1, program.wrappingUleb());
        break;
      case BIND.DO_ADD_ADDR_IMM_SCALED:
        bind(1, immediate * list.pointerSize);
        break;
      case BIND.DO_ULEB_TIMES_SKIPPING_ULEB:
        bind(program.uleb(), program.wrappingUleb());
        break;
      case BIND.THREADED:
        if (immediate === THREADED_SET_TABLE_SIZE) {
          program.uleb(); // only a hint of how much to allocate
          const format = threadedFormat();
          const imports: BindRule[] = [];
          threaded = { imports, rule: list.define({ kind: "chain", format, imports, maxValidPointer: 0 }) };
          list.encodings.add(format.name);
        } else if (immediate !== THREADED_APPLY) throw unknownOpcode(program, byte);
        else if (!threaded) throw program.error("applies threaded binds before it has a table of them");
        else cursor.emitChain(threaded.rule);
        break;
      default:
        throw unknownOpcode(program, byte);
    }
  }
}

/** Runs the four programs. Where several fix up one slot, the last here is the one that says most about it. */
export function addOpcodeFixups(list: FixupList, info: LoadCommandOf<"LC_DYLD_INFO" | "LC_DYLD_INFO_ONLY">): void {
  const { binary } = list;
  const run = (offset: number, size: number, mode?: BindMode): void => {
    if (size === 0) return;
    list.encodings.add("opcodes");
    binary.warningLog.attempt(() => {
      if (!mode) return runRebases(list, binary.reader(offset, size, "rebase table"));
      runBinds(list, binary.reader(offset, size, mode === "normal" ? "bind table" : `${mode} bind table`), mode);
    });
  };
  run(info.rebaseOffset, info.rebaseSize);
  run(info.weakBindOffset, info.weakBindSize, "weak");
  run(info.lazyBindOffset, info.lazyBindSize, "lazy");
  run(info.bindOffset, info.bindSize, "normal");
}
