// Works out the shape of an x86 instruction for the engine: its effects, and its text with holes for its numbers. The
// holes are found by having iced-x86 print the same instruction with other numbers in it.
import type * as Iced from "iced-x86";
import { cached } from "../../support/cached.js";
import { hex } from "../../support/text.js";
import { padMnemonic } from "../arm64/form.js";
import { Trait } from "../engine/facts.js";
import { Hole, InstructionField, ShapeField } from "../engine/records.js";
import { type Effects, effectsOf, UNKNOWN_EFFECTS } from "./effects.js";
import { formatterFor, loadIced, type X86Syntax } from "./iced.js";

export interface X86Mode {
  readonly bits: 32 | 64;
  readonly syntax: X86Syntax;
}

/** Where a number lies in an instruction. A size of 0 means that it has none. */
interface Field {
  readonly at: number;
  readonly size: number;
}

/** How a number is printed. `bits` is for an unsigned one. */
interface Style {
  readonly hole: Hole;
  readonly bits: number;
}

const ADDRESS_SIZE_PREFIX = 0x67;
const LONGEST_INVALID_KEY = 3;
/** Numbers that no other part of a text spells. A field takes as many of the low bytes as it holds. */
const DISPLACEMENT_MARK = 0x2a3b_4c5dn;
const IMMEDIATE_MARK = 0x1122_3344_3d2e_1f6en;
/** Some numbers are left out of a text, or change its mnemonic. */
const TRIED = [0n, 1n, 3n, 10n, -1n, -0x6en];
const NO_FIELD: Field = { at: 0, size: 0 };
const NO_STYLE: Style = { hole: Hole.None, bits: 64 };
const DISPLACEMENT_STYLES = [Hole.Displacement, Hole.AddedDisplacement, Hole.AbsoluteAddress].map((hole) => ({
  hole,
  bits: 64,
}));
const IMMEDIATE_STYLES = [
  { hole: Hole.SignedImmediate, bits: 64 },
  ...[8, 16, 32, 64].map((bits) => ({ hole: Hole.UnsignedImmediate, bits })),
];

/** As the engine prints it. */
function holeText({ hole, bits }: Style, value: bigint): string {
  if (hole === Hole.UnsignedImmediate) return hex(BigInt.asUintN(bits, value));
  if (hole === Hole.AbsoluteAddress) return hex(BigInt.asUintN(32, value));
  if (hole === Hole.SignedImmediate) return hex(value);
  return value === 0n ? "" : (hole === Hole.AddedDisplacement && value > 0n ? "+" : "") + hex(value);
}

const markFor = (mark: bigint, { size }: Field): bigint => BigInt.asUintN(size * 8, mark);

const number = new BigInt64Array(1);
const numberBytes = new Uint8Array(number.buffer);

function put(bytes: Uint8Array, { at, size }: Field, value: bigint): void {
  number[0] = value;
  for (let index = 0; index < size; index++) bytes[at + index] = numberBytes[index];
}

let scratch: Iced.Instruction | undefined;
let subject: Iced.Instruction | undefined;

function format(decoded: Iced.Instruction, { syntax }: X86Mode): string {
  const formatter = formatterFor(syntax);
  const operands = formatter.formatAllOperands(decoded);
  return padMnemonic(formatter.formatMnemonic(decoded), operands !== "") + operands;
}

function textOf(bytes: Uint8Array, mode: X86Mode): string {
  const iced = loadIced();
  const decoder = new iced.Decoder(mode.bits, bytes, iced.DecoderOptions.None);
  decoder.decodeOut((scratch ??= new iced.Instruction()));
  decoder.free();
  return format(scratch, mode);
}

/** The style that gives the right text for every number that is tried. `marked` has the field's mark in it. */
function styleOf(
  marked: Uint8Array,
  field: Field,
  mark: bigint,
  styles: readonly Style[],
  mode: X86Mode,
): Style | null {
  if (field.size === 0) return NO_STYLE;
  const text = textOf(marked, mode);
  const others = TRIED.map((value) => {
    const bytes = new Uint8Array(marked);
    put(bytes, field, value);
    return textOf(bytes, mode);
  });
  const fits = (style: Style): boolean => {
    const pieces = text.split(holeText(style, markFor(mark, field)));
    return pieces.length === 2 && TRIED.every((value, index) => pieces.join(holeText(style, value)) === others[index]);
  };
  return styles.find(fits) ?? null;
}

interface Template {
  readonly pieces: readonly string[];
  readonly holes: readonly Hole[];
  readonly bits: number;
}

const styles = new Map<string, readonly [Style | null, Style | null]>();

/** Undefined when the numbers do not just fill holes. */
function templateOf(
  decoded: Iced.Instruction,
  bytes: Uint8Array,
  displacement: Field,
  immediate: Field,
  mode: X86Mode,
): Template | undefined {
  const marked = new Uint8Array(bytes);
  put(marked, displacement, DISPLACEMENT_MARK);
  put(marked, immediate, IMMEDIATE_MARK);
  const addressing =
    displacement.size && `${displacement.size} ${decoded.memoryBase === 0} ${decoded.memoryIndex === 0}`;
  const [displacementStyle, immediateStyle] = cached(
    styles,
    `${mode.bits} ${mode.syntax} ${decoded.code} ${addressing}`,
    () =>
      [
        styleOf(marked, displacement, DISPLACEMENT_MARK, DISPLACEMENT_STYLES, mode),
        styleOf(marked, immediate, IMMEDIATE_MARK, IMMEDIATE_STYLES, mode),
      ] as const,
  );
  if (!displacementStyle || !immediateStyle) return undefined;
  const text = textOf(marked, mode);
  const found = [
    { style: displacementStyle, mark: markFor(DISPLACEMENT_MARK, displacement) },
    { style: immediateStyle, mark: markFor(IMMEDIATE_MARK, immediate) },
  ]
    .filter(({ style }) => style !== NO_STYLE)
    .map(({ style, mark }) => {
      const spelled = holeText(style, mark);
      return { hole: style.hole, start: text.indexOf(spelled), length: spelled.length };
    })
    .sort((a, b) => a.start - b.start);
  // AVX-512 multiplies a short displacement, and the product may start with the mark.
  if (found.some(({ start, length }) => start < 0 || /[\da-f]/.test(text.charAt(start + length)))) return undefined;
  const ends = [0, ...found.map(({ start, length }) => start + length)];
  const pieces = ends.map((from, index) => text.slice(from, found[index]?.start));
  return { pieces, holes: found.map(({ hole }) => hole), bits: immediateStyle.bits };
}

function labelTemplate(decoded: Iced.Instruction, mode: X86Mode): Template {
  const { OpKind } = loadIced();
  const bits = decoded.op0Kind === OpKind.NearBranch16 ? 16 : decoded.op0Kind === OpKind.NearBranch32 ? 32 : 64;
  return { pieces: [format(decoded, mode).replace(/0x\w+$/, ""), ""], holes: [Hole.Label], bits };
}

/** Where in the engine's memory a shape goes. */
interface Place {
  readonly memory: Uint8Array;
  readonly at: number;
}

function storeInt({ memory, at }: Place, field: number, value: number): void {
  for (let index = 0; index < 4; index++) memory[at + field + index] = value >> (8 * index);
}

/** Byte by byte, since each of Buffer's methods takes longer to call than all this does. */
function store(
  place: Place,
  effects: Effects,
  length: number,
  displacement: Field,
  immediate: Field,
  template: Template,
): void {
  const { memory, at } = place;
  memory[at + InstructionField.Role] = effects.role;
  memory[at + InstructionField.Destination] = effects.destination;
  memory[at + InstructionField.Source] = effects.source;
  memory[at + InstructionField.Other] = effects.other;
  memory[at + InstructionField.Traits] = effects.traits;
  memory[at + InstructionField.ArgumentsRead] = effects.read;
  memory[at + InstructionField.Scale] = effects.scale;
  memory[at + InstructionField.Length] = length;
  storeInt(place, InstructionField.Written, effects.written);
  storeInt(place, InstructionField.Amount, 0);
  memory[at + ShapeField.DisplacementAt] = displacement.at;
  memory[at + ShapeField.DisplacementSize] = displacement.size;
  memory[at + ShapeField.ImmediateAt] = immediate.at;
  memory[at + ShapeField.ImmediateSize] = immediate.size;
  memory[at + ShapeField.ImmediateBits] = template.bits;
  for (let index = 0, text = at + ShapeField.Text; index < 3; index++) {
    const piece = template.pieces.at(index) ?? "";
    if (index < 2) memory[at + ShapeField.Holes + index] = template.holes.at(index) ?? Hole.None;
    memory[at + ShapeField.PieceLengths + index] = piece.length;
    for (let character = 0; character < piece.length; character++) memory[text++] = piece.charCodeAt(character);
  }
}

const plain = (text: string): Template => ({ pieces: [text], holes: [], bits: 64 });

/** Stores the shape of the instruction that `code` starts with. Gives how many of its bytes decide that shape, or 0. */
export function storeShape(shape: Place, code: Uint8Array, mode: X86Mode): number {
  const iced = loadIced();
  const decoder = new iced.Decoder(mode.bits, code, iced.DecoderOptions.None);
  const decoded = (subject ??= new iced.Instruction());
  decoder.decodeOut(decoded);
  const { length } = decoded;
  if (decoded.isInvalid) {
    // The decoder has read `length` bytes to find that out. A long key would fill the trie with data.
    const isDecided = decoder.lastError === iced.DecoderError.InvalidInstruction && length <= LONGEST_INVALID_KEY;
    decoder.free();
    const text = `${padMnemonic(".byte", true)}0x${code[0].toString(16).padStart(2, "0")}`;
    store(shape, UNKNOWN_EFFECTS, 1, NO_FIELD, NO_FIELD, plain(text));
    return isDecided ? length : 0;
  }
  const offsets = decoder.getConstantOffsets(decoded);
  const displacement = { at: offsets.displacementOffset, size: offsets.displacementSize };
  const immediate = { at: offsets.immediateOffset, size: offsets.immediateSize };
  const hasSecondImmediate = offsets.immediateSize2 > 0;
  offsets.free();
  decoder.free();
  const effects = effectsOf(decoded, mode.bits / 8);
  if (effects.traits & Trait.HasLabel) {
    store(shape, effects, length, immediate, NO_FIELD, labelTemplate(decoded, mode));
    return immediate.at;
  }
  const bytes = code.subarray(0, length);
  const keyLength = displacement.size > 0 ? displacement.at : immediate.size > 0 ? immediate.at : length;
  const endsInNumbers = keyLength < length && keyLength + displacement.size + immediate.size === length;
  const mayHaveHoles =
    endsInNumbers &&
    !hasSecondImmediate &&
    displacement.size < 8 &&
    !bytes.subarray(0, keyLength).includes(ADDRESS_SIZE_PREFIX);
  const template = mayHaveHoles ? templateOf(decoded, bytes, displacement, immediate, mode) : undefined;
  store(shape, effects, length, displacement, immediate, template ?? plain(format(decoded, mode)));
  if (template) return keyLength;
  if (displacement.size === 1) {
    shape.memory[shape.at + ShapeField.DisplacementSize] = 0;
    storeInt(shape, InstructionField.Amount, Number(BigInt.asIntN(32, decoded.memoryDisplacement)));
  }
  return length;
}
