// Says in words what a pointer authentication instruction does.
import { hex } from "../../support/text.js";
import { BLENDED, NO_DISCRIMINATOR, PAC_TRAP, PAC_TRAP_MASK } from "../engine/facts.js";

/** A register by its name, or by the shift of the word's field that holds its number. */
type Register = string | number;

export interface PacOperation {
  readonly verb: "sign" | "authenticate" | "strip";
  readonly pointer: Register;
  readonly key: string;
  readonly modifier: Register;
  readonly secondModifier: Register | undefined;
  readonly then: string | undefined;
}

type Operands = readonly [pointer: Register, modifier: Register, secondModifier?: Register];

/** In each pattern, "_" stands for the key's letter. */
const OPERATIONS: readonly (readonly [pattern: string, operands: Operands, then?: string])[] = [
  ["(?:pac|aut)[id]_", [0, 5]],
  ["(?:pac|aut)[id]z_", [0, "zero"]],
  ["(?:pac|aut)i_z", ["lr", "zero"]],
  ["(?:pac|aut)i_sp", ["lr", "sp"]],
  ["(?:pac|aut)i_1716", ["x17", "x16"]],
  ["(?:pac|aut)i_171615", ["x17", "x16", "x15"]],
  ["pac(?:nb)?i_sppc", ["lr", "sp", "pc"]],
  ["auti_sppc", ["lr", "sp", "the label"]],
  ["auti_sppcr", ["lr", "sp", 5]],
  ["bra_", [5, 0], "jump"],
  ["bra_z", [5, "zero"], "jump"],
  ["blra_", [5, 0], "call"],
  ["blra_z", [5, "zero"], "call"],
  ["reta_", ["lr", "sp"], "return"],
  ["reta_sppc", ["lr", "sp", "the label"], "return"],
  ["reta_sppcr", ["lr", "sp", 0], "return"],
  ["ereta_", ["elr", "sp"], "return"],
  ["ldra_", [5, "zero"], "load"],
  ["pacga", [5, 16]],
  ["xpac[id]", [0, ""]],
  ["xpaclri", ["lr", ""]],
];

export function pacOperation(syntax: string): PacOperation | undefined {
  const mnemonic = /^(?:x?pac|aut|bl?ra|e?reta|ldra)\w*/.exec(syntax)?.[0];
  for (const [pattern, [pointer, modifier, secondModifier], then] of mnemonic ? OPERATIONS : []) {
    const match = new RegExp(`^${pattern.replace("_", "([ab])")}$`).exec(mnemonic as string);
    if (!match) continue;
    const verb = syntax.startsWith("x") ? "strip" : syntax.startsWith("pac") ? "sign" : "authenticate";
    const family = /^(pacd|autd|ldr)/.test(syntax) ? "D" : "I";
    return { verb, pointer, key: match[1] ? family + match[1].toUpperCase() : "GA", modifier, secondModifier, then };
  }
  return undefined;
}

export function pacText(operation: PacOperation, word: number, discriminator: number): string {
  const { verb, pointer, key, modifier, secondModifier, then } = operation;
  const name = (register: Register, last: string): string => {
    if (typeof register === "string") return register;
    const number = (word >>> register) & 31;
    return number === 31 ? last : number === 30 ? "lr" : `x${number}`;
  };
  const subject = name(pointer, then === "load" ? "sp" : "xzr");
  if (verb === "strip") return `[PAC: strip the signature from ${subject}]`;
  const modifiers = name(modifier, "sp") + (secondModifier === undefined ? "" : ` and ${name(secondModifier, "xzr")}`);
  const kind = discriminator >= BLENDED ? "address and discriminator" : "discriminator";
  const detail = discriminator === NO_DISCRIMINATOR ? "" : ` (${kind} ${hex(discriminator & 0xffff)})`;
  return `[PAC: ${verb} ${subject} with key ${key} and ${modifiers}${detail}${then ? `, then ${then}` : ""}]`;
}

/** Compilers end a failed check with a trap whose number gives the key. Undefined for any other word. */
export function pacTrapText(word: number): string | undefined {
  if ((word & PAC_TRAP_MASK) !== PAC_TRAP) return undefined;
  return `[PAC: trap after a failed check with key ${["IA", "IB", "DA", "DB"][(word >>> 5) & 3]}]`;
}
