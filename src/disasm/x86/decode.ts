// x86 instructions, through iced-x86.
import type * as Iced from "iced-x86";
import { asBuffer } from "../../support/text.js";
import { dataItem, type Instruction, type InstructionCategory, type Operand } from "../instruction.js";
import { formatterFor, loadIced, type X86Syntax } from "./iced.js";

/** Tried in order on the mnemonic, for an instruction that does not branch. */
const CATEGORIES: readonly (readonly [RegExp, InstructionCategory])[] = [
  [/^(sys|int|ud\d|hlt|cpuid|rd|wr|xgetbv|[lms]fence|pause|nop|endbr)/, "system"],
  [/^f|^v?(add|sub|mul|div|sqrt|min|max|u?comi|cvt\w+)s[sd]/, "floatingPoint"],
  [/^(push|pop[lqw]?$)/, "loadStore"],
];

function categoryOf(decoded: Iced.Instruction, mnemonic: string, operands: readonly Operand[]): InstructionCategory {
  const { FlowControl } = loadIced();
  const flow = decoded.flowControl;
  if (flow === FlowControl.Return) return "return";
  if (mnemonic.startsWith("call")) return "call";
  if (
    flow === FlowControl.UnconditionalBranch ||
    flow === FlowControl.ConditionalBranch ||
    flow === FlowControl.IndirectBranch
  )
    return "branch";
  const named = CATEGORIES.find(([pattern]) => pattern.test(mnemonic));
  if (named) return named[1];
  if (/^v?mov/.test(mnemonic) && operands.some(({ kind }) => kind === "memory")) return "loadStore";
  return operands.some((operand) => operand.kind === "register" && /^[xyz]?mm/.test(operand.name))
    ? "simd"
    : "dataProcessing";
}

function registerName(register: Iced.Register): string | undefined {
  const { Register } = loadIced();
  return register === Register.None ? undefined : Register[register].toLowerCase();
}

function operandOf(decoded: Iced.Instruction, index: number | undefined, text: string): Operand {
  const { OpKind } = loadIced();
  const kind = index === undefined ? undefined : decoded.opKind(index);
  if (index === undefined || kind === undefined) return { kind: "name", text, name: text };
  if (kind === OpKind.Register)
    return { kind: "register", text, name: registerName(decoded.opRegister(index)) ?? text };
  if (kind <= OpKind.NearBranch64) return { kind: "label", text, address: decoded.nearBranchTarget };
  if (kind < OpKind.Immediate8) return { kind: "name", text, name: text };
  if (kind <= OpKind.Immediate32to64)
    return { kind: "immediate", text, value: BigInt.asIntN(64, decoded.immediate(index)) };
  if (kind !== OpKind.Memory) return { kind: "memory", text };
  const displacement = decoded.memoryDisplacement - (decoded.isIpRelMemoryOperand ? decoded.nextIP : 0n);
  const offset = BigInt.asIntN(
    decoded.memoryDisplSize === 8 || decoded.codeSize === loadIced().CodeSize.Code64 ? 64 : 32,
    displacement,
  );
  const indexName = registerName(decoded.memoryIndex);
  return {
    kind: "memory",
    text,
    base: registerName(decoded.memoryBase),
    offset,
    index: indexName,
    scale: indexName ? decoded.memoryIndexScale : undefined,
  };
}

function describe(decoded: Iced.Instruction, formatter: Iced.Formatter, bytes: Buffer, address: bigint): Instruction {
  const mnemonic = formatter.formatMnemonic(decoded);
  const text = formatter.formatAllOperands(decoded);
  const parts = text === "" ? [] : text.split(", ");
  // A far address is one operand that is written as two.
  const isOneEach = parts.length === formatter.operandCount(decoded);
  const operands = parts.map((part, index) =>
    operandOf(decoded, isOneEach ? formatter.getInstructionOperand(decoded, index) : undefined, part),
  );
  return {
    address,
    size: bytes.length,
    encoding: bytes.readUIntLE(0, Math.min(4, bytes.length)),
    bytes,
    mnemonic,
    operands,
    category: categoryOf(decoded, mnemonic, operands),
    target:
      operands[0]?.kind === "label"
        ? operands[0].address
        : decoded.isIpRelMemoryOperand
          ? decoded.ipRelMemoryAddress
          : undefined,
    label: undefined,
    annotation: undefined,
  };
}

/** Decodes all of `code`, which lies at `address`. A byte that starts no instruction gives a ".byte". */
export function* decodeX86(
  code: Uint8Array,
  address = 0n,
  options: { bits?: 32 | 64; syntax?: X86Syntax } = {},
): Generator<Instruction> {
  const { bits = 64, syntax = "att" } = options;
  const iced = loadIced();
  const formatter = formatterFor(syntax);
  const bytes = asBuffer(code);
  const decoder = new iced.Decoder(bits, bytes, iced.DecoderOptions.None);
  const decoded = new iced.Instruction();
  try {
    for (let position = 0; position < bytes.length;) {
      const here = BigInt.asUintN(64, address + BigInt(position));
      decoder.position = position;
      decoder.ip = here;
      decoder.decodeOut(decoded);
      const own = bytes.subarray(position, position + (decoded.isInvalid ? 1 : decoded.length));
      yield decoded.isInvalid
        ? { ...dataItem(here, own[0], 1, "unknown"), bytes: own }
        : describe(decoded, formatter, own, here);
      position += own.length;
    }
  } finally {
    decoder.free();
    decoded.free();
  }
}
