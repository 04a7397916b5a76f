import { readAddress, readSigned } from "../forms.js";
import type { LineHeader } from "./line-header.js";
import type { Sections } from "../sections.js";
import type { Span } from "../span-map.js";

// prettier-ignore
const LNS = {
  extended: 0, copy: 1, advance_pc: 2, advance_line: 3, set_file: 4, set_column: 5, negate_stmt: 6, const_add_pc: 8,
  fixed_advance_pc: 9, set_prologue_end: 10,
} as const;
const LNE = { end_sequence: 1, set_address: 2, define_file: 3, set_discriminator: 4 } as const;

export const IS_STATEMENT = 1;
export const ENDS_PROLOGUE = 2;
/** The row is one of several blocks that the compiler made of its line. */
export const IS_DISCRIMINATED = 4;

/** The rows of one unbroken run of code, a column an array. */
export interface Sequence extends Span {
  readonly offsets: number[];
  readonly files: number[];
  readonly lines: number[];
  readonly columns: number[];
  readonly flags: number[];
}

/** Runs a line program. After damage, the sequences that ended before it are kept. */
export function readSequences(header: LineHeader, sections: Sections): Sequence[] {
  const sequences: Sequence[] = [];
  sections.attempt(() => {
    while (header.program.remaining > 0) {
      const sequence = readSequence(header, sections);
      if (sequence) sequences.push(sequence);
    }
  });
  return sequences;
}

function readSequence(header: LineHeader, sections: Sections): Sequence | undefined {
  const { program: reader, opcodeBase, lineBase, lineRange, minimumInstructionLength: step } = header;
  const offsets: number[] = [];
  const files: number[] = [];
  const lines: number[] = [];
  const columns: number[] = [];
  const flags: number[] = [];
  let offset = sections.offsetOf(0n);
  let file = 1;
  let line = 1;
  let column = 0;
  let flag = header.isStatementByDefault ? IS_STATEMENT : 0;
  for (const end = reader.bytes.length; reader.position < end;) {
    const opcode = reader.u8();
    if (opcode >= opcodeBase || opcode === LNS.copy) {
      if (opcode >= opcodeBase) {
        offset += Math.floor((opcode - opcodeBase) / lineRange) * step;
        line += lineBase + ((opcode - opcodeBase) % lineRange);
      }
      offsets.push(offset);
      files.push(file);
      lines.push(line >>> 0);
      columns.push(column);
      flags.push(flag);
      flag &= IS_STATEMENT;
    } else if (opcode === LNS.set_column) column = reader.uleb();
    else if (opcode === LNS.advance_line) line += Number(readSigned(reader));
    else if (opcode === LNS.negate_stmt) flag ^= IS_STATEMENT;
    else if (opcode === LNS.advance_pc) offset += reader.uleb() * step;
    else if (opcode === LNS.set_file) file = reader.uleb();
    else if (opcode === LNS.const_add_pc) offset += Math.floor((255 - opcodeBase) / lineRange) * step;
    else if (opcode === LNS.set_prologue_end) flag |= ENDS_PROLOGUE;
    else if (opcode === LNS.fixed_advance_pc) offset += reader.u16();
    else if (opcode !== LNS.extended)
      for (let left = header.operandCounts[opcode - 1]; left > 0; left--) reader.uleb64();
    else {
      const length = reader.uleb();
      const next = reader.position + length;
      const extended = length === 0 ? undefined : reader.u8();
      if (extended === LNE.set_address) offset = sections.offsetOf(readAddress(reader, length - 1));
      if (extended === LNE.set_discriminator && length > 1 && reader.u8() !== 0) flag |= IS_DISCRIMINATED;
      if (extended === LNE.define_file) header.defineFile(reader.cString(), reader);
      if (next < reader.position) throw reader.error("has an opcode that is longer than it says");
      reader.seek(next);
      if (extended !== LNE.end_sequence) continue;
      return offsets.length === 0
        ? undefined
        : { start: offsets[0], end: offset, offsets, files, lines, columns, flags };
    }
  }
  if (offsets.length > 0) throw reader.error("has a sequence with no end");
  return undefined;
}
