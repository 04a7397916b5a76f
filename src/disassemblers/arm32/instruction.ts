// Turns Capstone's text into an Instruction.
import { hex } from "../../support/text.js";
import type { Instruction, InstructionCategory, Operand } from "../../disasm/instruction.js";
import type { RawInstruction } from "./capstone.js";

const CONDITION = "eq|ne|hs|lo|mi|pl|vs|vc|hi|ls|ge|lt|gt|le";
/** The mnemonics that matter to the flow of control, or to the values that we follow. */
const KNOWN = new RegExp(
  `^(b|bl|blx|bx|bxj|cbn?z|tb[bh]|mov[wt]?|addw?|subw?|adr|ldr|pop|ldm(?:ia|ib|da|db)?)s?(${CONDITION})?(?:\\.[wn])?$`,
);
const CONDITIONAL_BRANCH = new RegExp(`^(b)(${CONDITION})(?:\\.[wn])?$`);
const REGISTER = /^-?([rsdqcp]\d+|sp|lr|pc)!?(\[\d*\])?$/;
const NUMBER = /^#?(-?)(0x[\da-f]+|\d+)$/;
/** Capstone's names for r9 to r12. Apple's tools and LLVM use the numbers. */
const ALIASES: Readonly<Record<string, string>> = { sb: "r9", sl: "r10", fp: "r11", ip: "r12" };

/** An instruction, with its mnemonic taken apart where that matters. */
export interface Decoded {
  readonly instruction: Instruction;
  /** As in "ldr" for "ldreq.w". Undefined for most. */
  readonly operation: string | undefined;
  /** Empty for one that always runs. */
  readonly condition: string;
  readonly isThumb: boolean;
}

function numberIn(text: string): bigint | undefined {
  const [, sign, digits] = NUMBER.exec(text) ?? [];
  return digits ? BigInt(digits) * (sign ? -1n : 1n) : undefined;
}

function operandOf(text: string, isFollowed: boolean): Operand {
  const value = numberIn(text);
  if (value !== undefined) return { kind: "immediate", text, value };
  if (text.startsWith("#")) return { kind: "float", text, value: Number(text.slice(1)) };
  if (text.startsWith("{"))
    return { kind: "registerList", text, registers: text.slice(1, text.indexOf("}")).split(", ") };
  if (text.startsWith("[")) {
    const [base, second, shift] = text.slice(1, text.indexOf("]")).split(", ") as [string, string?, string?];
    const offset = second === undefined ? undefined : numberIn(second);
    const [name, amount] = shift?.split(" #") ?? [];
    return {
      kind: "memory",
      text,
      base: base.replace(/:.*/, ""),
      offset,
      index: offset === undefined ? second : undefined,
      modifier: name === undefined ? undefined : { name, amount: amount ? Number(amount) : undefined },
      writeback: text.endsWith("!") ? "pre" : isFollowed ? "post" : undefined,
    };
  }
  const register = REGISTER.exec(text);
  if (register) return { kind: "register", text, name: register[1] };
  const [, shift, amount] = /^(lsl|lsr|asr|ror|rrx)(?: #(\w+)| \w+)?$/.exec(text) ?? [];
  return shift
    ? { kind: "modifier", text, name: shift, amount: amount ? Number(amount) : undefined }
    : { kind: "name", text, name: text };
}

function categoryOf(
  mnemonic: string,
  operation: string | undefined,
  condition: string,
  operands: readonly Operand[],
): InstructionCategory {
  if (operation === "bl" || operation === "blx") return "call";
  const [first, second] = [operands.at(0), operands.at(1)];
  const last = operands.at(-1);
  const popsPC = /^(pop|ldm)/.test(mnemonic) && last?.kind === "registerList" && last.registers.includes("pc");
  const setsPC = first?.text === "pc" && /^(mov|add|sub|ldr)/.test(mnemonic);
  const returns =
    popsPC || (operation === "bx" && first?.text === "lr") || (setsPC && /^(lr|\[sp\])$/.test(second?.text ?? ""));
  // One that may not be taken ends no block.
  if (returns && condition === "") return "return";
  if (!returns && (setsPC || /^(b|bx|bxj|cbn?z|tb[bh])$/.test(operation ?? ""))) {
    if (condition === "" || operation === "b") return "branch";
  }
  if (/^(v?(ld|st|push|pop)|pl[di]|swp)/.test(mnemonic)) return "loadStore";
  if (/^v/.test(mnemonic))
    return operands.some(({ text }) => text[0] === "q") || !/\.f\d|^vm(ov|rs|sr)/.test(mnemonic)
      ? "simd"
      : "floatingPoint";
  return /^(svc|bkpt|udf|trap|[dis][ms]b|m(rs|sr|cr|rc|rr)|cps|wf[ie]|sev|yield|nop|clrex)/.test(mnemonic)
    ? "system"
    : "dataProcessing";
}

export function decoded(raw: RawInstruction, bytes: Buffer, address: bigint, isThumb: boolean): Decoded {
  const { size, mnemonic } = raw;
  // "bls" and "blt" are b with a condition, and not bl with a suffix.
  const [, operation, condition = ""] = CONDITIONAL_BRANCH.exec(mnemonic) ?? KNOWN.exec(mnemonic) ?? [];
  const texts =
    raw.operands.replace(/\b(sb|sl|fp|ip)\b/g, (alias) => ALIASES[alias]).match(/(?:\{[^}]*\}|\[[^\]]*\]|[^,])+/g) ??
    [];
  const operands = texts.map((text, index) => operandOf(text.trim(), index < texts.length - 1));
  const category = categoryOf(mnemonic, operation, condition, operands);
  const last = operands.at(-1);
  const target =
    /^(b|bl|blx|cbn?z)$/.test(operation ?? "") && last?.kind === "immediate"
      ? BigInt.asUintN(32, last.value)
      : undefined;
  if (target !== undefined) operands[operands.length - 1] = { kind: "label", text: hex(target), address: target };
  const encoding = bytes.readUIntLE(0, size);
  const instruction = {
    address,
    size,
    encoding,
    mnemonic,
    operands,
    category,
    target,
    label: undefined,
    annotation: undefined,
  };
  return { instruction, operation, condition, isThumb };
}

/** What the instruction reads from pc. Loads and adr round that down to a word. */
export const pcOf = ({ instruction, isThumb }: Decoded): number => Number(instruction.address) + (isThumb ? 4 : 8);
export const alignedPCOf = (item: Decoded): number => pcOf(item) - (pcOf(item) % 4);
