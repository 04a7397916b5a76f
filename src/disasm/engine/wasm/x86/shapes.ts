// Decodes and prints x86 code by shapes, which the host works out when it meets the first instruction of each.
import { ImageTrait, Operand, Trait } from "../../facts.js";
import {
  CODE,
  INDEXES,
  INSTRUCTIONS,
  JUMPS,
  MAX_INSTRUCTIONS,
  MAX_SHAPE_SIZE,
  X86_NODES,
  X86_SHAPES,
} from "../../layout.js";
import { Hole, InstructionField, ShapeField } from "../../records.js";
import {
  code,
  encodingOf,
  endFunction,
  has,
  listIfJump,
  NEXT,
  placeRecord,
  positionOf,
  sourceOf,
} from "../function.js";
import { storeShape } from "../host.js";
import { imageHas } from "../image.js";
import { putByte, putBytes, putHex, putSignedHex } from "../text.js";

const NODE_SIZE = 256 * 4;
const LONGEST_INSTRUCTION = 15;
/** A root for each mode and syntax comes first. */
const FIRST_NODE = X86_NODES + 4 * NODE_SIZE;
const PLUS = 0x2b;

let nodesEnd = FIRST_NODE;
let shapesEnd = X86_SHAPES;

function forgetNodes(): void {
  memory.fill(X86_NODES, 0, nodesEnd - X86_NODES);
  nodesEnd = FIRST_NODE;
}

function lengthOf(shape: i32): i32 {
  return load<u8>(shape, InstructionField.Length);
}

/** Has the host work out a shape, and files it under as many of the instruction's bytes as the host says decide it. */
function learn(root: i32, bytes: i32, available: i32): i32 {
  const shape = shapesEnd;
  const keyLength = storeShape(shape, bytes, min(available, LONGEST_INSTRUCTION));
  shapesEnd += (ShapeField.Text + pieceLength(shape, 0) + pieceLength(shape, 1) + pieceLength(shape, 2) + 15) & ~15;
  if (nodesEnd + keyLength * NODE_SIZE > X86_SHAPES) forgetNodes();
  let node = root;
  for (let index = 0; index < keyLength && node < X86_SHAPES; index++) {
    const slot = node + (i32(load<u8>(bytes + index)) << 2);
    if (load<i32>(slot) == 0) store<i32>(slot, index == keyLength - 1 ? shape : (nodesEnd += NODE_SIZE) - NODE_SIZE);
    node = load<i32>(slot);
  }
  return shape;
}

function shapeOf(root: i32, bytes: i32, available: i32): i32 {
  let node = root;
  let next = bytes;
  do node = load<i32>(node + (i32(load<u8>(next++)) << 2));
  while (u32(node - X86_NODES) < u32(X86_SHAPES - X86_NODES));
  return node != 0 && lengthOf(node) <= available ? node : learn(root, bytes, available);
}

/** The signed number of `size` bytes at `address`. */
function numberAt(address: i32, size: i32): i64 {
  const unused = i64(64 - (size << 3));
  return select<i64>((load<i64>(address) << unused) >> unused, 0, size);
}

function displacementIn(shape: i32, bytes: i32): i64 {
  return numberAt(bytes + load<u8>(shape, ShapeField.DisplacementAt), load<u8>(shape, ShapeField.DisplacementSize));
}

function immediateIn(shape: i32, bytes: i32): i64 {
  return numberAt(bytes + load<u8>(shape, ShapeField.ImmediateAt), load<u8>(shape, ShapeField.ImmediateSize));
}

export function immediateOf(at: i32): i64 {
  return immediateIn(encodingOf(at), code + positionOf(at));
}

/** `available` bytes may be read. It is more than `size` where the last instruction may run on. */
export function decodeShapes(size: i32, available: i32, isWhole: bool): void {
  if (shapesEnd + min(size, MAX_INSTRUCTIONS) * MAX_SHAPE_SIZE > CODE) {
    forgetNodes();
    shapesEnd = X86_SHAPES;
  }
  const root =
    X86_NODES + (i32(imageHas(ImageTrait.Is32Bit)) * 2 + i32(imageHas(ImageTrait.UsesIntelSyntax))) * NODE_SIZE;
  let at = INSTRUCTIONS;
  let jumps = JUMPS;
  let position = 0;
  for (let index = 0; position < size && index < MAX_INSTRUCTIONS; index++, at += NEXT) {
    const bytes = code + position;
    const shape = shapeOf(root, bytes, available - position);
    placeRecord(at, shape, position, shape);
    store<i32>(position << 2, index, INDEXES);
    jumps = listIfJump(jumps, at);
    const amount = load<i32>(shape, InstructionField.Amount) + i32(displacementIn(shape, bytes));
    const isFromEnd = i32(has(shape, Trait.HasLabel)) | i32(sourceOf(shape) == Operand.Pc);
    store<i32>(at, amount + (lengthOf(shape) & -isFromEnd), InstructionField.Amount);
    position += lengthOf(shape);
  }
  endFunction(at, jumps, position, isWhole && position == size);
}

function pieceLength(shape: i32, piece: i32): i32 {
  return load<u8>(shape + piece, ShapeField.PieceLengths);
}

function putHole(position: i32, hole: Hole, shape: i32, bytes: i32, address: i64): i32 {
  const mask = i64(-1) >>> i64(64 - load<u8>(shape, ShapeField.ImmediateBits));
  if (hole >= Hole.SignedImmediate) {
    const value = immediateIn(shape, bytes);
    return hole == Hole.SignedImmediate ? putSignedHex(position, value) : putHex(position, value & mask);
  }
  const value = displacementIn(shape, bytes);
  if (hole == Hole.Label) return putHex(position, (address + lengthOf(shape) + value) & mask);
  if (hole == Hole.AbsoluteAddress) return putHex(position, i64(u32(value)));
  if (value == 0) return position;
  return putSignedHex(hole == Hole.AddedDisplacement && value > 0 ? putByte(position, PLUS) : position, value);
}

/** The text of the instruction, which lies at `address`. */
export function putShape(position: i32, at: i32, address: i64): i32 {
  const shape = encodingOf(at);
  let text = shape + ShapeField.Text;
  for (let piece = 0; ; piece++) {
    position = putBytes(position, text, pieceLength(shape, piece));
    text += pieceLength(shape, piece);
    const hole: i32 = piece < 2 ? load<u8>(shape + piece, ShapeField.Holes) : Hole.None;
    if (hole == Hole.None) break;
    position = putHole(position, hole, shape, code + positionOf(at), address);
  }
  return position;
}
